"""Second estimators of a whole formula, which reach other models than the examined one, and the rule that parts them.

A rival is tempering along another path: from a law that is fitted to another phase, or from even weights.
No cube need tell its models from the others. So each estimator's survivors are fitted by a law of independent
variables, and a model goes to the estimator whose law, times its count, gives that model the most weight: a naive Bayes
classifier. Any rule keeps the sum unbiased, and this one gives each estimator the models that it reaches best.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.audit import policy
from satsplit.sat.audit.partition import Estimator, Partition
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.tempering.method import Tempering
from satsplit.sat.methods.tempering.model import Capped, Path, Straight
from satsplit.sat.plan.restricted import Region
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.solver.chains import NO_SET, Floats, Models, true_log_odds

if TYPE_CHECKING:
    from satsplit.sat.audit.auditor import Auditor

# A number for each variable. Those with the same number share one chance in a fitted law, and those with 0 are left
# out.
Kinds = NDArray[np.int64]
# The rule is in whole numbers, so that it is the same on every worker. There are so many to a unit of log odds.
SCALE = 256


@dataclass(frozen=True, eq=False)
class Nearest:
    """The region of the models for which the last of some laws wins."""

    slopes: NDArray[np.int64]  # a row for each variable, and a column for each law
    offsets: NDArray[np.int64]

    @classmethod
    def to_last(cls, estimators: Sequence[Estimator], kinds: Kinds) -> Nearest:
        chances = np.array([_fitted(estimator.survivors, kinds) for estimator in estimators])
        log_counts = np.array([estimator.leaf.log_count for estimator in estimators])
        slopes = np.log(chances / (1 - chances)) * (kinds != 0)
        offsets = np.log1p(-chances[:, kinds != 0]).sum(axis=1) + log_counts - log_counts[0]
        return cls(np.rint(SCALE * slopes.T).astype(np.int64), np.rint(SCALE * offsets).astype(np.int64))

    def holds(self, rows: Models) -> NDArray[np.bool_]:
        return (rows @ self.slopes + self.offsets).argmax(axis=1) == len(self.offsets) - 1


def add_phase(auditor: Auditor, parts: Partition, models: Models) -> bool | None:
    """Temper from the law of a chain that stays in another phase.

    Returns whether that became a part, or None if tempering cannot start there.
    """
    formula = auditor.job.formula
    kinds = np.zeros(formula.variables, np.int64)
    kinds[formula.support_variables - 1] = formula.support_variables
    chances = _fitted(models, kinds)
    first = np.concatenate(([0.0], np.log(chances / (1 - chances)) * (kinds != 0)))
    return _add(auditor, parts, Straight(first, true_log_odds(formula)), kinds)


def add_path(auditor: Auditor, parts: Partition, *, capped: bool) -> bool | None:
    """Temper from even weights. Returns whether that became a part, or None if tempering cannot start.

    The paths differ in the kinds of rare literals that their models hold, so variables with like odds are of one kind.
    """
    log_odds = true_log_odds(auditor.job.formula)
    steps = np.ceil(np.log(np.maximum(np.abs(log_odds[1:]), 0.1) / 0.1) / math.log(policy.LIKE_ODDS))
    path = Capped(log_odds) if capped else Straight(np.zeros_like(log_odds), log_odds)
    return _add(auditor, parts, path, (np.sign(log_odds[1:]) * steps).astype(np.int64))


def _add(auditor: Auditor, parts: Partition, path: Path, kinds: Kinds) -> bool | None:
    """The pilots stop as soon as they show that the rival has nothing to add, or only a small part."""
    job, estimators = auditor.job, [parts.examined, *(rival for _, rival in parts.rivals)]
    auditor.counters.slices += 1
    name = f"{job.name} rival {auditor.counters.slices}"
    method = Tempering(replace(job, name=name, log_rest=None, counted=auditor.counted), path)
    while method.status.next_spent < (policy.RIVAL_PILOTS if method.status.tuned else math.inf):
        method.advance(math.inf, -math.inf)
        if tuned := method.status.tuned:
            rival = Estimator(leaf := Estimated(tuned, method), auditor.survivors(leaf) > 0)
            region: Region = Nearest.to_last([*estimators, rival], kinds)
            log_count = parts.log_count_in(region, rival)
            log_share = log_count + method_policy.PILOT_DOUBT * math.sqrt(tuned.statistics.variance) - parts.log_whole
            # A region that has under half of the rival's own models may be only a fringe that chance has cut off.
            is_fringe = log_count < parts.log_count_in(NO_SET, rival) - math.log(2)
            least = parts.missed_share if is_fringe else policy.LEAST_RIVAL
            if log_share < math.log(least) or log_count <= parts.log_allowed(region):
                # A pilot from even weights that one family took over has checked nothing.
                return None if tuned.statistics.variance > 1 and not path.at(0).any() else False
            if log_share < math.log(policy.SMALL_RIVAL):
                break
    if not method.status.tuned:
        return None
    if parts.is_reached(region) and parts.log_count_in(NO_SET, rival) > parts.log_allowed(NO_SET):
        # Their models are alike, and it finds far more of them. So it is the better estimator everywhere.
        region, log_count = NO_SET, parts.log_count_in(NO_SET, rival)
    if admitted := parts.admits(region, log_count):
        parts.rivals.append((region, rival))
    return admitted


def _fitted(sample: Models, kinds: Kinds) -> Floats:
    """Each variable's chance to be true, from all those of its kind, with half an observation added to each value."""
    _, kind, sizes = np.unique(kinds, return_inverse=True, return_counts=True)
    return ((np.bincount(kind, sample.sum(axis=0)) + 0.5) / (sizes * len(sample) + 1))[kind]
