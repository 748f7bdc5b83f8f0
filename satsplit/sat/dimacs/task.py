"""Combines the clauses with the directives and the caller's keywords, which together say what is to be counted.

`directives.py` has checked each line by itself. Here the lines are checked against each other, for example a weight
against the declared task, and the conventions that depend on the whole file are applied. Files and pysat's CNF objects
both come through `with_directives`.
"""

from dataclasses import replace

from satsplit.sat.dimacs.directives import FORMATS_OF_2020, Directives
from satsplit.sat.formula import ONE, Formula

# The warning for weights on existential variables, whether they come from the file or from the caller.
IGNORED_WEIGHTS = "the weights of variables outside the projection do not enter the count"


def with_directives(clauses: Formula, directives: Directives, *, declared: bool = True) -> Formula:
    """Return the clauses as a formula with its projection, weights, XORs and factor, and with the amendments applied.

    `declared` says whether the input stated its number of variables. If not, XORs among the amendments may add
    variables.
    """
    reporter = directives.reporter
    amendments = directives.amendments
    _check_task(directives)
    _check_factor(directives)
    projection = _projection(directives) if amendments.projection is None else None
    of_2020 = directives.format in FORMATS_OF_2020
    weights = directives.weights.complete(clauses.variables, of_2020)
    formula = replace(clauses, projection=projection, weights=weights).with_xors(directives.xors)
    formula = _with_weighted_optshow(amendments.applied(formula, declared=declared), directives)
    if weights and formula.weighs_existential():
        reporter.warn(directives.weights.first_line, IGNORED_WEIGHTS)
    # Cachet's default weights are applied last, since the amendments may change the variables that they apply to.
    factor = directives.factor if of_2020 else directives.factor * directives.weights.default_weight_factor(formula)
    if not weights and "w" in directives.task and formula.variables and amendments.weights is None:
        # These weights change no count. They make the result report the weighted task that the file declares.
        formula = replace(formula, weights={1: ONE, -1: ONE})
    directives.lookalikes.report(formula, amendments)
    unprojected = bool(directives.projection_line and directives.task) and "p" not in directives.task
    return replace(formula, factor=factor, unprojected=unprojected, warnings=(*reporter.warnings, *formula.warnings))


def _check_task(directives: Directives) -> None:
    """Raise an error if the input has a projection or weights that its `c t` line rules out."""
    # Arjun writes its independent support as a projection, whatever the task. Its files are recognised by an `optshow`
    # line or a factor.
    by_arjun = directives.optshow is not None or directives.factor_line
    projection_line = 0 if by_arjun else directives.projection_line
    for line, letter, what in (
        (projection_line, "p", "a projection"),
        (directives.weights.first_line, "w", "a weight"),
    ):
        if directives.task and line and letter not in directives.task:
            cause = f"{what} contradicts 'c t {directives.task}' on line {directives.task_line}; remove one of them"
            raise directives.reporter.error(line, cause)


def _check_factor(directives: Directives) -> None:
    """Raise an error if the amendments replace the projection or the weights of a file that has a factor.

    A preprocessor's factor accounts for the variables that it removed, and is valid only for the projection and the
    weights that it was computed with.
    """
    amendments = directives.amendments
    for given, present, what in (
        (amendments.projection, directives.has_projection, "projection"),
        (amendments.weights, directives.has_weights, "weights"),
    ):
        if directives.factor != 1 and given is not None and (present or given is not False):
            cause = f"this factor was made for the file's own {what}, which you have replaced"
            raise directives.reporter.error(
                directives.factor_line, f"{cause}; count the original formula, or delete this line"
            )


def _projection(directives: Directives) -> frozenset[int] | None:
    """Return the projection that the input gives, or None, after checking it against the header and the task."""
    reporter = directives.reporter
    declared = directives.declared_projection_size
    if directives.projection is not None:
        if declared is not None and declared != len(directives.projection):
            tally = f"the header declares {declared} projection variables but {len(directives.projection)} are listed"
            if len(directives.projection) < declared:
                reporter.cut_short(directives.header_line, tally)
            else:
                reporter.repair(directives.header_line, tally, "using those listed")
        return frozenset(directives.projection)
    if b"p" in directives.format:
        if declared != 0:
            raise reporter.error(
                directives.header_line, f"'p {directives.format.decode()}' needs a 'vp' line with the projection"
            )
        return frozenset()
    if "p" in directives.task:
        raise reporter.error(
            directives.task_line,
            f"'c t {directives.task}' has no 'c p show' line, and counters differ on whether that projects on every "
            "variable or on none. Add 'c p show 1 2 0' with the projection variables ('c p show 0' for none), or count "
            "over all the variables with --no-projection (projection=False)",
        )
    return None


def _with_weighted_optshow(formula: Formula, directives: Directives) -> Formula:
    """Add the weighted variables of `optshow` lines to the projection, since Arjun and Ganak count their weights.

    This adds no model, because the projection variables define them.
    """
    if formula.projection is None or not directives.optshow:
        return formula
    weighted = {abs(literal) for literal, weight in formula.weights.items() if weight != 1}
    return replace(formula, projection=formula.projection | (directives.optshow & weighted))
