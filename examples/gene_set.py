"""Estimates the p-value of a gene set, which is near 1e-15.

Each of 2,000 genes has a measure of evidence. The p-value is the probability that the evidence of 40 random genes adds
up to at least that of the observed set.
"""

import math

import numpy as np

import satsplit
from satsplit.scores import Subset

GENES, CHOSEN = 2000, 40
# Each gene's evidence is a whole number here, so that the exact answer can be counted below.
EVIDENCE = np.random.default_rng(0).geometric(0.25, GENES)
OBSERVED = 400

result = satsplit.probability(lambda genes: EVIDENCE[genes].sum(axis=1), OBSERVED, Subset(GENES, CHOSEN), rng=1)
print(result)

# For comparison, count exactly. `ways[k, s]` is the number of sets of k genes whose evidence adds up to s.
ways = np.zeros((CHOSEN + 1, CHOSEN * EVIDENCE.max() + 1))
ways[0, 0] = 1
for evidence in EVIDENCE:
    ways[1:, evidence:] += ways[:-1, :-evidence].copy()
exact = ways[CHOSEN, OBSERVED:].sum() / math.comb(GENES, CHOSEN)
print(f"Exact: {exact:.3e}")
