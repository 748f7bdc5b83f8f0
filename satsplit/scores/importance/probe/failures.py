"""The probability of the inputs at which the score failed during the probe.

The probe calls the score at very unlikely inputs, where many models break down, and that need not end a run. But such
inputs may still be far likelier than a rare event, and the answer then depends on whether a failure counts as inside or
outside the event. So the failures are treated as an event of their own, whose probability is estimated by importance
sampling.

A *failure* here is a call of the score that raises an exception or gives no value. The *widened normals* are the
probe's first draws, which have very large standard deviations.
"""

import logging
import math

import numpy as np

from satsplit.results.notation import LN10, readable_exp, scientific
from satsplit.runs.run import Run
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.modes import distance_of
from satsplit.scores.importance.probe import local
from satsplit.scores.importance.probe.steps import Excess, ProbeSteps
from satsplit.scores.importance.regions import HalfSpaces, by_distance, diverse_rows
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats

logger = logging.getLogger(__name__)


def weigh_failures(steps: ProbeSteps, log_event: float) -> float:
    """Return the log probability of the inputs at which the score fails, or minus infinity if the probe met none.

    Under `on_error="raise"`, raise `InputError` unless those inputs are known to have at most
    `min(NEGLIGIBLE_FAILURES, rel_error / 10)` times the event's probability, exp(`log_event`).
    """
    if not len(steps.failed):
        return -math.inf
    log_weights = steps.failed_log_weights
    log_probability = float(np.logaddexp.reduce(log_weights, initial=-math.inf))
    effective_draws = 1 / float(np.exp(2 * (log_weights - log_probability)).sum()) if len(log_weights) else 0.0
    # In up to `FULLY_PROBED_DIMENSIONS` dimensions, accept even a noisy estimate if it is under a hundredth of the
    # probability at which failures stop being negligible. The widened normals fill such a space, so no likelier
    # failures can have been missed.
    log_far_below = log_event + math.log(policy.NEGLIGIBLE_FAILURES) - 2 * LN10
    far_below = steps.dimension <= policy.FULLY_PROBED_DIMENSIONS and -math.inf < log_probability < log_far_below
    reliable = effective_draws >= policy.FEWEST_EFFECTIVE_FAILURES or far_below
    # Improve an unreliable estimate by drawing around the failures. That is done only if `on_error` is not "event".
    # With "event" the failures count as part of the event, so the probe has already searched around them as hits. If
    # too few calls are left to draw around the failures, the first estimate is still accepted in up to `FEW_DIMENSIONS`
    # dimensions, provided that some widened normal failed.
    if not reliable and steps.model.on_error != "event":
        log_refined = _estimate_around_regions(steps, distance_of(log_event))
        reliable = log_refined is not None or (steps.dimension <= policy.FEW_DIMENSIONS and len(log_weights) > 0)
        if log_refined is not None:
            log_probability = max(log_probability, log_refined)
    logger.debug("probe: the score fails at inputs with a probability of about %s", readable_exp(log_probability))
    likeliest = by_distance(steps.failed)[:1]
    require_negligible(steps.model, likeliest, log_probability if reliable else None, log_event, steps.run)
    return log_probability


def require_negligible(
    model: ScoreModel, state: States, log_probability: float | None, log_event: float, run: Run
) -> None:
    """Under `on_error="raise"`, raise `InputError` unless failing inputs are known to be far rarer than the event.

    Far rarer means at most `min(NEGLIGIBLE_FAILURES, rel_error / 10)` times the event's probability, exp(`log_event`).
    `log_probability` is the log probability of the failing inputs, or None if it could not be estimated. The message
    shows `state`, which is an array whose only row is such an input.
    """
    if model.on_error != "raise":
        return
    if log_probability is None:
        raise model.failure_error(state, ", and too few calls are left to tell how likely such inputs are")
    if log_probability > log_event + math.log(min(policy.NEGLIGIBLE_FAILURES, run.settings.rel_error / 10)):
        failing, event = (scientific(log / LN10, 2) for log in (log_probability, log_event))
        raise model.failure_error(state, f". Such inputs have a probability of about {failing}, and the event {event}")


def _estimate_around_regions(steps: ProbeSteps, distance: float) -> float | None:
    """Estimate the log probability of a failure by drawing around the regions in which the score fails.

    `distance` is the event's approximate distance from the origin. The budget is `FAILURE_SHARE` of the calls that the
    run has left. Return None if that cannot pay for `FAILURE_DRAWS` draws, plus one mean-shift search with
    `MEAN_SHIFT_POINTS / 2` draws in each step.
    """
    calls = policy.FAILURE_SHARE * steps.run.draws_left - policy.FAILURE_DRAWS
    calls_per_step = calls / (score_policy.MEAN_SHIFT_STEPS + 1)
    draws = int(min(local.mean_shift_draws(steps.dimension), calls_per_step))
    if draws < score_policy.MEAN_SHIFT_POINTS / 2:
        return None
    centres = _locate_failures(steps, min(calls_per_step / draws, policy.MOST_FAILURE_SEARCHES), draws, distance)
    # Draw around the centre of each region of failures. If the local searches of `_locate_failures` found no region,
    # the failures are a thin set, so draw around the failed point that is nearest to the origin.
    mixture = Mixture([Gaussian.isotropic(1, centre) for centre in centres or by_distance(steps.failed)[:1]])

    def failed_draws(excess: Excess, rng: np.random.Generator) -> Floats:
        points = mixture.draw(policy.FAILURE_DRAWS, rng)
        return points[excess(points) >= 0]

    failed = steps.search("failures", failed_draws, seek_failures=True)
    log_weights = mixture.log_weights(failed) if len(failed) else np.empty(0)
    return float(np.logaddexp.reduce(log_weights, initial=-math.inf)) - math.log(policy.FAILURE_DRAWS)


def _locate_failures(steps: ProbeSteps, searches: float, draws: int, distance: float) -> list[Floats]:
    """Run at most `searches` mean-shift searches from failed points, and return the centres of their regions.

    Each step of a search draws `draws` points around its position, and moves to the mean of those at which the score
    fails. `distance` is the event's approximate distance from the origin.
    """
    centres: list[Floats] = []
    # `known` holds a half-space around each region found so far, and failed points inside those are skipped. Start with
    # a placeholder that contains no point: the half-space of the x with x . 0 >= 1.
    known = HalfSpaces(np.zeros((1, steps.dimension)), np.ones(1))
    starts = by_distance(steps.failed)
    while (count := int(min(searches, policy.FIRST_GROUP))) and len(starts):
        # Take the third of the remaining failed points that lie nearest the origin, or four for each search if that is
        # more. Among those, choose `count` starts in different directions.
        rows = diverse_rows(starts[: max(len(starts) // 3, 4 * count)], known, count)
        centres += _mean_shift_centres(steps, starts[rows], known, draws, distance)
        searches -= count
        if centres:
            known = HalfSpaces.of(centres)
        starts = np.delete(starts, rows, 0)
        starts = starts[known.distances(starts) > 0]
    return centres


def _mean_shift_centres(
    steps: ProbeSteps, starts: Floats, known: HalfSpaces, draws: int, distance: float
) -> list[Floats]:
    """Run one group of mean-shift searches, with failure as the event, and return the centres that they find."""

    def work(excess: Excess, rng: np.random.Generator) -> Floats:
        return local.mean_shift(excess, starts, known, draws, distance, rng)

    rows = steps.search("failures", work, local.MEAN_SHIFT_ROWS, seek_failures=True)
    return [region.centre for region in local.regions_from(rows)]
