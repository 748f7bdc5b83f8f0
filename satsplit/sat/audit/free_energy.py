"""Short Markov chains among a formula's models, which give a rough total weight of the models near their start.

One model from a solver says little, since what matters is the total weight of the models near it. So a chain starts at
that model, and flips one input at a time while it stays among the models. The *inputs* are the variables that determine
all the others. A sweep proposes a flip of each input. The *true weights* are the formula's own.

A chain's *free energy* is its mean log weight plus the entropy of its choices in a sweep. The sign is the opposite of
the physicists', so this is a rough logarithm of the count of the models around the chain. It is only ever compared with
the free energy of chains from *reference models*, which are a few of the models in which the audited estimator's pilots
ended. The comparison decides what is worth counting, and never enters a count. The searches in `common_causes.py` and
`modes.py` use it.
"""

import math

import numpy as np

from satsplit.sat.audit import policy
from satsplit.sat.audit.counters import AuditCounters
from satsplit.sat.audit.invariants import Literals
from satsplit.sat.solver.chains import Floats, ModelChains, Models, true_log_odds
from satsplit.sat.solver.oracle import Oracle
from satsplit.structs import struct

# The work units that are charged for the Python code around one chain, which the solver does not count.
CHAIN_OVERHEAD = 1.6e-4
# The work units that are added to `CHAIN_OVERHEAD` for each variable, since the Python code handles whole models.
CHAIN_OVERHEAD_PER_VARIABLE = 4e-8


@struct
class Chain:
    """The states of one Markov chain, and the two terms of its free energy."""

    # The chain's states. Entry [i, v - 1] is the value of variable v after sweep i.
    models: Models
    # The mean log weight of the last `policy.MEASURED_SWEEPS` models under the true weights, up to a constant that all
    # chains share.
    log_weight: float
    # The mean entropy of the last `policy.MEASURED_SWEEPS` sweeps, in nats, or 0 if it was not measured.
    entropy: float

    @property
    def free_energy(self) -> float:
        return self.log_weight + self.entropy


class ChainRunner:
    """A source of initial models and of chains from them, which keeps account of the work that both take."""

    def __init__(
        self, chains: ModelChains, remaining: Oracle, rng: np.random.Generator, counters: AuditCounters
    ) -> None:
        """Set up a runner in which `remaining` finds the initial models and `chains` runs the Markov chains.

        `remaining` is a SAT solver with extra clauses, which exclude the models that the audit already counts
        separately. `chains` lacks those clauses, so a chain may move into the excluded models.
        """
        self._chains = chains
        self._counters = counters
        self.remaining = remaining
        self.rng = rng
        self.formula = chains.formula
        self.inputs = chains.inputs
        # Entry v is the log odds that variable v is true, by the formula's own weights. Entry 0 is unused.
        self.log_odds = true_log_odds(self.formula)
        # The work units that a SAT solver may spend on finding one initial model. A chain of n sweeps may spend
        # `solver_budget * n / policy.SHORT_SWEEPS`. Each search sets this budget before it starts.
        self.solver_budget = math.inf
        # The number of times that the solver used up `solver_budget` before it had found an initial model.
        self.timeouts = 0
        self._overhead = 0.0

    @property
    def spent(self) -> float:
        """The total work units spent by both solvers, including the charges for Python overhead."""
        return self._overhead + self._chains.spent + self.remaining.spent

    def initial_model(self, preferred: Literals, assumptions: Literals | tuple[()] = ()) -> Models | None:
        """Return a model that contains the assumptions and has not been excluded from `remaining`.

        Return None if there is no such model, or if the solver finds none within `solver_budget`.

        The solver branches on the `preferred` literals first, in their order, so the model has many of them.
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

        The chain's `log_weight` is always by the true weights, and its entropy is measured only if `with_entropy` is
        true. Two chains that are given the same `key` use the same random numbers.
        """
        self._overhead += CHAIN_OVERHEAD + CHAIN_OVERHEAD_PER_VARIABLE * len(model)
        self._chains.limit(self.solver_budget * sweeps / policy.SHORT_SWEEPS)
        key = self.new_key() if key is None else key
        measured = policy.MEASURED_SWEEPS if with_entropy else 0
        models, entropies = self._chains.walk(model, self._chains.distribution(log_odds), sweeps, measured, key)
        log_weight = float(models[-policy.MEASURED_SWEEPS :].mean(axis=0) @ self.log_odds[1:])
        return Chain(models, log_weight, float(entropies.sum()) / max(measured, 1))

    def anneal(self, model: Models, budget: float) -> Models:
        """Run a chain from a model while the log odds grow in steps from 0 to the true ones, and return its last model.

        Each of the `policy.ANNEALING_STEPS` steps runs until it has spent an equal share of `budget`, in work units.
        The work is checked only between extensions of the chain, so the total can exceed `budget`.
        """
        for beta in np.linspace(0, 1, policy.ANNEALING_STEPS).tolist():
            end = self._chains.spent + budget / policy.ANNEALING_STEPS
            # The cost of a sweep is not known in advance. So extend the chain repeatedly, by twice as many sweeps each
            # time, until this step's share of the budget is spent.
            sweeps = policy.SHORT_SWEEPS
            while self._chains.spent < end:
                model = self.run(model, beta * self.log_odds, sweeps, with_entropy=False).models[-1]
                sweeps *= 2
        return model


def constant_literals(models: Models) -> Literals:
    """Return the literals that are true in all of these models."""
    variables = np.flatnonzero((models == models[0]).all(axis=0)).astype(np.int32) + 1
    return np.where(models[0, variables - 1], variables, -variables)
