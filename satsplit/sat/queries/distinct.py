"""Draws models without replacement, for `satsplit.sample` with `distinct=True`.

Drawing with replacement and discarding repeats gives each new model with probability proportional to its weight among
the models not yet drawn. That becomes slow once the models found hold most of the weight. So when new models become
rare, a blocking clause is added for each model found, and the resulting formula is planned again. If its count is 0,
there are no more models. Two models are the same here if they agree on all the projection variables.
"""

import itertools
import logging
import math

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Plan
from satsplit.sat.queries import policy
from satsplit.sat.queries.sampler import Sampler, plan_for_sampling, require_room

logger = logging.getLogger(__name__)

# The cap on the natural logarithm of a number of models, applied before exponentiating so as to avoid overflow. The
# capped number is still more than could ever be drawn.
LOG_COUNTLESS = 40


def draw_distinct(job: Job, plan: Plan, n: int) -> tuple[NDArray[np.bool_], bool]:
    """Draw `n` distinct models, or all of them if there are fewer, starting from a plan of the job's formula.

    Return the models as rows, and whether every plan that was used was exact, which makes their distribution exact.
    """
    formula = job.formula
    projection = formula.projection_variables
    if plan.known is not None and not formula.is_weighted:
        # Limit `n` to the number of models. Without weights, the count is that number times the formula's constant
        # factor, and the total weight of all assignments is the same factor times `2**len(projection)`.
        log_models = plan.log_count - formula.log_total_weight + len(projection) * math.log(2)
        n = min(n, round(math.exp(min(log_models, LOG_COUNTLESS))))
    found: dict[bytes, NDArray[np.bool_]] = {}
    exact = True
    for number in itertools.count(2):
        # Check that the models will fit in memory. If the plan's count is at most `n`, check only the models found so
        # far, so that a huge `n` can be used to ask for all the models of a small formula.
        require_room(formula, n if plan.log_count > math.log(n) else len(found))
        exact &= plan.known is not None
        _add_new_models(Sampler(job, plan, n - len(found)), found, n, formula)
        models = np.array(list(found.values())).reshape(len(found), formula.variables)
        if len(found) == n:
            break
        logger.info("new models have become rare after %d, so those are blocked and the rest planned again", len(found))
        blocking_clauses = np.where(models[:, projection - 1], -projection, projection).tolist()
        job = job.on(formula.with_clauses(blocking_clauses), name=f"sample {number}")
        plan = plan_for_sampling(job)
        if plan.known == 0:
            logger.info("the formula has no other model")
            break
    return models, exact


def _add_new_models(sampler: Sampler, found: dict[bytes, NDArray[np.bool_]], n: int, formula: Formula) -> None:
    """Draw models and add the new ones to `found`, until it has `n` of them or new models become rare.

    New models are rare once this call has drawn more than `policy.REPEATED_DRAWS` times as many models as it has added.

    The key of a model is its values of the projection variables, packed into bytes.
    """
    before = len(found)
    draws = 0
    largest = policy.BATCH_VALUES // (formula.variables + 1)
    while len(found) < n and draws <= policy.REPEATED_DRAWS * (len(found) - before):
        # Draw the number of models still missing, capped at `FIRST_BATCH`, or half the number drawn so far if that is
        # more. The batches of models thus grow geometrically, and the loop has few iterations. The next line caps
        # `size` at `largest`, to fit in memory, but never draws fewer than `SMALLEST_BATCH`.
        size = max(min(n - len(found), policy.FIRST_BATCH), draws // 2)
        models = sampler.draw(max(min(size, largest), policy.SMALLEST_BATCH))
        draws += len(models)
        for key, model in zip(np.packbits(models[:, formula.projection_variables - 1], axis=1), models, strict=True):
            if len(found) < n and key.tobytes() not in found:
                found[key.tobytes()] = model.copy()
