"""Orders the items of a subset by what each adds to the score, where the score is about a sum over the members.

The normals behind a subset pick its members by their rank. In this order a sum rises with every normal, so that one
shifted Gaussian suits the event, however the items were numbered.
"""

import numpy as np

from satsplit.errors import require
from satsplit.runs.run import Run
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.inputs.arrangements import Subset
from satsplit.scores.model import ScoreModel
from satsplit.splitting.population import Floats, Indices

STEP = "item effects"
MOST_MEMBERS = 10**7  # in all the draws
FIT_STEPS = 12


def item_order(model: ScoreModel, space: Subset, run: Run, calls: float) -> Indices | None:
    """Return the items by rising effect, or None if that takes more calls or the effects do not explain the score."""
    draws = policy.DRAWS_PER_ITEM * space.size + score_policy.FEWEST_DRAWS
    if draws > calls or draws * space.k > MOST_MEMBERS:
        return None

    def compute() -> tuple[Floats]:
        with run.context(STEP) as context:
            members = space.draw(draws, context.rng)
            effects = _least_squares(members, model.scores(members, context), space.size)
        return (np.empty((0, 1)) if effects is None else effects[:, np.newaxis],)

    def check(effects: Floats) -> None:
        require(effects.shape in ((0, 1), (space.size, 1)), "the items' effects are malformed")

    effects = run.once(STEP, compute, check)[0][:, 0]
    return np.argsort(effects, kind="stable") if len(effects) else None


def _least_squares(members: Indices, scores: Floats, size: int) -> Floats | None:
    """Fit by conjugate gradients. The effects are in units of the scores' spread."""
    if not np.abs(scores).max() < 1e150 or not (spread := scores.std()) > 0:
        return None
    residuals, (effects, search), previous = (scores - scores.mean()) / spread, np.zeros((2, size)), 1.0
    for _ in range(FIT_STEPS):
        descent = np.bincount(members.ravel(), residuals.repeat(members.shape[1]), size)
        if (steepness := float(descent @ descent)) < 1e-12:
            break
        search, previous = descent + steepness / previous * search, steepness
        change = search[members].sum(axis=1)
        change -= change.mean()
        length = steepness / float(change @ change)
        effects, residuals = effects + length * search, residuals - length * change
    return effects if residuals @ residuals < policy.UNEXPLAINED_BY_ITEMS * len(scores) else None
