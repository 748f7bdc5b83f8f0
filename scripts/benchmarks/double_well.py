"""dX = (X - X^3) dt + NOISE dW goes from START, near the well at -1, to GOAL before it falls back to the well."""

import math

import numpy as np

NOISE, DT, START, WELL, GOAL = 0.25, 0.05, -0.9, -1.0, 0.9


def chance() -> float:
    """The chance for the Euler chain, by the midpoint rule on its integral equation."""
    edges = np.linspace(WELL, GOAL, 1001)
    points = np.append((edges[1:] + edges[:-1]) / 2, START)
    spread = NOISE * math.sqrt(DT)
    means = points + (points - points**3) * DT
    moves = np.exp(-(((points[:-1] - means[:, None]) / spread) ** 2) / 2)
    moves *= (edges[1] - edges[0]) / (spread * math.sqrt(2 * math.pi))
    arrives = np.array([math.erfc((GOAL - mean) / (spread * math.sqrt(2))) / 2 for mean in means])
    chances = np.linalg.solve(np.eye(len(moves) - 1) - moves[:-1], arrives[:-1])
    return float(moves[-1] @ chances + arrives[-1])
