"""Searches for common causes: unlikely cubes that make the rest of the formula far easier to satisfy.

In a fault tree, a common cause is one rare event that makes many devices fail at once. Its models can have most of the
count, although no particle ever draws it. The search for cut sets (`cut_sets.py`) finds such events if the formula
needs rare literals and is otherwise easy to satisfy. This search is for the other formulas.

The search tries cubes that no survivor contains, such as a single rare literal that is false in every survivor. (The
survivors are the models in which the audited estimator's pilots ended.) The solver finds a model that contains the cube
and is otherwise close to a survivor, called the *reference*. One Markov chain runs from that model and another from the
reference. A chain's *free energy* (`free_energy.py`) is a rough logarithm of the count of the models around it, so the
difference estimates the ratio of two counts. Dividing that ratio by the cube's prior odds leaves its Bayes factor: how
many times likelier the other variables are to satisfy the formula with the cube than without it. The comparison is
repeated for a few references, and a cube whose Bayes factor reaches `policy.LEAST_BAYES_FACTOR` is a common cause.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.audit import policy
from satsplit.sat.audit.free_energy import Chain, ChainRunner, constant_literals
from satsplit.sat.audit.invariants import Literals, SampleInvariants
from satsplit.sat.cubes import Cubes
from satsplit.sat.solver.chains import Models
from satsplit.sat.solver.cut_sets import rare_literals
from satsplit.structs import struct

# The magnitude of the log odds that pin a variable to its value. It is so large that a chain never flips the variable.
PINNED_LOG_ODDS = 1e4


@dataclass(frozen=True)
class CommonCause:
    """A cube that no survivor contains, and whose models are worth counting apart."""

    cube: tuple[int, ...]
    # The logarithm of the ratio of the cube's count to the audited estimate, as estimated from the free energies.
    log_share: float


@struct
class _Comparison:
    """The result of comparing a chain whose models contain a cube with a chain from a survivor, which does not."""

    # The chain whose models contain the cube.
    chain: Chain
    log_bayes_factor: float
    # The logarithm of the ratio of the cube's count to the audited estimate.
    log_share: float


class CommonCauseSearch:
    """The search for the common causes that one estimator missed."""

    def __init__(self, runner: ChainRunner, invariants: SampleInvariants, references: Models) -> None:
        """Prepare to compare cubes with the `references`, which are a few of the estimator's survivors."""
        self._runner = runner
        self._invariants = invariants
        self._references = references
        self._rare = rare_literals(runner.formula, policy.RARE_PROBABILITY)
        self._is_input = np.bincount(runner.inputs, minlength=runner.formula.variables + 1)[1:] > 0
        # Whether some cube's Bayes factor has reached `policy.LEAST_BAYES_FACTOR`, even if its count was too small to
        # report.
        self.saw_large_bayes_factor = False

    def find(
        self, cubes: Iterator[Literals], budget: float, solver_budget: float, least_share: float
    ) -> Iterator[CommonCause]:
        """Try the cubes in turn, and yield the common causes that they reveal.

        The negation of each cause is added as a clause to `runner.remaining`, the SAT solver that finds the chains'
        initial models, so that the cause is not found again.

        A cause is yielded only if its count seems to be at least `least_share` times the audited estimate. The search
        ends once unsuccessful tries have taken `budget` work units, or once the solver has failed
        `policy.MOST_TIMEOUTS` times to find an initial model within `solver_budget` work units.
        """
        runner = self._runner
        runner.solver_budget = solver_budget
        limit = runner.spent + budget
        most_timeouts = runner.timeouts + policy.MOST_TIMEOUTS
        for cube in cubes:
            # Try the same cube again after each cause is excluded, because several causes may imply that cube. A
            # successful try does not count against the budget, so `limit` is raised by its cost.
            while (before := runner.spent) < limit and (cause := self._try(cube, least_share)):
                runner.remaining.exclude(Cubes.of([cause.cube]))
                limit += runner.spent - before
                yield cause
            if runner.spent >= limit or runner.timeouts >= most_timeouts:
                return

    def _try(self, cube: Literals, least_share: float) -> CommonCause | None:
        """Test the models that contain a cube, and return the common cause that they share.

        Return None if the solver finds no such model, if the Bayes factor is below `policy.LEAST_BAYES_FACTOR`, or if
        the estimated count is below `least_share` times the audited estimate.
        """
        if (implied := self._runner.remaining.implied(cube.tolist())) is None:
            return None
        # Repeat the comparison for each reference model, because one pair of chains is noisy. Give up as soon as the
        # geometric mean of the Bayes factors so far is below `policy.LEAST_BAYES_FACTOR`.
        comparisons = []
        for reference in self._references:
            if (model := self._runner.initial_model(self._literals_near(reference), cube)) is None:
                return None
            comparisons.append(self._compare(model, reference, implied))
            if np.mean([each.log_bayes_factor for each in comparisons]) < math.log(policy.LEAST_BAYES_FACTOR):
                return None
        self.saw_large_bayes_factor = True
        log_share = float(np.mean([each.log_share for each in comparisons]))
        if log_share < math.log(least_share):
            return None
        # The cube that was tried may be only a consequence of the real cause. So extend the cube by the literals that
        # stayed true throughout the first chain, but are false in every survivor. Then shorten the extended cube as far
        # as possible without letting a survivor contain it.
        kept = self._invariants.unseen(constant_literals(comparisons[0].chain.models))
        cause = self._invariants.widen_unseen(np.array(sorted({*kept.tolist(), *cube.tolist()}), np.int32))
        return None if cause is None else CommonCause(tuple(cause.tolist()), log_share)

    def _compare(self, model: Models, reference: Models, implied: Literals) -> _Comparison:
        """Compare the free energies of two chains, one from `model`, which contains the cube, and one from `reference`.

        `implied` has the cube's literals and their consequences. The variables of those literals are *pinned*: each
        chain keeps its initial values for them. A variable is also pinned if it has a rare literal that is true in
        `model` and false in `reference`. Both chains use the same random numbers, so that most of the noise cancels.
        """
        pinned = np.zeros(len(model), bool)
        pinned[np.abs(implied) - 1] = True
        columns = np.abs(self._rare) - 1
        pinned[columns[(model[columns] == (self._rare > 0)) & (model[columns] != reference[columns])]] = True
        key = self._runner.new_key()
        chain = self._run_pinned(model, pinned, key)
        log_ratio = chain.free_energy - self._run_pinned(reference, pinned, key).free_energy
        log_prior_odds = self._runner.log_odds[1:][pinned] @ (model[pinned].astype(float) - reference[pinned])
        # `log_ratio` compares the cube's models only with the survivors that agree with the reference on the pinned
        # variables. To compare them with the whole audited estimate, multiply the ratio by the share of the survivors
        # that agree. Estimate that share as the product of the shares that agree on each pinned input variable. Each
        # factor is at least 1e-9, to keep its logarithm finite.
        agreeing = np.where(reference, self._invariants.means, 1 - self._invariants.means)[pinned & self._is_input]
        log_agreeing = np.log(np.maximum(agreeing, 1e-9)).sum()
        return _Comparison(chain, log_ratio - log_prior_odds, log_ratio + log_agreeing)

    def _run_pinned(self, model: Models, pinned: NDArray[np.bool_], key: int) -> Chain:
        """Run a short chain from a model under the formula's weights, with the pinned variables held fixed.

        Entry v - 1 of `pinned` says whether variable v must keep its value. `key` seeds the chain.
        """
        log_odds = np.where(pinned, np.where(model, PINNED_LOG_ODDS, -PINNED_LOG_ODDS), self._runner.log_odds[1:])
        return self._runner.run(model, np.concatenate(([0.0], log_odds)), policy.SHORT_SWEEPS, key=key)

    def _literals_near(self, reference: Models) -> Literals:
        """Return literals for the solver to prefer, so that its model is close to a reference model.

        The list starts with the negations of the rare literals that the reference lacks, since each such rare literal
        would greatly lower the model's weight. The rest of the list has the reference's values of the input variables,
        which determine all the others, in a random order.
        """
        lacking = self._rare[reference[np.abs(self._rare) - 1] != (self._rare > 0)]
        inputs = self._runner.rng.permutation(self._runner.inputs)
        return np.concatenate((-lacking, np.where(reference[inputs - 1], inputs, -inputs)))
