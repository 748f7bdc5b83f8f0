"""Readable output: a report for one file, and a row each for several."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from satsplit.results import text as result_text
from satsplit.results.result import Result
from satsplit.text import printable

if TYPE_CHECKING:
    from satsplit.results.marginals import Marginals

TASKS = {"mc": "", "wmc": ", weighted", "pmc": ", projected", "pwmc": ", projected and weighted"}


def report(result: Result) -> str:
    *answer, time, seed = result_text.rows(result)
    return result_text.aligned([*answer, *_facts(result.details), time, seed])


def summary(result: "Marginals") -> str:
    rows = [("status", result.status + " (interrupted)" * result.interrupted), ("note", result.message)]
    rows += [("warning", warning) for warning in result.warnings]
    if replicates := result.details["replicates"]:
        rows.append(("intervals", f"{100 * result.confidence:g}% each, from {replicates:,} replicates or more"))
    rows += [*_facts(result.details), ("time", f"{result.seconds:.2f} s"), ("seed", str(result.seed))]
    return result_text.aligned([row for row in rows if row[1]])


def _facts(details: Mapping[str, Any]) -> list[tuple[str, str]]:
    keys = "variables", "terms" if "terms" in details else "clauses"
    size = ", ".join(f"{details[key]:,} {key[:-1] if details[key] == 1 else key}" for key in keys)
    facts = [("formula", size + TASKS[details["task"]]), ("method", details["method"])]
    if removed := {name: number for name, number in details.get("simplification", {}).items() if number}:
        facts.append(("removed", ", ".join(f"{name} {number:,}" for name, number in removed.items())))
    if parts := details.get("components"):
        methods = ", ".join(f"{n} by {method}" for method, n in Counter(part["method"] for part in parts).items())
        total = details.get("component_count", len(parts))
        listed = "" if total == len(parts) else f"of the largest {len(parts)}, "
        facts.append(
            ("components", f"{total:,} ({listed}{methods}); the largest has {parts[0]['variables']:,} variables")
        )
    return facts


class Table:
    """Rows are printed as they come, so the columns have fixed widths. The heading comes with the first."""

    def __init__(self, files: list[str]) -> None:
        self._width = max(len("file"), *(len(printable(file)) for file in files))
        self._heading = self._line("file", "status", "count", "interval", "seconds", "seed") + "\n"

    def row(self, file: str, result: Result) -> str:
        count, interval = result_text.estimate(result), result_text.interval(result) or "-"
        return self._next(file, result.status, count, interval, f"{result.seconds:.2f}", str(result.seed))

    def failed(self, file: str) -> str:
        return self._next(file, "error", "-", "-", "-", "-")

    def _next(self, *cells: str) -> str:
        heading, self._heading = self._heading, ""
        return heading + self._line(*cells)

    def _line(self, file: str, status: str, count: str, interval: str, seconds: str, seed: str) -> str:
        return f"{printable(file):<{self._width}}  {status:<11}  {count:<20}  {interval:<24}  {seconds:>7}  {seed}"
