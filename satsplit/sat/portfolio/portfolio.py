"""An algorithm portfolio (Gomes and Selman, 2001): several methods share one core until one of them is chosen.

No cheap test tells which counting method will suit a formula, so the methods run interleaved, in time slices that give
each its share of the work. An exact count is chosen at once. A method that estimates reports a tuned estimator instead,
together with the cost of its replicates. The method with the cheapest credible estimator is the *leader*. An estimator
is *credible* unless its estimate is below another's by more than their two margins of error together (see `_leader`).

Every other method usually continues until its own work reaches a fraction, its *patience*, of the leader's work so far
plus the cost of the leader's replicates. `_work_allowed` has the exact limit. Once no method has more work to do, the
leader is chosen. It is chosen sooner if the count is one term of a sum and is negligible there. A phase may also reach
one of its limits first, and end with no choice.

The planner runs a portfolio in several phases, with other steps between them, and a method resumes where it stopped.
Time slices are measured in counted work. Elapsed seconds appear in log messages, but affect no decision.
"""

from __future__ import annotations

import logging
import math
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from satsplit.results.notation import readable_exp
from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.protocol import WHOLE_FORMULA, Job, Method, Status, log_margin
from satsplit.sat.plan.tree import Estimated, Exact
from satsplit.sat.portfolio import methods, policy
from satsplit.sat.portfolio.methods import MethodEntry
from satsplit.structs import struct

if TYPE_CHECKING:
    from satsplit.pilots.tuner import TunedEstimator

logger = logging.getLogger(__name__)

NOT_STARTED = Status()


@struct
class Phase:
    """One stretch of a portfolio's run: the methods that take part, and the limits at which it ends with no result."""

    # The kind of phase, which selects the methods and their shares of the work. It is a key of `MethodEntry.shares`.
    kind: str
    # The budget, in work units, for finding a first tuned estimator. It is compared with the total work of the method
    # that has the largest share, including that method's earlier phases and the work that it needs for its next result
    # (`Method.work_due`). If that total reaches the budget while no method has a tuned estimator, the phase ends with
    # no result.
    budget: float = math.inf
    # The highest acceptable cost of the leader's replicates, in work units. If they would cost more, and the leader's
    # total work would reach `tuning_allowance` by its next result, the phase ends with no result.
    cost_limit: float = math.inf
    # The work units that the leader may spend on pilots before `cost_limit` is enforced, as pilots may lower its cost.
    tuning_allowance: float = 0.0
    # The minimum length of a time slice, in work units. Set it equal to `budget` for a phase of a single slice.
    shortest_slice: float = policy.SHORTEST_SLICE
    # Whether every method has `budget` for itself, so that the phase goes on while any of them is within it.
    is_budget_for_each: bool = False


@dataclass(eq=False)
class _Member:
    """A method that has joined the portfolio, and the seconds that it has taken.

    The method is imported only when it is first needed, since a method with a small share often never gets a turn.
    """

    entry: MethodEntry
    job: Job
    seconds: float = 0.0
    is_loaded: bool = False
    # This is None before the method is loaded, and if it does not take the job.
    method: Method | None = None

    @property
    def status(self) -> Status:
        return self.method.status if self.method else NOT_STARTED

    @property
    def has_declined(self) -> bool:
        return self.is_loaded and self.method is None

    def load(self) -> None:
        if not self.is_loaded and (implementation := self.entry.load()).takes(self.job):
            self.method = implementation(self.job)
            self.method.name = self.entry.name
        self.is_loaded = True

    def work_due(self, log_hint: float) -> float:
        if self.method:
            return self.method.work_due(log_hint)
        return math.inf if self.is_loaded else policy.LOADING


@struct
class _Leader:
    """The member whose tuned estimator would be chosen now, and the work units that its replicates would take."""

    member: _Member
    tuned: TunedEstimator
    cost: float

    @property
    def is_doubted(self) -> bool:
        """Whether the pilots are unfinished and already predict a long run. That prediction is often far too low."""
        return not self.tuned.settled and self.cost > policy.LONG_REPLICATES

    @property
    def leaf(self) -> Estimated:
        assert self.member.method is not None
        return Estimated(self.tuned, self.member.method)


class Portfolio:
    """The methods at work on one component."""

    def __init__(self) -> None:
        self._members: dict[str, _Member] = {}

    @property
    def expects_exact(self) -> bool:
        """Whether some method expects to have the exact count soon."""
        return any(member.status.expects_exact for member in self._members.values())

    @property
    def objection(self) -> str:
        """The reason why some method distrusts its pilots' estimates, or an empty string."""
        return max((member.status.objection for member in self._members.values()), default="")

    @property
    def spent(self) -> float:
        """The total work units that the portfolio's methods have spent."""
        return sum(member.status.spent for member in self._members.values())

    @property
    def log_lower_bound(self) -> float:
        """The logarithm of the highest lower bound on the count that a method has proved."""
        return max((member.status.log_lower_bound for member in self._members.values()), default=-math.inf)

    @property
    def log_estimate(self) -> float:
        """The logarithm of the highest estimate by any method's pilots, or minus infinity if there is none."""
        return max((leaf.log_count for leaf in self._estimators()), default=-math.inf)

    def run(self, phase: Phase, job: Job) -> Exact | Estimated | None:
        """Run one phase on the component of `job`, and return the chosen method's exact count or tuned estimator.

        Return None if no method takes part, if all of them give up, or if the phase reaches one of its limits first.
        """
        members = self._members_for(phase, job)
        # Log a phase of the kind "exact" at DEBUG, not INFO, if the component has fewer than `policy.LOGGED_LITERALS`
        # literals and is not the whole formula. A formula may have a great many such components, and nearly all are
        # counted in their first phase.
        is_small_part = job.label != WHOLE_FORMULA and len(job.formula.literals) < policy.LOGGED_LITERALS
        level = logging.DEBUG if phase.kind == "exact" and is_small_part else logging.INFO
        if members and logger.isEnabledFor(level):
            limit = f", for up to {phase.budget:.2g} work units" if phase.budget < math.inf else ""
            logger.log(level, "%s: trying %s%s", job.label, ", ".join(m.entry.name for m in members), limit)
        chosen = self._interleave(phase, job, members) if members else None
        if logger.isEnabledFor(level):
            for member in members:
                cost = f"{member.status.spent:.2g} work units, {member.seconds:.2g} s"
                verdict = self._verdict(member, chosen, phase, job, _leader(members, job))
                logger.log(level, "%s: %s (%s) %s", job.label, member.entry.name, cost, verdict)
        return chosen

    def cheapest_if_too_low(self, job: Job) -> Estimated | None:
        """Return the cheapest settled estimator if its estimate is far below another's, and otherwise None.

        "Far below" means by more than `method_policy.SETTLED_MARGIN` in the natural logarithm. The portfolio does not
        choose an estimator that is far too low, since it probably misses models. But if the audit (a SAT solver's
        search) finds the missed models and has them counted separately, the estimator can still count the rest.
        """
        settled = [leaf for leaf in self._estimators() if leaf.tuned.settled]
        cheapest = min(settled, key=lambda leaf: job.cost_to_target(leaf.tuned), default=None)
        return cheapest if cheapest and cheapest.log_count + method_policy.SETTLED_MARGIN < self.log_estimate else None

    def least_cost(self, job: Job) -> float:
        """Return the work units that the leader's replicates would take, or infinity if there is no leader."""
        return leader.cost if (leader := _leader(list(self._members.values()), job)) else math.inf

    def _estimators(self) -> list[Estimated]:
        return [Estimated(m.status.tuned, m.method) for m in self._members.values() if m.method and m.status.tuned]

    def _log_hint(self) -> float:
        return max(member.status.log_hint for member in self._members.values())

    def _members_for(self, phase: Phase, job: Job) -> list[_Member]:
        """Return the members that take part in the phase. Those with the larger shares are loaded at once."""
        members = []
        for entry in methods.METHODS:
            if phase.kind in entry.shares and job.method in ("auto", *entry.allowed_under):
                if entry.name not in self._members or self._members[entry.name].method is None:
                    self._members[entry.name] = _Member(entry, job)
                members.append(self._members[entry.name])
        least = 0.0
        for member in sorted(members, key=lambda member: -member.entry.shares[phase.kind]):
            if (share := member.entry.shares[phase.kind]) >= least:
                member.load()
                least = max(least, policy.LOADED_AT_ONCE * share if member.method else 0)
        return [member for member in members if not member.has_declined]

    def _interleave(self, phase: Phase, job: Job, members: list[_Member]) -> Exact | Estimated | None:
        """Give out time slices until a method is chosen, or the phase reaches one of its limits."""
        main = max(members, key=lambda member: member.entry.shares[phase.kind])
        while True:
            log_hint, leader = self._log_hint(), _leader(members, job)
            due = {member: member.work_due(log_hint) for member in members}
            if leader is None:
                if (
                    phase.budget < math.inf
                    and (min(due.values()) if phase.is_budget_for_each else due[main]) >= phase.budget
                ):
                    return None
            elif job.log_others > -math.inf and _is_surely_negligible(leader.tuned, job):
                return leader.leaf
            elif leader.cost > phase.cost_limit and due[leader.member] >= phase.tuning_allowance:
                return None
            waiting = [member for member in members if due[member] < _work_allowed(member, phase, leader)]
            if not waiting:
                return leader.leaf if leader else None
            spent, usual = self.spent, main.entry.shares[phase.kind]
            shares = {member: _share(member, phase, leader) for member in waiting}
            # A method that has the largest share anyway gains nothing by its predictions, which may be wrong.
            shares |= {m: max(s, usual * _urgency(m, leader, spent)) for m, s in shares.items() if s < usual}
            shares |= {m: policy.TRAILING_SHARE * shares[m] for m in waiting if self._is_trailing(m, job)}
            member = min(waiting, key=lambda member: due[member] / shares[member])
            if not member.method:
                member.load()
                continue
            _run_slice(member, member.method, phase, job, log_hint)
            if member.status.count is not None:
                return Exact(member.status.count, member.method)

    def _is_trailing(self, member: _Member, job: Job) -> bool:
        """Return whether a member's pilots give less than a proved lower bound, or promise to be far too slow."""
        if (tuned := member.status.tuned) is None:
            return False
        least_cost = min(self.least_cost(job), *(other.status.work_to_exact for other in self._members.values()))
        is_too_low = tuned.log_estimate + log_margin(tuned) < self.log_lower_bound
        return is_too_low or job.cost_to_target(tuned) > policy.TRAILING_COST * least_cost

    def _verdict(
        self, member: _Member, chosen: Exact | Estimated | None, phase: Phase, job: Job, leader: _Leader | None
    ) -> str:
        """Return the part of a log message that says why a member was chosen or passed over in a phase.

        A member is "dropped" if another was chosen, and "set aside" if the phase ended with no choice.
        """
        tuned = member.status.tuned
        if chosen and chosen.method is member.method:
            return "has the exact count" if isinstance(chosen, Exact) else f"is chosen: {_described(chosen.tuned, job)}"
        if isinstance(chosen, Exact):
            return f"is dropped, as {chosen.method.name} finished first"
        fate = "is dropped" if chosen else "is set aside"
        if tuned and leader and member is leader.member:
            return f"{fate}: {_described(tuned, job)}, and this phase allows {phase.cost_limit:.2g}"
        if tuned and leader:
            fault = "costs more than" if job.cost_to_target(tuned) >= leader.cost else "is far lower than"
            return f"{fate}, as it {fault} {leader.member.entry.name}: {_described(tuned, job)}"
        if not (member.seconds or member.has_declined):
            return f"{fate} before its first time slice"
        if member.work_due(self._log_hint()) == math.inf:
            return f"{fate}, as it does not suit this formula"
        if leader:
            return f"{fate}: it had no result within its share of what {leader.member.entry.name} will cost"
        return f"{fate}: it had no result within the budget"


def _run_slice(member: _Member, method: Method, phase: Phase, job: Job, log_hint: float) -> None:
    """Advance one method by a time slice, and log a new tuned estimator or a long wait for a result.

    `log_hint` is the logarithm of a likely lower bound on the count, the highest that any method has reported.
    """
    before, started = member.status, time.perf_counter()
    method.advance(max(policy.SLICE_GROWTH * before.spent, phase.shortest_slice), log_hint)
    member.seconds += time.perf_counter() - started
    if not logger.isEnabledFor(logging.INFO):
        return
    status, name = member.status, member.entry.name
    # A method with no result is reported each time that its work passes a mark `FIRST_REPORT * 2**k`, for k = 0, 1, 2
    # and so on. Count the marks that had been passed before the slice, and after it.
    doublings = [int(spent / policy.FIRST_REPORT).bit_length() for spent in (before.spent, status.spent)]
    if status.tuned and status.tuned is not before.tuned:
        logger.info("%s: %s ran a pilot: %s", job.label, name, _described(status.tuned, job))
    elif doublings[1] > doublings[0] and status.count is None:
        logger.info("%s: %s has no result after %.2g work units, %.2g s", job.label, name, status.spent, member.seconds)


def _described(tuned: TunedEstimator, job: Job) -> str:
    """Describe a tuned estimator's estimate and cost, for a log message."""
    estimate = f"{'about' if tuned.settled else 'very roughly'} {readable_exp(tuned.log_estimate)}"
    return f"it estimates {estimate}, and its replicates would take {job.cost_to_target(tuned):.2g} work units"


def _leader(members: list[_Member], job: Job) -> _Leader | None:
    """Return the method with the cheapest credible estimator, or None if no method has a tuned estimator.

    An estimator is credible unless its log estimate is below another's by more than the sum of their margins of error
    (`log_margin`). When two disagree, the higher is believed, because an unbiased estimator that seldom reaches some
    models is usually too low, and seldom too high.
    """
    tuned = [_Leader(m, m.status.tuned, job.cost_to_target(m.status.tuned)) for m in members if m.status.tuned]
    log_floor = max((each.tuned.log_estimate - log_margin(each.tuned) for each in tuned), default=0.0)
    credible = [each for each in tuned if each.tuned.log_estimate + log_margin(each.tuned) >= log_floor]
    return min(credible, key=lambda each: each.cost, default=None)


def _share(member: _Member, phase: Phase, leader: _Leader | None) -> float:
    """Return a member's share of the work. Only the ratios between the members' shares matter.

    The leader gets 1, the largest share in the table of methods, so that its pilots end soon, unless it is doubted. Any
    other member gets its share from that table, times `policy.EXPECTED_EXACT_SHARE` if it expects to have the exact
    count soon.
    """
    if leader and member is leader.member and not leader.is_doubted:
        return 1
    return member.entry.shares[phase.kind] * (policy.EXPECTED_EXACT_SHARE if member.status.expects_exact else 1)


def _urgency(member: _Member, leader: _Leader | None, spent: float) -> float:
    """Return the share that a member's predicted exact count earns it, as a multiple of the phase's largest share.

    It grows as the member's remaining work comes within reach of what the others have spent, out of `spent` in all.
    """
    if leader and not _finishes_before(member, leader):
        return 0.0
    reach = policy.HORIZON * (spent - member.status.spent)
    return min((reach / member.status.work_to_exact) ** 2, policy.LARGEST_SHARE)


def _finishes_before(member: _Member, leader: _Leader) -> bool:
    """Return whether a member predicts an exact count in less time than the leader's replicates would take.

    Its prediction may keep rising, so it is believed only until the member has cost as much as the leader will.
    """
    status = member.status
    return status.work_to_exact < leader.cost and status.spent < leader.member.status.spent + leader.cost


def _work_allowed(member: _Member, phase: Phase, leader: _Leader | None) -> float:
    """Return the total work units after which a member is dropped, so that it adds little to the leader's cost.

    The limit is `patience * (w + min(c, sqrt(policy.LONG_REPLICATES * c)))`, where w is the leader's work so far and c
    is the cost of the leader's replicates. The square root keeps a long run of replicates from being delayed in
    proportion to its length. The member's patience is multiplied by `policy.EXPECTED_EXACT_PATIENCE` if the member
    expects to have the exact count soon. Otherwise it is lowered for a small share, and raised if the leader is
    doubted. There is no limit for the leader itself, for a member that predicts to finish sooner, or while there is no
    leader.
    """
    if leader is None or member is leader.member or _finishes_before(member, leader):
        return math.inf
    patience = member.entry.patience
    if member.status.expects_exact:
        patience *= policy.EXPECTED_EXACT_PATIENCE
    elif (share := member.entry.shares[phase.kind]) < policy.FULL_PATIENCE_SHARE:
        patience *= share / policy.FULL_PATIENCE_SHARE
    elif leader.is_doubted:
        patience *= policy.DOUBTED_LEADER_PATIENCE
    return patience * (leader.member.status.spent + min(leader.cost, math.sqrt(policy.LONG_REPLICATES * leader.cost)))


def _is_surely_negligible(tuned: TunedEstimator, job: Job) -> bool:
    """Return whether the job's count is negligible beside the other terms of its sum, and so needs no more tuning.

    The pilot's estimate may be too low, so its logarithm is first raised by its usual margin of error (`log_margin`)
    plus `policy.DOUBT_PER_VARIANCE * v`, where v is the pilot's relative variance. If v exceeds 1, it is raised further
    by `policy.COALESCED_DOUBT * -log(p)`, where p is the estimated probability that an assignment is a model.
    """
    variance = tuned.statistics.variance
    doubt = log_margin(tuned) + policy.DOUBT_PER_VARIANCE * variance
    if variance > 1:
        doubt += policy.COALESCED_DOUBT * (job.log_scale - tuned.log_estimate)
    return job.is_negligible(tuned.log_estimate + doubt)
