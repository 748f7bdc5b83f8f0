"""Reads literal weights as exact fractions, and fills in the weights that a file leaves out.

There are three notations. The Model Counting Competition writes `c p weight LITERAL WEIGHT 0`. miniC2D lists two
weights for each variable after `c weights`. A bare line `w LITERAL WEIGHT` is used both by Cachet and by the 2020
competition, which have different defaults, so it can be interpreted only once the whole file has been read.
"""

import math
import re
from decimal import Decimal
from fractions import Fraction

from satsplit.sat.arithmetic import Complex, Weight
from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.reporter import Reporter, quoted
from satsplit.sat.formula import ONE, Formula

# A decimal number with an optional exponent, which is captured.
DECIMAL = rb"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE]([+-]?\d+))?"
# A decimal number, or a ratio of two decimal numbers such as 1/4. Groups 1 and 3 are the numerator and the denominator,
# and groups 2 and 4 are their exponents.
NUMBER = re.compile(rb"(%s)(?:/(%s))?" % (DECIMAL, DECIMAL))
# The way in which nearly all weights are written. Such a number is within every limit, and is quicker to convert.
SHORT_DECIMAL = re.compile(rb"(\d{1,20})\.(\d{1,40})")
# A complex number such as 0.4+0.2i or -1/2i. Group 1 is the real part if there is one, and group 2 the imaginary part.
COMPLEX = re.compile(rb"(.*[\d.](?=[+-]))?([+-]?[\d.].*)[ij]")
# A power of two, written as 2**70 or 2^70.
POWER_OF_TWO = re.compile(rb"2(?:\*\*|\^)(\d{1,7})")


class NumberReader:
    """A parser of the weights and factors in one file.

    It limits the total digits of the file's long numbers, written out in full, to `limits.MAX_LONG_DIGITS`, because a
    short token such as 1e99999 can be a huge number.
    """

    def __init__(self, reporter: Reporter) -> None:
        self._place = reporter
        self._long_digits = 0.0
        # A cache of the tokens that have been parsed, since most weighted files repeat a few numbers many times.
        self._known: dict[bytes, Weight] = {}

    def read(self, token: bytes, line: int) -> Weight:
        """Return the exact value of a decimal number, a fraction of two, a power of two, or a complex number."""
        if (number := self._known.get(token)) is None:
            before = self._long_digits
            if token.endswith((b"i", b"j")) and len(token) <= limits.MAX_DIGITS and (parts := COMPLEX.fullmatch(token)):
                number = Complex(self._parse(parts[1] or b"0", line), self._parse(parts[2], line))
            else:
                number = self._parse(token, line)
            # Cache the number only if it was short enough not to count towards `limits.MAX_LONG_DIGITS`. Every use of a
            # long number must count towards that limit.
            if self._long_digits == before:
                self._known[token] = number
        return number

    def _parse(self, token: bytes, line: int) -> Fraction:
        """Convert a token to a fraction, and raise an error if it is malformed or too large."""
        reporter = self._place
        if short := SHORT_DECIMAL.fullmatch(token):
            return Fraction(int(short[1] + short[2]), 10 ** len(short[2]))
        if len(token) > limits.MAX_DIGITS:
            raise reporter.error(line, f"a number is longer than the limit of {limits.MAX_DIGITS:,} digits")
        if power := POWER_OF_TWO.fullmatch(token):
            self._count_digits(int(power[1]) * math.log10(2), line)
            return Fraction(1 << int(power[1]))
        match = NUMBER.fullmatch(token)
        if match is None:
            raise reporter.error(
                line, f"expected a number such as 0.25, 2.5e-1, 1/4 or 0.4+0.2i, found {quoted(token)}"
            )
        exponents = [abs(float(exponent)) for exponent in match.group(2, 4) if exponent]
        if max(exponents, default=0) > limits.MAX_EXPONENT:
            raise reporter.error(
                line, f"the exponent of {quoted(token)} is beyond the limit of {limits.MAX_EXPONENT:,}"
            )
        self._count_digits(len(token) + sum(exponents), line)
        # Convert through `Decimal`, which accepts any number of digits, whereas `int` and `Fraction` have a limit.
        number = Fraction(Decimal(match[1].decode()))
        if match[3] is None:
            return number
        if not (divisor := Fraction(Decimal(match[3].decode()))):
            raise reporter.error(line, f"{quoted(token)} divides by zero")
        return number / divisor

    def _count_digits(self, digits: float, line: int) -> None:
        """Count a long number's digits towards the file's total, and raise an error if the total is over its limit.

        A number is long if it has more than `limits.LONG_NUMBER` digits. Shorter numbers are not counted.
        """
        if digits > limits.LONG_NUMBER:
            self._long_digits += digits
        if self._long_digits > limits.MAX_LONG_DIGITS:
            cause = f"the numbers of over {limits.LONG_NUMBER:,} digits have more than the limit of"
            raise self._place.error(line, f"{cause} {limits.MAX_LONG_DIGITS:,} in all")


def one_number(words: list[bytes]) -> bytes | None:
    """Return the number that ends a directive, without the closing 0, or None if the words are not one number.

    A complex number may be written with spaces around its sign, as in "0.4 + 0.2i".
    """
    if len(words) > 1 and words[-1] == b"0":
        words = words[:-1]
    is_spaced = 1 < len(words) <= 3 and re.fullmatch(rb"\S+( [+-] ?|[+-] )[\d.]\S*[ij]", b" ".join(words))
    return b"".join(words) if len(words) == 1 or is_spaced else None


def are_numbers(tokens: list[bytes]) -> bool:
    """Return whether every token is a decimal number or a fraction."""
    return all(NUMBER.fullmatch(token) for token in tokens)


class Weights:
    """The weight lines of one input, which `complete` turns into a weight for each literal once all have been read."""

    def __init__(self, reporter: Reporter, numbers: NumberReader) -> None:
        self.reporter = reporter
        self._numbers = numbers
        # The number of the first line with a weight, or 0 if there is none.
        self.first_line = 0
        # The tokens of the `c weights` lines, each with its line number.
        self.listed: list[tuple[bytes, int]] = []
        # For each literal whose weight is known so far, that weight and its line number.
        self._given: dict[int, tuple[Weight, int]] = {}
        # The literal, the weight's token and the line number of each `w` line.
        self.bare: list[tuple[int, bytes, int]] = []

    def add(self, literal: int, token: bytes, line: int, bare: bool) -> None:
        """Record one literal's weight, from a `w` line if `bare` is true and otherwise from a `c p weight` line."""
        self.first_line = self.first_line or line
        if bare:
            self.bare.append((literal, token, line))
        else:
            self._set(literal, token, line)

    def add_list(self, tokens: list[bytes], line: int) -> None:
        """Record the numbers of a `c weights` line, which continue those of any earlier such line."""
        self.first_line = self.first_line or line
        self.listed += [(token, line) for token in tokens]

    def _set(self, literal: int, token: bytes, line: int) -> None:
        """Parse `token` as the literal's weight, and refuse a weight that contradicts an earlier one."""
        weight = self._numbers.read(token, line)
        earlier, earlier_line = self._given.setdefault(literal, (weight, line))
        if earlier is not weight and earlier != weight:
            raise self.reporter.error(line, f"literal {literal} has a different weight on line {earlier_line}")

    def complete(self, variables: int, of_2020: bool) -> dict[int, Weight]:
        """Return the weights of both literals of each weighted variable.

        `of_2020` is true if the header is in the 2020 competition's format. That matters only for `w` lines. In the
        2020 format, the negation of a listed literal weighs 1 by default. Otherwise Cachet's conventions apply: the
        negation weighs 1 - w, and a weight of -1 gives both literals the weight 1.
        """
        self._read_list(variables)
        negated = {-literal for literal, _, _ in self.bare}
        for literal, token, line in self.bare:
            # In Cachet's notation, the weight -1 means that both literals have weight 1.
            if not of_2020 and literal > 0 and self._numbers.read(token, line) == -1:
                if literal in negated:
                    cause = f"in Cachet's notation -1 means no weight, but literal {-literal} has a 'w' line too"
                    raise self.reporter.error(line, f"{cause}; write a negative weight on a 'c p weight' line")
                self._set(-literal, b"1", line)
                self._set(literal, b"1", line)
            else:
                self._set(literal, token, line)
        return {literal: weight for literal, (weight, _) in self._given.items()} | self._opposite_weights(of_2020)

    def default_weight_factor(self, formula: Formula) -> Fraction:
        """Return the factor by which Cachet's default weights multiply the count, or 1 if there are no `w` lines.

        In Cachet's notation, both literals of a variable without a weight weigh 1/2, so each such projection variable
        contributes a factor of 1/2. If a `w` line names a negative literal, the file is not in Cachet's notation, and
        its default weight is unknown. The factor is then 1 if the file gives weights to both literals of every
        projection variable, and otherwise the file is refused.
        """
        if not self.bare:
            return ONE
        if all(literal > 0 for literal, _, _ in self.bare):
            weighted = sum(x > 0 and (formula.projection is None or x in formula.projection) for x in formula.weights)
            return Fraction(1, 1 << (formula.projection_size - weighted))
        literals = (sign * variable for variable in formula.projection_variables.tolist() for sign in (1, -1))
        if left_out := next((literal for literal in literals if literal not in self._given), 0):
            raise self.reporter.error(
                self.first_line,
                f"there are 'w' lines for both signs but none for literal {left_out}, and counters differ on what it "
                "then weighs. Give every literal a line, or write the header as 'p wcnf', under which it weighs 1",
            )
        return ONE

    def _read_list(self, variables: int) -> None:
        """Assign the numbers of the `c weights` lines to the literals 1, -1, 2, -2 and so on."""
        if not self.listed:
            return
        # Weights come in pairs, so a final 0 that is left over closes the list and is not a weight.
        tokens = self.listed[:-1] if len(self.listed) % 2 and self.listed[-1][0] == b"0" else self.listed
        if len(tokens) != 2 * variables:
            cause = f"'c weights' needs two numbers for each of the {variables} variables, but has {len(tokens)}"
            raise self.reporter.error(self.listed[0][1], cause)
        for index, (token, line) in enumerate(tokens):
            self._set((index // 2 + 1) * (-1) ** index, token, line)

    def _opposite_weights(self, of_2020: bool) -> dict[int, Weight]:
        """Return the missing weights of the variables for which only one literal has been given a weight w.

        The other literal's weight depends on the kind of line that gave w:

        - After a `w` line in the 2020 format, it is 1, with a warning.
        - After any other `w` line, it is 1 - w, as Cachet prescribes. An error is raised unless 0 <= w <= 1.
        - After a `c p weight` line, it is 1 - w, with a warning. An error is raised unless 0 < w < 1.
        """
        bare = {literal for literal, _, _ in self.bare}
        weights: dict[int, Weight] = {}
        guesses: dict[str, list[int]] = {"1": [], "1 - w": []}
        for literal, (weight, line) in self._given.items():
            if -literal in self._given:
                continue
            if literal in bare and of_2020:
                weights[-literal] = ONE
                guesses["1"].append(line)
            elif isinstance(weight, Fraction) and ((0 <= weight <= 1) if literal in bare else (0 < weight < 1)):
                weights[-literal] = 1 - weight
                if literal not in bare:
                    guesses["1 - w"].append(line)
            else:
                cause = f"literal {-literal} needs a weight too, as that of {literal} is not between 0 and 1"
                raise self.reporter.error(line, cause)
        for guess, lines in guesses.items():
            if lines:
                remark = f"{len(lines)} variable(s) have a weight w for one sign only; the other sign weighs {guess}"
                self.reporter.warn(lines[0], remark)
        return weights
