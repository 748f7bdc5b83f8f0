"""Applies the caller's amendments to a formula.

Amendments are the keywords of `count`, `marginals` and `sample` that change what is counted: `projection`, `weights`,
`xors`, `variables`, `assumptions` and `evidence`. All but the last express what special lines of a DIMACS file would,
and work with any kind of input. An error message names the keyword, and usually the position of the faulty item, as in
`xors[2][0]`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from os import PathLike
from reprlib import repr as short_repr
from typing import Any, Literal

import numpy as np

from satsplit.errors import InputError
from satsplit.runs.settings import require_whole
from satsplit.sat.arithmetic import Complex, Weight
from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.literals import is_collection, is_literal
from satsplit.sat.formula import Formula

Projection = Iterable[int] | Literal[False] | None
LiteralWeights = Mapping[int, Any] | Literal[False] | None
Xors = Iterable[Iterable[int]] | None
Assumptions = Iterable[int] | None
Evidence = str | PathLike[str] | Mapping[int, int] | None


@dataclass(frozen=True, eq=False)
class Amendments:
    """The values of the keywords that change a formula, as `satsplit.count` documents them.

    None leaves the input as it is. A projection or weights replace those of the input, and False removes them. XORs and
    assumptions are added to the input's constraints.
    """

    projection: Projection = None
    weights: LiteralWeights = None
    xors: Xors = None
    variables: int | None = None
    assumptions: Assumptions = None
    # The observed values of a UAI model's variables. `uai.py` applies them, and no other input takes any.
    evidence: Evidence = None

    def __post_init__(self) -> None:
        if self.variables is not None:
            require_whole("variables", self.variables, 0)
            if self.variables > limits.MAX_VARIABLES:
                raise InputError(f"variables is above the limit of {limits.MAX_VARIABLES:,}")

    @property
    def names_variables(self) -> bool:
        """True if any keyword is given whose meaning depends on how the variables are numbered."""
        return any(value is not None and value is not False for value in vars(self).values())

    def applied(self, formula: Formula, *, declared: bool = True) -> Formula:
        """Return the formula with these amendments, after checking them against its variables.

        `declared` says whether the input stated its number of variables. If it did not, and the keyword `variables` is
        not given either, the XORs may name new variables, and the formula grows to include them.
        """
        if all(value is None for value in vars(self).values()):
            return formula
        if self.projection is not None:
            formula = replace(formula, projection=None, unprojected=False)
        if self.weights is not None:
            formula = replace(formula, weights={})
        xors = [_literals(f"xors[{index}]", xor) for index, xor in enumerate(_items("xors", self.xors, "lists"))]
        if self.variables is not None:
            formula = _resized(formula, self.variables)
        elif not declared and (highest := max((abs(x) for xor in xors for x in xor), default=0)) > formula.variables:
            formula = _resized(formula, min(highest, limits.MAX_VARIABLES))
        own = formula.user_variable_count
        for index, xor in enumerate(xors):
            _require_within(f"xors[{index}]", xor, own)
        assumed = _literals("assumptions", self.assumptions)
        _require_within("assumptions", assumed, own)
        if self.projection is not None and self.projection is not False:
            formula = replace(formula, projection=_projection(self.projection, own))
        if self.weights is not None and self.weights is not False:
            formula = _with_weights(formula, self.weights)
        return formula.with_clauses([literal] for literal in assumed).with_xors(xors)


def _items(name: str, value: Any, what: str) -> list[Any]:
    """Convert the collection `value` to a list, or raise `InputError` if it is not a collection.

    The error message calls the value `name`, and says that it must be a list of `what`, such as "literals".
    """
    # Treat None as an empty list if it is the value of a whole keyword, which then was simply not given. If `name` has
    # an index, as in "xors[0]", the value is an item within a keyword, and None is an error.
    if value is None and "[" not in name:
        return []
    if not is_collection(value):
        raise InputError(f"{name} must be a list of {what}, not {short_repr(value)}")
    return list(value.tolist() if isinstance(value, np.ndarray) else value)


def _literals(name: str, value: Any, noun: str = "literal") -> list[int]:
    """Convert the collection `value` to a list of integers, and raise `InputError` unless each is a literal.

    If `noun` is "variable", each must also be positive. `name` is what error messages call the collection.
    """
    items = _items(name, value, f"{noun}s")
    for index, item in enumerate(items):
        if not is_literal(item) or (noun == "variable" and item < 0):
            kind = "above 0" if noun == "variable" else "other than 0"
            raise InputError(f"{name}[{index}]: a {noun} is a whole number {kind}, not {short_repr(item)}")
    return [int(item) for item in items]


def _require_within(name: str, literals: list[int], variables: int) -> None:
    """Raise `InputError` if any of `literals` has a variable above `variables`. The message calls the list `name`."""
    for index, literal in enumerate(literals):
        if abs(literal) > variables:
            raise _beyond(f"{name}[{index}]", literal, variables)


def _beyond(argument: str, literal: int, variables: int) -> InputError:
    """Return the error for a literal whose variable is above `variables`. The message starts with `argument`."""
    return InputError(f"{argument}: variable {abs(literal)} is above the formula's {variables} variables")


def _projection(value: Any, variables: int) -> frozenset[int]:
    projection = _literals("projection", value, "variable")
    _require_within("projection", projection, variables)
    return frozenset(projection)


def _with_weights(formula: Formula, given: Any) -> Formula:
    """Return the formula with the given weights.

    If only one literal of a variable is given a weight w, its negation gets 1 - w and the formula gains a warning. That
    w must be strictly between 0 and 1.
    """
    if not isinstance(given, Mapping):
        example = "{1: 0.25, -1: 0.75}"
        raise InputError(f"weights must map literals to numbers, as {example} does, not {short_repr(given)}")
    weights: dict[int, Weight] = {}
    variables = formula.user_variable_count
    for literal, weight in given.items():
        if not is_literal(literal):
            raise InputError(f"weights: a key is a literal, a whole number other than 0, not {short_repr(literal)}")
        if abs(literal) > variables:
            raise _beyond(f"weights[{literal}]", literal, variables)
        weights[int(literal)] = _as_weight(f"weights[{literal}]", weight)
    lone = [literal for literal in weights if -literal not in weights]
    for literal in lone:
        if isinstance(weight := weights[literal], Complex) or not 0 < weight < 1:
            raise InputError(f"weights[{literal}] is not between 0 and 1, so literal {-literal} needs a weight too")
        weights[-literal] = 1 - weight
    remark = f"weights: {len(lone)} variable(s) have a weight w for one sign only; the other sign weighs 1 - w"
    return replace(formula, weights=weights, warnings=(*formula.warnings, remark) if lone else formula.warnings)


def _as_weight(argument: str, weight: Any) -> Weight:
    """Convert a real or complex number to an exact weight. `argument` is what error messages call it."""
    if isinstance(weight, complex | np.complexfloating):
        return Complex(_as_fraction(argument, weight.real), _as_fraction(argument, weight.imag))
    return _as_fraction(argument, weight)


def _as_fraction(argument: str, weight: Any) -> Fraction:
    """Convert `weight` to an exact fraction. A float stands for the decimal that it prints as, so 0.1 is 1/10.

    Raise `InputError` unless the weight is a finite real number. The decimal exponent of a float or a `Decimal`
    must also be within `limits.MAX_EXPONENT`. `argument` is what error messages call the weight.
    """
    if isinstance(weight, bool) or not isinstance(weight, Real | Decimal):
        raise InputError(f"{argument}: a weight is a number, not {short_repr(weight)}")
    if isinstance(weight, Rational):
        number = Fraction(int(weight.numerator), int(weight.denominator))
    elif (decimal := Decimal(str(weight))).is_finite() and abs(decimal.adjusted()) <= limits.MAX_EXPONENT:
        number = Fraction(decimal)
    else:
        raise InputError(
            f"{argument}: a weight is finite, with an exponent within {limits.MAX_EXPONENT:,}, not {weight}"
        )
    return number


def _resized(formula: Formula, variables: int) -> Formula:
    """Return the formula with its number of user variables changed to `variables`.

    Any auxiliary variables, which the reader added to encode the input, are renumbered so that they still come last.
    Raise `InputError` if the formula uses a user variable above `variables`. In a formula with auxiliary variables,
    every user variable counts as used.
    """
    own = formula.user_variable_count
    literals = formula.literals
    named = [] if formula.terms is None else [int(np.abs(formula.terms.literals).max(initial=0))]
    named += [] if formula.network is None else [int(formula.network.indicator_starts[-1])]
    named += [*(x for xor in formula.xors for x in xor), *(formula.projection or ()), *formula.weights]
    highest = own if formula.auxiliaries else max([int(np.abs(literals).max(initial=0)), *map(abs, named)])
    if variables < highest:
        raise InputError(f"variables is {variables}, but the formula names variable {highest}")
    shift = int(variables) - own

    def moved(values: Any) -> Any:
        return values + shift * np.sign(values) * (np.abs(values) > own)

    xors = tuple(tuple(moved(np.array(xor)).tolist()) for xor in formula.xors)
    return replace(formula, variables=formula.variables + shift, literals=moved(literals), xors=xors)
