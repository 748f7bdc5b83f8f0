"""What is to be counted: joins clauses to the projection, weights and XOR lines that came with them."""

from dataclasses import replace

from satsplit.sat.dimacs.directives import FORMATS_OF_2020, Directives
from satsplit.sat.formula import ONE, Formula

IDLE_WEIGHTS = "the weights of variables outside the projection do not enter the count"


def with_directives(clauses: Formula, found: Directives, *, declared: bool = True) -> Formula:
    """And with the amendments, after which the variables are known that Cachet's default weight applies to."""
    place, amendments = found.place, found.amendments
    _check_task(found)
    _check_factor(found)
    projection = _projection(found) if amendments.projection is None else None
    of_2020 = found.format in FORMATS_OF_2020
    weights = found.weights.complete(clauses.variables, of_2020)
    formula = replace(clauses, projection=projection, weights=weights).with_xors(found.xors)
    formula = _with_defined(amendments.applied(formula, declared=declared), found)
    if weights and formula.weighs_existential():
        place.note(found.weights.first_line, IDLE_WEIGHTS)
    factor = found.factor if of_2020 else found.factor * found.weights.halves(formula)
    if not weights and "w" in found.task and formula.variables and amendments.weights is None:
        formula = replace(formula, weights={1: ONE, -1: ONE})  # changes no count, and marks the task as weighted
    found.lookalikes.settle(formula, amendments)
    unprojected = bool(found.shown_line and found.task) and "p" not in found.task
    return replace(formula, factor=factor, unprojected=unprojected, warnings=(*place.warnings, *formula.warnings))


def _check_task(found: Directives) -> None:
    # Arjun lists an independent support as a projection, whatever the task. Its files are known by their other lines.
    by_arjun = found.defined is not None or found.factor_line
    shown_line = 0 if by_arjun else found.shown_line
    for line, letter, what in ((shown_line, "p", "a projection"), (found.weights.first_line, "w", "a weight")):
        if found.task and line and letter not in found.task:
            cause = f"{what} contradicts 'c t {found.task}' on line {found.task_line}; remove one of them"
            raise found.place.error(line, cause)


def _check_factor(found: Directives) -> None:
    """A preprocessor's factor stands for the variables that it removed, under the file's projection and weights."""
    amendments = found.amendments
    for given, present, what in (
        (amendments.projection, found.has_projection, "projection"),
        (amendments.weights, found.has_weights, "weights"),
    ):
        if found.factor != 1 and given is not None and (present or given is not False):
            cause = f"this factor was made for the file's own {what}, which you have replaced"
            raise found.place.error(found.factor_line, f"{cause}; count the original formula, or delete this line")


def _projection(found: Directives) -> frozenset[int] | None:
    place, declared = found.place, found.declared_shown
    if found.projection is not None:
        if declared is not None and declared != len(found.projection):
            tally = f"the header declares {declared} projected variables but {len(found.projection)} are listed"
            if len(found.projection) < declared:
                place.short(found.header_line, tally)
            else:
                place.repair(found.header_line, tally, "using those listed")
        return frozenset(found.projection)
    if b"p" in found.format:
        if declared != 0:
            raise place.error(found.header_line, f"'p {found.format.decode()}' needs a 'vp' line with the projection")
        return frozenset()
    if "p" in found.task:
        raise place.error(
            found.task_line,
            f"'c t {found.task}' has no 'c p show' line, and counters differ on whether that shows every variable or "
            "none. Add 'c p show 1 2 0' with the variables ('c p show 0' for none), or show them all with "
            "--no-projection (projection=False)",
        )
    return None


def _with_defined(formula: Formula, found: Directives) -> Formula:
    """Arjun and Ganak count the weights of `optshow` variables. Showing those adds no model, as they are defined."""
    if formula.projection is None or not found.defined:
        return formula
    weighted = {abs(literal) for literal, weight in formula.weights.items() if weight != 1}
    return replace(formula, projection=formula.projection | (found.defined & weighted))
