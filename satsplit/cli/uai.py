"""Writes answers in the format of the UAI inference competitions.

The format has no room for an interval or a comment. So an answer that cannot be relied on is left out, and the interval
of one that is estimated goes to standard error.
"""

import numpy as np

from satsplit.cli import exits
from satsplit.results import text as result_text
from satsplit.results.marginals import Marginals
from satsplit.results.result import Result


def partition_function(file: str, result: Result) -> str:
    """Return the answer to the task PR, which is the base-10 logarithm of the count."""
    if exits.code_for(result.status) != exits.OK:
        return "PR"
    if ends := result_text.interval(result):
        exits.tell("interval", f"{file}: the count is estimated, as {ends} ({100 * result.confidence:g}%)")
    return f"PR\n{round(result.log10, 12) + 0.0:.15g}"


def marginals(result: Marginals) -> str:
    """Return the answer to the task MAR: the number of variables, and then each one's size and its probabilities.

    A variable of a formula has the two values false and true, in that order.
    """
    if exits.code_for(result.status) != exits.OK:
        return "MAR"
    if result.status != "exact":
        error = np.nanmax(np.maximum(result.interval[1] - result.value, result.value - result.interval[0]))
        exits.tell(
            "interval", f"the marginals are estimated, to within {error:.2g} ({100 * result.confidence:g}% each)"
        )
    if "domains" in result.details:
        rows = np.split(result.value, np.cumsum(result.details["domains"]))[:-1]
    else:
        rows = list(np.column_stack((1 - result.value, result.value)))
    words = (" ".join([str(len(row)), *(f"{value:.12g}" for value in row)]) for row in rows)
    return "MAR\n" + " ".join([str(len(rows)), *words])
