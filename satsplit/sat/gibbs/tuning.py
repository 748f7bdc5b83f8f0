"""Pilots that choose the ladder, particles and sweeps for a formula. They are then thrown away."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from satsplit.runs import seeds
from satsplit.runs.run import Run
from satsplit.sat.attempt import Attempt
from satsplit.sat.gibbs import effort, memory
from satsplit.sat.gibbs.effort import Survey
from satsplit.sat.gibbs.model import GibbsModel
from satsplit.sat.gibbs.program import BLOCK
from satsplit.sat.gibbs.scout import Scout
from satsplit.splitting.context import Context
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import log_mean
from satsplit.splitting.record import Level, Replicate
from satsplit.splitting.schemes import Adaptive, Ladder, Scheme
from satsplit.splitting.stage import Stage

PILOTS = 2
MAX_ROUNDS = 16
# Above this, so few families are left that the traced variance is only a lower bound.
CREDIBLE = 0.1
# After pilots of so many nominal seconds, credible ones would cost as much as the answer. The plan is then scaled up
# from the last round, unless a single family took that over.
DEAR_PILOTS, ONE_FAMILY = 5.0, 0.9
# Replicates that would take longer than this many nominal seconds get up to LOOSEST times the variance instead,
# which costs the same in the end and gives an interval sooner.
LONG_REPLICATE = 0.5
LOOSEST = 4
# A level of walks gives up after this many times the draws that the scout expects of it.
PATIENCE = 50


class Tuner:
    """`attempts` yields at the start and after each round of pilots, so that a caller can try something else."""

    def __init__(self, model: GibbsModel, log_scale: float, run: Run, name: str, *, whole: bool) -> None:
        self.model, self.log_scale, self.run, self.name, self.whole = model, log_scale, run, name, whole
        self.particles, self.sweeps = run.settings.particles, run.settings.sweeps
        self.most = memory.most_particles(model.program)
        self.spent = 0.0
        self._batches = 0
        self._log_count = -math.inf

    def attempts(self, algorithm: str, goal: float) -> Iterator[Attempt]:
        yield self._nothing()
        scout = yield from self._scout()
        if scout is not None and algorithm == "chains":
            yield from self._tune_chains(scout, goal)
        elif scout is not None:
            yield from self._tune_walks(scout, goal, strict=algorithm == "strict-walks")

    def _pilot(self, scheme: Scheme, replicates: int = PILOTS) -> list[Replicate]:
        """The replicates that found a model."""
        self._batches += 1
        experiment = Experiment(self.model, scheme, trace=True)
        done = self.run.pilot(f"{self.name} pilot {self._batches}", experiment, replicates, whole=self.whole)
        self.spent += sum(effort.cost_of(self.model, replicate) for replicate in done)
        self._log_count = float(log_mean([replicate.log_estimates[1] for replicate in done])) + self.log_scale
        return [replicate for replicate in done if replicate.log_estimates[1] > -math.inf]

    def _scout(self) -> Generator[Attempt, None, Replicate | None]:
        particles, sweeps = max(self.particles or 0, BLOCK), self.sweeps or effort.first_sweeps(self.model)
        context = Context(seeds.stream(self.run.seed, f"{self.name} law"), self.run.check)
        scout = Scout.of(self.model, particles, sweeps, context)
        for _ in range(MAX_ROUNDS):
            if reached := self._pilot(scout, 1):
                return reached[0]
            yield self._nothing()
            # The looks stay as they were, so that more effort buys safer steps and not larger ones.
            scout = replace(scout, particles=min(2 * scout.particles, self.most), sweeps=2 * scout.sweeps)
        return None

    def _tune_chains(self, scout: Replicate, goal: float) -> Iterator[Attempt]:
        reached, stages = [scout], tuple(level.stage for level in scout.levels)
        if self.sweeps:
            stages = tuple(replace(stage, sweeps=self.sweeps) for stage in stages)
        last_price = math.inf
        for round_ in range(MAX_ROUNDS):
            if reached:
                survey = replace(Survey.of(reached), stages=stages)
                variance = _variance(survey, reached, 1 if round_ == 0 else PILOTS)
                dear = self.spent > DEAR_PILOTS and len(reached) == PILOTS and survey.variance < ONE_FAMILY
                settled = dear or variance <= (CREDIBLE if round_ else goal)
                price = effort.price(self.model, survey)
                final_aim = min(max(price / LONG_REPLICATE, goal), LOOSEST * goal)
                yield self._attempt(self._with_particles(survey, final_aim, variance), survey, variance, settled)
                if settled:
                    return
                stages = self._with_particles(survey, max(min(variance, 1) / 3, CREDIBLE / 2), variance)
                # Where the chains are frozen, more sweeps only raise the price.
                if price < last_price:
                    stages = effort.smoothed(stages, survey.smooth_roughness(), set_sweeps=not self.sweeps)
                    last_price = price if variance < 3 * CREDIBLE else math.inf
            else:
                yield self._nothing()
                stages = tuple(self._doubled(stage) for stage in stages)
            reached = self._pilot(Ladder(stages))

    def _with_particles(self, survey: Survey, aim: float, variance: float) -> tuple[Stage, ...]:
        if self.particles:
            return tuple(replace(stage, particles=self.particles) for stage in survey.stages)
        return effort.share_particles(self.model, survey, aim * survey.variance / variance, self.most)

    def _doubled(self, stage: Stage) -> Stage:
        particles = self.particles or min(2 * stage.particles, self.most)
        return replace(stage, particles=particles, sweeps=self.sweeps or 2 * stage.sweeps)

    def _tune_walks(self, scout: Replicate, goal: float, *, strict: bool) -> Iterator[Attempt]:
        """Walter's plain scheme: every level in turn, with the same particles and sweeps at each."""
        levels = round(scout.levels[-1].goal - scout.levels[0].goal)
        plain = Stage(-math.inf, 0, self.particles or max(4 * levels, BLOCK), "walks", self.sweeps or 2)
        best = math.inf
        for _ in range(MAX_ROUNDS):
            reached = self._pilot(Ladder(_every_level(scout.levels, plain)))
            if not reached:
                yield self._nothing()
                plain = self._doubled(plain)
                continue
            survey = Survey.of(reached)
            variance = _variance(survey, reached, PILOTS)
            price = variance * effort.cost_of(self.model, reached[0])
            mixed = bool(self.sweeps) or price > best
            settled = mixed and (variance <= 2 * CREDIBLE or bool(self.particles))
            particles = self.particles or min(math.ceil(plain.particles * variance / goal) + 1, self.most)
            final = replace(plain, particles=particles)
            attempt = self._attempt(_every_level(scout.levels, final), survey, variance, settled)
            if strict:
                stage = replace(final, goal=scout.levels[-1].goal, rule="replacement", survival=1.0)
                attempt = replace(attempt, experiment=Experiment(self.model, Adaptive(stage)))
            yield attempt
            if settled:
                return
            if variance > 2 * CREDIBLE and not self.particles:
                plain, best = self._doubled(plain), math.inf
            else:
                plain, best = replace(plain, sweeps=2 * plain.sweeps), 0.8 * price

    def _nothing(self) -> Attempt:
        return Attempt(self.spent, log_scale=self.log_scale)

    def _attempt(self, stages: tuple[Stage, ...], survey: Survey, variance: float, settled: bool) -> Attempt:
        particles = np.array([stage.particles for stage in stages])
        cost = effort.draw_costs(self.model, stages) @ (survey.draws * particles) + effort.PER_STAGE * len(stages)
        expected = float((survey.roughness / particles).sum()) * variance / survey.variance
        experiment = Experiment(self.model, Ladder(stages))
        return Attempt(self.spent, experiment, self.log_scale, expected, float(cost), self._log_count, settled)


def _variance(survey: Survey, reached: Sequence[Replicate], tried: int) -> float:
    """The traced variance, unless the pilots themselves show that there is more."""
    logs = [replicate.log_estimates[1] for replicate in reached]
    # Two pilots differ by more than 3 standard deviations once in 370 times.
    shown = 1.0 if len(reached) < tried else min((max(logs) - min(logs)) ** 2 / 18, 1.0)
    return max(survey.variance / max(1 - survey.variance, 0.25), shown)


def _every_level(scouted: Sequence[Level], plain: Stage) -> tuple[Stage, ...]:
    stages = [replace(plain, goal=scouted[0].goal)]
    for level in scouted[1:]:
        limit = int(PATIENCE * plain.particles * math.exp(-level.log_pass[1]))
        floors = np.arange(level.stage.floor, level.goal).tolist()
        stages += [replace(plain, floor=floor, goal=floor + 1, max_draws=limit) for floor in floors]
    return tuple(stages)
