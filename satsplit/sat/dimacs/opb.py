"""Reads linear constraints in OPB, the format of the pseudo-Boolean competitions.

A statement such as `+2 x1 -1 ~x3 >= 2 ;` ends at its semicolon, and a line that starts with `*` is a comment. The first
comment may declare the numbers of variables and constraints. An objective does not change the count, and is skipped.

The format has no weights or projections of its own. The pseudo-Boolean counters write them as comments, much as in
DIMACS, so each comment is read as the same DIMACS comment would be.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from satsplit.errors import InputError
from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.directives import Directives
from satsplit.sat.dimacs.linear import RELATION, read_bounds, read_integer
from satsplit.sat.dimacs.names import read_names
from satsplit.sat.dimacs.reporter import Reporter, quoted
from satsplit.sat.dimacs.source import Text
from satsplit.sat.dimacs.task import with_directives
from satsplit.sat.formula import Formula
from satsplit.sat.linear import Constraint

# A comment may be indented, unless it could then be the rest of a term such as `2 * x1`.
COMMENT = re.compile(rb"^(?:[ \t]+(?!\*\s*~?[xX]\d))?\*(.*)", re.MULTILINE)
DECLARED = re.compile(rb"#\s*(variable|constraint)s?\s*=\s*(\S*)", re.IGNORECASE)
LABEL = re.compile(rb"(min|max|preserved|soft)\s*:", re.IGNORECASE)
# The pattern of a term, whose groups are its sign, its digits, its negation and its variable. A coefficient of 1 may be
# left out, and files of 2005 have a `*` after the coefficient.
TERM = re.compile(rb"\s*+([+-]?)\s*+(?:(\d++)\s*+\*?\s*+)?(~?)\s*+[xX](\d{1,18}+)(?![\w.])")


class _Reporter(Reporter):
    """A reporter whose messages show comments as this format writes them, although they are read as DIMACS ones."""

    def _at(self, line: int, text: str) -> str:
        return super()._at(line, text.replace("'c ", "'* "))


def parse_opb(text: Text, strict: bool, allow_short: bool, amendments: Amendments, named: bool) -> Formula:
    """Return the formula in an OPB text, with the amendments applied. `named` asks for the names of its variables."""
    reporter = _Reporter(text.name, strict, allow_short)
    if len(text.content) > (most := limits.directive_bytes(text.stored_bytes)):
        advice = "; decompress it first" if most < limits.MAX_DIRECTIVE_BYTES else ""
        raise reporter.error(0, f"larger than the limit of {most:,} bytes for OPB{advice}")
    content = text.content.rstrip(b"\x1a").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    declared, comments = _comments(content, reporter)
    # For each variable that is named, the first line that names it.
    first_lines: dict[int, int] = {}
    constraints = []
    for line, statement in _statements(COMMENT.sub(b"", content), reporter):
        label = match[1].lower() if (match := LABEL.match(statement)) else b""
        if label == b"soft" or statement.startswith(b"["):
            raise reporter.error(line, "soft constraints (WBO) are not supported; delete them to count the hard ones")
        if label == b"preserved":
            comments.append((line, b"c p show " + re.sub(rb"[xX]", b"", statement.partition(b":")[2]) + b" 0"))
        elif label and RELATION.search(statement):
            raise reporter.error(line, "the objective lacks the ';' that ends it")
        elif not label:
            constraints.append(_constraint(statement, line, reporter))
        for variable in re.findall(rb"[xX](\d{1,18})", statement):
            first_lines.setdefault(int(variable), line)
    directives = Directives.from_lines(((line, each, 0, False) for line, each in comments), reporter, amendments)
    variables = _variables(declared, dict(directives.highest_variables) | first_lines, reporter, amendments)
    if not constraints and b"variable" not in declared:
        raise reporter.error(0, "there is no formula: no '* #variable=' header and no constraint")
    if (expected := declared.get(b"constraint")) and expected[0] != len(constraints):
        tally = f"the header declares {expected[0]} constraints but there are {len(constraints)}"
        if len(constraints) < expected[0]:
            reporter.cut_short(expected[1], tally)
        else:
            reporter.repair(expected[1], tally, "using them all")
    formula = Formula.from_clauses(variables, [], linear=tuple(constraints))
    if named:
        given = read_names((each for _, each in comments), variables)
        formula = replace(formula, names={variable: f"x{variable}" for variable in range(1, variables + 1)} | given)
    return with_directives(formula, directives)


def _comments(content: bytes, reporter: Reporter) -> tuple[dict[bytes, tuple[int, int]], list[tuple[int, bytes]]]:
    """Return each number that the header declares, with its line, and each other comment's line and DIMACS form."""
    declared: dict[bytes, tuple[int, int]] = {}
    comments, line, position = [], 1, 0
    for match in COMMENT.finditer(content):
        line, position, body = line + content.count(b"\n", position, match.start()), match.start(), match[1].strip()
        if body.startswith(b"#") and (numbers := DECLARED.findall(body)):
            for noun, digits in numbers:
                if not re.fullmatch(rb"\d{1,18}", digits):
                    raise reporter.error(line, f"expected the number of {noun.decode()}s, found {quoted(digits)}")
                if (known := declared.setdefault(noun.lower(), (int(digits), line)))[0] != int(digits):
                    raise reporter.error(line, f"this header differs from the one on line {known[1]}")
        elif re.match(rb"xor\s+~?x?-?\d|x[-\d\s]+\s0$", body, re.IGNORECASE):
            raise reporter.error(line, "XOR lines are not read in OPB; give them as xors=")
        else:
            # A projection or a weight may write its variables as x1 or as 1, and PBCount writes `* w 1 0.25`.
            if re.match(rb"(ind|p\s+show|p\s+weight|w)\s+[~-]?x?\d", body, re.IGNORECASE):
                body = re.sub(rb"^[wW]\s", b"p weight ", re.sub(rb"[xX](?=\d)", b"", body).replace(b"~", b"-"))
            comments.append((line, b"c " + body))
    return declared, comments


def _statements(content: bytes, reporter: Reporter) -> Iterator[tuple[int, bytes]]:
    """Yield the line on which each statement starts, and its text without the semicolon."""
    line, pieces = 1, content.split(b";")
    for index, piece in enumerate(pieces, 1):
        if statement := piece.strip():
            first = line + piece.count(b"\n", 0, len(piece) - len(piece.lstrip()))
            if index == len(pieces) and len(RELATION.findall(statement)) < 2:
                reporter.cut_short(first, f"the last statement, {quoted(statement)}, lacks its ';'")
            yield first, statement
        line += piece.count(b"\n")


def _constraint(statement: bytes, line: int, reporter: Reporter) -> Constraint:
    left, *rest = RELATION.split(statement)
    if not rest:
        raise reporter.error(line, f"expected a constraint such as '+2 x1 -1 ~x3 >= 2 ;', found {quoted(statement)}")
    if len(rest) > 2:
        cause = (
            "this constraint lacks the ';' that ends it" if left.strip(b"+-0123456789 \t") else "this has two relations"
        )
        raise reporter.error(line, f"{cause}; write each as '+2 x1 -1 ~x3 >= 2 ;'")
    terms, position = list[tuple[int, int]](), 0
    while match := TERM.match(left, position):
        sign, digits, negation, variable = match.groups()
        if terms and not sign and not digits:
            break
        if not int(variable):
            raise reporter.error(line, "variables are numbered from x1, but this constraint names x0")
        coefficient = read_integer(sign + (digits or b"1"), "a coefficient", line, reporter)
        terms.append((-int(variable) if negation else int(variable), coefficient))
        position = match.end()
    if left[position:].strip():
        raise _not_a_term(left, position, line, reporter)
    return Constraint.of(terms, *read_bounds(rest[0], re.sub(rb"^([+-])\s+", rb"\1", rest[1].strip()), line, reporter))


def _not_a_term(left: bytes, position: int, line: int, reporter: Reporter) -> InputError:
    """Return the error for the text from `position` on, in the left side of a constraint that starts on `line`."""
    rest = left[position:].lstrip()
    line += left.count(b"\n", 0, len(left) - len(rest))
    if position and re.match(rb"\*?\s*~?[xX]\d", rest):
        cause = f"products of literals are not supported, found one before {quoted(rest)}"
        return reporter.error(line, f"{cause}; define a new variable for each product")
    if re.match(rb"[+-]?\s*\d*[.,/eE][+-]?\d", rest):
        return reporter.error(line, f"a coefficient is a whole number, found {quoted(rest)}; scale the constraint")
    return reporter.error(line, f"expected a term such as '+2 x1' or '-1 ~x3', found {quoted(rest)}")


def _variables(
    declared: dict[bytes, tuple[int, int]], first_lines: dict[int, int], reporter: Reporter, amendments: Amendments
) -> int:
    """Return the number of variables, after checking those that are named against it."""
    number, header_line = declared.get(b"variable", (0, 0))
    if number > limits.MAX_VARIABLES:
        raise reporter.error(header_line, f"{number} variables are more than the limit of {limits.MAX_VARIABLES:,}")
    most = max(number, amendments.variables or 0) if header_line else limits.MAX_VARIABLES
    for variable, line in first_lines.items():
        if variable > most:
            bound = f"the {number} declared on line {header_line}" if header_line else f"the limit of {most:,}"
            raise reporter.error(line, f"variable x{variable} is above {bound}")
    highest = max(first_lines, default=0)
    if not header_line and amendments.variables is None and len(first_lines.keys() - {0}) < highest:
        remedy = f"taking {highest} variables, the highest that is named, and each unused one doubles the count"
        reporter.repair(0, "there is no '* #variable=' header", remedy)
    return max(number, highest)
