"""Formats a result for people to read: as one line, as a table of text, and as the same table in HTML.

`rows` decides what a table says, as pairs of a label and a text. The `satsplit` command uses the same rows for its
report, and for the comment lines of its machine-readable formats.
"""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from satsplit.results.notation import at_least, at_most, readable, scientific
from satsplit.results.result_fields import ResultFields
from satsplit.text import printable

Row = tuple[str, str]

# The largest number of digits in an exact count that is easy to read at a glance. For a longer count, the table adds a
# row, "about", which repeats the count in scientific notation.
PLAIN_DIGITS = 9
# The largest number of digits with which an exact count is written in full in `repr`, in a plot's title and in the
# command's comment lines. A longer count is rounded there.
SHORT_DIGITS = 20
# The largest number of design points that get a row of their own in the table. The rest are summarised in one row, so
# that the table stays short.
MOST_DESIGN_POINTS = 4
# The largest number of items, such as inputs, that one row of the table lists. That many about fill a line.
MOST_LISTED = 6
# For each value of `details["algorithm"]`, the phrase that names it in the table's row "work", for a probability or a
# quantile. The algorithms that split by levels of the score have no entry, and are not named there.
METHODS = {
    "importance": "by importance sampling",
    "annealing": "by annealing the fault rates",
    "ensemble": "by a weighted ensemble",
}


def estimate(result: ResultFields, in_full: bool = True) -> str:
    """Format the estimate, or return "unknown" if there is none.

    If `in_full` is true, an exact count is given with all its known digits. Otherwise it is rounded, unless it is an
    integer of at most `SHORT_DIGITS` digits.
    """
    if result.status == "not-reached":
        return "unknown"
    if result.kind == "quantile":
        return f"{result.value:.6g}"
    if result.exact is not None and (in_full or len(result.exact) <= SHORT_DIGITS):
        return result.exact
    if in_full and "exact_decimal" in result.details:
        return result.details["exact_decimal"].lower()
    if "exact_parts" in result.details:
        return "{:.4g}{:+.4g}i".format(*map(Decimal, result.details["exact_parts"]))
    return sign(result) + readable(result.log10, _digits(result))


def sign(result: ResultFields) -> str:
    """Return "-" for a negative count, even one that is too small for a float, and otherwise an empty string."""
    return (
        "-"
        if isinstance(result.value, float) and math.copysign(1, result.value) < 0 and result.status == "exact"
        else ""
    )


def interval(result: ResultFields) -> str:
    """Format the interval as "low to high". Return an empty string if the result is exact or has no interval."""
    ends = result.interval if result.kind == "quantile" else result.log10_interval
    if result.status == "exact" or any(map(math.isnan, ends)):
        return ""
    return " to ".join(f"{end:.6g}" if result.kind == "quantile" else readable(end, _digits(result)) for end in ends)


def status(name: str, interrupted: bool) -> str:
    """Return the status `name`, followed by "(interrupted)" if the run was interrupted."""
    return f"{name} (interrupted)" if interrupted else name


def _digits(result: ResultFields) -> int:
    """Return how many significant digits to print, from 4 to 12, so as to tell the interval's two ends apart."""
    width = result.log10_interval[1] - result.log10_interval[0]
    return min(max(4, 2 - math.floor(math.log10(width))), 12) if 0 < width < 1 else 4


def rows(result: ResultFields, in_full: bool = True) -> list[Row]:
    """Return the rows of the table. The last two are always the time and the seed. `in_full` is as for `estimate`."""
    found = _estimate_rows(result, in_full)
    found.append(("status", status(result.status, result.interrupted)))
    if result.message:
        found.append(("note", result.message))
    found += [("warning", warning) for warning in result.warnings]
    if result.kind != "count":
        found += _reliability_rows(result)
    if (probe := result.details.get("probe", "ran")) != "ran":
        found.append(("probe", probe))
    if (audit := result.details.get("audit")) and (checked := _audit(audit, result)):
        found.append(("audit", checked))
    if work := _work(result):
        found.append(("work", work))
    return [*found, ("time", f"{result.seconds:.2f} s"), ("seed", str(result.seed))]


def _estimate_rows(result: ResultFields, in_full: bool) -> list[Row]:
    """Return the rows with the estimate, its interval, and any guarantee and bounds."""
    confidence = f"{100 * result.confidence:g}%"
    found: list[Row] = [(result.kind, estimate(result, in_full))]
    if in_full and len(result.exact or "") > PLAIN_DIGITS:
        found.append(("about", sign(result) + scientific(result.log10)))
    if ends := interval(result):
        found.append(("interval", f"{ends} ({confidence}, proved)" if result.proved else f"{ends} ({confidence})"))
    if result.status == "converged" and "epsilon" in result.details:
        within = f"within a factor {1 + result.details['epsilon']:g} of the count"
        found.append(("guarantee", f"{within}, except with probability {result.details['delta']:g} (proved)"))
    if result.kind == "count" and result.status != "exact" and math.isfinite(result.log10_lower_bound):
        proved = result.log10_lower_bound == result.details.get("audit", {}).get("log10_bound")
        ground = "proved" if proved else f"{confidence}, even if the Markov chains mixed badly"
        # Show the lower bound if the audit proved it. Otherwise the bound comes from Markov's inequality, and is shown
        # only if the interval is not proved, since it adds nothing to a proved interval.
        if proved or not result.proved:
            found.append(("at least", f"{at_least(result.log10_lower_bound)} ({ground})"))
    if result.status != "exact" and math.isfinite(result.log10_upper_bound):
        found.append(("at most", f"{at_most(result.log10_upper_bound)} (proved)"))
    return found


def _work(result: ResultFields) -> str:
    """Describe the work that the run did, or return an empty string if none was counted."""
    work = [_counted(len(result.log10_replicates), "replicate")] if result.log10_replicates else []
    if result.score_calls:
        work.append(f"{result.score_calls:,} score calls")
    if result.kind != "count" and (method := METHODS.get(result.details.get("algorithm", ""))):
        work.append(method)
    if result.gibbs_updates:
        work.append(f"{result.gibbs_updates:.3g} Gibbs updates ({result.backend})")
    return ", ".join(work)


def _reliability_rows(result: ResultFields) -> list[Row]:
    """Return the rows that only a probability or a quantile has, most of which are for reliability analysis."""
    found = []
    if math.isfinite(result.reliability_index):
        found.append(("reliability index", f"{result.reliability_index:.3f}"))
    if math.isfinite(result.coefficient_of_variation):
        found.append(("coefficient of variation", f"{result.coefficient_of_variation:.1%}"))
    if "importance_factors" in result.details:
        found += _design_point_rows(result.details)
    if shares := result.details.get("margin_shares"):
        columns = sorted(range(len(shares)), key=lambda column: -shares[column])
        found.append(("margins", _listed([f"column {column} decides {shares[column]:.1%}" for column in columns])))
    if failures := result.details.get("failures"):
        found.append(("failed calls", _failures(failures)))
    return found


def _design_point_rows(details: Mapping[str, Any]) -> list[Row]:
    """Return rows for up to `MOST_DESIGN_POINTS` design points, for any remainder, and for the importance factors."""
    from satsplit.results.names import labelled

    names = details.get("inputs")
    factors = labelled(details["importance_factors"], names)
    leading = sorted((name for name in factors if factors[name]), key=lambda name: -factors[name])
    points, shares = details["design_points"], details["mode_shares"]
    usual = labelled(details["usual_inputs"], names) if "usual_inputs" in details else {}
    found = []
    for point, share in zip(points[:MOST_DESIGN_POINTS], shares, strict=False):
        values = labelled(point, names)
        text = _listed([f"{name} = {values[name]:.4g}" for name in _inputs_to_list(values, usual, leading)])
        found.append(("design point", f"{text} ({share:.1%} of the event)" if share < 0.999 else text))
    if len(points) > MOST_DESIGN_POINTS:
        found.append(("", f"and {len(points) - MOST_DESIGN_POINTS} more ({sum(shares[MOST_DESIGN_POINTS:]):.1%})"))
    found.append(("importance factors", _listed([f"{name} {factors[name]:.1%}" for name in leading])))
    return found


def _inputs_to_list(values: Mapping[str, float], usual: Mapping[str, float], leading: list[str]) -> list[str]:
    """Return the labels of the inputs that differ from their usual values at a design point, most important first.

    `values` is the design point, and `usual` has the usual values. `leading` has the labels of the inputs whose
    importance factor is not 0, the largest factor first. If no input differs, or if `usual` is empty, the result is
    `leading`.
    """
    if not usual:
        return leading
    moved = [name for name in values if not math.isclose(values[name], usual[name], rel_tol=1e-3, abs_tol=1e-3)]
    ranks = {name: rank for rank, name in enumerate(leading)}
    return sorted(moved, key=lambda name: ranks.get(name, len(ranks))) or leading


def _listed(items: list[str]) -> str:
    """Join the first `MOST_LISTED` items with commas, and say how many more there are, if any."""
    text = ", ".join(items[:MOST_LISTED])
    return f"{text} and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else text


def _counted(number: int, noun: str) -> str:
    """Return a phrase such as "1 start" or "12 starts"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _failures(facts: Mapping[str, Any]) -> str:
    """Describe the calls of the score that failed, given `details["failures"]`."""
    text = f"{facts['calls']:,}, counted as {'the event' if facts['counted_as'] == 'event' else 'misses'}"
    if not facts["probability"] or math.isnan(facts["probability"]):
        return text
    text += f"; such inputs have a probability of about {facts['probability']:.2g}"
    if facts.get("share") is None or math.isnan(facts["share"]):
        return text
    whole = "the estimate" if facts["counted_as"] == "event" else "the event if they are counted as part of it"
    return f"{text}, which is {facts['share']:.1%} of {whole}"


def _audit(facts: Mapping[str, Any], result: ResultFields) -> str:
    """Describe what the audit of a count searched for and what it found, given `details["audit"]`.

    The audit is a SAT solver's search for models that the estimator missed. `facts["plans"]` is the number of
    estimators that were audited, and `facts["refuted"]` is the number that were found to be too low. A result that an
    earlier release saved may lack the keys "cut_sets" and "starts".
    """
    checks = [f"found {_counted(facts['cut_sets'], 'minimal cut set')}"] if facts.get("cut_sets") else []
    if checks and result.proved:
        return f"a SAT solver {checks[0]}, and every model holds one"
    if facts["plans"]:
        starts = f" with {_counted(facts['starts'], 'Markov chain')}" if facts.get("starts") else ""
        checks.append(f"searched for missed models{starts}")
    parts = [f"a SAT solver {' and '.join(checks)}"] if checks else []
    if facts["refuted"]:
        parts.append("the first estimate had missed some")
    elif facts["plans"] and result.status != "unreliable":
        parts.append("the estimate had missed none that matter")
    if facts["cases"]:
        parts.append(f"the count is a sum of {_counted(facts['cases'], 'part')}")
    return "; ".join(parts)


def aligned(pairs: list[Row]) -> str:
    """Lay out rows as two columns of text, with any control characters escaped."""
    width = max(len(name) for name, _ in pairs)
    return "\n".join(f"{name:<{width}}  {printable(text)}" for name, text in pairs)


def table(result: ResultFields) -> str:
    """Return the table that `print` shows."""
    return aligned(rows(result))


def one_line(result: ResultFields) -> str:
    """Return the line that `repr` shows."""
    ends = interval(result)
    return f"<Result: {result.kind} {estimate(result, in_full=False)}{f' ({ends})' if ends else ''}, {result.status}>"


def html(result: ResultFields) -> str:
    """Return the table that a notebook shows."""
    from html import escape

    cell = 'style="text-align:left;overflow-wrap:anywhere"'
    texts = ((name, escape(printable(text))) for name, text in rows(result))
    cells = (f"<tr><th {cell}>{name}</th><td {cell}>{text}</td></tr>" for name, text in texts)
    return f"<table>{''.join(cells)}</table>"
