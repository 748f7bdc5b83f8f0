"""What an experiment hands to `reproduce.py`, and the helpers that experiments share."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from satsplit import Result

SEED = 1
OURS, THEORY, OTHER = "tab:blue", "black", "tab:orange"


class Row(NamedTuple):
    quantity: str
    paper: str
    truth: str
    ours: str


class Section(NamedTuple):
    rows: list[Row]
    figures: dict[str, Figure]


class Unavailable(Exception):
    """An input of the experiment is not on this machine."""


def panels(columns: int, rows: int = 1, height: float = 2.9):
    figure = Figure(figsize=(max(3.2 * columns, 6), height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def ratios(result: Result, truth: float) -> np.ndarray:
    """Each replicate's estimate over the truth."""
    return 10 ** (np.array(result.log10_replicates) - math.log10(truth))


def standard_error(values: np.ndarray) -> float:
    return float(np.std(values, ddof=1) / math.sqrt(len(values)))


def mean_and_error(values: np.ndarray) -> str:
    """The mean and its standard error, to the error's first two digits."""
    error = standard_error(values)
    decimals = max(1 - math.floor(math.log10(error)), 0) if error else 0
    return f"{np.mean(values):.{decimals}f} ± {error:.{decimals}f}"
