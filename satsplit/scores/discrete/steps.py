"""The calls of the score that the probe of discrete inputs makes, grouped into steps that a checkpoint can store.

A *fault* is any value of a discrete input other than its likeliest. A step either scores a *batch* (a group of draws),
or *reduces* hits to minimal cut sets by removing the faults that the event does not need. Each step has a numbered
name, which seeds its random numbers and identifies its entry in a checkpoint. The probe tries states with very many
faults, at which the user's model may break down. A call that fails therefore does not end the run at once, and the
failed draws are kept so that their probability can be estimated later.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from satsplit.errors import require
from satsplit.scores.discrete.cut_sets import CutSet, FaultStates, as_split
from satsplit.scores.discrete.reduction import reduce_to_cut_set
from satsplit.scores.discrete.tuner import FaultTuner
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.lockstep import excess_over, run_in_lockstep
from satsplit.scores.importance.probe.local import mean_shift_calls
from satsplit.scores.importance.probe.steps import failure_excess
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats, Indices, Population


@dataclass(frozen=True, eq=False)
class ScoredDraws:
    """What a batch of the probe's draws showed."""

    hits: Population
    # The row of each hit in the batch.
    rows: Indices
    # The draws at which the score gave no value.
    failed: States


class FaultProbeSteps:
    """The runner of the probe's steps. It adds the states that they score to the tuner's `states_scored`."""

    def __init__(self, tuner: FaultTuner, space: DiscreteSpace, prefix: str) -> None:
        """Prepare to run steps whose names start with `prefix`."""
        self.tuner = tuner
        self.space = space
        self.run = tuner.task.run
        self.model = tuner.model
        # The draws at which the score gave no value, up to `FAILURES_KEPT` from each batch.
        self.failed = tuner.model.inputs.example[:0]
        self._prefix = prefix
        self._count = 0

    @property
    def reduction_calls(self) -> int:
        """A budget, in calls, that is enough to reduce a small group of hits (`FIRST_GROUP`) to cut sets.

        With continuous inputs, each reduction includes a search for a design point. The budget for each hit is
        therefore `mean_shift_calls`, which is what the probe of continuous inputs (`importance/probe/local.py`) spends
        on one local search from a hit. That cost grows with the number of continuous inputs.
        """
        return mean_shift_calls(self.space.continuous) * importance_policy.FIRST_GROUP

    def next_name(self, kind: str) -> str:
        """Return a new, numbered name for a step of this kind."""
        self._count += 1
        return f"{self._prefix}{kind} {self._count}"

    def score(
        self, kind: str, count: int, draw: Callable[[np.random.Generator], States], store_misses: bool = False
    ) -> ScoredDraws:
        """Score the `count` states that `draw` returns, as one step.

        A checkpoint stores the hits, the failed draws, and the first draw so that the entry is never empty. It stores
        all the draws if `store_misses` is true. A resumed run scores the stored draws again to check that the score is
        unchanged. Storing the draws that miss the event lets it notice a change far from the event.
        """
        name, goal = self.next_name(kind), self.tuner.goal

        def compute() -> tuple[Population, Floats]:
            with self.run.context(name) as context:
                states = draw(context.rng)
                scores, failed = self.model.far_scores(states, context)
            stored = (scores >= goal) | failed | store_misses
            stored[:1] = True
            rows = np.flatnonzero(stored)
            return Population(states, scores).take(rows), np.column_stack([rows, failed[rows]]).astype(float)

        def check(drawn: Population, table: Floats) -> None:
            require(table.shape == (len(drawn), 2) and table.min() >= 0, "the probe is malformed")
            self.model.check_particles(drawn)

        drawn, table = self.run.once(name, compute, check)
        self.tuner.states_scored += count
        rows, has_failed = table[:, 0].astype(np.int64), table[:, 1] > 0
        failed = drawn.states[has_failed]
        self.failed = np.concatenate([self.failed, failed[: importance_policy.FAILURES_KEPT]])
        is_hit = drawn.scores >= goal
        return ScoredDraws(drawn.take(is_hit), rows[is_hit], failed)

    def reduce(
        self, hits: States, calls: float, lower_values: bool = True, seek_failures: bool = False
    ) -> list[CutSet]:
        """Reduce each hit to a cut set, as one step, and return the sets whose reductions ended within `calls` calls.

        With `lower_values`, each remaining fault is also replaced by the likeliest value of its input with which the
        state stays in the event. With `seek_failures`, the event is that the score fails.
        """
        if not len(hits):
            return []
        name, space = self.next_name("reduce"), self.space

        def compute() -> tuple[Floats, Floats, Floats]:
            scored = 0

            def answer(requests: list[FaultStates]) -> Floats:
                nonlocal scored
                states = as_split(space.distribution, requests)
                scored += len(states)
                scores, failed = self.model.far_scores(space.joined(states.codes, states.normals), context)
                return failure_excess(failed) if seek_failures else excess_over(scores, self.tuner.goal)

            split = space.split(hits)
            faults_of_hits = np.split(split.faults[1], np.cumsum(split.counts)[:-1])
            with self.run.context(name) as context:
                searches = [
                    reduce_to_cut_set(space.distribution, faults, normals, lower_values, context.rng)
                    for faults, normals in zip(faults_of_hits, split.normals, strict=True)
                ]
                sets = [cut for cut in run_in_lockstep(searches, answer, calls) if cut]
            return *_as_arrays(sets, space.continuous), np.array([[scored]], float)

        def check(table: Floats, faults: Floats, scored: Floats) -> None:
            message = "the cut sets are malformed"
            require(scored.shape == (1, 1) and scored.min() >= 0, message)
            require(table.shape[1] == 3 + space.continuous and (table[:, 1] >= 1).all(), message)
            require(faults.shape == (table[:, 0].sum(), 1), message)
            require(((faults >= 0) & (faults < len(space.distribution.log_odds))).all(), message)

        table, faults, scored = self.run.once(name, compute, check)
        self.tuner.states_scored += int(scored[0, 0])
        return _from_arrays(table, faults)


def _as_arrays(sets: list[CutSet], width: int) -> tuple[Floats, Floats]:
    """Return cut sets as two arrays of floats, which a checkpoint can store. There are `width` continuous inputs.

    The first has a row for each set, with its number of faults and then its fields `faces`, `exact` and `centre`. The
    second is a column with the faults of all the sets.
    """
    table = np.array([[len(cut.faults), cut.faces, cut.exact, *cut.centre] for cut in sets], float)
    return table.reshape(-1, 3 + width), np.concatenate([[], *(cut.faults for cut in sets)])[:, np.newaxis]


def _from_arrays(table: Floats, faults: Floats) -> list[CutSet]:
    """Return the cut sets that `_as_arrays` has encoded."""
    by_set = np.split(faults[:, 0].astype(np.int64), np.cumsum(table[:, 0]).astype(np.int64))
    return [CutSet(own, row[3:], int(row[1]), bool(row[2])) for own, row in zip(by_set, table, strict=False)]
