"""The sum that an audit builds: a term for each group of missed models, and the audited estimator for the rest.

A group of models that is counted separately is called a *part*, and there are three kinds. A *cube part* has the models
that contain one of some given cubes. It becomes a formula of its own, which is planned like any other. The models that
contain a cut set form one part, which Karp and Luby's estimator counts. An *extra part* is a region of the models that
an *extra estimator* reaches better than the audited estimator does. An extra estimator uses tempering, which changes
the variables' weights gradually to the formula's own (`tempering.py`).

The parts may overlap, so a model belongs to the first that has it, in this order: the cube parts, the cut sets, the
extra parts from the latest to the earliest, and the audited estimator. Except for the cube parts, each estimator runs
on the whole formula and then discards the models that are not its own (`plan/restricted.py`), so nothing has to be
tuned again. An estimator's *survivors* are the models in which its pilots ended.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.audit import policy
from satsplit.sat.cubes import Cubes
from satsplit.sat.linear import Constraint
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.restricted import Difference, Region, Restricted
from satsplit.sat.plan.tree import Estimated, Plan
from satsplit.structs import struct


@struct
class Estimator:
    """An estimator, with a sample of the models in which its pilots ended."""

    leaf: Estimated
    # There is a row for each survivor, in which column v - 1 is the value of variable v.
    survivors: NDArray[np.bool_]

    def restricted(self, inside: list[Region], outside: list[Region]) -> Estimated:
        """Return an estimator of the models that lie in every region of `inside`, and in none of `outside`."""
        if not inside and not outside:
            return self.leaf
        return Restricted.of(self.leaf, Difference(tuple(inside), tuple(outside)), self.survivors)


@struct
class CubePart:
    """The plan that counts the models which contain one of these cubes, and belong to no earlier cube part.

    In a formula with linear constraints, an inequality may take the place of the cubes.
    """

    cubes: Cubes | Constraint
    plan: Plan


@struct
class RegionPart:
    """A region of the models, and the estimator that is to count it."""

    region: Region
    estimator: Estimator


@dataclass(frozen=True)
class Missed:
    """Models that the audited estimator missed, and that a part now counts."""

    # The literals that all these models share, if they form a single cube. Otherwise this is empty.
    literals: tuple[int, ...]
    # The logarithm of the rough count that was missed. This is the part's count, less the amount that the audited
    # estimator or an extra estimator may already have included (`Partition.log_accounted_for`).
    log_count: float


class Partition:
    """The division of a formula's models between the audited estimator and the parts that the searches have added."""

    def __init__(self, job: Job, audited: Estimator) -> None:
        self._job = job
        self.audited = audited
        self.cube_parts: list[CubePart] = []
        self.cut_sets: RegionPart | None = None
        self.extra_parts: list[RegionPart] = []
        # Whether every model contains one of the cut sets, so that the audited estimator is not needed.
        self.cut_sets_cover_all = False
        self.missed: list[Missed] = []
        # None, unless a search found missed models that could not be counted. In that case it has the literals that
        # those models are known to share, and may be an empty tuple.
        self.uncounted: tuple[int, ...] | None = None
        # The logarithm of the summed counts of the parts that were too small to keep.
        self._log_discarded = -math.inf

    # ---- What the pilots say of the count

    @property
    def log_missed(self) -> float:
        """The logarithm of the count that the audited estimator is known to have missed."""
        return float(np.logaddexp.reduce([-math.inf, *(missed.log_count for missed in self.missed)]))

    @property
    def log_count(self) -> float:
        """The logarithm of the formula's count, which is the audited estimate plus what it missed."""
        return float(np.logaddexp(self.audited.leaf.log_count, self.log_missed))

    @property
    def log_total(self) -> float:
        """The logarithm of the *total count*: the formula's count, plus the other terms if it is a term of a sum."""
        return float(np.logaddexp(self.log_count, self._job.log_others))

    @property
    def log_negligible(self) -> float:
        """The logarithm of the count below which missed models are negligible beside the total."""
        return self.log_total + math.log(method_policy.NEGLIGIBLE)

    @property
    def is_mostly_cut_sets(self) -> bool:
        """Whether the models that contain a cut set have more than half of the formula's count."""
        return self.cut_sets is not None and self.cut_sets.estimator.leaf.log_count > self.log_count - math.log(2)

    @property
    def tolerated_share(self) -> float:
        """The ratio of the missed count to the audited estimate at which that estimate is judged too low."""
        return policy.MISSED_SHARE_FOR_MARGINALS if self._job.marginals else policy.MISSED_SHARE

    @property
    def is_too_low(self) -> bool:
        """Whether the missed count reaches `tolerated_share` times the audited estimate, or `uncounted` is set."""
        log_tolerated = self.audited.leaf.log_count + math.log(self.tolerated_share)
        return self.uncounted is not None or self.log_missed >= log_tolerated

    # ---- What the survivors say of a region

    def share_left_in(self, region: Region, models: NDArray[np.bool_]) -> float:
        """Return the share of `models` that lie in the region, but in no cube part and not in the cut sets' part."""
        taken: list[Region] = [part.cubes for part in self.cube_parts]
        if self.cut_sets:
            taken.append(self.cut_sets.region)
        return float(Difference([region], taken).holds(models).mean())

    def log_count_left_in(self, region: Region, estimator: Estimator) -> float:
        """Return the logarithm of a region's count, without the models of the cube parts and the cut sets.

        The count is estimated as the estimator's own count times the share of its survivors that lie there.
        """
        share = self.share_left_in(region, estimator.survivors)
        return estimator.leaf.log_count + math.log(share) if share else -math.inf

    def log_accounted_for(self, region: Region) -> float:
        """Return the logarithm of an upper estimate of how much of a region the existing estimators already count.

        For the audited estimator and each extra one, multiply its estimate by the share of its survivors that lie in
        the region, but in no cube part or cut set. The upper estimate is the highest of those products, times
        `policy.SURVIVOR_SHARE_MARGIN` to allow for noise. If the region's count proves higher, then all those
        estimators have missed the excess.
        """
        estimators = [self.audited, *(part.estimator for part in self.extra_parts)]
        log_highest = max(self.log_count_left_in(region, estimator) for estimator in estimators)
        return log_highest + math.log(policy.SURVIVOR_SHARE_MARGIN)

    def is_reached(self, region: Region) -> bool:
        """Return whether enough of the audited estimator's survivors lie in a region for it to count that region well.

        The share of the survivors that lie in the region, times the effective sample size of all the survivors, must
        reach `policy.ENOUGH_LINEAGES`. Survivors that belong to a cube part or to the cut sets' part do not count
        towards the share.
        """
        effective_size = self.audited.leaf.tuned.statistics.effective_size
        return self.share_left_in(region, self.audited.survivors) * effective_size >= policy.ENOUGH_LINEAGES

    def has_extra_survivor_in(self, region: Region) -> bool:
        """Return whether any survivor of an extra estimator lies in a region."""
        return any(region.holds(part.estimator.survivors).any() for part in self.extra_parts)

    # ---- Building the sum

    def admit(self, region: Region, log_count: float) -> bool:
        """Return whether a region of count exp(`log_count`) is worth a term of the sum, and if so record any miss.

        If the result is True, the caller must add the region to the partition. A region is refused if its count,
        together with those of the regions refused before, is less than `policy.DISCARDED_SHARE` times the total count.
        The audited estimator then remains responsible for it.
        """
        log_discarded = float(np.logaddexp(self._log_discarded, log_count))
        if log_discarded < self.log_total + math.log(policy.DISCARDED_SHARE):
            self._log_discarded = log_discarded
            return False
        # Record as missed only the excess of the region's count over what the estimators may already include.
        if log_count > (log_seen := self.log_accounted_for(region)):
            log_excess = log_count + math.log(-math.expm1(log_seen - log_count))
            self.missed.append(Missed(literals_of(region), log_excess))
        return True

    def estimators(self) -> list[Estimated]:
        """Return the terms of the sum other than the cube parts, each restricted to the models that belong to it.

        The audited estimator is left out if the cut sets cover every model. Otherwise it comes first, for the following
        reason. A sum's confidence interval has a minimum width, to allow for models that no draw reached, and that
        width is computed from the number of draws of the sum's first term.
        """
        taken: list[Region] = [part.cubes for part in self.cube_parts]
        terms = []
        if self.cut_sets:
            # Karp and Luby's estimator counts only models that contain a cut set, so it needs no `inside` region.
            terms.append(self.cut_sets.estimator.restricted([], taken))
            taken.append(self.cut_sets.region)
        for part in reversed(self.extra_parts):
            terms.append(part.estimator.restricted([part.region], taken))
            taken.append(part.region)
        return terms if self.cut_sets_cover_all else [self.audited.restricted([], taken), *terms]


def literals_of(region: Region) -> tuple[int, ...]:
    """Return the literals of a region that is a single cube, and an empty tuple for any other region."""
    return next(iter(region)) if isinstance(region, Cubes) and len(region) == 1 else ()
