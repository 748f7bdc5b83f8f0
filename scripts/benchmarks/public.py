"""The public formulas. They are not part of the project, so a benchmark that needs them may be skipped."""

import csv
import os
from decimal import Decimal
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FORMULAS = Path(os.environ.get("SATSPLIT_FORMULAS", ROOT.parent / "shared" / "cnf"))


def path_of(name: str) -> Path:
    return FORMULAS / f"{name}.cnf"


def true_log10s(folder: Path = FORMULAS) -> dict[str, float]:
    """By file name, where the count is known."""
    with open(folder / "counts.tsv") as table:
        rows = csv.DictReader(table, delimiter="\t")
        return {row["file"]: float(Decimal(row["count"]).log10()) for row in rows if row["count"]}


def skipped(title: str) -> str:
    return f"## {title}\n\nNot measured: set `SATSPLIT_FORMULAS` to the folder of the public formulas."


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"
