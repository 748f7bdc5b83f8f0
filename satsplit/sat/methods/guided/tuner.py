"""Chooses guided splitting's strategy and its number of particles, by pilots.

A strategy is one way to choose decisions and to steer the resampling. It says whether to branch first on groups (sets
of literals with exactly one true in every model), how far to trust a heuristic guess of each particle's prospects, and
whether to prune with a solver.

No cheap test tells which strategy suits a formula, so four strategies run pilots of growing size. The one with the
least product of variance and cost gets most of the work, unless its estimate is suspiciously low (see `_best`). Tuning
ends once that strategy has run two full pilots, of several replicates each, and either its relative variance is at most
`policy.CREDIBLE_VARIANCE` or its particles have reached the memory limit. Costly pilots may stop at a higher variance.
Tuning also ends after `StrategyTuner.most_rounds` pilots.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from satsplit.pilots.pilot import Pilot, PilotStatistics
from satsplit.pilots.tuner import TunedEstimator, Tuner
from satsplit.sat.methods.guided import policy
from satsplit.sat.methods.guided.model import (
    CHILDREN_PER_SURVIVOR,
    COST_PER_OPERATION,
    OPERATIONS_PER_STEP,
    GuidedModel,
    Strategy,
)
from satsplit.sat.methods.protocol import Job


@dataclass(eq=False)
class _Candidate:
    """The `GuidedModel` for one strategy, and what the strategy's pilots have shown."""

    model: GuidedModel
    # The total cost, in work units, of the strategy's pilots.
    spent: float = 0.0
    # The number of the strategy's full pilots, which are those of several replicates. The fields below describe the
    # latest full pilot.
    rounds: int = 0
    statistics: PilotStatistics | None = None
    particles: int = 0
    # The relative variance of one replicate, and its cost in work units.
    variance: float = math.inf
    cost: float = 0.0

    @property
    def log_estimate(self) -> float:
        return self.statistics.log_estimate if self.statistics else -math.inf

    def record(self, statistics: PilotStatistics, cost: float) -> None:
        """Take in the statistics of a full pilot that cost `cost` work units."""
        variance = statistics.variance
        # Combine the measured variance with the previous pilot's, since a few replicates can agree by luck. If the
        # previous variance was below 1, scale it to this pilot's number of particles, and average it with the new one.
        # If it was 1 or more, it is too rough to average, so only assume that the variance has not fallen below
        # `1 / PARTICLE_GROWTH**2`.
        particles = statistics.replicates[0].levels[0].stage.particles
        if self.rounds and self.variance < 1:
            variance = (variance + self.variance * self.particles / particles) / 2
        elif self.rounds:
            variance = max(variance, 1 / policy.PARTICLE_GROWTH**2)
        self.rounds += 1
        self.statistics = statistics
        self.particles = particles
        self.variance = variance
        self.cost = cost / len(statistics.replicates)


class StrategyTuner(Tuner):
    """The tuner that shares pilots among the strategies, and reports the best as its tuned estimator."""

    most_rounds = 40

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        groups = job.structure.exactly_one_groups
        has_groups = bool(groups.members)
        strategies = [
            Strategy(groups=has_groups, trust=0.5, rotated=job.sampling),
            Strategy(groups=has_groups, trust=1.0, rotated=job.sampling),
            Strategy(groups=False, trust=1.0 if has_groups else 0.0, rotated=job.sampling),
            Strategy(groups=has_groups, trust=0.5, solver=True, rotated=job.sampling),
        ]
        self._candidates = [_Candidate(GuidedModel(job.formula, strategy, groups.members)) for strategy in strategies]
        # Keep the first strategy's branching kernel, whose numbers of groups and of grouped variables are used to guess
        # the cost of every strategy.
        self._brancher = self._candidates[0].model.brancher
        self._fewest_particles = policy.FEWEST_FOR_MARGINALS if job.marginals else 0
        self.spent = (groups.work + self._brancher.setup_work) * COST_PER_OPERATION
        self.pilot = self._next_pilot(None)

    def refined(self, statistics: PilotStatistics) -> Pilot | None:
        """Take in one strategy's pilot, and return the next pilot, or None if the best strategy is settled."""
        (candidate,) = (c for c in self._candidates if c.model is statistics.experiment.model)
        cost = COST_PER_OPERATION * sum(level.work for replicate in statistics.replicates for level in replicate.levels)
        candidate.spent += cost
        self.spent += cost
        if len(statistics.replicates) > 1:
            candidate.record(statistics, cost)
        if best := _best(self._candidates):
            self.tuned = self._tuned_estimator(best)
        return None if self.tuned and self.tuned.settled else self._next_pilot(best)

    def _next_pilot(self, best: _Candidate | None) -> Pilot:
        """Return the next pilot of whichever strategy is furthest behind its share of the work.

        That is the strategy with the least (work so far + expected cost of its next pilot) / share. `best` has a share
        of 1, and each other strategy has `policy.SHARE_WHILE_UNCERTAIN` if the relative variance of `best` is above 1,
        or else `policy.SHARE_ONCE_BEATEN`. All shares are 1 if `best` is None.
        """
        share = 1.0
        if best is not None:
            share = policy.SHARE_WHILE_UNCERTAIN if best.variance > 1 else policy.SHARE_ONCE_BEATEN

        def relative_work(candidate: _Candidate) -> float:
            return (candidate.spent + self._pilot_of(candidate).cost) / (1 if candidate is best else share)

        return self._pilot_of(min(self._candidates, key=relative_work))

    def _pilot_of(self, candidate: _Candidate) -> Pilot:
        """Return the pilot that a strategy would run next, with a guess of its cost."""
        model, replicates = candidate.model, policy.PILOT_REPLICATES
        if candidate.rounds:
            growth = min(max(candidate.variance / policy.PILOT_VARIANCE, 1), policy.PARTICLE_GROWTH)
            particles = min(math.ceil(growth * candidate.particles), model.most_particles)
            return Pilot(model.experiment(particles), replicates, growth * replicates * candidate.cost)
        least, most = self._first_cost_range(model)
        # A sizing pilot is one small replicate that only measures the cost. `full_to_sizing` is the ratio of the first
        # full pilot's cost to a sizing pilot's.
        full_to_sizing = replicates * policy.FIRST_PARTICLES / policy.SIZING_PARTICLES
        # If the strategy has not run yet, start with a sizing pilot when the cost is hard to predict: when the high
        # guess is more than twice the low one, or when a solver must check existential variables.
        if not candidate.spent and (most > 2 * least or model.formula.projection is not None):
            return Pilot(model.experiment(policy.SIZING_PARTICLES), 1, max(least, most / full_to_sizing))
        cost = min(max(full_to_sizing * candidate.spent, least), most)
        return Pilot(model.experiment(policy.FIRST_PARTICLES), replicates, cost)

    def _first_cost_range(self, model: GuidedModel) -> tuple[float, float]:
        """Return a low and a high guess of the work units that a strategy's first full pilot will take.

        The low guess supposes that branching on the exactly-one groups also sets all the other variables, and the high
        guess adds the cost of branching on those variables. Without groups, the two guesses are equal. The bare numbers
        below are rough counts of operations. They affect only when a pilot runs, so they need be right only within a
        small factor.
        """
        formula, strategy, brancher = model.formula, model.strategy, self._brancher
        variables, literals = formula.variables, len(formula.literals)
        groups = brancher.group_count if strategy.groups else 0
        grouped_variables = brancher.grouped_count if strategy.groups else 0
        solver_operations = 30_000 + 200 * variables if strategy.solver else 0

        def cost(decisions: float, operations_per_particle: float) -> float:
            per_decision = OPERATIONS_PER_STEP + policy.FIRST_PARTICLES * (operations_per_particle + solver_operations)
            return policy.PILOT_REPLICATES * COST_PER_OPERATION * (decisions * per_decision)

        # Assume that half of the groups and a third of the other variables need a decision, and that propagation sets
        # the rest.
        children = min(brancher.most_children, CHILDREN_PER_SURVIVOR)
        on_groups = cost(groups / 2, children * (2 * variables + 20 * literals / variables))
        on_variables = cost((formula.projection_size - grouped_variables) / 3, 6 * literals)
        return on_groups or on_variables, on_groups + on_variables

    def _tuned_estimator(self, best: _Candidate) -> TunedEstimator:
        """Return the tuned estimator for the best strategy.

        Unless the user gave `particles`, the number of particles is chosen to give one replicate about the relative
        variance `task.variance_goal`. That number is raised to `policy.FEWEST_FOR_MARGINALS` if marginals are wanted,
        and is then capped by memory.
        """
        # The variance is about inversely proportional to the number of particles, so multiply the pilot's number by
        # variance / `variance_goal`. But keep at least `1 / PARTICLE_GROWTH` of the pilot's number, because with far
        # fewer particles the variance could grow much faster than that rule predicts.
        wanted = math.ceil(best.particles * max(best.variance / self.task.variance_goal, 1 / policy.PARTICLE_GROWTH))
        wanted = max(wanted, self._fewest_particles)
        particles = self.task.run.settings.particles or min(wanted, best.model.most_particles)
        growth = particles / best.particles
        fills_memory = best.particles == best.model.most_particles
        is_costly = best.rounds > 2 and policy.PILOT_REPLICATES * best.cost >= policy.COSTLY_PILOT
        credible = policy.CREDIBLE_IF_COSTLY if is_costly else policy.CREDIBLE_VARIANCE
        settled = best.rounds > 1 and (best.variance <= credible or fills_memory)
        experiment = best.model.experiment(particles)
        assert best.statistics is not None
        return TunedEstimator(experiment, best.variance / growth, best.cost * growth, best.statistics, settled)


def _best(candidates: list[_Candidate]) -> _Candidate | None:
    """Return the candidate with the least squared error times cost, or None if no variance has been measured yet.

    The squared error is the candidate's relative variance, plus a penalty for an estimate so low that it has most
    likely missed some models. Each candidate gives a lower bound on the count, with
    `log(bound) = log(estimate) - min(3 * s, 3)`, where s is the estimate's relative standard error. If a candidate's
    estimate is below the highest of these bounds, its penalty is `(bound / estimate - 1)**2`.
    """
    measured = [candidate for candidate in candidates if candidate.variance < math.inf]
    lower_bounds = (c.log_estimate - min(3 * math.sqrt(c.variance / policy.PILOT_REPLICATES), 3) for c in measured)
    log_floor = max(lower_bounds, default=0)

    def error_times_cost(candidate: _Candidate) -> float:
        shortfall = min(max(log_floor - candidate.log_estimate, 0), 100)
        # The small constant lets the cost decide among candidates that show no variance.
        return (candidate.variance + math.expm1(shortfall) ** 2 + 1e-3) * candidate.cost

    return min(measured, key=error_times_cost, default=None)
