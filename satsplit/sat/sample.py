"""`satsplit.sample`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError, Stopped
from satsplit.runs import seeds
from satsplit.runs.run import Run
from satsplit.runs.settings import Seed, Settings, require_whole
from satsplit.sat.dimacs import load
from satsplit.sat.formula import Formula
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.auto import Planner
from satsplit.sat.plan.models import draw

MOST_VALUES = 2 * 10**9


def sample(
    formula: Any, n: int, *, rng: Seed = None, time_limit: float | None = 600, strict: bool = False
) -> NDArray[np.bool_]:
    """`n` models of a formula, as rows in which column i is variable i + 1. Each is checked before it is returned.

    The atoms of a pysat formula are in sorted order: integers first, and the others by their text.
    They are drawn with replacement, in proportion to weight, and evenly over the projections if there is one.
    The law is exact where the formula can be counted exactly, and otherwise nearly so: see docs/formulas.md.
    Raises `InputError` if there is no model of positive weight, and `TimeoutError` at the time limit.
    """
    require_whole("the number of samples", n, 1)
    settings = Settings(rng=rng, time_limit=time_limit)
    loaded = load(formula, strict=strict)
    if n * loaded.variables > MOST_VALUES:
        raise InputError(f"{n} samples of {loaded.variables} variables would not fit in memory; draw them in batches")
    with Run(settings) as run:
        try:
            plan = Planner(Job(run=run, name="sample", formula=loaded, sampling=True)).plan()
            if plan is None:
                raise TimeoutError("no method found a model")
            if plan.known == 0:
                raise InputError(
                    "the formula is unsatisfiable, or all of its models weigh 0, so there is nothing to sample"
                )
            models = draw(plan, n, seeds.stream(run.seed, "samples"), run)[:, : loaded.variables] > 0
            _verify(loaded, models, run)
        except Stopped:
            raise TimeoutError(f"the time limit of {time_limit:g} s came before the samples; raise it") from None
    return models[:, : loaded.variables - loaded.auxiliaries]


def _verify(formula: Formula, models: NDArray[np.bool_], run: Run) -> None:
    """Against the clauses and XOR lines as they were read, eight samples to a byte."""
    variables, flips = np.abs(formula.literals) - 1, np.where(formula.literals < 0, 255, 0).astype(np.uint8)
    batch = 8 * max(10**7 // max(len(variables), 1), 1)
    for start in range(0, len(models), batch):
        run.check()
        rows = models[start : start + batch]
        columns, everyone = np.packbits(rows.T, axis=1), np.packbits(np.ones(len(rows), bool))
        true = columns[variables] ^ flips[:, None]
        held = [np.bitwise_or.reduceat(true, formula.starts[:-1])] if formula.clause_count else []
        held += [
            np.bitwise_xor.reduce([columns[abs(x) - 1] ^ np.uint8(255 * (x < 0)) for x in xor]) for xor in formula.xors
        ]
        if any((everyone & ~mask).any() for mask in held):
            raise AssertionError("a sample is not a model of the formula")
