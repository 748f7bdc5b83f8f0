"""Literal weights as exact fractions, in the competition's notation and in Cachet's."""

import re
from decimal import Decimal
from fractions import Fraction

from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.place import Place, quoted
from satsplit.sat.formula import ONE

DECIMAL = rb"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE]([+-]?\d+))?"
NUMBER = re.compile(rb"(%s)(?:/(%s))?" % (DECIMAL, DECIMAL))
POWER_OF_TWO = re.compile(rb"2(?:\*\*|\^)(\d{1,7})")


def read_number(token: bytes, line: int, place: Place) -> Fraction:
    """A decimal, scientific notation, a fraction of those, or a power of two."""
    if len(token) > limits.MAX_DIGITS:
        raise place.error(line, f"a number is longer than the limit of {limits.MAX_DIGITS:,} digits")
    if power := POWER_OF_TWO.fullmatch(token):
        return Fraction(1 << int(power[1]))
    match = NUMBER.fullmatch(token)
    if match is None:
        raise place.error(line, f"expected a real number such as 0.25, 2.5e-1 or 1/4, found {quoted(token)}")
    if any(exponent and abs(float(exponent)) > limits.MAX_EXPONENT for exponent in match.group(2, 4)):
        raise place.error(line, f"the exponent of {quoted(token)} is beyond the limit of {limits.MAX_EXPONENT:,}")
    # Decimal, unlike int and Fraction, reads any number of digits.
    number = Fraction(Decimal(match[1].decode()))
    if match[3] is None:
        return number
    if not (divisor := Fraction(Decimal(match[3].decode()))):
        raise place.error(line, f"{quoted(token)} divides by zero")
    return number / divisor


class Weights:
    """Collects weight lines, and fills in the literals that they leave out."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self.first_line = 0
        self._given: dict[int, tuple[Fraction, int]] = {}
        self._cachet: set[int] = set()  # literals of `w` lines

    def add(self, literal: int, token: bytes, line: int, cachet: bool) -> None:
        self.first_line = self.first_line or line
        weight = read_number(token, line, self.place)
        if cachet:
            self._cachet.add(literal)
        if cachet and weight == -1 and literal > 0:
            self._set(literal, ONE, line)
            self._set(-literal, ONE, line)
        elif weight < 0:
            raise self.place.error(line, f"negative weights are not supported, found {quoted(token)}")
        else:
            self._set(literal, weight, line)

    def _set(self, literal: int, weight: Fraction, line: int) -> None:
        earlier, earlier_line = self._given.setdefault(literal, (weight, line))
        if earlier != weight:
            raise self.place.error(line, f"literal {literal} has a different weight on line {earlier_line}")

    def complete(self) -> dict[int, Fraction]:
        weights = {literal: weight for literal, (weight, _) in self._given.items()}
        guessed = []
        for literal, (weight, line) in self._given.items():
            if -literal in self._given:
                continue
            cachet = literal in self._cachet
            if not (weight <= 1 if cachet else 0 < weight < 1):
                raise self.place.error(
                    line, f"literal {-literal} needs a weight too, as that of {literal} is not between 0 and 1"
                )
            weights[-literal] = 1 - weight
            if not cachet:
                guessed.append(line)
        if guessed:
            self.place.note(
                guessed[0], f"{len(guessed)} variable(s) have a weight w for one sign only; the other sign weighs 1 - w"
            )
        if self._cachet:
            self.place.note(
                self.first_line,
                "Cachet weights: 'w v p' means p and 1 - p; by default (-1 or no line) both signs weigh 1, not 1/2",
            )
        return weights
