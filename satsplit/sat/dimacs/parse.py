"""DIMACS text to a formula: checks the clauses against the header, and repairs the known kinds of damage."""

import re
from dataclasses import replace
from itertools import islice
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.dimacs import ending, limits
from satsplit.sat.dimacs._scan import Scan
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.directives import INTEGER, Directives
from satsplit.sat.dimacs.names import read_names
from satsplit.sat.dimacs.place import Place, quoted
from satsplit.sat.dimacs.source import Text
from satsplit.sat.dimacs.task import with_directives
from satsplit.sat.formula import Formula

# A line that would bear on the count, were it read: a clause, an XOR, a weight, a projection or a factor.
COUNTING_LINE = re.compile(
    rb"[\r\n][ \t]*((?:[-+]?[1-9]|x[ \t]*[-+\d]|(?:w|vp)[ \t]+[-+\d]"
    rb"|c[ \t]+(?:ind|weights|must|p[ \t]+(?:show|weight))\s)[^\r\n]*)",
    re.IGNORECASE,
)


def parse(text: Text, place: Place, amendments: Amendments, named: bool, dnf: bool = False) -> Formula:
    scan = _scanned(text, limits.MAX_VARIABLES, named=named)
    if not (excess := _excess(text, scan)):
        _check_ending(text, scan, place)
    found = Directives(place, amendments)
    # A file that is no formula at all is past the limit too, and its first line says more than the limit does.
    for other in islice(scan.others(), 100 if excess else None):
        found.read(*other)
    if excess:
        raise place.error(scan.last_line, excess)
    if found.format == b"wcnf" and not found.has_weights:
        cause = "'p wcnf' is not supported without 'w' lines: it is then weighted MaxSAT, with a weight for each clause"
        raise place.error(found.header_line, cause)
    variables = _variables(text, scan, found)
    if found.open_xor_line and (found.xor_positions[-1] < len(scan.starts) - 1 or not _is_last(found, scan)):
        raise place.error(found.open_xor_line, "an XOR constraint must end with 0 on its own line")
    rows = Formula(variables, scan.literals, _clause_starts(text, scan, found))
    formula = with_directives(rows.as_terms() if _has_terms(found, dnf) else rows, found)
    lines = (other[1] for other in scan.others())
    return replace(formula, names=read_names(lines, formula.variables)) if named else formula


def _has_terms(found: Directives, dnf: bool) -> bool:
    if dnf and found.header and found.format != b"dnf":
        cause = (
            f"dnf was asked for, but this header says 'p {found.format.decode()}'; a DNF has 'p dnf VARIABLES TERMS'"
        )
        raise found.place.error(found.header_line, cause)
    has_terms = dnf or found.format == b"dnf"
    if has_terms and found.xors:
        cause = "an XOR line in a DNF could be one more term or a further constraint; give constraints as xors="
        raise found.place.error(0, cause)
    return has_terms


def _scanned(text: Text, max_variable: int, **options: bool) -> Scan:
    most_other = limits.directive_bytes(text.stored_bytes)
    return Scan(text.content, max_variable, limits.MAX_CLAUSES, limits.MAX_LITERALS, most_other, **options)


def _excess(text: Text, scan: Scan) -> str:
    if len(scan.starts) - 1 > limits.MAX_CLAUSES:
        return f"more than the limit of {limits.MAX_CLAUSES:,} clauses"
    if len(scan.literals) > limits.MAX_LITERALS:
        return f"more than the limit of {limits.MAX_LITERALS:,} literals"
    if scan.other_bytes <= (most := limits.directive_bytes(text.stored_bytes)):
        return ""
    excess = f"projection, weight, XOR and other such lines take more than the limit of {most:,} bytes"
    return excess + " for a packed file of this size; unpack it first" * (most < limits.MAX_DIRECTIVE_BYTES)


def _check_ending(text: Text, scan: Scan, place: Place) -> None:
    if scan.trailer is None:
        last = ending.last_line(text.content)
        # Any other fault that stopped the scan says more than this would.
        if (scan.fault is None or last.endswith(b"-")) and ending.is_unfinished(last):
            place.short(scan.last_line, f"the last line, {quoted(last)}, has neither its closing 0 nor a newline")
        return
    line, rest = scan.trailer
    if unread := COUNTING_LINE.search(rest):
        remedy = "move such lines above it, or delete them; a comment starts with 'c'"
        raise place.error(line, f"a '%' ends the formula, yet {quoted(unread[1])} follows; {remedy}")
    if rest.strip(b"0% \t\r\n\x1a"):
        place.repair(line, "there is more text after the '%' that ends the formula", "it is not read")


def _is_last(found: Directives, scan: Scan) -> bool:
    return not any(line > found.open_xor_line and text[:1] in b"xX" for line, text, _, _ in scan.others())


def _variables(text: Text, scan: Scan, found: Directives) -> int:
    place = found.place
    most = limits.MAX_VARIABLES if found.header is None else found.header[0]
    bound = f"the limit of {most:,}" if found.header is None else f"the {most} declared on line {found.header_line}"
    if found.header is not None and (given := int(found.amendments.variables or 0)) > most:
        most, bound = given, f"the {given} given as variables"
    # Lines are not recorded for each literal, so a second scan finds the one that is out of range.
    fault = _scanned(text, most).fault if scan.highest > most else scan.fault
    if fault:
        _refuse_token(place, *fault, bound)
    for variable, line in found.records:
        if variable > most:
            raise place.error(line, f"variable {variable} is above {bound}")
    highest = max([scan.highest, *(variable for variable, _ in found.records)])
    if found.header is not None:
        return max(found.header[0], highest)
    if len(scan.starts) == 1 and not found.xors:
        raise place.error(0, "there is no formula: no 'p cnf' header and no clause")
    place.repair(0, "there is no 'p cnf' header", f"taking {highest} variables, the highest that is named")
    return highest


def _refuse_token(place: Place, line: int, token: bytes, text: bytes, bound: str) -> NoReturn:
    if INTEGER.fullmatch(token) and token.strip(b"+-0"):
        raise place.error(line, f"variable {quoted(token.lstrip(b'+-'))[1:-1]} is above {bound}")
    if b"<=" in text or b">=" in text:
        raise place.error(line, f"cardinality constraints are not supported, found {quoted(text)}")
    raise place.error(line, f"expected a literal, found {quoted(token)}")


def _clause_starts(text: Text, scan: Scan, found: Directives) -> NDArray[np.int64]:
    starts = _with_missing_zeros(text, scan, found)
    place, xors = found.place, len(found.xors)
    if starts is scan.starts and scan.ends_open and scan.continued_lines and not scan.trailer:
        place.short(scan.last_line, "the last clause lacks its 0, and clauses here go on over several lines")
    # Tools differ on whether the header counts XOR lines.
    if found.header is None or len(starts) - 1 + xors == (declared := found.header[1]):
        return starts
    kept = _without_spare_zeros(starts, declared, found)
    if len(kept) < len(starts):
        place.repair(0, f"a lone 0 follows the {declared} declared clauses", "ignoring it")
    present = len(kept) - 1
    if declared not in (present, present + xors):
        rows = "terms" if found.format == b"dnf" else "clauses"
        tally = f"the header declares {declared} {rows} but there are {present}" + f", and {xors} XORs" * bool(xors)
        if present < declared:
            place.short(found.header_line, tally)
        elif found.open_shown_line:
            cause = f"this projection lacks its 0, and {tally}, so its rest may stand on a line of its own"
            raise place.error(found.open_shown_line, f"{cause}; begin each of its lines alike, and end each with 0")
        else:
            place.repair(found.header_line, f"{tally}, so the file may be joined from several", "using them all")
    return kept


def _with_missing_zeros(text: Text, scan: Scan, found: Directives) -> NDArray[np.int64]:
    """The clauses' starts. The end of a line ends a clause too, if only that makes them as many as were declared."""
    place, clauses, xors = found.place, len(scan.starts) - 1, len(found.xors)
    declared = None if found.header is None else found.header[1]
    if scan.clause_lines <= clauses or scan.inner_zeros or declared in (clauses, clauses + xors):
        return scan.starts
    defect = f"{scan.open_lines} clause line(s) lack their closing 0"
    by_line = _scanned(text, limits.MAX_VARIABLES, by_line=True).starts
    if declared is not None and len(_without_spare_zeros(by_line, declared, found)) - 1 + xors == declared:
        place.repair(scan.first_open_line, defect, "reading a clause a line, which agrees with the header")
        return by_line
    if scan.open_lines == scan.clause_lines:
        raise place.error(scan.first_open_line, f"{defect}, and no header confirms that each is a clause")
    return scan.starts


def _without_spare_zeros(starts: NDArray[np.int64], declared: int, found: Directives) -> NDArray[np.int64]:
    empty = np.flatnonzero(starts[1:] == starts[:-1])
    before = empty + np.searchsorted(found.xor_positions, empty, side="right")
    return np.delete(starts, empty[before >= declared] + 1)
