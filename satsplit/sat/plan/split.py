"""`method="split"`: Gibbs splitting on the formula as read, with no simplification and no solver."""

import itertools
import math
from dataclasses import replace

import numpy as np

from satsplit.errors import InputError
from satsplit.sat import policy
from satsplit.sat.formula import Formula
from satsplit.sat.methods.gibbs.method import Gibbs
from satsplit.sat.methods.protocol import Job
from satsplit.sat.plan.tree import Estimated, Plan, Product
from satsplit.sat.simplify.reduction import Reduction
from satsplit.sat.simplify.xors import encode_xors


def plan_split(job: Job) -> Plan | None:
    """None if no pilot found a model. The plan is for counting only."""
    if job.formula.shown_count < job.formula.variables:
        raise InputError("method split cannot count a projection (c ind, c p show); use method auto")
    formula = encode_xors(replace(job.formula, shown=None))
    if formula.log_total_weight == -math.inf or not np.diff(formula.starts).all():
        return Product(formula, Reduction([0]))
    used, free = _without_free_variables(formula)
    if not formula.clause_count:
        return Product(formula, free)
    gibbs = Gibbs(replace(job, formula=used, log_rest=Product(formula, free).log_count))
    for turn in itertools.count():
        gibbs.advance(math.inf)
        limit = policy.SPLIT_TUNING if gibbs.offer else policy.SPLIT_SEARCH
        if gibbs.foreseen == math.inf or (turn >= policy.SPLIT_ROUNDS and gibbs.spent > limit):
            break
    return Product(formula, free, (Estimated(gibbs.offer, gibbs),)) if gibbs.offer else None


def _without_free_variables(formula: Formula) -> tuple[Formula, Reduction]:
    """They do not change the chance of a model, and would only take room in every particle."""
    used = np.zeros(formula.variables + 1, bool)
    used[np.abs(formula.literals)] = True
    number = np.cumsum(used, dtype=np.int32)
    weights = {int(np.sign(old) * number[abs(old)]): w for old, w in formula.weights.items() if used[abs(old)]}
    literals = np.sign(formula.literals) * number[np.abs(formula.literals)]
    sums = [formula.weight(v) + formula.weight(-v) for v in sorted(set(map(abs, formula.weights))) if not used[v]]
    free = Reduction([formula.factor, *sums, 1 << formula.variables - int(number[-1]) - len(sums)])
    return Formula(int(number[-1]), literals, formula.starts, weights=weights), free
