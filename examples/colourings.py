"""Counts the proper colourings of a graph by estimating a probability.

A colouring is proper if no edge joins two vertices of the same colour. Their number is the number of all colourings,
times the probability that a random one is proper. Any list of edges will do. The graph here is a ladder, whose
chromatic polynomial gives the exact count for comparison.
"""

import numpy as np

import satsplit
from satsplit.scores import Gibbs

RUNGS, COLOURS = 15, 4
VERTICES = 2 * RUNGS
EDGES = np.array([(v, v + 1) for v in range(0, VERTICES, 2)] + [(v, v + 2) for v in range(VERTICES - 2)])


def colourings(count, rng):
    """Return `count` random colourings, one in each row."""
    return rng.integers(COLOURS, size=(count, VERTICES), dtype=np.int8)


def clashes(colours):
    """Return, for each colouring, the number of edges whose two ends have the same colour."""
    return (colours[:, EDGES[:, 0]] == colours[:, EDGES[:, 1]]).sum(axis=1)


result = satsplit.probability(clashes, 0, colourings, event="<=", move=Gibbs(), rng=1)
total = COLOURS**VERTICES
exact = COLOURS * (COLOURS - 1) * (COLOURS**2 - 3 * COLOURS + 3) ** (RUNGS - 1) / total

low, high = result.interval
print(f"Proper colourings: {result.value * total:.3e} ({low * total:.3e} to {high * total:.3e}), {result.status}")
print(f"Exact: {exact * total:.3e}")
print("One of them:", result.samples.states[0])
