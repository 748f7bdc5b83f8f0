"""Chooses the level at which tempering draws its first particles, and the law that it draws them from."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from satsplit.sat.methods import policy
from satsplit.sat.methods.tempering.model import Path, effective_size, weighted_draws
from satsplit.sat.solver.chains import ModelChains, Models
from satsplit.splitting.intervals import log_mean
from satsplit.splitting.population import Floats


class FirstStage(NamedTuple):
    beta: float
    draws: int
    proposal: Floats  # the log odds by which the inputs are drawn


def first_stage(trial: ModelChains, path: Path, rng: np.random.Generator, *, insist: bool) -> FirstStage | None:
    """None if draws at level 0 find no model, or have too uneven weights.

    Beside cut sets it must `insist` on a start, as tempering then has no rival that can be trusted.
    """

    def effective(draws: int) -> float:
        return effective_size(weighted_draws(trial, path.at(0), path.at(0), draws, _key(rng))[1])

    if not effective(policy.TEMPERING_PARTICLES if insist else policy.FEW_DRAWS):
        return None
    sizes = policy.TEMPERING_PARTICLES, policy.LARGER_TRIAL * policy.TEMPERING_PARTICLES
    if not (draws := next((n for n in sizes if effective(n) >= policy.LEAST_EFFECTIVE), sizes[-1] if insist else 0)):
        return None
    # A path that starts from uneven weights was chosen to start in one phase.
    beta, common = (0.0, False) if path.at(0).any() else _best_level(trial, path, draws, rng)
    return FirstStage(beta, 2 * draws, _proposal(trial, path.at(beta), rng) if insist and not common else path.at(beta))


def _best_level(trial: ModelChains, path: Path, draws: int, rng: np.random.Generator) -> tuple[float, bool]:
    """The highest level at which models are common, or else that at which they are most so, and whether they are.

    It may be below 0, where the odds are reversed: a lattice gas has most models where few sites are taken.
    """
    log_common = math.log(policy.COMMON_MODELS)

    @cache
    def log_models(beta: float) -> float:
        # Propagation makes a model of almost any draw, and its weights may look even while they miss nearly all. So
        # they are held against the most that a draw can weigh.
        log_odds = path.at(beta)
        log_heaviest = trial.law(log_odds)[trial.defined].max(axis=1).sum()
        log_weights = weighted_draws(trial, log_odds, log_odds, draws, _key(rng))[1]
        return min(float(log_mean(log_weights) - log_heaviest), log_common)

    best = 0.0
    for beta in policy.LATER_STARTS:
        if log_models(beta) >= log_models(best):
            best = beta
        elif log_models(best) == log_common or log_models(beta) < log_models(best) - 1:
            break
    for beta in policy.EARLIER_STARTS if best == 0 else ():
        if log_models(beta) <= log_models(best):
            break
        best = beta
    return best, log_models(best) == log_common


def _proposal(trial: ModelChains, log_odds: Floats, rng: np.random.Generator) -> Floats:
    """Log odds for the inputs under which the draws' weights are more even.

    Each round regresses the logarithms of the weights on the inputs' values, and moves the odds by the slopes. A
    disease that many absent findings speak against is then seldom drawn.
    """
    proposal, inputs, tried = log_odds, trial.inputs, []
    trial.limit(policy.FITTING)
    for size in policy.FITTING_DRAWS:
        rows, log_weights = weighted_draws(trial, log_odds, proposal, size, _key(rng))
        alive = log_weights > -math.inf
        if not alive.any():
            break
        tried.append((variance := float(log_weights[alive].var()), proposal))
        if variance < policy.EVEN_ENOUGH or len(inputs) > policy.MOST_FITTED:
            break
        if alive.sum() > 2 * len(inputs):
            proposal = proposal.copy()
            proposal[inputs] += _slopes(rows[alive][:, inputs - 1], log_weights[alive])
    return min(tried, key=lambda pair: pair[0], default=(0, log_odds))[1]


def _slopes(values: Models, targets: Floats) -> Floats:
    """By ridge regression. Each is shrunk by its standard error, since the noise of very many would add up."""
    centred, targets = values - values.mean(axis=0), targets - targets.mean()
    inverse = np.linalg.inv(centred.T @ centred + 4 * np.eye(values.shape[1]))
    slopes = inverse @ (centred.T @ targets)
    errors = np.std(targets - centred @ slopes) * np.sqrt(inverse.diagonal())
    return (np.sign(slopes) * np.clip(np.abs(slopes) - 1.5 * errors, 0, 3)).round(2)


def _key(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 62))
