"""The keywords that say what a file's lines would: projection, weights, XORs, variables and assumptions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from reprlib import repr as task
from typing import Any, Literal

import numpy as np

from satsplit.errors import InputError
from satsplit.runs.settings import require_whole
from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.literals import is_collection, is_literal
from satsplit.sat.formula import Formula

Projection = Iterable[int] | Literal[False] | None
LiteralWeights = Mapping[int, Any] | Literal[False] | None
Xors = Iterable[Iterable[int]] | None
Assumptions = Iterable[int] | None


@dataclass(frozen=True, eq=False)
class Amendments:
    """None leaves the source's own. A projection or weights replace those, and False only drops them."""

    projection: Projection = None
    weights: LiteralWeights = None
    xors: Xors = None
    variables: int | None = None
    assumptions: Assumptions = None

    def __post_init__(self) -> None:
        if self.variables is not None:
            require_whole("variables", self.variables, 0)
            if self.variables > limits.MAX_VARIABLES:
                raise InputError(f"variables is above the limit of {limits.MAX_VARIABLES:,}")

    @property
    def names_variables(self) -> bool:
        return any(value is not None and value is not False for value in vars(self).values())

    def applied(self, formula: Formula, *, declared: bool = True) -> Formula:
        """Unless its number of variables was `declared`, XORs may add to it as clauses would."""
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
        own = formula.own_count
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
    if value is None and "[" not in name:
        return []
    if not is_collection(value):
        raise InputError(f"{name} must be a list of {what}, not {task(value)}")
    return list(value.tolist() if isinstance(value, np.ndarray) else value)


def _literals(name: str, value: Any, noun: str = "literal") -> list[int]:
    items = _items(name, value, f"{noun}s")
    for index, item in enumerate(items):
        if not is_literal(item) or (noun == "variable" and item < 0):
            kind = "above 0" if noun == "variable" else "other than 0"
            raise InputError(f"{name}[{index}]: a {noun} is a whole number {kind}, not {task(item)}")
    return [int(item) for item in items]


def _require_within(name: str, literals: list[int], variables: int) -> None:
    for index, literal in enumerate(literals):
        if abs(literal) > variables:
            raise _beyond(f"{name}[{index}]", literal, variables)


def _beyond(place: str, literal: int, variables: int) -> InputError:
    return InputError(f"{place}: variable {abs(literal)} is above the formula's {variables} variables")


def _projection(value: Any, variables: int) -> frozenset[int]:
    projection = _literals("projection", value, "variable")
    _require_within("projection", projection, variables)
    return frozenset(projection)


def _with_weights(formula: Formula, given: Any) -> Formula:
    if not isinstance(given, Mapping):
        raise InputError(f"weights must map literals to numbers, as {{1: 0.25, -1: 0.75}} does, not {task(given)}")
    weights, variables = {}, formula.own_count
    for literal, weight in given.items():
        if not is_literal(literal):
            raise InputError(f"weights: a key is a literal, a whole number other than 0, not {task(literal)}")
        if abs(literal) > variables:
            raise _beyond(f"weights[{literal}]", literal, variables)
        weights[int(literal)] = _fraction(f"weights[{literal}]", weight)
    lone = [literal for literal in weights if -literal not in weights]
    for literal in lone:
        if not 0 < weights[literal] < 1:
            raise InputError(f"weights[{literal}] is not between 0 and 1, so literal {-literal} needs a weight too")
        weights[-literal] = 1 - weights[literal]
    remark = f"weights: {len(lone)} variable(s) have a weight w for one sign only; the other sign weighs 1 - w"
    return replace(formula, weights=weights, warnings=(*formula.warnings, remark) if lone else formula.warnings)


def _fraction(place: str, weight: Any) -> Fraction:
    """A float stands for the decimal that it prints as, so 0.1 is what it would be in a file."""
    if isinstance(weight, bool) or not isinstance(weight, Real | Decimal):
        raise InputError(f"{place}: a weight is a real number, not {task(weight)}")
    if isinstance(weight, Rational):
        number = Fraction(int(weight.numerator), int(weight.denominator))
    elif (decimal := Decimal(str(weight))).is_finite() and abs(decimal.adjusted()) <= limits.MAX_EXPONENT:
        number = Fraction(decimal)
    else:
        raise InputError(f"{place}: a weight is finite, with an exponent within {limits.MAX_EXPONENT:,}, not {weight}")
    if number < 0:
        raise InputError(f"{place}: negative weights are not supported, found {weight}")
    return number


def _resized(formula: Formula, variables: int) -> Formula:
    """The auxiliaries stay last."""
    own, literals = formula.own_count, formula.literals
    named = [] if formula.terms is None else [int(np.abs(formula.terms.literals).max(initial=0))]
    named += [*(x for xor in formula.xors for x in xor), *(formula.projection or ()), *formula.weights]
    highest = own if formula.auxiliaries else max([int(np.abs(literals).max(initial=0)), *map(abs, named)])
    if variables < highest:
        raise InputError(f"variables is {variables}, but the formula names variable {highest}")
    shift = int(variables) - own

    def moved(values: Any) -> Any:
        return values + shift * np.sign(values) * (np.abs(values) > own)

    xors = tuple(tuple(moved(np.array(xor)).tolist()) for xor in formula.xors)
    return replace(formula, variables=formula.variables + shift, literals=moved(literals), xors=xors)
