"""Fault trees and networks from reliability theory. A true basic event is a failure, and the count is the
probability of the top event. Common causes are set to be about as likely an explanation as independent failures.
"""

import itertools
import math
from collections import defaultdict
from decimal import Decimal

from textbook.builder import Builder, Chances, Truth
from textbook.counting import ONE, any_term, cases, coverage, poisson_binomial, union, unreliability


def beta_factor_voting(b: Builder, small: bool) -> Truth:
    """At least k of n units fail, on their own or by the beta-factor common cause of their group.

    A group has fewer than k units, so its cause needs more failures or a second cause. Other causes fail every unit,
    alone or in a pair. The count convolves the groups' distributions of the number of failures.
    """
    threshold = b.size(small, 3, 5, 14)
    size = b.size(small, 2, (threshold + 1) // 2, threshold - 1)
    groups = {b.event(0.01): b.events(size, spread=b.rng.choice([1, 2])) for _ in range(b.size(small, 2, 2, 4))}
    others = b.events(b.size(small, 2, 30, 110), spread=b.rng.choice([1, 3]))
    shocks = [b.events(order) for order in ([1, 2] if small else b.rng.choices([1, 2], k=b.rng.randint(1, 3)))]
    lethal = [b.all_of(shock) for shock in shocks]
    failed = [b.any_of([unit, cause, *lethal]) for cause, units in groups.items() for unit in units]
    b.require(b.at_least(threshold, failed + [b.any_of([unit, *lethal]) for unit in others]))

    def measure(p: Chances) -> Decimal:
        law = poisson_binomial(p[unit] for unit in others)[:threshold]
        for cause, units in groups.items():
            part = [(1 - p[cause]) * chance for chance in poisson_binomial(p[unit] for unit in units)]
            part[-1] += p[cause]
            law = [sum(x * part[n - i] for i, x in enumerate(law) if 0 <= n - i <= size) for n in range(threshold)]
        return union([1 - sum(law), any_term(p, shocks)])

    causes = [*groups, *itertools.chain(*shocks)]
    b.scale([*others, *itertools.chain(*groups.values())], measure, b.between(1e-9, 1e-4), causes)
    b.balance([[cause] for cause in groups] + shocks, measure)
    return b.truth(measure, causes)


def greek_letter_trains(b: Builder, small: bool) -> Truth:
    """Redundant trains of components in series, of which at most one may be left, in a multiple Greek letter model.

    The like components of all trains form a common-cause group, with a basic event for each one, each pair, each
    triple and the whole group. The count is a dynamic programme over the set of failed trains.
    """
    trains = b.size(small, 3, 5, 9)
    threshold = trains - b.rng.randint(0, 1)
    subsets = [s for n in sorted({1, 2, 3, trains}) for s in itertools.combinations(range(trains), n)]
    kinds = b.size(small, 2, 3, 400 // len(subsets))
    total = b.between(1e-4, 1e-2)
    effects: dict[int, tuple[int, ...]] = {}
    failed: list[list[int]] = [[] for _ in range(trains)]
    for kind in range(kinds):
        rate, beta, gamma = total * b.between(0.5, 2), b.between(0.02, 0.2), b.between(0.05, 0.3)
        share = {1: 1 - beta, 2: beta * (1 - gamma), 3: beta * gamma}
        chosen = subsets[:trains] if small and kind else subsets
        group = {b.event(rate * share.get(len(s), 1) / math.comb(trains - 1, len(s) - 1)): s for s in chosen}
        effects |= group
        for train in range(trains):
            failed[train].append(b.any_of(event for event, subset in group.items() if train in subset))
    b.require(b.at_least(threshold, [b.any_of(components) for components in failed]))

    def measure(p: Chances) -> float:
        emissions = [(sum(1 << train for train in subset), float(p[event])) for event, subset in effects.items()]
        law = coverage(trains, [(1, emissions)])
        return sum(mass for mask, mass in enumerate(law.tolist()) if mask.bit_count() >= threshold)

    whole = [event for event, subset in effects.items() if len(subset) == trains]
    b.scale(whole, measure, 2 * measure(b.chances | dict.fromkeys(whole, Decimal(0))) * b.between(0.7, 3))
    return b.truth(measure, [*whole[:3], 1])


def consecutive_k(b: Builder, small: bool) -> Truth:
    """A linear consecutive-k-out-of-n:F system, whose units also fail when both feeders of their supply are lost.

    The supplies take turns along the line, so the loss of one shortens the run that has to fail. The count
    conditions on the supplies and follows the length of the current run.
    """
    run = b.size(small, 3, 4, 9)
    units = b.events(b.size(small, 7, 60, 350), spread=b.rng.choice([1, 2]))
    feeders = [b.events(2) for _ in range(b.size(small, 2, 2, 4))]
    period = len(feeders) + b.rng.randint(0, 2)
    lost = [b.all_of(pair) for pair in feeders]
    failed = [b.any_of([unit, *lost[i % period : i % period + 1]]) for i, unit in enumerate(units)]
    b.require_any_term(failed[start : start + run] for start in range(len(units) - run + 1))

    def measure(p: Chances) -> float:
        supplies = {i: p[one] * p[other] for i, (one, other) in enumerate(feeders)}
        own = [float(p[unit]) for unit in units]
        total = 0.0
        for down, weight in cases(supplies, list(supplies)):
            law = [float(weight)] + [0.0] * (run - 1)
            for i, chance in enumerate(own):
                chance = 1.0 if i % period in down else chance
                total += law[-1] * chance
                law = [sum(law) * (1 - chance), *(mass * chance for mass in law[:-1])]
        return total

    b.scale(units, measure, b.between(1e-10, 1e-4), itertools.chain(*feeders))
    b.balance(feeders, measure)
    return b.truth(measure, [pair[0] for pair in feeders])


def grid_network(b: Builder, small: bool) -> Truth:
    """Failed links disconnect two to four terminals of a grid, at its corners or at the middles of its sides.

    The terminals have equal degrees, so their cuts have like weights. The count is a frontier sweep.
    """
    width = b.size(small, 3, 5, 8)
    length = b.size(small, 3, width, 14)
    nodes = width * length
    edges = [(v, v + 1) for v in range(nodes) if (v + 1) % width] + [(v, v + width) for v in range(nodes - width)]
    edges.sort(key=lambda edge: edge[::-1])
    middle = length // 2 * width
    corners = [0, nodes - 1, width - 1, nodes - width]
    sides = [width // 2, nodes - 1 - width // 2, middle, middle + width - 1]
    terminals = b.rng.choice([corners, sides])[: b.rng.randint(2, 4)]
    chance = b.between(1e-5, 0.1 if width < 7 else 3e-3)
    links = dict(zip(b.events(len(edges), chance, b.rng.choice([1, 1.5])), edges, strict=True))
    b.require(b.separated(links, terminals))
    watched = [next(link for link, ends in links.items() if node in ends) for node in terminals[:2]]
    return b.truth(lambda p: unreliability(p, links, terminals), watched)


def complete_network(b: Builder, small: bool) -> Truth:
    """A complete graph of like links is disconnected, or a pair or a triple of redundant controllers all fail.

    Each node's isolation is a cut of the same weight. The all-terminal reliability is Gilbert's recursion on the
    size of one node's component.
    """
    nodes = b.size(small, 4, 9, 24)
    chance = max(b.between(1e-14, 1e-5) ** (1 / (nodes - 1)), 0.05)
    links = {b.event(chance): edge for edge in itertools.combinations(range(nodes), 2)}
    controllers = [b.events(order) for order in ([2, 3] if small else b.rng.choices([2, 3], k=b.rng.randint(0, 2)))]
    b.require_any_term([[b.separated(links, range(nodes))], *controllers])
    fails = b.chances[min(links)]
    connected: dict[int, Decimal] = defaultdict(lambda: ONE)
    for n in range(2, nodes + 1):
        connected[n] = 1 - sum(math.comb(n - 1, k - 1) * connected[k] * fails ** (k * (n - k)) for k in range(1, n))

    def measure(p: Chances) -> Decimal:
        return union([1 - connected[nodes], any_term(p, controllers)])

    b.balance(controllers, measure)
    return b.truth(measure, [group[0] for group in controllers])


FAMILIES = [beta_factor_voting, greek_letter_trains, consecutive_k, grid_network, complete_network]
