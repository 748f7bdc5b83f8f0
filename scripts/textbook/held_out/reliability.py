"""Held-out systems and networks from reliability theory. The count is the probability that the system fails."""

import itertools
import math
from decimal import Decimal

import numpy as np

from textbook.builder import Builder, Chances, Truth
from textbook.counting import ONE, any_term, cases, poisson_binomial, union, unreliability


def loss_of_load(b: Builder, small: bool) -> Truth:
    """Generators of unequal capacity lose more than the reserve, which is a weighted voting system.

    A plant of several generators is also lost with all of its one to three lines. The count conditions on the
    plants and convolves the capacity outage table.
    """
    units = b.events(b.size(small, 6, 30, 80), spread=3)
    capacity = {unit: b.rng.choice([1, 1, 2, 3, 5]) for unit in units}
    reserve = b.size(small, 5, 14, 30)
    plants = b.size(small, 2, 2, 4)
    lines = [b.events(b.rng.randint(1, 3)) for _ in range(plants)]
    size = b.size(small, 2, 3, 6)
    plant = {unit: i // size for i, unit in enumerate(units[: plants * size])}
    cut = [b.all_of(group) for group in lines]
    lost = [b.any_of([unit, cut[plant[unit]]]) if unit in plant else unit for unit in units]
    b.require(b.weighs_at_least(reserve + 1, lost, list(capacity.values())))

    def measure(p: Chances) -> float:
        total = 0.0
        for down, weight in cases({i: any_term(p, [group]) for i, group in enumerate(lines)}, range(plants)):
            table = np.zeros(sum(capacity.values()) + 1)
            table[0] = weight
            for unit in units:
                chance = 1.0 if plant.get(unit) in down else float(p[unit])
                table = (1 - chance) * table + chance * np.roll(table, capacity[unit])
            total += float(table[reserve + 1 :].sum())
        return total

    b.scale(units, measure, b.between(1e-10, 1e-4), itertools.chain(*lines))
    b.balance(lines, measure)
    return b.truth(measure, [*(group[0] for group in lines), units[-1]])


def series_parallel(b: Builder, small: bool) -> Truth:
    """Stages in series, each of parallel branches of parts in series, where each branch needs one support system.

    A stage draws on two or three supports, so these fail it without other help only in pairs or triples. The count
    conditions on the supports, after which the stages are independent.
    """
    supports = b.events(b.size(small, 3, 8, 12), spread=2)
    order, branches = (2 if small else b.rng.randint(2, 3)), b.size(small, 2, 3, 5)
    stages = []
    for _ in range(b.size(small, 2, 10, 25)):
        chosen = b.rng.sample(supports, order)
        stages.append([(chosen[i % order], b.events(b.size(small, 2, 2, 3), spread=2)) for i in range(branches)])
    b.require_any_term([b.any_of([support, *parts]) for support, parts in stage] for stage in stages)
    parts = [part for stage in stages for _, branch in stage for part in branch]

    def measure(p: Chances) -> float:
        down = np.arange(1 << len(supports))[:, None] >> np.arange(len(supports)) & 1
        chances = np.array([float(p[support]) for support in supports])
        failed = np.zeros(len(down))
        for stage in stages:
            branch_fails = [np.maximum(down[:, supports.index(s)], float(union(p[x] for x in xs))) for s, xs in stage]
            failed += (1 - failed) * np.prod(branch_fails, axis=0)
        return float(np.where(down, chances, 1 - chances).prod(axis=1) @ failed)

    target = b.between(1e-11, 1e-5)
    b.scale(parts, measure, target, supports)
    b.scale(supports, measure, target * b.between(1.5, 8))
    return b.truth(measure, supports[:4])


def bridge_of_banks(b: Builder, small: bool) -> Truth:
    """A bridge system whose five arms are k-out-of-n banks, with a common cause for each bank and for some pairs.

    The minimal cuts are two symmetric pairs and two symmetric triples of arms. The count conditions on the causes
    that span two arms and sums over the states of the arms.
    """
    cuts = [(0, 1), (3, 4), (0, 2, 4), (1, 2, 3)]
    size, threshold = b.size(small, 2, 16, 60), b.size(small, 2, 3, 7)
    banks = [b.events(size if arm < 2 or not small else 1, spread=b.rng.choice([1, 2])) for arm in range(5)]
    needed = [min(threshold, len(bank)) for bank in banks]
    own = b.events(2 if small else 5)
    spanning = {b.event(0.01): arms for arms in b.rng.sample([(0, 1), (3, 4), (0, 4), (1, 2)], b.size(small, 1, 0, 3))}
    arms = [
        b.any_of([b.at_least(needed[i], bank), *own[i : i + 1], *(c for c, hit in spanning.items() if i in hit)])
        for i, bank in enumerate(banks)
    ]
    if b.rng.random() < 0.5:
        b.require_any_term([arms[i] for i in cut] for cut in cuts)
    else:
        b.require(b.separated(dict(zip(arms, [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], strict=True)), [0, 3]))

    def measure(p: Chances) -> Decimal:
        alone = {
            i: union([sum(poisson_binomial(p[x] for x in bank)[needed[i] :]), *(p[c] for c in own[i : i + 1])])
            for i, bank in enumerate(banks)
        }
        return sum(
            weight * chance
            for causes, weight in cases(p, list(spanning))
            for down, chance in cases(alone, range(5))
            if any(map(down.union(*(spanning[c] for c in causes)).issuperset, cuts))
        )

    target = b.between(1e-10, 1e-5)
    b.scale(list(itertools.chain(*banks)), measure, target, [*own, *spanning])
    b.scale(own, measure, target * b.between(2, 10), spanning)
    b.balance([[cause] for cause in spanning], measure)
    return b.truth(measure, [*own, *spanning])


def lattice_system(b: Builder, small: bool) -> Truth:
    """A connected-(2, s)-out-of-(m, n):F lattice, which fails when a whole block of 2 by s units does.

    It also fails with its controller, or with both of its power supplies. The count is a transfer matrix over rows.
    """
    width, length, span = b.size(small, 3, 7, 9), b.size(small, 3, 10, 40), b.size(small, 2, 2, 4)
    rows = [b.events(width, spread=1.5) for _ in range(length)]
    shocks = [b.events(1), b.events(2)][: b.size(small, 2, 0, 2)]
    starts = range(width - span + 1)
    blocks = [one[i : i + span] + other[i : i + span] for one, other in itertools.pairwise(rows) for i in starts]
    b.require_any_term(blocks + shocks)
    states = np.arange(1 << width)
    both, block = states[:, None] & states, (1 << span) - 1
    fatal = np.any([both >> i & block == block for i in starts], axis=0).astype(float)
    safe, bits = 1 - fatal, states[:, None] >> np.arange(width) & 1

    def measure(p: Chances) -> Decimal:
        law, failed = (states == 0).astype(float), 0.0
        for row in rows:
            chances = np.array([float(p[unit]) for unit in row])
            fresh = np.where(bits, chances, 1 - chances).prod(axis=1)
            failed += float(law @ fatal @ fresh)
            law = law @ safe * fresh
        return union([Decimal(failed), any_term(p, shocks)])

    b.scale(list(itertools.chain(*rows)), measure, b.between(1e-9, 1e-3), itertools.chain(*shocks))
    b.balance(shocks, measure)
    return b.truth(measure, [rows[1][1], *(shock[0] for shock in shocks)])


def ring_network(b: Builder, small: bool) -> Truth:
    """Failed links disconnect all the nodes, or several evenly spaced ones, of a wheel or of a ring with chords.

    The rotations of a cut have like weights. The count is a frontier sweep around the ring.
    """
    wheel = b.rng.random() < 0.4
    reach = 1 if wheel and small else b.size(small, 2, 2, 2 if wheel else 3)
    nodes = b.size(small, 5, 20, 60)
    edges = [(v, (v + step) % nodes) for v in range(nodes) for step in range(1, reach + 1)]
    edges += [(-1, v) for v in range(nodes) if wheel]
    edges.sort(key=lambda edge: (max(edge), min(edge)))
    number = b.rng.choice([2, 3, 5, nodes])
    terminals = [i * nodes // number for i in range(number)] + [-1] * wheel
    chance = b.between(1e-4, 0.1 if reach < 3 else 3e-3)
    links = dict(zip(b.events(len(edges), chance, b.rng.choice([1, 1.3])), edges, strict=True))
    b.require(b.separated(links, terminals))
    return b.truth(lambda p: unreliability(p, links, terminals), [min(links)])


def leaf_and_spine(b: Builder, small: bool) -> Truth:
    """Some leaves of a complete bipartite network are disconnected, by failures of like links and of spine switches.

    The count conditions on the number of working spines. A recursion like Gilbert's gives the probability that a
    complete bipartite graph is connected, and a sum over the first terminal's component gives the rest.
    """
    leaves = b.size(small, 3, 8, 30)
    spines = b.events(b.size(small, 3, 5, 10), spread=2)
    terminals = b.rng.choice([2, 3, min(5, leaves), leaves])
    chance = b.between(1e-13, 1e-5) ** (1 / len(spines))
    links = {(leaf, spine): b.event(chance) for leaf in range(leaves) for spine in spines}
    failed = {b.any_of([link, spine]): (leaf, -spine) for (leaf, spine), link in links.items()}
    b.require(b.separated(failed, range(terminals)))
    fails = b.chances[links[0, spines[0]]]
    powers = [fails**n for n in range(leaves * len(spines) + 1)]
    connected: dict[tuple[int, int], Decimal] = {}

    def component(m: int, n: int, i: int, j: int) -> Decimal:
        """Return the probability that a given i of the m leaves, with any j of the n spines, form a component."""
        return math.comb(n, j) * connected[i, j] * powers[i * (n - j) + j * (m - i)]

    def parts(least: int, m: int, n: int) -> list[tuple[int, int]]:
        return list(itertools.product(range(least, m + 1), range(n + 1)))

    for m, n in parts(1, leaves, len(spines)):
        connected[m, n] = ONE - sum(math.comb(m - 1, i - 1) * component(m, n, i, j) for i, j in parts(1, m, n)[:-1])
    joined = [
        sum(
            math.comb(leaves - terminals, i - terminals) * component(leaves, n, i, j)
            for i, j in parts(terminals, leaves, n)
        )
        for n in range(len(spines) + 1)
    ]

    def measure(p: Chances) -> Decimal:
        working = poisson_binomial(1 - p[spine] for spine in spines)
        return sum(weight * (1 - chance) for weight, chance in zip(working, joined, strict=True))

    b.scale(spines, measure, float(1 - joined[-1]) * b.between(2, 300))
    return b.truth(measure, spines[:3])


FAMILIES = [loss_of_load, series_parallel, bridge_of_banks, lattice_system, ring_network, leaf_and_spine]
