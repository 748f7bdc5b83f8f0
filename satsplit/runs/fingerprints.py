"""Tells a user's model from an edited or a stale one, by the numbers that it gives.

A checkpoint must not serve a model that has been edited, and a worker must not run an older one. Another machine may
round differently, so the numbers are compared within a tolerance, and not by a digest.
"""

import zlib
from collections.abc import Callable, Iterator
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import Stopped
from satsplit.splitting.population import Floats

# Two scores of one input may differ by this share, as they do in single precision when the batch has another size.
SCORE_TOLERANCE = 1e-5
# They never differ by more than this share of the range of all the scores that are compared.
RANGE_TOLERANCE = 0.01
# The outer quarters of a stretched uniform reach this near to 0 and 1, evenly in the logarithm.
STRETCHED_TO = 1e-10
MOST_PARAMETERS = 1000


def differ(old: Floats, new: Floats) -> NDArray[np.bool_]:
    """Where two sets of scores differ by more than rounding."""
    finite = old[np.isfinite(old)]
    if not finite.size:
        return ~np.isclose(new, old, equal_nan=True)
    with np.errstate(all="ignore"):
        # A score near 0 may be the difference of larger numbers, so it is allowed the rounding of the usual size.
        tolerance = SCORE_TOLERANCE * (np.abs(np.nan_to_num(old, posinf=0, neginf=0)) + np.median(np.abs(finite)))
        # A large offset must not hide a change that is plain beside the scores' range.
        tolerance = np.minimum(tolerance, RANGE_TOLERANCE * np.ptp(finite) or np.inf)
        return ~((new == old) | (np.abs(new - old) <= tolerance) | (np.isnan(new) & np.isnan(old)))


def random_behaviour(draw: Callable[[np.random.Generator], Any]) -> list[float]:
    """A few numbers that change with the law of what a function draws, also in a part too rare to be drawn.

    They sum up its draws from a generator that favours the tails, and the parameters that it passed to that generator.
    """
    rng = _Stretched(np.random.PCG64(0))
    try:
        with np.errstate(all="ignore"):
            drawn = summary(draw(rng))
    except Stopped:
        raise
    except Exception:  # a model need not cope with draws that it would never meet
        drawn = summary(())
    return [*drawn, *summary(rng.parameters)]


def summary(values: Any) -> list[float]:
    """Three sums that change with any number in plain data. None has terms of both signs, which could cancel."""
    numbers = np.nan_to_num(np.concatenate([np.zeros(1), *_flattened(values)]), nan=0.5, posinf=1e300, neginf=-1e300)
    weights = np.random.default_rng(0).uniform(1, 2, len(numbers))
    # The differences show a change that is small beside a large offset.
    sizes, steps = np.arcsinh(numbers), np.arcsinh(np.abs(np.diff(numbers.clip(-1e300, 1e300), prepend=0)))
    return [float((weights * terms).sum()) for terms in (sizes.clip(min=0), -sizes.clip(max=0), steps)]


def _flattened(value: Any) -> Iterator[Floats]:
    if isinstance(value, Number | np.generic | np.ndarray) and (array := np.asarray(value)).dtype.kind in "biufc":
        parts = (array.real, array.imag) if array.dtype.kind == "c" else (array,)
        yield from (part.astype(float).ravel() for part in parts)
    elif isinstance(value, np.ndarray):
        yield from _flattened([value[name] for name in value.dtype.names] if value.dtype.names else value.tolist())
    elif isinstance(value, str | bytes):
        yield np.array([zlib.crc32(ascii(value).encode())], float)
    elif isinstance(value, list | tuple | dict):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _flattened(item)


class _Stretched(np.random.Generator):
    """Its uniforms, normals and exponentials often lie far out, so that `rng.random(n) < 1e-6` is sometimes true."""

    def __init__(self, bit_generator: np.random.BitGenerator) -> None:
        super().__init__(bit_generator)
        self.parameters: list[Any] = []

    def __getattribute__(self, name: str) -> Any:
        attribute = super().__getattribute__(name)
        if name.startswith("_") or not callable(attribute):
            return attribute

        def noted(*arguments: Any, **keywords: Any) -> Any:
            # Draws one at a time repeat their parameters. Arrays are copied, since the caller may change them.
            if len(self.parameters) < MOST_PARAMETERS:
                given = (*arguments, *(value for key, value in keywords.items() if key != "out"))
                self.parameters += [np.copy(value) if isinstance(value, np.ndarray) else value for value in given]
            return attribute(*arguments, **keywords)

        return noted

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        uniforms = super().random(size if out is None else out.shape)
        tails = np.minimum(uniforms, 1 - uniforms)
        tails = np.where(tails < 0.25, 0.25 * (4 * STRETCHED_TO) ** (1 - 4 * tails), tails)
        return _delivered(np.where(uniforms < 0.5, tails, 1 - np.maximum(tails, np.finfo(dtype).eps)), dtype, out)

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        normals = super().standard_normal(size if out is None else out.shape)
        return _delivered(normals * np.clip(np.abs(normals), 1, 2.5), dtype, out)

    def standard_exponential(
        self, size: Any = None, dtype: Any = np.float64, method: Any = "zig", out: Any = None
    ) -> Any:
        return _delivered(-np.log(self.random(size if out is None else out.shape)), dtype, out)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + np.subtract(high, low) * self.random(_shape(size, low, high))

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + np.multiply(scale, self.standard_normal(_shape(size, loc, scale)))

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        return np.exp(self.normal(mean, sigma, size))

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return np.multiply(scale, self.standard_exponential(_shape(size, scale)))


def _shape(size: Any, *parameters: Any) -> Any:
    return np.broadcast(*parameters).shape if size is None else size


def _delivered(values: Any, dtype: Any, out: Any) -> Any:
    if out is None:
        return np.asarray(values, dtype)[()]
    out[...] = values
    return out
