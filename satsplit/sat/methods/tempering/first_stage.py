"""Chooses the beta at which tempering draws its first particles, and the proposal that it draws them from.

Beta is the share of the way along the path of weights. The first particles are drawn by importance sampling, which
works only where models are not rare. A later start leaves fewer steps, so trial draws look for the highest beta at
which models are still common. If there is none, the proposal can be fitted to make the importance weights more even.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.tempering import policy
from satsplit.sat.methods.tempering.model import Path, effective_size, weighted_draws
from satsplit.sat.solver.chains import ModelChains, Models
from satsplit.splitting.intervals import log_mean
from satsplit.splitting.population import Floats


@dataclass(frozen=True, eq=False)
class FirstStage:
    """Where on its path tempering starts, and how it draws there."""

    beta: float
    # The number of draws that the adaptive pilot should make.
    draws: int
    # The log odds, for each variable from 0, by which the inputs are drawn.
    proposal: Floats


def first_stage(trial: ModelChains, path: Path, rng: np.random.Generator, *, insist: bool) -> FirstStage | None:
    """Return the first stage, or None if draws at beta 0 find no model or have too uneven weights.

    `trial` is a solver with a limit on its work. With `insist`, it makes more draws before it gives up, accepts uneven
    weights, and fits a proposal to them. That is for a formula with cut sets, on which no other method can be trusted.
    """

    def effective(draws: int) -> float:
        _, log_weights = weighted_draws(trial, path.at(0), path.at(0), draws, _key(rng))
        return effective_size(log_weights)

    if not effective(policy.PARTICLES if insist else method_policy.FEW_DRAWS):
        return None
    draws = policy.PARTICLES
    if effective(draws) < policy.LEAST_EFFECTIVE_SIZE:
        draws *= policy.LARGER_TRIAL
        if effective(draws) < policy.LEAST_EFFECTIVE_SIZE and not insist:
            return None
    if path.at(0).any():
        # A path that starts from unequal weights was chosen to start in a particular mode, so it is followed from 0.
        beta, common = 0.0, False
    else:
        beta, common = _best_beta(trial, path, draws, rng)
    proposal = _fitted_proposal(trial, path.at(beta), rng) if insist and not common else path.at(beta)
    return FirstStage(beta, 2 * draws, proposal)


def _best_beta(trial: ModelChains, path: Path, draws: int, rng: np.random.Generator) -> tuple[float, bool]:
    """Return the highest beta at which models are common, or else the one where they are likeliest, and which it is.

    The second result is True if models are common. The beta may be negative, where the odds are reversed. For example,
    a lattice gas whose weights favour occupied sites has most of its models where few sites are occupied.
    """
    log_common = math.log(policy.COMMON_MODELS)

    @cache
    def log_models(beta: float) -> float:
        """Estimate the logarithm of the probability of a model, capped at the value that counts as common."""
        # With propagation, almost any draw becomes a model, and the weights can look even while the draws miss nearly
        # all of the weight. So their mean is compared with the most that a draw can weigh.
        log_odds = path.at(beta)
        log_heaviest = trial.distribution(log_odds)[trial.defined].max(axis=1).sum()
        _, log_weights = weighted_draws(trial, log_odds, log_odds, draws, _key(rng))
        return min(float(log_mean(log_weights) - log_heaviest), log_common)

    best = 0.0
    for beta in policy.LATER_STARTS:
        if log_models(beta) >= log_models(best):
            best = beta
        # While models are not yet common, a drop by less than a factor e may be only noise, so the search goes on.
        elif log_models(best) == log_common or log_models(beta) < log_models(best) - 1:
            break
    if best == 0:
        for beta in policy.EARLIER_STARTS:
            if log_models(beta) <= log_models(best):
                break
            best = beta
    return best, log_models(best) == log_common


def _fitted_proposal(trial: ModelChains, log_odds: Floats, rng: np.random.Generator) -> Floats:
    """Return log odds for drawing the inputs, under which the importance weights for `log_odds` are more even.

    Each round regresses the logarithms of the weights on the inputs' values, and adds the slopes to the log odds. In a
    diagnosis, for example, a disease that many absent findings speak against is then seldom drawn. The proposal whose
    weights were most even is returned.
    """
    inputs = trial.inputs
    proposal = best = log_odds
    least_variance = math.inf
    trial.limit(policy.FITTING_BUDGET)
    for size in policy.FITTING_DRAWS:
        rows, log_weights = weighted_draws(trial, log_odds, proposal, size, _key(rng))
        is_model = log_weights > -math.inf
        if not is_model.any():
            break
        variance = float(log_weights[is_model].var())
        if variance < least_variance:
            best, least_variance = proposal, variance
        if variance < policy.EVEN_ENOUGH or len(inputs) > policy.MOST_FITTED_INPUTS:
            break
        if is_model.sum() > 2 * len(inputs):
            proposal = proposal.copy()
            proposal[inputs] += _slopes(rows[is_model][:, inputs - 1], log_weights[is_model])
    return best


def _slopes(values: Models, targets: Floats) -> Floats:
    """Return the slopes of a ridge regression of `targets` on the columns of `values`, each shrunk towards 0."""
    centred = values - values.mean(axis=0)
    targets = targets - targets.mean()
    inverse = np.linalg.inv(centred.T @ centred + policy.RIDGE_PENALTY * np.eye(values.shape[1]))
    slopes = inverse @ (centred.T @ targets)
    errors = np.std(targets - centred @ slopes) * np.sqrt(inverse.diagonal())
    sizes = np.clip(np.abs(slopes) - policy.SLOPE_SHRINKAGE * errors, 0, policy.LARGEST_SLOPE)
    # Rounding hides the last bits, in which linear algebra libraries differ.
    return (np.sign(slopes) * sizes).round(2)


def _key(rng: np.random.Generator) -> int:
    """Return a seed for the kernel's own generator."""
    return int(rng.integers(1 << 62))
