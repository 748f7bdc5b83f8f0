"""Importance sampling of a formula's models, and Markov chains that move from model to model.

Both choose values only for the formula's inputs, which are its independent support, and leave the other variables to
the SAT solver. So they also work on circuits and under a projection, where flipping one variable alone nearly always
breaks a clause. Tempering, Karp and Luby's estimator and the audit are built on them. `chains.hpp` has the algorithms.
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
# Models as the rows of an array, in which column v - 1 is variable v.
Models = NDArray[np.bool_]
# A product distribution. Row v has the log probabilities that variable v is true and that it is false. Both are 0 for
# an existential variable, so that it does not affect the weight of a model.
Distribution = NDArray[np.float64]

# The cube with no literals, which every model satisfies. A draw that is conditioned on it has nothing forced.
EMPTY_CUBE = Cubes.of([()])
# Work units for the Python around one call, which the compiled code does not count.
CALL_COST = 1.5e-5
# Work units. The splitting engine counts work in integers, so the estimators that use these chains report multiples of
# this.
NANOSECOND = 1e-9
# Bytes that one population of models may take. This is 128 MiB, since each worker holds a population of its own.
POPULATION_BYTES = 1 << 27
# Bytes allowed for each model besides its values, for its score, its weight and its ancestry.
BYTES_PER_PARTICLE = 40


def true_log_odds(formula: Formula) -> Floats:
    """Return the log odds that each variable is true, by its weights alone. Entry v is for variable v."""
    variables = np.arange(formula.variables + 1)
    return formula.log_probabilities(variables) - formula.log_probabilities(-variables)


class ModelChains:
    """A SAT solver that draws and moves the models of one formula.

    `inputs` has the variables of the independent support, in the order in which they are drawn, and `defined` has the
    other projection variables. Every call changes the solver's state, so each thread or replicate must use its own
    `copy`. A `key` selects a stream of random numbers.
    """

    def __init__(self, formula: Formula, check: Check) -> None:
        self.formula = formula
        self._work_per_tick = work_per_tick(formula)
        self._charged = 0.0
        self._is_projected = formula.projection_mask()
        support = formula.support_variables
        is_defined = self._is_projected.copy()
        is_defined[support] = False
        # The most lopsided variables are drawn first, so that propagation seldom has to force a rare value. Among
        # equals, variables with explicit weights come first, because if no support is known the unweighted ones may be
        # outputs of gates.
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
        """The work units for the trial draws that tell whether an estimator suits the formula."""
        return policy.TRIAL_DRAWS_BUDGET + policy.TRIAL_DRAWS_PER_LITERAL * len(self.formula.literals)

    @property
    def most_models(self) -> int:
        """The number of models that fit in the memory allowed for one population."""
        return POPULATION_BYTES // (self.formula.variables + BYTES_PER_PARTICLE)

    @property
    def moves(self) -> tuple[int, int]:
        """The number of flips that have been proposed, and the number that have been made."""
        return self._kernel.moves

    def copy(self, check: Check) -> "ModelChains":
        """Return an independent solver in the same state, whose `spent` starts at the cost of making the copy."""
        # `copy.copy` would go through `__reduce__`, and so load the formula again.
        duplicate = object.__new__(ModelChains)
        vars(duplicate).update(vars(self), _kernel=self._kernel.copy(check))
        duplicate._charged = CALL_COST + 5 * self._work_per_tick * (
            len(self.formula.literals) + 10 * self.formula.variables
        )
        return duplicate

    def limit(self, budget: float) -> None:
        """Make every draw or flip that needs a search fail once `budget` more work units have been spent.

        Such failures would bias an estimate, so a limit that can be reached is only for trials and exploration.
        """
        self._kernel.limit(as_ticks(budget, self._work_per_tick))

    def distribution(self, log_odds: Floats) -> Distribution:
        """Return the product distribution in which each projection variable has these log odds of being true."""
        return log_probability(np.column_stack((log_odds, -log_odds))) * self._is_projected[:, np.newaxis]

    def draw(
        self, distribution: Distribution, sets: Cubes, picks: NDArray[np.int64], key: int
    ) -> tuple[Models, Floats]:
        """Return one draw for each entry of `picks`, and the logarithms of the draws' importance weights.

        Each pick is the index of a cube in `sets`, whose literals are forced in that draw. The mean weight is the
        probability that an assignment from the distribution extends to a model, given the cube. A draw of weight 0 has
        failed, and its row is not a model.
        """
        self._charged += CALL_COST
        return self._kernel.draw(distribution, sets.literals, sets.starts, np.ascontiguousarray(picks, np.int64), key)

    def sweep(self, models: Models, before: Distribution, distribution: Distribution, key: int) -> Floats:
        """Move each model in place from `before` to `distribution`, and return the log importance weights."""
        self._charged += CALL_COST
        return self._kernel.sweep(models, before, distribution, key)

    def walk(
        self, start: Models, distribution: Distribution, sweeps: int, measured: int, key: int
    ) -> tuple[Models, Floats]:
        """Run one chain from the model `start`, and return its state after each sweep and some entropies.

        There is one entropy for each of the last `measured` sweeps. Their mean estimates a lower bound on the entropy
        of the models that the chain can reach.
        """
        self._charged += CALL_COST
        models = np.empty((sweeps, len(start)), bool)
        models[0] = start
        return models, self._kernel.walk(models, distribution, key, measured)


def _never_stop() -> None:
    """Do nothing. An unpickled solver can have this as its `check`, since only its copies do any searching."""
