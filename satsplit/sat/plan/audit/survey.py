"""A quick count of a slice: by exact search if that ends at once, and otherwise by one method's pilots."""

import math
from dataclasses import replace
from typing import NamedTuple

from satsplit.sat import policy
from satsplit.sat.arithmetic import log
from satsplit.sat.methods.protocol import Job, Method
from satsplit.sat.plan.contest import Contest
from satsplit.sat.plan.tree import Estimated
from satsplit.sat.policy import Heat
from satsplit.sat.simplify.reduction import split

# Nominal seconds to split a slice and to set up its methods: for each component, and for each literal.
PER_PART, PER_LITERAL = 5e-4, 2e-7


class Survey(NamedTuple):
    log_count: float | None  # None if the budget did not suffice
    estimated: list[Estimated]  # the components that were not counted exactly
    spent: float


def survey(job: Job, kind: type[Method], budget: float, log_alarming: float) -> Survey:
    """A first pilot will do, unless it shows a count of exp(`log_alarming`) or more: that takes a settled offer."""
    reduction = split(job.formula, job.run.check)
    spent = PER_PART + PER_LITERAL * len(job.formula.literals)
    log_count, estimated = math.fsum(map(log, reduction.factors)), []
    parts = sorted((part.formula for part in reduction.parts), key=lambda formula: len(formula.literals))
    for number, formula in enumerate(parts, 1):
        if spent > budget:
            return Survey(None, [], spent)
        if log_count == -math.inf:
            break
        own = replace(
            job,
            formula=formula,
            name=f"{job.name} part {number}",
            log_rest=None,
            log_others=-math.inf,
            algorithm="chains",
        )
        contest, opening = Contest(), min(budget / 10, policy.SECOND_OPENING)
        winner = contest.decide(Heat("exact", budget=opening, turn=opening), own)
        spent += PER_PART + contest.spent
        if winner is not None:
            log_count += winner[1].log_count
            continue
        if not kind.takes(own):
            return Survey(None, [], spent)
        # The largest component comes last, and then all of the other factors are known.
        method, alarming = kind(own), log_alarming - log_count if number == len(parts) else -math.inf
        while (offer := method.offer) is None or not (offer.settled or offer.log_answer < alarming):
            # An alarm is rare, and worth the pilots that confirm it.
            confirming = offer is not None and log_alarming > -math.inf
            if method.foreseen > (policy.CONFIRMING * budget if confirming else budget - spent):
                return Survey(None, [], spent + method.spent)
            method.advance(budget)
        spent += method.spent
        log_count += offer.log_answer
        estimated.append(Estimated(offer, method))
    return Survey(log_count, estimated, spent)
