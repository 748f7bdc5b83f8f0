"""Draws models of a formula by descending the tree of its counting plan.

At a sum, each model to be drawn is assigned to one of the terms, here called *cases*, with probability proportional to
the case's count. At a product, the components are drawn independently, and the variables that simplification removed
are then filled in. An exact leaf draws its own models, and an estimated leaf takes them from the survivors of its
replicates, through a `SampleSource`.

Models are drawn in *groups*, several at once. Each group has its own estimates of the leaves' counts, and its own
survivors to draw from. `satsplit.marginals` makes one group for each replicate, and `satsplit.sample` makes a single
group.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.arithmetic import log_probability
from satsplit.sat.plan.tree import Estimated, Exact, Plan, Product, Sum
from satsplit.sat.solver.oracle import Oracle
from satsplit.sat.structure.terms import encode_terms
from satsplit.splitting.population import Floats, Indices

# A table of models, with a row for each variable and a column for each model. The models of group 0 come first, then
# those of group 1, and so on.
Columns = NDArray[np.bool_]


class SampleSource(Protocol):
    """A provider of counts and models for the estimated leaves of a plan, separately for each group of models."""

    def log_counts(self, leaf: Estimated) -> Floats:
        """Return the logarithm of each group's estimate of the leaf's count."""

    def draw(self, leaf: Estimated, sizes: Indices, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return `sizes[i]` models of the leaf for each group i, as rows in the order of the groups."""


class PlanSampler:
    """A sampler that draws models by descending a plan.

    `source` provides the counts and models of the estimated leaves. `check` raises an exception at the time limit.
    """

    def __init__(self, source: SampleSource, rng: np.random.Generator, check: Callable[[], None]) -> None:
        self._source = source
        self._rng = rng
        self._check = check

    def draw(self, plan: Plan, sizes: Indices, *, existential: bool) -> Columns:
        """Return `sizes[i]` models for each group i. A group whose count is 0 must have the size 0.

        If `existential` is true, the existential variables get values that satisfy the formula, which may take a solver
        call for each model. Otherwise only the projection variables are sure to be right.
        """
        self._check()
        if isinstance(plan, Product):
            return self._draw_product(plan, sizes, existential)
        if isinstance(plan, Sum):
            return self._draw_sum(plan, sizes, existential)
        if isinstance(plan, Exact):
            rows = plan.method.draw(int(sizes.sum()), self._rng)
        else:
            rows = self._source.draw(plan, sizes, self._rng)
        return (self._completed(plan, rows) if existential else rows).T

    def _log_counts(self, plan: Plan) -> Floats:
        """Return the logarithm of each group's estimate of the plan's count, or a single entry if it is exact."""
        if isinstance(plan, Exact) or plan.known is not None:
            return np.array([plan.log_count])
        if isinstance(plan, Estimated):
            return self._source.log_counts(plan)
        logs = [self._log_counts(term) for term in plan.terms]
        if isinstance(plan, Sum):
            return reduce(np.logaddexp, logs)
        return plan.reduction.log_factor + reduce(np.add, logs)

    def _draw_sum(self, plan: Sum, sizes: Indices, existential: bool) -> Columns:
        """Divide each group's models among the cases at random, in proportion to their counts, and draw them."""
        # `logs[i, j]` is the logarithm of group i's estimate of case j's count. A group that draws no models may have a
        # count of 0, so its entries are set to 0 to keep the shares defined.
        logs = np.column_stack([np.where(sizes, self._log_counts(term), 0) for term in plan.terms])
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        sizes_by_case = self._rng.multinomial(sizes, weights / weights.sum(axis=1, keepdims=True)).T
        cases = [
            self.draw(term, case_sizes, existential=existential)[: plan.formula.variables]
            for term, case_sizes in zip(plan.terms, sizes_by_case, strict=True)
            if case_sizes.any()
        ]
        # Sort the models by group, and shuffle them within each group. A product above this sum joins the i-th models
        # of all its components into one model, so leaving the models ordered by case would make the components
        # dependent.
        groups = np.concatenate([np.repeat(np.arange(len(sizes)), case_sizes) for case_sizes in sizes_by_case])
        return np.concatenate(cases, axis=1).take(np.lexsort((self._rng.random(len(groups)), groups)), axis=1)

    def _draw_product(self, plan: Product, sizes: Indices, existential: bool) -> Columns:
        """Draw the free variables and each component independently, and restore the variables that were removed."""
        reduction = plan.reduction
        size = int(sizes.sum())
        columns = np.repeat(reduction.values[1:, np.newaxis], size, axis=1)
        columns[reduction.free - 1] = self._draw_free(np.exp(log_probability(reduction.free_log_odds())), size)
        # If a projection variable was eliminated, ask for correct existential values too. Its value is derived from the
        # clauses that contained it, and those may name existential variables.
        existential = existential or plan.eliminates_projection_variable
        for part, term in zip(reduction.parts, plan.terms, strict=True):
            # One entry of `parts` may stand for many identical components. `part.names[c, v - 1]` is the number that
            # variable v of copy c has in the whole formula. If the component was counted exactly, draw the models for
            # all the copies in one call.
            if len(part.names) > 1 and term.known is not None:
                drawn = self.draw(term, sizes * len(part.names), existential=existential)
                columns[part.names.T - 1] = drawn.reshape(*part.names.T.shape, size)
            else:
                for names in part.names:
                    # The plan of a component may have further variables, which encode its linear constraints.
                    columns[names - 1] = self.draw(term, sizes, existential=existential)[: len(names)]
        if reduction.extension is not None:
            reduction.extension.restore(columns, self._check)
        return columns[: plan.formula.variables]

    def _draw_free(self, probabilities: Floats, size: int) -> Columns:
        """Draw `size` values of each of some independent variables, which are true with the given probabilities."""
        # Draw all the variables as fair bits, eight from each random byte, and then redraw those whose probability is
        # not 1/2.
        bits = self._rng.integers(256, size=(len(probabilities), (size + 7) // 8), dtype=np.uint8)
        columns = np.unpackbits(bits, axis=1, count=size).view(bool)
        for row in np.flatnonzero(probabilities != 0.5):
            columns[row] = self._rng.random(size) < probabilities[row]
        return columns

    def _completed(self, leaf: Exact | Estimated, rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return the rows, with the existential variables set by a SAT solver so that each row is a model.

        The rows are returned unchanged if there is no projection, or if the leaf's method sets those variables itself.
        """
        formula = leaf.method.formula
        if formula.projection is None or leaf.method.assigns_existential:
            return rows
        oracle = Oracle(encode_terms(formula), self._check)
        projection = formula.projection_variables
        # This maps each assignment of the projection variables to the first row that has it, so that the solver is
        # called only once for each assignment.
        first_with: dict[bytes, int] = {}
        for index, values in enumerate(rows[:, projection - 1]):
            self._check()
            if (earlier := first_with.setdefault(values.tobytes(), index)) < index:
                rows[index] = rows[earlier]
            elif oracle.solve(np.where(values, projection, -projection)):
                rows[index] = oracle.model()[: formula.variables] > 0
            else:
                raise AssertionError("a sampled projection extends to no model")
        return rows
