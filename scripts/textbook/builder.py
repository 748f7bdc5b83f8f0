"""Writes a model as weighted CNF, in one of several ordinary encodings that the seed chooses.

A gate is either a full Tseitin definition, or an implication from the gate to its meaning (Plaisted and Greenbaum),
in which case the gates are existential and the count is projected on the inputs. Thresholds are sequential counters
(Sinz) or totalizers (Bailleux and Boufkhad). The builder also keeps the probability of each basic event, so that a
maker can adjust them until several failure modes or explanations hold like shares of the count.
"""

import itertools
import math
import random
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from generate import dimacs

Chances = dict[int, Decimal]
# A measure gives the probability of the formula from the probabilities of its basic events.
Measure = Callable[[Chances], Decimal | float]
RAREST, COMMONEST = 1e-10, 0.3


class Truth(NamedTuple):
    """The weighted count, and the posterior probabilities of some variables by the builder's numbers."""

    count: Decimal
    marginals: dict[int, float]


def rounded(value: float | Decimal, digits: int = 6) -> Decimal:
    """Round a weight, so that the text and the count use exactly the same number."""
    return Decimal(f"{value:.{digits - 1}e}").normalize()


def _chance(value: float) -> Decimal:
    return rounded(min(max(value, RAREST), COMMONEST), 3)


class Builder:
    """A formula under construction. Unless they are `exact`, gates may be used only without negation."""

    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.shuffled = rng.random() < 0.5
        self.tseitin = rng.random() < 0.5
        self.totalizer = rng.random() < 0.5
        self.projected = False
        self.variables = 0
        self.clauses: list[list[int]] = []
        self.chances: Chances = {}
        self.weights: dict[int, Decimal] = {}

    def size(self, small: bool, tiny: int, low: int, high: int) -> int:
        """Return `tiny` for a small instance, and otherwise draw a size from `low` to `high`."""
        return tiny if small else self.rng.randint(low, high)

    def between(self, low: float, high: float) -> float:
        """Draw from the log-uniform distribution."""
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def variable(self) -> int:
        """Add a variable without a weight, which the caller must define from the inputs."""
        self.variables += 1
        return self.variables

    def existential(self) -> int:
        """Add a variable outside the projection."""
        self.projected = True
        return self.variable()

    def weighted(self, weight: Decimal) -> int:
        """Add a variable that has this weight when true, and weight 1 when false."""
        variable = self.variable()
        self.weights[variable] = weight
        return variable

    def event(self, chance: float) -> int:
        """Add an independent basic event."""
        variable = self.variable()
        self.chances[variable] = _chance(chance)
        return variable

    def events(self, number: int, chance: float = 0.01, spread: float = 1) -> list[int]:
        """Add basic events whose probabilities lie within a factor `spread` of `chance`."""
        return [self.event(chance * self.between(1 / spread, spread)) for _ in range(number)]

    def require(self, *literals: int) -> None:
        """Add a clause."""
        self.clauses.append(list(dict.fromkeys(literals)))

    def any_of(self, literals: Iterable[int], exact: bool = False) -> int:
        """Return the output of an OR gate."""
        literals = list(literals)
        if len(literals) == 1:
            return literals[0]
        gate = self.variable() if exact or self.tseitin else self.existential()
        self.require(-gate, *literals)
        if exact or self.tseitin:
            self.clauses += [[gate, -literal] for literal in literals]
        return gate

    def all_of(self, literals: Iterable[int], exact: bool = False) -> int:
        """Return the output of an AND gate."""
        literals = list(literals)
        if len(literals) == 1:
            return literals[0]
        gate = self.variable() if exact or self.tseitin else self.existential()
        self.clauses += [[-gate, literal] for literal in literals]
        if exact or self.tseitin:
            self.require(gate, *(-literal for literal in literals))
        return gate

    def xor(self, left: int, right: int) -> int:
        """Return the output of an XOR gate, which is always fully defined."""
        gate = self.variable()
        self.clauses += [[-gate, left, right], [-gate, -left, -right], [gate, -left, right], [gate, left, -right]]
        return gate

    def require_any_term(self, terms: Iterable[Sequence[int]]) -> None:
        """Require a formula in disjunctive normal form, such as a list of cut sets."""
        self.require(*(self.all_of(term) for term in terms))

    def at_least(self, threshold: int, literals: Sequence[int]) -> int:
        """Return the output of a voting gate."""
        if self.totalizer:
            return self._totalize(threshold, literals)[threshold - 1]
        return self.weighs_at_least(threshold, literals, [1] * len(literals))

    def weighs_at_least(self, threshold: int, literals: Sequence[int], sizes: Sequence[int]) -> int:
        """Return the output of a sequential weight counter over literals of positive sizes."""
        reached: dict[int, int] = {}
        remaining = sum(sizes)
        for literal, size in zip(literals, sizes, strict=True):
            remaining -= size
            before, reached = reached, {}
            for level in range(max(1, threshold - remaining), threshold + 1):
                ways = [before[level]] if level in before else []
                if level <= size:
                    ways.append(literal)
                elif level - size in before:
                    ways.append(self.all_of([literal, before[level - size]]))
                if ways:
                    reached[level] = self.any_of(ways)
        return reached[threshold]

    def _totalize(self, cap: int, literals: Sequence[int]) -> list[int]:
        """Return the number of true literals in unary, up to `cap`."""
        if len(literals) == 1:
            return list(literals)
        half = len(literals) // 2
        left, right = self._totalize(cap, literals[:half]), self._totalize(cap, literals[half:])
        total = [self.variable() if self.tseitin else self.existential() for _ in range(min(cap, len(literals)))]
        for i, j in itertools.product(range(len(left) + 1), range(len(right) + 1)):
            if i + j < len(total):
                self.require(-total[i + j], *left[i : i + 1], *right[j : j + 1])
            if self.tseitin and 0 < i + j <= len(total):
                self.require(total[i + j - 1], *(-side[n - 1] for side, n in ((left, i), (right, j)) if n))
        return total

    def separated(self, links: dict[int, tuple[int, int]], terminals: Sequence[int]) -> int:
        """Return a literal that implies that the failed links disconnect the terminals.

        Each node has an existential side, and a working link keeps its ends on one side.
        """
        side = {node: self.existential() for node in sorted({node for ends in links.values() for node in ends})}
        for failed, (one, other) in links.items():
            self.clauses += [[failed, -side[one], side[other]], [failed, side[one], -side[other]]]
        self.require(side[terminals[0]])
        return self.any_of(-side[node] for node in terminals[1:])

    def scale(self, events: Sequence[int], measure: Measure, target: float, absent: Iterable[int] = ()) -> None:
        """Scale the events' probabilities by one factor, so that without the `absent` ones the measure is on target."""
        start = {event: float(self.chances[event]) for event in events}
        without = dict.fromkeys(absent, Decimal(0))
        low, high = RAREST / min(start.values()), COMMONEST / max(start.values())
        for _ in range(10):
            factor = math.sqrt(low * high)
            self.chances |= {event: _chance(chance * factor) for event, chance in start.items()}
            low, high = (factor, high) if measure(self.chances | without) < target else (low, factor)

    def balance(self, modes: Sequence[Sequence[int]], measure: Measure) -> None:
        """Make each mode, a set of causes that act together, about as heavy as the count without any mode."""
        without = self.chances | dict.fromkeys(itertools.chain(*modes), Decimal(0))
        base = Decimal(measure(without))
        for mode in modes:
            given = Decimal(measure(without | dict.fromkeys(mode, Decimal(1))))
            joint = float(base / given) * self.between(0.25, 4) if given else RAREST
            self.chances |= {cause: _chance(joint ** (1 / len(mode))) for cause in mode}

    def truth(self, measure: Measure, watched: Iterable[int] = ()) -> Truth:
        """Evaluate the measure, and find the posterior of each watched event by Bayes' rule."""
        count = Decimal(measure(self.chances))
        joint = {event: self.chances[event] * Decimal(measure(self.chances | {event: Decimal(1)})) for event in watched}
        return Truth(count, {event: min(1.0, float(weight / count)) for event, weight in joint.items()})

    def write(self) -> tuple[str, dict[int, int]]:
        """Return the DIMACS text, and the number that each variable has in it."""
        numbers = list(range(1, self.variables + 1))
        if self.shuffled:
            self.rng.shuffle(numbers)
        names = dict(enumerate(numbers, 1))
        clauses = [[names[x] if x > 0 else -names[-x] for x in clause] for clause in self.clauses]
        if self.shuffled:
            clauses = [self.rng.sample(clause, len(clause)) for clause in clauses]
            self.rng.shuffle(clauses)
        weights = {names[event]: (chance, 1 - chance) for event, chance in self.chances.items()}
        weights |= {names[variable]: (weight, Decimal(1)) for variable, weight in self.weights.items()}
        comments = ["t pwmc" if self.projected else "t wmc"]
        for name, (true, false) in sorted(weights.items()):
            comments += [f"p weight {name} {float(true)} 0", f"p weight {-name} {float(false)} 0"]
        if self.projected:
            comments.append(f"p show {' '.join(map(str, sorted(weights)))} 0")
        return dimacs(self.variables, clauses, comments), names


Maker = Callable[[Builder, bool], Truth]
