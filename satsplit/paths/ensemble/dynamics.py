"""Takes the two kinds of step that the weighted ensemble uses: plain steps and importance steps.

A plain step is an ordinary call of the process's `step`. An importance step runs the same code on random draws that
favour its rare outcomes, and is weighted by the likelihood ratio of those draws. The draws are chosen in one of three
ways:

- A `JumpProcess` makes each of its possible jumps equally often.
- Any other process, and the `start` method of every process, is given a generator that computes each draw from a
  standard normal variable, called a *normal* (`satsplit.draws`). An importance step samples those normals from the
  *proposal*, a mixture of the standard normal distribution and uniform components that extend far into its tails
  (`proposal.py`).
- One of the draws may give a rare outcome only in a narrow interval of values, between the intervals of two common
  outcomes. That draw is then *bisected*: bisection finds the ends of the intervals, and the draw is made to fall in
  each interval equally often (`breakpoints.py`).
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from satsplit.draws.layout import TRIAL_ROWS, Layout, find_layout
from satsplit.errors import InputError
from satsplit.paths import policy
from satsplit.paths import process as calls
from satsplit.paths.ensemble.bins import coordinates
from satsplit.paths.ensemble.breakpoints import BreakpointCache, has_narrow_interval, sample_intervals
from satsplit.paths.ensemble.proposal import Proposal
from satsplit.paths.ensemble.steps import Steps, skipping_failures
from satsplit.paths.jumps import JumpProcess
from satsplit.paths.process import Process, States
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices, own_copy


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A process, together with all that is needed to take importance steps of it.

    Drawing the first state counts as a step, so that a rare start is found too. Where a method takes `states`, None
    stands for paths that have not yet started.
    """

    process: Process
    threshold: float
    # How `process.start` and `process.step` make their draws. A `Layout` has the number of draws for one path
    # (`width`), and says whether importance steps must call the process for one path at a time (`by_rows`). They must
    # if, in a call for several paths, it cannot be told which random number belongs to which path.
    start_layout: Layout
    step_layout: Layout
    # The distributions from which an importance step samples the normals for `process.start` and for `process.step`.
    start_proposal: Proposal
    step_proposal: Proposal
    # The index of the draw in `process.step` that gives a rare outcome in a narrow interval of its values, or None if
    # no such draw is known. Importance steps sample this draw by its intervals, and not from `step_proposal`.
    bisected_draw: int | None = None

    @classmethod
    def of(cls, process: Process, threshold: float, sample: States, max_deviation: float) -> "Dynamics":
        """Return the dynamics of a process, after calling it on a `sample` of states to see which draws it makes.

        Each proposal extends `max_deviation` standard deviations into both tails, and its uniform components are all
        equally likely. It covers at most the first `policy.MOST_DRAWS` draws of a call.
        """
        states = sample[np.linspace(0, len(sample) - 1, TRIAL_ROWS).astype(np.int64)]
        layouts = [find_layout(partial(_advance, process, source)) for source in (None, states)]
        proposals = [Proposal.even(min(layout.width, policy.MOST_DRAWS), max_deviation) for layout in layouts]
        return cls(process, threshold, layouts[0], layouts[1], proposals[0], proposals[1])

    def one_state_at_a_time(self) -> "Dynamics":
        """Return dynamics whose importance steps call the process for one state at a time, and control more draws.

        This is needed when a rare branch of the step turns out to make extra draws, which the trial calls in
        `Dynamics.of` did not see. The new proposal covers `policy.UNSEEN_DRAWS` more draws than the current one.
        """
        seen = self.step_proposal.draws
        proposal = Proposal.even(seen + policy.UNSEEN_DRAWS, self.step_proposal.max_deviation)
        bisectable = (*self.step_layout.bisectable, *range(seen, proposal.draws))
        layout = replace(self.step_layout, by_rows=True, bisectable=bisectable)
        return replace(self, step_layout=layout, step_proposal=proposal)

    @property
    def importance_step_cost(self) -> float:
        """The number of plain steps that take as long as one importance step."""
        return policy.SINGLE_STEP_COST if self.step_layout.by_rows else policy.IMPORTANCE_STEP_COST

    @cached_property
    def tries_per_hit(self) -> float:
        """The rough number of importance steps that it takes to produce a given rare outcome once."""
        # `TRIES_PER_TAIL_HIT` assumes that a draw comes from the proposal's uniform components with probability 1/2. If
        # that probability is s, the number of tries is divided by 2 * s. Take s from the draw for which it is highest.
        # The floor of 0.05 keeps the result within 20 times `TRIES_PER_TAIL_HIT`.
        uniform_share = float(self.step_proposal.probabilities.sum(axis=1).max(initial=0))
        return policy.TRIES_PER_TAIL_HIT / max(2 * uniform_share, 0.05)

    def has_importance_steps(self, states: States | None) -> bool:
        """Return whether the proposal covers any draw of `process.step`, or of `process.start` if `states` is None."""
        return (self.start_proposal if states is None else self.step_proposal).draws > 0

    def plain_steps(self, states: States | None, count: int, rng: np.random.Generator, skip_failures: bool) -> Steps:
        """Take a plain step from each of `count` paths. With `skip_failures`, leave out the steps that raise."""

        def step(rows: Indices) -> Steps:
            return self._evaluate(rows, _advance(self.process, states, rows, rng), states)

        return skipping_failures(step, np.arange(count)) if skip_failures else step(np.arange(count))

    def importance_steps(
        self, states: States | None, parents: Indices, context: Context, cache: BreakpointCache
    ) -> Steps:
        """Take an importance step from each row of `states` that `parents` lists, and leave out the steps that fail."""
        rng, tried = context.rng, np.arange(len(parents))
        # A `JumpProcess` chooses uniformly among its possible jumps, and needs no proposal. The exact type is tested,
        # since a subclass may override `step`, and `balanced_step` would then simulate a different process.
        if states is not None and type(self.process) is JumpProcess:
            moved, ratios = self.process.balanced_step(states[parents], rng)
            steps = skipping_failures(lambda rows: self._evaluate(rows, moved[rows], states), tried)
            return steps.weighted(parents, ratios)
        proposal = self.start_proposal if states is None else self.step_proposal
        normals = proposal.sample(len(parents), rng)
        ratios = proposal.likelihood_ratios(normals)
        if states is not None and (draw := self.bisected_draw) is not None:
            breakpoints = self._breakpoints(states[parents], draw, context, cache)
            normals[:, draw], ratios[:, draw] = sample_intervals(breakpoints, proposal.max_deviation, rng)
        steps = skipping_failures(partial(self._step_by_normals, states, parents, normals, rng.bit_generator), tried)
        return replace(steps.weighted(parents, ratios.prod(axis=1)), normals=normals[steps.parents])

    def find_draw_to_bisect(self, states: States, context: Context) -> int | None:
        """Return the index of a draw that gives a rare outcome in a narrow interval of its values, or None.

        The search covers at most `policy.BISECTED_DRAWS` draws, and returns the first that qualifies. It uses an evenly
        spaced subset of the `states`, at most `policy.BISECTED_STATES` of them, or `policy.BISECTED_SINGLE_STATES` if
        each needs a separate call. A `JumpProcess` is not searched, since its importance steps already try every jump.
        """
        if type(self.process) is JumpProcess:
            return None
        most = policy.BISECTED_SINGLE_STATES if self.step_layout.by_rows else policy.BISECTED_STATES
        states = states[:: len(states) // most + 1]
        for draw in self.step_layout.bisectable[: policy.BISECTED_DRAWS]:
            if draw < self.step_proposal.draws:
                breakpoints = self._breakpoints(states, draw, context, BreakpointCache())
                if any(map(has_narrow_interval, breakpoints)):
                    return draw
        return None

    def _breakpoints(self, states: States, draw: int, context: Context, cache: BreakpointCache) -> list[Floats]:
        """Return, for each state, the values of this draw at which the outcome of a step changes."""
        table = np.column_stack([coordinates(states), calls.score(self.process, states)])
        outcomes = partial(self._outcomes, states, table.shape[1] + 1, draw, context)
        return cache.breakpoints(table, outcomes, self.step_proposal.max_deviation)

    @cached_property
    def _other_draws(self) -> Floats:
        """The normals at which the step's other draws are held while one draw is bisected, with a column for each draw.

        Each row is one combination of values to try. Each column holds all the values of `policy.OTHER_DRAWS`, shuffled
        with a fixed seed. A step that makes a single draw has no other draws to vary, so it gets only one row.
        """
        draws = self.step_proposal.draws
        rows = np.random.default_rng(0).permuted(np.tile(policy.OTHER_DRAWS, (draws, 1)), axis=1).T
        return rows[:1] if draws == 1 else rows

    def _outcomes(
        self, states: States, length: int, draw: int, context: Context, parents: Indices, values: Floats
    ) -> Floats:
        """Step from `states[parents[i]]` with the draw numbered `draw` set to `values[i]`, for each i.

        Return an array whose row i identifies the outcome of step i. The step is repeated for each combination of
        values in `_other_draws`, and each repeat adds `length` numbers to row i: the new coordinates, the score and
        whether the path has stopped. These numbers are zeros if the process fails.
        """
        repeats = len(self._other_draws)
        context.spend(len(parents) * repeats)
        normals = np.tile(self._other_draws, (len(parents), 1))
        normals[:, draw] = values.repeat(repeats)
        step = partial(self._step_by_normals, states, parents.repeat(repeats), normals, context.rng.bit_generator)
        steps = skipping_failures(step, np.arange(len(normals)))
        outcomes = np.zeros((len(normals), length))
        if len(steps):
            outcomes[steps.parents] = np.column_stack([coordinates(steps.states), steps.scores, steps.stopped])
        return np.nan_to_num(outcomes).reshape(len(parents), -1)

    def _step_by_normals(
        self, states: States | None, parents: Indices, normals: Floats, fallback: np.random.BitGenerator, rows: Indices
    ) -> Steps:
        """For each i in `rows`, step from `states[parents[i]]`, with draws that are computed from `normals[i]`.

        Draws that cannot be computed from the normals come from `fallback`. The result's field `parents` holds the
        values of i, and not the rows of `states`.
        """
        layout = self.start_layout if states is None else self.step_layout
        chosen = parents[rows]
        moved, unmatched = layout.run(
            lambda indices, rng: _advance(self.process, states, chosen[indices], rng), normals[rows], lambda _: fallback
        )
        return replace(self._evaluate(rows, moved, states), unmatched=unmatched)

    def _evaluate(self, rows: Indices, moved: States, before: States | None) -> Steps:
        """Score the new states `moved`, test which have stopped, and return them as `Steps` with the parents `rows`.

        `before` is the array of states from which the steps were taken, or None if `moved` are starting states.
        """
        # Treat a NaN after the step as a failure, unless some state in `before` already held a NaN. A process
        # may use NaN to pad its states.
        if before is not None and calls.has_nan(moved) and not calls.has_nan(before):
            raise InputError("process.step returned a state that holds NaN")
        scores = calls.score(self.process, moved).copy()
        return Steps(rows, moved, scores, calls.stopped_among(self.process, moved, scores < self.threshold))


def _advance(process: Process, states: States | None, rows: Indices, rng: np.random.Generator) -> States:
    """Return the next state of each of these rows, or a starting state for each if `states` is None."""
    if states is None:
        return calls.start(process, len(rows), rng)
    taken = states.take(rows, axis=0)
    # The result is copied, since the process may return the same array from every call.
    return calls.step(process, own_copy(taken) if taken.dtype.hasobject else taken, rng).copy()
