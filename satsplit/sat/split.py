"""`method="split"`: Gibbs splitting on the formula as read, with no simplification and no solver."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from satsplit.errors import InputError
from satsplit.runs.estimate import Problem
from satsplit.runs.run import Run
from satsplit.sat.attempt import VARIANCE_GOAL, Attempt
from satsplit.sat.exact_result import exact_result
from satsplit.sat.formula import Formula
from satsplit.sat.gibbs.plan import log_total_weight
from satsplit.sat.xor import encode_xors
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.result import Result

# Nominal seconds of pilots after which a formula with no model found is given up, if it has had enough rounds...
SEARCH_SECONDS = 0.3
SEARCH_ROUNDS = 5
# ...and after which one whose pilots do not settle is run as it is.
TUNING_SECONDS = 60


def plan_split(
    formula: Formula, run: Run, problem: Problem, tune_gibbs: Callable[..., Iterator[Attempt]]
) -> Experiment | Result | None:
    if formula.shown is not None and len(formula.shown) < formula.variables:
        raise InputError("method split cannot count a projection (c ind, c p show); use method auto")
    if formula.xors:
        formula = encode_xors(formula)
    chosen = run.settings.particles or run.settings.sweeps
    problem.advice = "leave particles and sweeps to the pilots" if chosen else "use method auto, which has other moves"
    problem.log_scale = log_total_weight(formula)
    if problem.log_scale == -math.inf or not np.diff(formula.starts).all():
        return exact_result(0)
    if not formula.clause_count:
        weighted = {abs(literal) for literal in formula.weights}
        total = math.prod(formula.weight(variable) + formula.weight(-variable) for variable in weighted)
        return exact_result(formula.factor * total * (1 << formula.variables - len(weighted)))
    experiment = None
    for round_, attempt in enumerate(tune_gibbs(_without_free_variables(formula), "split", VARIANCE_GOAL, whole=True)):
        experiment = attempt.experiment or experiment
        if round_ >= SEARCH_ROUNDS and attempt.spent > (TUNING_SECONDS if experiment else SEARCH_SECONDS):
            break
    return experiment


def _without_free_variables(formula: Formula) -> Formula:
    """They do not change the chance of a model, and would only take room in every particle."""
    used = np.zeros(formula.variables + 1, bool)
    used[np.abs(formula.literals)] = True
    number = np.cumsum(used, dtype=np.int32)
    weights = {int(np.sign(old) * number[abs(old)]): w for old, w in formula.weights.items() if used[abs(old)]}
    literals = np.sign(formula.literals) * number[np.abs(formula.literals)]
    return replace(formula, variables=int(number[-1]), literals=literals, weights=weights, shown=None)
