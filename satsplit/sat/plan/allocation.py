"""Shares the work of a replicate among the cases of a plan."""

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
    """Each estimator was tuned as if its case were the whole. It shrinks to what its share of the variance deserves."""
    found = list(_leaves(plan, 1.0))
    if all(share == 1 for _, share in found):
        return plan
    shares, variances, costs = np.array([(share, leaf.tuned.variance, leaf.tuned.cost) for leaf, share in found]).T
    least_sizes = np.where(shares > method_policy.NEGLIGIBLE, variances / NOISIEST_PART, 0)
    # An offer with a leverage was sized for its share already.
    least_sizes[[leaf.tuned.leverage < 1 and share > method_policy.NEGLIGIBLE for leaf, share in found]] = 1
    # However steady a count is, the shares of its variables are not.
    least_variance = VARIANCE_GOAL if marginals else LEAST_VARIANCE
    shares, variances = np.maximum(shares, method_policy.NEGLIGIBLE), np.maximum(variances, least_variance)
    # The whole gets the variance that it would have with each in proportion to its share, for less work.
    sizes = Profile(shares**2 * variances, costs).sizes(float(shares @ variances))
    return _resized(plan, iter(np.minimum(np.maximum(sizes, least_sizes), 1).tolist()))


def _leaves(plan: Plan, share: float) -> Iterator[tuple[Estimated, float]]:
    """Each with the share of the whole count that it is a factor of."""
    if isinstance(plan, Estimated):
        yield plan, min(share * math.exp(plan.log_at_stake - plan.log_count), 1)
    elif not isinstance(plan, Exact) and plan.known is None:
        for term in plan.terms:
            yield from _leaves(
                term, share * math.exp(term.log_count - plan.log_count) if isinstance(plan, Sum) else share
            )


def _resized(plan: Plan, sizes: Iterator[float]) -> Plan:
    if isinstance(plan, Estimated):
        return replace(plan, tuned=plan.tuned.shrunk(next(sizes)))
    if isinstance(plan, Exact) or plan.known is not None:
        return plan
    return replace(plan, terms=tuple(_resized(term, sizes) for term in plan.terms))
