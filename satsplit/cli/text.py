"""The command's readable output: a report on a single file, or a table with a row for each of several files.

A report has the rows that `print` gives for a result in Python, and adds rows on the formula and its counting.
"""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from satsplit.results import text as result_text
from satsplit.results.result import Result
from satsplit.text import printable

if TYPE_CHECKING:
    from satsplit.results.marginals import Marginals

# The suffix that the report adds after a formula's size to say what kind of count it is. The keys are the Model
# Counting Competition's names for the four kinds.
TASKS = {
    "mc": "",
    "wmc": ", weighted",
    "pmc": ", projected",
    "pwmc": ", projected and weighted",
    "amc-complex": ", complex weights",
}


def report(result: Result) -> str:
    """Return the report on the count of one file."""
    *answer, time, seed = result_text.rows(result)
    return result_text.aligned([*answer, *_facts(result.details), time, seed])


def summary(result: "Marginals") -> str:
    """Return the lines that follow the table of marginals, on the status, the formula and the run."""
    rows = [("status", result_text.status(result.status, result.interrupted)), ("note", result.message)]
    rows += [("warning", warning) for warning in result.warnings]
    if replicates := result.details["replicates"]:
        rows.append(("intervals", f"{100 * result.confidence:g}% each, from {replicates:,} replicates or more"))
    rows += [*_facts(result.details), ("time", f"{result.seconds:.2f} s"), ("seed", str(result.seed))]
    return result_text.aligned([row for row in rows if row[1]])


def _facts(details: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the rows on the formula's size, the method, what simplification removed, and the components."""
    if "tables" in details:
        sizes = {"variables": len(details["domains"]), "values": details["variables"], "tables": details["tables"]}
    else:
        sizes = {key: details[key] for key in ("variables", "terms" if "terms" in details else "clauses")}
    if "linear_constraints" in details:
        sizes["linear constraints"] = details["linear_constraints"]
    size = ", ".join(f"{number:,} {key[:-1] if number == 1 else key}" for key, number in sizes.items())
    facts = [("formula", size + TASKS[details["task"]]), ("method", details["method"])]
    if removed := {name: number for name, number in details.get("simplification", {}).items() if number}:
        facts.append(("removed", ", ".join(f"{name} {number:,}" for name, number in removed.items())))
    if parts := details.get("components"):
        methods = ", ".join(f"{n} by {method}" for method, n in Counter(part["method"] for part in parts).items())
        total = details.get("component_count", len(parts))
        listed = "" if total == len(parts) else f"of the largest {len(parts)}, "
        largest = "" if "tables" in details else f"; the largest has {parts[0]['variables']:,} variables"
        facts.append(("components", f"{total:,} ({listed}{methods}){largest}"))
    return facts


class Table:
    """The table of the counts of several files, which is formatted one row at a time.

    Each row is printed as soon as its file has been counted, so the widths of the columns are fixed beforehand.
    """

    def __init__(self, files: list[str]) -> None:
        self._width = max(len("file"), *(len(printable(file)) for file in files))
        self._heading = self._line("file", "status", "count", "interval", "seconds", "seed") + "\n"

    def row(self, file: str, result: Result) -> str:
        """Return the row for a file that was counted, preceded by the heading if this is the first row."""
        count, interval = result_text.estimate(result), result_text.interval(result) or "-"
        return self._next(file, result.status, count, interval, f"{result.seconds:.2f}", str(result.seed))

    def failed(self, file: str) -> str:
        """Return the row for a file that could not be counted, preceded by the heading if this is the first row."""
        return self._next(file, "error", "-", "-", "-", "-")

    def _next(self, *cells: str) -> str:
        """Format a row, and put the heading before it if it is the first."""
        heading, self._heading = self._heading, ""
        return heading + self._line(*cells)

    def _line(self, file: str, status: str, count: str, interval: str, seconds: str, seed: str) -> str:
        return f"{printable(file):<{self._width}}  {status:<11}  {count:<20}  {interval:<24}  {seconds:>7}  {seed}"
