"""Runs the audit's searches for models that one estimator missed, and has the models that they find counted.

The searches start from the estimator's *survivors*, the models in which its pilots ended. No single search finds every
kind of missed model, so several run in turn, though each is skipped where it cannot help:

1. `cut_sets.py` lists the minimal sets of rare literals that satisfy a formula such as a fault tree.
2. `tempering.py` reaches models whose cut sets are too many to list. It starts with both values of every variable
   equally likely, and changes the weights gradually to the formula's own. On the *straight path* all the log odds grow
   in proportion. On the *capped path* they are clipped at a cap that rises.
3. `candidates.py` finds cubes that switch very many clauses on or off, and so may lead to another mode.
4. `common_causes.py` finds *common causes*, which are rare events that make a hard formula far easier to satisfy.
5. `modes.py` runs Markov chains from very different models, to find modes that no literal gives away.
6. `witnesses.py` widens a SAT solver's models to cubes, which may prove that a missed cube has a large count.

These searches read clauses. If the estimator sees linear constraints whole, they run on the encoding, after `linear.py`
has searched the constraints themselves.

Each group of missed models, unless its count is tiny, becomes a *part*: a further term of the sum that makes up the
formula's count (`partition.py`). If a cube describes the group, the planner counts the models in that cube as a formula
of their own.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from itertools import chain, count, islice

import numpy as np

from satsplit.results.notation import readable_exp
from satsplit.runs import seeds
from satsplit.sat.audit import policy
from satsplit.sat.audit.candidates import CandidateCubes
from satsplit.sat.audit.common_causes import CommonCause, CommonCauseSearch
from satsplit.sat.audit.free_energy import ChainRunner, constant_literals
from satsplit.sat.audit.invariants import Literals, SampleInvariants
from satsplit.sat.audit.modes import ModeSearch
from satsplit.sat.audit.partition import CubePart, Estimator, Partition, RegionPart, literals_of
from satsplit.sat.audit.state import AuditState
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.linear import Constraint
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan import cases
from satsplit.sat.plan.tree import Estimated, Plan
from satsplit.sat.solver.chains import EMPTY_CUBE, Models
from satsplit.sat.solver.cut_sets import rare_literals

logger = logging.getLogger(__name__)

# The type of the callback that plans the count of some missed models. Its arguments are a formula for those models, the
# logarithm of the total count known so far, and a budget in work units. It returns the plan, or None if no method has
# an exact count or a tuned estimator within the budget.
PlanPart = Callable[[Formula, float, float], Plan | None]


class Searches:
    """The audit of one estimator. Its `partition` has what the searches have found so far."""

    def __init__(self, state: AuditState, job: Job, leaf: Estimated, plan_part: PlanPart) -> None:
        self._state = state
        self._counters = state.counters
        self._job = job
        self._formula = job.formula
        self._leaf = leaf
        self._plan_part = plan_part
        self._rng = seeds.stream(job.run.seed, f"{job.name} chains")
        self._budget = _search_budget(job, leaf)
        self._survivors = state.survivors(leaf)
        self._invariants = SampleInvariants(job.formula, self._survivors)
        # A SAT solver for the models that are still left to the audited estimator. Once a cube or a cut set is counted
        # separately, its negation is added to this solver as a clause, so that no search finds the same models again.
        self._remaining = state.witnesses.oracle.copy(job.run.check)
        self.partition = Partition(job, Estimator(leaf, self._survivors > 0))

    def steps(self) -> Iterator[None]:
        """Run the searches, and yield whenever the partition may have changed, so that the caller can stop early."""
        method = self._leaf.method
        if method.formula.linear:
            yield from self._search_linear_constraints()
        self._count_cut_sets()
        if self.partition.cut_sets_cover_all:
            return
        yield
        has_cut_sets = self._state.usable_cut_sets() is not None
        tempered = False
        if has_cut_sets:
            # Run tempering along both the straight and the capped path, since each reaches kinds of cut set that the
            # other loses. `tempered` says whether the straight path has been covered. An audited estimator that has no
            # score is itself tempering along the straight path, so that path is then not run again.
            tempered = not self._leaf.method.has_score or self._temper(capped=False)
            yield
            self._temper(capped=True)
        yield
        # Search for cubes that switch very many clauses on or off, unless tempering along the straight path has worked.
        # Such cubes mislead an estimator that follows a score, but tempering follows none, and would have reached their
        # models.
        if not tempered:
            yield from self._count_candidate_cubes()
        # Chains that flip one variable cannot move under equalities, and would take each lone model for a mode.
        if not (method.formula.linear and method.job.structure.system.is_mostly_equalities):
            yield from self._search_by_chains(has_cut_sets=has_cut_sets, tempered=tempered)
        self._count_witness_cube()

    def _search_by_chains(self, *, has_cut_sets: bool, tempered: bool) -> Iterator[None]:
        """Run the searches for common causes and for modes, which both judge models by Markov chains.

        `has_cut_sets` says whether the formula has cut sets that suit Karp and Luby's estimator. `tempered` says
        whether tempering along the straight path has also worked on it.
        """
        if not len(references := self._reference_models()):
            logger.debug("%s: the solver completed no survivor to a model, so no chains are run", self._job.label)
            return
        runner = ChainRunner(self._state.chains.copy(self._job.run.check), self._remaining, self._rng, self._counters)
        causes = CommonCauseSearch(runner, self._invariants, references)
        yield from self._count_common_causes(causes, tempered=tempered)
        modes = ModeSearch(runner, self._invariants, references)
        yield from self._count_modes(modes, policy.MODE_CHAINS, self._budget, annealed=False)
        # Search again with annealed chains if three things hold: the formula has cut sets, their models are at most
        # half of its count, and an ordinary chain got stuck in a metastable state, far from the known modes but with
        # too little weight to matter. An annealed chain raises the log odds slowly from 0 to their true values. The
        # three conditions are typical of a lattice gas (a model of particles that exclude their neighbours), whose
        # ordered modes only annealing reaches.
        if has_cut_sets and modes.saw_metastable_state and not self.partition.is_mostly_cut_sets:
            yield from self._count_modes(modes, policy.ANNEALED_CHAINS, policy.ANNEALING_BUDGET, annealed=True)
        # If some cube looked like a common cause, there may be others that the search did not get to. So run tempering
        # along the capped path, which is good at reaching very rare literals, unless it has already been run for the
        # cut sets.
        if causes.saw_large_bayes_factor and not has_cut_sets:
            self._temper(capped=True)
            yield

    # ---- The searches

    def _search_linear_constraints(self) -> Iterator[None]:
        """Count apart the unreached values of dominant or rare variables, and the other modes of belief propagation."""
        from satsplit.sat.audit import linear

        logger.info("%s: searching its linear constraints for other modes", self._job.label)
        structure, partition = self._leaf.method.job.structure, self.partition
        for cubes in linear.suspect_cubes(structure, partition):
            self._count_part(cubes)
            yield
        for half_space in linear.other_modes(structure, partition, self._rng):
            self._counters.modes += 1
            self._count_part(half_space)
            yield

    def _count_cut_sets(self) -> None:
        """List more of the formula's cut sets, if it has any, and add a term to the sum for their models.

        No term is added if the sets get no estimator, or if `Partition.admit` finds their count too small for a term.
        Sets that cover every model get a term however small their count is.
        """
        self._state.usable_cut_sets()
        # Stop here only if no cut set was found. The sets are usable if at least the share `LEAST_ACCEPTANCE` of the
        # draws of Karp and Luby's estimator are models. Even if the sets fail that test together, some may pass it on
        # their own.
        if (cut_sets := self._state.cut_sets) is None or not cut_sets.found:
            return
        partition, label = self.partition, self._job.label
        logger.info("%s: searching for further cut sets", label)
        cut_sets.extend(partition, self._budget)
        if (leaf := cut_sets.leaf) is None or cut_sets.counted is None:
            return
        sets = cut_sets.counted.sets
        partition.cut_sets_cover_all = cut_sets.cover_all
        if partition.admit(sets, leaf.log_count) or cut_sets.cover_all:
            partition.cut_sets = RegionPart(sets, Estimator(leaf, self._state.survivors(leaf) > 0))
            self._remaining.exclude(sets)
            logger.info("%s: %d cut sets make a part of about %s", label, len(sets), readable_exp(leaf.log_count))

    def _temper(self, *, capped: bool) -> bool:
        """Run tempering along the capped or the straight path, and add it to the sum if it reaches missed models.

        Return whether the path has been checked, even if it reached nothing new. The result is False in three cases:

        - The path is the capped one and the formula has no rare literal, so the path is skipped.
        - Tempering could not start.
        - Tempering found nothing new, but its pilots had collapsed to about one lineage, so they prove nothing.
        """
        if capped and not len(rare_literals(self._formula, policy.RARE_PROBABILITY)):
            return False
        from satsplit.sat.audit.tempering import Attempt, temper_from_even_weights

        logger.info("%s: tempering along the %s path", self._job.label, "capped" if capped else "straight")
        attempt = temper_from_even_weights(self._state, self.partition, capped=capped)
        self._counters.modes += attempt is Attempt.ADDED
        return attempt is not Attempt.FAILED

    def _count_candidate_cubes(self) -> Iterator[None]:
        """Find cubes that switch very many clauses, and so may hold another mode, and count them separately.

        The candidates are the negations of sample invariants (properties that all the survivors share). The first pass
        tests only the `policy.MOST_INVARIANTS` most promising invariants, which may all lead to the same mode. So a
        pass that finds a mode is followed by another, which tests more invariants.

        `candidates.py` grades each candidate as strong or borderline, by how many clauses it switches. A strong
        candidate is counted at any cost, and a borderline one gets `policy.BORDERLINE_BUDGET`. The borderline ones are
        skipped once `policy.BORDERLINE_TRIES` of them have revealed no mode, or if the formula's count is negligible.
        """
        partition, label = self.partition, self._job.label
        logger.info("%s: searching for literals that switch very many clauses", label)
        borderline_tries = 0 if self._job.is_negligible(partition.log_count) else policy.BORDERLINE_TRIES
        for most in count(policy.MOST_INVARIANTS, 2 * policy.MOST_INVARIANTS):
            log_before_round = partition.log_total
            found = CandidateCubes(self._formula, self._invariants, self._remaining, partition.log_negligible, most)
            self._counters.invariants += found.tested
            # List all the cubes before counting any. Counting a cube excludes it from the solver, which would change
            # the unit propagation by which the later cubes are derived.
            cubes = list(found.cubes())
            logger.debug("%s: %d sample invariants gave %d candidate cubes", label, found.tested, len(cubes))
            for cube, is_strong in cubes:
                if is_strong:
                    self._count_cube_if_missed(cube)
                elif borderline_tries:
                    log_before = partition.log_total
                    if self._count_cube_if_missed(cube, policy.BORDERLINE_BUDGET) and not self._gained_mode(log_before):
                        borderline_tries -= 1
                yield
            if not self._gained_mode(log_before_round):
                return

    def _gained_mode(self, log_before: float) -> bool:
        """Return whether the total count is at least about `1 + policy.LEAST_MODE_SHARE` times exp(`log_before`)."""
        # The share is added to the logarithm directly, because log(1 + s) is about s for a small share s.
        return self.partition.log_total >= log_before + policy.LEAST_MODE_SHARE

    def _count_common_causes(self, search: CommonCauseSearch, *, tempered: bool) -> Iterator[None]:
        """Find the common causes, and have their models counted.

        A cause becomes a term of the sum on its own if it is among the `policy.MOST_HEAVY_CAUSES` largest, and its
        count seems to be at least `policy.HEAVY_CAUSE_SHARE` times the audited estimate. All the other causes together
        become one more term. If the search stops at `policy.MOST_CAUSES` causes, there may be more, so the partition is
        marked as having uncounted models.
        """
        logger.info("%s: searching for common causes, which are rare but satisfy many clauses", self._job.label)
        causes = list(islice(self._common_causes(search, tempered=tempered), policy.MOST_CAUSES))
        if causes:
            logger.info("%s: found %d common cause%s", self._job.label, len(causes), "s" if len(causes) > 1 else "")
        if len(causes) >= policy.MOST_CAUSES:
            self.partition.uncounted = ()
        causes.sort(key=lambda cause: -cause.log_share)
        log_heavy = math.log(policy.HEAVY_CAUSE_SHARE)
        heavy = [cause for cause in causes[: policy.MOST_HEAVY_CAUSES] if cause.log_share >= log_heavy]
        groups = [[cause] for cause in heavy]
        if light := causes[len(heavy) :]:
            groups.append(light)
        for group in groups:
            yield
            self._count_part(Cubes.of(cause.cube for cause in group))
        yield

    def _common_causes(self, search: CommonCauseSearch, *, tempered: bool) -> Iterator[CommonCause]:
        """Return an iterator over the common causes, after choosing the cubes to try and the budgets for the search.

        Normally the very rare literals that no survivor has are tried first, and then the other cubes that violate a
        sample invariant.

        `tempered` says that cut sets and tempering have both been applied. Those two find most common causes. They can
        still miss a rare literal that stands in for several likelier literals in each of very many cut sets, because
        few of the sets with that literal get listed. So if `tempered` is true, only rare literals are tried, and only
        those that no survivor of any estimator has. A cause is then kept only if its count seems to be at least
        `policy.LEAST_CAUSE_SHARE_AFTER_TEMPERING` times the audited estimate.
        """
        least_log_probability = self.partition.log_negligible - self._job.log_scale
        # The second argument of each `find` is the budget for that search, and the third is the limit for a single call
        # of the solver. The limit for a call is at most half of the search's budget, so that one hard cube does not end
        # the search.
        if tempered:
            rare, _ = self._invariants.violations_by_rarity(least_log_probability, policy.RARE_PROBABILITY)
            unreached = (cube for cube in rare if not self.partition.has_extra_survivor_in(Cubes.of([cube.tolist()])))
            budget = policy.CAUSE_BUDGET_AFTER_TEMPERING
            return search.find(unreached, budget, budget / 8, policy.LEAST_CAUSE_SHARE_AFTER_TEMPERING)
        very_rare, others = self._invariants.violations_by_rarity(least_log_probability, policy.VERY_RARE)
        return chain(
            search.find(very_rare, policy.MOST_SEARCH_BUDGET, self._budget / 2, policy.LEAST_CAUSE_SHARE),
            search.find(others, self._budget, self._budget / 4, policy.LEAST_CAUSE_SHARE),
        )

    def _count_modes(self, search: ModeSearch, chains: int, budget: float, *, annealed: bool) -> Iterator[None]:
        """Search for modes with Markov chains, and have each new mode counted.

        The search starts with an allowance of `chains` chains and `budget` work units. Whenever `_count_mode` reports a
        missed mode that matters, the allowance is reset to `policy.FURTHER_MODE_CHAINS` chains and
        `max(budget, policy.FURTHER_MODE_BUDGET)` work units, because that mode may be one of several symmetric ones. If
        `annealed` is true, each chain begins by raising the log odds slowly from 0 to their true values.
        """
        partition, kind = self.partition, "annealed Markov chains" if annealed else "Markov chains"
        logger.info("%s: searching for other modes with %s", self._job.label, kind)
        search.allow(chains, budget, annealed=annealed)
        while (models := search.next_mode(partition.log_total - self._leaf.log_count)) is not None:
            # Count the mode only if some of the chain's models lie outside the cubes and cut sets that are already
            # counted separately. Every model contains `EMPTY_CUBE`, so `share_left_in` gives the share of such models.
            # If the mode proves to be missed and to matter, extend the search.
            if partition.share_left_in(EMPTY_CUBE, models) and self._count_mode(search, models):
                self._counters.modes += 1
                search.allow(policy.FURTHER_MODE_CHAINS, max(budget, policy.FURTHER_MODE_BUDGET), annealed=annealed)
            yield

    def _count_mode(self, search: ModeSearch, models: Models) -> bool:
        """Count the mode in which a chain visited `models`, and return whether it was missed and matters.

        `models` has a row for each state of the chain. The mode is counted in the first of these ways that works,
        unless the method itself can show that it is not missed:

        - As the cube of the literals that stay true in it and set it apart from the survivors (`frozen_cube`).
        - By an extra tempering estimator, which starts from weights fitted to `models`.
        - As a minimal cube that no survivor contains, taken from the literals that are true in all of `models`.

        Only the last way is tried if the chain never moved. The result is True if the total count of missed models has
        grown, and is now more than negligible.
        """
        from satsplit.sat.audit.tempering import Attempt, temper_from_mode

        logger.info("%s: a chain stayed far from the estimator's models, perhaps in another mode", self._job.label)
        log_missed_before = self.partition.log_missed
        has_moved = (models != models[0]).any()
        cube = search.frozen_cube(models) if has_moved else None
        if self._leaf.method.is_shown_to_reach(models, is_frozen=cube is not None or not has_moved):
            logger.info("%s: chains that ran backwards from there show that it is not missed", self._job.label)
            return False
        if cube is None and (not has_moved or temper_from_mode(self._state, self.partition, models) is Attempt.FAILED):
            cube = self._invariants.widen_unseen(constant_literals(models))
        if cube is not None:
            self._count_cube_if_missed(cube)
        return self.partition.log_missed > max(log_missed_before, self.partition.log_negligible)

    def _count_witness_cube(self) -> None:
        """Find more witnesses, and count the heaviest witness's cube separately if the estimator has clearly missed it.

        A witness is a model from the SAT solver, widened to a cube of models. The estimator has clearly missed the cube
        if no survivor contains it, although its weight is so large that the equivalent of `policy.ENOUGH_LINEAGES`
        independent survivors should. Before the cube is counted, as many literals are dropped as is possible without
        letting a survivor contain it.
        """
        witnesses = self._state.witnesses
        # This search is only a last check, so it gets a quarter of the search budget.
        found = witnesses.search(policy.WITNESSES, self._budget / 4)
        self._counters.witnesses += found
        logger.debug("%s: the solver found %d more witnesses", self._job.label, found)
        # The survivors are worth `effective_size` independent draws. `share` is the fraction of the count at which a
        # cube should get `ENOUGH_LINEAGES` of those draws, if the estimator is sound. A cube above that fraction is
        # heavy.
        share = min(policy.ENOUGH_LINEAGES / self._leaf.tuned.statistics.effective_size, 1)
        is_heavy = witnesses.log_lower_bound > self.partition.log_count + math.log(share)
        if is_heavy and (cube := self._invariants.widen_unseen(witnesses.heaviest_cube)) is not None:
            logger.info("%s: a witness lies in a heavy cube that the estimator did not reach", self._job.label)
            self._count_cube_if_missed(cube)

    def _reference_models(self) -> Models:
        """Return up to `policy.REFERENCE_MODELS` random survivors as complete models, to start reference chains from.

        The solver fills in existential variables that have no value. A survivor is left out if the solver cannot do so
        within the search budget (`_search_budget`).
        """
        oracle, references = self._state.witnesses.oracle, []
        for signs in self._survivors[self._rng.choice(len(self._survivors), policy.REFERENCE_MODELS)]:
            (assigned,) = signs.nonzero()
            if len(assigned) == len(signs):
                references.append(signs > 0)
            elif oracle.solve((assigned + 1) * signs[assigned], self._budget):
                references.append(oracle.model() > 0)
        return np.array(references)

    # ---- Counting cubes

    def _count_cube_if_missed(self, cube: Literals, budget: float = math.inf) -> bool:
        """Have the models in a cube counted separately, within `budget` work units, and return whether that was tried.

        Counting is not tried if the survivors that contain the cube are worth at least `policy.ENOUGH_LINEAGES`
        independent draws, since the audited estimator then reaches the cube. Nor is it tried if the solver shows that
        the cube has no models besides those that are already counted separately.
        """
        cubes = Cubes.of([cube.tolist()])
        if self.partition.is_reached(cubes) or self._remaining.solve(cube, policy.EMPTY_CUBE_BUDGET) is False:
            return False
        self._count_part(cubes, budget)
        return True

    def _count_part(self, cubes: Cubes | Constraint, budget: float = math.inf) -> None:
        """Have the planner count the models that contain one of the cubes, and add them to the partition.

        A linear inequality may take the place of the cubes. If `budget`, in work units, is finite, models that prove
        too hard to count are skipped. If the budget is infinite, the models must be counted, so a failure is recorded
        in `Partition.uncounted`, which ends the audit. Once the run has made `policy.MOST_PARTS` attempts, every
        further one fails. Models whose count is too small for `Partition.admit` are left to the audited estimator.
        """
        partition, label = self.partition, self._job.label
        self._counters.parts_tried += 1
        plan = None
        if self._counters.parts_tried <= policy.MOST_PARTS:
            whole = self._leaf.method.formula if self._leaf.method.formula.linear else self._formula
            formula = cases.within(whole, cubes, [part.cubes for part in partition.cube_parts])
            plan = self._plan_part(formula, partition.log_total, budget)
        if plan is None:
            logger.info("%s: the models in %s were not counted", label, _described(cubes))
            if budget == math.inf:
                partition.uncounted = literals_of(cubes)
            return
        if isinstance(cubes, Cubes):
            self._remaining.exclude(cubes)
        if partition.admit(cubes, plan.log_count):
            partition.cube_parts.append(CubePart(cubes, plan))
            size = readable_exp(plan.log_count)
            logger.info("%s: the models in %s make a part of about %s", label, _described(cubes), size)
        else:
            logger.info("%s: the models in %s add too little to count apart", label, _described(cubes))


def _search_budget(job: Job, leaf: Estimated) -> float:
    """Return the work units that a search may spend without finding anything.

    This is `policy.SEARCH_SHARE` times the audited estimator's work, but at least `policy.LEAST_SEARCH_BUDGET` and at
    most `policy.MOST_SEARCH_BUDGET`.
    """
    # Include the expected cost of the replicates only if the estimator is settled. An unsettled one is usually accepted
    # only because its count is negligible in a sum, and its replicates will then cost little.
    work = leaf.method.status.spent + (job.cost_to_target(leaf.tuned) if leaf.tuned.settled else 0)
    return min(max(policy.SEARCH_SHARE * work, policy.LEAST_SEARCH_BUDGET), policy.MOST_SEARCH_BUDGET)


def _described(cubes: Cubes | Constraint) -> str:
    """Describe cubes for a log message: a single cube by its length, and several cubes by how many there are.

    The literals are not listed, because their variables are not numbered as in the user's formula.
    """
    if isinstance(cubes, Constraint):
        return "a half-space"
    return f"a cube of length {len(cubes.literals)}" if len(cubes) == 1 else f"{len(cubes)} cubes"
