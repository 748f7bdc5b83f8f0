"""Draws models by a plan."""

import math
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from satsplit.runs.run import Run
from satsplit.sat import policy
from satsplit.sat.formula import Formula
from satsplit.sat.plan.tree import Plan, Product, Sum
from satsplit.sat.simplify.reduction import Reduction
from satsplit.sat.solver.oracle import Oracle
from satsplit.splitting.intervals import MIN_REPLICATES, log_mean

Values = NDArray[np.int8]  # a row for each sample, a column for each variable: 1, -1, or 0 for not yet known


def draw(plan: Plan, size: int, rng: np.random.Generator, run: Run) -> Values:
    """The plan's count must be positive. A leaf leaves its hidden variables unknown."""
    if isinstance(plan, Product):
        return _draw_product(plan, size, rng, run)
    if isinstance(plan, Sum):
        return _draw_sum(plan, size, rng, run)
    return _signs(plan.method.draw(size, rng)) * plan.method.formula.shown_mask()[1:]


def _draw_sum(plan: Sum, size: int, rng: np.random.Generator, run: Run) -> Values:
    """The pilots' estimates are too rough to share the samples by, so the cases are counted first."""
    logs = np.array([term.log_count for term in plan.terms])
    replicates = max(MIN_REPLICATES, size // policy.KEPT_SURVIVORS)
    for index, term in enumerate(plan.terms):
        if (experiment := term.experiment) and term.log_count - plan.log_count > math.log(policy.NEGLIGIBLE / size):
            batch = run.batch(f"{plan.name} case {index} count", experiment, replicates)
            if (log_chance := log_mean([replicate.log_estimates[1] for replicate in batch])) > -math.inf:
                logs[index] = experiment.log_scale + log_chance
    weights = np.exp(logs - logs.max())
    sizes = rng.multinomial(size, weights / weights.sum()).tolist()
    cases = [draw(term, wanted, rng, run) for term, wanted in zip(plan.terms, sizes, strict=True) if wanted]
    return rng.permutation(np.concatenate([values[:, : plan.formula.variables] for values in cases]))


def _draw_product(plan: Product, size: int, rng: np.random.Generator, run: Run) -> Values:
    reduction, variables = plan.reduction, plan.formula.variables
    # New variables of a rewritten formula come last, and follow from the others. They share one spare column.
    values = np.zeros((size, variables + 1), np.int8)
    if reduction.values is not None:
        values[:, :-1] = reduction.values[1:]
    values[:, np.minimum(reduction.free - 1, variables)] = _draw_free(reduction, size, rng)
    for part, term in zip(reduction.parts, plan.terms, strict=True):
        drawn = draw(term, size, rng, run)
        if reduction.values is None:
            drawn *= part.formula.shown_mask()[1:]  # the hidden values of a rewritten formula need not fit the first
        else:
            drawn = _completed(part.formula, drawn, run)
        values[:, np.minimum(part.names - 1, variables)] = drawn
    return _completed(plan.formula, values[:, :-1], run, reduction.definitions)


def _draw_free(reduction: Reduction, size: int, rng: np.random.Generator) -> Values:
    chances = np.full(len(reduction.free), 0.5)
    for literal, weight in reduction.weights.items():
        if literal > 0:
            chances[np.searchsorted(reduction.free, literal)] = weight / (weight + reduction.weights[-literal])
    return _signs(rng.random((size, len(chances))) < chances)


def _completed(formula: Formula, values: Values, run: Run, definitions: tuple[list[int], ...] = ()) -> Values:
    """A solver fills in the variables that are hidden or were removed."""
    if values.all():
        return values
    variables = max(formula.variables, max(map(abs, chain.from_iterable(definitions)), default=0))
    oracle = Oracle(replace(formula, variables=variables).with_clauses(definitions), run.check)
    first_with: dict[bytes, int] = {}
    for index, row in enumerate(values):
        earlier = first_with.setdefault(row.tobytes(), index)
        if earlier < index:
            row[:] = values[earlier]
            continue
        known = np.flatnonzero(row)
        if oracle.solve((known + 1) * row[known]):
            row[:] = np.sign(oracle.model()[: formula.variables])
        else:
            raise AssertionError("a sample of the simplified formula extends to no model")
    return values


def _signs(truths: NDArray[np.bool_]) -> Values:
    return np.where(truths, np.int8(1), np.int8(-1))
