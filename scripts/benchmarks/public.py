"""The public formulas. They are not part of the project, so a benchmark that needs them may be skipped."""

import csv
import math
import os
from decimal import Decimal
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FORMULAS = Path(os.environ.get("SATSPLIT_FORMULAS", ROOT.parent / "shared" / "cnf"))
COMPETITION = Path(os.environ.get("SATSPLIT_COMPETITION", FORMULAS.parent / "competition"))
FIELD = Path(os.environ.get("SATSPLIT_FIELD", FORMULAS.parent / "field"))


def path_of(name: str) -> Path:
    return FORMULAS / f"{name}.cnf"


def true_log10s(folder: Path = FORMULAS) -> dict[str, float]:
    """By file name, where the count is known."""
    known = [row for row in _rows(folder) if row.get("count") or row.get("log10")]
    return {row["file"]: float(row.get("log10") or Decimal(row["count"]).log10()) for row in known}


def marked(folder: Path = FORMULAS) -> list[str]:
    """The files of the folder's scoreboard."""
    return [row["file"] for row in _rows(folder) if row["scoreboard"]]


def tasks(folder: Path) -> dict[str, str]:
    """By file name, the competition's word for the kind of count."""
    return {row["file"]: row["task"] for row in _rows(folder)}


def is_near(log10: float | None, truth: float) -> bool:
    """Within 20%."""
    return log10 is not None and (log10 == truth or math.log10(0.8) <= log10 - truth <= math.log10(1.2))


@cache
def _rows(folder: Path) -> list[dict[str, str]]:
    with open(folder / "counts.tsv") as table:
        return list(csv.DictReader(table, delimiter="\t"))


def skipped(title: str) -> str:
    return f"## {title}\n\nNot measured: set `SATSPLIT_FORMULAS` to the folder of the public formulas."


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def aside(*lines: str) -> None:
    """Rows that are printed, but stay off the page."""
    print(*lines, "", sep="\n", flush=True)
