"""`satsplit.count`, which counts the models of a formula.

It reads the formula, and has the planner count what it can exactly and choose estimators for the rest. It then runs
independent replicates of those estimators, if there are any. A guarantee is the user's request, by `epsilon` and
`delta`, for a proved error bound. In that case `planner/proved.py` estimates the rest by hashing with random XORs.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from satsplit.errors import InputError, InputWarning
from satsplit.results.exact import exact_result
from satsplit.results.result import Result, Tail
from satsplit.runs.estimate import Problem, estimate
from satsplit.runs.keywords import known_keywords
from satsplit.runs.outcome import Outcome
from satsplit.runs.run import Run
from satsplit.runs.settings import Options, Settings, require_between, require_choice
from satsplit.sat import request
from satsplit.sat.dimacs import load
from satsplit.sat.dimacs.amendments import Amendments, Assumptions, Evidence, Linear, LiteralWeights, Projection, Xors
from satsplit.sat.formula import Formula
from satsplit.sat.methods.bitslice import backend
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Estimated, Plan, leaves
from satsplit.sat.planner import schedules
from satsplit.sat.planner.findings import findings_of
from satsplit.sat.planner.plain import ESTIMATOR_OF
from satsplit.sat.planner.planner import Planner
from satsplit.sat.planner.proved import count_with_guarantee

if TYPE_CHECKING:
    from satsplit.sat.methods.hashing.guarantee import Guarantee
    from satsplit.splitting.compound import Replicable

# The smallest `epsilon` that is accepted. At this value, hashing must already enumerate about ten million models for
# each set of random XORs.
LEAST_EPSILON = 0.001
# The number of significant digits that are reported, at most, of a count that was computed in doubles.
DIGITS_IN_DOUBLES = 12
# The keywords that have no effect when `epsilon` or `delta` is given, because those two then decide the accuracy.
DECIDED_BY_GUARANTEE = ("rel_error", "confidence", "replicates", "particles")
# The keywords that only Gibbs splitting reads, with their defaults.
GIBBS_DEFAULTS = {"estimator": "non-strict", "algorithm": "chains", "order": "systematic"}


@known_keywords()
def count(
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
    epsilon: float | None = None,
    delta: float | None = None,
    algorithm: str | None = None,
    order: str = "systematic",
    strict: bool = False,
    allow_short: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Count the models of a formula, exactly where that is cheap, and otherwise with an interval.

    With weights, the count is the total weight of the models. With a projection, it is the number or the weight of the
    assignments to the projection variables that extend to a model. For a UAI model, it is the partition function.

    Parameters
    ----------
    formula : path, file, sequence of clauses, array, or pysat CNF, CNFPlus or formula
        A file is in DIMACS, OPB or UAI format, and may be compressed. A clause is a sequence of literals: ``[1, -2]``
        means that variable 1 is true or variable 2 is false. If the file's comments name its variables, the keywords
        below take those names too, as in ``assumptions=["wifi", "-mesh"]``.
    method : {"auto", "exact", "hashing", "split", "annealing"}, default "auto"
        ``"auto"`` simplifies the formula, and chooses a method for each component. ``"exact"`` never estimates.
        ``"hashing"`` estimates by random XORs alone. ``"split"`` runs Gibbs splitting on the formula as it was read,
        and the result's ``tail`` then counts the assignments that satisfy at least k clauses. ``"annealing"``
        runs annealing alone on the formula as it was read.
    projection : collection of int or False, optional
        The projection variables, in place of the file's. False counts over all the variables.
    weights : mapping from literal to number, or False, optional
        The literals' weights, such as ``{1: 0.25, -1: 0.75}``, in place of the file's. False drops the file's.
        If only one literal of a variable has a weight w, and it is between 0 and 1, the other gets 1 - w, with a
        warning. A variable with no weights weighs 1 each way. Weights may be negative or complex, and such a count is
        exact or not given at all.
    xors : sequence of sequences of literals, optional
        Parity constraints to add. An odd number of the literals of each must be true.
    linear : sequence of (terms, relation, bound), optional
        Constraints on sums of literals to add, such as ``([1, 2, -3], "==", 1)``, or ``({1: 3, -2: 5}, "<=", 7)`` with
        integer coefficients. The relation is ``"<="``, ``">="`` or ``"=="``. The list of clauses may then be empty.
    variables : int, optional
        The number of variables, in place of the header's or the highest that is named.
    assumptions : collection of literals, optional
        Count only the models in which these are true. Their weights stay in the count.
    evidence : path or mapping from int to int, optional
        For a UAI model, an evidence file or the observed values, such as ``{3: 1}``. Both are numbered from 0.
    dnf : bool, default False
        Read the rows of a list as terms, so that a model makes all the literals of at least one row true.
    epsilon, delta : float, optional
        With ``method="hashing"``, prove that the result is within a factor ``1 + epsilon`` of the count, except with
        probability `delta`. If only one is given, the other has ApproxMC's default: 0.8 for `epsilon`, 0.2 for `delta`.
    algorithm : {"chains", "walks", "strict-walks"}, optional
        How Gibbs splitting crosses a level. ``"chains"`` runs Markov chains from the survivors, and is the fastest.
        ``"walks"`` runs the increasing random walks of Walter's paper. The default is ``"walks"`` if `estimator` is not
        ``"non-strict"``, or if `particles` is given with ``method="split"``. Otherwise it is ``"chains"``.
    order : {"systematic", "random"}, default "systematic"
        The order in which a Gibbs sweep updates the variables.
    strict : bool, default False
        Refuse a file that needs repair, such as one without a header.
    allow_short : bool, default False
        Read a file that looks cut short, such as one with fewer clauses than its header declares.

    Other Parameters
    ----------------
    rel_error : float, default 0.1
        Stop when the interval's half-width is at most this share of the estimate.
    confidence : float, default 0.95
        The confidence level of the interval.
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
    estimator : {"non-strict", "strict", "pure-poisson"}, default "non-strict"
        Which of Walter's three estimators gives the value. They differ only for the walk algorithms.
    particles, sweeps : int, optional
        The particles at each level, and the Gibbs sweeps for each draw. By default pilot runs choose them.
    replicates : int, optional
        Run exactly this many independent replicates, whatever `rel_error` is.

    Returns
    -------
    Result
        Read its ``status`` first: ``"exact"``; ``"converged"`` if the interval meets `rel_error`; ``"budget"`` if a
        limit came first; or ``"unreliable"`` or ``"not-reached"``, which have no interval. ``value`` and ``interval``
        are floats, and ``log10`` and ``log10_interval`` hold a count of any size. ``proved`` says whether a theorem
        backs the interval. ``exact`` has the digits of an exact count that is an integer, and is otherwise None. An
        exact weighted count is then in ``details["exact_fraction"]`` or ``details["exact_decimal"]``.

    Raises
    ------
    InputError
        If the formula, a keyword or the checkpoint cannot be used. The message names the cause.

    See Also
    --------
    marginals : The probability that each variable is true in a model.
    sample : Models drawn at random.

    Notes
    -----
    To see which methods are tried, and why each is dropped, set the logger ``satsplit`` to the level ``INFO``.

    Examples
    --------
    >>> import satsplit
    >>> result = satsplit.count([[1, 2], [-1, 3]])
    >>> result.status, result.exact
    ('exact', '4')

    With weights that sum to 1 for each variable, the count is a probability:

    >>> satsplit.count([[1, 2]], weights={1: 0.1, -1: 0.9, 2: 0.5, -2: 0.5}).value
    0.55

    Three of ten items can be chosen in 120 ways:

    >>> satsplit.count([], linear=[(range(1, 11), "==", 3)]).exact
    '120'
    """
    settings = Settings(**options)
    if settings.max_calls is not None:
        raise InputError("max_calls is for scores and processes; limit a count with time_limit")
    require_choice("method", method, request.METHODS)
    require_choice("order", order, request.ORDERS)
    if algorithm is None:
        as_in_paper = settings.estimator != "non-strict" or (method == "split" and settings.particles is not None)
        algorithm = "walks" if as_in_paper else "chains"
    require_choice("algorithm", algorithm, request.ALGORITHMS)
    guarantee = guarantee_for(method, epsilon, delta)
    build = backend.chosen()
    amendments = Amendments(projection, weights, xors, variables, assumptions, evidence, linear)
    loaded = load(formula, amendments, strict=strict, allow_short=allow_short, dnf=dnf)
    request.require_suited(loaded, method)
    if loaded.linear and method == "split" and order != "systematic":
        raise InputError("with linear constraints, a sweep has only the order systematic")

    choices = {"method": method, "algorithm": algorithm, "order": order, **(asdict(guarantee) if guarantee else {})}
    run = Run(settings, partial(request.identity, loaded, choices))
    job = Job.of(
        loaded, run=run, name=method, method="exact" if loaded.is_signed else method, algorithm=algorithm, order=order
    )
    request.log_start(job)
    result, outcome = estimate(_problem(job, guarantee), run)

    details = {**choices, **request.facts(loaded), **result.details}
    details |= _algorithm_that_ran(result, details)
    unused = _unused_keywords(details["algorithm"], guarantee, {**options, "algorithm": algorithm, "order": order})
    for remark in unused:
        warnings.warn(remark, InputWarning, stacklevel=3)
    return replace(
        result,
        backend=build,
        confidence=1 - guarantee.delta if guarantee else result.confidence,
        details=details,
        samples=None,
        tail=_tail_by_clauses(job, outcome) if result.tail is not None else None,
        warnings=(*loaded.warnings, *unused),
    )


def guarantee_for(method: str, epsilon: float | None, delta: float | None) -> Guarantee | None:
    """Check the keywords `epsilon` and `delta`, and return the guarantee that they ask for, if any."""
    if epsilon is None and delta is None:
        return None
    if method != "hashing":
        raise InputError(f"epsilon and delta are not for method {method}; ask for method hashing too")
    from satsplit.sat.methods.hashing.guarantee import Guarantee

    given = {name: value for name, value in (("epsilon", epsilon), ("delta", delta)) if value is not None}
    for name, value in given.items():
        require_between(name, value, 0, 1 if name == "delta" else math.inf)
    if epsilon is not None and epsilon < LEAST_EPSILON:
        raise InputError(f"epsilon must be {LEAST_EPSILON} or more, not {epsilon!r}; for less, use method exact")
    return Guarantee(**{name: float(value) for name, value in given.items()})


def _problem(job: Job, guarantee: Guarantee | None) -> Problem:
    """Set up the planner for a job, and return the `Problem` by which `estimate` runs it and its replicates."""
    if guarantee:
        # Allow the planner only exact methods. `count_with_guarantee` afterwards hashes whatever they could not count.
        planner = Planner(replace(job, method="exact"), schedules.PROVED)
    else:
        planner = Planner(job, schedules.schedule_for(job))

    def plan(run: Run) -> Replicable | Result | None:
        if guarantee:
            return count_with_guarantee(planner, guarantee)
        if (tree := planner.plan()) is None:
            return None
        return tree.experiment if tree.known is None else _exact(tree, job.formula)

    findings = partial(findings_of, planner, may_estimate=job.method != "exact")
    problem = Problem("count", plan, findings, _advice(job), batch_name=partial(_batch_name, planner))
    return replace(problem, unfinished="The count was not finished") if job.method in ("exact", "hashing") else problem


def _exact(plan: Plan, formula: Formula) -> Result:
    """Return the result for a plan whose count is known, with only as many digits as its arithmetic vouches for."""
    count = plan.known
    assert count is not None
    digits = None
    if any(leaf.method.in_doubles for leaf in leaves(plan)):
        # Each variable may add a rounding error in the sixteenth digit.
        digits = min(DIGITS_IN_DOUBLES, 15 - len(str(formula.variables)))
    return exact_result(count.real, count.imag if formula.is_complex else None, digits=digits, signed=formula.is_signed)


def _batch_name(planner: Planner) -> str:
    """Return the name under which a checkpoint stores the final replicates, which depends on the kind of plan.

    A resumed run reuses only the replicates that were stored under the same name. Plans have different names because
    the replicates of a simpler plan may all have missed models that a more careful plan reaches. The name is the first
    of these that applies:

    - "final by mini-buckets", if the plan uses those. Their proved interval must rest on their own replicates alone.
    - "final by annealing", if the plan anneals a formula with unequal weights, on which the other estimators may have
      been far too low.
    - "final in parts", if the plan uses Karp and Luby's estimator or tempering.
    - "final in parts" too, if the plan contains a sum (`counters.cases`), and either the audit added a missed mode to
      the count (`counters.modes`) or the two literals of some projection variable have different weights.
    - "final by cases", if the plan contains a sum.
    - "final".
    """
    counters, root = planner.counters, planner.root
    methods = {end.leaf.method.name for end in root.ends() if isinstance(end.leaf, Estimated)}
    if "mini-buckets" in methods:
        return "final by mini-buckets"
    if "annealing" in methods and (root.formula.is_uneven or root.formula.network is not None):
        return "final by annealing"
    if methods & {"karp-luby", "tempering"} or (counters.cases and (counters.modes or root.formula.is_uneven)):
        return "final in parts"
    return "final by cases" if counters.cases else "final"


def _tail_by_clauses(job: Job, outcome: Outcome) -> Tail | None:
    """Return the estimated number of assignments that satisfy at least k clauses, for each k, as a tail curve.

    With linear constraints, it is the number whose distance from satisfying the formula is at most -k.

    Return None unless the splitting levels counted the user's own clauses. That needs the method "split", and a formula
    without XORs, auxiliary variables, DNF terms or tables.
    """
    formula = job.formula
    if (
        job.method != "split"
        or formula.xors
        or formula.auxiliaries
        or formula.terms is not None
        or formula.network is not None
    ):
        return None
    from satsplit.runs.tables import tail

    levels = None if formula.linear else np.arange(formula.clause_count + 1.0)
    return tail(outcome.replicates, outcome.log_scale, job.run.settings.confidence, levels)


def _algorithm_that_ran(result: Result, details: Mapping[str, Any]) -> dict[str, str]:
    """Return the values of `algorithm` and `order` for the result's details, which name the method that really ran.

    If Gibbs splitting ran, the user's own choices are accurate, and an empty dictionary is returned.
    """
    alone = ESTIMATOR_OF.get(details["method"])
    methods = [alone] if alone else details.get("estimated_by", [])
    if result.status == "exact":
        algorithm = "exact"
    elif "gibbs" in methods:
        return {}
    else:
        algorithm = "hashing" if "epsilon" in details else methods[0] if methods else "none"
    return {"algorithm": algorithm, "order": "none"}


def _unused_keywords(algorithm: str, guarantee: Guarantee | None, given: Mapping[str, Any]) -> list[str]:
    """Return up to two warnings about keywords that the user gave, but that had no effect on the estimate.

    One names the first such keyword in `DECIDED_BY_GUARANTEE`, if a guarantee was asked for. The other names the first
    in `GIBBS_DEFAULTS`, if `algorithm`, the method that really ran, is an estimator other than Gibbs splitting.
    """
    remarks = []
    if guarantee and (unused := [name for name in DECIDED_BY_GUARANTEE if given.get(name) is not None]):
        remarks.append(f"epsilon and delta decide the accuracy, so {unused[0]} has no effect")
    if algorithm not in (*request.ALGORITHMS, "exact", "none"):
        remarks += [
            f"{name} {given[name]} is for Gibbs splitting, but the estimate is by {algorithm}; "
            "method split insists on it"
            for name, default in GIBBS_DEFAULTS.items()
            if given.get(name, default) != default
        ][:1]
    return remarks


def _advice(job: Job) -> str:
    """Return what the user should try if the estimate fails. The advice names only methods that accept this formula."""
    if job.method == "auto":
        return "try method exact or hashing" if request.suits_hashing(job.formula) else "try method exact"
    if job.run.settings.particles or job.run.settings.sweeps:
        return "leave particles and sweeps to the pilots"
    return "use method auto, which has other moves"
