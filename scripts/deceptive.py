"""Seeded formulas whose count hides from the score: `python scripts/deceptive.py SEED` prints one.

A formula is a union of modes on one pool of options, and a selector decides which mode applies. The plain mode is
too wide for a quick exact count. The hidden ones hold half of the count or more, but look hopeless at a random
assignment. Counts come from closed forms, from listing, or from Ganak, and never from satsplit.
"""

import itertools
import math
import random
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from generate import Clauses, at_most_one, dimacs, latin_squares, models, pigeons, random_clauses

# By Ganak 2.9.0, for these arguments of `random_clauses`.
RANDOM_COUNTS = {
    (70, 200, 1): 447651037,
    (80, 250, 2): 1881741782,
    (90, 300, 3): 651111020,
    (110, 400, 4): 120592296,
    (130, 490, 5): 870900705155,
    (45, 270, 6, 4): 440632,
    (75, 160, 7): 4857644466136,
    (160, 640, 8): 46028,
    (100, 330, 9): 3238781463,
}


class Block(NamedTuple):
    """Clauses on variables from 1, and their count."""

    variables: int
    clauses: Clauses
    count: int

    def __add__(self, other: "Block") -> "Block":
        moved = [[x + self.variables * (1 if x > 0 else -1) for x in clause] for clause in other.clauses]
        return Block(self.variables + other.variables, self.clauses + moved, self.count * other.count)


def wide(rng: random.Random) -> Block:
    if rng.random() < 0.75:
        shape = rng.choice(list(RANDOM_COUNTS))
        return Block(shape[0], random_clauses(*shape), RANDOM_COUNTS[shape])
    birds, holes = rng.choice([(6, 14), (7, 12), (7, 16)])
    squares = Block(125, latin_squares(5), 161280)
    return rng.choice([squares, *3 * [Block(birds * holes, pigeons(birds, holes), math.perm(holes, birds))]])


def redundant(rng: random.Random) -> Block:
    """Far more clauses break at a random assignment than its count warrants."""
    size, kind = rng.randint(24, 40), rng.choice(["equal", "one", "two", "chain", "planted", "repeated"])
    options = list(range(1, size + 1))
    if kind == "equal":
        return Block(size, [[a, -b] for a, b in itertools.permutations(options, 2)], 2)
    if kind == "one":
        return Block(size, at_most_one(options), size + 1)
    if kind == "two":
        return Block(19, [[-a, -b, -c] for a, b, c in itertools.combinations(options[:19], 3)], 1 + 19 + 171)
    if kind == "chain":
        return Block(size, [[-a, b] for a, b in itertools.combinations(options, 2)], size + 1)
    if kind == "repeated":
        return Block(size, 6 * [[x] for x in options], 1)
    clauses = [clause for clause in random_clauses(size, 35 * size, rng.getrandbits(32)) if max(clause) > 0]
    return Block(size, clauses, sum(1 for _ in models(size, clauses)))


def parities(rng: random.Random) -> Block:
    """Each equation has a variable of its own. No single flip keeps a model."""
    size = rng.randint(40, 70)
    equations = 3 * size // 4
    rows = [[v, *rng.sample(range(v + 1, size + 1), 3)] for v in range(1, equations + 1)]
    return Block(size, [clause for row in rows for clause in parity_clauses(row)], 1 << size - equations)


def tangle(rng: random.Random) -> Block:
    """Random equations that nearly fix their variables, on which a solver without elimination needs a long time."""
    size = rng.randint(120, 180)
    planted = [rng.choice((v, -v)) for v in range(1, size + 1)]
    rows = [rng.sample(planted, 5) for _ in range(size - 10)]
    basis: list[int] = []
    for row in rows:
        mask = sum(1 << abs(x) for x in row)
        for other in basis:
            mask = min(mask, mask ^ other)
        basis += [mask] if mask else []
    return Block(size, [clause for row in rows for clause in parity_clauses(row)], 1 << size - len(basis))


def parity_clauses(literals: Sequence[int]) -> Clauses:
    """An odd number of them is true."""
    return [list(row) for row in words(literals) if sum(a != b for a, b in zip(row, literals, strict=True)) % 2 == 0]


def words(literals: Sequence[int]) -> list[tuple[int, ...]]:
    return list(itertools.product(*((x, -x) for x in literals)))


@dataclass
class Draft:
    """A formula under construction."""

    rng: random.Random
    variables: int = 0
    clauses: Clauses = field(default_factory=list)
    weights: dict[int, Fraction] = field(default_factory=dict)
    gates: list[int] = field(default_factory=list)  # the others define them, so they may be hidden
    hidden: list[int] = field(default_factory=list)

    def new(self, size: int) -> list[int]:
        self.variables += size
        return [self.rng.choice((v, -v)) for v in range(self.variables - size + 1, self.variables + 1)]

    def gate(self, kind: str, inputs: Sequence[int]) -> int:
        (out,) = self.new(1)
        self.gates.append(abs(out))
        if kind == "xor":
            self.clauses += parity_clauses([-out, *inputs])
        else:
            self.clauses += [[out, *(-x for x in inputs)], *([-out, x] for x in inputs)]
        return out

    def tree(self, kind: str, inputs: Sequence[int]) -> int:
        wires = list(inputs)
        while len(wires) > 1:
            wires = [*wires[2:], self.gate(kind, wires[:2])]
        return wires[0]

    def rare(self, literal: int, chance: Fraction) -> None:
        self.weights |= {literal: chance, -literal: 1 - chance}


class Setting(NamedTuple):
    """When a mode applies."""

    # Each clause of the mode is written once for each row of literals, of which it takes one at random.
    escapes: list[list[Sequence[int]]]
    weight: Fraction | int = 1  # of the selector's assignments that choose the mode

    @classmethod
    def when(cls, *cubes: Sequence[int], weight: Fraction | int = 1) -> "Setting":
        return cls([[[-x for x in cube]] for cube in cubes], weight)


# A selector gives the setting of the plain mode, and then those of the others.


def one_bit(draft: Draft) -> list[Setting]:
    (bit,) = draft.new(1)
    return [Setting.when([-bit]), Setting.when([bit])]


def code_word(draft: Draft) -> list[Setting]:
    every = words(draft.new(draft.rng.randint(2, 3)))
    used = draft.rng.sample(every, draft.rng.randint(2, min(len(every), 6)))
    draft.clauses += [[-x for x in word] for word in every if word not in used]
    return [Setting.when(word) for word in used]


def one_of_several(draft: Draft, fewest: int = 3, most: int = 6) -> list[Setting]:
    group = draft.new(draft.rng.randint(fewest, most))
    draft.clauses += [group, *at_most_one(group)]
    return [Setting.when([member]) for member in group]


def spelt_parity(draft: Draft) -> list[Setting]:
    bits = draft.new(draft.rng.randint(2, 4))
    halves = parity_clauses(bits), parity_clauses([-bits[0], *bits[1:]])
    return [Setting.when(*half, weight=len(half)) for half in halves]


def gated_parity(draft: Draft) -> list[Setting]:
    size = draft.rng.randint(5, 16)
    out = draft.tree("xor", draft.new(size))
    return [Setting.when([sign * out], weight=1 << size - 1) for sign in (-1, 1)]


def spelt_key(draft: Draft) -> list[Setting]:
    """One value of several bits chooses the hidden mode, and no variable says so."""
    key = draft.new(draft.rng.randint(3, 8))
    return [Setting.when(*([-x] for x in key), weight=2 ** len(key) - 1), Setting.when(key)]


def gated_key(draft: Draft) -> list[Setting]:
    key = draft.new(draft.rng.randint(8, 40))
    out = draft.rng.choice([draft.gate, draft.tree])("and", key)
    return [Setting.when([-out], weight=2 ** len(key) - 1), Setting.when([out])]


def comparison(draft: Draft) -> list[Setting]:
    """Two words are equal."""
    size = draft.rng.randint(6, 16)
    out = draft.tree("and", [-draft.gate("xor", draft.new(2)) for _ in range(size)])
    return [Setting.when([-out], weight=4**size - 2**size), Setting.when([out], weight=2**size)]


def fanned_out(draft: Draft) -> list[Setting]:
    copies = draft.new(1)
    for _ in range(draft.rng.randint(30, 150)):
        copies.append(draft.gate("and", [draft.rng.choice(copies)]))
    return [Setting([[[sign * copy] for copy in copies]]) for sign in (1, -1)]


def relayed(draft: Draft) -> list[Setting]:
    """Gates that all equal one bit, though no two clauses say so."""
    copies = draft.new(1)
    copies.append(draft.gate("and", copies))
    for _ in range(draft.rng.randint(40, 120)):
        sign = draft.rng.choice((1, -1))
        copies.append(sign * draft.gate("and", [sign * copy for copy in draft.rng.sample(copies, 2)]))
    return [Setting([[[sign * copy] for copy in copies]]) for sign in (1, -1)]


def consensus(draft: Draft) -> list[Setting]:
    """No variable is special: some options must all agree, and each clause reads one of them."""
    voters = draft.new(draft.rng.randint(20, 60))
    for a, b in zip(voters, voters[1:] + voters[:1], strict=True):
        (tie,) = draft.new(1)  # so that the equivalence takes a resolution to see
        draft.clauses += [[-a, b, tie], [-a, b, -tie]]
    return [Setting([[[sign * voter] for voter in voters]], 2 ** len(voters)) for sign in (1, -1)]


def one_of_many(draft: Draft) -> list[Setting]:
    return one_of_several(draft, 12, 16)


def nested(draft: Draft) -> list[Setting]:
    bits = draft.new(draft.rng.randint(2, 4))
    ends = [Setting.when([*bits[:depth], -bit], weight=2 ** (len(bits) - depth - 1)) for depth, bit in enumerate(bits)]
    return [*ends, Setting.when(bits)]


def rare_weight(draft: Draft) -> list[Setting]:
    (bit,) = draft.new(1)
    draft.rare(bit, chance := Fraction(1, 10 ** draft.rng.randint(2, 15)))
    return [Setting.when([-bit], weight=1 - chance), Setting.when([bit], weight=chance)]


def rare_causes(draft: Draft) -> list[Setting]:
    """A fault tree: all of some rare causes, or any of them."""
    causes, chance = draft.new(draft.rng.randint(2, 5)), Fraction(1, 10 ** draft.rng.randint(3, 6))
    for cause in causes:
        draft.rare(cause, chance)
    if draft.rng.random() < 0.5:
        out, fires = draft.gate("and", causes), chance ** len(causes)
    else:
        out, fires = -draft.gate("and", [-cause for cause in causes]), 1 - (1 - chance) ** len(causes)
    return [Setting.when([-out], weight=1 - fires), Setting.when([out], weight=fires)]


def hidden_choice(draft: Draft) -> list[Setting]:
    """The selector is outside the projection, and some options tell which mode applies."""
    (bit,), marks = draft.new(1), draft.new(draft.rng.randint(1, 4))
    draft.hidden.append(abs(bit))
    draft.clauses += [[bit, *(-x for x in marks)], *([-bit, x] for x in marks[:1]), *([-bit, x] for x in marks[1:])]
    return [Setting.when([-bit], weight=2 ** len(marks) - 1), Setting.when([bit])]


SELECTORS: dict[str, Callable[[Draft], list[Setting]]] = {
    "one bit": one_bit,
    "code word": code_word,
    "one of several": one_of_several,
    "parity": spelt_parity,
    "parity by gates": gated_parity,
    "key": spelt_key,
    "key by gates": gated_key,
    "equal words": comparison,
    "copies of a bit": fanned_out,
    "relayed bit": relayed,
    "consensus": consensus,
    "one of many": one_of_many,
    "nested bits": nested,
    "rare weight": rare_weight,
    "rare causes": rare_causes,
    "hidden bit": hidden_choice,
}
FAMILIES = (*SELECTORS, "hidden bit, overlapping modes", "small switch")


class Trap(NamedTuple):
    family: str
    text: str  # DIMACS
    log10: float
    hidden_share: float


def trap(seed: int) -> Trap:
    rng, family = random.Random(seed), FAMILIES[seed % len(FAMILIES)]
    draft = Draft(rng)
    ratio = 10 ** rng.uniform(*rng.choice([(0.05, 0.5), (0.05, 0.5), (0.5, 3), (3, 20)]))
    if family in SELECTORS:
        plain, total = _disjoint(draft, SELECTORS[family], ratio)
    else:
        plain, total = (_small_switch if family == "small switch" else _overlapping)(draft, ratio)
    share = float(1 - plain / total)
    if rng.random() < 0.2:  # an independent component
        other = wide(rng)
        draft.clauses += _placed(other, draft.new(other.variables))
        total *= other.count
    if rng.random() < 0.3:
        draft.hidden += draft.gates
    return Trap(family, _shuffled_text(draft), math.log10(total.numerator) - math.log10(total.denominator), share)


def _hidden_block(rng: random.Random, may_be_empty: bool) -> Block:
    """Loose, tight in several ways, or like the plain mode."""
    kind = rng.choice(["loose", "loose", "wide", "wide", "parities", "tangle", "twice", *2 * ["empty"] * may_be_empty])
    if kind == "empty":
        return Block(0, [], 1)
    extra = {
        "loose": lambda _: Block(0, [], 1),
        "wide": wide,
        "parities": parities,
        "tangle": tangle,
        "twice": redundant,
    }
    return redundant(rng) + extra[kind](rng)


def _disjoint(draft: Draft, selector: Callable[[Draft], list[Setting]], ratio: float) -> tuple[Fraction, Fraction]:
    """The plain mode's count, and the whole. Some of the other modes share the hidden part, and the rest are small."""
    rng, settings = draft.rng, selector(draft)
    rare = settings[1].weight < settings[0].weight / 1e6  # the selector alone hides it
    blocks = [wide(rng), *(_hidden_block(rng, rare) for _ in settings[1:])]
    large = rng.sample(range(1, len(blocks)), rng.randint(1, len(blocks) - 1))
    shares = [1, *(ratio / len(large) if i in large else 10 ** -rng.uniform(1, 12) for i in range(1, len(blocks)))]
    for index in range(1, len(blocks)):
        if index not in large and rng.random() < 0.6:
            blocks[index] = wide(rng)  # a decoy, as inviting as the plain mode
    # With all of the pool that it does not use left free, a mode would be so many bits larger than its share.
    excess = [
        math.log2(block.count * setting.weight) - block.variables - math.log2(share)
        for block, setting, share in zip(blocks, settings, shares, strict=True)
    ]
    blocks = [block + _narrowing(bits - min(excess)) for block, bits in zip(blocks, excess, strict=True)]
    pool = draft.new(max(block.variables for block in blocks) + rng.randint(0, 10))
    counts = []
    for block, setting in zip(blocks, settings, strict=True):
        clauses = _placed(block, [rng.choice((x, -x)) for x in rng.sample(pool, block.variables)])
        draft.clauses += [[*rng.choice(row), *clause] for row in setting.escapes for clause in clauses]
        counts.append(Fraction(block.count * setting.weight) * 2 ** (len(pool) - block.variables))
    if rng.random() < 0.25:
        # A large block that every mode shares. The plain mode keeps one pigeon from one hole, which ties it in.
        birds, holes = rng.choice([(10, 20), (12, 24)])
        places = draft.new(birds * holes)
        draft.clauses += _placed(Block(0, pigeons(birds, holes), 0), places)
        draft.clauses += [[*rng.choice(row), -places[0]] for row in settings[0].escapes]
        counts[0] *= 1 - Fraction(1, holes)
        counts = [count * math.perm(holes, birds) for count in counts]
    return counts[0], sum(counts)


def _overlapping(draft: Draft, ratio: float) -> tuple[Fraction, Fraction]:
    """Either mode will do. They have options of their own, so their chances are independent."""
    blocks = [wide(draft.rng), _hidden_block(draft.rng, False)]
    excess = [math.log2(b.count / share) - b.variables for b, share in zip(blocks, (1, ratio), strict=True)]
    blocks = [block + _narrowing(bits - min(excess)) for block, bits in zip(blocks, excess, strict=True)]
    (bit,) = draft.new(1)
    draft.hidden.append(abs(bit))
    for block, escape in zip(blocks, (bit, -bit), strict=True):
        draft.clauses += [[escape, *clause] for clause in _placed(block, draft.new(block.variables))]
    one, other = (Fraction(block.count, 2**block.variables) for block in blocks)
    return one * 2 ** (draft.variables - 1), (one + other - one * other) * 2 ** (draft.variables - 1)


def _small_switch(draft: Draft, ratio: float) -> tuple[Fraction, Fraction]:
    """A rare cause excuses only a few clauses of a large formula, so nothing about it stands out."""
    rng = draft.rng
    birds, holes = rng.choice([(7, 16), (8, 16), (10, 20)])
    shared = wide(rng) + Block(birds * holes, pigeons(birds, holes), math.perm(holes, birds))
    places, size = draft.new(shared.variables), rng.randint(25, 60)
    draft.clauses += _placed(shared, places)
    key = max(math.floor(size - math.log2(ratio)), 12)
    if rng.random() < 0.5:
        (cause,), chance, weight = draft.new(1), Fraction(1, 2**key), 1
        draft.rare(cause, chance)
    else:
        cause, chance, weight = draft.tree("and", draft.new(key)), Fraction(1, 2**key), 2**key
    # It also frees one pigeon to take one hole, and is in a clause that adds nothing. These tie the parts together.
    draft.clauses.append([cause, *_placed(shared, places)[0]])
    draft.clauses += [[cause, x] for x in [*draft.new(size), -places[-1]]]
    plain = shared.count * weight * (1 - chance) * (1 - Fraction(1, holes))
    return plain, plain + shared.count * weight * chance * 2**size


def _narrowing(bits: float) -> Block:
    """A block that about 2^-bits of its assignments satisfy."""
    block = Block(int(bits), [[v] for v in range(1, int(bits) + 1)], 1)
    for _ in range(round(bits % 1 / math.log2(8 / 7))):
        block += Block(3, [[1, 2, 3]], 7)
    return block


def _placed(block: Block, literals: Sequence[int]) -> Clauses:
    return [[literals[x - 1] if x > 0 else -literals[-x - 1] for x in clause] for clause in block.clauses]


def _shuffled_text(draft: Draft) -> str:
    """Neither names nor order give the selector away."""
    rng, size = draft.rng, draft.variables
    names = rng.sample(range(1, size + 1), size)
    clauses = [rng.sample(clause, len(clause)) for clause in _placed(Block(size, draft.clauses, 0), names)]
    rng.shuffle(clauses)
    comments = [
        f"p weight {names[abs(literal) - 1] * (1 if literal > 0 else -1)} {weight} 0"
        for literal, weight in draft.weights.items()
    ]
    if draft.hidden:
        projection = sorted(set(names) - {names[variable - 1] for variable in draft.hidden})
        comments.append(f"p show {' '.join(map(str, projection))} 0")
    return dimacs(size, clauses, comments)


if __name__ == "__main__":
    made = trap(int(sys.argv[1]))
    print(f"c {made.family}: log10 of the count is {made.log10:.6f}, with a hidden share of {made.hidden_share:.3g}")
    print(made.text, end="")
