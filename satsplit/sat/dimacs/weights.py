"""Literal weights as exact fractions, in the notations of the competition, Cachet and miniC2D."""

import math
import re
from decimal import Decimal
from fractions import Fraction

from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.place import Place, quoted
from satsplit.sat.formula import ONE, Formula

DECIMAL = rb"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE]([+-]?\d+))?"
NUMBER = re.compile(rb"(%s)(?:/(%s))?" % (DECIMAL, DECIMAL))
POWER_OF_TWO = re.compile(rb"2(?:\*\*|\^)(\d{1,7})")


class NumberReader:
    """For one file. A few bytes can stand for a very long number, so it keeps count of their digits."""

    def __init__(self, place: Place) -> None:
        self._place = place
        self._long_digits = 0.0
        self._known: dict[bytes, Fraction] = {}  # most weighted files repeat a few numbers many times

    def read(self, token: bytes, line: int) -> Fraction:
        """A decimal, scientific notation, a fraction of those, or a power of two."""
        if (number := self._known.get(token)) is None:
            before, number = self._long_digits, self._parsed(token, line)
            if self._long_digits == before:  # a long one must be counted each time
                self._known[token] = number
        return number

    def _parsed(self, token: bytes, line: int) -> Fraction:
        place = self._place
        if len(token) > limits.MAX_DIGITS:
            raise place.error(line, f"a number is longer than the limit of {limits.MAX_DIGITS:,} digits")
        if power := POWER_OF_TWO.fullmatch(token):
            self._book(int(power[1]) * math.log10(2), line)
            return Fraction(1 << int(power[1]))
        match = NUMBER.fullmatch(token)
        if match is None:
            raise place.error(line, f"expected a real number such as 0.25, 2.5e-1 or 1/4, found {quoted(token)}")
        exponents = [abs(float(exponent)) for exponent in match.group(2, 4) if exponent]
        if max(exponents, default=0) > limits.MAX_EXPONENT:
            raise place.error(line, f"the exponent of {quoted(token)} is beyond the limit of {limits.MAX_EXPONENT:,}")
        self._book(len(token) + sum(exponents), line)
        # Decimal, unlike int and Fraction, reads any number of digits.
        number = Fraction(Decimal(match[1].decode()))
        if match[3] is None:
            return number
        if not (divisor := Fraction(Decimal(match[3].decode()))):
            raise place.error(line, f"{quoted(token)} divides by zero")
        return number / divisor

    def _book(self, digits: float, line: int) -> None:
        self._long_digits += digits * (digits > limits.LONG_NUMBER)
        if self._long_digits > limits.MAX_LONG_DIGITS:
            cause = f"the numbers of over {limits.LONG_NUMBER:,} digits have more than the limit of"
            raise self._place.error(line, f"{cause} {limits.MAX_LONG_DIGITS:,} in all")


def are_numbers(tokens: list[bytes]) -> bool:
    return all(NUMBER.fullmatch(token) for token in tokens)


class Weights:
    """Collects weight lines, and fills in the literals that they leave out."""

    def __init__(self, place: Place, numbers: NumberReader) -> None:
        self.place, self._numbers = place, numbers
        self.first_line = 0
        self.listed: list[tuple[bytes, int]] = []  # the numbers of `c weights` lines, each with its line
        self._given: dict[int, tuple[Fraction, int]] = {}
        self.bare: list[tuple[int, bytes, int]] = []  # `w` lines, whose meaning depends on the whole file

    def add(self, literal: int, token: bytes, line: int, bare: bool) -> None:
        self.first_line = self.first_line or line
        if bare:
            self.bare.append((literal, token, line))
        else:
            self._set(literal, token, line)

    def add_list(self, tokens: list[bytes], line: int) -> None:
        self.first_line = self.first_line or line
        self.listed += [(token, line) for token in tokens]

    def _set(self, literal: int, token: bytes, line: int) -> None:
        weight = self._numbers.read(token, line)
        if weight.numerator < 0:
            raise self.place.error(line, f"negative weights are not supported, found {quoted(token)}")
        earlier, earlier_line = self._given.setdefault(literal, (weight, line))
        if earlier is not weight and earlier != weight:
            raise self.place.error(line, f"literal {literal} has a different weight on line {earlier_line}")

    def complete(self, variables: int, of_2020: bool) -> dict[int, Fraction]:
        """By literal."""
        self._read_list(variables)
        for literal, token, line in self.bare:
            if not of_2020 and literal > 0 and self._numbers.read(token, line) == -1:
                self._set(-literal, token := b"1", line)
            self._set(literal, token, line)
        return {literal: weight for literal, (weight, _) in self._given.items()} | self._other_signs(of_2020)

    def halves(self, formula: Formula) -> Fraction:
        """The factor that stands for the variables which weigh 1/2 each way, as Cachet's without a line do."""
        if not self.bare:
            return ONE
        if all(literal > 0 for literal, _, _ in self.bare):
            weighed = sum(x > 0 and (formula.projection is None or x in formula.projection) for x in formula.weights)
            return Fraction(1, 1 << (formula.projection_size - weighed))
        literals = (sign * variable for variable in formula.projection_variables.tolist() for sign in (1, -1))
        if left_out := next((literal for literal in literals if literal not in self._given), 0):
            raise self.place.error(
                self.first_line,
                f"there are 'w' lines for both signs but none for literal {left_out}, and counters differ on what it "
                "then weighs. Give every literal a line, or write the header as 'p wcnf', under which it weighs 1",
            )
        return ONE

    def _read_list(self, variables: int) -> None:
        if not self.listed:
            return
        tokens = self.listed[:-1] if len(self.listed) % 2 and self.listed[-1][0] == b"0" else self.listed
        if len(tokens) != 2 * variables:
            cause = f"'c weights' needs two numbers for each of the {variables} variables, but has {len(tokens)}"
            raise self.place.error(self.listed[0][1], cause)
        for index, (token, line) in enumerate(tokens):
            self._set((index // 2 + 1) * (-1) ** index, token, line)

    def _other_signs(self, of_2020: bool) -> dict[int, Fraction]:
        bare = {literal for literal, _, _ in self.bare}
        weights: dict[int, Fraction] = {}
        guesses: dict[str, list[int]] = {"1": [], "1 - w": []}
        for literal, (weight, line) in self._given.items():
            if -literal in self._given:
                continue
            if literal in bare and of_2020:
                weights[-literal] = ONE
                guesses["1"].append(line)
            elif weight <= 1 if literal in bare else 0 < weight < 1:
                weights[-literal] = 1 - weight
                guesses["1 - w"] += [] if literal in bare else [line]
            else:
                cause = f"literal {-literal} needs a weight too, as that of {literal} is not between 0 and 1"
                raise self.place.error(line, cause)
        for guess, lines in guesses.items():
            if lines:
                remark = f"{len(lines)} variable(s) have a weight w for one sign only; the other sign weighs {guess}"
                self.place.note(lines[0], remark)
        return weights
