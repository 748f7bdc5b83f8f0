"""A gene-set p-value near 1e-15: how often do 40 random genes of 2,000 have scores that add up to as much as ours?"""

import math

import numpy as np

import satsplit
from satsplit.scores import Subset

GENES, CHOSEN = 2000, 40
# Whole numbers stand in for each gene's evidence, so that the exact answer can be counted below.
EVIDENCE = np.random.default_rng(0).geometric(0.25, GENES)
OBSERVED = 400

result = satsplit.probability(lambda genes: EVIDENCE[genes].sum(axis=1), OBSERVED, Subset(GENES, CHOSEN), rng=1)
print(result)

ways = np.zeros((CHOSEN + 1, CHOSEN * EVIDENCE.max() + 1))  # by the size of a set and by its sum
ways[0, 0] = 1
for evidence in EVIDENCE:
    ways[1:, evidence:] += ways[:-1, :-evidence].copy()
exact = ways[CHOSEN, OBSERVED:].sum() / math.comb(GENES, CHOSEN)
print(f"Exact: {exact:.3e}")
