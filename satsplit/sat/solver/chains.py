"""Importance sampling of a formula's models, and Markov chains that move from model to model.

The sampler and the chains choose values only for the formula's inputs, and leave the other variables to the SAT solver.
The inputs are an independent support, that is, projection variables whose values determine the other projection
variables. This approach also works on circuits and under a projection, where flipping one variable alone nearly always
breaks a clause. `chains.hpp` has the algorithms. They serve the audit and two estimators: `methods/tempering`, which
moves a population of models through a sequence of distributions, and `methods/karp_luby`, which draws models that
satisfy known cubes.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import log_probability
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.solver import policy
from satsplit.sat.solver._searches import ChainKernel
from satsplit.sat.solver.oracle import Check, as_ticks, work_per_tick

Floats = NDArray[np.float64]
# An array with one row for each model. Column v - 1 has the value of variable v.
Models = NDArray[np.bool_]
# A product distribution, as an array of shape (variables + 1, 2). Row v has the log probabilities that variable v is
# true and that it is false, and row 0 is unused. Both entries are 0 for an existential variable, so that the variable
# does not affect the weight of a model.
Distribution = NDArray[np.float64]

# The cube with no literals, which every model satisfies. Pass it to `ModelChains.draw` to draw models without forcing
# any literal.
EMPTY_CUBE = Cubes.of([()])
# The cost, in work units, of the Python overhead of one call to the compiled code. The cost is charged separately,
# because the compiled code counts only its own work.
CALL_COST = 1.5e-5
# One billionth of a work unit, or about a nanosecond. The splitting engine counts work in integers, so the estimators
# that use these chains report their work as a whole number of nanoseconds.
NANOSECOND = 1e-9
# The memory, in bytes, that is allowed for the particles of one replicate, where each particle is a model.
# `ModelChains.most_models` converts it to a number of particles. It is only 128 MiB, because each parallel worker holds
# a population of its own.
POPULATION_BYTES = 1 << 27
# The memory, in bytes, that each model of a population is assumed to need besides the values of its variables. It
# covers the model's score, weight and ancestry.
BYTES_PER_PARTICLE = 40


def true_log_odds(formula: Formula) -> Floats:
    """Return log(w(v) / w(-v)) for each variable v, where w is the weight of a literal.

    These are the log odds that v is true if the clauses are ignored. Entry v is for variable v, and is 0 if v is
    existential.
    """
    variables = np.arange(formula.variables + 1)
    return formula.log_probabilities(variables) - formula.log_probabilities(-variables)


class ModelChains:
    """A SAT solver that draws the models of one formula at random, and runs Markov chains on them.

    `inputs` has the variables of the independent support, in the order in which they are drawn, and `defined` has the
    other projection variables. Every call changes the solver's state, so each thread or replicate must use its own
    `copy`. The argument `key` of a method is the seed for that call's random numbers.
    """

    def __init__(self, formula: Formula, check: Check) -> None:
        self.formula = formula
        self._work_per_tick = work_per_tick(formula)
        self._charged = 0.0
        self._is_projected = formula.projection_mask()
        support = formula.support_variables
        is_defined = self._is_projected.copy()
        is_defined[support] = False
        # Choose the order in which the inputs are drawn. Those whose probabilities are furthest from 1/2 come first, so
        # that propagation seldom has to force an improbable value on them. In a tie, variables with explicit weights
        # come first. The tie matters if no support is known: then every projection variable counts as an input, but the
        # unweighted ones are often outputs of gates, which are better left for propagation to set.
        weight_count = np.bincount(np.abs(list(formula.weights)).astype(int), minlength=formula.variables + 1)[support]
        self.inputs = support[np.lexsort((weight_count == 0, -np.abs(true_log_odds(formula)[support])))]
        self.defined = np.flatnonzero(is_defined)
        clauses = formula.variables, formula.literals, formula.starts
        self._kernel = ChainKernel(*clauses, self.inputs.tolist(), self.defined.tolist(), check)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the formula, from which the solver is rebuilt."""
        return ModelChains, (self.formula, _never_stop)

    @property
    def spent(self) -> float:
        """The work units that this solver has used so far."""
        return self._charged + self._work_per_tick * self._kernel.work

    @property
    def trial_budget(self) -> float:
        """The budget, in work units, for the trial draws that show whether an estimator suits the formula."""
        return policy.TRIAL_DRAWS_BUDGET + policy.TRIAL_DRAWS_PER_LITERAL * len(self.formula.literals)

    @property
    def most_models(self) -> int:
        """The number of models that fit in the memory allowed for one population."""
        return POPULATION_BYTES // (self.formula.variables + BYTES_PER_PARTICLE)

    @property
    def moves(self) -> tuple[int, int]:
        """A pair: the number of input flips that Metropolis sweeps have proposed, and the number that were made.

        The second number also includes the flips that Gibbs sweeps made.
        """
        return self._kernel.moves

    def copy(self, check: Check) -> "ModelChains":
        """Return an independent solver in the same state, whose `spent` starts at the cost of making the copy."""
        # Copy the attributes directly, because `copy.copy` would call `__reduce__`, and so load the formula again.
        duplicate = object.__new__(ModelChains)
        vars(duplicate).update(vars(self), _kernel=self._kernel.copy(check))
        # Charge for the copy, at an estimated 5 ticks for each literal and 50 for each variable.
        duplicate._charged = CALL_COST + 5 * self._work_per_tick * (
            len(self.formula.literals) + 10 * self.formula.variables
        )
        return duplicate

    def limit(self, budget: float) -> None:
        """Allow `budget` more work units. After that, a draw or a flip of an input fails if it needs a SAT search.

        Such failures would bias an estimate. So a limit that can be reached may be set only by callers that do not
        estimate the count, such as trial runs and the chains of the audit (`audit/free_energy.py`).
        """
        self._kernel.limit(as_ticks(budget, self._work_per_tick))

    def distribution(self, log_odds: Floats) -> Distribution:
        """Return the product distribution in which each projection variable v is true with log odds `log_odds[v]`."""
        return log_probability(np.column_stack((log_odds, -log_odds))) * self._is_projected[:, np.newaxis]

    def draw(
        self, distribution: Distribution, sets: Cubes, picks: NDArray[np.int64], key: int
    ) -> tuple[Models, Floats]:
        """Draw one model for each entry of `picks`, and return the models and their log importance weights.

        Each pick is the index of a cube in `sets`, whose literals are made true in that draw. The expected importance
        weight is the probability that a random assignment to the projection variables extends to a model, where the
        assignment follows `distribution` conditioned on the cube. A draw that fails has a log weight of minus infinity,
        and its row is not a model.
        """
        self._charged += CALL_COST
        return self._kernel.draw(distribution, sets.literals, sets.starts, np.ascontiguousarray(picks, np.int64), key)

    def sweep(self, models: Models, before: Distribution, distribution: Distribution, key: int) -> Floats:
        """Apply one Metropolis sweep to each model in place, and return the models' log importance weights.

        The sweep targets `distribution`. The weights account for the change to that distribution from `before`, which
        the models followed until now.
        """
        self._charged += CALL_COST
        return self._kernel.sweep(models, before, distribution, key)

    def walk(
        self, start: Models, distribution: Distribution, sweeps: int, measured: int, key: int
    ) -> tuple[Models, Floats]:
        """Run one chain from the model `start` for `sweeps` sweeps, and return its states and some entropies.

        `start` is one row of values. The first result has shape (sweeps, variables), and its row i is the state after
        sweep i. The last `measured` sweeps are Gibbs sweeps, and the earlier ones are Metropolis sweeps. The second
        result has one number for each Gibbs sweep: the sum, over the inputs, of the entropy of the conditional
        distribution from which the input was drawn. The mean of these sums estimates a lower bound on the entropy of
        the chain's distribution over the models that it can reach, because conditioning on the other inputs can only
        lower the entropy of each input.
        """
        self._charged += CALL_COST
        models = np.empty((sweeps, len(start)), bool)
        models[0] = start
        return models, self._kernel.walk(models, distribution, key, measured)


def _never_stop() -> None:
    """Do nothing. This is the `check` function of an unpickled `ModelChains`, which never has to be interrupted.

    Such a solver is only copied, and each copy gets a `check` of its own before it searches.
    """
