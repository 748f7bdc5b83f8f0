"""A second opinion that does not follow the score: it catches mass in a region that the score leads away from.

Points spread evenly over directions and radii of standard normal space give an unbiased importance-sampling
estimate. It is too noisy to report, but Markov's inequality turns it into a lower bound on the truth.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.runs import seeds
from satsplit.runs.run import Run
from satsplit.scores.model import ScoreModel
from satsplit.splitting.intervals import log_mean
from satsplit.splitting.population import Floats

POINTS = 4096
GROUPS = 16
RISK = 1e-3  # that the bound exceeds the truth
BUDGET_SHARE = 0.02
# In more dimensions, random directions all miss.
WIDEST = 30


@dataclass(frozen=True, eq=False)
class Evidence:
    log_bound: float
    point: Floats  # the hit that weighs most, in the user's units


def probe(model: ScoreModel, goal: float, survivors: Floats, run: Run) -> Evidence | None:
    """Look no further from the origin than the pilot's survivors are."""
    width = survivors.shape[1]
    count = int(min(POINTS, BUDGET_SHARE * run.allowance)) // GROUPS * GROUPS
    if width > WIDEST or not count:
        return None
    rng = seeds.stream(run.seed, "probe")
    reach = float(np.linalg.norm(survivors, axis=1).max())
    radii = reach * (1 - rng.random(count))
    points = rng.standard_normal((count, width))
    points *= (radii / np.linalg.norm(points, axis=1))[:, np.newaxis]
    hits = run.once("probe", lambda: _scores(model, points, run)) >= goal
    if not hits.any():
        return None
    log_chi = (width - 1) * np.log(radii) - radii**2 / 2 - (width / 2 - 1) * math.log(2) - math.lgamma(width / 2)
    log_weights = np.where(hits, log_chi + math.log(reach), -np.inf)
    point = model.inputs.to_user(points[[log_weights.argmax()]])[0]
    return Evidence(_lower_bound(log_mean(log_weights.reshape(-1, GROUPS))), point)


def _scores(model: ScoreModel, points: Floats, run: Run) -> Floats:
    run.check()
    run.work += len(points)
    # Some of these inputs are far less likely than the event, so a NaN here is a miss and not an error.
    with np.errstate(all="ignore"):
        return model.sign * model.score(model.inputs.to_user(points), run.check)


def _lower_bound(log_estimates: Floats) -> float:
    """Any k independent, unbiased estimates all exceed c times the truth with a chance of at most c^-k."""
    ranked = enumerate(np.sort(log_estimates)[::-1], 1)
    return float(max(log + math.log(RISK / (GROUPS * math.comb(GROUPS, k))) / k for k, log in ranked))
