"""Writes a count in the formats that existing scripts parse: the Model Counting Competition's, and ApproxMC's.

Both formats have room for only one number, which scripts accept without question. The interval, the status and the rest
of the result are therefore put in comment lines. An unreliable estimate, which has no interval, appears only in those
comments.

An estimate by hashing that has an (epsilon, delta) guarantee has the form `cell * 2**hashes`, where `hashes` random XOR
constraints leave a *cell* of `cell` models.
"""

import math
from decimal import Decimal

from satsplit import __version__
from satsplit.results import text as result_text
from satsplit.results.exact import exact_result
from satsplit.results.notation import scientific, whole_number
from satsplit.results.result import Result

# The output line that states satisfiability, keyed by whether the formula is satisfiable, or by None if that is
# unknown.
VERDICTS = {True: "s SATISFIABLE", False: "s UNSATISFIABLE", None: "s UNKNOWN"}
# The precision, in bits, with which `_cell_and_hashes` recovers a hashing estimate from its logarithm, since the result
# does not store the integer itself. The estimate is a small integer times a power of 2, so it fits in `CELL_BITS`
# significant bits. The logarithm is accurate to more bits than that even for a huge count, so rounding restores the
# exact integer.
CELL_BITS = 28


def mc(file: str, result: Result, satisfiable: bool | None) -> str:
    """Return the output for one file in the format of the Model Counting Competition."""
    lines = [*_comments("c o", file, result), VERDICTS[satisfiable], f"c s type {result.details['task']}"]
    if not _has_answer(result):
        return "\n".join(lines)
    log10 = _log10(result)
    if parts := result.details.get("exact_parts"):
        logs = [_log10_line(Decimal(part), suffix) for part, suffix in zip(parts, ("-real", "-imag"), strict=True)]
        return "\n".join([*lines, *logs, f"c s exact double prec-sci {_exact_scientific(result)}"])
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
    return "\n".join(
        [*lines, f"c s {'neg' * len(result_text.sign(result))}log10-estimate {log10:.15g}", f"c s {answer}"]
    )


def _log10_line(part: Decimal, suffix: str) -> str:
    """Return the line with the base-10 logarithm of the size of one part of a complex count."""
    return f"c s {'neg' if part < 0 else ''}log10-estimate{suffix} {float(part.copy_abs().log10()):.15g}"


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
    # ApproxMC prints the count as cell * 2**hashes * multiplier, where the multiplier accounts for what its
    # preprocessor removed. Print a multiplier of 1, since `cell` and `hashes` already give the whole count.
    lines.append(f"c [appmc] Number of solutions is: {cell}*2**{hashes}*1")
    return "\n".join([*lines, VERDICTS[satisfiable], f"s mc {count}"])


def _has_answer(result: Result) -> bool:
    """Return whether the result is exact or has an interval, and so is sound enough to be printed as the answer."""
    return result.status not in ("unreliable", "not-reached")


def _log10(result: Result) -> float:
    """Return the base-10 logarithm of the count to print.

    This is the estimate, with one exception. Random error can put an estimate just below a lower bound that the audit
    (a SAT solver's search for models) has proved. The bound is then nearer to the true count, and is returned instead,
    unless the estimate has an (epsilon, delta) guarantee.
    """
    bound = result.details.get("audit", {}).get("log10_bound")
    return (
        result.log10
        if bound is None or result.status == "exact" or _has_guarantee(result)
        else max(result.log10, bound)
    )


def _has_guarantee(result: Result) -> bool:
    """Return whether the result is a hashing estimate that exceeds 1 and has an (epsilon, delta) guarantee.

    The guarantee says that the estimate is within a factor 1 + epsilon of the count, except with probability delta.
    Such an estimate is an integer, of the form `cell * 2**hashes`.
    """
    return result.status == "converged" and "epsilon" in result.details and result.log10 > 0


def _cell_and_hashes(result: Result) -> tuple[int, int]:
    """Return the integers `cell` and `hashes` for which a hashing estimate is `cell * 2**hashes` and `cell` is odd.

    The leading bits of the estimate, about `CELL_BITS` of them, are recovered from its logarithm and rounded to an
    integer. The trailing zero bits of that integer are then moved into `hashes`.
    """
    hashes = max(int(log2 := result.log10 / math.log10(2)) - CELL_BITS, 0)
    cell = round(2 ** (log2 - hashes))
    zeros = (cell & -cell).bit_length() - 1
    return cell >> zeros, hashes + zeros


def _whole(cell: int, hashes: int) -> str:
    """Return the decimal digits of `cell * 2**hashes`, avoiding the limit that `str` puts on an integer's length."""
    return str(exact_result(cell << hashes).exact)


def _exact_scientific(result: Result) -> str:
    """Format an exact count as `%.15e` would, but with no limit on the exponent. A complex one ends in i."""
    parts = result.details.get("exact_parts") or [result.exact or result.details["exact_decimal"]]
    texts = []
    for part, sign in zip(map(Decimal, parts), ("", "+"), strict=False):
        mantissa, exponent = f"{part:{sign}.15e}".split("e")
        texts.append(f"{mantissa}e{int(exponent) if part else 0:+03d}")
    return "".join(texts) + "i" * (len(texts) - 1)


def _comments(prefix: str, file: str, result: Result) -> list[str]:
    """Return the result's readable table as comment lines, each of which starts with `prefix`."""
    rows = [("satsplit", __version__), ("file", repr(file)), *result_text.rows(result, in_full=False)]
    return [f"{prefix} {line}" for line in result_text.aligned(rows).splitlines()]
