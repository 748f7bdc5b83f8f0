"""Searches for modes that no rare literal or selector marks, by Markov chains from very different initial models.

A mode is a group of models that a chain seldom leaves, such as the states of a magnet in which most spins point up, or
those of a lattice gas that fill one sublattice. An estimator may settle in one mode and never see the others.

The solver gives models that are as near as it can get to all false, all true, the likelier values or random values, and
a chain runs from each. A chain has found a new mode if it stays far from the mean of the survivors and of each mode
found before, and if its free energy (`free_energy.py`) is high enough for the mode to matter. Distances are squared
Euclidean distances between the mean values of the inputs.
"""

import math
from functools import cached_property

import numpy as np

from satsplit.sat.audit import policy
from satsplit.sat.audit.free_energy import Chain, ChainRunner, constant_literals
from satsplit.sat.audit.invariants import Literals, SampleInvariants
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.solver.chains import Floats, Models


class ModeSearch:
    """The search for the modes that one estimator missed. Call `allow`, and then `next_mode` until it returns None."""

    def __init__(self, runner: ChainRunner, invariants: SampleInvariants, references: Models) -> None:
        """Prepare to compare chains with those from the `references`, which are a few of the estimator's survivors."""
        self._runner = runner
        self._invariants = invariants
        self._references = references
        self._columns = runner.inputs - 1
        # The mean values of the inputs in each known mode. The first is that of the survivors.
        self._centres = [invariants.means[self._columns]]
        # Whether some chain got stuck far from every known mode, but at too low a free energy to matter. Chains in a
        # lattice gas do that when they freeze too quickly to reach an ordered mode.
        self.saw_metastable_state = False
        # The numbers of the chains that may still be tried. A chain's number decides how it starts.
        self._numbers = range(0)
        # The total work of the runner at which the search ends.
        self._limit = 0.0
        # The work units for which each chain is annealed, or 0 if the chains are not annealed.
        self._annealing_budget = 0.0

    def allow(self, chains: int, budget: float, *, annealed: bool) -> None:
        """Allow this number of chains and `budget` work units from now on, replacing any earlier allowance."""
        self._numbers = range(self._numbers.start, self._numbers.start + chains)
        self._limit = self._runner.spent + budget
        # Annealing gets half of the budget, which leaves the rest for finding initial models and testing the chains.
        self._annealing_budget = budget / (2 * chains) if annealed else 0.0
        # One hard call of the solver must not use up the budget of all the chains.
        self._runner.solver_budget = budget / 8

    def next_mode(self, log_total_ratio: float) -> Models | None:
        """Run chains until one stays in a new mode, and return its models. Return None once no more are allowed.

        `log_total_ratio` is the logarithm of the total count known so far over the audited estimate. The higher it is,
        the heavier a mode must be to matter.
        """
        runner = self._runner
        for number in self._numbers:
            if number >= policy.LEAST_MODE_CHAINS and runner.spent >= self._limit:
                break
            self._numbers = self._numbers[1:]
            if (model := runner.initial_model(self._preferred_literals(number))) is None:
                continue
            # Most chains soon reach a known mode, so a short one comes before the long one that confirms a new mode.
            chain = runner.run(self._burn_in(model, number), runner.log_odds, 2 * policy.SHORT_SWEEPS)
            if not self._is_new_mode(chain, log_total_ratio):
                continue
            chain = runner.run(chain.models[-1], runner.log_odds, policy.CONFIRMING_SWEEPS)
            if self._is_new_mode(chain, log_total_ratio):
                # The first third of the chain is discarded as burn-in.
                models = chain.models[policy.CONFIRMING_SWEEPS // 3 :]
                self._centres.append(self._centre(models))
                return models
        return None

    def frozen_cube(self, models: Models) -> Literals | None:
        """Return a cube that nearly all the models of a mode contain and no survivor does, or None if there is none.

        `models` are a chain's states in that mode. The cube has the literals of projection variables that are true in
        all of them, except those that most survivors have too. A much longer chain must then keep the whole cube.
        """
        runner = self._runner
        cube = constant_literals(models)
        cube = cube[self._invariants.literal_shares(cube) < policy.COMMON_LITERAL_SHARE]
        cube = cube[runner.formula.projection_mask()[np.abs(cube)]]
        if not len(cube) or self._invariants.cube_share(cube):
            return None
        later = runner.run(models[-1], runner.log_odds, policy.FROZEN_SWEEPS, with_entropy=False).models
        return cube if (later[:, np.abs(cube) - 1] == (cube > 0)).all() else None

    def _preferred_literals(self, number: int) -> Literals:
        """Return a literal of each input, in a random order, for the solver to prefer in a chain's initial model.

        Successive chains get all false, all true, the likelier values, and random values.
        """
        inputs = self._runner.rng.permutation(self._runner.inputs)
        noise = self._runner.rng.random(len(inputs)) - 0.5
        # A little noise breaks the ties of variables with even weights.
        likelier = self._runner.log_odds[inputs] + noise / 1e3 > 0
        values = (False, True, likelier, noise > 0)[number % 4]
        return np.where(values, inputs, -inputs)

    def _burn_in(self, model: Models, number: int) -> Models:
        """Move a chain's initial model under other weights than the true ones, if its number says so, and return it."""
        runner = self._runner
        if self._annealing_budget:
            return runner.anneal(model, self._annealing_budget)
        factor = policy.BURN_IN_FACTORS[number % len(policy.BURN_IN_FACTORS)]
        if factor == 1 or not runner.formula.is_uneven:
            return model
        return runner.run(model, factor * runner.log_odds, policy.SHORT_SWEEPS, with_entropy=False).models[-1]

    @cached_property
    def _reference_chains(self) -> list[Chain]:
        """A short chain from each reference model, which shows the usual free energy and distance from the centre."""
        return [self._runner.run(model, self._runner.log_odds, policy.SHORT_SWEEPS) for model in self._references]

    def _is_new_mode(self, chain: Chain, log_total_ratio: float) -> bool:
        """Return whether a chain ended far from every known mode, among models that may matter to the total count.

        A chain that is far away among models that are too light sets `saw_metastable_state`.
        """
        if not self._is_far(chain):
            return False
        may_matter = self._may_matter(chain, log_total_ratio)
        self.saw_metastable_state |= not may_matter
        return may_matter

    def _is_far(self, chain: Chain) -> bool:
        """Return whether a chain ended further from the centre of every known mode than noise would explain."""
        # The mean of a few sweeps strays from the centre of its own mode, and more so in a mode with more entropy. So
        # the noise is measured both in this chain and in the reference chains.
        own_noise = self._distance(chain, self._centre(chain.models))
        distances = sorted(self._distance(reference, self._centres[0]) for reference in self._reference_chains)
        # Adding 1, the distance of a single flip, keeps the threshold above 0 for chains that never move.
        threshold = policy.FAR_RATIO * (max(own_noise, distances[len(distances) // 2]) + 1)
        return all(self._distance(chain, centre) > threshold for centre in self._centres)

    def _may_matter(self, chain: Chain, log_total_ratio: float) -> bool:
        """Return whether a chain's free energy, with a margin for its errors, is more than negligible in the total."""
        entropy = max(each.entropy for each in (chain, *self._reference_chains))
        energies = [reference.free_energy for reference in self._reference_chains]
        margin = policy.ENTROPY_MARGIN * entropy + np.ptp(energies) - math.log(method_policy.NEGLIGIBLE)
        return bool(chain.free_energy >= np.mean(energies) + log_total_ratio - margin)

    def _centre(self, models: Models) -> Floats:
        """Return the mean value of each input in these models."""
        return models[:, self._columns].mean(axis=0)

    def _distance(self, chain: Chain, centre: Floats) -> float:
        """Return the squared distance from a centre to the mean of a chain's last few models."""
        return float(np.square(self._centre(chain.models[-policy.SHORT_SWEEPS :]) - centre).sum())
