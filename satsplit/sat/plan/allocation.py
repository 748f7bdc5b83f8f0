"""Shares the work of a replicate among the estimators of a plan that has sums.

Each estimator was tuned as if it had to estimate the whole count. But a term with a share s of a sum adds only s^2
times its relative variance to that of the sum, so a small term can do with far fewer particles. As in the optimal
allocation of stratified sampling, each estimator gets particles in proportion to its share times its standard
deviation, over the square root of its cost. No estimator is made larger than it was tuned to be.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from satsplit.pilots.pilot import LEAST_VARIANCE
from satsplit.pilots.policy import NOISIEST_PART, VARIANCE_GOAL
from satsplit.pilots.profile import Profile
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.plan.tree import Estimated, Exact, Plan, Sum


def balanced(plan: Plan, marginals: bool) -> Plan:
    """Return the plan with each estimator shrunk to the particles that its share of the count deserves.

    `marginals` says whether the plan will be used for marginals as well as for the count.
    """
    found = list(_estimators_with_shares(plan, 1.0))
    if all(share == 1 for _, share in found):
        return plan
    shares, variances, costs = np.array([(share, leaf.tuned.variance, leaf.tuned.cost) for leaf, share in found]).T
    # A size is the factor by which an estimator's particles are multiplied. An estimator that matters must not become
    # so small that its replicates are very noisy, because they would then be skewed too.
    least_sizes = np.where(shares > method_policy.NEGLIGIBLE, variances / NOISIEST_PART, 0)
    # An estimator with a leverage below 1 was tuned for its share of the count already.
    least_sizes[[leaf.tuned.variance_share < 1 and share > method_policy.NEGLIGIBLE for leaf, share in found]] = 1
    # Marginals are read from the survivors, so they need particles even where the count has next to no variance.
    variances = np.maximum(variances, VARIANCE_GOAL if marginals else LEAST_VARIANCE)
    shares = np.maximum(shares, method_policy.NEGLIGIBLE)
    # The target is the variance that the count would have if each size were equal to the estimator's share. The optimal
    # sizes reach it with less work.
    sizes = Profile(shares**2 * variances, costs).sizes(float(shares @ variances))
    return _resized(plan, iter(np.minimum(np.maximum(sizes, least_sizes), 1).tolist()))


def _estimators_with_shares(plan: Plan, share: float) -> Iterator[tuple[Estimated, float]]:
    """Yield each estimator of a plan, with the factor by which its relative error enters that of the whole count.

    `share` is that factor for the plan itself. The factors of a product inherit it, and the terms of a sum divide it.
    """
    if isinstance(plan, Estimated):
        yield plan, min(share * math.exp(plan.log_error_scale - plan.log_count), 1)
    elif not isinstance(plan, Exact) and plan.known is None:
        for term in plan.terms:
            term_share = share * math.exp(term.log_count - plan.log_count) if isinstance(plan, Sum) else share
            yield from _estimators_with_shares(term, term_share)


def _resized(plan: Plan, sizes: Iterator[float]) -> Plan:
    """Return the plan with each estimator shrunk by the next of `sizes`, in the order of `_estimators_with_shares`."""
    if isinstance(plan, Estimated):
        return replace(plan, tuned=plan.tuned.shrunk(next(sizes)))
    if isinstance(plan, Exact) or plan.known is not None:
        return plan
    return replace(plan, terms=tuple(_resized(term, sizes) for term in plan.terms))
