"""Output for other people's scripts: the Model Counting Competition's, and ApproxMC's."""

from decimal import Decimal

from satsplit import __version__
from satsplit.splitting import result_text
from satsplit.splitting.notation import scientific, whole_number
from satsplit.splitting.result import Result

VERDICTS = {True: "s SATISFIABLE", False: "s UNSATISFIABLE", None: "s UNKNOWN"}


def mc(file: str, result: Result, satisfiable: bool | None) -> str:
    lines = [*_comments("c o", file, result), VERDICTS[satisfiable], f"c s type {result.details['task']}"]
    if result.status == "not-reached":
        return "\n".join(lines)
    if result.status != "exact":
        answer = f"heuristic double prec-sci {scientific(result.log10, 6)}"
    elif result.exact is not None and "w" not in result.details["task"]:
        answer = f"exact arb int {result.exact}"
    else:
        answer = f"exact double prec-sci {_exact_scientific(result)}"
    return "\n".join([*lines, f"c s log10-estimate {result.log10:.15g}", f"c s {answer}"])


def approxmc(file: str, result: Result, satisfiable: bool | None) -> str:
    """Scripts take `s mc` on trust, so a run with no answer to stand by has no such line."""
    lines = [*_comments("c", file, result), VERDICTS[satisfiable]]
    if result.status == "exact":
        lines.append(f"s mc {result.exact or _exact_scientific(result)}")
    elif result.status in ("converged", "budget"):
        weighted = "w" in result.details["task"]
        lines.append(f"s mc {scientific(result.log10, 6) if weighted else whole_number(max(result.log10, 0))}")
    return "\n".join(lines)


def _exact_scientific(result: Result) -> str:
    mantissa, exponent = f"{Decimal(result.exact or result.details['exact_decimal']):.15e}".split("e")
    return f"{mantissa}e{0 if result.exact == '0' else int(exponent):+03d}"


def _comments(prefix: str, file: str, result: Result) -> list[str]:
    rows = [("satsplit", __version__), ("file", repr(file)), *result_text.rows(result, in_full=False)]
    return [f"{prefix} {line}" for line in result_text.aligned(rows).splitlines()]
