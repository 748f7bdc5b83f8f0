"""What is to be counted: joins clauses to the projection, weights and XOR lines that came with them."""

from dataclasses import replace

import numpy as np

from satsplit.sat.dimacs.directives import FORMATS_OF_2020, Directives
from satsplit.sat.formula import ONE, Formula


def with_directives(clauses: Formula, found: Directives) -> Formula:
    place, task = found.place, found.task
    for line, letter, what in ((found.shown_line, "p", "a projection"), (found.weights.first_line, "w", "a weight")):
        if task and line and letter not in task:
            raise place.error(line, f"{what} contradicts 'c t {task}' on line {found.task_line}; remove one of them")
    shown = _projection(found)
    weights, factor = found.weights.complete(clauses.variables, shown, found.format in FORMATS_OF_2020)
    if shown is not None and any(abs(literal) not in shown and weight != 1 for literal, weight in weights.items()):
        place.note(found.weights.first_line, "the weights of variables outside the projection do not enter the count")
    if not weights and "w" in task and clauses.variables:
        weights = {1: ONE, -1: ONE}  # changes no count, and marks the task as weighted
    found.lookalikes.warn()
    starts = clauses.starts
    if () in found.xors:
        starts = np.append(starts, starts[-1])  # the XOR of nothing is false, like an empty clause
    xors = tuple(filter(None, found.xors))
    return replace(clauses, starts=starts, xors=xors, shown=shown, weights=weights, factor=factor * found.factor)


def _projection(found: Directives) -> frozenset[int] | None:
    place, declared = found.place, found.declared_shown
    if found.shown is not None:
        if declared not in (None, len(found.shown)):
            defect = f"the header declares {declared} projected variables but {len(found.shown)} are listed"
            place.repair(found.header_line, defect, "using those listed")
        return frozenset(found.shown)
    if b"p" in found.format:
        if declared != 0:
            raise place.error(found.header_line, f"'p {found.format.decode()}' needs a 'vp' line with the projection")
        return frozenset()
    if "p" in found.task:
        defect = f"'c t {found.task}' has no 'c p show' line"
        place.repair(found.task_line, defect, "showing nothing, so the count is 1 or 0")
        return frozenset()
    return None
