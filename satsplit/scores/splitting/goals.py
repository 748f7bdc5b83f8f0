"""Runs the adaptive pilot to the level at which the replicates will end.

For a probability, that level is the user's threshold. A quantile is read from the replicates' tail curve, so its level
must lie past the quantile, by enough to allow for the error of the pilot that chooses it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from satsplit.scores import policy
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot


@dataclass(frozen=True)
class Goal:
    """The level at which the replicates end, with what a quantile needs to know about it."""

    level: float
    # Whether the level is the highest value that the score takes, as far as the pilot could tell.
    is_highest_score: bool = False
    # For a quantile, a level short of it, from which the replicates keep samples. Infinity keeps only the goal's.
    keeps_from: float = math.inf


def reach_level(pilot: ScoreAdaptivePilot, goal: float, levels: Sequence[float] | None = None) -> bool:
    """Run the pilot up to the goal, by way of the user's `levels` if there are any. Return whether it got there."""
    if levels is not None:
        return all(pilot.ascend(level, in_one_stage=True) for level in (*levels, goal))
    while not pilot.tuned_stages or pilot.level < goal:
        if not pilot.ascend(goal):
            return False
    return True


def pass_quantile(pilot: ScoreAdaptivePilot, log_p: float) -> Goal | None:
    """Run the pilot past the quantile with the log probability `log_p`. Return the goal, or None if it found no way."""
    is_highest_score = False
    while not is_highest_score and pilot.log_tail > log_p - _log_margin(pilot):
        if pilot.level == math.inf:
            is_highest_score = True
        elif not pilot.ascend(math.inf, share=policy.LEVEL_SEARCH_SHARE):
            if not _end_at_highest_score(pilot, log_p):
                return None
            is_highest_score = True
    level = pilot.level
    if (stored := pilot.run.stored_threshold) is not None and stored != level:
        # The checkpoint's replicates have a goal from another pilot. Tail curves can be averaged only if they all end
        # at the same level, so that goal stands.
        is_highest_score = is_highest_score and stored >= level
        level = stored
        pilot.truncate_at(level)
        if not reach_level(pilot, level):
            return None
    return Goal(level, is_highest_score, _level_short_of_quantile(pilot, log_p))


def _log_margin(pilot: ScoreAdaptivePilot) -> float:
    """Return a bound on the error of the pilot's log probabilities that is very seldom exceeded."""
    return 1 + policy.OVERSHOOT * pilot.log_deviation


def _end_at_highest_score(pilot: ScoreAdaptivePilot, log_p: float) -> bool:
    """End a pilot whose latest stage failed at the highest score that it saw, and return whether that was possible.

    It is possible if the stage had enough draws to show that any higher score is less likely than the quantile's p.
    """
    if pilot.failed_stage is None or pilot.log_tail + math.log(policy.UNSEEN_PASSES / pilot.failed_draws) > log_p:
        return False
    highest = float(pilot.failed_stage.visited.scores.max())
    if (highest > pilot.level or not pilot.tuned_stages) and not pilot.ascend(highest):
        return False
    pilot.failed_stage = None
    return True


def _level_short_of_quantile(pilot: ScoreAdaptivePilot, log_p: float) -> float:
    """Return the highest of the pilot's levels that is almost surely short of the quantile, or minus infinity."""
    log_tails = np.cumsum([math.log(stage.pass_rate) for stage in pilot.tuned_stages])
    is_short = log_tails > log_p + _log_margin(pilot)
    return max(
        (stage.goal for stage, short in zip(pilot.tuned_stages, is_short, strict=True) if short), default=-math.inf
    )
