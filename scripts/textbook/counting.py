"""Exact methods that several families share: convolution, conditioning, a frontier sweep and transfer matrices.

Closed forms are evaluated in Decimal, at the precision that `textbook.build` sets, so differences are safe. The
methods that work in floating point add only positive terms.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

import numpy as np

from textbook.builder import Chances

ONE = Decimal(1)
# A frontier state gives each node on the frontier its block's label, which is negative if the block holds a terminal.
State = tuple[int, ...]


def union(chances: Iterable[Decimal]) -> Decimal:
    """Return the probability that at least one of some independent events occurs."""
    return 1 - math.prod((1 - chance for chance in chances), start=ONE)


def any_term(p: Chances, terms: Iterable[Sequence[int]]) -> Decimal:
    """Return the probability that all the events of some term occur, for terms that share no event."""
    return union(math.prod(p[event] for event in term) for term in terms)


def poisson_binomial(chances: Iterable[Decimal]) -> list[Decimal]:
    """Return the distribution of the number of independent events that occur."""
    law = [ONE]
    for chance in chances:
        law = [same * (1 - chance) + fewer * chance for same, fewer in zip([*law, 0], [0, *law], strict=True)]
    return law


def cases(p: Chances, causes: Sequence[int]) -> Iterator[tuple[set[int], Decimal]]:
    """Yield each possible set of causes that occur, with its probability."""
    for bits in itertools.product((False, True), repeat=len(causes)):
        chance = math.prod((p[c] if bit else 1 - p[c] for c, bit in zip(causes, bits, strict=True)), start=ONE)
        if chance:
            yield set(itertools.compress(causes, bits)), chance


def coverage(bits: int, sources: Iterable[tuple[float, Iterable[tuple[int, float]]]]) -> np.ndarray:
    """Return the distribution of the union of the bit masks that independent sources emit.

    A source is its probability of being active, and the masks that it then emits, each with its own probability.
    """
    states = np.arange(1 << bits)
    law = (states == 0).astype(float)
    for prior, emissions in sources:
        active = law
        for mask, chance in emissions:
            active = (1 - chance) * active + chance * np.bincount(states | mask, active, len(states))
        law = (1 - prior) * law + prior * active
    return law


@functools.lru_cache(maxsize=1 << 17)
def _advance(
    state: State, entering: tuple[bool, ...], ends: tuple[int, int], kept: tuple[int, ...], unseen: bool
) -> tuple[State | bool, ...]:
    """Return what follows a failed and a working link: a state, or whether the terminals are disconnected."""
    failed = [*state, *((len(state) + 1 + i) * (-1 if terminal else 1) for i, terminal in enumerate(entering))]
    low, high = sorted(failed[end] for end in ends)
    results: list[State | bool] = []
    for labels in (failed, [low if label == high else label for label in failed]):
        marked = {label for label in labels if label < 0}
        rest = [labels[i] for i in kept]
        if len(marked) == 1 and not unseen:
            results.append(False)
        elif not marked.issubset(rest):
            results.append(True)
        else:
            names = {label: i if label > 0 else -i for i, label in enumerate(dict.fromkeys(rest), 1)}
            results.append(tuple(names[label] for label in rest))
    return tuple(results)


def unreliability(p: Chances, links: dict[int, tuple[int, int]], terminals: Sequence[int]) -> float:
    """Return the probability that failed links disconnect the terminals, by a sweep over the links in their order.

    The state is the partition of the frontier into connected blocks. Negligible states are dropped, and their total
    probability, which bounds the error, is checked to be under 0.01% of the result.
    """
    last = {node: link for link, ends in links.items() for node in ends}
    floor = 1e-10 * max(math.prod(float(p[x]) for x, ends in links.items() if node in ends) for node in terminals)
    frontier: list[int] = []
    unseen = set(terminals)
    law: dict[State | bool, float] = {(): 1.0}
    disconnected = dropped = 0.0
    for link, (one, other) in links.items():
        new = [node for node in (one, other) if node not in frontier]
        frontier += new
        unseen -= set(new)
        kept = tuple(i for i, node in enumerate(frontier) if last[node] != link)
        step = tuple(node in terminals for node in new), (frontier.index(one), frontier.index(other)), kept
        fails, works = float(p[link]), float(1 - p[link])
        before, law = law, defaultdict(float)
        for state, mass in before.items():
            if mass <= floor:
                dropped += mass
                continue
            failed, working = _advance(state, *step, bool(unseen))
            law[failed] += mass * fails
            law[working] += mass * works
        disconnected += law.pop(True, 0.0)
        law.pop(False, None)
        frontier = [frontier[i] for i in kept]
    assert dropped <= 1e-4 * disconnected
    return disconnected


def trace(transfer: np.ndarray, power: int) -> tuple[Decimal, np.ndarray]:
    """Return the trace of a power of a transfer matrix, and the distribution of the first row's state."""
    product, scale = np.eye(len(transfer)), ONE
    for bit in f"{power:b}":
        product = product @ product @ transfer if bit == "1" else product @ product
        largest = float(product.max())
        product, scale = product / largest, scale * scale * Decimal(largest)
    diagonal = product.diagonal()
    return scale * Decimal(float(diagonal.sum())), diagonal / diagonal.sum()


def hard_core_rows(width: int) -> np.ndarray:
    """Return the independent sets of a cycle, one to a row of zeros and ones."""
    rows = np.arange(1 << width)[:, None] >> np.arange(width) & 1
    return rows[~(rows & np.roll(rows, 1, axis=1)).any(axis=1)]


def torus_edges(width: int, length: int, steps: Iterable[tuple[int, int]] = ((0, 1), (1, 0))) -> list[tuple[int, int]]:
    """Return the edges of a periodic lattice whose sites are numbered row by row. A step is (rows, columns)."""
    return [
        (row * width + column, (row + down) % length * width + (column + right) % width)
        for row, column, (down, right) in itertools.product(range(length), range(width), steps)
    ]
