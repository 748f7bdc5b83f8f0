"""Computes exactly how likely two cities are to be cut apart, and which links matter most, from a list of links.

Each link has a variable that says whether it works, and each city one that says whether it is on the source's side. The
cities are cut apart if they can be given sides so that no working link joins the two. There may be many ways to choose
the sides, so the count is projected on the links.
"""

import itertools
import math

import satsplit

# Each link, with the probability that it is down.
LINKS = {
    ("Lisbon", "Madrid"): 0.002,
    ("Lisbon", "Porto"): 0.001,
    ("Porto", "Madrid"): 0.004,
    ("Porto", "Bordeaux"): 0.01,
    ("Madrid", "Bordeaux"): 0.003,
    ("Madrid", "Lyon"): 0.005,
    ("Bordeaux", "Paris"): 0.001,
    ("Bordeaux", "Lyon"): 0.002,
    ("Lyon", "Paris"): 0.001,
    ("Lyon", "Zurich"): 0.002,
    ("Paris", "Zurich"): 0.003,
    ("Paris", "Berlin"): 0.004,
    ("Zurich", "Berlin"): 0.002,
}
SOURCE, TARGET = "Lisbon", "Berlin"

works = {link: number for number, link in enumerate(LINKS, 1)}
side = {city: number for number, city in enumerate(sorted({*itertools.chain(*LINKS)}), len(works) + 1)}
clauses = [[side[SOURCE]], [-side[TARGET]]]
weights = {}
for (a, b), down in LINKS.items():
    clauses += [[-works[a, b], -side[a], side[b]], [-works[a, b], -side[b], side[a]]]
    weights |= {works[a, b]: 1 - down, -works[a, b]: down}

result = satsplit.count(clauses, weights=weights, projection=works.values())
print(f"{SOURCE} and {TARGET} are cut apart with probability {result.value:.6e} ({result.status})")
still_working = satsplit.marginals(clauses, weights=weights, projection=works.values()).value
for link in sorted(LINKS, key=lambda link: still_working[works[link] - 1])[:4]:
    print(f"  {'-'.join(link)} is then down with probability {1 - still_working[works[link] - 1]:.3f}")


def is_cut(working):
    reached = {SOURCE}
    while more := {city for link in working if reached & set(link) for city in link} - reached:
        reached |= more
    return TARGET not in reached


exact = sum(
    math.prod(1 - down if up else down for down, up in zip(LINKS.values(), state, strict=True))
    for state in itertools.product([False, True], repeat=len(LINKS))
    if is_cut(list(itertools.compress(LINKS, state)))
)
print(f"Exact: {exact:.6e}, from all {2 ** len(LINKS):,} states")
