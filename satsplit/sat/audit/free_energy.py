"""Short Markov chains among a formula's models, which tell roughly how much the models around them weigh.

One model from a solver says little, since what matters is the total weight of the models near it. So a chain starts
there, and flips one input at a time while it stays among the models. The inputs are the variables that determine all
the others. A sweep proposes a flip of each.

A chain's *free energy* is its mean log weight plus the entropy of its choices in a sweep. The sign is the opposite of
the physicists', so this is a rough logarithm of the count of the models around the chain. It is only ever compared with
the free energy of chains from *reference models*, which are a few of the audited estimator's survivors. It decides what
is worth counting, and never enters a count. `common_causes.py` and `modes.py` are the two searches that use it.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.sat.audit import policy
from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.audit.invariants import Literals
from satsplit.sat.solver.chains import Floats, ModelChains, Models, true_log_odds
from satsplit.sat.solver.oracle import Oracle

# Work units for the Python around one chain, which the solver does not count itself.
CHAIN_OVERHEAD = 1.6e-4
# Work units more for each variable, since that Python handles whole models.
CHAIN_OVERHEAD_PER_VARIABLE = 4e-8


@dataclass(frozen=True, eq=False)
class Chain:
    """The states of one Markov chain, and the two terms of its free energy."""

    # There is a row for the model after each sweep.
    models: Models
    # The mean log weight of the last few models under the true weights, up to a constant that all chains share.
    log_weight: float
    # The mean entropy of the last few sweeps, in nats, or 0 if it was not measured.
    entropy: float

    @property
    def free_energy(self) -> float:
        return self.log_weight + self.entropy


class ChainRunner:
    """A source of initial models and of chains from them, which keeps account of the work that both take."""

    def __init__(
        self, chains: ModelChains, remaining: Oracle, rng: np.random.Generator, counters: AuditCounters
    ) -> None:
        """Run chains by the solver `chains`, from initial models that the solver `remaining` finds.

        `remaining` has only the models that no search has counted apart yet. A chain may leave those.
        """
        self._chains = chains
        self._counters = counters
        self.remaining = remaining
        self.rng = rng
        self.formula = chains.formula
        self.inputs = chains.inputs
        # Entry v is the log odds that variable v is true, by the formula's own weights.
        self.log_odds = true_log_odds(self.formula)
        # The work units that the solver may spend on one initial model, or on one short chain. Each search sets this.
        self.solver_budget = math.inf
        # The number of times that the solver used up that budget before it had found an initial model.
        self.timeouts = 0
        self._overhead = 0.0

    @property
    def spent(self) -> float:
        """The work units of both solvers and of the Python around them."""
        return self._overhead + self._chains.spent + self.remaining.spent

    def initial_model(self, preferred: Literals, assumptions: Literals | tuple[()] = ()) -> Models | None:
        """Return a remaining model that contains the assumptions, or None if the solver finds none within its budget.

        The solver decides on the `preferred` literals first, in their order, so the model has many of them.
        """
        self.remaining.set_decision_order(preferred)
        self._counters.initial_models += 1
        answer = self.remaining.solve(assumptions, self.solver_budget)
        self.timeouts += answer is None
        return self.remaining.model() > 0 if answer else None

    def new_key(self) -> int:
        """Draw the key from which a chain derives all its random numbers."""
        return int(self.rng.integers(1 << 62))

    def run(
        self, model: Models, log_odds: Floats, sweeps: int, *, with_entropy: bool = True, key: int | None = None
    ) -> Chain:
        """Run a chain from a model for some sweeps, with the variables weighted by `log_odds`, and return it.

        Two chains that are given the same `key` use the same random numbers.
        """
        self._overhead += CHAIN_OVERHEAD + CHAIN_OVERHEAD_PER_VARIABLE * len(model)
        self._chains.limit(self.solver_budget * sweeps / policy.SHORT_SWEEPS)
        key = self.new_key() if key is None else key
        measured = policy.MEASURED_SWEEPS if with_entropy else 0
        models, entropies = self._chains.walk(model, self._chains.distribution(log_odds), sweeps, measured, key)
        log_weight = float(models[-policy.MEASURED_SWEEPS :].mean(axis=0) @ self.log_odds[1:])
        return Chain(models, log_weight, float(entropies.sum()) / max(measured, 1))

    def anneal(self, model: Models, budget: float) -> Models:
        """Run a chain from a model while its weights go from even to the true ones, and return its last model.

        The chain takes about `budget` work units, which are shared equally among the steps.
        """
        for beta in np.linspace(0, 1, policy.ANNEALING_STEPS).tolist():
            end = self._chains.spent + budget / policy.ANNEALING_STEPS
            # The cost of a sweep is not known beforehand, so the sweeps double until the step's work is spent.
            sweeps = policy.SHORT_SWEEPS
            while self._chains.spent < end:
                model = self.run(model, beta * self.log_odds, sweeps, with_entropy=False).models[-1]
                sweeps *= 2
        return model


def constant_literals(models: Models) -> Literals:
    """Return the literals that are true in all of these models."""
    variables = np.flatnonzero((models == models[0]).all(axis=0)).astype(np.int32) + 1
    return np.where(models[0, variables - 1], variables, -variables)
