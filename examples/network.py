"""Estimates the probability that two opposite corners of a 3 x 3 network are cut apart, if each link may be down.

The score is the number of further links that would have to fail. Unlike a plain "cut or not", that shows splitting how
near a state is to the event.
"""

import itertools

import numpy as np
from scipy import sparse, stats

import satsplit

NODES = "abcdefghi"
LINKS = ["ab", "bc", "de", "ef", "gh", "hi", "ad", "be", "cf", "dg", "eh", "fi"]
ENDS = np.array([[NODES.index(node) for node in link] for link in LINKS]).T
DOWN = 0.001


def spare_links(down):
    """Return the fewest working links that would cut node a from node i. That equals the maximum flow between them."""
    working = np.array([1 - down[link] for link in LINKS], dtype=np.int32)
    graph = sparse.csr_array((working, ENDS), shape=(9, 9))
    return sparse.csgraph.maximum_flow(graph + graph.T, 0, 8).flow_value


# A score that takes one point at a time is not called twice for the same discrete input.
inputs = dict.fromkeys(LINKS, stats.bernoulli(DOWN))
result = satsplit.probability(spare_links, 0, inputs, event="<=", vectorized=False, rng=1)
print(result)

exact = sum(
    DOWN ** sum(state) * (1 - DOWN) ** (12 - sum(state))
    for state in itertools.product([0, 1], repeat=12)
    if not spare_links(dict(zip(LINKS, state, strict=True)))
)
print(f"Exact: {exact:.3e}, from all 4,096 states")
