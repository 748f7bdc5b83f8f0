"""Adds extra estimators that use tempering to reach models which the audited estimator missed.

Tempering (`methods/tempering/`) moves particles from one set of weights to the formula's true weights, and which models
it reaches depends on the path of weights that it takes. So the audit may run it along further paths. A path starts
either from *equal weights*, under which both values of every variable are equally likely, or from weights that are
fitted to a mode which a Markov chain has found.

The models must then be divided among the estimators. There may be no cube that tells one estimator's models from
another's, so a naive Bayes classifier is used. A distribution of independent variables is fitted to each estimator's
*survivors*, the models in which its pilots ended. The classifier assigns a model to the estimator for which the model's
probability under that distribution, times the estimator's count, is highest. A new estimator's *region*, the set of
models that it counts, is usually what the classifier assigns to it. But if the new estimator proves better on the old
estimators' models too, its region is all the models (`_final_region`). Models in cubes or cut sets that the audit
counts separately are left out of every region. Any fixed division would keep the sum unbiased, and this one gives each
estimator the models that it reaches best.
"""

from __future__ import annotations

import enum
import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.results.notation import readable_exp
from satsplit.sat.audit import policy
from satsplit.sat.audit.partition import Estimator, Partition, RegionPart
from satsplit.sat.audit.state import AuditState
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.tempering.method import Tempering
from satsplit.sat.methods.tempering.model import Capped, Path, Straight
from satsplit.sat.plan.restricted import Region
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.solver.chains import EMPTY_CUBE, Floats, Models, true_log_odds
from satsplit.structs import struct

logger = logging.getLogger(__name__)

# An array whose entry v - 1 is the group number of variable v. The variables of one group share one probability in a
# fitted distribution, and the classifier ignores those of group 0.
Groups = NDArray[np.int64]

# The factor by which the classifier's slopes and offsets are multiplied before they are rounded to integers. The
# classifier uses integers so that it gives the same answer on every worker, which floating-point sums do not guarantee.
FIXED_POINT_SCALE = 256


class Attempt(enum.Enum):
    """The result of trying an extra estimator."""

    # The estimator became a term of the sum.
    ADDED = enum.auto()
    # The estimator's pilots found nothing that matters beyond what the other estimators reach.
    NOTHING_NEW = enum.auto()
    # The attempt does not show whether models were missed, for one of two reasons. Either the estimator could not
    # start. Or it started from equal weights and found nothing new, but its pilots had collapsed to about one lineage
    # (their relative variance exceeded `policy.COLLAPSED_VARIANCE`).
    FAILED = enum.auto()


@struct
class NaiveBayesRegion:
    """The region of the models that a naive Bayes classifier assigns to the last of several estimators."""

    # `slopes` has the shape (variables, estimators), and `offsets` has an entry for each estimator. The classifier
    # gives a model to the estimator e with the highest value of `offsets[e]` plus the sum of `slopes[v - 1, e]` over
    # the model's true variables v. Both arrays are scaled by `FIXED_POINT_SCALE`.
    slopes: NDArray[np.int64]
    offsets: NDArray[np.int64]

    @classmethod
    def fit(cls, estimators: Sequence[Estimator], groups: Groups) -> NaiveBayesRegion:
        """Fit a classifier to the estimators' survivors, and return the region that it gives to the last estimator.

        Each estimator is one class, whose prior probability is proportional to that estimator's count.
        """
        probabilities = np.array([_fit_probabilities(estimator.survivors, groups) for estimator in estimators])
        log_counts = np.array([estimator.leaf.log_count for estimator in estimators])
        slopes = _log_odds(probabilities, groups)
        offsets = np.log1p(-probabilities[:, groups != 0]).sum(axis=1) + log_counts - log_counts[0]
        return cls(_fixed_point(slopes.T), _fixed_point(offsets))

    def holds(self, rows: Models) -> NDArray[np.bool_]:
        """Return whether each model lies in the region."""
        # The rows may lack the variables that encode linear constraints. Those are existential, and have no slope.
        return (rows @ self.slopes[: rows.shape[1]] + self.offsets).argmax(axis=1) == len(self.offsets) - 1


def temper_from_mode(state: AuditState, partition: Partition, models: Models) -> Attempt:
    """Try an extra estimator that starts from weights fitted to `models`, the states of a chain in another mode."""
    formula = state.job.formula
    # Fit a separate probability for each variable of the support, since modes may differ in any of them. All other
    # variables stay in group 0, which is ignored.
    groups = np.zeros(formula.variables, np.int64)
    groups[formula.support_variables - 1] = formula.support_variables
    first = np.concatenate(([0.0], _log_odds(_fit_probabilities(models, groups), groups)))
    return _try_path(state, partition, Straight(first, true_log_odds(formula)), groups)


def temper_from_even_weights(state: AuditState, partition: Partition, *, capped: bool) -> Attempt:
    """Try an extra estimator that starts from equal weights.

    If `capped` is false, all the log odds grow in proportion from 0 to their true values. If it is true, the true log
    odds are clipped at a cap that rises from 0.
    """
    log_odds = true_log_odds(state.job.formula)
    path = Capped(log_odds) if capped else Straight(np.zeros_like(log_odds), log_odds)
    # Group the variables for the classifier by the sign and the magnitude of their log odds, with the magnitudes binned
    # on a geometric scale. Variables with nearly equal weights fall in group 0, which is ignored. This grouping suits
    # the classifier because the models that different paths reach differ mainly in how rare their literals are.
    sizes = np.maximum(np.abs(log_odds[1:]), policy.NEARLY_EVEN_LOG_ODDS) / policy.NEARLY_EVEN_LOG_ODDS
    steps = np.ceil(np.log(sizes) / math.log(policy.POOLED_ODDS_RATIO))
    return _try_path(state, partition, path, (np.sign(log_odds[1:]) * steps).astype(np.int64))


def _try_path(state: AuditState, partition: Partition, path: Path, groups: Groups) -> Attempt:
    """Tune tempering along a path, and add it to the partition if it reaches models that the other estimators miss.

    `partition` is the sum of the estimators so far, and `groups` says which variables share a probability in the
    classifier. Tuning stops early if the pilots show that the new estimator adds nothing, or that its region has less
    than `policy.SMALL_EXTRA_SHARE` of the total count, so that more tuning would not pay.
    """
    job = state.job
    others = [partition.audited, *(part.estimator for part in partition.extra_parts)]
    state.counters.parts_tried += 1
    name = f"{job.name} extra estimator {state.counters.parts_tried}"
    method = Tempering(replace(job, name=name, log_rest=None, counted=state.counted), path)
    # Run pilots until they settle, or the next would bring their work to `PILOT_BUDGET`. Ignore the budget until there
    # is a first tuned estimator, because stopping earlier would leave this path unchecked.
    while method.status.next_spent < (policy.PILOT_BUDGET if method.status.tuned else math.inf):
        method.advance(math.inf, -math.inf)
        if not (tuned := method.status.tuned):
            continue
        leaf = Estimated(tuned, method)
        extra = Estimator(leaf, state.survivors(leaf) > 0)
        part = RegionPart(NaiveBayesRegion.fit([*others, extra], groups), extra)
        if _adds_nothing(partition, part):
            logger.info("%s: tempering reached no new models that matter", job.label)
            collapsed = tuned.statistics.variance > policy.COLLAPSED_VARIANCE
            # `path.at(0)` has the initial log odds, which are all 0 if the path starts from equal weights.
            return Attempt.FAILED if collapsed and not path.at(0).any() else Attempt.NOTHING_NEW
        if _log_highest_share(partition, part) < math.log(policy.SMALL_EXTRA_SHARE):
            break
    if not method.status.tuned:
        logger.info("%s: tempering could not start", job.label)
        return Attempt.FAILED

    region = _final_region(partition, part)
    log_count = partition.log_count_left_in(region, extra)
    if not partition.admit(region, log_count):
        return Attempt.NOTHING_NEW
    partition.extra_parts.append(RegionPart(region, extra))
    logger.info("%s: tempering will count a part of about %s", job.label, readable_exp(log_count))
    return Attempt.ADDED


def _log_highest_share(partition: Partition, part: RegionPart) -> float:
    """Return the logarithm of an upper estimate of the share of the total count that lies in `part.region`.

    To allow for the pilots' noise, the logarithm of their estimate is raised by `PILOT_DOUBT * sqrt(v)`, where v is the
    relative variance of one replicate.
    """
    log_count = partition.log_count_left_in(part.region, part.estimator)
    deviation = math.sqrt(part.estimator.leaf.tuned.statistics.variance)
    return log_count + method_policy.PILOT_DOUBT * deviation - partition.log_total


def _adds_nothing(partition: Partition, part: RegionPart) -> bool:
    """Return whether an extra estimator's region is too small to matter, or is reached by the other estimators too.

    `part` has the extra estimator and its region, and `partition` has the other estimators.
    """
    log_count = partition.log_count_left_in(part.region, part.estimator)
    # The region is *minor* if it holds less than half of the extra estimator's own count. The classifier may have made
    # such a region merely by cutting a random piece off a mode that all the estimators reach. So a minor region has to
    # pass a higher threshold: it must be large enough that missing it would make the audited estimator too low.
    is_minor = log_count < partition.log_count_left_in(EMPTY_CUBE, part.estimator) - math.log(2)
    least_share = partition.tolerated_share if is_minor else policy.LEAST_EXTRA_SHARE
    too_small = _log_highest_share(partition, part) < math.log(least_share)
    return too_small or log_count <= partition.log_accounted_for(part.region)


def _final_region(partition: Partition, part: RegionPart) -> Region:
    """Return the region that an extra estimator is to count, which is the classifier's or else all the models.

    `part` has the extra estimator and the region that the classifier gave it. The extra estimator takes over all the
    models (`EMPTY_CUBE`) if it ends in the same kind of models as the audited one, but finds a much larger count. That
    is taken to be so if both of these hold:

    - The audited estimator reaches `part.region` too (`Partition.is_reached`).
    - The extra estimator's count is more than `policy.SURVIVOR_SHARE_MARGIN` times each other estimator's.

    Both tests leave out the models in the cubes and cut sets that are counted separately.
    """
    finds_more = partition.log_count_left_in(EMPTY_CUBE, part.estimator) > partition.log_accounted_for(EMPTY_CUBE)
    return EMPTY_CUBE if partition.is_reached(part.region) and finds_more else part.region


def _fit_probabilities(sample: Models, groups: Groups) -> Floats:
    """Return each variable's probability of being true, as the share of true values in its group in the sample.

    `sample` has a row for each model, and entry v - 1 of the result is for variable v. Half an observation of true and
    half of false are added to each group, so that no probability is 0 or 1.
    """
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    return ((np.bincount(group, sample.sum(axis=0)) + 0.5) / (sizes * len(sample) + 1))[group]


def _log_odds(probabilities: Floats, groups: Groups) -> Floats:
    """Return the log odds of the variables' probabilities, with 0 for the variables of group 0.

    The last axis of `probabilities`, and of the result, has entry v - 1 for variable v.
    """
    return np.log(probabilities / (1 - probabilities)) * (groups != 0)


def _fixed_point(values: Floats) -> NDArray[np.int64]:
    return np.rint(FIXED_POINT_SCALE * values).astype(np.int64)
