"""Marginals as a table of text, with a line for each variable.

The command prints the whole table, and `print` in Python gives only its first lines.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from satsplit.results.marginals_fields import MarginalsFields
from satsplit.results.notation import scientific
from satsplit.text import printable

# The largest number of variables that `print` shows for a `Marginals`. That many lines about fill a screen.
MOST_PRINTED = 40


def abridged(marginals: MarginalsFields) -> str:
    """Return the table for at most `MOST_PRINTED` variables, followed by the status and any message and warnings."""
    lines = list(islice(table(marginals), MOST_PRINTED + 1))
    omitted = np.count_nonzero(~np.isnan(marginals.value)) - MOST_PRINTED
    if omitted > 0:
        lines.append(f"and {omitted:,} more")
    lines.append(f"status: {marginals.status}")
    if marginals.message:
        lines.append(marginals.message)
    lines += [f"warning: {printable(warning)}" for warning in marginals.warnings]
    return "\n".join(lines)


def table(marginals: MarginalsFields) -> Iterator[str]:
    """Yield a heading and a line for each variable that has a value, or nothing if no variable has one.

    A variable's name comes last on its line, since the name may hold spaces.
    """
    known = np.flatnonzero(~np.isnan(marginals.value))
    # If every value is exact, the two columns for the intervals are left out.
    width = 1 if marginals.status == "exact" else 3

    def line(variable: object, *numbers: str, name: str) -> str:
        return f"{variable:>8}  {''.join(f'{number:<17}' for number in numbers[:width])}{name}".rstrip()

    if len(known):
        yield line("variable", "probability", "low", "high", name="name" if marginals.names else "")
    columns = (array[known].tolist() for array in (marginals.value, *marginals.interval))
    for index, value, low, high in zip(known.tolist(), *columns, strict=True):
        if low == high:
            texts = [_exact(value, marginals.log10[index])] * 3
        else:
            texts = ["-" if math.isnan(number) else f"{number:.4g}" for number in (value, low, high)]
        yield line(index + 1, *texts, name=printable(marginals.names.get(index + 1, "")))


def _exact(probability: float, log10: float) -> str:
    """Format an exact probability to about ten digits. Only a probability of exactly 0 or 1 is shown as 0 or 1."""
    if 0 < probability < 1e-300:
        return scientific(log10, 8)
    return f"{probability if probability == 1 else min(probability, 0.9999999999):.10g}"
