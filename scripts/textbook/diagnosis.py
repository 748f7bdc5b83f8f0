"""Diagnosis of diseases and of circuits. The count is the probability of the observations, and the marginals are the
posterior probabilities of the competing explanations.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence

from textbook.builder import Builder, Chances, Truth
from textbook.counting import coverage


def noisy_or(b: Builder, small: bool) -> Truth:
    """A two-layer noisy-OR network with leaks, as in QMR, with positive and negative findings.

    Common diseases each explain a few findings, and rare ones explain most of them. The count is a dynamic
    programme over the set of findings that the diseases so far have caused.
    """
    positive, negative = b.size(small, 2, 8, 13), b.size(small, 1, 2, 6)
    findings = range(positive + negative)
    common = b.events(b.size(small, 1, 20, 60), b.between(1e-4, 1e-2), 5)
    rare = b.events(b.size(small, 2, 2, 4))
    symptoms = {disease: b.rng.sample(findings, b.size(small, 2, 2, 4)) for disease in common}
    for disease in rare:
        symptoms[disease] = b.rng.sample(range(positive), positive - b.size(small, 0, 0, 3))
    # An arc fires with the probability of its event or, to model a strong association, of the event's negation.
    arcs = {
        disease: {f: b.event(b.between(0.05, 0.3)) * b.rng.choice([1, -1, -1]) for f in caused}
        for disease, caused in symptoms.items()
    }
    leaks = b.events(len(findings), b.between(1e-4, 1e-2), 2)
    for finding in findings:
        terms = [[leaks[finding]], *([disease, fired[finding]] for disease, fired in arcs.items() if finding in fired)]
        if finding < positive:
            b.require_any_term(terms)
        else:
            for term in terms:
                b.require(*(-literal for literal in term))

    def measure(p: Chances) -> float:
        def emissions(fired: dict[int, int]) -> list[tuple[int, float]]:
            # All the negative findings share one bit, which has to stay clear.
            return [(1 << min(f, positive), float(p[x] if x > 0 else 1 - p[-x])) for f, x in fired.items()]

        sources = [(float(p[disease]), emissions(fired)) for disease, fired in arcs.items()]
        return float(coverage(positive + 1, [(1, emissions(dict(enumerate(leaks)))), *sources])[(1 << positive) - 1])

    b.balance([[disease] for disease in rare], measure)
    return b.truth(measure, [*rare, common[0]])


def _full_adder(x: int, y: int, carry: int, stuck: Sequence[int], faulty: Sequence[int]) -> tuple[int, int]:
    """Return the sum and the carry of a five-gate full adder, with one test vector in each bit of the arguments."""

    def gate(index: int, value: int) -> int:
        return stuck[index] if faulty[index] else value

    half = gate(0, x ^ y)
    return gate(1, half ^ carry), gate(4, gate(2, x & y) | gate(3, half & carry))


def faulty_adder(b: Builder, small: bool) -> Truth:
    """A ripple-carry adder whose gates may be stuck, with some of its outputs observed under several test vectors.

    The observations come from a few planted faults. The count is a dynamic programme over the carries of all tests.
    """
    bits, tests = b.size(small, 2, 12, 44), b.size(small, 3, 4, 8)
    everywhere, chance, probed = (1 << tests) - 1, b.between(1e-6, 3e-2), b.rng.choice([0.4, 0.7, 1])
    faults = [b.events(5, chance, 3) for _ in range(bits)]
    planted = b.rng.sample(list(itertools.chain(*faults)), b.size(small, 2, 4, 10))
    true = b.all_of([], exact=True)
    wires, carry = [-true] * tests, 0
    stages = []
    for events in faults:
        x, y = b.rng.getrandbits(tests), b.rng.getrandbits(tests)
        stuck = [b.rng.choice([0, everywhere]) for _ in events]
        total, carry = _full_adder(x, y, carry, stuck, [event in planted for event in events])
        seen = total if b.rng.random() < probed else None
        stages.append((events, x, y, stuck, seen))

        def gate(index: int, value: int, events: list[int] = events, stuck: list[int] = stuck) -> int:
            fault = events[index]
            return b.any_of([value, fault], exact=True) if stuck[index] else b.all_of([value, -fault], exact=True)

        for test in range(tests):
            left, right = (true if operand >> test & 1 else -true for operand in (x, y))
            half = gate(0, true if left != right else -true)
            output = gate(1, b.xor(half, wires[test]))
            generated = gate(2, true if left == right == true else -true)
            propagated = gate(3, b.all_of([half, wires[test]], exact=True))
            wires[test] = gate(4, b.any_of([generated, propagated], exact=True))
            if seen is not None:
                b.require(output if seen >> test & 1 else -output)
    for test, wire in enumerate(wires):
        b.require(wire if carry >> test & 1 else -wire)

    def measure(p: Chances) -> float:
        law = {0: 1.0}
        for events, x, y, stuck, seen in stages:
            before, law = law, defaultdict(float)
            chances = [(float(1 - p[event]), float(p[event])) for event in events]
            for faulty in itertools.product((0, 1), repeat=5):
                weight = 1.0
                for pair, bit in zip(chances, faulty, strict=True):
                    weight *= pair[bit]
                for incoming, mass in before.items():
                    total, outgoing = _full_adder(x, y, incoming, stuck, faulty)
                    if seen in (None, total):
                        law[outgoing] += mass * weight
        return law[carry]

    return b.truth(measure, planted[:4])


FAMILIES = [noisy_or, faulty_adder]
