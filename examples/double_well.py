"""Estimates the mean time that a transition between two wells takes, given that it happens.

The particle follows dX = (X - X^3) dt + 0.25 dW from -0.9. Once in 10,000 times it gets to 0.9 before it falls to -1.
"""

import numpy as np

import satsplit
from satsplit.paths import Diffusion

NOISE, DT, START, WELL, GOAL = 0.25, 0.05, -0.9, -1.0, 0.9


def duration(path):
    """Return the time from a path's first state to its last."""
    return DT * (len(path) - 1)


well = Diffusion(lambda x: x - x * x * x, NOISE, start=START, dt=DT, stopped=lambda x: x <= WELL)
result = satsplit.hitting_probability(well, GOAL, paths=True, rng=1)
low, high = result.mean_interval(duration)
print(result)
print(f"Mean transition time: {result.mean(duration):.2f} ({low:.2f} to {high:.2f})")

# For comparison, solve the chain's integral equation on a grid of points, the last of which is the start. A point's
# committor is the probability of reaching the goal from it. The expected sum of the committor along a path, divided by
# the probability of a transition, is the mean number of steps that a transition takes after its first.
edges = np.linspace(WELL, GOAL + 0.5, 1201)
points = np.append((edges[1:] + edges[:-1]) / 2, START)
moves = np.exp(-((points[:-1] - (points + (points - points**3) * DT)[:, None]) ** 2) / (2 * NOISE**2 * DT))
moves *= (edges[1] - edges[0]) / np.sqrt(2 * np.pi * NOISE**2 * DT)
inside = np.flatnonzero(points[:-1] < GOAL)
staying = np.eye(len(inside)) - moves[np.ix_(inside, inside)]
committor = np.linalg.solve(staying, moves[inside, len(inside) :].sum(axis=1))
exact = moves[-1, inside] @ committor
exact_time = DT * (1 + moves[-1, inside] @ np.linalg.solve(staying, committor) / exact)
print(f"Exact: {exact:.3e}, in a mean time of {exact_time:.2f}")
