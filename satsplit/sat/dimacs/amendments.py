"""Applies the caller's amendments to a formula.

Amendments are the keywords of `count`, `marginals` and `sample` that change what is counted: `projection`, `weights`,
`xors`, `linear`, `variables`, `assumptions` and `evidence`. All but the last express what special lines of a DIMACS
file would, and work with any kind of input. An error message names the keyword, and usually the position of the faulty
item, as in `xors[2][0]`. Wherever a variable or a literal is asked for, its name will do.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from os import PathLike
from reprlib import repr as short_repr
from typing import Any, Literal

import numpy as np

from satsplit.errors import InputError
from satsplit.runs.settings import require_whole
from satsplit.sat.arithmetic import Complex, Weight
from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.literals import is_collection, is_literal
from satsplit.sat.dimacs.names import NameIndex
from satsplit.sat.formula import Formula
from satsplit.sat.linear import Constraint
from satsplit.structs import struct

Projection = Iterable[int | str] | Literal[False] | None
LiteralWeights = Mapping[Any, Any] | Literal[False] | None
Xors = Iterable[Iterable[int | str]] | None
Linear = Iterable[tuple[Iterable[int | str] | Mapping[Any, int], str, int]] | None
Assumptions = Iterable[int | str] | None
Evidence = str | PathLike[str] | Mapping[int, int] | None

RELATIONS = ("<=", ">=", "==")
LARGEST_COEFFICIENT = 10**limits.MAX_COEFFICIENT_DIGITS


@struct
class Amendments:
    """The values of the keywords that change a formula, as `satsplit.count` documents them.

    None leaves the input as it is. A projection or weights replace those of the input, and False removes them. XORs,
    linear constraints and assumptions are added to the input's constraints.
    """

    projection: Projection = None
    weights: LiteralWeights = None
    xors: Xors = None
    variables: int | None = None
    assumptions: Assumptions = None
    # The observed values of a UAI model's variables. `uai.py` applies them, and no other input takes any.
    evidence: Evidence = None
    linear: Linear = None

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
        not given either, the XORs and the linear constraints may name new variables, and the formula grows to include
        them.
        """
        if all(value is None for value in vars(self).values()):
            return formula
        if self.projection is not None:
            formula = replace(formula, projection=None, unprojected=False)
        if self.weights is not None:
            formula = replace(formula, weights={})
        names = NameIndex(formula.names)
        # The literals of each XOR, of each linear constraint and of the assumptions, under their places in the
        # keywords.
        listed = enumerate(_items("xors", self.xors, "lists"))
        xors = {f"xors[{index}]": _literals(f"xors[{index}]", xor, names) for index, xor in listed}
        listed = enumerate(_items("linear", self.linear, "constraints such as ([1, -2], '<=', 1)"))
        linear = {f"linear[{index}]": _constraint(f"linear[{index}]", given, names) for index, given in listed}
        highest_by_place = {place: highest for place, (_, highest) in linear.items()}
        highest = max([0, *(abs(x) for xor in xors.values() for x in xor), *highest_by_place.values()])
        if self.variables is not None:
            formula = _resized(formula, self.variables)
        elif not declared and highest > formula.variables:
            formula = _resized(formula, min(highest, limits.MAX_VARIABLES))
        own = formula.user_variable_count
        assumed = _literals("assumptions", self.assumptions, names)
        for place, literals in (*xors.items(), ("assumptions", assumed)):
            _require_within(place, literals, own)
        for place, variable in highest_by_place.items():
            if variable > own:
                raise _beyond(place, variable, own)
        if self.projection is not None and self.projection is not False:
            formula = replace(formula, projection=_projection(self.projection, own, names))
        if self.weights is not None and self.weights is not False:
            formula = _with_weights(formula, self.weights, names)
        formula = replace(formula, linear=(*formula.linear, *(constraint for constraint, _ in linear.values())))
        return formula.with_clauses([literal] for literal in assumed).with_xors(list(xors.values()))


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


def _literals(name: str, value: Any, names: NameIndex, noun: str = "literal") -> list[int]:
    """Convert the collection `value` to a list of literals. `name` is what error messages call the collection."""
    return [
        _literal(f"{name}[{index}]", item, names, noun) for index, item in enumerate(_items(name, value, f"{noun}s"))
    ]


def _literal(place: str, item: Any, names: NameIndex, noun: str = "literal") -> int:
    """Convert a number or a name to a literal, which must be positive if `noun` is "variable"."""
    literal: Any = names.literal(str(item), place) if isinstance(item, str) else item
    if not is_literal(literal) or (noun == "variable" and literal < 0):
        kind = "above 0" if noun == "variable" else "other than 0"
        raise InputError(f"{place}: a {noun} is a whole number {kind}, not {short_repr(item)}")
    return int(literal)


def _constraint(place: str, given: Any, names: NameIndex) -> tuple[Constraint, int]:
    """Convert one item of the keyword `linear`, and return it with the highest variable that it names."""
    parts = list(given) if is_collection(given) else []
    if len(parts) != 3 or not (isinstance(parts[0], Mapping) or is_collection(parts[0])):
        example = "([1, -2], '<=', 1) or ({1: 3, -2: 5}, '>=', 4)"
        raise InputError(f"{place}: a constraint is (terms, relation, bound), as in {example}, not {short_repr(given)}")
    terms, relation, bound = parts
    if not isinstance(relation, str) or relation not in RELATIONS:
        raise InputError(f"{place}: the relation is '<=', '>=' or '==', not {short_repr(relation)}")
    if isinstance(terms, Mapping):
        pairs = [
            (_literal(place, key, names), whole_number(f"{place}: the coefficient of {short_repr(key)}", value))
            for key, value in terms.items()
        ]
    else:
        pairs = [(literal, 1) for literal in _literals(f"{place}[0]", terms, names)]
    constraint = Constraint.related(pairs, relation, whole_number(f"{place}: the bound", bound))
    return constraint, max((abs(literal) for literal, _ in pairs), default=0)


def whole_number(what: str, value: Any) -> int:
    """Convert a coefficient or a bound to an integer. A float will do if it is whole, and small enough to be exact."""
    is_whole_float = isinstance(value, float | np.floating) and abs(float(value)) < 2**53 and float(value).is_integer()
    if isinstance(value, bool) or not (isinstance(value, Integral) or is_whole_float):
        advice = "; scale the constraint, and give integers" if isinstance(value, Real) else ""
        raise InputError(f"{what} must be a whole number, not {short_repr(value)}{advice}")
    if abs(int(value)) >= LARGEST_COEFFICIENT:
        raise InputError(f"{what} has more than the limit of {limits.MAX_COEFFICIENT_DIGITS:,} digits")
    return int(value)


def _require_within(name: str, literals: list[int], variables: int) -> None:
    """Raise `InputError` if any of `literals` has a variable above `variables`. The message calls the list `name`."""
    for index, literal in enumerate(literals):
        if abs(literal) > variables:
            raise _beyond(f"{name}[{index}]", literal, variables)


def _beyond(argument: str, literal: int, variables: int) -> InputError:
    """Return the error for a literal whose variable is above `variables`. The message starts with `argument`."""
    return InputError(f"{argument}: variable {abs(literal)} is above the formula's {variables} variables")


def _projection(value: Any, variables: int, names: NameIndex) -> frozenset[int]:
    projection = _literals("projection", value, names, "variable")
    _require_within("projection", projection, variables)
    return frozenset(projection)


def _with_weights(formula: Formula, given: Any, names: NameIndex) -> Formula:
    """Return the formula with the given weights.

    If only one literal of a variable is given a weight w, its negation gets 1 - w and the formula gains a warning. That
    w must be strictly between 0 and 1.
    """
    if not isinstance(given, Mapping):
        example = "{1: 0.25, -1: 0.75}"
        raise InputError(f"weights must map literals to numbers, as {example} does, not {short_repr(given)}")
    weights: dict[int, Weight] = {}
    variables = formula.user_variable_count
    for key, weight in given.items():
        literal = names.literal(str(key), "weights") if isinstance(key, str) else key
        if not is_literal(literal):
            raise InputError(f"weights: a key is a literal, a whole number other than 0, not {short_repr(literal)}")
        if abs(literal) > variables:
            raise _beyond(f"weights[{literal}]", literal, variables)
        if int(literal) in weights:
            raise InputError(f"weights: literal {literal} has two weights, by its number and by its name")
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
    named += [constraint.literals[-1] for constraint in formula.linear if constraint.literals]
    named += [*(x for xor in formula.xors for x in xor), *(formula.projection or ()), *formula.weights]
    highest = own if formula.auxiliaries else max([int(np.abs(literals).max(initial=0)), *map(abs, named)])
    if variables < highest:
        raise InputError(f"variables is {variables}, but the formula names variable {highest}")
    shift = int(variables) - own

    def moved(values: Any) -> Any:
        return values + shift * np.sign(values) * (np.abs(values) > own)

    xors = tuple(tuple(moved(np.array(xor)).tolist()) for xor in formula.xors)
    return replace(formula, variables=formula.variables + shift, literals=moved(literals), xors=xors)
