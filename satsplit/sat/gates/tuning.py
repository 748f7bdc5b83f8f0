"""Pilots that choose the levels, moves and particles for splitting on a circuit's inputs. They are thrown away."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from satsplit.runs import seeds
from satsplit.runs.run import Run
from satsplit.sat.attempt import Attempt
from satsplit.sat.formula import Formula
from satsplit.sat.gates._chains import BLOCK
from satsplit.sat.gates.linear import solve_linear
from satsplit.sat.gates.model import GateModel
from satsplit.sat.gates.netlist import find_netlist
from satsplit.sat.gates.switches import open_switches
from satsplit.sat.guided.tuning import log_total_weight
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import log_mean
from satsplit.splitting.record import Level, Replicate
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage

# With fewer gates among the variables, single flips do the same for less.
LEAST_GATES = 0.3
# The first level is the highest that so many of so many draws from the law reach.
FIRST_HITS, FIRST_DRAWS = 12, 4096
LEAST_MOVES = 32
STEP_LOG_PASS = -2.5
LOW_ACCEPTANCE, HIGH_ACCEPTANCE = 0.25, 0.5
PILOTS, MAX_ROUNDS = 3, 14
CREDIBLE = 0.08
SURPRISE = math.log(100)
POPULATION_BYTES = 1 << 27


@dataclass(frozen=True)
class _Scout:
    """A climb that sizes each step by the last one's pass rate, and each move by its acceptance."""

    threshold: float
    first_goal: float
    inputs: int
    particles: int
    sweeps: int  # how often a stage draws each input, on average

    def next_stage(self, crossed: Sequence[Level]) -> Stage | None:
        if not crossed:
            return Stage(-math.inf, self.first_goal, self.particles, sweeps=LEAST_MOVES * self.sweeps)
        last = crossed[-1]
        if last.goal >= self.threshold:
            return None
        if last.stage.step_size is None:
            gap, redrawn = 1.0, self.inputs / 16
        else:
            gap = (last.goal - last.stage.floor) * min(STEP_LOG_PASS / min(last.log_pass[1], -0.1), 2)
            gap = min(gap, (self.threshold - last.goal) / 4)
            change = 0.5 if last.acceptance < LOW_ACCEPTANCE else 1.5 if last.acceptance > HIGH_ACCEPTANCE else 1
            redrawn = last.stage.step_size * change
        redrawn = min(math.ceil(redrawn), self.inputs)
        moves = self.sweeps * max(self.inputs // redrawn, LEAST_MOVES)
        return Stage(last.goal, last.goal + max(int(gap), 1), self.particles, sweeps=moves, step_size=redrawn)


def tune_gates(run: Run, formula: Formula, name: str, goal: float, *, whole: bool = False) -> Iterator[Attempt]:
    """For the formula of a `Part`. It ends at once if that is no circuit."""
    netlist = find_netlist(formula, run.check)
    if netlist is None or not netlist.inputs or len(netlist.gates) < LEAST_GATES * formula.variables:
        return
    context = Context(seeds.stream(run.seed, f"{name} inputs"), run.check)
    draws, log_scale = Stage(-math.inf, 0, FIRST_DRAWS), log_total_weight(formula)
    model = GateModel(formula, netlist)
    drawn = model.sample(FIRST_DRAWS, draws, context)
    # Where plain draws find models, they weigh every region rightly, and need no help.
    if np.count_nonzero(drawn.scores == model.threshold) < FIRST_HITS:
        netlist = solve_linear(formula, open_switches(formula, netlist, drawn.states, run.check), run.check)
        if netlist.inputs != model.netlist.inputs:
            model = GateModel(formula, netlist)
            drawn = model.sample(FIRST_DRAWS, draws, context)
    scout = _Scout(model.threshold, float(np.sort(drawn.scores)[-FIRST_HITS]), model.inputs, BLOCK, 2)
    most = max(POPULATION_BYTES // (model.inputs + 40), BLOCK)
    spent = netlist.spent + model.cost(draws)
    # Even the scout may be dear, so the contest hears of its cost first.
    steps = min(model.threshold - scout.first_goal, 100)
    yield Attempt(spent, next_cost=model.cost(Stage(0, 1, BLOCK, sweeps=max(model.inputs // 2, LEAST_MOVES))) * steps)
    stages: tuple[Stage, ...] = ()
    last_price, highest = math.inf, -math.inf
    for round_ in range(MAX_ROUNDS):
        experiment = Experiment(model, Ladder(stages) if stages else scout, trace=True)
        done = run.pilot(f"{name} gates {round_}", experiment, PILOTS if stages else 1, whole=whole)
        spent += sum(model.cost(level.stage) for replicate in done for level in replicate.levels)
        reached = [replicate for replicate in done if replicate.log_estimates[1] > -math.inf]
        if not reached:
            yield Attempt(spent)
            scout = replace(scout, particles=min(2 * scout.particles, most), sweeps=2 * scout.sweeps)
            stages = _scaled(stages, 2, 2, most)
            continue
        stages, variance = tuple(level.stage for level in reached[0].levels), _variance(done, reached)
        estimate = float(log_mean([replicate.log_estimates[1] for replicate in done]))
        # By Markov's inequality, an earlier round that was far higher saw models that this one missed.
        variance, highest = max(variance, float(highest > estimate + SURPRISE)), max(highest, estimate)
        final = _scaled(stages, variance / goal, 1, most)
        if run.settings.particles:
            final = tuple(replace(stage, particles=run.settings.particles) for stage in stages)
        settled = len(done) > 1 and variance <= CREDIBLE
        yield Attempt(
            spent,
            Experiment(model, Ladder(final)),
            log_scale,
            variance * stages[0].particles / final[0].particles,
            sum(map(model.cost, final)),
            estimate + log_scale,
            settled,
            next_cost=PILOTS * sum(map(model.cost, stages)) * (3 if variance > CREDIBLE else 1),
        )
        if settled:
            return
        if variance > CREDIBLE:
            # Longer chains, for as long as they pay or the variance is too large to tell.
            price = variance * sum(map(model.cost, stages))
            longer = price < 1.3 * last_price or variance > 1
            stages, last_price = _scaled(stages, *((1, 3) if longer else (3, 1)), most), min(price, last_price)


def _scaled(stages: Sequence[Stage], particles: float, moves: int, most: int) -> tuple[Stage, ...]:
    def scaled(stage: Stage) -> Stage:
        blocks = max(round(min(stage.particles * particles, most) / BLOCK), 1)
        return replace(stage, particles=blocks * BLOCK, sweeps=stage.sweeps * moves)

    return tuple(map(scaled, stages))


def _variance(done: Sequence[Replicate], reached: Sequence[Replicate]) -> float:
    """Relative: what ancestry shows, which saturates at 1, unless the pilots themselves show that there is more."""
    traced = float(np.mean([sum(level.variance for level in replicate.levels) for replicate in reached]))
    spread = float(np.var([replicate.log_estimates[1] for replicate in reached])) if len(reached) == len(done) else 4
    return max(traced / max(1 - traced, 0.2), min(spread / 2, 5), 1e-4)
