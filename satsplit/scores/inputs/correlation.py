"""Reads the keywords `correlation` and `value_correlation`, and returns the Cholesky factor of a Gaussian copula.

Each input is a function of one standard normal, and the copula joins the inputs by correlating these underlying
normals. `correlation` gives the normals' correlation directly. `value_correlation` gives the correlation of the inputs'
values, from which `nataf.py` computes that of the normals. Either keyword may be a matrix, or a pandas frame that is
labelled by the inputs' names. A multivariate normal among the inputs brings its own block of the matrix, which the
keyword must not contradict.
"""

from collections import Counter
from difflib import get_close_matches
from typing import Any

import numpy as np

from satsplit.errors import InputError
from satsplit.scores.inputs.columns import Columns, Names
from satsplit.splitting.population import Floats, Indices

# The tolerance for rounding in the user's correlation matrix, which may have been copied from printed output. It
# applies to two checks. An entry for two columns of one multivariate normal must match that distribution's own
# correlation, and an entry that pairs a constant with another input must be 0.
ROUNDING = 1e-6


def read_factor(columns: Columns, correlation: Any, value_correlation: Any) -> Floats | None:
    """Return the lower Cholesky factor of the underlying normals' correlation, or None if the inputs have no copula."""
    if correlation is not None and value_correlation is not None:
        raise InputError("give either correlation, of the underlying normals, or value_correlation, not both")
    if value_correlation is not None:
        return _nataf_factor(columns, _read_matrix(columns, value_correlation, "value_correlation"))
    if correlation is not None:
        together = ", together with the multivariate normals' own" if columns.multivariate else ""
        matrix = _read_matrix(columns, correlation, "correlation")
        return _cholesky(matrix, f"correlation must be positive definite{together}")
    if any(np.tril(own, -1).any() for _, own in columns.multivariate):
        return _cholesky(_with_multivariate(np.eye(len(columns.random)), columns), "a multivariate normal is singular")
    return None


def _nataf_factor(columns: Columns, matrix: Floats) -> Floats:
    """Return the Cholesky factor of the copula under which the inputs' values have the correlation `matrix`."""
    factor = _cholesky(matrix, "value_correlation must be positive definite")
    # If the user gave only the number of inputs, the inputs are standard normals, so the matrix needs no conversion.
    if not columns.marginals:
        return factor
    from satsplit.scores.inputs.nataf import normal_correlation

    return _cholesky(
        normal_correlation(matrix, columns.marginals, columns.random_labels),
        "value_correlation is within reach pair by pair, but the correlation that it needs of the underlying normals "
        "is not positive definite: no Gaussian copula gives it to these distributions",
    )


def _cholesky(matrix: Floats, message: str) -> Floats:
    """Return the lower Cholesky factor, or raise `InputError` with the message if the matrix has none."""
    try:
        return np.linalg.cholesky(matrix).astype(float)
    except np.linalg.LinAlgError:
        raise InputError(message) from None


def _read_matrix(columns: Columns, given: Any, keyword: str) -> Floats:
    """Check the matrix or frame that was given for `keyword`, and return the full correlation matrix.

    The result has a row and a column for each random input, and none for the constants. The inputs that a frame leaves
    out are uncorrelated, except within a multivariate normal.
    """
    try:
        entries = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{keyword} must be a matrix of numbers: {error}") from error
    if columns.names is not None and hasattr(given, "columns") and hasattr(given, "index"):
        covered, entries = _by_name(columns.names, list(given.index), list(given.columns), entries, keyword)
    else:
        covered = _by_position(columns, entries.shape, keyword)
    if not np.isfinite(entries).all():
        raise InputError(f"{keyword} must be finite, but it holds {entries[~np.isfinite(entries)][0]}")
    if not (np.allclose(entries, entries.T) and np.allclose(np.diag(entries), 1)):
        raise InputError(f"{keyword} must be symmetric, with ones on its diagonal")
    matrix = np.eye(len(columns.constants))
    matrix[np.ix_(covered, covered)] = entries
    _require_uncorrelated_constants(matrix, columns, keyword)
    matrix = matrix[np.ix_(columns.random, columns.random)]
    _require_multivariate_agrees(matrix, columns, covered, keyword)
    return _with_multivariate(matrix, columns)


def _by_position(columns: Columns, shape: tuple[int, ...], keyword: str) -> Indices:
    """Return the columns that an unlabelled matrix of this shape covers: either all of them, or the random ones."""
    width, dimension = len(columns.constants), len(columns.random)
    if shape == (width, width):
        return np.arange(width)
    if shape == (dimension, dimension):
        return columns.random
    random = f", of which {dimension} are random" if dimension < width else ""
    joint = " (each column of a multivariate normal counts)" if columns.multivariate else ""
    raise InputError(f"{keyword} has shape {shape}, but there are {width} inputs{random}{joint}")


def _by_name(
    names: Names, rows: list[Any], headers: list[Any], entries: Floats, keyword: str
) -> tuple[Indices, Floats]:
    """Return the score's columns that a frame covers, and its entries with both axes in the order of those columns.

    `rows` and `headers` are the labels of the frame's two axes, which may list the same names in different orders.
    """
    column_of = {label: _column(names, label, keyword) for label in headers + rows}
    for labels in (rows, headers):
        if repeated := [label for label, count in Counter(labels).items() if count > 1]:
            raise InputError(f"{keyword} has the name {repeated[0]!r} twice")
    if lone := sorted(set(rows) ^ set(headers)):
        raise InputError(f"{keyword} must have the same names in its rows and columns, but {lone[0]!r} is only in one")
    return np.array([column_of[row] for row in rows], np.intp), entries[:, [headers.index(row) for row in rows]]


def _column(names: Names, label: Any, keyword: str) -> int:
    """Return the one column that a frame's label names. For an unknown label, the error suggests the nearest name."""
    if label not in names:
        folded = {name.casefold(): name for name in names}
        nearest = get_close_matches(str(label).casefold(), folded, 1, 0.5)
        hint = f"did you mean {folded[nearest[0]]!r}?" if nearest else f"the inputs are {', '.join(map(repr, names))}"
        raise InputError(f"{keyword} names {label!r}, which is not an input: {hint}")
    first, *others = np.atleast_1d(names[label])
    if others:
        raise InputError(
            f"{keyword} names {label!r}, which has {1 + len(others)} columns: "
            "name each of them, with a tuple of names as the key in inputs"
        )
    return int(first)


def _require_uncorrelated_constants(matrix: Floats, columns: Columns, keyword: str) -> None:
    """Raise `InputError` if the matrix, which covers all the columns, correlates a constant with another column."""
    for column in np.flatnonzero(~np.isnan(columns.constants)).tolist():
        for other in np.flatnonzero(np.abs(matrix[column]) > ROUNDING).tolist():
            if other != column:
                raise InputError(
                    f"{keyword} joins {columns.labels[column]}, which is a constant, to {columns.labels[other]}"
                )


def _require_multivariate_agrees(matrix: Floats, columns: Columns, covered: Indices, keyword: str) -> None:
    """Raise `InputError` if the matrix over the random columns contradicts a multivariate normal's own correlation.

    Only the entries between the `covered` columns are compared, since the user stated no others.
    """
    for coordinates, own in columns.multivariate:
        given = matrix[np.ix_(coordinates, coordinates)]
        stated = np.isin(columns.random[coordinates], covered)
        wrong = np.triu(np.outer(stated, stated) & (np.abs(given - own) > ROUNDING), 1)
        if wrong.any():
            pair = tuple(np.argwhere(wrong)[0])
            one, other = (columns.random_labels[coordinates[position]] for position in pair)
            raise InputError(
                f"{keyword} has {given[pair]:.7g} for {one} and {other}, "
                f"but their multivariate normal has {own[pair]:.7g}"
            )


def _with_multivariate(matrix: Floats, columns: Columns) -> Floats:
    """Write each multivariate normal's own correlation into its block of the matrix, and return the matrix."""
    for coordinates, own in columns.multivariate:
        matrix[np.ix_(coordinates, coordinates)] = own
    return matrix
