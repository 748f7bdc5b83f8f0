"""Runs the adaptive pilot to the level at which the replicates will end.

That level is called the goal. For a probability, the goal is the user's threshold. A quantile is read from the
replicates' tail curve, which is P(score >= level) at every level up to the goal. So the goal must lie past the
quantile, by enough to allow for the error of the pilot that chooses it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from satsplit.scores import policy
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot


@dataclass(frozen=True)
class Goal:
    """The level at which the replicates end, with two further facts that are needed to estimate a quantile."""

    level: float
    # Whether the level is the highest value that the score takes, as far as the pilot could tell.
    is_highest_score: bool = False
    # The lowest level from which the replicates keep samples. For a quantile it lies below the quantile, so that the
    # samples cover the whole tail beyond it. Infinity means that only the states that reach the goal are kept.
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
    """Run the pilot past the quantile whose log probability is `log_p`, and return the goal for the replicates.

    The pilot goes on until its log probability is below `log_p` by `_log_margin`, or until it reaches the score's
    highest value. A resumed run keeps the goal that its checkpoint has. Return None if the pilot cannot pass some level
    on the way.
    """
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
        # Adopt the goal of the checkpoint's replicates, which an earlier pilot chose. Their tail curves can be averaged
        # with those of new replicates only if all the curves end at the same level.
        is_highest_score = is_highest_score and stored >= level
        level = stored
        pilot.truncate_at(level)
        if not reach_level(pilot, level):
            return None
    return Goal(level, is_highest_score, _level_short_of_quantile(pilot, log_p))


def _log_margin(pilot: ScoreAdaptivePilot) -> float:
    """Return a generous bound on the error of the pilot's log probabilities: `OVERSHOOT` standard deviations plus 1."""
    return 1 + policy.OVERSHOOT * pilot.log_deviation


def _end_at_highest_score(pilot: ScoreAdaptivePilot, log_p: float) -> bool:
    """After a stage that no state passed, try to end the pilot at the highest score seen. Return True on success.

    The failed stage must have had enough draws to show that the probability of any higher score is below exp(`log_p`).
    After n draws without a pass, the stage's pass rate is taken to be at most `UNSEEN_PASSES / n`. The quantile is then
    no higher than the highest score that was seen.
    """
    if pilot.failed_stage is None or pilot.log_tail + math.log(policy.UNSEEN_PASSES / pilot.failed_draws) > log_p:
        return False
    highest = float(pilot.failed_stage.visited.scores.max())
    if (highest > pilot.level or not pilot.tuned_stages) and not pilot.ascend(highest):
        return False
    pilot.failed_stage = None
    return True


def _level_short_of_quantile(pilot: ScoreAdaptivePilot, log_p: float) -> float:
    """Return the highest of the pilot's levels that is almost surely below the quantile, or minus infinity.

    A level qualifies if the pilot's estimate of its log probability exceeds `log_p` by more than `_log_margin`.
    """
    log_tails = np.cumsum([math.log(stage.pass_rate) for stage in pilot.tuned_stages])
    is_short = log_tails > log_p + _log_margin(pilot)
    return max(
        (stage.goal for stage, short in zip(pilot.tuned_stages, is_short, strict=True) if short), default=-math.inf
    )
