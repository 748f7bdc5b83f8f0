"""`satsplit.marginals`: the probability that each variable is true in a model of a formula.

This module reads the arguments, and has a `MarginalQuery` (in `queries/marginals.py`) compute the marginals under the
run's time limit. It then turns whatever the query has found into a `Marginals` result with a status.
"""

import logging
from functools import partial
from typing import Any, Unpack

import numpy as np

from satsplit.results.marginals import Marginals
from satsplit.results.notation import LN10
from satsplit.results.result import Status
from satsplit.runs.estimate import until_stopped
from satsplit.runs.keywords import known_keywords
from satsplit.runs.outcome import LIMITS
from satsplit.runs.run import Run
from satsplit.runs.settings import Options, Settings, require_between, require_choice
from satsplit.sat import request
from satsplit.sat.arithmetic import log_probability
from satsplit.sat.dimacs import load
from satsplit.sat.dimacs.amendments import Amendments, Assumptions, Evidence, Linear, LiteralWeights, Projection, Xors
from satsplit.sat.methods.protocol import Job
from satsplit.sat.planner.findings import findings_of
from satsplit.sat.queries.marginals import MarginalEstimates, MarginalQuery
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats

logger = logging.getLogger(__name__)


@known_keywords("estimator", "max_calls")
def marginals(
    formula: Any,
    method: str = "auto",
    *,
    projection: Projection = None,
    weights: LiteralWeights = None,
    xors: Xors = None,
    linear: Linear = None,
    variables: int | None = None,
    assumptions: Assumptions = None,
    evidence: Evidence = None,
    dnf: bool = False,
    abs_error: float | None = None,
    strict: bool = False,
    allow_short: bool = False,
    **options: Unpack[Options],
) -> Marginals:
    """Compute each variable's probability of being true in a model of a formula, all in one run.

    Models count in proportion to their weight. With a projection, each assignment to the projection variables that
    extends to a model counts once, and the other variables get NaN. A marginal is exact where that is cheap, and is
    otherwise estimated with an interval.

    Parameters
    ----------
    formula : path, file, sequence of clauses, array, or pysat CNF, CNFPlus or formula
        A file is in DIMACS, OPB or UAI format, and may be compressed. A clause is a sequence of literals: ``[1, -2]``
        means that variable 1 is true or variable 2 is false. If the file's comments name its variables, the keywords
        below take those names too, as in ``assumptions=["wifi", "-mesh"]``.
    method : {"auto", "exact", "hashing", "split", "annealing"}, default "auto"
        ``"auto"`` simplifies the formula, and chooses a method for each component. ``"exact"`` never estimates.
        ``"hashing"`` estimates by random XORs alone. ``"split"`` runs Gibbs splitting on the formula as it was read,
        and ``"annealing"`` runs annealing on it.
    projection : collection of int or False, optional
        The projection variables, in place of the file's. False asks for all the variables.
    weights : mapping from literal to number, or False, optional
        The literals' weights, such as ``{1: 0.25, -1: 0.75}``, in place of the file's. False drops the file's.
    xors : sequence of sequences of literals, optional
        Parity constraints to add. An odd number of the literals of each must be true.
    linear : sequence of (terms, relation, bound), optional
        Constraints on sums of literals to add, such as ``([1, 2, -3], "==", 1)``, or ``({1: 3, -2: 5}, "<=", 7)`` with
        integer coefficients. The relation is ``"<="``, ``">="`` or ``"=="``. The list of clauses may then be empty.
    variables : int, optional
        The number of variables, in place of the header's or the highest that is named.
    assumptions : collection of literals, optional
        Consider only the models in which these are true.
    evidence : path or mapping from int to int, optional
        For a UAI model, an evidence file or the observed values, such as ``{3: 1}``. Both are numbered from 0.
    dnf : bool, default False
        Read the rows of a list as terms, so that a model makes all the literals of at least one row true.
    abs_error : float, optional
        Stop when no interval's half-width is above this. The default is a tenth of `rel_error`, and so 0.01.
    strict : bool, default False
        Refuse a file that needs repair, such as one without a header.
    allow_short : bool, default False
        Read a file that looks cut short, such as one with fewer clauses than its header declares.

    Other Parameters
    ----------------
    rel_error : float, default 0.1
        This only sets the default of `abs_error`.
    confidence : float, default 0.95
        The confidence level of each interval, taken on its own.
    time_limit : float or None, default 600
        Stop after this many seconds, and return what is known by then.
    rng : int, numpy.random.Generator or numpy.random.SeedSequence, optional
        The seed. By default a fresh one is drawn, and ``result.seed`` repeats the run.
    workers : int, optional
        The number of threads, by default one for each usable core. It does not change the result.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Run the replicates on this executor's workers.
    checkpoint : path, optional
        Save the run to this file as it goes, and resume from the file if it exists.
    progress : bool or callable, optional
        True draws a progress bar. A function is called with a `Progress` about ten times a second.
    particles, sweeps : int, optional
        The particles at each level, and the Gibbs sweeps for each draw. By default pilot runs choose them.
    replicates : int, optional
        Run exactly this many independent replicates for each estimated component, whatever `abs_error` is.

    Returns
    -------
    Marginals
        Read its ``status`` first. Entry i of its ``value``, and of each of its other arrays, is for variable i + 1.
        For a UAI model, there is an entry for each value of each variable in turn, with a name such as ``"3=1"``.

    Raises
    ------
    InputError
        If the formula has no model of positive weight, or if the formula, a keyword or the checkpoint cannot be used.

    See Also
    --------
    count : The number of models.
    sample : Models drawn at random.

    Notes
    -----
    The error is absolute, so an estimate of 0 says only that a variable is rarely true. To get a rare variable's
    marginal to a relative error, count with that variable among the `assumptions`, and divide by the whole count.

    Examples
    --------
    >>> import satsplit
    >>> result = satsplit.marginals([[1, 2], [-1, 3]])
    >>> result.status, result.value.tolist()
    ('exact', [0.5, 0.75, 0.75])

    Rain (1) or a sprinkler (2) makes the grass wet (3). Given that it is wet, the probability of rain is:

    >>> network = [[-1, 3], [-2, 3], [1, 2, -3]]
    >>> priors = {1: 0.2, -1: 0.8, 2: 0.5, -2: 0.5}
    >>> print(satsplit.marginals(network, weights=priors, assumptions=[3]).value[0].round(4))
    0.3333
    """
    settings = Settings(**options)
    require_choice("method", method, request.METHODS)
    if abs_error is None:
        abs_error = settings.rel_error / 10
    else:
        require_between("abs_error", abs_error, 0, 1)
    amendments = Amendments(projection, weights, xors, variables, assumptions, evidence, linear)
    loaded = load(formula, amendments, strict=strict, allow_short=allow_short, dnf=dnf, named=True)
    request.require_distribution(loaded, "marginals")
    request.require_suited(loaded, method)

    run = Run(settings, partial(request.identity, loaded, {"method": method, "question": "marginals"}))
    job = Job.of(loaded, run=run, name=method, method=method, sampling=True, marginals=True, log_rest=None)
    request.log_start(job)
    query = MarginalQuery(job, abs_error)
    stopped_by = until_stopped(run, query.compute)

    estimates = query.estimates()
    status, message = _status(estimates, abs_error, stopped_by, method)
    logger.info("the run ended with status %s, after %.3g s", status, run.seconds)
    log_odds, half_widths = estimates.log_odds, estimates.half_widths
    value = _probabilities(log_odds)
    in_backbone = np.isinf(log_odds) & (half_widths == 0)
    details = {"method": method, **request.facts(loaded), **findings_of(query.planner).details}
    return Marginals(
        status=status,
        value=value,
        log10=log_probability(log_odds) / LN10 + 0.0,  # Adding 0.0 turns -0.0 into 0.0.
        backbone=np.where(in_backbone, np.sign(log_odds), 0).astype(np.int64),
        interval=(np.maximum(value - half_widths, 0), np.minimum(value + half_widths, 1)),
        confidence=settings.confidence,
        names=dict(loaded.names),
        message=message,
        warnings=loaded.warnings,
        interrupted=stopped_by == "interrupt",
        seed=run.seed,
        seconds=run.seconds,
        details={**details, "replicates": estimates.replicates},
    )


def _status(estimates: MarginalEstimates, abs_error: float, stopped_by: str, method: str) -> tuple[Status, str]:
    """Return the result's status and message.

    `stopped_by` is "time_limit" or "interrupt" if one of those ended the run, and is otherwise empty.
    """
    if limit := LIMITS.get(stopped_by):
        advice = "let it run longer"
    else:
        advice = "try method exact" if method == "auto" else "use method auto"
    if not estimates.complete:
        cause = f"Not all marginals were known when {limit} ended the run" if limit else "The methods gave up"
        return "not-reached", f"{cause}; {advice}."
    half_widths = estimates.half_widths[~np.isnan(estimates.log_odds)]
    if not half_widths.any():
        return "exact", ""
    if estimates.objection:
        return "unreliable", estimates.objection
    if np.isnan(half_widths).any():
        if estimates.replicates < 3:
            return "unreliable", f"The replicates are too few for intervals; {advice if limit else 'ask for more'}."
        return "unreliable", f"The {estimates.replicates} replicates disagree too much for intervals; {advice}."
    if half_widths.max() <= abs_error and estimates.replicates >= MIN_REPLICATES:
        return "converged", ""
    return "budget", f"The error asked for was not confirmed within {limit or 'the replicates asked for'}."


def _probabilities(log_odds: Floats) -> Floats:
    """Convert log odds into probabilities. Finite log odds, however extreme, never give exactly 0 or 1."""
    smaller_odds = np.exp(-np.abs(log_odds))
    probabilities = np.where(log_odds < 0, smaller_odds, 1) / (1 + smaller_odds)
    # Logarithms leave an error in the last bits, which could print 0.75 as 0.7499999999999999. So round a value to 12
    # decimal places if that changes it by a relative 1e-15 or less.
    short = probabilities.round(12)
    probabilities = np.where(np.abs(short - probabilities) <= 1e-15 * probabilities, short, probabilities)
    return np.where(np.isinf(log_odds), probabilities, probabilities.clip(np.nextafter(0, 1), np.nextafter(1, 0)))
