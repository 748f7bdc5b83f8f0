"""`satsplit.sample`."""

import math
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError, Stopped
from satsplit.runs import seeds
from satsplit.runs.run import Run
from satsplit.runs.settings import Seed, Settings, require_whole
from satsplit.sat.attempt import VARIANCE_GOAL
from satsplit.sat.auto import GLANCE, SIMPLIFICATION
from satsplit.sat.contest import Contest, Estimator
from satsplit.sat.dimacs import load
from satsplit.sat.exact.circuit import CircuitSampler
from satsplit.sat.exact.search import SearchCounter
from satsplit.sat.formula import Formula
from satsplit.sat.gates.model import GateModel
from satsplit.sat.gibbs.model import GibbsModel
from satsplit.sat.gibbs.plan import tune_gibbs
from satsplit.sat.guided.model import GuidedModel
from satsplit.sat.oracle import Oracle
from satsplit.sat.simplify.components import shown_mask
from satsplit.sat.simplify.deep import simplify
from satsplit.sat.simplify.reduction import Reduction, split
from satsplit.sat.simplify.units import propagate_units
from satsplit.sat.xor import encode_xors
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Population

Values = NDArray[np.int8]  # a row for each sample, a column for each variable: 1, -1, or 0 for not yet known

MOST_VALUES = 2 * 10**9
# From each replicate of an estimator. Its survivors are relatives, so few are taken.
KEPT = 32
# Nominal seconds of search before any pilot, since exact samples are worth a wait.
EXACT_TRIAL = 0.3


def sample(
    formula: Any, n: int, *, rng: Seed = None, time_limit: float | None = 600, strict: bool = False
) -> NDArray[np.bool_]:
    """`n` models of a formula, as rows in which column i is variable i + 1. Each is checked before it is returned.

    The atoms of a pysat formula are in sorted order: integers first, and the others by their text.
    They are drawn with replacement, in proportion to weight, and evenly over the projections if there is one.
    The law is exact where the formula can be counted exactly, and otherwise nearly so: see docs/formulas.md.
    Raises `InputError` if there is no model of positive weight, and `TimeoutError` at the time limit.
    """
    require_whole("the number of samples", n, 1)
    settings = Settings(rng=rng, time_limit=time_limit)
    loaded = load(formula, strict=strict)
    if n * loaded.variables > MOST_VALUES:
        raise InputError(f"{n} samples of {loaded.variables} variables would not fit in memory; draw them in batches")
    with Run(settings) as run:
        try:
            models = _Sampler(run, n).models(encode_xors(loaded))[:, : loaded.variables] > 0
            _verify(loaded, models, run)
        except Stopped:
            raise TimeoutError(f"the time limit of {time_limit:g} s came before the samples; raise it") from None
    return models[:, : loaded.variables - loaded.auxiliaries]


class _Sampler:
    def __init__(self, run: Run, size: int) -> None:
        self.run, self.size = run, size
        self.rng = seeds.stream(run.seed, "samples")
        self._contests = 0

    def models(self, formula: Formula) -> Values:
        reduction, propagated = _possible(split(formula, self.run.check)), propagate_units(formula)
        assert propagated is not None
        # Hidden variables in no clause may take any value.
        values = np.tile(np.where(propagated[1][1:] > 0, 1, -1).astype(np.int8), (self.size, 1))
        values[:, reduction.free - 1] = self._free(reduction)
        for part in reduction.parts:
            values[:, part.names - 1] = self._part_models(part.formula, len(reduction.parts))
        return values

    def _part_models(self, formula: Formula, parts: int) -> Values:
        circuit = CircuitSampler(formula, self.run.check)
        circuit.advance(GLANCE)
        if circuit.count:
            return self._completed(formula, _shown_only(formula, circuit.draw(self.size, self.rng)), [])
        reduction = _possible(simplify(formula, SIMPLIFICATION / min(parts, 30), self.run.check))
        # New variables of the simplified formula come last, and follow from the others.
        values = np.zeros((self.size, formula.variables + 1), np.int8)
        values[:, np.minimum(reduction.free - 1, formula.variables)] = self._free(reduction)
        for part in reduction.parts:
            drawn = _shown_only(part.formula, self._draw(part.formula))
            values[:, np.minimum(part.names - 1, formula.variables)] = drawn
        return self._completed(formula, values[:, :-1], list(reduction.definitions))

    def _free(self, reduction: Reduction) -> Values:
        chances = np.full(len(reduction.free), 0.5)
        for literal, weight in reduction.weights.items():
            if literal > 0:
                chances[np.searchsorted(reduction.free, literal)] = weight / (weight + reduction.weights[-literal])
        return np.where(self.rng.random((self.size, len(chances))) < chances, np.int8(1), np.int8(-1))

    def _draw(self, formula: Formula) -> NDArray[np.bool_]:
        self._contests += 1
        name, circuit = f"part {self._contests}", CircuitSampler(formula, self.run.check)
        circuit.advance(EXACT_TRIAL)
        if circuit.count:
            return circuit.draw(self.size, self.rng)
        tuner = partial(tune_gibbs, self.run)
        winner = Contest(circuit, self.run, tuner, name, VARIANCE_GOAL).decide()
        if winner is None:
            raise TimeoutError("no method found a model")
        if isinstance(winner, Estimator):
            assert winner.plan.experiment is not None
            return self._survivors(winner.plan.experiment, name)
        if not winner.count:
            raise _no_model()
        return (circuit if isinstance(winner, SearchCounter) else winner).draw(self.size, self.rng)

    def _survivors(self, experiment: Experiment, name: str) -> NDArray[np.bool_]:
        """Each replicate's survivors weigh as much as its estimate, which removes the bias of a small population."""
        states, logs, held = [], [], 0
        for replicate in self.run.batch(f"{name} samples", replace(experiment, keep=KEPT), None):
            if (kept := replicate.survivors) is not None:
                states.append(kept.states)
                logs.append(np.full(len(kept), replicate.log_estimates[1] - math.log(len(kept))))
                held += len(kept)
            if len(states) >= MIN_REPLICATES and held >= 1.5 * self.size:
                break
        weights = np.concatenate(logs)
        pool = Population(np.concatenate(states), np.zeros(held), np.exp(weights - weights.max()))
        chosen = pool.states[self.rng.permutation(pool.systematic(self.size, self.rng))]
        if isinstance(experiment.model, GuidedModel):
            return experiment.model.assignments(chosen, self.rng)
        assert isinstance(experiment.model, GibbsModel | GateModel)
        return experiment.model.assignments(chosen)

    def _completed(self, formula: Formula, values: Values, definitions: list[list[int]]) -> Values:
        """A solver fills in the variables that are hidden or were removed."""
        if values.all():
            return values
        variables = max(formula.variables, max(map(abs, chain.from_iterable(definitions)), default=0))
        oracle = Oracle(variables, chain(formula.clauses(), definitions), self.run.check)
        known = np.flatnonzero(values[0])
        first_with: dict[bytes, int] = {}
        for index, row in enumerate(values):
            earlier = first_with.setdefault(row[known].tobytes(), index)
            if earlier < index:
                row[:] = values[earlier]
            elif oracle.solve(((known + 1) * row[known]).tolist()):
                row[:] = np.sign(oracle.model()[: formula.variables])
            else:
                raise AssertionError("a sample of the simplified formula extends to no model")
        return values


def _shown_only(formula: Formula, drawn: NDArray[np.bool_]) -> Values:
    return np.where(drawn, np.int8(1), np.int8(-1)) * shown_mask(formula)[1:]


def _possible(reduction: Reduction) -> Reduction:
    if not all(reduction.factors):
        raise _no_model()
    return reduction


def _no_model() -> InputError:
    return InputError("the formula is unsatisfiable, or all of its models weigh 0, so there is nothing to sample")


def _verify(formula: Formula, models: NDArray[np.bool_], run: Run) -> None:
    """Against the clauses and XOR lines as they were read, eight samples to a byte."""
    variables, flips = np.abs(formula.literals) - 1, np.where(formula.literals < 0, 255, 0).astype(np.uint8)
    batch = 8 * max(10**7 // max(len(variables), 1), 1)
    for start in range(0, len(models), batch):
        run.check()
        rows = models[start : start + batch]
        columns, everyone = np.packbits(rows.T, axis=1), np.packbits(np.ones(len(rows), bool))
        true = columns[variables] ^ flips[:, None]
        held = [np.bitwise_or.reduceat(true, formula.starts[:-1])] if formula.clause_count else []
        held += [
            np.bitwise_xor.reduce([columns[abs(x) - 1] ^ np.uint8(255 * (x < 0)) for x in xor]) for xor in formula.xors
        ]
        if any((everyone & ~mask).any() for mask in held):
            raise AssertionError("a sample is not a model of the formula")
