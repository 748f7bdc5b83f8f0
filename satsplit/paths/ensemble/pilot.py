"""One pilot run of the weighted ensemble, and the statistics that are read from it.

A pilot is expensive to repeat, so a checkpoint saves its output, in the form of four arrays of floats.

Besides the process's ordinary steps, a pilot takes importance steps, which favour rare outcomes. Their random draws
come from the proposal (`proposal.py`), which has a mixture distribution for each draw of a step. One of a mixture's
components is the standard normal, and the others are uniform distributions on short ranges that together extend
`Proposal.max_deviation` standard deviations into both tails.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from satsplit.errors import InputError, require
from satsplit.paths import policy
from satsplit.paths.ensemble._kernels import Transitions
from satsplit.paths.ensemble.committor import transition_table
from satsplit.paths.ensemble.evolution import Ensemble, Record, Targets, evolve
from satsplit.pilots.task import TuningTask
from satsplit.runs.run import Run
from satsplit.splitting.population import Floats

# The floor on a pilot's measured variance. A pilot that starts with n paths is assumed to have a relative variance of
# at least `LEAST_PATH_VARIANCE / n`. Even if all its lineages happen to give the same estimate, the true variance is
# unlikely to be zero.
LEAST_PATH_VARIANCE = 0.01


@dataclass(frozen=True, eq=False)
class EnsembleStatistics:
    """What one pilot of the ensemble found."""

    # The transitions that the pilot saw, with a row for each pair of bins that a step joined. The four columns are the
    # origin bin, the destination bin, and two weighted counts of the steps between them. The first count covers all the
    # steps. The second covers only the importance steps, each multiplied by its likelihood ratio.
    transitions: Floats
    # For each initial path, the estimate of the probability from its descendants alone. Their mean is the pilot's
    # estimate.
    lineages: Floats
    # A table indexed by [draw, component], which shows how useful the proposal's uniform components were. Entry [j, c]
    # is the expected number of paths that were left, after splitting and thinning, by the importance steps whose draw j
    # came from component c.
    offspring: Floats
    # The number of steps that the pilot took.
    work: int
    # Whether every path ended before the pilot used up its budget or reached `max_steps`.
    finished: bool
    # Whether, during importance steps, the process drew an array of random numbers that did not have one entry or slice
    # for each path. Such numbers cannot be taken from the proposal, so they kept their ordinary distribution.
    unmatched: bool
    # The index, among the random draws of one step, of a draw that gives a rare outcome in a narrow interval of its
    # values. It is None if the pilot found no such draw, or did not search for one.
    draw_to_bisect: int | None

    @property
    def reached(self) -> bool:
        """Whether any path reached the threshold."""
        return bool(self.lineages.any())

    @property
    def variance(self) -> float:
        """The relative variance of the pilot's estimate, measured from the spread among its lineages.

        If each of n lineages supplies a share s of the estimate, the result is `sum(s**2) - 1 / n`, raised to at least
        `LEAST_PATH_VARIANCE / n`. The shares sum to 1, so the result is below 1 however large the true variance is.
        """
        shares = self.lineages / self.lineages.sum()
        return max(float(shares @ shares) - 1 / len(shares), LEAST_PATH_VARIANCE / len(shares))


@dataclass(frozen=True, eq=False)
class EnsemblePilot:
    """A planned pilot run of the ensemble, in the form that a `Tuner` runs."""

    ensemble: Ensemble
    targets: Targets
    # The number of paths that the pilot starts with.
    paths: int
    # The budget of steps for all the pilot's paths together. It is checked before each time step. Steps that are spent
    # on bisecting a draw can overrun it, as in the search that may follow the run (see `bisects` below).
    budget: float
    # The best estimate so far of the event's probability, or 0 if there is none. The pilot raises `InputError` if the
    # steps at which the process fails have a total weight above `policy.NEGLIGIBLE_FAILURES * p`, where p is the larger
    # of this estimate and the pilot's own. There is no such test if p is 0.
    estimate: float
    # Whether to search afterwards, from some of the visited states, for a random draw that gives a rare outcome in a
    # narrow interval of its values.
    bisects: bool = False

    def execute(self, task: TuningTask, name: str) -> EnsembleStatistics:
        """Run the pilot, or recall it from the checkpoint under this name, and return its statistics."""
        run = task.run
        work_before = run.work
        transitions, lineages, offspring, flags = run.once(name, partial(self._run, run, name), self._check)
        finished, unmatched, draw = flags[0].astype(int).tolist()
        return EnsembleStatistics(
            transitions,
            lineages[:, 0],
            offspring,
            work=run.work - work_before,
            finished=bool(finished),
            unmatched=bool(unmatched),
            draw_to_bisect=None if draw < 0 else draw,
        )

    def _run(self, run: Run, name: str) -> tuple[Floats, Floats, Floats, Floats]:
        """Run the pilot, and return its transitions, lineages, offspring and flags as two-dimensional arrays.

        The first three become the fields of `EnsembleStatistics` with those names. The flags are one row that holds
        `finished`, `unmatched` and `draw_to_bisect`, with -1 for None.
        """
        dynamics = self.ensemble.dynamics
        transitions = Transitions(self.ensemble.bins.total)
        record = Record(transitions=transitions, offspring=np.zeros_like(dynamics.step_proposal.probabilities))
        draw = None
        with run.context(name) as context:
            evolve(self.ensemble, self.targets, self.paths, record, context, self.budget)
            if self.bisects and record.visited:
                draw = dynamics.find_draw_to_bisect(np.concatenate(record.visited), context)
        probability = max(self.estimate, record.estimate)
        if record.failed_weight > policy.NEGLIGIBLE_FAILURES * probability > 0:
            raise InputError(
                f"the process fails at rare steps that the probe took: {record.failure}. Such steps have a probability "
                f"of about {record.failed_weight:.1g}, and the event {probability:.1g}, so they cannot be ignored"
            )
        lineages = np.zeros((self.paths, 1))
        for arrivals in record.arrivals:
            np.add.at(lineages[:, 0], arrivals.eve_indices, self.paths * arrivals.weights)
        flags = np.array([[record.finished, record.unmatched, -1 if draw is None else draw]], float)
        return transition_table(transitions), lineages, np.asarray(record.offspring), flags

    def _check(self, transitions: Floats, lineages: Floats, offspring: Floats, flags: Floats) -> None:
        """Raise `ValueError` unless these arrays from a checkpoint could be the output of this pilot."""
        proposal = self.ensemble.dynamics.step_proposal
        shapes = transitions.shape[1], lineages.shape, offspring.shape, flags.shape
        require(shapes == (4, (self.paths, 1), proposal.probabilities.shape, (1, 3)), "the probe is malformed")
        not_negative = all(part.min(initial=0) >= 0 for part in (transitions, lineages, offspring))
        in_range = transitions[:, :2].max(initial=0) < self.ensemble.bins.total and flags[0, 2] < proposal.draws
        require(not_negative and in_range, "the probe is malformed")
