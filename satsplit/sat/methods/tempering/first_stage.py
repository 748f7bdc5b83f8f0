"""Chooses the level at which tempering draws its first particles, and the law that it draws them from."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from satsplit.sat import policy
from satsplit.sat.arithmetic import log_chance
from satsplit.sat.methods.tempering.model import Path, effective_size, weighted_draws
from satsplit.sat.solver.chains import ModelChains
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
    beta = 0.0 if path.at(0).any() else _best_level(trial, path, draws, rng)
    return FirstStage(beta, 2 * draws, _proposal(trial, path.at(beta), rng) if insist else path.at(beta))


def _best_level(trial: ModelChains, path: Path, draws: int, rng: np.random.Generator) -> float:
    """The highest at which models are common. If they are nowhere, it is that at which they are most so.

    That may be below 0, where the odds are reversed: a lattice gas has most models where few sites are taken.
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
    return best


def _proposal(trial: ModelChains, log_odds: Floats, rng: np.random.Generator) -> Floats:
    """Fits the inputs' odds to the weighted draws, as the cross-entropy method does (Rubinstein, 1997).

    A disease that many absent findings speak against is then seldom drawn. Only clear differences are taken over,
    since the noise of very many would add up.
    """
    proposal, inputs = log_odds.copy(), trial.inputs
    trial.limit(policy.FITTING)
    for size in policy.FITTING_DRAWS:
        rows, log_weights = weighted_draws(trial, log_odds, proposal, size, _key(rng))
        alive = np.count_nonzero(log_weights > -math.inf)
        if effective_size(log_weights) >= alive / 6:
            break
        while effective_size(log_weights) < alive / 6:
            log_weights = 0.8 * log_weights
        weights, effective = np.exp(log_weights - log_weights.max()), effective_size(log_weights)
        fitted = (effective * np.average(rows[:, inputs - 1], axis=0, weights=weights) + 1) / (effective + 2)
        chances = np.exp(log_chance(proposal[inputs]))
        clear = np.square(fitted - chances) * effective > 5 * np.maximum(chances * (1 - chances), 1 / effective)
        proposal[inputs[clear]] = np.log(fitted / (1 - fitted))[clear]
    return proposal


def _key(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 62))
