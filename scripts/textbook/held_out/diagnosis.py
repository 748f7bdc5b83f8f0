"""Held-out problems of diagnosis. The count is the probability of the observations."""

import itertools

import numpy as np

from textbook.builder import Builder, Chances, Truth


def alarm_flood(b: Builder, small: bool) -> Truth:
    """A noisy-OR network with few causes and many alarms, of which most have sounded.

    Some conditions arise from one rare cause, and others only from a pair or a triple of causes. Given the causes
    the alarms are independent, so the count sums over the states of the causes.
    """
    orders = [1, 2] if small else [1, 2, *b.rng.choices([1, 2, 3], k=b.rng.randint(1, 2))]
    modes = [b.events(order) for order in orders]
    minor = b.events(b.size(small, 1, 14, 17) - (0 if small else sum(orders)), b.between(1e-3, 0.03), 3)
    causes = [*itertools.chain(*modes), *minor]
    conditions = modes + [[cause] for cause in minor]
    present = [b.all_of(condition, exact=True) for condition in conditions]
    leak = b.between(0.02, 0.2)
    alarms = []
    for number in range(b.size(small, 2, 20, 45)):
        sounded = number == 0 or b.rng.random() < 0.75
        parents = [i for i in range(len(modes)) if b.rng.random() < (0.6 if sounded else 0.2)]
        parents += b.rng.sample(range(len(modes), len(conditions)), b.size(small, 1, 2, 3))
        # An inhibitor that occurs keeps its condition from raising this alarm.
        inhibitors = {i: b.event(b.between(0.05, 0.3)) for i in parents}
        spurious = b.event(leak * b.between(0.7, 1.4))
        alarms.append((sounded, spurious, inhibitors))
        terms = [[spurious], *([present[i], -inhibitor] for i, inhibitor in inhibitors.items())]
        if sounded:
            b.require_any_term(terms)
        else:
            for term in terms:
                b.require(*(-literal for literal in term))
    states = np.arange(1 << len(causes))
    occurs = {cause: states >> i & 1 == 1 for i, cause in enumerate(causes)}
    holds = [np.all([occurs[cause] for cause in condition], axis=0) for condition in conditions]
    likelihood = np.ones(len(states))
    for sounded, spurious, inhibitors in alarms:
        silent = np.full(len(states), float(1 - b.chances[spurious]))
        for i, inhibitor in inhibitors.items():
            silent[holds[i]] *= float(b.chances[inhibitor])
        likelihood *= 1 - silent if sounded else silent

    def measure(p: Chances) -> float:
        table = likelihood
        for cause in causes:
            table = float(1 - p[cause]) * table[::2] + float(p[cause]) * table[1::2]
        return float(table[0])

    b.balance(modes, measure)
    return b.truth(measure, [*(mode[0] for mode in modes), minor[0]])


def parity_array(b: Builder, small: bool) -> Truth:
    """A memory array with row and column parity checkers reports a syndrome, from upset cells or faulty checkers.

    Each matching of the flagged rows with the flagged columns is an explanation of like weight. The count is a
    dynamic programme over the parities of the rows and of the current column.
    """
    height, width = b.size(small, 2, 7, 12), b.size(small, 3, 12, 28)
    chance = b.between(1e-6, 1e-2)
    columns = [b.events(height, chance, b.rng.choice([1, 2])) for _ in range(width)]
    flags = b.size(small, 2, 3, 6)
    # Two faulty checkers are about as likely an explanation as one upset cell.
    row_checkers, column_checkers = (b.events(n, chance**0.5 * b.between(0.1, 1), 2) for n in (height, width))
    flagged = {*b.rng.sample(row_checkers, flags), *b.rng.sample(column_checkers, flags - b.rng.randint(0, 1))}
    lines = [*zip(*columns, strict=True), *columns]
    for checker, cells in zip(row_checkers + column_checkers, lines, strict=True):
        wires = [*cells, checker]
        while len(wires) > 1:
            output = b.xor(wires.pop(0), wires.pop(0))
            wires.insert(len(wires) if b.totalizer else 0, output)
        b.require(wires[0] if checker in flagged else -wires[0])

    def measure(p: Chances) -> float:
        states, top = np.arange(2 << height), 1 << height

        def flip(law: np.ndarray, event: int, mask: int) -> np.ndarray:
            return float(1 - p[event]) * law + float(p[event]) * law[states ^ mask]

        law = (states == 0).astype(float)
        for checker, cells in zip(column_checkers, columns, strict=True):
            for row, cell in enumerate(cells):
                law = flip(law, cell, top | 1 << row)
            law = np.concatenate([flip(law, checker, top).reshape(2, top)[int(checker in flagged)], np.zeros(top)])
        for row, checker in enumerate(row_checkers):
            law = flip(law, checker, 1 << row)
        return float(law[sum(1 << row for row, checker in enumerate(row_checkers) if checker in flagged)])

    return b.truth(measure, sorted(flagged)[::2])


FAMILIES = [alarm_flood, parity_array]
