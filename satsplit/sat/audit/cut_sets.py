"""Finds the minimal cut sets of a weighted formula, and counts the models that contain one.

A minimal cut set is a minimal set of rare literals with which the formula has a model, such as the faults that together
bring down a system. `solver/cut_sets.py` lists them. The estimator of Karp and Luby (1983) then picks a set in
proportion to its probability, makes all its literals true, draws the other variables, and tests the formula.

The estimator's *acceptance rate* is the share of its draws that are models. (More exactly, each draw has an importance
weight, which is 0 unless the draw is a model. The rate is the mean weight divided by the largest possible weight.) The
sets are *usable* if that rate is at least `policy.LEAST_ACCEPTANCE`. They are usable in a fault tree or a network,
where a cut set alone satisfies the formula. They are not usable if the rest of the formula is also hard to satisfy, and
other estimators must then count the models.
"""

import logging
import math
from dataclasses import replace

import numpy as np

from satsplit.runs import seeds
from satsplit.sat.audit import policy
from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.audit.partition import Partition
from satsplit.sat.cubes import Cubes
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.karp_luby.method import KarpLuby
from satsplit.sat.methods.karp_luby.model import CutSetModel
from satsplit.sat.methods.protocol import CountedCutSets, Job
from satsplit.sat.plan.restricted import Difference
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.solver.chains import ModelChains
from satsplit.sat.solver.cut_sets import CutSetSearch, rare_literals
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices

logger = logging.getLogger(__name__)


class CutSetCount:
    """The cut sets of one formula that have been found so far, and the estimator of the models that contain one."""

    def __init__(self, job: Job, chains: ModelChains, counters: AuditCounters) -> None:
        """Find up to `policy.FIRST_SETS` cut sets, and test whether they are usable."""
        # Clear `Job.log_rest`, the log factor that turns this formula's count into that of the user's whole formula.
        # With it, this estimator's pilots could be reported as an estimate of the whole count, although the cut sets
        # may cover only some of the models.
        self._job = replace(job, log_rest=None)
        self._chains = chains
        self._counters = counters
        self._context = Context(seeds.stream(job.run.seed, f"{job.name} cut sets"), job.run.check)
        self._trial_budget = chains.trial_budget
        # The search that lists the cut sets. It stays None if no non-empty set is found, as when the formula has a
        # model without any rare literal.
        self._search: CutSetSearch | None = None
        # Whether all the sets together passed the latest test of their acceptance rate.
        self.are_usable = False
        # `leaf` is Karp and Luby's estimator, and `counted` has the sets that it counts. Both are None until it is
        # tuned.
        self.leaf: Estimated | None = None
        self.counted: CountedCutSets | None = None
        self._find_first_sets()

    @property
    def found(self) -> int:
        """The number of cut sets that have been found, whether or not the estimator counts them."""
        return len(self._search.sets) if self._search else 0

    @property
    def cover_all(self) -> bool:
        """Whether every model contains one of the sets that the estimator counts."""
        return bool(self._search and self._search.exhausted and self.counted and len(self.counted.sets) == self.found)

    @property
    def log_upper_bound(self) -> float:
        """The logarithm of the union bound on the formula's count, or infinity until every cut set has been found."""
        if not (self._search and self._search.exhausted):
            return math.inf
        return CutSetModel(self._chains, self._search.sets).log_upper_bound

    def count_if_usable(self) -> None:
        """List more of the sets and tune their estimator, if they are usable and have no estimator yet.

        Unlike `extend`, this needs no estimator to audit, so the planner can call it before running any other method.
        """
        if (search := self._search) and self.are_usable and not self.leaf:
            search.advance(policy.SHORT_SET_BUDGET, policy.MOST_SETS)
            search.advance(policy.LONG_SET_BUDGET - search.spent, _least_sets(search))
            self._tune_estimator(-math.inf, self._trial_budget)

    def extend(self, partition: Partition, budget: float) -> None:
        """List further sets while they add models that the audited estimator misses, and tune an estimator for them.

        `partition` has the audited estimator, and the counts of the missed models found so far. If the sets are usable,
        `budget` is ignored, and listing may go on until it has taken `policy.LONG_SET_BUDGET` in all. If they are not
        usable, half of `budget`, in work units, goes to listing more sets, and half to testing which sets are usable on
        their own.
        """
        self.count_if_usable()
        if (search := self._search) is None:
            return
        found_before = self.found
        limit = policy.LONG_SET_BUDGET if self.are_usable else search.spent + budget / 2
        while not search.exhausted and search.spent < limit and self.found < policy.MOST_SETS:
            if self._has_enough_sets(search, partition):
                break
            search.advance(limit - search.spent, min(2 * self.found, policy.MOST_SETS))
        if self.found > found_before or not self.leaf:
            log_least = partition.log_total + math.log(policy.DISCARDED_SHARE)
            self._tune_estimator(log_least, self._trial_budget if self.are_usable else budget / 2)

    def _find_first_sets(self) -> None:
        """Find a first few cut sets, trying each probability threshold for rare literals until the sets are usable.

        If no threshold gives usable sets, keep the first search that found any sets. Some of those sets may be usable
        on their own.
        """
        formula, last_size = self._job.formula, 0
        for threshold in policy.RARE_THRESHOLDS:
            rare = rare_literals(formula, threshold)
            if len(rare) == last_size:
                continue
            last_size = len(rare)
            search = CutSetSearch(formula, rare, self._context.key(), self._job.run.check)
            search.advance(policy.QUICK_TRIAL_SHARE * self._trial_budget, policy.FIRST_SETS)
            if not len(search.sets.literals):
                continue
            self.are_usable = self._accepts_enough(search.sets)
            verdict = "usable" if self.are_usable else "not usable"
            logger.debug("%s: the first %d cut sets are %s", self._job.label, len(search.sets), verdict)
            if self.are_usable:
                self._search = search
                return
            self._search = self._search or search

    def _accepts_enough(self, sets: Cubes) -> bool:
        """Return whether the acceptance rate of these sets together is at least `policy.LEAST_ACCEPTANCE`."""
        model = CutSetModel(self._chains, sets)

        def rate(draws: int, budget: float) -> float:
            return float(self._acceptances(model, model.picks(draws, self._context.rng), budget).mean())

        # Test with only `FEW_DRAWS` draws first, and reject the sets if that rate is below
        # `policy.HOPELESS_ACCEPTANCE`. This saves the full test, whose draws are expensive on a hard formula.
        if rate(method_policy.FEW_DRAWS, policy.QUICK_TRIAL_SHARE * self._trial_budget) < policy.HOPELESS_ACCEPTANCE:
            return False
        return rate(policy.TEST_DRAWS, self._trial_budget) >= policy.LEAST_ACCEPTANCE

    def _acceptances(self, model: CutSetModel, picks: Indices, budget: float) -> Floats:
        """Make one draw for each set index in `picks`, with that set forced, and return the draws' importance weights.

        Each weight is divided by the largest possible weight, and is 0 for a draw that is not a model.
        """
        return np.exp(model.draw_with_weights(picks, self._context, budget)[1])

    def _has_enough_sets(self, search: CutSetSearch, partition: Partition) -> bool:
        """Return whether listing can stop, because the later half of the sets found adds little to the earlier half.

        The *added* models are those that contain a later set but no earlier one. Listing can stop if their count is
        negligible beside the total count, or is below what the estimators in `partition` may already count of them
        (`Partition.log_accounted_for`). The result is always False until the sets have an estimator, and number at
        least `_least_sets`.
        """
        if self.counted is None or self.found < _least_sets(search):
            return False
        earlier, later = (search.sets.take(half) for half in np.array_split(np.arange(self.found), 2))
        model = CutSetModel(self._chains, later)
        rows, weights = model.drawn(model.picks(policy.TEST_DRAWS, self._context.rng), self._context)
        # Add up the weights of the draws that contain no earlier set. Then add the mean weight of a draw, as if there
        # were one more such draw, because a small sample can miss a small share altogether. Adding 1e-9 keeps the
        # logarithm finite if every weight is 0.
        new_weight = weights[~earlier.holds(rows)].sum() + weights.mean() + 1e-9
        log_added = model.log_upper_bound + math.log(new_weight / len(rows))
        log_negligible = max(self.counted.log_count + math.log(method_policy.NEGLIGIBLE), partition.log_negligible)
        return log_added < max(log_negligible, partition.log_accounted_for(Difference([later], [earlier])))

    def _tune_estimator(self, log_least: float, budget: float) -> None:
        """Tune Karp and Luby's estimator on the cut sets found so far.

        If the sets are not usable together, test each set on its own, within `budget` work units in all, and use only
        those that pass. A set whose models must have a count below exp(`log_least`) is dropped untested. If that leaves
        no usable sets, or if tuning fails, any earlier estimator is kept.
        """
        assert self._search is not None
        sets = self._search.sets
        self.are_usable = self.are_usable and self._accepts_enough(sets)
        if not self.are_usable:
            sets = self._usable_alone(sets, log_least, budget)
            if not len(sets) or not self._accepts_enough(sets):
                logger.debug("%s: none of the %d cut sets is usable", self._job.label, self.found)
                return
        job = replace(self._job, name=f"{self._job.name} {len(sets)} of {self.found} sets")
        method = KarpLuby(job, CutSetModel(self._chains, sets))
        if tuned := method.finish(policy.PILOT_BUDGET):
            self._counters.cut_sets += len(sets) - (len(self.counted.sets) if self.counted else 0)
            self.leaf = Estimated(tuned, method)
            self.counted = CountedCutSets(sets, tuned.log_estimate)

    def _usable_alone(self, sets: Cubes, log_least: float, budget: float) -> Cubes:
        """Return the sets whose own acceptance rate is at least `policy.LEAST_ACCEPTANCE`.

        Each set gets `policy.DRAWS_PER_SET` draws, and all the draws share `budget` work units. A set is dropped
        untested if it is so unlikely that its models must have a count below exp(`log_least`).
        """
        formula = self._job.formula
        heavy = np.flatnonzero(formula.log_total_weight + formula.log_probabilities_of(sets) >= log_least)
        acceptances = self._acceptances(CutSetModel(self._chains, sets), heavy.repeat(policy.DRAWS_PER_SET), budget)
        rates = acceptances.reshape(-1, policy.DRAWS_PER_SET).mean(axis=1)
        return sets.take(heavy[rates >= policy.LEAST_ACCEPTANCE])


def _least_sets(search: CutSetSearch) -> int:
    """Return how many sets to list before judging that more add little: `SETS_PER_LITERAL` for each rare literal.

    The number is capped at `policy.MOST_SETS`.
    """
    return min(policy.SETS_PER_LITERAL * len(search.rare), policy.MOST_SETS)
