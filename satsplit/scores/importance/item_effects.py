"""A ranking of the items of a `Subset` input, which lets importance sampling work if the score is nearly additive.

A `Subset` input is a random choice of k members from a list of items. It can be drawn from standard normals, each of
which picks a member by its rank among the items. Suppose that the score is roughly a sum of one *effect* for each
member. If the items are ranked by their effects, the score rises with every one of the normals. A single shifted
Gaussian then suits the event, however the user numbered the items. The effects are fitted by least squares to the
scores of random subsets.
"""

import numpy as np

from satsplit.errors import require
from satsplit.runs.run import Run
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.inputs.arrangements import Subset
from satsplit.scores.model import ScoreModel
from satsplit.splitting.population import Floats, Indices

# The name under which the fit of the effects seeds its random numbers, and is stored in a checkpoint.
STEP_NAME = "item effects"
# The largest allowed value of (number of random subsets) * (members in each subset) in the fit of the effects. All the
# subsets are held in memory at once, so a fit that needs more is not tried.
MOST_MEMBERS = 10**7
# The largest number of conjugate gradient iterations in the fit of the effects. Only the order of the effects is used,
# so the fit need not converge.
MOST_FIT_STEPS = 12


def item_order(model: ScoreModel, space: Subset, run: Run, calls: float) -> Indices | None:
    """Return the items in the order of their effects on the score, the smallest first.

    Return None if the fit would take more than `calls` calls, if its subsets would have more than `MOST_MEMBERS`
    members in all, or if `_fit_effects` finds that the effects do not explain the score.
    """
    draws = policy.DRAWS_PER_ITEM * space.size + score_policy.FEWEST_DRAWS
    if draws > calls or draws * space.k > MOST_MEMBERS:
        return None

    def compute() -> tuple[Floats]:
        with run.context(STEP_NAME) as context:
            members = space.draw(draws, context.rng)
            effects = _fit_effects(members, model.scores(members, context), space.size)
        return (np.empty((0, 1)) if effects is None else effects[:, np.newaxis],)

    def check(effects: Floats) -> None:
        require(effects.shape in ((0, 1), (space.size, 1)), "the items' effects are malformed")

    effects = run.once(STEP_NAME, compute, check)[0][:, 0]
    return np.argsort(effects, kind="stable") if len(effects) else None


def _fit_effects(members: Indices, scores: Floats, items: int) -> Floats | None:
    """Fit each score as a constant plus the sum of its members' effects, by conjugate gradients.

    `members[i]` lists the items in subset i, whose score is `scores[i]`. Return the effects in standard deviations of
    the scores, or None if they leave the share `UNEXPLAINED_BY_ITEMS` or more of the scores' variance unexplained. Also
    return None if the scores are constant or too large to square.
    """
    if not np.abs(scores).max() < 1e150 or not (spread := scores.std()) > 0:
        return None
    residuals = (scores - scores.mean()) / spread
    effects = np.zeros(items)
    direction = np.zeros(items)
    previous_square = 1.0
    for _ in range(MOST_FIT_STEPS):
        descent = np.bincount(members.ravel(), residuals.repeat(members.shape[1]), items)
        if (square := float(descent @ descent)) < 1e-12:
            break
        direction = descent + square / previous_square * direction
        previous_square = square
        change = direction[members].sum(axis=1)
        change -= change.mean()
        length = square / float(change @ change)
        effects = effects + length * direction
        residuals = residuals - length * change
    return effects if residuals @ residuals < policy.UNEXPLAINED_BY_ITEMS * len(scores) else None
