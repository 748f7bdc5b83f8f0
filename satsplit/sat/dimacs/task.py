"""Combines the clauses with the directives and the amendments, which together say what is to be counted.

Directives are the lines of a file, other than clauses, that affect the count. They may give a projection, weights,
XORs, a factor by which to multiply the count, and the task, which is the kind of count that a `c t` line declares.
Amendments are the caller's keywords, such as `projection`, which replace or add to the directives.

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
    linear = (*clauses.linear, *directives.linear)
    formula = replace(clauses, projection=projection, weights=weights, linear=linear).with_xors(directives.xors)
    formula = _with_weighted_optshow(amendments.applied(formula, declared=declared), directives)
    if weights and formula.weighs_existential():
        reporter.warn(directives.weights.first_line, IGNORED_WEIGHTS)
    # In the weight notation of the counter Cachet, both literals of a variable without a `w` line weigh 1/2. So if the
    # file uses that notation, halve the factor once for each such projection variable. In the 2020 competition's format
    # these literals weigh 1, and the factor is left alone. This comes after the amendments, since they may change which
    # variables are counted.
    factor = directives.factor if of_2020 else directives.factor * directives.weights.default_weight_factor(formula)
    if not weights and "w" in directives.task and formula.variables and amendments.weights is None:
        # The file declares a weighted task but gives no weights. Add weights of 1, which leave the count unchanged, so
        # that the result still reports a weighted task.
        formula = replace(formula, weights={1: ONE, -1: ONE})
    directives.lookalikes.report(formula, amendments)
    unprojected = bool(directives.projection_line and directives.task) and "p" not in directives.task
    return replace(formula, factor=factor, unprojected=unprojected, warnings=(*reporter.warnings, *formula.warnings))


def _check_task(directives: Directives) -> None:
    """Raise an error if the input has a projection or weights that its `c t` line rules out."""
    # Skip the check of the projection if the preprocessor Arjun wrote the file, because Arjun lists its independent
    # support as a projection even for an unprojected count. Its files are recognised by a `c p optshow` line or a
    # `c MUST MULTIPLY BY` line.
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
    weights that it was computed with. There is no error if the factor is 1, or if the caller passes False to remove a
    projection or weights that the file does not have.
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
    """Return the formula with each `c p optshow` variable that has a weight other than 1 added to the projection.

    A `c p optshow` line lists variables whose values the projection variables determine. The tools that use these
    lines, Arjun and Ganak, include the weights of those variables in the count, and adding them to the projection does
    the same here. The number of projected models is unchanged. A formula without a projection is returned as it is.
    """
    if formula.projection is None or not directives.optshow:
        return formula
    weighted = {abs(literal) for literal, weight in formula.weights.items() if weight != 1}
    return replace(formula, projection=formula.projection | (directives.optshow & weighted))
