"""Finds the minimal cut sets of a formula that needs rare literals, and counts the models that hold one.

Karp and Luby's estimator forces a set and draws the other variables. That works where the sets are tight, which is
that a fair share of such draws are models. They are in a fault tree or a network, where a cut set alone is enough.
Where the rest of the formula is hard to satisfy too, the sets are loose, and the other estimators have to do the work.
"""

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


class CutSetCount:
    """The cut sets of one formula. It finds the first few when it is made."""

    def __init__(self, job: Job, chains: ModelChains, counters: AuditCounters) -> None:
        self._job, self._chains, self._counters = replace(job, log_rest=None), chains, counters
        self._context = Context(seeds.stream(job.run.seed, f"{job.name} cut sets"), job.run.check)
        self._trial = chains.trial_budget
        self._search: CutSetSearch | None = None  # it stays None if the formula needs no rare literal
        self.tight = False
        self.leaf: Estimated | None = None  # Karp and Luby's estimator
        self.counted: CountedCutSets | None = None  # the sets that this estimator counts
        self._begin()

    @property
    def found(self) -> int:
        return len(self._search.sets) if self._search else 0

    @property
    def cover_all(self) -> bool:
        """Whether every model holds one of the counted sets."""
        return bool(self._search and self._search.exhausted and self.counted and len(self.counted.sets) == self.found)

    @property
    def log_ceiling(self) -> float:
        """A proved bound on the count, once every model is known to hold one of the sets."""
        if not (self._search and self._search.exhausted):
            return math.inf
        return CutSetModel(self._chains, self._search.sets).log_ceiling

    def count_tight(self) -> None:
        """Before any other estimator: give each rare literal its rounds, and count the sets if they are tight."""
        if (search := self._search) and self.tight and not self.leaf:
            search.advance(policy.SHORT_SET_SEARCH, policy.MOST_SETS)
            search.advance(policy.LONG_SET_SEARCH - search.spent, _rounds(search))
            self._count(-math.inf, self._trial)

    def complete(self, parts: Partition, budget: float) -> None:
        """Search on as long as new sets hold weight that the examined estimator misses. Loose ones get the budget."""
        self.count_tight()
        if (search := self._search) is None:
            return
        before, limit = self.found, policy.LONG_SET_SEARCH if self.tight else search.spent + budget / 2
        while not search.exhausted and search.spent < limit and self.found < policy.MOST_SETS:
            if self._is_saturated(search, parts):
                break
            search.advance(limit - search.spent, min(2 * self.found, policy.MOST_SETS))
        if self.found > before or not self.leaf:
            self._count(parts.log_whole + math.log(policy.DISCARDED), self._trial if self.tight else budget / 2)

    def _begin(self) -> None:
        formula, tried = self._job.formula, 0
        for threshold in policy.RARE_THRESHOLDS:
            if self.tight or len(rare := rare_literals(formula, threshold)) == tried:
                continue
            tried, search = len(rare), CutSetSearch(formula, rare, self._context.key(), self._job.run.check)
            search.advance(self._trial / 8, policy.FIRST_SETS)
            if len(search.sets.literals):
                self.tight = self._are_tight(search.sets)
                self._search = search if self.tight or not self._search else self._search

    def _are_tight(self, sets: Cubes) -> bool:
        """Whether a fair share of the draws given these sets are models. A few draws dismiss very loose sets."""
        model = CutSetModel(self._chains, sets)
        trials = (method_policy.FEW_DRAWS, policy.TIGHT**4, 1 / 8), (policy.TIGHTNESS_DRAWS, policy.TIGHT, 1)
        return all(
            self._passes(model, model.picks(draws, self._context.rng), share * self._trial).mean() >= least
            for draws, least, share in trials
        )

    def _passes(self, model: CutSetModel, picks: Indices, budget: float) -> Floats:
        return np.exp(model.log_passes(picks, self._context, budget)[1])

    def _is_saturated(self, search: CutSetSearch, parts: Partition) -> bool:
        """Whether each literal has had its rounds, and the later half of the sets adds nothing that matters."""
        if self.counted is None or self.found < _rounds(search):
            return False
        earlier, later = (search.sets.take(half) for half in np.array_split(np.arange(self.found), 2))
        model = CutSetModel(self._chains, later)
        rows, shares = model.drawn(model.picks(policy.TIGHTNESS_DRAWS, self._context.rng), self._context)
        # One more draw is taken to be new, since so few can miss a small share.
        log_added = model.log_ceiling + math.log(
            (shares[~earlier.holds(rows)].sum() + shares.mean() + 1e-9) / len(rows)
        )
        log_negligible = max(self.counted.log_count + math.log(method_policy.NEGLIGIBLE), parts.log_negligible)
        return log_added < max(log_negligible, parts.log_allowed(Difference([later], [earlier])))

    def _count(self, log_least: float, budget: float) -> None:
        """Sets that are not tight together are tested one by one, if they can weigh exp(`log_least`)."""
        assert self._search is not None
        sets, formula = self._search.sets, self._job.formula
        self.tight = self.tight and self._are_tight(sets)
        if not self.tight:
            heavy = np.flatnonzero(formula.log_total_weight + formula.log_probabilities_of(sets) >= log_least)
            passes = self._passes(CutSetModel(self._chains, sets), heavy.repeat(policy.DRAWS_PER_SET), budget)
            sets = sets.take(heavy[passes.reshape(-1, policy.DRAWS_PER_SET).mean(axis=1) >= policy.TIGHT])
            if not len(sets) or not self._are_tight(sets):
                return
        job = replace(self._job, name=f"{self._job.name} {len(sets)} of {self.found} sets")
        if tuned := (method := KarpLuby(job, CutSetModel(self._chains, sets))).finish(policy.RIVAL_PILOTS):
            self._counters.cut_sets += len(sets) - (len(self.counted.sets) if self.counted else 0)
            self.leaf, self.counted = Estimated(tuned, method), CountedCutSets(sets, tuned.log_answer)


def _rounds(search: CutSetSearch) -> int:
    return min(policy.ROUNDS_PER_LITERAL * len(search.rare), policy.MOST_SETS)
