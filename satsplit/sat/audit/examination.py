"""Looks for the models that one estimator missed, and has them counted apart.

The searches run in turn, each among the models that the earlier ones left: for cut sets, by tempering from even
weights, for modes, for rare causes, and for phases.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain, count, islice
from typing import TYPE_CHECKING

import numpy as np

from satsplit.runs import seeds
from satsplit.sat.audit import policy
from satsplit.sat.audit.candidates import CandidateCubes
from satsplit.sat.audit.invariants import Literals, SampleInvariants
from satsplit.sat.audit.partition import Estimator, Partition, Slice, literals_of
from satsplit.sat.audit.starts import Starts, constant_literals
from satsplit.sat.cubes import Cubes
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan import cases
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.solver.chains import NO_SET, Models
from satsplit.sat.solver.cut_sets import rare_literals

if TYPE_CHECKING:
    from satsplit.sat.audit.auditor import Auditor, PlanSlice


class Examination:
    """The searches for what one estimator missed. `parts` holds what they have found so far."""

    def __init__(self, auditor: Auditor, job: Job, leaf: Estimated, plan: PlanSlice) -> None:
        self._auditor, self._job, self._counters, self._plan = auditor, job, auditor.counters, plan
        self._formula, self._rng = job.formula, seeds.stream(job.run.seed, f"{job.name} starts")
        # An offer that is not settled was accepted as negligible, and its replicates will cost little.
        work = leaf.method.status.spent + (job.cost_to_target(leaf.tuned) if leaf.tuned.settled else 0)
        self._budget = min(max(policy.SEARCH_SHARE * work, policy.LEAST_SEARCH), policy.LONGEST_SEARCH)
        self._signs = auditor.survivors(leaf)
        self._invariants = SampleInvariants(job.formula, self._signs)
        self._outside = auditor.witnesses.oracle.copy(job.run.check)  # for the models that no search has found yet
        self.parts = Partition(job, Estimator(leaf, self._signs > 0))

    def steps(self) -> Iterator[None]:
        """Run the searches. It yields after each find, so that a caller can stop early."""
        self._find_cut_sets()
        if self.parts.complete:
            return
        yield
        # Tight cut sets name the rare causes. Those that are too many to list are kept by one of the two paths.
        tight, has_score = self._auditor.tight_cut_sets() is not None, self.parts.examined.leaf.method.has_score
        tempered = tight and (not has_score or self._temper(capped=False))
        if tight:
            yield
            self._temper(capped=True)
        yield
        if not tempered:
            yield from self._find_modes()
        if len(baselines := self._baselines()):
            chains = self._auditor.chains.copy(self._job.run.check)
            starts = Starts(chains, self._outside, self._invariants, baselines, self._rng, self._counters)
            yield from self._find_causes(starts, tempered=tempered)
            yield from self._find_phases(starts, policy.FREE_STARTS, self._budget, annealed=False)
            if tight and starts.found_glass and not self.parts.is_mostly_cut_sets:
                yield from self._find_phases(starts, policy.ANNEALED_STARTS, policy.ANNEALING, annealed=True)
            if starts.found_cause and not tight:
                self._temper(capped=True)
                yield
        self._try_witnesses()

    def _temper(self, *, capped: bool) -> bool:
        """Try a rival that starts from even weights, and return whether it could start."""
        if capped and not len(rare_literals(self._formula, policy.RARE)):
            return False
        from satsplit.sat.audit.tempered import add_path

        added = add_path(self._auditor, self.parts, capped=capped)
        self._counters.phases += bool(added)
        return added is not None

    def _find_cut_sets(self) -> None:
        self._auditor.tight_cut_sets()
        if (causes := self._auditor.cut_sets) is None:
            return
        parts = self.parts
        causes.complete(parts, self._budget)
        if causes.leaf is None or causes.counted is None:
            return
        sets, parts.complete = causes.counted.sets, causes.cover_all
        if parts.admits(sets, causes.leaf.log_count) or parts.complete:
            parts.cut_sets = sets, Estimator(causes.leaf, self._auditor.survivors(causes.leaf) > 0)
            self._outside.exclude(sets)

    def _find_modes(self) -> Iterator[None]:
        """One mode's breaches may have hidden another's. So after a find it looks again, at more habits."""
        tries = 0 if self.parts.is_negligible else policy.NOTABLE_TRIES
        for most in count(method_policy.MOST_INVARIANTS, 2 * method_policy.MOST_INVARIANTS):
            before = self.parts.log_whole
            suspects = CandidateCubes(self._formula, self._invariants, self._outside, self.parts.log_negligible, most)
            self._counters.invariants += suspects.tested
            for literals, is_strong in list(suspects.slices()):
                if is_strong:
                    self._count_cube(literals)
                elif tries:  # one that proves hard to count is left to the starts, which judge it by its free energy
                    known = self.parts.log_whole
                    tried = self._count_cube(literals, policy.NOTABLE_PATIENCE)
                    if tried and self.parts.log_whole < known + policy.LEAST_MODE:
                        tries -= 1
                yield
            if self.parts.log_whole < before + policy.LEAST_MODE:
                return

    def _find_causes(self, starts: Starts, *, tempered: bool) -> Iterator[None]:
        """Beside cut sets and tempering, only a rare literal whose models are each far heavier than a survivor counts.

        Such a literal may have very many cut sets, in which it stands in for several likelier ones. The search lists
        few of them, and both paths can lose them all.
        """
        log_least = self.parts.log_negligible - self._job.log_scale
        rare, others = self._invariants.roots(log_least, policy.RARE if tempered else policy.VERY_RARE)
        if tempered:
            rare = (root for root in rare if not self.parts.rival_holds(Cubes.of([root.tolist()])))
            causes = starts.causes(rare, policy.RARE_ROOTS, policy.RARE_ROOTS / 8, policy.STRIKING_CAUSE)
        else:
            causes = chain(
                starts.causes(rare, policy.LONGEST_SEARCH, self._budget / 2, policy.FAINTEST_CAUSE),
                starts.causes(others, self._budget, self._budget / 4, policy.FAINTEST_CAUSE),
            )
        found = list(islice(causes, policy.MOST_CAUSES))
        if len(found) >= policy.MOST_CAUSES:
            self.parts.uncounted = ()
        found.sort(key=lambda cause: -cause.log_share)
        own = sum(cause.log_share >= math.log(policy.HEAVY_CAUSE) for cause in found[: policy.OWN_SLICES])
        for group in filter(None, [*([cause] for cause in found[:own]), found[own:]]):
            yield
            self._count(Cubes.of(cause.cube for cause in group))
        yield

    def _find_phases(self, starts: Starts, number: int, budget: float, *, annealed: bool) -> Iterator[None]:
        """A phase that matters may be one of several like it, so it earns further starts."""
        starts.allow(number, budget, annealed=annealed)
        while (models := starts.next_phase(self.parts.log_whole - self.parts.examined.leaf.log_count)) is not None:
            if self.parts.share_in(NO_SET, models) and self._count_phase(starts, models):
                self._counters.phases += 1
                starts.allow(policy.FURTHER_STARTS, max(budget, policy.FURTHER_SEARCH), annealed=annealed)
            yield

    def _count_phase(self, starts: Starts, models: Models) -> bool:
        """Count the phase that a chain stayed in, and return whether it matters.

        Frozen literals make it a slice, which is often counted exactly. Without them it needs a rival. If neither
        will do, the slice is the widest cube around the chain that keeps the survivors out.
        """
        from satsplit.sat.audit.tempered import add_phase

        before, moves = self.parts.log_missed, (models != models[0]).any()
        cube = starts.frozen_cube(models) if moves else None
        if cube is None and (not moves or add_phase(self._auditor, self.parts, models) is None):
            cube = self._invariants.slice_around(constant_literals(models), math.inf)
        if cube is not None:
            self._count_cube(cube)
        return self.parts.log_missed > max(before, self.parts.log_negligible)

    def _try_witnesses(self) -> None:
        """A cube of models that is proved heavy, and that no survivor lies in, needs no other ground."""
        witnesses, lineages = self._auditor.witnesses, self.parts.examined.leaf.tuned.statistics.lineages
        self._counters.witnesses += witnesses.roam(policy.WITNESSES, self._budget / 4)
        heavy = witnesses.log_bound > self.parts.log_count + math.log(min(policy.UNLIKELY / lineages, 1))
        if heavy and (cube := self._invariants.slice_around(witnesses.widest, math.inf)) is not None:
            self._count_cube(cube)

    def _count_cube(self, literals: Literals, patience: float = math.inf) -> bool:
        """Count it unless the particles get there often enough, or nothing is left in it. Returns whether it tried."""
        cubes = Cubes.of([literals.tolist()])
        if self.parts.is_reached(cubes) or self._outside.solve(literals, policy.EMPTY_MODE) is False:
            return False
        self._count(cubes, patience)
        return True

    def _count(self, cubes: Cubes, patience: float = math.inf) -> None:
        """Count the cubes as a slice, planned like any formula. With finite patience, a hard one is passed over."""
        parts, self._counters.slices = self.parts, self._counters.slices + 1
        formula = cases.in_slice(self._formula, cubes, [earlier.cubes for earlier in parts.slices])
        plan = self._plan(formula, parts.log_whole, patience) if self._counters.slices <= policy.MOST_SLICES else None
        if plan is not None:
            self._outside.exclude(cubes)
            if parts.admits(cubes, plan.log_count):
                parts.slices.append(Slice(cubes, plan))
        elif patience == math.inf:
            parts.uncounted = literals_of(cubes)

    def _baselines(self) -> Models:
        """A few survivors, to which the solver gives values of the hidden variables where they have none."""
        oracle, baselines = self._auditor.witnesses.oracle, []
        for signs in self._signs[self._rng.choice(len(self._signs), policy.BASELINES)]:
            (known,) = signs.nonzero()
            if len(known) == len(signs):
                baselines.append(signs > 0)
            elif oracle.solve((known + 1) * signs[known], self._budget):
                baselines.append(oracle.model() > 0)
        return np.array(baselines)
