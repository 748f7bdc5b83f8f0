"""Runs a user's random code on a batch of states as a function of standard normals, a row for each state.

Most code draws arrays with a place for each state, and one call then serves the batch. Other code draws for a mask, or
a random number of claims, or loops over the states. A weight that went to the wrong row would bias an estimate, so such
code is called for one state at a time, which makes every draw that state's own. A trial tells the two apart.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.draws.generator import DrivenGenerator
from satsplit.splitting.population import Floats, Indices

# Draws a result for each of these rows, which it is given by number.
Draw = Callable[[Indices, np.random.Generator], NDArray[Any]]
# Gives the source of any draws that the normals of these rows do not make.
Noise = Callable[[Floats], np.random.BitGenerator]

TRIAL_ROWS = 61  # a prime, which few other lengths in a user's code will equal
TRIAL_WIDTH = 2.5  # the standard deviation of the trial's normals, which reaches the branches for rare draws
ROWS_TRIED_ALONE = 16


@dataclass(frozen=True, eq=False)
class Layout:
    """How some code's draws map to the rows of a batch."""

    width: int  # normals for each row
    by_rows: bool  # it must be called for one row at a time
    lengths: frozenset[int] = frozenset()  # of other axes of its draws, which a batch's length must differ from
    sliceable: tuple[int, ...] = ()  # the normals whose draws the code may cut into slices
    unreachable: bool = False  # it is random, but by no draw that normals can make

    def run(self, draw: Draw, normals: Floats, noise: Noise) -> tuple[NDArray[Any], bool]:
        """Return the results, and whether a draw for the whole batch could not be matched to its rows."""
        count = len(normals)
        if self.by_rows and count > 1:
            return np.concatenate([self.run_row(draw, normals, row, noise) for row in range(count)]), False
        padded = count
        while padded in self.lengths and count > 1:
            padded += 1
        rows = np.arange(padded) % count
        rng = DrivenGenerator(noise(normals), normals[rows])
        return draw(rows, rng)[:count], rng.unmatched and count > 1

    def run_row(self, draw: Draw, normals: Floats, row: int, noise: Noise) -> NDArray[Any]:
        own = normals[row : row + 1]
        return draw(np.array([row]), DrivenGenerator(noise(own), own))


def find_layout(draw: Draw, repeatable: bool = False) -> Layout:
    """Try the code on up to `TRIAL_ROWS` rows. If `repeatable`, a batch must depend on nothing but its normals."""
    rng = np.random.default_rng(0)

    def tried(rows: Indices, normals: Floats, seed: int = 0) -> tuple[Any, DrivenGenerator]:
        driven = DrivenGenerator(np.random.PCG64(seed), normals)
        try:
            with np.errstate(all="ignore"):
                return np.array(draw(rows, driven)), driven
        except Exception:  # the code may break down at such rare draws, and the run decides what that means
            return None, driven

    def widened(rows: int, width: int) -> Floats:
        return TRIAL_WIDTH * rng.standard_normal((rows, width))

    rows = np.arange(TRIAL_ROWS)
    plain_run = tried(rows, np.empty((TRIAL_ROWS, 0)))[1]
    normals, kept = widened(TRIAL_ROWS, plain_run.wanted), rng.random(TRIAL_ROWS) < 2 / 3
    before, wide_run = tried(rows, normals)
    # The rows whose normals stay must not notice that those of the others have changed.
    after = tried(rows, np.where(kept[:, np.newaxis], normals, widened(*normals.shape)), seed=int(repeatable))[0]
    matched = not wide_run.unmatched and wide_run.wanted == plain_run.wanted
    used = plain_run.bit_generator.state != np.random.PCG64(0).state
    if used and not plain_run.wanted and not plain_run.unmatched:
        return Layout(0, False, unreachable=True)
    if matched and before is not None and after is not None and _same(before[kept], after[kept]):
        return Layout(wide_run.wanted, False, frozenset(wide_run.lengths), tuple(sorted(wide_run.sliceable)))
    width, sliceable = 0, set[int]()
    for row in range(ROWS_TRIED_ALONE):
        # Code that draws until it accepts may ask for more with each widening, so the width has a bound.
        alone = tried(rows[row : row + 1], widened(1, width) if row > 3 else np.empty((1, 0)), row)[1]
        width = max(width, alone.wanted if row <= 3 else min(alone.wanted, width + 8))
        sliceable |= alone.sliceable
    return Layout(width, True, sliceable=tuple(sorted(sliceable)))


def _same(before: NDArray[Any], after: NDArray[Any]) -> bool:
    return before.tobytes() == after.tobytes() or (before.dtype.hasobject and repr(before) == repr(after))
