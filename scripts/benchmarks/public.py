"""The formulas with known counts on which the benchmarks run.

The public ones are other people's work, and so are not part of the project. `formulas.tsv` lists each with its count
and its source, and `scripts/fetch_formulas.py` downloads them. A benchmark that needs them is skipped otherwise.
"""

import csv
import math
import os
from decimal import Decimal
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PUBLIC = Path(os.environ.get("SATSPLIT_FORMULAS", ROOT.parent / "shared"))
FORMULAS = PUBLIC / "cnf"
COMPETITION = PUBLIC / "competition"
FIELD = PUBLIC / "field"
MIXED = PUBLIC / "mixed"
# A random half of the files of `COMPETITION` and `MIXED` that were missed before backtracking and weighted hashing were
# added. They are for judging, so do not read their logs.
SET_ASIDE = (
    *("track1_097", "track2_079", "track2_083", "track2_117", "track2_175", "track3_039", "track3_061", "track3_109"),
    *("Logistics-logistics.c", "mc2023_track3_139", "mc2023_track4_139"),
)
# Our own weighted models with rare causes, network cuts or two modes.
NATURAL = Path(__file__).with_name("natural")


def path_of(name: str) -> Path:
    return FORMULAS / f"{name}.cnf"


def true_log10s(folder: Path = FORMULAS) -> dict[str, float]:
    """Return the base-10 logarithm of each known count in a folder, by file name."""
    known = [row for row in _rows(folder) if row.get("count") or row.get("log10")]
    return {row["file"]: float(row.get("log10") or Decimal(row["count"]).log10()) for row in known}


def marked(folder: Path = FORMULAS) -> list[str]:
    """Return the files of a folder on which the peers are run too: its scoreboard."""
    return [row["file"] for row in _rows(folder) if row["scoreboard"]]


def tasks(folder: Path) -> dict[str, str]:
    """Return the competition's word for each file's kind of count, by file name."""
    return {row["file"]: row["task"] for row in _rows(folder)}


def is_near(log10: float | None, truth: float) -> bool:
    """Return whether an estimate is within 20% of the truth. Both are base-10 logarithms."""
    return log10 is not None and (log10 == truth or math.log10(0.8) <= log10 - truth <= math.log10(1.2))


@cache
def public_formulas() -> list[dict[str, str]]:
    """Return the rows of `formulas.tsv`."""
    return _table(Path(__file__).with_name("formulas.tsv"))


def _rows(folder: Path) -> list[dict[str, str]]:
    """Return a row for each formula of a folder. A folder that `formulas.tsv` does not list has a table of its own."""
    listed = [row for row in public_formulas() if PUBLIC / row["folder"] == folder]
    return listed or _table(folder / "counts.tsv")


def _table(path: Path) -> list[dict[str, str]]:
    with open(path, encoding="utf-8") as table:
        return list(csv.DictReader(table, delimiter="\t"))


def skipped(title: str) -> str:
    return f"## {title}\n\nNot measured: set `SATSPLIT_FORMULAS` to the folder of the public formulas."


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def aside(*lines: str) -> None:
    """Print rows that stay off the page."""
    print(*lines, "", sep="\n", flush=True)
