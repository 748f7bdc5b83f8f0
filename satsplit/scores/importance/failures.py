"""Weighs the inputs at which the score failed during the probe.

The probe calls the score at very unlikely inputs, where many models break down, and that need not end a run. But a
failure may be far likelier than a rare event, and the answer then rests on what it counts as. So the failures are taken
as an event of their own, whose probability is estimated by importance sampling.
"""

import math

import numpy as np

from satsplit.results.notation import LN10, scientific
from satsplit.runs.run import Run
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy, probe
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.modes import distance_of
from satsplit.scores.importance.probe import Excess, HalfSpaces
from satsplit.scores.importance.search import Search, by_distance, is_failure
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats


def weigh_failures(search: Search, model: ScoreModel, log_event: float, run: Run) -> float:
    """Return the logarithm of their probability. Under `on_error="raise"`, raise unless that is negligible."""
    if not len(search.failed):
        return -math.inf
    log_probability = float(np.logaddexp.reduce(logs := search.failed_log_weights, initial=-math.inf))
    log_negligible = log_event + math.log(policy.NEGLIGIBLE_FAILURES)
    effective = 1 / float(np.exp(2 * (logs - log_probability)).sum()) if len(logs) else 0.0
    # In few dimensions the widened normals leave no gap in which likelier failures could lie.
    far_off = search.failed.shape[1] <= policy.SEEN_WHOLE and -math.inf < log_probability < log_negligible - 2 * LN10
    weighed = effective >= policy.EFFECTIVE_FAILURES or far_off
    if not weighed and model.on_error != "event":  # as part of the event, the probe has followed them already
        around_modes = _around_modes(search, distance_of(log_event), run)
        weighed = around_modes is not None or (search.failed.shape[1] <= policy.FEW_DIMENSIONS and len(logs) > 0)
        log_probability = max(log_probability, around_modes or -math.inf)
    require_negligible(model, by_distance(search.failed)[:1], log_probability if weighed else None, log_event, run)
    return log_probability


def require_negligible(
    model: ScoreModel, state: States, log_probability: float | None, log_event: float, run: Run
) -> None:
    """Under `on_error="raise"`, raise unless inputs like this one are known to be far rarer than the event."""
    if model.on_error != "raise":
        return
    if log_probability is None:
        raise model.no_value(state, ", and too few calls are left to tell how likely such inputs are")
    if log_probability > log_event + math.log(min(policy.NEGLIGIBLE_FAILURES, run.settings.rel_error / 10)):
        chance, event = (scientific(log / LN10, 2) for log in (log_probability, log_event))
        raise model.no_value(state, f". Such inputs have a probability of about {chance}, and the event {event}")


def _around_modes(search: Search, distance: float, run: Run) -> float | None:
    """Walk failed points to the likeliest of their regions, and draw around those. None if the calls are too few."""
    dimension = search.failed.shape[1]
    calls = policy.FAILURE_SHARE * run.draws_left - policy.FAILURE_DRAWS
    cloud = int(min(score_policy.CLOUD + dimension, calls / (score_policy.WALKER_STEPS + 1)))
    if cloud < score_policy.CLOUD / 2:
        return None
    walks = min(calls / (score_policy.WALKER_STEPS + 1) / cloud, policy.FAILURE_WAVES * policy.FIRST_WAVE)
    # Every point is 1 short of this half-space, so it explains none.
    known, centres = HalfSpaces(np.zeros((1, dimension)), np.ones(1)), list[Floats]()
    starts = by_distance(search.failed)
    while (walkers := int(min(walks, policy.FIRST_WAVE))) and len(starts):
        rows = probe.unlike_each_other(starts[: max(len(starts) // 3, 4 * walkers)], known, walkers)
        centres += _walked(search, starts[rows], known, cloud, distance)
        known, starts, walks = HalfSpaces.of(centres) if centres else known, np.delete(starts, rows, 0), walks - walkers
        starts = starts[known.shortfalls(starts) > 0]
    # Where no walker came to rest, the failures are a thin set, and the nearest of them stands for it.
    mixture = Mixture([Gaussian.round(1, centre) for centre in centres or by_distance(search.failed)[:1]])

    def failing(excess: Excess, rng: np.random.Generator) -> Floats:
        points = mixture.draw(policy.FAILURE_DRAWS, rng)
        return points[excess(points) >= 0]

    failed = search.far_step("failures", failing, is_failure)
    logs = mixture.log_weights(failed) if len(failed) else np.empty(0)
    return float(np.logaddexp.reduce(logs, initial=-math.inf)) - math.log(policy.FAILURE_DRAWS)


def _walked(search: Search, starts: Floats, known: HalfSpaces, cloud: int, distance: float) -> list[Floats]:
    def walk(excess: Excess, rng: np.random.Generator) -> Floats:
        return probe.walk_inwards(excess, starts, known, cloud, distance, rng)

    return [
        region.centre for region in probe.regions(search.far_step("failures", walk, is_failure, 1 + probe.WITNESSES))
    ]
