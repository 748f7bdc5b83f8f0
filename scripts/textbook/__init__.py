"""Seeded weighted model-counting problems with known counts, from the textbooks of reliability, diagnosis,
probabilistic databases and statistical physics. No count comes from a model counter.

The families in `DEVELOPMENT` are for work on a counter, and those in `HELD_OUT` are for judging it afterwards. A maker
takes a `Builder` and `small`, adds its formula to the builder, and returns the count and some marginals.
"""

import decimal
import random
from typing import NamedTuple

from textbook import databases, diagnosis, held_out, physics, reliability
from textbook.builder import Builder, Maker

DEVELOPMENT: dict[str, Maker] = {
    maker.__name__: maker for field in (reliability, diagnosis, databases, physics) for maker in field.FAMILIES
}
HELD_OUT: dict[str, Maker] = {maker.__name__: maker for maker in held_out.FAMILIES}


class Model(NamedTuple):
    """A DIMACS text, the logarithm of its weighted and projected count, and the posteriors of some of its variables."""

    family: str
    text: str
    log10: float
    marginals: dict[int, float]


def build(family: str, seed: int, small: bool = False) -> Model:
    """Return a model of the named family. A small one has few enough inputs for brute force."""
    builder = Builder(random.Random(seed))
    # A hundred digits leave plenty after the cancellation in complements and in inclusion-exclusion.
    with decimal.localcontext(decimal.Context(prec=100)):
        count, marginals = (DEVELOPMENT | HELD_OUT)[family](builder, small)
        text, names = builder.write()
        return Model(family, text, float(count.log10()), {names[x]: chance for x, chance in marginals.items()})


def model(seed: int, held_out: bool = False) -> Model:
    """Return the model of this seed. Consecutive seeds go through the families in turn."""
    families = list(HELD_OUT if held_out else DEVELOPMENT)
    return build(families[seed % len(families)], seed)
