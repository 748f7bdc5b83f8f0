"""A stand-in for NumPy's `Generator` that makes its draws from given standard normals, a row for each state.

Each method first lets NumPy draw, which checks the arguments and settles the shape and type of the result. Those values
are then replaced. A draw that cannot be matched to the rows, or that needs more normals than are left, stays NumPy's.
Either way it has the right law.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from satsplit.draws import inverses
from satsplit.splitting.population import Floats

Generator = np.random.Generator

MOST_SLICEABLE = 256  # only so many of a row's first places are noted


class DrivenGenerator(Generator):
    """It is a subclass so that SciPy's `rvs` takes it as a `random_state`."""

    def __init__(self, bit_generator: np.random.BitGenerator, normals: Floats) -> None:
        super().__init__(bit_generator)
        self.normals = normals
        self.wanted = 0  # the normals that each row has asked for so far
        self.unmatched = False  # some draw had no axis with a place for each row
        self.lengths: set[int] = set()  # of the draws' other axes
        # The places in a row of the normals whose draws code may cut into slices, as it does a uniform. Counts and
        # categories have their rare values in the tails already.
        self.sliceable: set[int] = set()

    def _take(self, shape: tuple[int, ...]) -> Floats | None:
        """Return the next normals in this shape, with each row's along the axis that is as long as the batch."""
        rows, size = len(self.normals), math.prod(shape)
        if not size:
            return None
        if rows > 1 and shape.count(rows) != 1:
            self.unmatched = True
            return None
        first, self.wanted = self.wanted, self.wanted + size // rows
        others = [length for length in shape if length != rows]
        self.lengths.update(others)
        if self.wanted > self.normals.shape[1]:
            return None
        block = self.normals[:, first : self.wanted]
        return block.reshape(shape) if rows == 1 else np.moveaxis(block.reshape(rows, *others), 0, shape.index(rows))

    def _replaced(self, drawn: Any, inverse: Callable[[Floats], Any], sliceable: bool = False) -> Any:
        first, normals = self.wanted, self._take(np.shape(drawn))
        if sliceable:
            self.sliceable.update(range(first, min(self.wanted, MOST_SLICEABLE)))
        if normals is None:
            return drawn
        with np.errstate(all="ignore"):
            values = inverse(normals)
        if not isinstance(drawn, np.ndarray):
            return type(drawn)(values)
        drawn[...] = values
        return drawn

    def random(self, *arguments: Any, **keywords: Any) -> Any:
        drawn = Generator.random(self, *arguments, **keywords)
        below_one = 1 - np.finfo(np.result_type(drawn)).epsneg  # single precision would round up to 1
        return self._replaced(drawn, lambda u: np.minimum(inverses.uniform(u), below_one), sliceable=True)

    def integers(
        self, low: Any, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: Any = False
    ) -> Any:
        drawn = Generator.integers(self, low, high, size, dtype, endpoint)
        low, high = (0, low) if high is None else (low, high)
        counts = np.asarray(high, float) - np.asarray(low, float) + endpoint
        if counts.max(initial=0) > 2.0**40:  # a seed or a key, whose low bits a float cannot give
            return drawn
        return self._replaced(
            drawn, lambda u: np.asarray(low).astype(np.int64) + inverses.ranks(u, counts), sliceable=True
        )

    def choice(
        self, a: Any, size: Any = None, replace: Any = True, p: Any = None, axis: Any = 0, shuffle: Any = True
    ) -> Any:
        count = int(a) if np.ndim(a) == 0 else np.shape(a)[axis]
        places = Generator.choice(self, count, size, replace, p, shuffle=shuffle)
        if replace and p is not None:
            places = self._replaced(places, lambda u: inverses.categories(u, np.asarray(p, float)))
        elif replace:
            places = self._replaced(places, lambda u: inverses.ranks(u, count))
        elif p is None and len(self.normals) == 1:
            places = self._replaced(places, lambda u: inverses.arrangements(u.reshape(1, -1), count).reshape(u.shape))
        else:
            self.unmatched = True
        return places if np.ndim(a) == 0 else np.take(a, places, axis)

    def permuted(self, x: Any, *, axis: Any = None, out: Any = None) -> Any:
        if axis is None or np.shape(x)[axis] == len(self.normals) or (normals := self._take(np.shape(x))) is None:
            self.unmatched = True
            return Generator.permuted(self, x, axis=axis, out=out)
        lines = np.moveaxis(normals, axis, -1)
        orders = inverses.arrangements(lines.reshape(-1, lines.shape[-1]), lines.shape[-1]).reshape(lines.shape)
        shuffled = np.take_along_axis(np.asarray(x), np.moveaxis(orders, -1, axis), axis)
        if out is None:
            return shuffled
        out[...] = shuffled
        return out

    def permutation(self, x: Any, axis: Any = 0) -> Any:
        return self.choice(x, int(x) if np.ndim(x) == 0 else np.shape(x)[axis], replace=False, axis=axis)

    def shuffle(self, x: Any, axis: Any = 0) -> None:
        x[:] = self.permutation(x, axis) if isinstance(x, np.ndarray) else [x[i] for i in self.permutation(len(x))]

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        """Each count is binomial given those before it, so a rare category is in a tail of its own."""
        counts = Generator.multinomial(self, n, pvals, size)
        if (normals := self._take(counts.shape)) is None:
            return counts
        chances, left = np.broadcast_to(np.asarray(pvals, float), counts.shape), counts.sum(axis=-1)
        # NumPy gives the last category whatever the others leave.
        rests = np.cumsum(chances[..., ::-1], axis=-1)[..., ::-1] + np.maximum(1 - chances.sum(-1, keepdims=True), 0)
        for place in range(counts.shape[-1] - 1):
            share = chances[..., place] / np.maximum(rests[..., place], inverses.TINY)
            counts[..., place] = inverses.binomial(normals[..., place], left, share)
            left = left - counts[..., place]
        counts[..., -1] = left
        return counts

    def dirichlet(self, alpha: Any, size: Any = None) -> Any:
        drawn = Generator.dirichlet(self, alpha, size)
        if np.min(alpha) < 0.1:  # the gamma draws could all underflow
            return drawn
        parts = self.standard_gamma(alpha, drawn.shape)
        return parts / parts.sum(axis=-1, keepdims=True)

    def spawn(self, n_children: int) -> list[Generator]:
        """Its draws are independent of each other, so it can stand for each child itself."""
        return [self] * n_children


def _driven(name: str, inverse: Callable[..., Any]) -> Callable[..., Any]:
    """Make the method for one law. Its parameters are those of the inverse, and come first in NumPy's signature."""
    names = inverse.__code__.co_varnames[1 : inverse.__code__.co_argcount]

    def draw(self: DrivenGenerator, *arguments: Any, **keywords: Any) -> Any:
        drawn = getattr(Generator, name)(self, *arguments, **keywords)
        given = dict(zip(names, arguments, strict=False)) | {key: keywords[key] for key in names if key in keywords}
        parameters = {key: np.asarray(value, float) for key, value in given.items()}
        return self._replaced(drawn, lambda u: inverse(u, **parameters), sliceable=np.result_type(drawn).kind == "f")

    return draw


# NumPy's `multivariate_normal` calls `standard_normal`, so it needs no method of its own.
for _name, _inverse in inverses.INVERSES.items():
    setattr(DrivenGenerator, _name, _driven(_name, _inverse))
