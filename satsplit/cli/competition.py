"""Writes a count in the formats that existing scripts parse: the Model Counting Competition's, and ApproxMC's.

Both formats have room for only one number, which scripts accept without question. The interval, the status and the rest
of the result are therefore put in comment lines, and an estimate that has no interval appears only there.
"""

import math
from decimal import Decimal

from satsplit import __version__
from satsplit.results import text as result_text
from satsplit.results.exact import exact_result
from satsplit.results.notation import scientific, whole_number
from satsplit.results.result import Result

# The line that says whether the formula is satisfiable, where None means that this is not known.
VERDICTS = {True: "s SATISFIABLE", False: "s UNSATISFIABLE", None: "s UNKNOWN"}
# Bits. A hashing estimate is recovered from its logarithm to this precision. The logarithm is accurate to more bits
# even for a huge count, so rounding gives back the size of the cell.
CELL_BITS = 28


def mc(file: str, result: Result, satisfiable: bool | None) -> str:
    """Return the output for one file in the format of the Model Counting Competition."""
    lines = [*_comments("c o", file, result), VERDICTS[satisfiable], f"c s type {result.details['task']}"]
    if not _has_answer(result):
        return "\n".join(lines)
    log10 = _log10(result)
    if _has_guarantee(result):
        answer = f"approx arb int {_whole(*_cell_and_hashes(result))}"
    elif result.status != "exact":
        answer = f"heuristic double prec-sci {scientific(log10, 6)}"
    elif result.exact is not None and "w" not in result.details["task"]:
        answer = f"exact arb int {result.exact}"
    elif fraction := result.exact or result.details.get("exact_fraction"):
        answer = f"exact arb frac {fraction}"
    else:
        answer = f"exact double prec-sci {_exact_scientific(result)}"
    return "\n".join([*lines, f"c s log10-estimate {log10:.15g}", f"c s {answer}"])


def approxmc(file: str, result: Result, satisfiable: bool | None) -> str:
    """Return the output for one file in ApproxMC's format, which gives the count as a cell size times a power of 2."""
    lines = _comments("c", file, result)
    hashes = 0
    if not _has_answer(result):
        return "\n".join([*lines, VERDICTS[satisfiable]])
    if _has_guarantee(result):
        size, hashes = _cell_and_hashes(result)
        cell, count = str(size), _whole(size, hashes)
    elif result.status == "exact":
        cell = count = result.exact or _exact_scientific(result)
    else:
        weighted = "w" in result.details["task"]
        cell = count = scientific(_log10(result), 6) if weighted else whole_number(max(_log10(result), 0))
    # ApproxMC's third factor is the part of the count that its preprocessor removed. Here the first two include it.
    lines.append(f"c [appmc] Number of solutions is: {cell}*2**{hashes}*1")
    return "\n".join([*lines, VERDICTS[satisfiable], f"s mc {count}"])


def _has_answer(result: Result) -> bool:
    """Return whether the result is exact or has an interval, and so is sound enough to be printed as the answer."""
    return result.status not in ("unreliable", "not-reached")


def _log10(result: Result) -> float:
    """Return the base-10 logarithm of the count to print.

    Random error can put an estimate just below a lower bound that the audit has proved. The bound is then nearer to the
    true count, and is printed instead, unless the estimate comes with a guarantee.
    """
    bound = result.details.get("audit", {}).get("log10_bound")
    return (
        result.log10
        if bound is None or result.status == "exact" or _has_guarantee(result)
        else max(result.log10, bound)
    )


def _has_guarantee(result: Result) -> bool:
    """Return whether the result is an estimate above 1 with an (epsilon, delta) guarantee, which is an integer."""
    return result.status == "converged" and "epsilon" in result.details and result.log10 > 0


def _cell_and_hashes(result: Result) -> tuple[int, int]:
    """Return the odd number and the exponent that write a hashing estimate as `cell * 2**hashes`."""
    hashes = max(int(log2 := result.log10 / math.log10(2)) - CELL_BITS, 0)
    cell = round(2 ** (log2 - hashes))
    zeros = (cell & -cell).bit_length() - 1
    return cell >> zeros, hashes + zeros


def _whole(cell: int, hashes: int) -> str:
    """Return all the digits of `cell * 2**hashes`, which may be too many for `str`."""
    return str(exact_result(cell << hashes).exact)


def _exact_scientific(result: Result) -> str:
    """Format an exact count as `%.15e` would, but with no limit on the exponent."""
    mantissa, exponent = f"{Decimal(result.exact or result.details['exact_decimal']):.15e}".split("e")
    return f"{mantissa}e{0 if result.exact == '0' else int(exponent):+03d}"


def _comments(prefix: str, file: str, result: Result) -> list[str]:
    """Return the result's readable table as comment lines, each of which starts with `prefix`."""
    rows = [("satsplit", __version__), ("file", repr(file)), *result_text.rows(result, in_full=False)]
    return [f"{prefix} {line}" for line in result_text.aligned(rows).splitlines()]
