"""Turns DIMACS text into a formula, checks the clauses against the header, and repairs the known kinds of damage.

A clause ends at its 0, and not at the end of its line. Published files break that rule in a few known ways, such as
lines without their 0 or a stray 0 at the end. The header's number of clauses is the evidence for which reading was
meant. Each repair gives a warning, and a file that could have several meanings is refused.

Directives are the lines other than clauses that affect the count, such as the header, weights and XORs. Amendments are
the caller's keywords that change the formula, such as `projection`.
"""

from dataclasses import replace
from itertools import islice
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.dimacs import limits, truncation
from satsplit.sat.dimacs._scan import Scan
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.directives import Directives
from satsplit.sat.dimacs.names import read_names
from satsplit.sat.dimacs.reporter import Reporter, quoted
from satsplit.sat.dimacs.source import Text
from satsplit.sat.dimacs.syntax import COUNTING_LINE, INTEGER
from satsplit.sat.dimacs.task import with_directives
from satsplit.sat.formula import Formula

# The number of directive lines, from the start of the file, that are parsed before a file is refused for exceeding a
# size limit. A file that is not a formula at all can exceed a limit too, and an error about its first lines is then
# more helpful than one about its size.
EXCESS_LINES_READ = 100


def parse(text: Text, reporter: Reporter, amendments: Amendments, named: bool, dnf: bool = False) -> Formula:
    """Return the formula in a DIMACS text, with the amendments applied.

    With `named`, the names of variables are read from the comments. Each list of literals is read as a clause, unless
    `dnf` is true or the header says `p dnf`, which make it a term of a DNF.
    """
    scan = _tokenize(text, limits.MAX_VARIABLES, named=named)
    if not (excess := _exceeded_limit(text, scan)):
        _check_ending(text, scan, reporter)
    directives = Directives.from_lines(
        islice(scan.directive_lines(), EXCESS_LINES_READ if excess else None), reporter, amendments
    )
    if excess:
        raise reporter.error(scan.last_line, excess)
    if directives.format == b"wcnf" and not directives.has_weights:
        cause = "'p wcnf' is not supported without 'w' lines: it is then weighted MaxSAT, with a weight for each clause"
        raise reporter.error(directives.header_line, cause)
    variables = _variables(text, scan, directives)
    # Refuse an XOR line without its closing 0, unless it is the file's very last constraint. Anywhere else, the XOR
    # might continue on the next line.
    if directives.unterminated_xor_line and (
        directives.xor_positions[-1] < len(scan.starts) - 1 or not _unterminated_xor_is_last(directives, scan)
    ):
        raise reporter.error(directives.unterminated_xor_line, "an XOR constraint must end with 0 on its own line")
    rows = Formula(variables, scan.literals, _clause_starts(text, scan, directives))
    if named:
        lines = (content for _, content, _, _ in scan.directive_lines())
        rows = replace(
            rows, names=read_names(lines, variables if amendments.variables is None else amendments.variables)
        )
    return with_directives(rows.as_terms() if _has_terms(directives, dnf) else rows, directives)


def _has_terms(directives: Directives, dnf: bool) -> bool:
    """Return whether the file's lists of literals are the terms of a DNF, and not clauses.

    They are terms if the caller passed `dnf` or the header says `p dnf`. Raise `InputError` if `dnf` contradicts the
    header, or if a DNF has XORs or linear constraints.
    """
    if dnf and directives.header and directives.format != b"dnf":
        cause = f"dnf was asked for, but this header says 'p {directives.format.decode()}'"
        raise directives.reporter.error(directives.header_line, f"{cause}; a DNF has 'p dnf VARIABLES TERMS'")
    has_terms = dnf or directives.format == b"dnf"
    if has_terms and directives.xors:
        cause = "an XOR line in a DNF could be one more term or a further constraint; give constraints as xors="
        raise directives.reporter.error(0, cause)
    if has_terms and directives.linear:
        cause = "a linear constraint in a DNF could be one more term or a further constraint; give it as linear="
        raise directives.reporter.error(0, cause)
    return has_terms


def _tokenize(text: Text, max_variable: int, **options: bool) -> Scan:
    """Tokenize the text, and stop at an invalid token, a variable above `max_variable` or a size limit.

    `options` may set two flags of `Scan`. With `by_line`, each line ends a clause even without a 0. With `named`, the
    comments that may name variables are kept.
    """
    most_directive_bytes = limits.directive_bytes(text.stored_bytes)
    return Scan(text.content, max_variable, limits.MAX_CLAUSES, limits.MAX_LITERALS, most_directive_bytes, **options)


def _exceeded_limit(text: Text, scan: Scan) -> str:
    """Return a message that names the limit at which the scan stopped, or "" if it met none."""
    if len(scan.starts) - 1 > limits.MAX_CLAUSES:
        return f"more than the limit of {limits.MAX_CLAUSES:,} clauses"
    if len(scan.literals) > limits.MAX_LITERALS:
        return f"more than the limit of {limits.MAX_LITERALS:,} literals"
    if scan.directive_bytes <= (most := limits.directive_bytes(text.stored_bytes)):
        return ""
    excess = f"projection, weight, XOR and other such lines take more than the limit of {most:,} bytes"
    if most < limits.MAX_DIRECTIVE_BYTES:
        excess += " for a compressed file of this size; decompress it first"
    return excess


def _check_ending(text: Text, scan: Scan, reporter: Reporter) -> None:
    """Report a last line that looks cut short, or text after a closing `%` that would go unread."""
    if scan.trailer is None:
        last = truncation.last_line(text.content)
        # If the last line looks unfinished, report that the file may be cut short. Skip this if the scan met an invalid
        # token, which gets a more precise error later. The exception is a last line that ends in a minus sign: that
        # token is invalid because its digits were cut off.
        if (scan.bad_token is None or last.endswith(b"-")) and truncation.is_unfinished(last):
            reporter.cut_short(
                scan.last_line, f"the last line, {quoted(last)}, has neither its closing 0 nor a newline"
            )
        return
    line, rest = scan.trailer
    if unread := COUNTING_LINE.search(rest):
        remedy = "move such lines above it, or delete them; a comment starts with 'c'"
        raise reporter.error(line, f"a '%' ends the formula, yet {quoted(unread[1])} follows; {remedy}")
    if rest.strip(b"0% \t\r\n\x1a"):
        reporter.repair(line, "there is more text after the '%' that ends the formula", "it is not read")


def _unterminated_xor_is_last(directives: Directives, scan: Scan) -> bool:
    """Return whether no XOR line follows the first one that lacks its 0."""
    return not any(
        line > directives.unterminated_xor_line and text[:1] in b"xX" for line, text, _, _ in scan.directive_lines()
    )


def _variables(text: Text, scan: Scan, directives: Directives) -> int:
    """Return the formula's number of variables, and raise an error for a bad token or a variable out of range."""
    reporter = directives.reporter
    most, bound = _variable_bound(directives)
    # If a clause has a variable above the bound, scan again with that bound as the limit, to find the offending line.
    # The first scan kept no line numbers for literals.
    bad_token = _tokenize(text, most).bad_token if scan.highest > most else scan.bad_token
    if bad_token:
        _refuse_token(reporter, *bad_token, bound)
    for variable, line in directives.highest_variables:
        if variable > most:
            raise reporter.error(line, f"variable {variable} is above {bound}")
    highest = max([scan.highest, *(variable for variable, _ in directives.highest_variables)])
    if directives.header is not None:
        return max(directives.header[0], highest)
    if len(scan.starts) == 1 and not directives.xors and not directives.linear:
        raise reporter.error(0, "there is no formula: no 'p cnf' header and no clause")
    reporter.repair(0, "there is no 'p cnf' header", f"taking {highest} variables, the highest that is named")
    return highest


def _variable_bound(directives: Directives) -> tuple[int, str]:
    """Return the highest variable that the file may name, and a phrase for messages that says where it comes from."""
    if directives.header is None:
        return limits.MAX_VARIABLES, f"the limit of {limits.MAX_VARIABLES:,}"
    declared = directives.header[0]
    if (given := int(directives.amendments.variables or 0)) > declared:
        return given, f"the {given} given as variables"
    return declared, f"the {declared} declared on line {directives.header_line}"


def _refuse_token(reporter: Reporter, line: int, token: bytes, bound: str) -> NoReturn:
    """Raise the error that best explains why `token`, in a clause, is not a valid literal.

    `line` is its line's number. `bound` is a phrase that names the highest allowed variable, such as "the 5 declared on
    line 1".
    """
    if INTEGER.fullmatch(token) and token.strip(b"+-0"):
        raise reporter.error(line, f"variable {quoted(token.lstrip(b'+-'))[1:-1]} is above {bound}")
    raise reporter.error(line, f"expected a literal, found {quoted(token)}")


def _clause_starts(text: Text, scan: Scan, directives: Directives) -> NDArray[np.int64]:
    """Return the offsets at which the clauses start, after repairing missing or stray zeros.

    If the number of clauses still disagrees with the header's, there are three cases:

    - With fewer clauses than declared, the file is reported as cut short.
    - With too many, and a projection line that lacks its 0, the file is refused. An extra clause may really be the rest
      of that projection.
    - With too many otherwise, all the clauses are used, with a warning (or an error if reading is strict).
    """
    starts = _with_missing_zeros(text, scan, directives)
    reporter = directives.reporter
    xors, linear = len(directives.xors), len(directives.linear)
    # If clauses in this file span several lines, then a last clause without its 0 may have lost further lines. Report
    # that, unless the lines were read as one clause each, or a closing `%` shows that the file is whole.
    if starts is scan.starts and scan.ends_unterminated and scan.continued_lines and not scan.trailer:
        reporter.cut_short(scan.last_line, "the last clause lacks its 0, and clauses here go on over several lines")
    # The header's number of clauses includes the linear constraints. Tools differ on whether it includes the XOR lines.
    # A number that includes them is accepted here, and one that leaves them out is accepted below.
    if directives.header is None or len(starts) - 1 + xors == (declared := directives.header[1] - linear):
        return starts
    # A header that leaves the constraints out must not make a true empty clause pass for a stray 0.
    kept = _without_spare_zeros(starts, declared + linear, directives)
    if len(kept) < len(starts):
        reporter.repair(0, f"a lone 0 follows the {declared + linear} declared clauses", "ignoring it")
    present = len(kept) - 1
    if declared not in (present, present + xors):
        rows = "terms" if directives.format == b"dnf" else "clauses"
        rows += " and constraints" if linear else ""
        tally = f"the header declares {declared + linear} {rows} but there are {present + linear}"
        if xors:
            tally += f", and {xors} XORs"
        if present < declared:
            reporter.cut_short(directives.header_line, tally)
        elif directives.unterminated_projection_line:
            cause = f"this projection lacks its 0, and {tally}, so its rest may stand on a line of its own"
            raise reporter.error(
                directives.unterminated_projection_line, f"{cause}; begin each of its lines alike, and end each with 0"
            )
        else:
            reporter.repair(
                directives.header_line, f"{tally}, so the file may be joined from several", "using them all"
            )
    return kept


def _with_missing_zeros(text: Text, scan: Scan, directives: Directives) -> NDArray[np.int64]:
    """Return the offsets at which the clauses start, taking each line as one clause if lines seem to lack their 0.

    This repair is tried only if all of the following hold:

    - There are more clause lines than clauses, so some lines were joined into one clause.
    - The layout allows one clause per line. That is, no 0 is followed by more tokens on its line, and no 0 starts a
      line to end a clause from an earlier line (`scan.inner_zeros` counts such zeros).
    - The header is missing, or its number of clauses matches neither the clauses as read nor those plus the XORs.

    The repair is kept if the clause lines and XOR lines, less any stray zeros at the end, then add up to the header's
    number. If they do not, or if there is no header, `scan.starts` is returned unchanged. But if no clause line ends
    with a 0 either, the file is refused.
    """
    reporter = directives.reporter
    clauses = len(scan.starts) - 1
    xors = len(directives.xors)
    declared = None if directives.header is None else directives.header[1] - len(directives.linear)
    if scan.clause_lines <= clauses or scan.inner_zeros or declared in (clauses, clauses + xors):
        return scan.starts
    defect = f"{scan.unterminated_lines} clause line(s) lack their closing 0"
    by_line = _tokenize(text, limits.MAX_VARIABLES, by_line=True).starts
    if declared is not None and len(_without_spare_zeros(by_line, declared, directives)) - 1 + xors == declared:
        reporter.repair(scan.first_unterminated_line, defect, "reading a clause a line, which agrees with the header")
        return by_line
    if scan.unterminated_lines == scan.clause_lines:
        raise reporter.error(scan.first_unterminated_line, f"{defect}, and no header confirms that each is a clause")
    return scan.starts


def _without_spare_zeros(starts: NDArray[np.int64], declared: int, directives: Directives) -> NDArray[np.int64]:
    """Return the clause offsets `starts` without the empty clauses that are really stray zeros.

    An empty clause is taken as a stray 0 if at least `declared` clauses and XOR lines come before it, where `declared`
    is the header's number of clauses.
    """
    empty = np.flatnonzero(starts[1:] == starts[:-1])
    # Count the constraints before each empty clause. Its index is the number of earlier clauses, and the search gives
    # the number of earlier XOR lines. Clause i is then removed by deleting its end offset, `starts[i + 1]`.
    before = empty + np.searchsorted(directives.xor_positions, empty, side="right")
    return np.delete(starts, empty[before >= declared] + 1)
