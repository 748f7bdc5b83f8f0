"""Gibbs splitting on a formula as it stands."""

import math
from collections.abc import Iterator

from satsplit.runs.run import Run
from satsplit.sat.attempt import Attempt
from satsplit.sat.exact_result import log_of
from satsplit.sat.formula import Formula
from satsplit.sat.gibbs import memory
from satsplit.sat.gibbs.model import GibbsModel
from satsplit.sat.gibbs.tuning import Tuner

ALGORITHMS = ("chains", "walks", "strict-walks")
ORDERS = ("systematic", "random")


def tune_gibbs(
    run: Run,
    formula: Formula,
    name: str,
    variance_goal: float,
    *,
    whole: bool = False,
    algorithm: str = "chains",
    order: str = "systematic",
) -> Iterator[Attempt]:
    """For a formula with no projection and no XOR lines. `whole`: its count is the run's entire answer."""
    model = GibbsModel(formula, random_order=order == "random")
    memory.require_room(model.program, run.settings.particles, run.slots)
    return Tuner(model, log_total_weight(formula), run, name, whole=whole).attempts(algorithm, variance_goal)


def log_total_weight(formula: Formula) -> float:
    """Of all assignments, whether models or not."""
    weighted = {abs(literal) for literal in formula.weights}
    logs = [log_of(formula.weight(variable) + formula.weight(-variable)) for variable in weighted]
    return math.fsum([*logs, (formula.variables - len(weighted)) * math.log(2), log_of(formula.factor)])
