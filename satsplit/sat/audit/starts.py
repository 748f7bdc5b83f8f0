"""Markov chains among the models, from starts that a solver gives. They go where the score does not lead.

A chain's free energy is its mean log weight plus the entropy of a sweep. That is a rough logarithm of the weight of
the models around it, and it is only ever compared with that of chains from the survivors. It decides what is worth
counting, and has no part in any count.

A start at a root, which is a literal or a cube that no survivor has, finds rare causes. A free start finds phases.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.audit import policy
from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.audit.invariants import Literals, SampleInvariants
from satsplit.sat.cubes import Cubes
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.solver.chains import Floats, ModelChains, Models, true_log_odds
from satsplit.sat.solver.cut_sets import rare_literals
from satsplit.sat.solver.oracle import Oracle

# Log odds that keep a variable at its value.
PINNED = 1e4
# Nominal seconds of the Python around a chain: at all, and for each variable.
PER_CHAIN, PER_VARIABLE = 1.6e-4, 4e-8


class Chain(NamedTuple):
    models: Models  # after each sweep
    log_weight: float
    entropy: float

    @property
    def free_energy(self) -> float:
        return self.log_weight + self.entropy


class Cause(NamedTuple):
    cube: tuple[int, ...]  # no survivor lies in it
    log_share: float  # of the estimator's count, by the free energies


class Starts:
    """`outside` is a solver for the models that are not yet counted apart. `baselines` are a few survivors."""

    def __init__(
        self,
        chains: ModelChains,
        outside: Oracle,
        invariants: SampleInvariants,
        baselines: Models,
        rng: np.random.Generator,
        counters: AuditCounters,
    ) -> None:
        self._chains, self._outside, self._invariants, self._baselines, self._rng = (
            chains,
            outside,
            invariants,
            baselines,
            rng,
        )
        self._formula = formula = chains.formula
        self._log_odds = true_log_odds(formula)
        self._rare = rare_literals(formula, policy.RARE)
        self._is_input = np.bincount(chains.inputs, minlength=formula.variables + 1)[1:] > 0
        self._centres = [invariants.means[chains.inputs - 1]]  # of the survivors, and of each phase found
        self._counters = counters
        self.found_cause = False  # some root has a large Bayes factor, however small its share of the count
        self.found_glass = False  # some chain has stuck far from the survivors, at a low free energy
        self._charged = 0.0  # nominal seconds of Python, beside the work that the solvers count
        self._solver_limit = math.inf  # the solver's nominal seconds for one start
        self._too_hard = 0  # the starts on which the solver has run out of that time
        # `allow` sets these for the free starts.
        self._numbers = range(0)  # of the starts that are left. A start's number decides its kind
        self._limit = 0.0  # they end once `spent` is past this
        self._annealing = 0.0  # the nominal seconds for which each is annealed

    @property
    def spent(self) -> float:
        return self._charged + self._chains.spent + self._outside.spent

    def causes(self, roots: Iterator[Literals], budget: float, for_one: float, least: float) -> Iterator[Cause]:
        """Yield the causes at these roots, and exclude each from `outside`. Starts that find one are not charged.

        A cause's free energy must give it the `least` share of the survivors' count.
        The solver has `for_one` for each start, and the search ends once that has been too little several times.
        """
        limit, self._solver_limit, self._too_hard = self.spent + budget, for_one, 0
        for root in roots:
            while (before := self.spent) < limit and (cause := self._cause_at(root, least)):
                self._outside.exclude(Cubes.of([cause.cube]))
                limit += self.spent - before
                yield cause
            if self.spent >= limit or self._too_hard >= policy.HARD_STARTS:
                return

    def allow(self, starts: int, budget: float, *, annealed: bool = False) -> None:
        """Allow so many more free starts within this budget. If they are `annealed`, they spend it on cooling."""
        self._annealing = budget / (2 * starts) if annealed else 0.0
        self._numbers = range(self._numbers.start, self._numbers.start + starts)
        self._limit, self._solver_limit = self.spent + budget, budget / 8

    def next_phase(self, log_lead: float) -> Models | None:
        """The models of the next chain that stays far from the survivors, and from the phases found before it.

        The whole count is known to be exp(`log_lead`) times the survivors' part.
        """
        for number in self._numbers:
            if number >= policy.LEAST_STARTS and self.spent >= self._limit:
                break
            self._numbers = self._numbers[1:]
            if (start := self._start(self._free_wishes(number), ())) is None:
                continue
            if self._annealing:
                start = self._annealed(start)
            elif self._formula.is_uneven and (factor := policy.RELAXING[number % len(policy.RELAXING)]) != 1:
                start = self._walk(start, factor * self._log_odds, policy.START_SWEEPS, measured=0).models[-1]
            if not self._is_apart(chain := self._walk(start, self._log_odds, 2 * policy.START_SWEEPS), log_lead):
                continue
            if self._is_apart(chain := self._walk(chain.models[-1], self._log_odds, policy.PHASE_SWEEPS), log_lead):
                models = chain.models[policy.PHASE_SWEEPS // 3 :]
                self._centres.append(models[:, self._chains.inputs - 1].mean(axis=0))
                return models
        return None

    def frozen_cube(self, models: Models) -> Literals | None:
        """The literals that a phase holds and many survivors lack, if a long chain keeps them and none has them all."""
        cube = constant_literals(models)
        cube = cube[self._invariants.shares(cube) < policy.MOSTLY]
        cube = cube[self._formula.projection_mask()[np.abs(cube)]]
        if not len(cube) or self._invariants.share_in(cube):
            return None
        later = self._walk(models[-1], self._log_odds, policy.FROZEN_SWEEPS, measured=0).models
        return cube if (later[:, np.abs(cube) - 1] == (cube > 0)).all() else None

    def _annealed(self, model: Models) -> Models:
        """The model after a chain from even weights to the true ones, with the same work at each level."""
        for beta in np.linspace(0, 1, policy.ANNEALING_LEVELS).tolist():
            end, sweeps = self._chains.spent + self._annealing / policy.ANNEALING_LEVELS, policy.START_SWEEPS
            while self._chains.spent < end:
                model, sweeps = self._walk(model, beta * self._log_odds, sweeps, measured=0).models[-1], 2 * sweeps
        return model

    def _cause_at(self, root: Literals, least: float) -> Cause | None:
        """One pair of chains is noisy, so a cause must show itself beside every baseline in turn."""
        if (implied := self._outside.implied(root.tolist())) is None:
            return None
        found = []
        for baseline in self._baselines:
            if (start := self._start(self._wishes_near(baseline), root)) is None:
                return None
            found.append(self._paired(start, baseline, implied))
            log_factor, log_share = np.mean([logs for _, *logs in found], axis=0)
            if log_factor < math.log(policy.BAYES_FACTOR):
                return None
        self.found_cause = True
        if log_share < math.log(least):
            return None
        held = self._invariants.unseen(constant_literals(found[0][0].models))
        cube = self._invariants.slice_around(np.array(sorted({*held.tolist(), *root.tolist()}), np.int32), math.inf)
        return None if cube is None else Cause(tuple(cube.tolist()), float(log_share))

    def _paired(self, start: Models, baseline: Models, implied: Literals) -> tuple[Chain, float, float]:
        """Two chains with the same random numbers, which each keep their own values of the cause's variables.

        Returns the chain from the start, and the logarithms of the cause's Bayes factor and of its share of the count.
        """
        pinned = np.zeros(len(start), bool)
        pinned[np.abs(implied) - 1] = True
        columns = np.abs(self._rare) - 1
        pinned[columns[(start[columns] == (self._rare > 0)) & (start[columns] != baseline[columns])]] = True
        key = int(self._rng.integers(1 << 62))
        chain, usual = (
            self._walk(model, self._pinning(model, pinned), policy.START_SWEEPS, key=key) for model in (start, baseline)
        )
        log_ratio = chain.free_energy - usual.free_energy
        log_prior_odds = self._log_odds[1:][pinned] @ (start[pinned].astype(float) - baseline[pinned])
        # Only some of the survivors' weight lies in models with the baseline's values there.
        shares = np.abs(self._invariants.means - ~baseline)[pinned & self._is_input]
        return chain, log_ratio - log_prior_odds, log_ratio + np.log(np.maximum(shares, 1e-9)).sum()

    def _pinning(self, model: Models, pinned: NDArray[np.bool_]) -> Floats:
        return np.concatenate(([0.0], np.where(pinned, np.where(model, PINNED, -PINNED), self._log_odds[1:])))

    def _wishes_near(self, baseline: Models) -> Literals:
        """Wish first against each rare literal that the baseline lacks, and then for its values of the inputs."""
        lacking = self._rare[baseline[np.abs(self._rare) - 1] != (self._rare > 0)]
        inputs = self._rng.permutation(self._chains.inputs)
        return np.concatenate((-lacking, np.where(baseline[inputs - 1], inputs, -inputs)))

    def _free_wishes(self, number: int) -> Literals:
        """In turn: all false, all true, the likelier values, and random ones. Each comes in a random order."""
        inputs = self._rng.permutation(self._chains.inputs)
        noise = self._rng.random(len(inputs)) - 0.5
        leaning = (-1, 1, self._log_odds[inputs] + noise / 1e3, noise)[number % 4]
        return np.where(np.greater(leaning, 0), inputs, -inputs)

    def _start(self, wishes: Literals, root: Literals | tuple[()]) -> Models | None:
        self._outside.wish(wishes)
        self._counters.starts += 1
        answer = self._outside.solve(root, self._solver_limit)
        self._too_hard += answer is None
        return self._outside.model() > 0 if answer else None

    def _walk(
        self,
        start: Models,
        log_odds: Floats,
        sweeps: int,
        measured: int = policy.MEASURED_SWEEPS,
        key: int | None = None,
    ) -> Chain:
        self._charged += PER_CHAIN + PER_VARIABLE * len(start)
        self._chains.limit(self._solver_limit * sweeps / policy.START_SWEEPS)
        key = int(self._rng.integers(1 << 62)) if key is None else key
        models, entropies = self._chains.walk(start, self._chains.law(log_odds), sweeps, measured, key)
        log_weight = float(models[-policy.MEASURED_SWEEPS :].mean(axis=0) @ self._log_odds[1:])
        return Chain(models, log_weight, float(entropies.sum()) / max(measured, 1))

    @cached_property
    def _usual(self) -> list[Chain]:
        return [self._walk(baseline, self._log_odds, policy.START_SWEEPS) for baseline in self._baselines]

    def _is_apart(self, chain: Chain, log_lead: float) -> bool:
        """Whether it ended far from every centre, and may weigh as much as a chain from a survivor."""
        # The mean of a few sweeps strays from its own centre, and more so in a phase with more entropy.
        own = self._distance(chain, chain.models[:, self._chains.inputs - 1].mean(axis=0))
        distances = sorted(self._distance(usual, self._centres[0]) for usual in self._usual)
        far = policy.FAR * (max(own, distances[len(distances) // 2]) + 1)
        entropy = max(other.entropy for other in (chain, *self._usual))
        energies = [usual.free_energy for usual in self._usual]
        doubt = policy.ENTROPY_DOUBT * entropy + np.ptp(energies) - math.log(method_policy.NEGLIGIBLE)
        heavy = chain.free_energy >= np.mean(energies) + log_lead - doubt
        is_far = all(self._distance(chain, centre) > far for centre in self._centres)
        self.found_glass |= is_far and not heavy
        return is_far and bool(heavy)

    def _distance(self, chain: Chain, centre: Floats) -> float:
        means = chain.models[-policy.START_SWEEPS :, self._chains.inputs - 1].mean(axis=0)
        return float(np.square(means - centre).sum())


def constant_literals(models: Models) -> Literals:
    """The literals that all of these models hold."""
    variables = np.flatnonzero((models == models[0]).all(axis=0)).astype(np.int32) + 1
    return np.where(models[0, variables - 1], variables, -variables)
