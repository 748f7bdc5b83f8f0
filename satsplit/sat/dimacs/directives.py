"""Reads directives, which are the lines of a DIMACS file that are not clauses but affect the count.

The directives are the header, XOR and linear constraints, and the lines that give the task (the kind of count), a
projection, weights, or a factor by which to multiply the count. Most of them are written as comments, such as `c p show
1 2 0`. The notations are those of the Model Counting Competition, in its present and its 2020 formats, and of ApproxMC,
Arjun, Cachet and miniC2D. This module checks each line by itself, and `task.py` then checks the lines together and
applies them.

Amendments are the caller's keywords, such as `projection` and `weights`, which override the file's own directives.
"""

import re
from collections.abc import Iterable

from satsplit.sat.arithmetic import Weight
from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.linear import RELATION, read_line
from satsplit.sat.dimacs.lookalikes import Lookalikes
from satsplit.sat.dimacs.reporter import Reporter, quoted
from satsplit.sat.dimacs.syntax import INTEGER
from satsplit.sat.dimacs.weights import NumberReader, Weights, are_numbers, one_number
from satsplit.sat.formula import ONE
from satsplit.sat.linear import Constraint

# The greatest length, in characters, of a token that is converted to an integer. A longer one is far beyond every
# limit, and converting it could be slow or fail, so only its length is looked at.
LONGEST_INTEGER = 100
# A weight line as the competition writes it. A file may have hundreds of thousands, so they skip the general reading.
USUAL_WEIGHT_LINE = re.compile(rb"c p weight (-?[1-9]\d{0,5}) ([\d.e-]+) 0\s*")
# The competition's names for plain, weighted, projected, and projected weighted model counting.
TASKS = ("mc", "wmc", "pmc", "pwmc")
# The competition's name for counting with complex weights.
COMPLEX_TASK = "amc-complex"
# The header formats of the 2020 competition, in which "w" stands for weighted and "p" for projected.
FORMATS_OF_2020 = (b"wcnf", b"pcnf", b"wpcnf", b"pwcnf")
# Header formats that are refused, each with the description that the error message gives.
UNSUPPORTED_FORMATS = {
    b"inccnf": "incremental CNF",
    b"knf": "write its cardinality constraints as '1 2 3 >= 2', under 'p cnf+'",
    b"gcnf": "group CNF",
}
# The first words of lines that belong to unsupported extensions of DIMACS, each with the description that the error
# message gives.
UNSUPPORTED_LINES = {
    b"a": "quantifiers and assumptions",
    b"e": "quantifiers",
    b"r": "quantifiers",
    b"d": "dependency and deletion lines",
    b"k": "cardinality constraints in KNF's notation",
    b"b": "cardinality (BNN) constraints",
    b"h": "hard clauses of MaxSAT",
}


class Directives:
    """Everything that the directives of one input say.

    An attribute that ends in `_line` is the number of a line, for use in messages, and is 0 if there is no such line.
    If the caller's keywords replace the projection or the weights, the file's own lines for them are not parsed, so
    errors in those lines do not matter.
    """

    def __init__(self, reporter: Reporter, amendments: Amendments) -> None:
        self.reporter = reporter
        self.amendments = amendments
        # The numbers of variables and of clauses that the header declares.
        self.header: tuple[int, int] | None = None
        self.header_line = 0
        self.format = b"cnf"
        # The number of projection variables, which a projected header of the 2020 format may give as its third number.
        self.declared_projection_size: int | None = None
        # One of `TASKS`, or "" if there is no `c t` line.
        self.task = ""
        self.task_line = 0
        self.projection: set[int] | None = None
        self.projection_line = 0
        # The line number of the first projection line that lacks its closing 0, or 0 if there is none.
        self.unterminated_projection_line = 0
        # The variables on the `c p optshow` lines that the preprocessor Arjun writes, or None if there are no such
        # lines. The values of the projection variables determine the values of all these variables.
        self.optshow: set[int] | None = None
        self._numbers = NumberReader(reporter)
        self.weights = Weights(reporter, self._numbers)
        # `has_projection` says whether the input has a projection line, and `has_weights` whether it has a weight line.
        # Both are set even if the caller's keywords replace those lines.
        self.has_projection = False
        self.has_weights = False
        # The product of the numbers on the `c MUST MULTIPLY BY` lines.
        self.factor: Weight = ONE
        self.factor_line = 0
        self._factor_count = 0
        self.lookalikes = Lookalikes(reporter)
        self.xors: list[tuple[int, ...]] = []
        # Entry i is the number of clauses that come before `xors[i]` in the file.
        self.xor_positions: list[int] = []
        # The line number of the first XOR line that lacks its closing 0, or 0 if there is none.
        self.unterminated_xor_line = 0
        self.linear: list[Constraint] = []
        # A (variable, line number) pair for each directive line that names a higher variable than any earlier directive
        # did. These variables are checked against the header afterwards, because the header may come later in the file.
        # The first line that exceeds the header's number of variables is always among the pairs, so the error can name
        # it.
        self.highest_variables: list[tuple[int, int]] = []

    @classmethod
    def from_lines(
        cls, lines: Iterable[tuple[int, bytes, int, bool]], reporter: Reporter, amendments: Amendments
    ) -> "Directives":
        """Read all the directives of an input.

        Each item of `lines` has a line's number, its text, the number of clauses before it, and whether it interrupts a
        clause.
        """
        directives = cls(reporter, amendments)
        for line, text, clauses_before, inside_clause in lines:
            if amendments.weights is None and (usual := USUAL_WEIGHT_LINE.fullmatch(text)):
                directives._usual_weight(line, int(usual[1]), usual[2])
            else:
                directives._read(line, text, clauses_before, inside_clause)
        return directives

    def _read(self, line: int, text: bytes, clauses_before: int, inside_clause: bool) -> None:
        """Read one line that is not a clause, and raise an error if it is of no known kind."""
        words = text.lower().split()
        if words[0].startswith(b"c"):
            self._comment(line, words, text)
        elif words[0] == b"p":
            self._header(line, words, text)
        elif re.match(rb"[-+\d<=>]|[wW]\s", text) and RELATION.search(text):
            if inside_clause:
                raise self.reporter.error(line, "a linear constraint stands inside a clause that has no 0 yet")
            constraint, highest = read_line(text, line, self.reporter)
            self.linear.append(constraint)
            self._note_highest(highest, line)
        elif words[0] == b"w":
            self._weight(line, words[1:], bare=True)
        elif words[0] == b"vp":
            self._projection(line, words[1:])
        elif re.match(rb"x($|[\d+-])", words[0]):
            if inside_clause:
                raise self.reporter.error(line, "an XOR line stands inside a clause that has no 0 yet")
            self._xor(line, text[1:].split())
            self.xor_positions.append(clauses_before)
        elif words[0] in UNSUPPORTED_LINES and all(re.fullmatch(rb"[\d.+-]+", word) for word in words[1:3]):
            raise self.reporter.error(line, f"{UNSUPPORTED_LINES[words[0]]} are not supported, found {quoted(text)}")
        elif text.startswith(b"version https://git-lfs"):
            raise self.reporter.error(line, "this is a Git LFS pointer, not the formula; run 'git lfs pull'")
        else:
            raise self.reporter.error(line, f"expected a DIMACS header, comment or clause, found {quoted(text)}")

    def _comment(self, line: int, words: list[bytes], text: bytes) -> None:
        """Read a comment as a directive if it is one.

        Any other comment goes to `lookalikes.py`, which records it for a later warning or error if it resembles a
        directive.

        `words` has the words of the line `text`, in lower case.
        """
        match words:
            case [b"c", b"ind", first, *_] if INTEGER.fullmatch(first):
                self._projection(line, words[2:])
            case [b"c", b"p", b"show", *variables]:
                self._projection(line, variables)
            case [b"c", b"p", b"optshow", *variables]:
                if self.amendments.projection is None:
                    self.optshow = self.optshow or set()
                    self.optshow.update(self._variables(line, variables))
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
        """Read the number after `c MUST MULTIPLY BY`, and multiply it into `factor`."""
        if (number := one_number(words)) is None:
            raise self.reporter.error(line, "expected one number after 'c MUST MULTIPLY BY'")
        self._factor_count += 1
        self.factor_line = self.factor_line or line
        if self._factor_count > limits.MAX_FACTORS:
            raise self.reporter.error(line, f"more than the limit of {limits.MAX_FACTORS} 'c MUST MULTIPLY BY' lines")
        self.factor *= self._numbers.read(number, line)

    def _header(self, line: int, words: list[bytes], text: bytes) -> None:
        """Check and record the header, a line such as `p cnf VARIABLES CLAUSES`.

        `words` has the words of the line `text`, in lower case. The formats `xnf` and `cnf+` (read as `cnf`), `dnf` and
        those in `FORMATS_OF_2020` are accepted too. A third number is used only by the projected formats of 2020, where
        it is the number of projection variables.

        Raise `InputError` if the format is unsupported, the line is malformed, or it declares too many variables or
        clauses. A file may repeat its header, but only with the same format and the same numbers of variables and
        clauses.
        """
        if len(words) > 1 and words[1] in UNSUPPORTED_FORMATS:
            raise self.reporter.error(
                line, f"'p {words[1].decode()}' is not supported ({UNSUPPORTED_FORMATS[words[1]]})"
            )
        known = len(words) in (4, 5) and words[1] in (b"cnf", b"cnf+", b"xnf", b"dnf", *FORMATS_OF_2020)
        if not known or not all(map(bytes.isdigit, words[2:])):
            raise self.reporter.error(line, f"expected 'p cnf VARIABLES CLAUSES', found {quoted(text)}")
        for word, limit, what in zip(
            words[2:4], (limits.MAX_VARIABLES, limits.MAX_CLAUSES), ("variables", "clauses"), strict=True
        ):
            if len(word) > LONGEST_INTEGER or int(word) > limit:
                raise self.reporter.error(line, f"{quoted(word)} {what} are more than the limit of {limit:,}")
        header = int(words[2]), int(words[3])
        format_ = words[1].replace(b"xnf", b"cnf").rstrip(b"+")
        if self.header is not None and (self.header, self.format) != (header, format_):
            raise self.reporter.error(line, f"this header differs from the one on line {self.header_line}")
        self.header = header
        self.header_line = self.header_line or line
        self.format = format_
        if b"p" in format_ and len(words) == 5 and len(words[4]) <= LONGEST_INTEGER:
            self.declared_projection_size = int(words[4])

    def _task(self, line: int, task: str) -> None:
        """Record the kind of count that a `c t` line declares, such as "wmc". "wpmc" is read as "pwmc".

        Raise `InputError` if the kind is not in `TASKS`, or if an earlier line declared a different one.
        """
        if task == COMPLEX_TASK:
            # This task rules out neither weights nor a projection, so there is nothing to check it against.
            return
        task = task.replace("wpmc", "pwmc")
        if task not in TASKS:
            raise self.reporter.error(
                line, f"the task '{task}' is not supported, only {', '.join(TASKS)}, {COMPLEX_TASK}"
            )
        if self.task not in ("", task):
            raise self.reporter.error(line, f"this task differs from the one on line {self.task_line}")
        self.task, self.task_line = task, line

    def _projection(self, line: int, words: list[bytes]) -> None:
        """Add the variables of a `c p show`, `c ind` or `vp` line to the projection.

        The line is not parsed if the caller's keyword `projection` replaces the file's projection.
        """
        self.has_projection = True
        if self.amendments.projection is not None:
            return
        if self.projection is None:
            self.projection, self.projection_line = set(), line
        self.projection.update(self._variables(line, words))
        if words[-1:] != [b"0"]:
            self.unterminated_projection_line = self.unterminated_projection_line or line

    def _variables(self, line: int, words: list[bytes]) -> list[int]:
        """Convert the tokens `words` of line number `line` to variables, and raise an error if one is negative."""
        variables = self._literals(line, words)
        if min(variables, default=1) < 0:
            raise self.reporter.error(line, f"a projection lists variables, not the literal {min(variables)}")
        return variables

    def _weight(self, line: int, words: list[bytes], bare: bool) -> None:
        """Read the literal and the weight of a `c p weight` line, or of a `w` line if `bare` is true.

        The line is not parsed if the caller's keyword `weights` replaces the file's weights.
        """
        self.has_weights = True
        if self.amendments.weights is not None:
            return
        if (number := one_number(words[1:])) is None or not (literals := self._literals(line, words[:1])):
            form = "w VARIABLE WEIGHT" if bare else "c p weight LITERAL WEIGHT 0"
            raise self.reporter.error(line, f"expected '{form}' with one weight")
        self.weights.add(literals[0], number, line, bare)

    def _usual_weight(self, line: int, literal: int, number: bytes) -> None:
        """Do as `_weight` does, for a line that needs none of its checks."""
        self.has_weights = True
        self._note_highest(abs(literal), line)
        self.weights.add(literal, number, line, bare=False)

    def _xor(self, line: int, words: list[bytes]) -> None:
        """Read the literals of an XOR line."""
        literals = self._literals(line, words)
        if len(literals) == len(words):
            self.unterminated_xor_line = self.unterminated_xor_line or line
        self.xors.append(tuple(literals))

    def _literals(self, line: int, words: list[bytes]) -> list[int]:
        """Convert `words`, the tokens from line number `line`, to literals, and drop the closing 0 if there is one.

        Raise `InputError` for a word that is not an integer of at most `LONGEST_INTEGER` characters, or for a 0 before
        the last word.

        The variables are not checked against the header here, because the header may come later in the file. Instead,
        if the line's highest variable exceeds those of all earlier directives, that variable and the line number are
        appended to `highest_variables`, which `parse.py` checks once the whole file has been read.
        """
        for word in words:
            if not INTEGER.fullmatch(word) or len(word) > LONGEST_INTEGER:
                raise self.reporter.error(line, f"expected a literal, found {quoted(word)}")
        literals = [int(word) for word in words]
        if literals[-1:] == [0]:
            literals.pop()
        if 0 in literals:
            raise self.reporter.error(line, "there is more after the 0 that ends this line")
        self._note_highest(max(map(abs, literals), default=0), line)
        return literals

    def _note_highest(self, highest: int, line: int) -> None:
        if not self.highest_variables or highest > self.highest_variables[-1][0]:
            self.highest_variables.append((highest, line))
