"""Results for people: one line, a table, and the table as HTML."""

import math
from collections.abc import Mapping
from typing import Any

from satsplit.results.names import labelled
from satsplit.results.notation import at_least, at_most, readable, scientific
from satsplit.results.result import Result
from satsplit.text import printable

# An exact count with more digits than this is also shown in scientific notation.
PLAIN_DIGITS = 9
# The table shows so many design points, and so many inputs or margins in a row.
MOST_MODES, MOST_LISTED = 4, 6
METHODS = {
    "importance": "by importance sampling",
    "annealing": "by falling fault rates",
    "ensemble": "by a weighted ensemble",
}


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
        found.append(("interval", f"{ends} ({confidence}{', proved' * result.proved})"))
    if result.status == "converged" and "epsilon" in result.details:
        factor, delta = 1 + result.details["epsilon"], result.details["delta"]
        found.append(("guarantee", f"within a factor {factor:g} of the count, except with chance {delta:g} (proved)"))
    if result.kind == "count" and result.status != "exact" and math.isfinite(result.log10_lower_bound):
        proved = result.log10_lower_bound == result.details.get("audit", {}).get("log10_bound")
        ground = "proved" if proved else f"{confidence}, however the chains mixed"
        found.append(("at least", f"{at_least(result.log10_lower_bound)} ({ground})"))
    if result.status != "exact" and math.isfinite(result.log10_upper_bound):
        found.append(("at most", f"{at_most(result.log10_upper_bound)} (proved)"))
    found.append(("status", result.status + " (interrupted)" * result.interrupted))
    if result.message:
        found.append(("note", result.message))
    found += [("warning", warning) for warning in result.warnings]
    if result.kind != "count":
        found += _event(result)
    if (probe := result.details.get("probe", "ran")) != "ran":
        found.append(("probe", probe))
    if (audit := result.details.get("audit")) and (checked := _audit(audit, result)):
        found.append(("audit", checked))
    done = len(result.log10_replicates)
    work = [f"{done:,} replicate{'s' * (done > 1)}"] if done else []
    if result.score_calls:
        work.append(f"{result.score_calls:,} score calls")
    if result.kind != "count" and (method := METHODS.get(result.details.get("algorithm", ""))):
        work.append(method)
    if result.gibbs_updates:
        work.append(f"{result.gibbs_updates:.3g} Gibbs updates ({result.backend})")
    if work:
        found.append(("work", ", ".join(work)))
    return [*found, ("time", f"{result.seconds:.2f} s"), ("seed", str(result.seed))]


def _event(result: Result) -> list[tuple[str, str]]:
    details, found = result.details, []
    if math.isfinite(result.reliability_index):
        found.append(("reliability index", f"{result.reliability_index:.3f}"))
    if math.isfinite(result.coefficient_of_variation):
        found.append(("coefficient of variation", f"{result.coefficient_of_variation:.1%}"))
    if "importance_factors" in details:
        names = details.get("inputs")
        factors = labelled(details["importance_factors"], names)
        leading = sorted(filter(factors.__getitem__, factors), key=lambda name: -factors[name])
        points, shares = details["design_points"], details["mode_shares"]
        usual = labelled(details["usual_inputs"], names) if "usual_inputs" in details else {}
        for point, share in zip(points[:MOST_MODES], shares, strict=False):
            values = labelled(point, names)
            text = _listed([f"{name} = {values[name]:.4g}" for name in _telling(values, usual, leading)])
            found.append(("design point", text + f" ({share:.1%} of the event)" * (share < 0.999)))
        if len(points) > MOST_MODES:
            found.append(("", f"and {len(points) - MOST_MODES} more ({sum(shares[MOST_MODES:]):.1%})"))
        found.append(("importance factors", _listed([f"{name} {factors[name]:.1%}" for name in leading])))
    if shares := details.get("margin_shares"):
        columns = sorted(range(len(shares)), key=lambda column: -shares[column])
        found.append(("margins", _listed([f"column {column} decides {shares[column]:.1%}" for column in columns])))
    if failures := details.get("failures"):
        found.append(("failed calls", _failures(failures)))
    return found


def _telling(values: Mapping[str, float], usual: Mapping[str, float], leading: list[str]) -> list[str]:
    """Return the inputs of a design point that are not at their usual values, the most important first."""
    if not usual:
        return leading
    moved = [name for name in values if not math.isclose(values[name], usual[name], rel_tol=1e-3, abs_tol=1e-3)]
    ranks = {name: rank for rank, name in enumerate(leading)}
    return sorted(moved, key=lambda name: ranks.get(name, len(ranks))) or leading


def _listed(items: list[str]) -> str:
    return ", ".join(items[:MOST_LISTED]) + f" and {len(items) - MOST_LISTED} more" * (len(items) > MOST_LISTED)


def _failures(facts: Mapping[str, Any]) -> str:
    text = f"{facts['calls']:,}, counted as {'the event' if facts['counted_as'] == 'event' else 'misses'}"
    if not facts["probability"] or math.isnan(facts["probability"]):
        return text
    text += f"; such inputs have a probability of about {facts['probability']:.2g}"
    if facts.get("share") is None or math.isnan(facts["share"]):
        return text
    whole = "the estimate" if facts["counted_as"] == "event" else "the event, were they part of it"
    return f"{text}, which is {facts['share']:.1%} of {whole}"


def _audit(facts: Mapping[str, Any], result: Result) -> str:
    """What was checked, and what came of it. Results from earlier releases lack some of the facts."""

    def some(key: str, noun: str) -> str:
        return f"{facts[key]:,} {noun}{'s' * (facts[key] != 1)}"

    checks = [f"found {some('cut_sets', 'minimal set')} of rare causes"] if facts.get("cut_sets") else []
    if checks and result.proved:
        return f"a SAT solver {checks[0]}, and every model holds one"
    if facts["plans"]:
        checks.append(
            "searched for missed models" + (f" from {some('starts', 'start')}" if facts.get("starts") else "")
        )
    parts = [f"a SAT solver {' and '.join(checks)}"] if checks else []
    if facts["refuted"]:
        parts.append("the first estimate had missed some")
    elif facts["plans"] and result.status != "unreliable":
        parts.append("the estimate had missed none that matter")
    if facts["cases"]:
        parts.append(f"the count is a sum of {some('cases', 'part')}")
    return "; ".join(parts)


def aligned(pairs: list[tuple[str, str]]) -> str:
    width = max(len(name) for name, _ in pairs)
    return "\n".join(f"{name:<{width}}  {printable(text)}" for name, text in pairs)


def table(result: Result) -> str:
    return aligned(rows(result))


def one_line(result: Result) -> str:
    ends = interval(result)
    return f"<Result: {result.kind} {estimate(result, in_full=False)}{f' ({ends})' if ends else ''}, {result.status}>"


def html(result: Result) -> str:
    from html import escape

    cell = 'style="text-align:left;overflow-wrap:anywhere"'
    texts = ((name, escape(printable(text))) for name, text in rows(result))
    cells = (f"<tr><th {cell}>{name}</th><td {cell}>{text}</td></tr>" for name, text in texts)
    return f"<table>{''.join(cells)}</table>"
