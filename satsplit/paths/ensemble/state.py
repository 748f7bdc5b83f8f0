"""What the probe's pilots have learnt about a process so far.

The probe runs two series of pilots of the weighted ensemble: one explores the process, and one tunes the ensemble. Both
record the transitions between bins. A grid is one division of the states into bins, and there may be several grids. The
Markov chain that is fitted to one grid's transitions is that grid's Markov state model.
"""

from dataclasses import dataclass, field

import numpy as np

from satsplit.paths.ensemble.bins import Bins
from satsplit.paths.ensemble.committor import MarkovStateModel, markov_models
from satsplit.paths.ensemble.dynamics import Dynamics
from satsplit.paths.ensemble.evolution import LIGHTEST
from satsplit.paths.ensemble.pilot import EnsembleStatistics
from satsplit.paths.segments import Limits
from satsplit.runs.run import Run
from satsplit.splitting.population import Floats


@dataclass(eq=False)
class ProbeState:
    """The settings, budget and accumulated transitions that successive pilots of the ensemble share."""

    run: Run
    limits: Limits
    # The most paths that fit in memory at one time.
    most_paths: int
    # The best estimate so far of the event's probability, or 0 if there is none.
    estimate: float
    dynamics: Dynamics
    bins: Bins
    # The value of `run.work`, the run's total of steps, at which the current series of pilots has spent its budget.
    work_limit: float = 0.0
    # One table for each pilot that has run with the current bins, which lists the transitions that the pilot saw.
    tables: list[Floats] = field(default_factory=list)
    # The Markov state model of each grid. The list is empty unless every model gives the event a probability above
    # `LIGHTEST` (1e-300), which shows that it has a way from the start to the threshold.
    models: list[MarkovStateModel] = field(default_factory=list)

    @property
    def steps_left(self) -> float:
        """The number of steps that the current series of pilots may still take."""
        return self.work_limit - self.run.work

    def affordable_repeats(self, statistics: EnsembleStatistics) -> float:
        """Return how many times the remaining steps would pay for the pilot that gave these `statistics`."""
        return self.steps_left / max(statistics.work, 1)

    def add(self, statistics: EnsembleStatistics) -> None:
        """Add a pilot's transitions, and rebuild the Markov state models from all that have been seen."""
        self.tables.append(statistics.transitions)
        models = markov_models(np.vstack(self.tables), self.bins)
        self.models = models if all(model.probability > LIGHTEST for model in models) else []
