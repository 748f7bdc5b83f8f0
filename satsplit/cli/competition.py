"""Output for other people's scripts: the Model Counting Competition's, and ApproxMC's."""

import math
from decimal import Decimal

from satsplit import __version__
from satsplit.results import text as result_text
from satsplit.results.exact import exact_result
from satsplit.results.notation import scientific, whole_number
from satsplit.results.result import Result

VERDICTS = {True: "s SATISFIABLE", False: "s UNSATISFIABLE", None: "s UNKNOWN"}
CELL_BITS = 28  # a logarithm of any count is good to more


def mc(file: str, result: Result, satisfiable: bool | None) -> str:
    lines = [*_comments("c o", file, result), VERDICTS[satisfiable], f"c s type {result.details['task']}"]
    if not _has_answer(result):
        return "\n".join(lines)
    log10 = _log10(result)
    if _is_proved(result):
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
    lines, hashes = _comments("c", file, result), 0
    if not _has_answer(result):
        return "\n".join([*lines, VERDICTS[satisfiable]])
    if _is_proved(result):
        size, hashes = _cell_and_hashes(result)
        cell, count = str(size), _whole(size, hashes)
    elif result.status == "exact":
        cell = count = result.exact or _exact_scientific(result)
    else:
        weighted = "w" in result.details["task"]
        cell = count = scientific(_log10(result), 6) if weighted else whole_number(max(_log10(result), 0))
    # ApproxMC's last factor is what its preprocessor took out. Ours is in the first two already.
    lines.append(f"c [appmc] Number of solutions is: {cell}*2**{hashes}*1")
    return "\n".join([*lines, VERDICTS[satisfiable], f"s mc {count}"])


def _has_answer(result: Result) -> bool:
    """Scripts take these lines on trust, so an estimate without an interval stands only in the comments."""
    return result.status not in ("unreliable", "not-reached")


def _log10(result: Result) -> float:
    """Chance can put an estimate just below a bound that the solver has proved, which is then nearer the count."""
    bound = result.details.get("audit", {}).get("log10_bound")
    return result.log10 if bound is None or result.status == "exact" or _is_proved(result) else max(result.log10, bound)


def _is_proved(result: Result) -> bool:
    """An estimate with a guarantee, of a whole number."""
    return result.status == "converged" and "epsilon" in result.details and result.log10 > 0


def _cell_and_hashes(result: Result) -> tuple[int, int]:
    """The estimate as an odd number times a power of 2."""
    hashes = max(int(log2 := result.log10 / math.log10(2)) - CELL_BITS, 0)
    cell = round(2 ** (log2 - hashes))
    zeros = (cell & -cell).bit_length() - 1
    return cell >> zeros, hashes + zeros


def _whole(cell: int, hashes: int) -> str:
    return str(exact_result(cell << hashes).exact)


def _exact_scientific(result: Result) -> str:
    mantissa, exponent = f"{Decimal(result.exact or result.details['exact_decimal']):.15e}".split("e")
    return f"{mantissa}e{0 if result.exact == '0' else int(exponent):+03d}"


def _comments(prefix: str, file: str, result: Result) -> list[str]:
    rows = [("satsplit", __version__), ("file", repr(file)), *result_text.rows(result, in_full=False)]
    return [f"{prefix} {line}" for line in result_text.aligned(rows).splitlines()]
