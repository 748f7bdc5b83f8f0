"""`satsplit.sample`."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError, Stopped
from satsplit.runs import seeds
from satsplit.runs.keywords import known_keywords
from satsplit.runs.run import Run
from satsplit.runs.settings import Seed, Settings, require_whole
from satsplit.sat import request
from satsplit.sat.dimacs import load
from satsplit.sat.dimacs.amendments import Amendments, Assumptions, LiteralWeights, Projection, Xors
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Plan
from satsplit.sat.planner.planner import Planner
from satsplit.sat.planner.schedules import schedule_for
from satsplit.sat.queries import policy as querie_policy
from satsplit.sat.queries.models import Drawer
from satsplit.sat.queries.sources import Pooled

MOST_VALUES = 2 * 10**9
# Distinct models are drawn in batches of at least so many, and otherwise of at most so many values.
SMALLEST_BATCH, BATCH_VALUES = 64, 10**8
LARGEST_BATCH = 2**20  # between looks at the clock


class Drawn(NamedTuple):
    models: NDArray[np.bool_]
    exact: bool  # their law is


@known_keywords()
def sample(
    formula: Any,
    n: int,
    *,
    projection: Projection = None,
    weights: LiteralWeights = None,
    xors: Xors = None,
    variables: int | None = None,
    assumptions: Assumptions = None,
    dnf: bool = False,
    distinct: bool = False,
    rng: Seed = None,
    time_limit: float | None = 600,
    workers: int | None = None,
    strict: bool = False,
    allow_short: bool = False,
) -> NDArray[np.bool_]:
    """`n` models of a formula, as rows in which column i is variable i + 1. Each is checked before it is returned.

    The formula and its keywords are those of `count`. The atoms of a pysat formula are in sorted order: integers
    first, and the others by their text. Models are drawn in proportion to weight, and evenly over the projections if
    there is one. With `distinct`, no projection comes twice, and there are fewer than `n` if those are all.
    The law is exact where the formula can be counted exactly, and otherwise nearly so: see docs/marginals.md.
    Raises `InputError` if there is no model of positive weight, and `TimeoutError` at the time limit.
    """
    settings = Settings(rng=rng, time_limit=time_limit, workers=workers)
    amendments = Amendments(projection, weights, xors, variables, assumptions)
    loaded = load(formula, amendments, strict=strict, allow_short=allow_short, dnf=dnf)
    return draw(loaded, n, settings, distinct).models


def draw(formula: Formula, n: int, settings: Settings, distinct: bool) -> Drawn:
    require_whole("the number of samples", n, 1)
    if not isinstance(distinct, bool | np.bool_):
        raise InputError(f"distinct must be True or False, not {distinct!r}")
    if not distinct:
        _require_room(formula, n)
    with Run(settings) as run:
        try:
            job = Job.of(formula, run=run, name="sample", sampling=True)
            request.log_start(job)
            if (plan := _plan(job)).known == 0:
                raise InputError(
                    "the formula is unsatisfiable, or all of its models weigh 0, so there is nothing to sample"
                )
            drawn = (
                _distinct(job, plan, n) if distinct else Drawn(_Source(job, plan, n).draw(n), plan.known is not None)
            )
            _verify(formula, drawn.models, run)
        except Stopped:
            limit = settings.time_limit
            raise TimeoutError(f"the time limit of {limit:g} s came before the samples; raise it") from None
    return drawn._replace(models=np.ascontiguousarray(drawn.models[:, : formula.own_count]))


def _require_room(formula: Formula, n: int) -> None:
    if n * formula.variables > MOST_VALUES:
        raise InputError(f"{n} samples of {formula.variables} variables would not fit in memory; draw them in batches")


def _plan(job: Job) -> Plan:
    if (plan := Planner(job, schedule_for(job)).plan()) is None:
        raise TimeoutError("no method found a model")
    return plan


class _Source:
    """Of models with replacement, of which about `size` will be asked."""

    def __init__(self, job: Job, plan: Plan, size: int) -> None:
        run, self._plan, self._variables = job.run, plan, job.formula.variables
        self._drawer = Drawer(Pooled(run, size), seeds.stream(run.seed, f"{job.name}s"), run.check)

    def draw(self, size: int) -> NDArray[np.bool_]:
        if size > LARGEST_BATCH:
            models = np.empty((size, self._variables), bool)
            for batch in np.array_split(models, -(-size // LARGEST_BATCH)):
                batch[:] = self.draw(len(batch))
            return models
        return self._drawer.draw(self._plan, np.array([size]), existential=True)[: self._variables].T


def _distinct(job: Job, plan: Plan, n: int) -> Drawn:
    """Repeats are thrown away. Once new ones are rare, clauses block those found, and the rest is planned afresh."""
    formula, projection = job.formula, job.formula.projection_variables
    if plan.known is not None and not formula.weights:
        n = min(n, round(math.exp(min(plan.log_count - formula.log_total_weight + len(projection) * math.log(2), 40))))
    found: dict[bytes, NDArray[np.bool_]] = {}
    exact = True
    for number in itertools.count(2):
        _require_room(formula, n if plan.log_count > math.log(n) else len(found))
        exact &= plan.known is not None
        _gather(_Source(job, plan, n - len(found)), found, n, formula)
        models = np.array(list(found.values())).reshape(len(found), formula.variables)
        if len(found) == n:
            break
        rest = formula.with_clauses(np.where(models[:, projection - 1], -projection, projection).tolist())
        if (plan := _plan(job := job.on(rest, name=f"sample {number}"))).known == 0:
            break
    return Drawn(models, exact)


def _gather(source: _Source, found: dict[bytes, NDArray[np.bool_]], n: int, formula: Formula) -> None:
    """Adds models by their projections, until there are `n` or the last few are not worth the draws."""
    before, draws = len(found), 0
    while len(found) < n and draws <= querie_policy.REPEATED_DRAWS * (len(found) - before):
        size = min(max(min(n - len(found), 4096), draws // 2), BATCH_VALUES // (formula.variables + 1))
        models = source.draw(max(size, SMALLEST_BATCH))
        draws += len(models)
        for key, model in zip(np.packbits(models[:, formula.projection_variables - 1], axis=1), models, strict=True):
            if len(found) < n and key.tobytes() not in found:
                found[key.tobytes()] = model.copy()


def _verify(formula: Formula, models: NDArray[np.bool_], run: Run) -> None:
    """Against the clauses, terms and XOR lines as they were read, eight samples to a byte."""
    variables, flips = np.abs(formula.literals) - 1, np.where(formula.literals < 0, 255, 0).astype(np.uint8)
    batch = min(8 * max(10**7 // max(len(variables), 1), 1), LARGEST_BATCH)
    for start in range(0, len(models), batch):
        run.check()
        rows = models[start : start + batch]
        columns, everyone = np.packbits(rows.T, axis=1), np.packbits(np.ones(len(rows), bool))
        true = columns[variables] ^ flips[:, None]
        held = [np.bitwise_or.reduceat(true, formula.starts[:-1])] if formula.clause_count else []
        held += [
            np.bitwise_xor.reduce([columns[abs(x) - 1] ^ np.uint8(255 * (x < 0)) for x in xor]) for xor in formula.xors
        ]
        held += [] if formula.terms is None else [np.packbits(formula.terms.holds(rows))]
        if any((everyone & ~mask).any() for mask in held):
            raise AssertionError("a sample is not a model of the formula")
