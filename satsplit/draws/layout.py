"""Runs a user's random code on a batch of states as a function of standard normals, with a row of them for each state.

Most code draws arrays that have one axis as long as the batch. Each draw can then be matched to its row, and one call
serves the whole batch. Other code draws only for a masked subset, or draws a random number of values, or loops over the
states. A likelihood ratio that went to the wrong row would bias an estimate, so such code is called for one row at a
time, where every draw belongs to that row. `find_layout` tells the two kinds apart by a few trial calls.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.draws.generator import InverseTransformGenerator
from satsplit.splitting.population import Floats, Indices

# The user's code. It takes the numbers of some rows and a generator, and returns a random result for each of the rows.
Draw = Callable[[Indices, np.random.Generator], NDArray[Any]]
# A function that takes some rows' normals, and returns the bit generator for the draws that are not made from normals.
Fallback = Callable[[Floats], np.random.BitGenerator]

# Rows in the trial batch. The number is a prime, so that no other axis of the user's draws is likely to have it.
TRIAL_ROWS = 61
# The standard deviation of the trial's normals. It is well above 1, so that the code enters some of its rare branches.
TRIAL_DEVIATION = 2.5
# The share of the trial's rows that keep their normals in a second call. Many rows must keep them and many must change,
# to reveal a row that depends on another's normals.
UNCHANGED_SHARE = 2 / 3
# Calls on single rows, which count the draws of code that cannot be run in batches. The count may vary between calls.
SINGLE_ROW_TRIALS = 16
# How many of those calls come first and use ordinary draws, to count the draws that the code usually makes.
ORDINARY_ROW_TRIALS = 4
# Normals by which each later call may raise the count. Given wide normals, a rejection sampler may ask for more and
# more of them.
MOST_ADDED_NORMALS = 8


@dataclass(frozen=True, eq=False)
class Layout:
    """A description of how the draws of a user's code map to the rows of a batch."""

    # The number of normals that each row needs.
    width: int
    # Whether the code must be called for one row at a time.
    by_rows: bool
    # The lengths of the other axes of the code's draws. In a batch of such a length, the rows' axis would be ambiguous.
    other_lengths: frozenset[int] = frozenset()
    # The positions in a row of the normals that become real numbers or uniform integers. Code may compare such a draw
    # with cut-offs to choose an outcome, and bisection can find those cut-offs.
    bisectable: tuple[int, ...] = ()
    # Whether the code is random, but makes none of its draws from the normals, as when it seeds a generator of its own.
    ignores_normals: bool = False

    def run(self, draw: Draw, normals: Floats, fallback: Fallback) -> tuple[NDArray[Any], bool]:
        """Return the code's result for each row of normals, and whether some draw could not be matched to the rows."""
        count = len(normals)
        if self.by_rows and count > 1:
            return np.concatenate([_run_row(draw, normals, row, fallback) for row in range(count)]), False
        # Repeat a few rows if necessary, so that no other axis of a draw is as long as the batch.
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
    """Try the code on the rows below `TRIAL_ROWS`, and return its layout.

    With `repeatable`, the code is run in batches only if its results depend on nothing but the normals.
    """
    rng, rows = np.random.default_rng(0), np.arange(TRIAL_ROWS)
    # A call without any normals makes ordinary draws, and counts the normals that they would need.
    _, ordinary = _trial(draw, rows, np.empty((TRIAL_ROWS, 0)))
    normals = _wide_normals(rng, TRIAL_ROWS, ordinary.requested)
    before, wide = _trial(draw, rows, normals)
    # When the normals of some rows are replaced, the results of the other rows must stay the same.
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
    """Return the layout of code that must be called for one row at a time."""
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
