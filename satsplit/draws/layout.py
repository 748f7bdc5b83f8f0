"""Runs a user's random code on many states as a function of standard normals, with a row of them for each state.

A *batch* here is an array of states, one in each row, that the code handles in one call. Each state's random numbers
are computed from its own row of standard normal values, or *normals*. Most code draws arrays that have exactly one axis
as long as the batch. Each random value can then be *matched* to a state and computed from that state's row, so one call
serves the whole batch. Other code draws only for a masked subset of the states, draws a random number of values, or
loops over the states. In a batch, one state's value could then come from another state's normals, and the first state
would get the wrong likelihood ratio, which would bias an estimate. Such code is called for one row at a time.

`find_layout` tells the two kinds of code apart by trial calls. Some of the calls use *widened* normals, which
have a standard deviation above 1, so that the code enters its rare branches.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.draws.generator import InverseTransformGenerator
from satsplit.splitting.population import Floats, Indices

# The type of the user's random code. It takes the indices of some rows of the batch and a generator, and returns an
# array with a result for each of those rows.
Draw = Callable[[Indices, np.random.Generator], NDArray[Any]]
# The type of a function that returns a bit generator, which supplies any random numbers that cannot be computed from
# the normals. The function is called before each call of the user's code, and is given the normals for that call.
Fallback = Callable[[Floats], np.random.BitGenerator]

# The number of rows in the batches on which `find_layout` tries the user's code. It is a prime, so that no other axis
# of the user's draws is likely to have the same length.
TRIAL_ROWS = 61
# The standard deviation of the widened normals on which `find_layout` tries the user's code. It is well above 1, so
# that the code enters some of its rare branches.
TRIAL_DEVIATION = 2.5
# The share of the rows whose normals stay the same between two trial calls in `find_layout`. The other rows get new
# normals. If the result of an unchanged row then changes, it depends on another row's normals. Both groups of rows must
# be large for the test to reveal that.
UNCHANGED_SHARE = 2 / 3
# The number of trial calls, each on a single row, that count the normals needed by code that cannot be run in batches.
# Several calls are made because the count may vary from call to call.
SINGLE_ROW_TRIALS = 16
# The number of single-row trial calls that use NumPy's ordinary random numbers, out of `SINGLE_ROW_TRIALS` in all. They
# count the normals that the code usually needs. The remaining calls use widened normals, to reach the code's rare
# branches.
ORDINARY_ROW_TRIALS = 4
# The largest increase in `Layout.width`, the number of normals for each row, that one single-row trial with widened
# normals may cause. A rejection sampler may reject most of these extreme values and ask for more, so without a limit
# the width could grow with every trial.
MOST_ADDED_NORMALS = 8


@dataclass(frozen=True, eq=False)
class Layout:
    """A description of how the draws of a user's code map to the rows of a batch."""

    # The number of normals that each row needs.
    width: int
    # Whether the code must be called for one row at a time.
    by_rows: bool
    # The lengths of the axes in the code's draws, other than the axis that runs over the batch. If a batch had one of
    # these lengths, the generator could not tell which axis is the batch's, so `run` pads such a batch.
    other_lengths: frozenset[int] = frozenset()
    # The indices, within a row, of the normals that become continuous random values or results of `rng.integers`. The
    # user's code may choose an outcome by comparing such a value with constants, as in `rng.random(n) < 0.3`. The
    # weighted ensemble (`paths/ensemble/breakpoints.py`) varies one such normal, and finds by bisection where the
    # outcome changes, so that it can sample a rare outcome directly.
    bisectable: tuple[int, ...] = ()
    # Whether the code is random, but makes none of its draws from the normals, as when it seeds a generator of its own.
    ignores_normals: bool = False

    def run(self, draw: Draw, normals: Floats, fallback: Fallback) -> tuple[NDArray[Any], bool]:
        """Run the user's code `draw`, and return its result for each row of `normals`, together with a flag.

        The flag says whether the code drew an array that could not be matched to the rows, and whose values therefore
        did not come from the normals. It is always False when the code is called for one row at a time. `fallback`
        supplies the random numbers that cannot be computed from the normals.
        """
        count = len(normals)
        if self.by_rows and count > 1:
            return np.concatenate([_run_row(draw, normals, row, fallback) for row in range(count)]), False
        # If another axis of some draw is as long as the batch, the generator could not tell the two apart. So lengthen
        # the batch by repeating its first rows, and discard the results of the added rows.
        padded = count
        while padded in self.other_lengths and count > 1:
            padded += 1
        rows = np.arange(padded) % count
        rng = InverseTransformGenerator(fallback(normals), normals[rows])
        return draw(rows, rng)[:count], rng.unmatched and count > 1


def _run_row(draw: Draw, normals: Floats, row: int, fallback: Fallback) -> NDArray[Any]:
    """Call the code for a single row, and return its result as a batch of one."""
    own = normals[row : row + 1]
    return draw(np.array([row]), InverseTransformGenerator(fallback(own), own))


def find_layout(draw: Draw, repeatable: bool = False) -> Layout:
    """Try the user's code `draw` on the rows 0 to `TRIAL_ROWS - 1`, and return the layout of its draws.

    The layout allows batches only if, in these trials, each row's result is independent of the other rows' normals.
    With `repeatable`, the result must also be independent of any random numbers that do not come from the normals.
    """
    rng, rows = np.random.default_rng(0), np.arange(TRIAL_ROWS)
    # Count the normals that the code needs for each row. Given no normals, the generator leaves every draw to NumPy,
    # but still counts how many it would have used.
    _, ordinary = _trial(draw, rows, np.empty((TRIAL_ROWS, 0)))
    normals = _wide_normals(rng, TRIAL_ROWS, ordinary.requested)
    before, wide = _trial(draw, rows, normals)
    # Test that each row's result depends only on its own normals: replace the normals of some rows, and check below
    # that the other rows' results stay the same. With `repeatable`, this call also uses another seed for the random
    # numbers that do not come from the normals, so that any use of them changes the results.
    unchanged = rng.random(TRIAL_ROWS) < UNCHANGED_SHARE
    mixed = np.where(unchanged[:, np.newaxis], normals, _wide_normals(rng, *normals.shape))
    after, _ = _trial(draw, rows, mixed, seed=int(repeatable))

    is_random = ordinary.bit_generator.state != np.random.PCG64(0).state
    if is_random and not ordinary.requested and not ordinary.unmatched:
        return Layout(0, by_rows=False, ignores_normals=True)
    matched = not wide.unmatched and wide.requested == ordinary.requested
    if matched and before is not None and after is not None and _same(before[unchanged], after[unchanged]):
        return Layout(wide.requested, False, frozenset(wide.other_lengths), tuple(sorted(wide.bisectable)))
    return _single_row_layout(draw, rng)


def _single_row_layout(draw: Draw, rng: np.random.Generator) -> Layout:
    """Return the layout of code that must be called for one row at a time.

    The width is the most normals that any of `SINGLE_ROW_TRIALS` trial calls asks for, except that a call with widened
    normals may raise the width by at most `MOST_ADDED_NORMALS`.
    """
    width, bisectable = 0, set[int]()
    for row in range(SINGLE_ROW_TRIALS):
        ordinary = row < ORDINARY_ROW_TRIALS
        normals = np.empty((1, 0)) if ordinary else _wide_normals(rng, 1, width)
        _, generator = _trial(draw, np.array([row]), normals, seed=row)
        width = max(width, generator.requested if ordinary else min(generator.requested, width + MOST_ADDED_NORMALS))
        bisectable |= generator.bisectable
    return Layout(width, by_rows=True, bisectable=tuple(sorted(bisectable)))


def _trial(
    draw: Draw, rows: Indices, normals: Floats, seed: int = 0
) -> tuple[NDArray[Any] | None, InverseTransformGenerator]:
    """Call the code once. Return its results, or None if it raised, and the generator, which has counted its draws."""
    generator = InverseTransformGenerator(np.random.PCG64(seed), normals)
    try:
        with np.errstate(all="ignore"):
            return np.array(draw(rows, generator)), generator
    except Exception:  # The code may fail at extreme draws. The run that follows decides whether that matters.
        return None, generator


def _wide_normals(rng: np.random.Generator, rows: int, width: int) -> Floats:
    return TRIAL_DEVIATION * rng.standard_normal((rows, width))


def _same(before: NDArray[Any], after: NDArray[Any]) -> bool:
    """Return whether two arrays hold the same bytes, or Python objects that print alike."""
    return before.tobytes() == after.tobytes() or (before.dtype.hasobject and repr(before) == repr(after))
