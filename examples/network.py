"""A network's reliability: how likely are the corners of a 3 x 3 grid to be cut apart, if each link may be down?

"Cut or not" would give splitting nothing to climb, so the score is how many more links would have to fail.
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
    """The smallest cut between a and i, which is the largest flow."""
    working = np.array([1 - down[link] for link in LINKS], dtype=np.int32)
    graph = sparse.csr_array((working, ENDS), shape=(9, 9))
    return sparse.csgraph.maximum_flow(graph + graph.T, 0, 8).flow_value


# A score that takes one point at a time is never asked for the same discrete input twice.
inputs = dict.fromkeys(LINKS, stats.bernoulli(DOWN))
result = satsplit.probability(spare_links, 0, inputs, event="<=", vectorized=False, rng=1)
print(result)

exact = sum(
    DOWN ** sum(state) * (1 - DOWN) ** (12 - sum(state))
    for state in itertools.product([0, 1], repeat=12)
    if not spare_links(dict(zip(LINKS, state, strict=True)))
)
print(f"Exact: {exact:.3e}, from all 4,096 states")
