"""Satisfiability, and the backbone: the literals that every model holds.

Each literal of a first model is a candidate until a model without it turns up.
"""

import numpy as np

from satsplit.sat.simplify.workspace import Unsatisfiable, Workspace

# No one literal may take more than this share of the budget.
SHARE_OF_ONE = 0.1


def fix_backbone(space: Workspace, budget: float) -> None:
    oracle = space.oracle()
    satisfiable = oracle.solve(budget=budget)
    if satisfiable is False:
        raise Unsatisfiable
    backbone = []
    candidates = oracle.model()[np.array(space.active(), int) - 1] if satisfiable else np.empty(0, np.int32)
    found_model = True
    while len(candidates) and oracle.spent < budget:
        literal, candidates = int(candidates[0]), candidates[1:]
        if found_model:
            oracle.prefer((-candidates).tolist())
        answer = oracle.solve([-literal], budget * SHARE_OF_ONE)
        found_model = bool(answer)
        if answer:
            candidates = candidates[oracle.model()[np.abs(candidates) - 1] == candidates]
        elif answer is False:
            oracle.add([literal])
            backbone.append(literal)
    space.spend(oracle.spent)
    for literal in backbone:
        space.fix(literal, "backbone")
    space.propagate()
