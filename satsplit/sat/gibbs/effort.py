"""Shares particles and sweeps among a ladder's stages, from the variance that pilots traced to each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from satsplit.sat.gibbs.model import GibbsModel
from satsplit.sat.gibbs.program import BLOCK
from satsplit.splitting.population import Floats
from satsplit.splitting.record import Replicate
from satsplit.splitting.stage import Stage

# Nominal seconds, fitted on one AVX-512 core. Only their ratios steer the plan.
PER_OFFSET = 1.5e-9 / BLOCK
PER_ROW_WORD = 3e-9
PER_PARTICLE = 15e-9
PER_STAGE = 100e-6

# Above this variance for each particle a stage needs more sweeps, or smaller steps.
ROUGH = 1.0
# Pilots that every particle passed trace no variance, but are not known to have none.
LEAST_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Survey:
    """What pilots on one ladder found at each stage."""

    stages: tuple[Stage, ...]
    roughness: Floats  # the stage's relative variance, times its particles
    draws: Floats  # for each particle
    variance: float

    @classmethod
    def of(cls, reached: Sequence[Replicate]) -> "Survey":
        stages = tuple(level.stage for level in reached[0].levels)
        shares = np.mean([[level.variance for level in r.levels] for r in reached], axis=0)
        draws = np.mean([[level.draws for level in r.levels] for r in reached], axis=0)
        particles = np.array([stage.particles for stage in stages])
        return cls(stages, shares * particles, draws / particles, max(float(shares.sum()), LEAST_VARIANCE))

    def smooth_roughness(self) -> Floats:
        """One pilot's families merge at a few chance levels; their neighbours are as much at risk."""
        padded = np.concatenate((self.roughness[:1], self.roughness, self.roughness[-1:]))
        return np.maximum(np.convolve(padded, [0.25, 0.5, 0.25], "valid"), 0.02)


def first_sweeps(model: GibbsModel) -> int:
    """On a small formula, as many as cost no more than a stage's overhead. They allow fewer, larger steps."""
    return min(max(round(PER_STAGE / (model.sweep_length * PER_OFFSET * BLOCK)), 6), 16)


def draw_costs(model: GibbsModel, stages: Sequence[Stage]) -> Floats:
    sweeps = np.array([stage.sweeps for stage in stages])
    return sweeps * model.sweep_length * PER_OFFSET + model.program.words * PER_ROW_WORD + PER_PARTICLE


def cost_of(model: GibbsModel, replicate: Replicate) -> float:
    draws = [level.draws for level in replicate.levels]
    return float(draw_costs(model, [level.stage for level in replicate.levels]) @ draws) + PER_STAGE * len(draws)


def price(model: GibbsModel, survey: Survey) -> float:
    """Variance times cost, with the particles at their best. More particles leave it as it is."""
    return float(np.sqrt(survey.smooth_roughness() * draw_costs(model, survey.stages) * survey.draws).sum()) ** 2


def share_particles(model: GibbsModel, survey: Survey, variance: float, most: int) -> tuple[Stage, ...]:
    """The cheapest particles for this variance: in proportion to the root of roughness over cost."""
    roughness, costs = survey.smooth_roughness(), draw_costs(model, survey.stages) * survey.draws
    wanted = np.sqrt(roughness / costs * price(model, survey)) / variance
    # Particles that cost less than the stage's own overhead are as good as free.
    wanted = np.maximum(wanted, PER_STAGE / costs * np.minimum(np.sqrt(roughness), 1))
    return tuple(with_particles(stage, min(n, most)) for stage, n in zip(survey.stages, wanted.tolist(), strict=True))


def with_particles(stage: Stage, particles: float) -> Stage:
    if stage.rule == "chains":
        return replace(stage, particles=max(round(particles / BLOCK), 1) * BLOCK)
    return replace(stage, particles=min(max(math.ceil(particles), stage.particles), 16 * stage.particles))


def smoothed(stages: Sequence[Stage], roughness: Floats, *, set_sweeps: bool) -> tuple[Stage, ...]:
    """Twice the sweeps on each rough stage, or two half steps where it can be halved."""
    result = []
    for stage, rough in zip(stages, roughness.tolist(), strict=True):
        middle = (stage.floor + stage.goal) // 2
        if rough < ROUGH or stage.rule != "chains":
            result.append(stage)
        elif middle > stage.floor and (rough > 2 * ROUGH or not set_sweeps):
            result += [replace(stage, goal=middle), replace(stage, floor=middle)]
        else:
            result.append(replace(stage, sweeps=stage.sweeps * (2 if set_sweeps else 1)))
    return tuple(result)
