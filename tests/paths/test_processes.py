"""The provided processes agree with closed forms, exact enumeration and a naive implementation."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from satsplit import hitting_probability
from satsplit.paths import BirthDeathQueue, BrownianMotion, Diffusion, SelfAvoidingWalk
from tests.paths.ruin import agrees, unbiased

MANY = {"particles": 1000, "replicates": 20, "rng": 1}


def exit_above(drift, start, upper):
    """Return the probability that a Brownian motion with unit noise goes from `start` to `upper` before it hits 0."""
    return math.expm1(-2 * drift * start) / math.expm1(-2 * drift * upper)


def test_brownian_motion_is_exact_where_euler_steps_are_not():
    euler = Diffusion(lambda x: -1.0, 1.0, start=1.0, dt=0.1, stopped=lambda x: x <= 0)
    assert unbiased(hitting_probability(BrownianMotion(-1), 3, **MANY), exit_above(-1, 1, 3))
    assert not unbiased(
        hitting_probability(euler, 3, levels=[1.5, 2, 2.5], **{**MANY, "particles": 4000}), exit_above(-1, 1, 3)
    )


def test_one_brownian_step_may_span_both_barriers():
    process = BrownianMotion(-4, start=3, lower=2, noise=2, dt=2)
    assert unbiased(hitting_probability(process, 4, levels=[], **MANY), exit_above(-1, 1, 2))


def test_brownian_maximum_within_a_horizon():
    process = BrownianMotion(0, start=0, lower=None, dt=0.25)
    assert unbiased(hitting_probability(process, 3, horizon=4, **MANY), 2 * NormalDist().cdf(-3))


def test_queue_with_several_servers():
    odds = np.cumprod([1.0, *(0.8 * min(busy, 3) for busy in range(1, 9))])
    result = hitting_probability(BirthDeathQueue(1, 0.8, start=2, servers=3), 9, **MANY)
    assert unbiased(result, odds[:2].sum() / odds.sum())


MIXING = np.array([[1.0, 0.0, 1.0], [2.0, 1.0, 0.0]])


@pytest.mark.parametrize(
    ("noise", "covariance"),
    [
        (2.0, 4 * np.eye(2)),
        ([1.0, 3.0], np.diag([1, 9])),
        (MIXING, MIXING @ MIXING.T),
        (lambda x: x[:, 1], 4 * np.eye(2)),
        (lambda x: x, np.diag([1, 4])),
        (lambda x: np.tile(MIXING, (len(x), 1, 1)), MIXING @ MIXING.T),
    ],
)
def test_moments_of_an_euler_step(noise, covariance):
    process, rng = Diffusion(np.negative, noise, start=[1, 2], dt=0.25), np.random.default_rng(1)
    increments = process.step(process.start(5000, rng), rng) - [0.75, 1.5]
    for i, j in np.ndindex(2, 2):
        assert agrees(increments[:, i], 0)
        assert agrees(increments[:, i] * increments[:, j], covariance[i, j] / 4)
    assert not agrees(increments[:, 0] ** 2, covariance[0, 0] / 16)


class Steered:
    """A fake generator that returns the directions which it was given."""

    def __init__(self, directions):
        self.directions = np.array(directions, np.uint8)

    def integers(self, *args, **keywords):
        return self.directions


def test_every_walk_of_ten_steps():
    process = SelfAvoidingWalk(10)
    walks = process.start(1, None)
    for length in range(1, 11):
        walks = process.step(np.repeat(walks, 4, axis=0), Steered([0, 1, 2, 3] * len(walks)))
        walks = walks[process.score(walks) == length]
    assert len(walks) == 44100
    assert process.stopped(walks).all()
    assert np.square(process.sites(walks)[:, -1]).sum(axis=1).mean() == pytest.approx(26.24254, abs=1e-5)


def test_long_walks_meet_themselves_where_a_search_of_their_sites_says():
    process, rng = SelfAvoidingWalk(300), np.random.default_rng(1)
    walks = process.start(100, rng)
    moves = np.array([(-1, 0), (0, 1), (0, -1), (1, 0)])
    for length in range(300):
        directions = rng.integers(4, size=len(walks))
        sites = process.sites(walks)[:, : length + 1]
        free = ~(sites == (sites[:, -1] + moves[directions])[:, None]).all(axis=2).any(axis=1)
        walks = process.step(walks, Steered(directions))
        assert (process.score(walks) == length + free).all()
        walks = walks[rng.choice(np.flatnonzero(free), len(walks))]


def test_a_closing_step_is_seen_across_many_words():
    side = 100
    process = SelfAvoidingWalk(4 * side)
    walk = process.start(1, None)
    for direction in np.repeat([3, 1, 0, 2], side):
        walk = process.step(walk, Steered([direction]))
    assert process.score(walk)[0] == 4 * side - 1
    assert process.sites(walk[0])[-1].tolist() == [0, 1]
