"""Searches for missed modes by running Markov chains from very different initial models.

A mode is a group of models that a chain seldom leaves, such as the states of a magnet in which most spins point up, or
those of a lattice gas that fill one sublattice. An estimator may settle in one mode and never see the others. This
search finds modes that neither a rare literal nor a high-degree variable gives away.

The solver supplies models that are as near as it can get to all false, all true, the likelier values or random values,
and a chain runs from each. A chain has found a new mode if two things hold. It must stay far from each mode found
before, and from the *survivors*, the models in which the audited estimator's pilots ended. And its *free energy*
(`free_energy.py`), a rough logarithm of the count of the models around it, must be high enough for the mode to matter.
Distances are squared Euclidean distances between the mean values of the *inputs*, the variables that determine all the
others.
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
        # The centre of each known mode: `_centres[m][i]` is the mean value of the i-th input in mode m. Mode 0 is the
        # survivors' own.
        self._centres = [invariants.means[self._columns]]
        # Whether some chain got stuck far from every known mode, but at too low a free energy to matter. Chains in a
        # lattice gas do that when they freeze too quickly to reach an ordered mode.
        self.saw_metastable_state = False
        # The serial numbers of the chains that may still be tried. A chain's number selects its kind of initial model
        # and of burn-in.
        self._numbers = range(0)
        # The value of `runner.spent`, in work units, at which the search ends.
        self._limit = 0.0
        # The work units for which each chain is annealed, or 0 if the chains are not annealed.
        self._annealing_budget = 0.0

    def allow(self, chains: int, budget: float, *, annealed: bool) -> None:
        """Allow the search `chains` more chains and `budget` more work units, in place of any earlier allowance.

        If `annealed` is true, each chain begins by raising the log odds slowly from 0 to the formula's own.
        """
        self._numbers = range(self._numbers.start, self._numbers.start + chains)
        self._limit = self._runner.spent + budget
        # Annealing gets half of the budget, which leaves the rest for finding initial models and testing the chains.
        self._annealing_budget = budget / (2 * chains) if annealed else 0.0
        # Limit each call of the solver to an eighth of the budget, so that one hard call cannot use it all.
        self._runner.solver_budget = budget / 8

    def next_mode(self, log_total_ratio: float) -> Models | None:
        """Run chains until one stays in a new mode, and return that chain's states, with a row for each.

        Return None once the chains or the work units that `allow` granted are used up. The search's first
        `policy.LEAST_MODE_CHAINS` chains run even if they exceed the budget.

        `log_total_ratio` is the logarithm of the ratio of the total count known so far to the audited estimate. The
        higher that ratio is, the more weight a mode must have to matter.
        """
        runner = self._runner
        for number in self._numbers:
            if number >= policy.LEAST_MODE_CHAINS and runner.spent >= self._limit:
                break
            self._numbers = self._numbers[1:]
            if (model := runner.initial_model(self._preferred_literals(number))) is None:
                continue
            # Run a short chain first, and a long one only to confirm a new mode, since most chains soon reach a known
            # mode. The short chain has `SHORT_SWEEPS` sweeps to settle, and as many again over which its position is
            # measured.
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
        all those states. A literal is left out if its share of the survivors is `policy.COMMON_LITERAL_SHARE` or more.
        The cube is returned only if it also stays true for `policy.FROZEN_SWEEPS` further sweeps.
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

        `number` is the chain's serial number. Successive chains cycle through all false, all true, the likelier values,
        and random values.
        """
        inputs = self._runner.rng.permutation(self._runner.inputs)
        noise = self._runner.rng.random(len(inputs)) - 0.5
        # Take each input's likelier value. A little noise breaks the tie if both values have the same weight.
        likelier = self._runner.log_odds[inputs] + noise / 1e3 > 0
        values = (False, True, likelier, noise > 0)[number % 4]
        return np.where(values, inputs, -inputs)

    def _burn_in(self, model: Models, number: int) -> Models:
        """Return a chain's initial model after any burn-in under modified weights.

        If the chains are annealed, the annealing is the burn-in. Otherwise successive chains, by their serial `number`,
        cycle through `policy.BURN_IN_FACTORS`, and a short chain runs with the log odds multiplied by that factor. The
        model is returned as it is if the factor is 1 or the formula is unweighted, since the weights would not change.
        """
        runner = self._runner
        if self._annealing_budget:
            return runner.anneal(model, self._annealing_budget)
        factor = policy.BURN_IN_FACTORS[number % len(policy.BURN_IN_FACTORS)]
        if factor == 1 or not runner.formula.is_uneven:
            return model
        return runner.run(model, factor * runner.log_odds, policy.SHORT_SWEEPS, with_entropy=False).models[-1]

    @cached_property
    def _reference_chains(self) -> list[Chain]:
        """A short chain from each of the few survivors that serve as references.

        These chains show the usual free energy in the survivors' mode, and the usual distance from that mode's centre.
        """
        return [self._runner.run(model, self._runner.log_odds, policy.SHORT_SWEEPS) for model in self._references]

    def _is_new_mode(self, chain: Chain, log_total_ratio: float) -> bool:
        """Return whether a chain ended far from every known mode, among models that may matter to the total count.

        As a side effect, set `saw_metastable_state` if the chain is far away but its models have too little weight.
        """
        if not self._is_far(chain):
            return False
        may_matter = self._may_matter(chain, log_total_ratio)
        self.saw_metastable_state |= not may_matter
        return may_matter

    def _is_far(self, chain: Chain) -> bool:
        """Return whether a chain ended further from the centre of every known mode than noise would explain."""
        # Measure the noise: the squared distance by which the mean of a chain's last `SHORT_SWEEPS` states strays by
        # chance from its own mode's centre. For this chain, the mean of all its states stands in for that centre. Use
        # the larger of this chain's noise and the reference chains' median noise, because a mode with more entropy is
        # noisier.
        own_noise = self._distance(chain, self._centre(chain.models))
        distances = sorted(self._distance(reference, self._centres[0]) for reference in self._reference_chains)
        # Adding 1, the distance of a single flip, keeps the threshold above 0 for chains that never move.
        threshold = policy.FAR_RATIO * (max(own_noise, distances[len(distances) // 2]) + 1)
        return all(self._distance(chain, centre) > threshold for centre in self._centres)

    def _may_matter(self, chain: Chain, log_total_ratio: float) -> bool:
        """Return whether the models around a chain may be more than a negligible share of the total count.

        The chain's free energy minus the mean of the reference chains' is a rough logarithm of the ratio of its mode's
        count to the audited estimate. Subtracting `log_total_ratio` turns that into a share of the total count. The
        logarithm of that share is raised by two allowances for error: `policy.ENTROPY_MARGIN` times the highest entropy
        of any of these chains, and the range of the reference chains' free energies.
        """
        entropy = max(each.entropy for each in (chain, *self._reference_chains))
        energies = [reference.free_energy for reference in self._reference_chains]
        margin = policy.ENTROPY_MARGIN * entropy + np.ptp(energies) - math.log(method_policy.NEGLIGIBLE)
        return bool(chain.free_energy >= np.mean(energies) + log_total_ratio - margin)

    def _centre(self, models: Models) -> Floats:
        """Return the mean value of each input in these models."""
        return models[:, self._columns].mean(axis=0)

    def _distance(self, chain: Chain, centre: Floats) -> float:
        """Return the squared distance from a centre to the mean of a chain's last `policy.SHORT_SWEEPS` models."""
        return float(np.square(self._centre(chain.models[-policy.SHORT_SWEEPS :]) - centre).sum())
