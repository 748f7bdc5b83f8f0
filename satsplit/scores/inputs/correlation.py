"""Reads `correlation` or `value_correlation`, as a matrix or a labelled frame, into the copula's factor."""

from collections import Counter
from difflib import get_close_matches
from typing import Any

import numpy as np

from satsplit.errors import InputError
from satsplit.scores.inputs.columns import Columns, Names
from satsplit.splitting.population import Floats, Indices

# So far may an entry lie from a multivariate normal's own, and still repeat it.
ROUNDING = 1e-6


def read_factor(columns: Columns, correlation: Any, value_correlation: Any) -> Floats | None:
    """The Cholesky factor of the underlying normals' correlation, or None if they are independent."""
    if correlation is not None and value_correlation is not None:
        raise InputError("give either correlation, of the underlying normals, or value_correlation, not both")
    if value_correlation is not None:
        return _nataf_factor(columns, _matrix(columns, value_correlation, "value_correlation"))
    if correlation is not None:
        together = ", together with the multivariate normals' own" if columns.joint else ""
        return _cholesky(
            _matrix(columns, correlation, "correlation"), f"correlation must be positive definite{together}"
        )
    if any(np.tril(own, -1).any() for _, own in columns.joint):
        return _cholesky(_with_joint(np.eye(len(columns.random)), columns), "a multivariate normal is singular")
    return None


def _nataf_factor(columns: Columns, matrix: Floats) -> Floats:
    factor = _cholesky(matrix, "value_correlation must be positive definite")
    if not columns.laws:
        return factor
    from satsplit.scores.inputs.nataf import normal_correlation

    return _cholesky(
        normal_correlation(matrix, columns.laws, columns.random_places),
        "value_correlation is within reach pair by pair, but the correlation that it needs of the underlying normals "
        "is not positive definite: no Gaussian copula gives it to these distributions",
    )


def _cholesky(matrix: Floats, complaint: str) -> Floats:
    try:
        return np.linalg.cholesky(matrix).astype(float)
    except np.linalg.LinAlgError:
        raise InputError(complaint) from None


def _matrix(columns: Columns, given: Any, keyword: str) -> Floats:
    """With a row for each random column."""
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
    _require_lone_constants(matrix, columns, keyword)
    matrix = matrix[np.ix_(columns.random, columns.random)]
    _require_joint_kept(matrix, columns, covered, keyword)
    return _with_joint(matrix, columns)


def _by_position(columns: Columns, shape: tuple[int, ...], keyword: str) -> Indices:
    width, dimension = len(columns.constants), len(columns.random)
    if shape == (width, width):
        return np.arange(width)
    if shape == (dimension, dimension):
        return columns.random
    random = f", of which {dimension} are random" if dimension < width else ""
    joint = " (each column of a multivariate normal counts)" if columns.joint else ""
    raise InputError(f"{keyword} has shape {shape}, but there are {width} inputs{random}{joint}")


def _by_name(names: Names, rows: list[Any], heads: list[Any], entries: Floats, keyword: str) -> tuple[Indices, Floats]:
    """The columns that a frame covers, and its entries with both axes in that order."""
    column_of = {label: _column(names, label, keyword) for label in heads + rows}
    for labels in (rows, heads):
        if repeated := [label for label, count in Counter(labels).items() if count > 1]:
            raise InputError(f"{keyword} has the name {repeated[0]!r} twice")
    if lone := sorted(set(rows) ^ set(heads)):
        raise InputError(f"{keyword} must have the same names in its rows and columns, but {lone[0]!r} is only in one")
    return np.array([column_of[row] for row in rows], np.intp), entries[:, [heads.index(row) for row in rows]]


def _column(names: Names, label: Any, keyword: str) -> int:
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


def _require_lone_constants(matrix: Floats, columns: Columns, keyword: str) -> None:
    for column in np.flatnonzero(~np.isnan(columns.constants)).tolist():
        for other in np.flatnonzero(np.abs(matrix[column]) > ROUNDING).tolist():
            if other != column:
                raise InputError(
                    f"{keyword} joins {columns.places[column]}, which is a constant, to {columns.places[other]}"
                )


def _require_joint_kept(matrix: Floats, columns: Columns, covered: Indices, keyword: str) -> None:
    for coordinates, own in columns.joint:
        given, stated = matrix[np.ix_(coordinates, coordinates)], np.isin(columns.random[coordinates], covered)
        wrong = np.triu(np.outer(stated, stated) & (np.abs(given - own) > ROUNDING), 1)
        if wrong.any():
            pair = tuple(np.argwhere(wrong)[0])
            one, other = (columns.random_places[coordinates[position]] for position in pair)
            raise InputError(
                f"{keyword} has {given[pair]:.7g} for {one} and {other}, "
                f"but their multivariate normal has {own[pair]:.7g}"
            )


def _with_joint(matrix: Floats, columns: Columns) -> Floats:
    for coordinates, own in columns.joint:
        matrix[np.ix_(coordinates, coordinates)] = own
    return matrix
