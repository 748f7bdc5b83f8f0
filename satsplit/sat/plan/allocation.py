"""Shares the work of a replicate among the estimators of a plan that has sums.

Each estimator was tuned as if it had to estimate the whole count. But a term with a share s of a sum adds only s^2
times its relative variance to that of the sum, so a small term can do with far fewer particles. As in the optimal
allocation of stratified sampling, each estimator's number of particles is multiplied by a factor proportional to
`s * sqrt(v / c)`, where v and c are the relative variance and the cost of its replicate as tuned. That factor is the
estimator's *size*. Sizes are capped at 1, and an estimator whose share is not negligible also has a minimum size.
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
    """Return the plan with fewer particles for the estimators that contribute only a small share of the count.

    `marginals` says whether the plan will be used for marginals as well as for the count.
    """
    found = list(_estimators_with_shares(plan, 1.0))
    if all(share == 1 for _, share in found):
        return plan
    shares, variances, costs = np.array([(share, leaf.tuned.variance, leaf.tuned.cost) for leaf, share in found]).T
    # An estimator's size is the factor by which its number of particles is multiplied. Give each estimator whose share
    # is not negligible a minimum size, which keeps its relative variance within `NOISIEST_PART`. Noisier replicates
    # would also be strongly skewed.
    least_sizes = np.where(shares > method_policy.NEGLIGIBLE, variances / NOISIEST_PART, 0)
    # Do not shrink an estimator whose tuning already allowed for its being one term of a sum, unless its share is
    # negligible. Such an estimator has a `variance_share` below 1: its tuner expected only that fraction of its
    # relative variance to carry over to the result.
    least_sizes[[leaf.tuned.variance_share < 1 and share > method_policy.NEGLIGIBLE for leaf, share in found]] = 1
    # Set lower limits on the variances and the shares, so that no size comes out as 0. The limit on the variances is
    # higher for marginals, which are read from the survivors, and so need particles even where the count has next to no
    # variance.
    variances = np.maximum(variances, VARIANCE_GOAL if marginals else LEAST_VARIANCE)
    shares = np.maximum(shares, method_policy.NEGLIGIBLE)
    # Find the cheapest sizes for which the whole count's relative variance, `sum(share**2 * variance / size)`, meets a
    # target. The target is `sum(share * variance)`, which is what setting each size equal to its share would give.
    sizes = Profile(shares**2 * variances, costs).sizes(float(shares @ variances))
    return _resized(plan, iter(np.minimum(np.maximum(sizes, least_sizes), 1).tolist()))


def _estimators_with_shares(plan: Plan, share: float) -> Iterator[tuple[Estimated, float]]:
    """Yield each estimator of a plan, with the factor by which its relative error enters that of the whole count.

    That factor is the estimator's *share*, and the argument `share` is the share of `plan` as a whole. A product passes
    its share unchanged to each child, and a sum divides its share among its terms in proportion to their counts.

    An estimator that counts only some of the models that it reaches (`restricted.py`) has a larger relative error than
    it was tuned for. So a leaf's share is multiplied by `exp(log_error_scale - log_count)`, which is the ratio of those
    two errors, and is 1 for any other estimator. The result is capped at 1.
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
