"""The sum that an examination builds: the parts that it has counted apart, and the estimator that keeps the rest.

A slice is a formula of its own. The other parts are estimators of the whole formula, each restricted to a region.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.audit import policy
from satsplit.sat.cubes import Cubes
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.restricted import Difference, Region, Restricted
from satsplit.sat.plan.tree import Estimated, Plan


class Slice(NamedTuple):
    """The models that hold one of the cubes, and lie in no earlier slice."""

    cubes: Cubes
    plan: Plan


class Estimator(NamedTuple):
    leaf: Estimated
    survivors: NDArray[np.bool_]  # of its pilots, with a column for each variable

    def within(self, inside: list[Region], outside: list[Region]) -> Estimated:
        if not inside and not outside:
            return self.leaf
        return Restricted.of(self.leaf, Difference(tuple(inside), tuple(outside)), self.survivors)


class Missed(NamedTuple):
    literals: tuple[int, ...]  # that all of these models hold, if they are one cube
    log_count: float  # roughly, beyond what the examined estimator's survivors account for


class Partition:
    """A model counts for the first that has it: the slices, the cut sets, the rivals from the last, the `examined`."""

    def __init__(self, job: Job, examined: Estimator) -> None:
        self._job, self.examined = job, examined
        self.slices: list[Slice] = []
        self.cut_sets: tuple[Cubes, Estimator] | None = None
        self.rivals: list[tuple[Region, Estimator]] = []
        self.complete = False  # every model holds one of the cut sets
        self.missed: list[Missed] = []
        self.uncounted: tuple[int, ...] | None = None  # the literals, if any, of a find that no method could count
        self._log_discarded = -math.inf

    @property
    def log_missed(self) -> float:
        return float(np.logaddexp.reduce([-math.inf, *(missed.log_count for missed in self.missed)]))

    @property
    def log_count(self) -> float:
        """The logarithm of the formula's count, by all the pilots so far."""
        return float(np.logaddexp(self.examined.leaf.log_count, self.log_missed))

    @property
    def log_whole(self) -> float:
        """The same with what the other parts add, if the formula is itself a case or a slice."""
        return float(np.logaddexp(self.log_count, self._job.log_others))

    @property
    def log_negligible(self) -> float:
        return self.log_whole + math.log(method_policy.NEGLIGIBLE)

    @property
    def is_negligible(self) -> bool:
        """Whether the formula is a slice or a case that adds next to nothing to the others."""
        return self.log_count < self.log_negligible

    @property
    def is_mostly_cut_sets(self) -> bool:
        return self.cut_sets is not None and self.cut_sets[1].leaf.log_count > self.log_count - math.log(2)

    @property
    def missed_share(self) -> float:
        """The least share of the count whose loss would make the answer wrong."""
        return policy.MARGINALS_MISSED if self._job.marginals else policy.MISSED_SHARE

    @property
    def refute(self) -> bool:
        """Whether the examined estimator alone would give a wrong answer, or may."""
        log_wrong = self.examined.leaf.log_count + math.log(self.missed_share)
        return self.uncounted is not None or self.log_missed >= log_wrong

    def share_in(self, region: Region, rows: NDArray[np.bool_]) -> float:
        """The share of these models that lie in the region, but in no slice and no counted cut set."""
        counted = [*(part.cubes for part in self.slices), *(self.cut_sets[:1] if self.cut_sets else ())]
        return float(Difference([region], counted).holds(rows).mean())

    def log_count_in(self, region: Region, estimator: Estimator) -> float:
        """The logarithm of the count of the models that `share_in` means, by this estimator's pilots."""
        share = self.share_in(region, estimator.survivors)
        return estimator.leaf.log_count + math.log(share) if share else -math.inf

    def log_allowed(self, region: Region) -> float:
        """The most that a region can hold without having been missed by the estimators so far."""
        estimators = [self.examined, *(rival for _, rival in self.rivals)]
        return max(self.log_count_in(region, estimator) for estimator in estimators) + math.log(policy.SEEN_MARGIN)

    def is_reached(self, region: Region) -> bool:
        """Whether so many families of the examined estimator end there that it needs no help."""
        leaf, survivors = self.examined
        return self.share_in(region, survivors) * leaf.tuned.statistics.lineages >= policy.UNLIKELY

    def rival_holds(self, cubes: Cubes) -> bool:
        """Whether a rival has survivors there."""
        return any(cubes.holds(rival.survivors).any() for _, rival in self.rivals)

    def admits(self, region: Region, log_count: float) -> bool:
        """Whether a part is worth a term of the sum. If it is, this records how far it had been missed."""
        log_together = float(np.logaddexp(self._log_discarded, log_count))
        if log_together < self.log_whole + math.log(policy.DISCARDED):
            self._log_discarded = log_together
            return False
        if log_count > (log_seen := self.log_allowed(region)):
            self.missed.append(Missed(literals_of(region), log_count + math.log(-math.expm1(log_seen - log_count))))
        return True

    def estimators(self) -> list[Estimated]:
        """The terms that the sum needs beside its slices.

        The examined estimator comes first. Its draws then set the least width of the interval, which allows for a
        region that none of its survivors reached.
        """
        taken: list[Region] = [part.cubes for part in self.slices]
        terms = []
        if self.cut_sets:
            terms.append(self.cut_sets[1].within([], taken))
            taken.append(self.cut_sets[0])
        for region, rival in reversed(self.rivals):
            terms.append(rival.within([region], taken))
            taken.append(region)
        return terms if self.complete else [self.examined.within([], taken), *terms]


def literals_of(region: Region) -> tuple[int, ...]:
    """The literals of a region that is a single cube. Any other region has none."""
    return next(iter(region)) if isinstance(region, Cubes) and len(region) == 1 else ()
