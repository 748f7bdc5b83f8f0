"""Puts what the audit found into a result."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from satsplit.plain import plain
from satsplit.runs.report import LIMITS, LN10, Outcome, withdrawn
from satsplit.splitting.notation import at_least
from satsplit.splitting.result import Result, from_log10


@dataclass
class Tally:
    """What the audits of a run have done."""

    plans: int = 0
    witnesses: int = 0
    habits: int = 0
    cut_sets: int = 0
    starts: int = 0
    slices: int = 0
    phases: int = 0
    refuted: int = 0
    cases: int = 0


@plain
class Findings:
    """What a planner knows of the count apart from its plan's replicates, whenever it stops."""

    tally: Tally
    log_bound: float = -math.inf  # proved
    log_guess: float = -math.inf  # from all pilots, for a planner that mends
    log_ceiling: float = math.inf  # proved
    objection: str = ""  # to a plan that was not mended

    @property
    def log10_bound(self) -> float:
        """Rounded down, so that a bound which equals the count stays one."""
        return self.log_bound / LN10 - 1e-12 * abs(self.log_bound)

    def details(self, exact: bool) -> dict[str, Any]:
        """Nothing if no audit had a part in the answer."""
        tally, bound = self.tally, self.log10_bound
        if (tally == Tally() and bound == -math.inf) or (exact and not tally.plans + tally.cases):
            return {}
        return {"audit": {**asdict(tally), "log10_bound": bound if bound > -math.inf else None}}


def audited(result: Result, outcome: Outcome, findings: Findings, advice: str) -> Result:
    """`advice` is what to try if the methods gave up."""
    tally, bound = findings.tally, findings.log10_bound
    result = replace(result, details={**result.details, **findings.details(result.status == "exact")})
    if result.status == "exact":
        return result
    if (ceiling := findings.log_ceiling) < math.inf:
        result = replace(result, log10_upper_bound=ceiling / LN10 + 1e-12 * max(abs(ceiling), 1))
    if bound > -math.inf:
        result = replace(result, log10_lower_bound=float(np.fmax(result.log10_lower_bound, bound)))
    replicated = bool(outcome.replicates) and not outcome.pilots
    outdone = result.status == "not-reached" or result.log10 < bound or tally.refuted or tally.cases or tally.cut_sets
    if not replicated and outdone and findings.log_guess > -math.inf:
        return _by_pilots(result, max(findings.log_guess / LN10, bound), outcome, tally, advice)
    if result.status == "not-reached":
        return _with_models_known(result, bound)
    if findings.objection:
        return withdrawn(result, findings.objection)
    # An interval that falls just short of a tight bound is one of those that miss by chance.
    half_width = 0 if result.status == "unreliable" else result.log10_interval[1] - result.log10
    if bound > result.log10 + 2 * half_width:
        return withdrawn(result, f"The estimate is too low: a solver proved a count of at least {at_least(bound)}.")
    return result


def _by_pilots(result: Result, log10: float, outcome: Outcome, tally: Tally, advice: str) -> Result:
    """The pilots of all the parts together say more than the one that the run fell back on, if there was one."""
    limit = LIMITS.get(outcome.stopped_by)
    end = f"{limit} ended the run" if limit else "the methods gave up"
    if tally.refuted:
        cause = f"The audit found models that splitting had missed, and they were not yet counted well when {end}"
    else:
        cause = f"Only pilots had finished when {end}"
    advice = "let it run longer" if limit else advice
    return replace(
        withdrawn(result, f"{cause}; {advice}."),
        log10=log10,
        value=from_log10(log10),
        estimators=dict.fromkeys(result.estimators, log10),
        log10_replicates=(),
        levels=(),
        details={key: value for key, value in result.details.items() if not key.endswith("best_level")},
    )


def _with_models_known(result: Result, bound: float) -> Result:
    if bound == -math.inf:
        return result
    cause = result.message.replace(", which does not prove it impossible", "")
    return replace(result, message=f"{cause} A solver proved a count of at least {at_least(bound)}.")
