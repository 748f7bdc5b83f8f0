"""Results for people: one line, a table, and the table as HTML."""

import math
from collections.abc import Mapping
from typing import Any

from satsplit.splitting.notation import at_least, readable, scientific
from satsplit.splitting.result import Result

# An exact count with more digits than this is also shown in scientific notation.
PLAIN_DIGITS = 9


def estimate(result: Result, in_full: bool = True) -> str:
    if result.status == "not-reached":
        return "unknown"
    if result.kind == "quantile":
        return f"{result.value:.6g}"
    if result.exact is not None and (in_full or len(result.exact) <= 20):
        return result.exact
    if in_full and "exact_decimal" in result.details:
        return result.details["exact_decimal"].lower()
    return readable(result.log10, _digits(result))


def interval(result: Result) -> str:
    """Empty where there is none."""
    ends = result.interval if result.kind == "quantile" else result.log10_interval
    if result.status == "exact" or any(map(math.isnan, ends)):
        return ""
    return " to ".join(f"{end:.6g}" if result.kind == "quantile" else readable(end, _digits(result)) for end in ends)


def _digits(result: Result) -> int:
    """Enough to tell the interval's ends apart."""
    width = result.log10_interval[1] - result.log10_interval[0]
    return min(max(4, 2 - math.floor(math.log10(width))), 12) if 0 < width < 1 else 4


def rows(result: Result, in_full: bool = True) -> list[tuple[str, str]]:
    confidence = f"{100 * result.confidence:g}%"
    found: list[tuple[str, str]] = [(result.kind, estimate(result, in_full))]
    if in_full and len(result.exact or "") > PLAIN_DIGITS:
        found.append(("about", scientific(result.log10)))
    if ends := interval(result):
        found.append(("interval", f"{ends} ({confidence})"))
    if result.kind == "count" and result.status != "exact" and math.isfinite(result.log10_lower_bound):
        proved = result.log10_lower_bound == result.details.get("audit", {}).get("log10_bound")
        ground = "proved" if proved else f"{confidence}, however the chains mixed"
        found.append(("at least", f"{at_least(result.log10_lower_bound)} ({ground})"))
    found.append(("status", result.status + " (interrupted)" * result.interrupted))
    if result.message:
        found.append(("note", result.message))
    if (probe := result.details.get("probe", "ran")) != "ran":
        found.append(("probe", probe))
    if audit := result.details.get("audit"):
        found.append(("audit", _audit(audit)))
    done = len(result.log10_replicates)
    work = [f"{done:,} replicate{'s' * (done > 1)}"] if done else []
    if result.score_calls:
        work.append(f"{result.score_calls:,} score calls")
    if result.gibbs_updates:
        work.append(f"{result.gibbs_updates:.3g} Gibbs updates ({result.backend})")
    if work:
        found.append(("work", ", ".join(work)))
    return [*found, ("time", f"{result.seconds:.2f} s"), ("seed", str(result.seed))]


def _audit(facts: Mapping[str, Any]) -> str:
    def some(key: str, noun: str) -> str:
        return f"{facts[key]:,} {noun}{'s' * (facts[key] != 1)}"

    parts = [f"found {some('witnesses', 'model')} by solver"]
    if facts["plans"]:
        parts[0] += f", tested {some('habits', 'habit')} of the particles, counted {some('slices', 'slice')} apart"
        parts.append(
            f"refuted {facts['refuted']} of {some('plans', 'plan')}" if facts["refuted"] else "refuted nothing"
        )
    if facts["cases"]:
        parts.append(f"split into {some('cases', 'case')}")
    return "; ".join(parts)


def aligned(pairs: list[tuple[str, str]]) -> str:
    width = max(len(name) for name, _ in pairs)
    return "\n".join(f"{name:<{width}}  {text}" for name, text in pairs)


def table(result: Result) -> str:
    return aligned(rows(result))


def one_line(result: Result) -> str:
    ends = interval(result)
    return f"<Result: {result.kind} {estimate(result, in_full=False)}{f' ({ends})' if ends else ''}, {result.status}>"


def html(result: Result) -> str:
    from html import escape

    cell = 'style="text-align:left;overflow-wrap:anywhere"'
    cells = (f"<tr><th {cell}>{name}</th><td {cell}>{escape(text)}</td></tr>" for name, text in rows(result))
    return f"<table>{''.join(cells)}</table>"
