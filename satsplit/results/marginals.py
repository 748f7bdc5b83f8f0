"""`satsplit.Marginals`, which holds the probability that each variable of a formula is true in a random model.

The fields are declared in `marginals_fields.py`. This module adds the JSON form, and the methods that print and plot.
"""

import math
import os
from dataclasses import dataclass
from typing import Any

from satsplit import __version__
from satsplit.results import marginals_text
from satsplit.results.marginals_fields import MarginalsFields
from satsplit.splitting.population import Floats

# The version of the layout that `Marginals.to_dict` returns, so that a program that reads it can detect a change.
FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Marginals(MarginalsFields):
    """The probability that each variable is true in a model that is drawn uniformly, or by weight.

    Read `status` first. Entry i of each array belongs to variable i + 1. The entries of variables outside a projection,
    and numbers that the run cannot give, are NaN, and are null in JSON. `print` gives a table of the first variables.

    Attributes
    ----------
    status : {"exact", "converged", "budget", "unreliable", "not-reached"}
        How far to trust the values, as for a `Result`. It is ``"exact"`` only if every value is exact.
    value : numpy.ndarray
        The probabilities, of shape (n,). An exact value is 0 or 1 only if the variable has the same value in every
        model. Any other exact value that would round to 0 or 1 is given as the nearest float strictly between them.
    log10 : numpy.ndarray
        The base-10 logarithms of the probabilities, which stay accurate where `value` is too small for a float.
    backbone : numpy.ndarray of int
        1 where a variable is proved true in every model of positive weight, -1 where it is proved false in every such
        model, and otherwise 0.
    interval : tuple of numpy.ndarray
        The lower ends and the upper ends of the confidence intervals. Where a value is exact, both ends equal it.
    confidence : float
        The confidence level of each interval separately. It does not hold for all the intervals jointly.
    names : dict
        The names that the file's comments give to variables, by the variable's number.
    message : str
        What went wrong and what to try. It is empty if nothing went wrong.
    warnings : tuple of str
        The text of each `InputWarning` from reading the formula.
    interrupted : bool
        Whether Ctrl-C ended the run, or SIGTERM ended the command.
    seed : int
        The seed, which repeats the run if it is passed as ``rng``.
    seconds : float
        The time that the run took.
    details : dict
        Facts about the formula and the methods, as in the `Result` of a count. The key ``"replicates"`` has the
        smallest number of replicates that any estimate rests on.

    Examples
    --------
    The clause (x1 or x2) has three models, and x3 must be false:

    >>> import satsplit
    >>> result = satsplit.marginals([[1, 2], [-3]])
    >>> result.status, result.value.round(3).tolist(), result.backbone.tolist()
    ('exact', [0.667, 0.667, 0.0], [0, 0, -1])
    """

    def to_dict(self) -> dict[str, Any]:
        """Return the marginals as plain data that is valid JSON, as the command's ``--json`` prints them.

        Returns
        -------
        dict
            Every attribute, with lists for arrays and None for each number that is not finite. The keys ``"kind"``,
            ``"format_version"`` and ``"satsplit"`` say what the data is and what wrote it.

        Examples
        --------
        >>> import satsplit
        >>> satsplit.marginals([[1], [2, -2]]).to_dict()["value"]
        [1.0, 0.5]
        """
        return {
            "kind": "marginals",
            **vars(self),
            "value": _json_list(self.value),
            "log10": _json_list(self.log10),
            "backbone": self.backbone.tolist(),
            "interval": [*map(_json_list, self.interval)],
            "warnings": list(self.warnings),
            "names": {str(variable): name for variable, name in self.names.items()},
            "format_version": FORMAT_VERSION,
            "satsplit": __version__,
        }

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the probabilities with their intervals, the highest first. This needs ``satsplit[plot]``.

        Up to 80 variables are drawn as labelled bars. If there are more, the variables that are proved always true or
        always false are left out. If more than 80 still remain, they are drawn as a curve.

        Parameters
        ----------
        path : str or path-like, optional
            The file to save the figure to, in the format that its ending names, such as ``.png``, ``.svg`` or ``.pdf``.
            Without a path, the figure is made through pyplot, so that ``matplotlib.pyplot.show()`` displays it.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> import pathlib, tempfile, satsplit
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     figure = satsplit.marginals([[1, 2]]).plot(pathlib.Path(folder, "marginals.svg"))
        >>> figure.get_suptitle()
        'Marginals of 2 variables: exact'
        """
        from satsplit.results.plot import marginals

        return marginals.plot(self, path)

    def __repr__(self) -> str:
        return f"<Marginals: {len(self.value):,} variables, {self.status}>"

    def __str__(self) -> str:
        return marginals_text.abridged(self)


def _json_list(numbers: Floats) -> list[float | None]:
    """Return the numbers as a list, with None for each that is not finite, since JSON has no such numbers."""
    return [number if math.isfinite(number) else None for number in numbers.tolist()]
