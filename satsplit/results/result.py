"""`satsplit.Result`, which is what every count, probability and quantile is returned as.

The fields are declared in `result_fields.py`, and the types of the nested ones can be imported from here too. Each
method imports the module that does its work when it is called, since most runs need few of them.
"""

import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from satsplit.results.result_fields import LevelSummary, ResultFields, Samples, Status, Tail

__all__ = ["LevelSummary", "Result", "Samples", "Status", "Tail", "from_log10"]


class Result(ResultFields):
    """An estimate of a count, a probability or a quantile, with its interval and how far to trust both.

    Read `status` first. A number that the run cannot give is NaN, and is null in JSON. `repr` gives one line, and
    `print` or a notebook gives a table. `replicates`, `level_counts`, `levels` and `tail` can each be passed to
    ``pandas.DataFrame``.

    Attributes
    ----------
    status : str
        - ``"exact"``: the count was computed, and not estimated.
        - ``"converged"``: the interval is as narrow as was asked for.
        - ``"budget"``: a limit came first, and the interval is wider.
        - ``"unreliable"``: there is an estimate, but no interval can be given. It is more often too low than too high.
        - ``"not-reached"``: no particle reached the event, which does not prove that the answer is 0.
    message : str
        What went wrong and what to try. It is empty if nothing went wrong.
    warnings : tuple of str
        The text of each `InputWarning` that the run gave.
    kind : {"count", "probability", "quantile"}
        What was estimated.
    log10 : float
        The base-10 logarithm of the estimate, which can hold a number of any size. For a negative or complex count,
        it is the logarithm of the count's size.
    log10_interval : tuple of float
        The base-10 logarithms of the two ends of the interval.
    value : float or complex
        The estimate as a float, which is 0 or infinite beyond a float's range. For a quantile, read this
        attribute and not `log10`. A count is negative or complex only if some of its weights are.
    interval : tuple of float
        The two ends of the interval, in the same form as `value`.
    confidence : float
        The confidence level of the interval and of the lower bound.
    reliability_index : float
        For a probability p, this is -Phi^-1(p), where Phi is the standard normal distribution function.
    coefficient_of_variation : float
        The standard error of the replicates' mean, divided by the estimate.
    exact : str or None
        The decimal digits of the count, if it is an exactly known integer.
    log10_lower_bound : float
        The base-10 logarithm of a lower confidence bound from Markov's inequality, which holds however badly the moves
        mixed. It is NaN where the estimate may be biased: under ``"strict-walks"``, under the biased algorithms for
        scores, and if the estimate is from a pilot that chose its own levels. Two other bounds can take its place. If
        the probe (a search for parts of the event that the score leads away from) shows that the estimate is too low,
        the probe's bound is given. For a count, the bound that the audit (a SAT solver's search for missed models) has
        proved is given if it is higher, or if there is no other.
    log10_upper_bound : float
        The base-10 logarithm of a proved upper bound on a count, or NaN.
    proved : bool
        Whether the count is exact, or its interval rests on a theorem that holds at this sample size.
    estimators : dict
        The base-10 logarithms of Walter's three estimates, under the keys ``"strict"``, ``"non-strict"`` and
        ``"pure-poisson"``. They differ only under the algorithms that use increasing random walks.
    log10_replicates : tuple of float
        The base-10 logarithm of each independent replicate's estimate.
    replicates : numpy.ndarray
        A structured array with a row for each replicate. Its columns ``strict``, ``non_strict`` and ``pure_poisson``
        have the base-10 logarithms of the three estimates. It is empty for an exact count and for a quantile.
    level_counts : numpy.ndarray or None
        For the walk algorithms, Walter's r_i, with a row for each replicate (the first 10,000) and a column for each
        row of `levels`. Column i is the number of states that the walks had from the level before up to, but short
        of, ``levels[i].level``. On a formula that is a single score. Strict walks count each walk once at a score.
    tail : Tail or None
        The probability of reaching each level. For a count with ``method="split"``, it is the number of assignments
        that satisfy at least that many clauses. It has four arrays:

        - ``levels``: the levels.
        - ``log10``: the base-10 logarithm of the estimate at each.
        - ``log10_low`` and ``log10_high``: the same for the ends of a pointwise confidence band.
    levels : tuple of LevelSummary
        A row of diagnostics for each level, averaged over the first 64 replicates. Importance sampling and the
        weighted ensemble have a single row. A row has:

        - ``level``: the level.
        - ``pass_rate``: the estimated probability of reaching it from the level before.
        - ``acceptance``: the share of the Markov moves that were accepted.
        - ``autocorrelation``: the integrated autocorrelation time, along a Markov chain, of reaching the level.
        - ``draws``: the number of states that were drawn.
    samples : Samples or None
        Correlated draws given the event, or from beyond the quantile. It has four arrays:

        - ``states``: the draws, in the units of the inputs.
        - ``scores``: their scores.
        - ``weights``: their weights, which sum to 1.
        - ``replicates``: the number of the replicate that each came from.
    interrupted : bool
        Whether Ctrl-C ended the run, or SIGTERM ended the command.
    seed : int
        The seed, which repeats the run if it is passed as ``rng``.
    seconds : float
        The time that the run took.
    score_calls : int or None
        For a score or a process, the number of calls made, including the pilots and the probe. It leaves out the calls
        that only verify a checkpoint or a worker's copy of the score. If the run is stopped early, it also leaves out
        the calls of any task on an executor that does not reply within 0.2 s.
    gibbs_updates : int or None
        For a count, the number of single-variable updates by Gibbs splitting and annealing, with those of the pilots.
    backend : str or None
        For a count, the variant of the compiled kernels that was selected for the CPU's instruction set.
    details : dict
        Facts that only some methods have, as plain data. The notes below list its keys.

    ``details["algorithm"]`` names the algorithm that ran. Under ``algorithm="auto"``, it is ``"importance"`` or
    ``"annealing"`` for a score if one of those was chosen, and ``"fixed-effort"`` or ``"ensemble"`` for a process. For
    a count by Gibbs splitting, it is the value of the option ``algorithm``. For any other count it is ``"exact"``,
    ``"annealing"``, ``"sequential"``, ``"hashing"``, ``"gates"``, ``"guided"``, ``"karp-luby"``, ``"mini-buckets"``,
    ``"tempering"`` or ``"none"``.

    A result that has replicates also has ``particles`` and ``sweeps``, the most that any level of a replicate was
    given.

    With the status ``"not-reached"``, ``best_level`` is the best score that was seen, and ``log10_best_level`` is the
    base-10 logarithm of the probability of reaching it.

    A count may have these keys too:

    - ``method``, ``order``, ``task``, ``variables``, ``clauses``: what was asked, and the formula's size. The order is
      ``"none"`` without Gibbs splitting. The task is ``"mc"``, ``"wmc"``, ``"pmc"`` or ``"pwmc"``, where w stands for
      weighted and p for projected. With complex weights it is ``"amc-complex"``.
    - ``linear_constraints``: the number of linear constraints, if there are any.
    - ``terms``: the number of terms of a DNF.
    - ``tables``, ``domains``: for a UAI model, the number of its tables, and each variable's number of values.
    - ``epsilon``, ``delta``: the guarantee, if one was asked for.
    - ``simplification``, ``components``, ``component_count``: under any method but ``"split"``, what each technique
      removed, how the largest components were counted, and how many components there are.
    - ``estimated_by``: the methods that estimated any of those components.
    - ``audit``: what the search for missed models tried and found, unless the count was exact at once.
    - ``exact_decimal``, ``exact_fraction``: an exact weighted count that is not an integer, to 30 digits and, unless it
      was rounded, as ``"P/Q"``. A count by elimination in doubles has only the digits that are sure, twelve at most.
    - ``exact_parts``: the real and imaginary parts of a complex count, as decimal text.

    A probability or a quantile may have these:

    - ``probe``: ``"ran"``, or why no probe ran.
    - ``importance``: why a density for importance sampling was fitted but not used.
    - ``inputs``: for named inputs, each name's column or columns in ``samples.states``.
    - ``design_points``, ``mode_shares``: the likeliest point of each mode of the event, and the mode's share of the
      probability. These two keys and the next three are present only if ``inputs`` was a number of standard normal
      inputs, distributions or `Faults`.
    - ``importance_factors``: each input's share in bringing about the event. They sum to 1.
    - ``usual_inputs``: the inputs' usual values, for comparison with those of a design point.
    - ``input_quantiles``: the unconditional quantiles of the most important inputs, for the plot. They are taken at the
      probabilities Phi(z), for 81 evenly spaced z from -4 to 4.
    - ``log10_tail``: for a quantile, the base-10 logarithm of the probability of the tail that the samples come from.
    - ``margin_shares``: for a series or parallel system, whose score has a column (a margin) for each way to fail,
      the share of the event in which each margin determines the system's score.
    - ``failures``: the calls of the score that failed, and an estimate of their probability.
    - ``formula_variance``: under ``"subset"`` or ``"fixed-effort"``, the textbook variance of the natural logarithm of
      one replicate's estimate.

    Examples
    --------
    >>> import satsplit
    >>> satsplit.count([[1, 2], [-1, 3]])
    <Result: count 4, exact>

    The probability that a standard normal input is 6 or more is about 1e-9:

    >>> result = satsplit.probability(lambda x: x[:, 0], 6, inputs=1, rng=1)
    >>> result.status, round(result.log10), round(result.reliability_index, 1)
    ('converged', -9, 6.0)
    >>> low, high = result.interval
    >>> low < result.value < high
    True
    """

    def mean(self, function: Callable[[Any], ArrayLike] = np.asarray) -> Any:
        """Return the mean of a function of the state, given the event.

        For a quantile, the event is that the score lies beyond the quantile.

        Parameters
        ----------
        function : callable, optional
            A function that maps an array of states to a value, or a row of values, for each. Named inputs are passed
            by name, as they are to the score. Whole paths differ in length, so they are passed one at a time, as in
            ``result.mean(len)``. By default, the mean of the states themselves is returned.

        Returns
        -------
        float, numpy.ndarray or dict
            The weighted mean over `samples`. For named inputs and no function, it is a dictionary by name.

        Raises
        ------
        InputError
            If the result has no samples, or the function does not return one row for each.

        Examples
        --------
        When the sum of two standard normal inputs is 8 or more, each of them is about 4:

        >>> import satsplit
        >>> result = satsplit.probability(lambda x: x.sum(axis=1), 8, inputs=2, rng=1)
        >>> print(f"{result.mean(lambda x: x[:, 0]):.0f}")
        4
        """
        from satsplit.results import means

        return means.mean(self, function)

    def mean_interval(self, function: Callable[[Any], ArrayLike] = np.asarray) -> tuple[Any, Any]:
        """Return the confidence interval of ``mean(function)``, at the result's confidence level.

        The interval comes from the differences between replicates, and for a quantile it allows for the quantile's own
        error. It holds less often for a function that has a heavy tail given the event.

        Parameters
        ----------
        function : callable, optional
            A function of the states, as for `mean`.

        Returns
        -------
        low, high : float, numpy.ndarray or dict
            The two ends, each in the same form as the mean. They are NaN if the result itself has no interval.

        Examples
        --------
        The value at risk of a normal loss, and its expected shortfall:

        >>> import satsplit
        >>> result = satsplit.quantile(lambda x: x[:, 0], 1e-6, inputs=1, rng=1)
        >>> low, high = result.mean_interval(lambda x: x[:, 0])
        >>> print(f"{result.value:.1f}, {(low + high) / 2:.0f}")
        4.8, 5
        """
        from satsplit.results import means

        return means.mean_interval(self, function)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data that is valid JSON, as the command's ``--json`` prints it.

        Returns
        -------
        dict
            Every attribute but `samples`, with None for each number that is not finite. The key ``"infinite"`` lists
            where an infinity was replaced, and ``"format_version"`` and ``"satsplit"`` say what wrote the data.

        Examples
        --------
        >>> import satsplit
        >>> data = satsplit.count([[1, 2]]).to_dict()
        >>> data["status"], data["value"]
        ('exact', 3.0)
        """
        from satsplit.results import storage

        return storage.to_dict(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result, including its samples, to a JSON file that `load` can read.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced in one step and keeps its permissions. If the write fails,
            the old file stays.

        Raises
        ------
        InputError
            If the states of the samples are Python objects, and not arrays of plain data.

        Examples
        --------
        >>> import pathlib, tempfile, satsplit
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "result.json")
        ...     satsplit.count([[1, 2]]).save(path)
        ...     '"exact": "3"' in path.read_text()
        True
        """
        from satsplit.results import storage

        storage.save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Result":
        """Read a result from a file that `save` wrote, or that holds the output of ``satsplit count --json``.

        Parameters
        ----------
        path : str or path-like
            The file to read.

        Returns
        -------
        Result
            The stored result. It has samples only if `save` wrote the file.

        Raises
        ------
        InputError
            If the file cannot be read, is damaged, or has a format that this release does not know.

        Examples
        --------
        >>> import pathlib, tempfile, satsplit
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "result.json")
        ...     satsplit.count([[1, 2]]).save(path)
        ...     satsplit.Result.load(path)
        <Result: count 3, exact>
        """
        from satsplit.results import storage

        return storage.load(path, Result)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw a figure with a panel for each kind of data that the result holds. This needs ``satsplit[plot]``.

        The panels show the tail curve with its confidence band, the replicates and their running mean, and the pass and
        acceptance rates by level. Where the result has the data, they also show sample paths, the importance factors,
        the shares of a system's margins, and the distributions of the main inputs given the event.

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
        >>> result = satsplit.probability(lambda x: x[:, 0], 4, inputs=1, algorithm="subset", replicates=5, rng=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     figure = result.plot(pathlib.Path(folder, "result.svg"))
        >>> figure.axes[0].get_title()
        'Probability of reaching each level'
        """
        from satsplit.results.plot import figure

        return figure.plot(self, path)

    def __repr__(self) -> str:
        from satsplit.results import text

        return text.one_line(self)

    def __str__(self) -> str:
        from satsplit.results import text

        return text.table(self)

    def _repr_html_(self) -> str:
        from satsplit.results import text

        return text.html(self)


def from_log10(log10: float) -> float:
    """Return 10 to the power `log10` as a float, which is 0 or infinite beyond a float's range."""
    try:
        return 10.0**log10
    except OverflowError:
        return math.inf
