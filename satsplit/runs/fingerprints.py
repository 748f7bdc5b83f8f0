"""Computes fingerprints, which are numbers that change if the user edits a model, such as a score or a process.

A checkpoint must not be used for a model that has been edited, and a worker must not run an older version of the model.
Another machine may round differently, so `checkpoint/comparison.py` compares the numbers within a tolerance, and not by
a hash. The function `differ` in this module compares two arrays of scores, also within a tolerance.

An edit may change only what happens once in a million draws, and a rare event depends on just such draws. So a user's
function that draws random numbers is fingerprinted with a special generator, which draws far into the tails and records
the parameters that it is given.
"""

import zlib
from collections.abc import Callable, Iterator
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import Stopped
from satsplit.splitting.population import Floats

# The relative tolerance within which `differ` treats two scores of the same input as equal. A score that is computed in
# single precision can vary this much with the size of the array in which the input is passed.
SCORE_TOLERANCE = 1e-5
# The cap on the absolute tolerance in `differ`, as a share of the range (maximum minus minimum) of the old scores.
# Without the cap, a large additive constant in the score would inflate the tolerance and could hide a change.
RANGE_TOLERANCE = 0.01
# The closest that the uniform draws of `_TailGenerator` come to 0 or 1. A fingerprint can therefore reveal an edit to a
# branch of the model that is taken with a probability this small.
SMALLEST_TAIL = 1e-10
# The largest factor by which `_TailGenerator` stretches a normal draw. A draw z with |z| > 1 becomes
# `z * min(|z|, LARGEST_NORMAL_FACTOR)`, so that some draws lie beyond 6 standard deviations.
LARGEST_NORMAL_FACTOR = 2.5
# The number of recorded arguments after which `_TailGenerator` records no more. A function that draws one number at a
# time repeats its arguments, so recording more would only take time and memory.
MOST_PARAMETERS = 1000
# The finite number that replaces infinity in `summary`. It is near the largest float, but small enough that the
# difference between it and its negation is finite.
HUGE = 1e300


def differ(old: Floats, new: Floats) -> NDArray[np.bool_]:
    """Return a mask of the places where two arrays of scores differ by more than rounding. NaN equals NaN."""
    finite = old[np.isfinite(old)]
    if not finite.size:
        return ~np.isclose(new, old, equal_nan=True)
    with np.errstate(all="ignore"):
        # Allow each score an error of `SCORE_TOLERANCE * (|score| + median |score|)`. The median is included because a
        # score near 0 may be the difference of larger numbers, and then has their rounding error. The next line caps
        # the tolerance at a share of the scores' range, unless that range is 0.
        tolerance = SCORE_TOLERANCE * (np.abs(np.nan_to_num(old, posinf=0, neginf=0)) + np.median(np.abs(finite)))
        tolerance = np.minimum(tolerance, RANGE_TOLERANCE * np.ptp(finite) or np.inf)
        return ~((new == old) | (np.abs(new - old) <= tolerance) | (np.isnan(new) & np.isnan(old)))


def random_behaviour(draw: Callable[[np.random.Generator], Any]) -> list[float]:
    """Return a fingerprint of the distribution that `draw` samples, which is sensitive even to its rare branches.

    The fingerprint has six numbers. The first three summarise what `draw` returns when its generator favours the tails.
    The other three summarise the arguments that `draw` passes to the generator's methods.
    """
    rng = _TailGenerator(np.random.PCG64(0))
    try:
        with np.errstate(all="ignore"):
            drawn = summary(draw(rng))
    except Stopped:
        raise
    except Exception:  # A model need not cope with draws so extreme that it would never meet them.
        drawn = summary(())
    return [*drawn, *summary(rng.parameters)]


def summary(values: Any) -> list[float]:
    """Reduce nested arrays, lists, tuples or dictionaries to three sums that depend on every number and text in them.

    A text counts as one number, its checksum. NaN counts as 0.5, and an infinity as `HUGE` with its sign. The three
    sums are over the positive numbers, the magnitudes of the negative numbers, and the absolute differences between
    consecutive numbers. Each term is passed through arcsinh and given a fixed random weight. The differences reveal a
    small change beside a large constant. No sum has terms of both signs, so cancellation cannot magnify its rounding
    error.
    """
    numbers = np.nan_to_num(np.concatenate([np.zeros(1), *_flattened(values)]), nan=0.5, posinf=HUGE, neginf=-HUGE)
    # Unequal weights make the sums depend on the order, and arcsinh keeps a huge number from drowning the others.
    weights = np.random.default_rng(0).uniform(1, 2, len(numbers))
    sizes = np.arcsinh(numbers)
    steps = np.arcsinh(np.abs(np.diff(numbers.clip(-HUGE, HUGE), prepend=0)))
    return [float((weights * terms).sum()) for terms in (sizes.clip(min=0), -sizes.clip(max=0), steps)]


def _flattened(value: Any) -> Iterator[Floats]:
    """Yield all the numbers in nested data as flat arrays. A string yields its checksum. Other objects are skipped."""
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


class _TailGenerator(np.random.Generator):
    """A generator whose uniforms, normals and exponentials often lie far in their tails.

    With this generator, a condition such as `rng.random(n) < 1e-6` is sometimes true. The generator also records in
    `parameters` the arguments of each method call, which reveals edits such as a new p in `rng.binomial(1, p)`.
    """

    def __init__(self, bit_generator: np.random.BitGenerator) -> None:
        super().__init__(bit_generator)
        self.parameters: list[Any] = []

    def __getattribute__(self, name: str) -> Any:
        """Return the attribute, and wrap a public method so that it records its arguments."""
        attribute = super().__getattribute__(name)
        if name.startswith("_") or not callable(attribute):
            return attribute

        def recording(*arguments: Any, **keywords: Any) -> Any:
            if len(self.parameters) < MOST_PARAMETERS:
                given = (*arguments, *(value for key, value in keywords.items() if key != "out"))
                # Arrays are copied, since the caller may change them afterwards.
                self.parameters += [np.copy(value) if isinstance(value, np.ndarray) else value for value in given]
            return attribute(*arguments, **keywords)

        return recording

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        """Draw numbers between 0 and 1 that often lie extremely close to 0 or 1.

        A uniform draw between 1/4 and 3/4 is unchanged. Any other draw is moved so that its distance from the nearer
        end is log-uniform between `SMALLEST_TAIL` and 1/4.
        """
        uniforms = super().random(size if out is None else out.shape)
        tails = np.minimum(uniforms, 1 - uniforms)
        tails = np.where(tails < 0.25, 0.25 * (4 * SMALLEST_TAIL) ** (1 - 4 * tails), tails)
        # Keep a draw near 1 at least one machine epsilon below 1, so that it cannot round to 1 in `dtype`.
        return _as_output(np.where(uniforms < 0.5, tails, 1 - np.maximum(tails, np.finfo(dtype).eps)), dtype, out)

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        """Draw standard normals, and stretch those with a magnitude above 1 further into the tails."""
        normals = super().standard_normal(size if out is None else out.shape)
        return _as_output(normals * np.clip(np.abs(normals), 1, LARGEST_NORMAL_FACTOR), dtype, out)

    # The methods below are overridden to draw through `random` and `standard_normal`. NumPy's compiled versions would
    # bypass those overrides, and so would not favour the tails.

    def standard_exponential(
        self, size: Any = None, dtype: Any = np.float64, method: Any = "zig", out: Any = None
    ) -> Any:
        return _as_output(-np.log(self.random(size if out is None else out.shape)), dtype, out)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + np.subtract(high, low) * self.random(_shape(size, low, high))

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + np.multiply(scale, self.standard_normal(_shape(size, loc, scale)))

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        return np.exp(self.normal(mean, sigma, size))

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return np.multiply(scale, self.standard_exponential(_shape(size, scale)))


def _shape(size: Any, *parameters: Any) -> Any:
    """Return the shape that NumPy gives a draw: `size` if that is given, or else the parameters' broadcast shape."""
    return np.broadcast(*parameters).shape if size is None else size


def _as_output(values: Any, dtype: Any, out: Any) -> Any:
    """Return draws as NumPy would: written into `out` if that is given, or else as a scalar or an array of `dtype`."""
    if out is None:
        return np.asarray(values, dtype)[()]
    out[...] = values
    return out
