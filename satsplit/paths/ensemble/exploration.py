"""The probe's exploration: pilots of the weighted ensemble that visit every bin which could matter to the event.

An exploration does not favour high scores. It aims to give the same number of visits to every bin, where a visit is one
path spending one step there. The exceptions are the bins whose paths have a total weight below
`policy.NEGLIGIBLE_WEIGHT` times the event's estimated probability, which get fewer visits. So an exploration finds a
rare jump, or a detour through low scores, as readily as the route along which the score rises.

Besides plain (ordinary) steps, the paths take importance steps, whose random draws favour rare outcomes. A `Dynamics`
object (`dynamics.py`) says how those draws are made. An exploration is repeated if its importance steps turn out to
have overlooked some draws or outcomes, or, with more visits, if it was cheaper than a set minimum or found no way to
the threshold (see `Explorer.explore`).
"""

import logging
import math
from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths.ensemble.dynamics import Dynamics
from satsplit.paths.ensemble.evolution import Ensemble
from satsplit.paths.ensemble.pilot import EnsemblePilot, EnsembleStatistics
from satsplit.paths.ensemble.state import ProbeState
from satsplit.paths.ensemble.targets import EvenTargets
from satsplit.pilots.task import TuningTask
from satsplit.pilots.tuner import Tuner

logger = logging.getLogger(__name__)


class Explorer(Tuner):
    """The series of pilots that explores the bins, and adds the transitions that it sees to a shared `ProbeState`."""

    def __init__(self, task: TuningTask, state: ProbeState) -> None:
        super().__init__(task)
        # Whether a pilot has run until all its paths ended, since the last change to how importance steps are taken.
        self.explored = False
        self._state = state
        # The number of visits that the current pilot aims to give each bin, as a multiple of `policy.VISITS`.
        self._effort = 1.0
        self._least_cost = 0.0

    def explore(self, budget: float, least_cost: float) -> None:
        """Run pilots that explore the current bins.

        `budget`, a number of steps, only sizes the first pilot. That pilot aims at the usual number of visits to each
        bin (`policy.VISITS`) times `min(budget / policy.FULL_EXPLORATION, 1)`. The limit at which a pilot is stopped is
        `ProbeState.steps_left`, which the caller sets through `ProbeState.work_limit`.

        A pilot that costs less than `least_cost` plain steps, or finds no way to the threshold, is repeated with
        `policy.EFFORT_GROWTH` times the visits, provided that:

        - all its paths ended,
        - the remaining steps pay for the repeat, and
        - its visits were below `policy.MOST_EFFORT` times the usual number.
        """
        self._least_cost = least_cost
        self.pilot = self._pilot_with(min(budget / policy.FULL_EXPLORATION, 1))
        self.finish()

    def refined(self, statistics: EnsembleStatistics) -> EnsemblePilot | None:
        """Record a pilot's transitions, and return the next pilot, or None if the exploration is over.

        This is called whether or not the pilot reached the threshold.
        """
        state = self._state
        state.add(statistics)
        if (dynamics := self._better_dynamics(statistics)) is not None:
            # Switch to the better importance steps and start the exploration afresh. The transitions recorded so far
            # are discarded, because they lack the rare outcomes that the old importance steps could not produce.
            state.dynamics = dynamics
            state.tables = []
            self.explored = False
            return self._pilot_with(self._effort)
        self.explored |= statistics.finished
        cost_per_step = 1 + self.pilot.ensemble.importance_rate * state.dynamics.importance_step_cost
        too_small = statistics.work * cost_per_step < self._least_cost or not state.models
        can_grow = self._effort < policy.MOST_EFFORT and state.affordable_repeats(statistics) > policy.EFFORT_GROWTH
        if too_small and statistics.finished and can_grow:
            return self._pilot_with(policy.EFFORT_GROWTH * self._effort)
        return None

    def _better_dynamics(self, statistics: EnsembleStatistics) -> Dynamics | None:
        """Return improved `Dynamics` if this pilot showed that the importance steps miss something, or else None.

        There are two cases. A rare branch of the user's `step` may draw random numbers that cannot be assigned to
        individual paths when several are stepped in one call. The new dynamics then call the process for one path at a
        time. Or one random draw may give a rare outcome only in a narrow interval of its values. The new dynamics then
        locate that interval by bisection, and sample it directly.
        """
        dynamics = self._state.dynamics
        if statistics.unmatched and not dynamics.step_layout.by_rows:
            logger.info("a rare branch of the step makes draws of its own, so the probe steps one state at a time")
            return dynamics.one_state_at_a_time()
        if statistics.draw_to_bisect is not None:
            logger.info("draw %d of the step has a rare outcome between two common ones", statistics.draw_to_bisect + 1)
            return replace(dynamics, bisected_draw=statistics.draw_to_bisect)
        return None

    def _pilot_with(self, effort: float) -> EnsemblePilot:
        """Return a pilot that aims to give each bin `effort` times the usual number of visits (`policy.VISITS`).

        `policy.VISITS` is indexed by how many of a state's coordinates the bins depend on, besides the score. The
        resulting `visits` is raised to at least `policy.FEWEST_VISITS`, and is also the pilot's number of initial
        paths.

        If the process must be called for one state at a time, importance steps are slow, so the pilot takes them less
        and less often after the first `full_rate_steps` of them. With `bisects`, the pilot ends by searching for a draw
        that gives a rare outcome in a narrow interval of its values. That search is dropped once such a draw is known,
        or once a pilot has run to its end (`explored`).
        """
        self._effort = effort
        state, dynamics = self._state, self._state.dynamics
        coordinates = int(np.count_nonzero(state.bins.axes >= 0))
        visits = max(effort * policy.VISITS[min(coordinates, len(policy.VISITS) - 1)], policy.FEWEST_VISITS)
        # Set the number of importance steps for each plain step. It is lower if the process must be called for one
        # state at a time, which makes importance steps slow. For the least variance at a given total cost, the number
        # should be proportional to 1 / sqrt(cost of one importance step).
        rate = policy.EXPLORING_RATE * math.sqrt(policy.IMPORTANCE_STEP_COST / dynamics.importance_step_cost)
        full_rate_steps = policy.EXPLORING_SINGLE_STEPS * max(effort, 1) if dynamics.step_layout.by_rows else math.inf
        return EnsemblePilot(
            Ensemble(dynamics, state.bins, state.limits, rate, state.most_paths, full_rate_steps),
            EvenTargets(state.bins, visits, state.estimate),
            paths=int(visits),
            budget=state.steps_left,
            estimate=state.estimate,
            bisects=not self.explored and dynamics.bisected_draw is None,
        )
