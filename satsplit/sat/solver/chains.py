"""Draws of a formula's models, and Markov chains that stay among them. `chains.hpp` has the moves."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import log_probability
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.solver import policy
from satsplit.sat.solver._searches import ChainKernel
from satsplit.sat.solver.oracle import Check, as_work, seconds_per_work

Floats = NDArray[np.float64]
Models = NDArray[np.bool_]  # a row for each model, in which column v - 1 is variable v
# Independent variables: row v has the logarithms of variable v's chances to be true and false. Both are 0 if it is
# hidden.
Law = NDArray[np.float64]

# The empty cube. A draw given it has nothing forced, and as a region it holds every model.
NO_SET = Cubes.of([()])
# Nominal seconds of the Python around each call.
CALL = 1.5e-5
# The engine counts whole units of work. For the estimators that use these chains, each is a nominal nanosecond.
NANOSECOND = 1e-9
POPULATION_BYTES = 1 << 27


def true_log_odds(formula: Formula) -> Floats:
    """Of each variable from 0 to be true, by its weights."""
    variables = np.arange(formula.variables + 1)
    return formula.log_probabilities(variables) - formula.log_probabilities(-variables)


class ModelChains:
    """The inputs are the formula's independent support. Each user of one solver needs a `copy` of its own."""

    def __init__(self, formula: Formula, check: Check) -> None:
        self.formula, self._rate, self._charged = formula, seconds_per_work(formula), 0.0
        self._shown = formula.projection_mask()
        support, defined = formula.support_variables, self._shown.copy()
        defined[support] = False
        # Rare values are drawn first, since propagation then seldom has to force one. Of the even variables, those with
        # weights of their own come first: where no support is known, the others may be gates.
        weighted = np.bincount(np.abs(list(formula.weights)).astype(int), minlength=formula.variables + 1)[support]
        self.inputs = support[np.lexsort((weighted == 0, -np.abs(true_log_odds(formula)[support])))]
        self.defined = np.flatnonzero(defined)
        clauses = formula.variables, formula.literals, formula.starts
        self._kernel = ChainKernel(*clauses, self.inputs.tolist(), self.defined.tolist(), check)

    def __reduce__(self) -> tuple[Any, ...]:
        return ModelChains, (self.formula, _never_stop)

    @property
    def spent(self) -> float:
        """The nominal seconds of all its work."""
        return self._charged + self._rate * self._kernel.work

    @property
    def trial_budget(self) -> float:
        """The nominal seconds for trial draws, which tell whether an estimator suits the formula."""
        return policy.TRIAL_DRAWS + policy.TRIAL_PER_LITERAL * len(self.formula.literals)

    @property
    def most_models(self) -> int:
        """How many fit in the memory of one population."""
        return POPULATION_BYTES // (self.formula.variables + 40)

    @property
    def moves(self) -> tuple[int, int]:
        """How many flips were proposed, and how many were made."""
        return self._kernel.moves

    def copy(self, check: Check) -> "ModelChains":
        """A solver in the same state, whose work starts with that of the copying."""
        twin = object.__new__(ModelChains)  # `copy.copy` would load the formula again, as unpickling does
        vars(twin).update(vars(self), _kernel=self._kernel.copy(check))
        twin._charged = CALL + 5 * self._rate * (len(self.formula.literals) + 10 * self.formula.variables)
        return twin

    def limit(self, budget: float) -> None:
        """After so much more work, every draw or flip that needs the solver fails. That biases an estimate."""
        self._kernel.limit(as_work(budget, self._rate))

    def law(self, log_odds: Floats) -> Law:
        """The law in which each shown variable has these log odds to be true."""
        return log_probability(np.column_stack((log_odds, -log_odds))) * self._shown[:, np.newaxis]

    def draw(self, law: Law, sets: Cubes, picks: NDArray[np.int64], key: int) -> tuple[Models, Floats]:
        """For each pick, a draw given that set, and the logarithm of its weight. A draw of weight 0 is no model.

        The mean weight is the law's chance of a model, given the set.
        """
        self._charged += CALL
        return self._kernel.draw(law, sets.literals, sets.starts, np.ascontiguousarray(picks, np.int64), key)

    def sweep(self, models: Models, before: Law, law: Law, key: int) -> Floats:
        """Move each model in place from the first law to the second, and return the logarithms of their weights."""
        self._charged += CALL
        return self._kernel.sweep(models, before, law, key)

    def walk(self, start: Models, law: Law, sweeps: int, measured: int, key: int) -> tuple[Models, Floats]:
        """The model after each sweep of one chain, and the entropy of each of its last `measured` sweeps."""
        self._charged += CALL
        models = np.empty((sweeps, len(start)), bool)
        models[0] = start
        return models, self._kernel.walk(models, law, key, measured)


def _never_stop() -> None:
    """The check of a solver that is only ever copied."""
