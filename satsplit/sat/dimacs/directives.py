"""The lines that are not clauses: the header, XOR constraints, and comments that change the count."""

import re

from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.lookalikes import Lookalikes
from satsplit.sat.dimacs.place import Place, quoted
from satsplit.sat.dimacs.weights import NumberReader, Weights, are_numbers
from satsplit.sat.formula import ONE

INTEGER = re.compile(rb"[+-]?\d+")
TASKS = ("mc", "wmc", "pmc", "pwmc")
FORMATS_OF_2020 = (b"wcnf", b"pcnf", b"wpcnf", b"pwcnf")
OTHER_FORMATS = {
    b"inccnf": "incremental CNF",
    b"cnf+": "cardinality constraints",
    b"knf": "cardinality constraints",
    b"gcnf": "group CNF",
}
OTHER_LINES = {
    b"a": "quantifiers and assumptions",
    b"e": "quantifiers",
    b"r": "quantifiers",
    b"d": "dependency and deletion lines",
    b"k": "cardinality constraints",
    b"b": "cardinality (BNN) constraints",
    b"h": "hard clauses of MaxSAT",
}


class Directives:
    def __init__(self, place: Place, amendments: Amendments) -> None:
        """Lines that the amendments replace are passed over, so their faults do not matter."""
        self.place, self.amendments = place, amendments
        self.header: tuple[int, int] | None = None  # variables and clauses
        self.header_line = 0
        self.format = b"cnf"
        self.declared_shown: int | None = None  # the third number of a 2020 header with a projection
        self.task = ""
        self.task_line = 0
        self.projection: set[int] | None = None
        self.shown_line = 0
        self.open_shown_line = 0  # of a projection that lacks its 0
        self.defined: set[int] | None = None  # Arjun's `optshow`: variables that the shown ones define
        self._numbers = NumberReader(place)
        self.weights = Weights(place, self._numbers)
        self.has_projection = self.has_weights = False  # read or not
        self.factor, self.factor_line, self._factors = ONE, 0, 0
        self.lookalikes = Lookalikes(place)
        self.xors: list[tuple[int, ...]] = []
        self.xor_positions: list[int] = []  # clauses before each
        self.open_xor_line = 0  # of an XOR that lacks its 0
        self.records: list[tuple[int, int]] = []  # each new highest variable, and its line

    def read(self, line: int, text: bytes, clauses_before: int, inside_clause: bool) -> None:
        words = text.lower().split()
        if words[0].startswith(b"c"):
            self._comment(line, words, text)
        elif words[0] == b"p":
            self._header(line, words, text)
        elif words[0] == b"w":
            self._weight(line, words[1:], bare=True)
        elif words[0] == b"vp":
            self._show(line, words[1:])
        elif re.match(rb"x($|[\d+-])", words[0]):
            if inside_clause:
                raise self.place.error(line, "an XOR line stands inside a clause that has no 0 yet")
            self._xor(line, text[1:].split())
            self.xor_positions.append(clauses_before)
        elif words[0] in OTHER_LINES and all(re.fullmatch(rb"[\d.+-]+", word) for word in words[1:3]):
            raise self.place.error(line, f"{OTHER_LINES[words[0]]} are not supported, found {quoted(text)}")
        elif text.startswith(b"version https://git-lfs"):
            raise self.place.error(line, "this is a Git LFS pointer, not the formula; run 'git lfs pull'")
        else:
            raise self.place.error(line, f"expected a DIMACS header, comment or clause, found {quoted(text)}")

    def _comment(self, line: int, words: list[bytes], text: bytes) -> None:
        match words:
            case [b"c", b"ind", first, *_] if INTEGER.fullmatch(first):
                self._show(line, words[2:])
            case [b"c", b"p", b"show", *variables]:
                self._show(line, variables)
            case [b"c", b"p", b"optshow", *variables]:
                if self.amendments.projection is None:
                    self.defined = self.defined or set()
                    self.defined.update(self._variables(line, variables))
            case [b"c", b"p", b"weight", *rest]:
                self._weight(line, rest, bare=False)
            case [b"c", b"weights", *numbers] if numbers and are_numbers(numbers):
                self.has_weights = True
                if self.amendments.weights is None:
                    self.weights.add_list(numbers, line)
            case [b"c", b"t", task, *_] if re.fullmatch(rb"[a-z]{0,2}mc(-\w+)?", task):
                self._task(line, task.decode())
            case [b"c", b"must", b"multiply", b"by", *rest]:
                self._multiply(line, rest)
            case _:
                self.lookalikes.check(line, text)

    def _multiply(self, line: int, words: list[bytes]) -> None:
        if not words or words[1:] not in ([], [b"0"]):
            raise self.place.error(line, "expected one number after 'c MUST MULTIPLY BY'")
        self._factors, self.factor_line = self._factors + 1, self.factor_line or line
        if self._factors > limits.MAX_FACTORS:
            raise self.place.error(line, f"more than the limit of {limits.MAX_FACTORS} 'c MUST MULTIPLY BY' lines")
        self.factor *= self._numbers.read(words[0], line)
        if self.factor < 0:
            raise self.place.error(line, "a negative factor is not supported")

    def _header(self, line: int, words: list[bytes], text: bytes) -> None:
        if len(words) > 1 and words[1] in OTHER_FORMATS:
            raise self.place.error(line, f"'p {words[1].decode()}' is not supported ({OTHER_FORMATS[words[1]]})")
        known = len(words) in (4, 5) and words[1] in (b"cnf", b"xnf", b"dnf", *FORMATS_OF_2020)
        if not known or not all(map(bytes.isdigit, words[2:])):
            raise self.place.error(line, f"expected 'p cnf VARIABLES CLAUSES', found {quoted(text)}")
        for word, limit, what in zip(
            words[2:4], (limits.MAX_VARIABLES, limits.MAX_CLAUSES), ("variables", "clauses"), strict=True
        ):
            if len(word) > 100 or int(word) > limit:
                raise self.place.error(line, f"{quoted(word)} {what} are more than the limit of {limit:,}")
        header = int(words[2]), int(words[3])
        format_ = words[1].replace(b"xnf", b"cnf")
        if self.header is not None and (self.header, self.format) != (header, format_):
            raise self.place.error(line, f"this header differs from the one on line {self.header_line}")
        self.header, self.header_line = header, self.header_line or line
        self.format = format_
        if b"p" in format_ and len(words) == 5 and len(words[4]) <= 100:
            self.declared_shown = int(words[4])

    def _task(self, line: int, task: str) -> None:
        task = task.replace("wpmc", "pwmc")
        if task not in TASKS:
            raise self.place.error(line, f"the task '{task}' is not supported, only {', '.join(TASKS)}")
        if self.task not in ("", task):
            raise self.place.error(line, f"this task differs from the one on line {self.task_line}")
        self.task, self.task_line = task, line

    def _show(self, line: int, words: list[bytes]) -> None:
        self.has_projection = True
        if self.amendments.projection is not None:
            return
        if self.projection is None:
            self.projection, self.shown_line = set(), line
        self.projection.update(self._variables(line, words))
        if words[-1:] != [b"0"]:
            self.open_shown_line = self.open_shown_line or line

    def _variables(self, line: int, words: list[bytes]) -> list[int]:
        variables = self._literals(line, words)
        if min(variables, default=1) < 0:
            raise self.place.error(line, f"a projection lists variables, not the literal {min(variables)}")
        return variables

    def _weight(self, line: int, words: list[bytes], bare: bool) -> None:
        self.has_weights = True
        if self.amendments.weights is not None:
            return
        if len(words) < 2 or words[2:] not in ([], [b"0"]) or not (literals := self._literals(line, words[:1])):
            form = "w VARIABLE WEIGHT" if bare else "c p weight LITERAL WEIGHT 0"
            raise self.place.error(line, f"expected '{form}' with one real weight")
        self.weights.add(literals[0], words[1], line, bare)

    def _xor(self, line: int, words: list[bytes]) -> None:
        literals = self._literals(line, words)
        if len(literals) == len(words):
            self.open_xor_line = self.open_xor_line or line
        self.xors.append(tuple(literals))

    def _literals(self, line: int, words: list[bytes]) -> list[int]:
        """Without the closing 0, which may be missing."""
        for word in words:
            if not INTEGER.fullmatch(word) or len(word) > 100:
                raise self.place.error(line, f"expected a literal, found {quoted(word)}")
        literals = [int(word) for word in words]
        if literals[-1:] == [0]:
            literals.pop()
        if 0 in literals:
            raise self.place.error(line, "there is more after the 0 that ends this line")
        highest = max(map(abs, literals), default=0)
        if not self.records or highest > self.records[-1][0]:
            self.records.append((highest, line))
        return literals
