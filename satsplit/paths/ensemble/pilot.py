"""One pilot of the ensemble, which a checkpoint keeps, and what is read from it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from satsplit.errors import InputError, require
from satsplit.paths import policy
from satsplit.paths.ensemble._kernels import Transitions
from satsplit.paths.ensemble.committor import transition_table
from satsplit.paths.ensemble.evolution import Ensemble, Record, Targets, evolve
from satsplit.pilots.pilot import TuningTask
from satsplit.runs.run import Run
from satsplit.splitting.population import Floats


@dataclass(frozen=True, eq=False)
class EnsembleStatistics:
    transitions: Floats
    lineages: Floats  # each first path's own estimate
    credits: Floats  # of the stretched draws' bins
    work: int
    finished: bool
    unmatched: bool  # some draws could not be matched to their rows
    sliced: int | None  # the draw that was found to have thin slices

    @property
    def reached(self) -> bool:
        return bool(self.lineages.any())

    @property
    def variance(self) -> float:
        """The relative variance of its estimate. It saturates at 1, when a single family has taken over."""
        shares = self.lineages / self.lineages.sum()
        return max(float(shares @ shares) - 1 / len(shares), 0.01 / len(shares))


@dataclass(frozen=True, eq=False)
class EnsemblePilot:
    ensemble: Ensemble
    targets: Targets
    paths: int
    budget: float
    guess: float  # at the event's probability, or 0
    seeks_slices: bool = False

    def read(self, task: TuningTask, name: str) -> EnsembleStatistics:
        run, before = task.run, task.run.work
        transitions, lineages, credits, facts = run.once(name, partial(self._run, run, name), self._check)
        finished, unmatched, sliced = facts[0].astype(int).tolist()
        found = bool(finished), bool(unmatched), None if sliced < 0 else sliced
        return EnsembleStatistics(transitions, lineages[:, 0], credits, run.work - before, *found)

    def _run(self, run: Run, name: str) -> tuple[Floats, Floats, Floats, Floats]:
        dynamics, transitions, sliced = self.ensemble.dynamics, Transitions(self.ensemble.cells.total), None
        record = Record(transitions=transitions, credits=np.zeros_like(dynamics.step_stretch.chances))
        with run.context(name) as context:
            evolve(self.ensemble, self.targets, self.paths, record, context, self.budget)
            if self.seeks_slices and record.visited:
                sliced = dynamics.sliced_draw(np.concatenate(record.visited), context)
        if record.lost > policy.NEGLIGIBLE_FAILURES * (chance := max(self.guess, record.estimate)) > 0:
            raise InputError(
                f"the process breaks down at rare steps that the probe took: {record.failure}. Such steps have a "
                f"probability of about {record.lost:.1g}, and the event {chance:.1g}, so they cannot be passed over"
            )
        lineages = np.zeros((self.paths, 1))
        for arrivals in record.arrivals:
            np.add.at(lineages[:, 0], arrivals.eve_indices, self.paths * arrivals.weights)
        facts = np.array([[record.finished, record.unmatched, -1 if sliced is None else sliced]], float)
        return transition_table(transitions), lineages, np.asarray(record.credits), facts

    def _check(self, transitions: Floats, lineages: Floats, credits: Floats, facts: Floats) -> None:
        """Check what a checkpoint holds."""
        chances = self.ensemble.dynamics.step_stretch.chances
        shapes = transitions.shape[1], lineages.shape, credits.shape, facts.shape
        require(shapes == (4, (self.paths, 1), chances.shape, (1, 3)), "the probe is malformed")
        positive = all(part.min(initial=0) >= 0 for part in (transitions, lineages, credits))
        inside = transitions[:, :2].max(initial=0) < self.ensemble.cells.total and facts[0, 2] < len(chances)
        require(positive and inside, "the probe is malformed")
