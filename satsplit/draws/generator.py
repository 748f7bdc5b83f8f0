"""A replacement for NumPy's `Generator` that makes its draws from given standard normals, by inverse transforms.

The generator holds a row of normals for each state of a batch, and each draw uses the next unused normals of every row.
Each method first lets NumPy make the draw, which checks the arguments and fixes the shape and type of the result, and
then overwrites the values. NumPy's values are kept if the draw cannot be matched to the rows, or needs more normals
than are left. In both cases the draw has the right distribution.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from satsplit.draws import inverses
from satsplit.splitting.population import Floats

Generator = np.random.Generator

# Normals of each row. Only the first few draws are ever bisected, so a long list of the later ones would be wasted.
MOST_BISECTABLE = 256
# Values in a range of integers. A draw from a larger range is taken to be a seed or a key and is left to NumPy, since a
# float could not supply its low bits.
LARGEST_RANGE = 2.0**40
# A Dirichlet draw with a parameter below this is left to NumPy, since its gamma draws could all underflow to 0.
LEAST_DIRICHLET_ALPHA = 0.1


class InverseTransformGenerator(Generator):
    """A generator whose draws are functions of `normals`, which has a row for each state of a batch.

    `bit_generator` supplies the draws that are not made from the normals. The class derives from `Generator` so that
    SciPy's `rvs` accepts it as a `random_state`. Its public methods take the same arguments as NumPy's.
    """

    def __init__(self, bit_generator: np.random.BitGenerator, normals: Floats) -> None:
        super().__init__(bit_generator)
        self.normals = normals
        # The number of normals that the draws so far have needed for each row, whether or not there were enough.
        self.requested = 0
        # Whether some draw could not be matched to the rows, as when none of its axes was as long as the batch.
        self.unmatched = False
        # The lengths of the draws' axes, other than the axis of the rows.
        self.other_lengths: set[int] = set()
        # The positions in a row of the normals that became real numbers or uniform integers, which code may compare
        # with cut-offs. Counts and weighted choices are left out, since their rare values already lie in the tails.
        self.bisectable: set[int] = set()

    def _take(self, shape: tuple[int, ...]) -> Floats | None:
        """Return the next normals in this shape, or None if the draw must be left to NumPy.

        The rows run along the one axis that is as long as the batch.
        """
        rows, size = len(self.normals), math.prod(shape)
        if not size:
            return None
        if rows > 1 and shape.count(rows) != 1:
            self.unmatched = True
            return None
        first = self.requested
        self.requested += size // rows
        others = [length for length in shape if length != rows]
        self.other_lengths.update(others)
        if self.requested > self.normals.shape[1]:
            return None
        block = self.normals[:, first : self.requested]
        return block.reshape(shape) if rows == 1 else np.moveaxis(block.reshape(rows, *others), 0, shape.index(rows))

    def _replaced(self, drawn: Any, inverse: Callable[[Floats], Any], bisectable: bool = False) -> Any:
        """Return NumPy's draw `drawn`, with its values replaced by `inverse` of the next normals where possible."""
        first = self.requested
        normals = self._take(np.shape(drawn))
        if bisectable:
            self.bisectable.update(range(first, min(self.requested, MOST_BISECTABLE)))
        if normals is None:
            return drawn
        with np.errstate(all="ignore"):
            values = inverse(normals)
        if not isinstance(drawn, np.ndarray):
            return type(drawn)(values)
        drawn[...] = values
        return drawn

    def random(self, *arguments: Any, **keywords: Any) -> Any:
        """Draw uniforms from [0, 1)."""
        drawn = Generator.random(self, *arguments, **keywords)
        # In single precision, a value close to 1 would otherwise round up to 1.
        below_one = 1 - np.finfo(np.result_type(drawn)).epsneg
        return self._replaced(drawn, lambda u: np.minimum(inverses.uniform(u), below_one), bisectable=True)

    def integers(
        self, low: Any, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: Any = False
    ) -> Any:
        """Draw uniform integers, from the normals unless the range is larger than `LARGEST_RANGE`."""
        drawn = Generator.integers(self, low, high, size, dtype, endpoint)
        low, high = (0, low) if high is None else (low, high)
        counts = np.asarray(high, float) - np.asarray(low, float) + endpoint
        if counts.max(initial=0) > LARGEST_RANGE:
            return drawn
        return self._replaced(
            drawn, lambda u: np.asarray(low).astype(np.int64) + inverses.ranks(u, counts), bisectable=True
        )

    def choice(
        self, a: Any, size: Any = None, replace: Any = True, p: Any = None, axis: Any = 0, shuffle: Any = True
    ) -> Any:
        """Choose items. Without replacement, only an unweighted choice for a single row comes from the normals."""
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
        """Shuffle each line of `x` along `axis`. The normals are used unless the shuffle would mix the rows."""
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
        """Return a random permutation, made by `choice` without replacement."""
        return self.choice(x, int(x) if np.ndim(x) == 0 else np.shape(x)[axis], replace=False, axis=axis)

    def shuffle(self, x: Any, axis: Any = 0) -> None:
        """Shuffle `x` in place, by `permutation`."""
        x[:] = self.permutation(x, axis) if isinstance(x, np.ndarray) else [x[i] for i in self.permutation(len(x))]

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        """Draw each count as a binomial given the earlier ones, so that a rare category is in its normal's tail."""
        counts = Generator.multinomial(self, n, pvals, size)
        if (normals := self._take(counts.shape)) is None:
            return counts
        probabilities = np.broadcast_to(np.asarray(pvals, float), counts.shape)
        # If the probabilities sum to less than 1, NumPy gives the shortfall to the last category.
        shortfall = np.maximum(1 - probabilities.sum(-1, keepdims=True), 0)
        remaining = np.cumsum(probabilities[..., ::-1], axis=-1)[..., ::-1] + shortfall
        left = counts.sum(axis=-1)
        for place in range(counts.shape[-1] - 1):
            share = probabilities[..., place] / np.maximum(remaining[..., place], inverses.TINY)
            counts[..., place] = inverses.binomial(normals[..., place], left, share)
            left = left - counts[..., place]
        counts[..., -1] = left
        return counts

    def dirichlet(self, alpha: Any, size: Any = None) -> Any:
        """Draw from a Dirichlet distribution, by normalising gamma draws."""
        drawn = Generator.dirichlet(self, alpha, size)
        if np.min(alpha) < LEAST_DIRICHLET_ALPHA:
            return drawn
        parts = self.standard_gamma(alpha, drawn.shape)
        return parts / parts.sum(axis=-1, keepdims=True)

    def spawn(self, n_children: int) -> list[Generator]:
        """Return this generator as every child, which is valid because its successive draws are independent."""
        return [self] * n_children


def _method_for(name: str, inverse: Callable[..., Any]) -> Callable[..., Any]:
    """Return the generator's method for the distribution `name`, given its inverse distribution function.

    The parameters of `inverse` after the normals must be the first ones of NumPy's method, with the same names.
    """
    names = inverse.__code__.co_varnames[1 : inverse.__code__.co_argcount]

    def draw(self: InverseTransformGenerator, *arguments: Any, **keywords: Any) -> Any:
        drawn = getattr(Generator, name)(self, *arguments, **keywords)
        given = dict(zip(names, arguments, strict=False)) | {key: keywords[key] for key in names if key in keywords}
        parameters = {key: np.asarray(value, float) for key, value in given.items()}
        return self._replaced(drawn, lambda u: inverse(u, **parameters), bisectable=np.result_type(drawn).kind == "f")

    return draw


# NumPy's `multivariate_normal` calls `standard_normal`, so it needs no method of its own.
for _name, _inverse in inverses.INVERSES.items():
    setattr(InverseTransformGenerator, _name, _method_for(_name, _inverse))
