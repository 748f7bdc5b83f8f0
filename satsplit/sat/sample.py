"""`satsplit.sample`: random models of a formula, drawn in proportion to their weight.

Sampling reduces to counting. The planner divides the formula into pieces and chooses a method for each, as it would for
a count. Then `queries.sampler` draws models with those methods, and `queries.verification` checks each one against the
formula as it was read.
"""

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError, Stopped
from satsplit.runs.keywords import known_keywords
from satsplit.runs.run import Run
from satsplit.runs.settings import Seed, Settings, require_whole
from satsplit.sat import request
from satsplit.sat.dimacs import load
from satsplit.sat.dimacs.amendments import Amendments, Assumptions, Evidence, Linear, LiteralWeights, Projection, Xors
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.queries.distinct import draw_distinct
from satsplit.sat.queries.sampler import Sampler, plan_for_sampling, require_room, why_zero
from satsplit.sat.queries.verification import verify

logger = logging.getLogger(__name__)


@known_keywords()
def sample(
    formula: Any,
    n: int,
    *,
    projection: Projection = None,
    weights: LiteralWeights = None,
    xors: Xors = None,
    linear: Linear = None,
    variables: int | None = None,
    assumptions: Assumptions = None,
    evidence: Evidence = None,
    dnf: bool = False,
    distinct: bool = False,
    rng: Seed = None,
    time_limit: float | None = 600,
    workers: int | None = None,
    strict: bool = False,
    allow_short: bool = False,
) -> NDArray[np.bool_]:
    """Draw random models of a formula, uniformly or in proportion to their weight.

    With a projection, the assignments to the projection variables are drawn uniformly or by weight, and the other
    variables get any values that complete a model. Every model is checked against the formula before it is returned.

    Parameters
    ----------
    formula : path, file, sequence of clauses, array, or pysat CNF, CNFPlus or formula
        A file is in DIMACS, OPB or UAI format, and may be compressed. A clause is a sequence of literals: ``[1, -2]``
        means that variable 1 is true or variable 2 is false. If the file's comments name its variables, the keywords
        below take those names too, as in ``assumptions=["wifi", "-mesh"]``.
    n : int
        The number of models to draw.
    projection : collection of int or False, optional
        The projection variables, in place of the file's. False samples over all the variables.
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
    distinct : bool, default False
        Draw without replacement, so that no two models agree on all the projection variables. Fewer than `n` are
        returned only if it is proved that there are no more.
    rng : int, numpy.random.Generator or numpy.random.SeedSequence, optional
        The seed. By default a fresh one is drawn.
    time_limit : float or None, default 600
        Give up after this many seconds.
    workers : int, optional
        The number of threads, by default one for each usable core. It does not change the result.
    strict : bool, default False
        Refuse a file that needs repair, such as one without a header.
    allow_short : bool, default False
        Read a file that looks cut short, such as one with fewer clauses than its header declares.

    Returns
    -------
    numpy.ndarray of bool
        One row for each model, in which column i is variable i + 1. The atoms of a pysat formula are in sorted order:
        integers first, and the others by their text. For a UAI model, there is a column for each value of each
        variable in turn, which is true if the variable has that value.

    Raises
    ------
    InputError
        If the formula has no model of positive weight, or if it or a keyword cannot be used.
    TimeoutError
        If the time limit expires before the samples are drawn, or if no method finds a model.

    See Also
    --------
    count : The number of models.
    marginals : The probability that each variable is true in a model.

    Notes
    -----
    If the formula can be counted exactly, the samples are independent and have exactly the stated distribution.
    Otherwise they are drawn from the survivors of at least 20 replicates of an estimator. They are then somewhat
    correlated, and have a bias that shrinks as `n` grows but has no proved bound.

    Examples
    --------
    >>> import satsplit
    >>> models = satsplit.sample([[1, 2], [-1, 3]], 5, rng=1)
    >>> models.shape
    (5, 3)

    The clause ``[1, 2]`` has only three models:

    >>> sorted(satsplit.sample([[1, 2]], 10, distinct=True).tolist())
    [[False, True], [True, False], [True, True]]
    """
    settings = Settings(rng=rng, time_limit=time_limit, workers=workers)
    amendments = Amendments(projection, weights, xors, variables, assumptions, evidence, linear)
    loaded = load(formula, amendments, strict=strict, allow_short=allow_short, dnf=dnf)
    models, _ = draw(loaded, n, settings, distinct)
    return models


def draw(formula: Formula, n: int, settings: Settings, distinct: bool) -> tuple[NDArray[np.bool_], bool]:
    """Do the work of `sample` on a loaded formula. Return the models, and whether their distribution is exact."""
    require_whole("the number of samples", n, 1)
    if not isinstance(distinct, bool | np.bool_):
        raise InputError(f"distinct must be True or False, not {distinct!r}")
    request.require_distribution(formula, "samples")
    if not distinct:
        require_room(formula, n)
    with Run(settings) as run:
        try:
            job = Job.of(formula, run=run, name="sample", sampling=True)
            request.log_start(job)
            models, exact = _draw_unchecked(job, n, distinct)
            verify(formula, models, run.check)
        except Stopped:
            limit = settings.time_limit
            raise TimeoutError(f"the time limit of {limit:g} s came before the samples; raise it") from None
    logger.info("drew %d models and checked them against the formula, after %.3g s", len(models), run.seconds)
    # Drop the last columns, which hold any auxiliary variables that the reader added to encode the user's formula.
    return np.ascontiguousarray(models[:, : formula.user_variable_count]), exact


def _draw_unchecked(job: Job, n: int, distinct: bool) -> tuple[NDArray[np.bool_], bool]:
    """Plan a count of the formula, and draw `n` models by that plan without verifying them.

    Return the models, and whether their distribution is exact.
    """
    plan = plan_for_sampling(job)
    if plan.known == 0:
        raise InputError(f"{why_zero(job.formula)}, so there is nothing to sample")
    if distinct:
        return draw_distinct(job, plan, n)
    return Sampler(job, plan, n).draw(n), plan.known is not None
