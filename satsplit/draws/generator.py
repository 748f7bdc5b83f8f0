"""A replacement for NumPy's `Generator` that makes its draws from given standard normals, by inverse transforms.

The user's code works on an array of states, one in each row. In this module, *batch* means that array, and not a set of
replicates. The generator holds a row of standard normal values, or *normals*, for each state. A *draw* is one call of a
method such as `normal` or `integers`. A draw is *matched* to the rows if exactly one axis of its result is as long as
the batch, so that each value belongs to a known state. The values are then computed from the next unused normals in
that state's row. With a batch of one state, every value belongs to that state.

A method usually lets NumPy make the draw first, which checks the arguments and fixes the shape and type of the result,
and then overwrites the values. NumPy's values are kept if the draw cannot be matched to the rows, or needs more normals
than are left. They are also kept for a distribution that has no inverse here, and for some extreme parameters
(`LARGEST_RANGE` and `LEAST_DIRICHLET_ALPHA`). In every case the draw has the right distribution.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from satsplit.draws import inverses
from satsplit.splitting.population import Floats

Generator = np.random.Generator

# The limit on the columns of normals that `InverseTransformGenerator.bisectable` lists: only columns with an index
# below `MOST_BISECTABLE` are included. The list is for `paths/ensemble/dynamics.py`, which varies the normal in one
# column, and finds by bisection the values at which the result of the user's code changes. It tries only the first
# `BISECTED_DRAWS` listed columns (`paths/policy.py`), so listing later ones would be wasted work.
MOST_BISECTABLE = 256
# The largest range, `high - low`, for which `integers` computes its values from the normals. A draw from a larger range
# is probably a seed or a key. It is left to NumPy, since a float is too coarse to supply its low bits.
LARGEST_RANGE = 2.0**40
# The lower limit on the entries of `alpha` for a Dirichlet draw to be computed from the normals. Such a draw is a
# vector of gamma values divided by their sum. With smaller entries the gamma values could all underflow to 0, so the
# draw is left to NumPy.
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
        # The lengths of all the axes in the matched draws so far, other than the axis that runs over the batch.
        self.other_lengths: set[int] = set()
        # The columns of `normals` that were used for continuous draws or for `integers`. The user's code may choose an
        # outcome by comparing such a value with constants, as in `rng.random(n) < 0.3`. A caller can find where the
        # outcome changes by bisection on that column's normal. Other discrete draws, such as Poisson counts and
        # weighted choices, are not listed. Their rare values already correspond to the tails of the normal, where
        # importance sampling finds them.
        self.bisectable: set[int] = set()

    def _take(self, shape: tuple[int, ...]) -> Floats | None:
        """Return the next unused normals, arranged in this shape, or None if the draw must be left to NumPy.

        Exactly one axis of `shape` must be as long as the batch, unless the batch has a single row. Index i along that
        axis gets its normals from row i. The result is None if there is no such axis, if the draw needs more normals
        than are left, or if an array of this shape would have no elements.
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
        """Overwrite NumPy's result `drawn` with `inverse(normals)` for the next unused normals, and return it.

        If `_take` has no normals for it, `drawn` is returned unchanged. With `bisectable`, the columns of the normals
        are added to `self.bisectable`.
        """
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
        # Cap the values at the largest number below 1 in the result's dtype. In single precision, a value close to 1
        # would otherwise round up to 1.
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
        """Choose random items from `a`.

        A choice without replacement is made from the normals only if it is unweighted and the batch has a single row.
        Otherwise it is left to NumPy, and `unmatched` is set.
        """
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
        """Shuffle each slice of `x` along `axis` independently.

        The shuffle is left to NumPy, and `unmatched` is set, in two cases. One is that it could move values between the
        states of the batch, because `axis` is None or is as long as the batch. The other is that `_take` has no normals
        for it.
        """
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
        """Draw multinomial counts, each as a binomial given the counts before it.

        Each binomial has its own normal, so a rare category occurs when that normal is far in its tail.
        """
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
        """Draw from a Dirichlet distribution by normalising gamma draws.

        The draw is left to NumPy if some entry of `alpha` is below `LEAST_DIRICHLET_ALPHA`.
        """
        drawn = Generator.dirichlet(self, alpha, size)
        if np.min(alpha) < LEAST_DIRICHLET_ALPHA:
            return drawn
        parts = self.standard_gamma(alpha, drawn.shape)
        return parts / parts.sum(axis=-1, keepdims=True)

    def spawn(self, n_children: int) -> list[Generator]:
        """Return `n_children` references to this generator, so that the children's draws also come from the normals.

        The children are still independent of each other, because no two draws use the same random numbers.
        """
        return [self] * n_children


def _method_for(name: str, inverse: Callable[..., Any]) -> Callable[..., Any]:
    """Return the generator's method for the distribution `name`, given its inverse distribution function.

    `inverse` takes the normals, followed by the distribution's parameters. Those parameters must have the same names
    and order as the leading parameters of NumPy's method.
    """
    names = inverse.__code__.co_varnames[1 : inverse.__code__.co_argcount]

    def draw(self: InverseTransformGenerator, *arguments: Any, **keywords: Any) -> Any:
        drawn = getattr(Generator, name)(self, *arguments, **keywords)
        given = dict(zip(names, arguments, strict=False)) | {key: keywords[key] for key in names if key in keywords}
        parameters = {key: np.asarray(value, float) for key, value in given.items()}
        return self._replaced(drawn, lambda u: inverse(u, **parameters), bisectable=np.result_type(drawn).kind == "f")

    return draw


# Give the generator a method for each distribution in `INVERSES`. `multivariate_normal` needs none, since NumPy
# implements it by calling `standard_normal`.
for _name, _inverse in inverses.INVERSES.items():
    setattr(InverseTransformGenerator, _name, _method_for(_name, _inverse))
