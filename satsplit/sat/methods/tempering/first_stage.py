"""Chooses the beta at which tempering draws its first particles, and the proposal that it draws them from.

Tempering moves the literals' weights along a path, usually from equal weights to the true ones. Beta is the position on
that path, from 0 at its start to 1 at the true weights. The first particles are drawn by importance sampling, which
works only where models are not rare. A higher first beta leaves fewer stages, so trial draws look for the highest beta
at which models are still common. If there is no such beta, the proposal, which is the distribution of the draws, can be
fitted to lower the variance of the importance weights.

Only the inputs, which are the variables of the independent support, are drawn. A solver sets the other variables.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from satsplit.sat.methods import policy as method_policy
from satsplit.sat.methods.tempering import policy
from satsplit.sat.methods.tempering.model import Path, weighted_draws
from satsplit.sat.solver.chains import ModelChains, Models
from satsplit.splitting.intervals import log_mean
from satsplit.splitting.population import Floats
from satsplit.splitting.reweighting import effective_size
from satsplit.structs import struct


@struct
class FirstStage:
    """The beta at which tempering starts, and how it draws its first particles."""

    beta: float
    # The number of draws that the adaptive pilot should make in its first stage.
    draws: int
    # The log odds with which each input is drawn as true, indexed by variable.
    proposal: Floats


def first_stage(trial: ModelChains, path: Path, rng: np.random.Generator, *, insist: bool) -> FirstStage | None:
    """Return the first stage, or None if importance sampling at beta 0 fails.

    A trial is a set of independent draws, made by the solver `trial`, on whose work the caller has put a limit.
    Sampling fails if the first trial finds no model. It also fails if the effective sample size is below
    `policy.LEAST_EFFECTIVE_SIZE` both in a trial of `policy.PARTICLES` draws and in one that is `policy.LARGER_TRIAL`
    times as large.

    With `insist`, the first trial has `policy.PARTICLES` draws instead of `FEW_DRAWS`, a small effective sample size is
    accepted, and a proposal is fitted unless models were found to be common. `insist` is meant for a formula with cut
    sets, on which no other method can be trusted.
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
        # Start at beta 0 if the path begins with unequal weights. The caller chose those weights so that the particles
        # would start in a particular mode.
        beta, common = 0.0, False
    else:
        beta, common = _best_beta(trial, path, draws, rng)
    proposal = _fitted_proposal(trial, path.at(beta), rng) if insist and not common else path.at(beta)
    return FirstStage(beta, 2 * draws, proposal)


def _best_beta(trial: ModelChains, path: Path, draws: int, rng: np.random.Generator) -> tuple[float, bool]:
    """Return the beta to start at, and whether models are common at that beta.

    Models are common if their probability, as `log_models` measures it, reaches `policy.COMMON_MODELS`. The result is
    the highest beta tried at which they are common, or else the beta tried at which they are likeliest. Negative betas
    are tried only if no positive one did as well as 0. The result may thus be negative, which reverses every variable's
    odds. That helps, for example, with a hard-core lattice gas whose weights favour occupied sites, since a random
    assignment is likelier to be a model when few sites are occupied.
    """
    log_common = math.log(policy.COMMON_MODELS)

    @cache
    def log_models(beta: float) -> float:
        """Estimate the logarithm of the probability of a model at `beta`, capped at `log_common`.

        Before the cap is applied, the probability is divided by the largest importance weight that a draw can have.
        That weight is the product, over the variables that the inputs define, of the probability of the likelier value.
        """
        # Estimate the probability by the mean importance weight. Two simpler signs would mislead. The share of draws
        # that succeed is nearly always high, because propagation steers a draw towards a model. And the weights can be
        # nearly equal even though the draws miss almost all of the probability.
        log_odds = path.at(beta)
        log_heaviest = trial.distribution(log_odds)[trial.defined].max(axis=1).sum()
        _, log_weights = weighted_draws(trial, log_odds, log_odds, draws, _key(rng))
        return min(float(log_mean(log_weights) - log_heaviest), log_common)

    best = 0.0
    for beta in policy.LATER_STARTS:
        if log_models(beta) >= log_models(best):
            best = beta
        # This beta is worse than `best`. Stop if models were common at `best`, or if their probability is lower here by
        # more than a factor e. Otherwise go on, since a smaller drop may be only noise.
        elif log_models(best) == log_common or log_models(beta) < log_models(best) - 1:
            break
    if best == 0:
        for beta in policy.EARLIER_STARTS:
            if log_models(beta) <= log_models(best):
                break
            best = beta
    return best, log_models(best) == log_common


def _fitted_proposal(trial: ModelChains, log_odds: Floats, rng: np.random.Generator) -> Floats:
    """Return the log odds of a proposal that is fitted to even out the importance weights for the target `log_odds`.

    Each round of fitting makes some draws, regresses the logarithms of the importance weights on the inputs' values,
    and adds the slopes to the proposal's log odds. In a diagnostic network, for example, a disease that many negative
    findings speak against is then seldom drawn. Of the proposals tried, the one whose log weights had the least
    variance is returned. The first proposal tried is `log_odds` itself, and no other is tried if the variance of its
    log weights is already below `policy.EVEN_ENOUGH`, or if there are more than `policy.MOST_FITTED_INPUTS` inputs.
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
        # Fit the slopes only if the round found more than two models for each slope.
        if is_model.sum() > 2 * len(inputs):
            proposal = proposal.copy()
            proposal[inputs] += _slopes(rows[is_model][:, inputs - 1], log_weights[is_model])
    return best


def _slopes(values: Models, targets: Floats) -> Floats:
    """Return the slopes of a ridge regression of `targets` on the columns of `values`, each shrunk towards 0.

    Each slope loses `policy.SLOPE_SHRINKAGE` standard errors of its size, without changing sign, and its size is then
    capped at `policy.LARGEST_SLOPE`.
    """
    centred = values - values.mean(axis=0)
    targets = targets - targets.mean()
    inverse = np.linalg.inv(centred.T @ centred + policy.RIDGE_PENALTY * np.eye(values.shape[1]))
    slopes = inverse @ (centred.T @ targets)
    errors = np.std(targets - centred @ slopes) * np.sqrt(inverse.diagonal())
    sizes = np.clip(np.abs(slopes) - policy.SLOPE_SHRINKAGE * errors, 0, policy.LARGEST_SLOPE)
    # Round the slopes, so that the result does not depend on the last bits, in which linear algebra libraries differ.
    return (np.sign(slopes) * sizes).round(2)


def _key(rng: np.random.Generator) -> int:
    """Return a seed for the random number generator of the compiled sampler."""
    return int(rng.integers(1 << 62))
