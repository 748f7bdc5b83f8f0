"""Steps of a process for the ensemble: its own, and stretched ones whose draws come from far in their tails."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from satsplit.draws.layout import TRIAL_ROWS, Layout, find_layout
from satsplit.errors import InputError, Stopped
from satsplit.paths import policy
from satsplit.paths import process as calls
from satsplit.paths.ensemble import slices
from satsplit.paths.ensemble.cells import columns
from satsplit.paths.ensemble.stretch import Stretch
from satsplit.paths.jumps import JumpProcess
from satsplit.paths.process import Process, States
from satsplit.runs.handlers import came_from_handler
from satsplit.splitting.context import Context
from satsplit.splitting.population import Floats, Indices, own_copy


@dataclass(frozen=True, eq=False)
class Moved:
    """The outcome of a step from some rows of a batch. A row at which the process broke down is left out."""

    parents: Indices
    states: States
    scores: Floats
    stopped: NDArray[np.bool_]
    ratios: Floats | None = None  # the likelihood ratios of stretched steps
    normals: Floats | None = None  # from which those were made
    unmatched: bool = False  # a draw was left plain, because it could not be matched to the rows
    failure: str = ""  # what went wrong at a row that is left out
    # The parents of the stretched steps that are left out, and their likelihood ratios.
    lost: tuple[Indices, Floats] | None = None


@dataclass(frozen=True, eq=False)
class Dynamics:
    """States of None stand for paths that have yet to start, so the start's draws are stretched too."""

    process: Process
    start_layout: Layout
    step_layout: Layout
    start_stretch: Stretch
    step_stretch: Stretch
    sliced: int | None = None  # the draw of a step that has thin slices, which are drawn from in place of its tails

    @classmethod
    def of(cls, process: Process, sample: States, reach: float) -> "Dynamics":
        """`sample` has states from which paths go on. A stretched draw lies up to `reach` standard deviations out."""
        states = sample[np.linspace(0, len(sample) - 1, TRIAL_ROWS).astype(np.int64)]
        start, step = (find_layout(partial(_draw, process, source)) for source in (None, states))
        first, later = (Stretch.even(min(layout.width, policy.MOST_DRAWS), reach) for layout in (start, step))
        return cls(process, start, step, first, later)

    def by_rows(self) -> "Dynamics":
        """For a step whose rarer branches make draws that the trial did not see."""
        stretch = Stretch.even(len(self.step_stretch.chances) + policy.UNSEEN_DRAWS, self.step_stretch.reach)
        unseen = range(len(self.step_stretch.chances), len(stretch.chances))
        layout = replace(self.step_layout, by_rows=True, sliceable=(*self.step_layout.sliceable, *unseen))
        return replace(self, step_layout=layout, step_stretch=stretch)

    @property
    def stretched_cost(self) -> float:
        """The cost of a stretched step, in plain ones."""
        return policy.ROW_COST if self.step_layout.by_rows else policy.STRETCHED_COST

    @cached_property
    def jump_factor(self) -> float:
        """An outcome that is rarer than 1 over this is seen more often in a stretched step than in a plain one."""
        return policy.JUMP_FACTOR / max(2 * float(self.step_stretch.chances.sum(axis=1).max(initial=0)), 0.05)

    def can_stretch(self, states: States | None) -> bool:
        return (self.start_stretch if states is None else self.step_stretch).chances.size > 0

    def plain(self, states: States | None, count: int, rng: np.random.Generator, forgiving: bool) -> Moved:
        def step(rows: Indices) -> Moved:
            return self._read(rows, _draw(self.process, states, rows, rng), states)

        return _forgiven(step, np.arange(count)) if forgiving else step(np.arange(count))

    def stretched(self, states: States | None, parents: Indices, context: Context, known: dict[bytes, Floats]) -> Moved:
        """Take one more step from each of these rows. Its draws may be so rare that the process breaks down.

        `known` keeps the borders of the slices, by state.
        """
        rng, rows = context.rng, np.arange(len(parents))
        if states is not None and type(self.process) is JumpProcess:
            moved, ratios = self.process.balanced_step(states[parents], rng)
            found = _forgiven(lambda rows: self._read(rows, moved[rows], states), rows)
            return _weighted(found, parents, ratios)
        stretch = self.start_stretch if states is None else self.step_stretch
        normals = stretch.draw(len(parents), rng)
        factors = stretch.ratios(normals)
        if states is not None and self.sliced is not None:
            edges = self._borders(states[parents], self.sliced, context, known)
            normals[:, self.sliced], factors[:, self.sliced] = slices.in_slices(edges, stretch.reach, rng)
        found = _forgiven(partial(self._driven, states, parents, normals, rng.bit_generator), rows)
        return replace(_weighted(found, parents, factors.prod(axis=1)), normals=normals[found.parents])

    def sliced_draw(self, states: States, context: Context) -> int | None:
        """Return the first of a step's draws that has a thin slice in one of these states, if any does."""
        if type(self.process) is JumpProcess:
            return None
        most = policy.SLICED_ROWS if self.step_layout.by_rows else policy.SLICED_STATES
        states, width = states[:: len(states) // most + 1], len(self.step_stretch.chances)
        for draw in self.step_layout.sliceable[: policy.SLICED_DRAWS]:
            if draw < width and any(map(slices.has_thin_slice, self._borders(states, draw, context, {}))):
                return draw
        return None

    def _borders(self, states: States, draw: int, context: Context, known: dict[bytes, Floats]) -> list[Floats]:
        """Return the borders of the draw's slices in each state.

        Rates seldom depend on a real column such as a clock, so states that differ only in those are tried with each
        other's borders before their own are sought.
        """
        table = np.column_stack([columns(states), calls.score(self.process, states)])
        keys = [row.tobytes() for row in table]
        alike = [b"like" + row.tobytes() for row in np.where(table == np.round(table), table, 0.5)]
        # A slice may exist only in a branch that the other draws choose, so they are tried at several values.
        width = len(self.step_stretch.chances)
        others = np.random.default_rng(0).permuted(np.tile(policy.OTHER_DRAWS, (width, 1)), axis=1).T
        others = others[:1] if width == 1 else others

        def outcomes(origins: Indices, rows: Indices, values: Floats) -> Floats:
            context.spend(len(rows) * len(others))
            normals = np.tile(others, (len(rows), 1))
            normals[:, draw] = values.repeat(len(others))
            step = partial(self._driven, states, origins[rows].repeat(len(others)), normals, context.rng.bit_generator)
            found, read = _forgiven(step, np.arange(len(normals))), np.zeros((len(normals), table.shape[1] + 1))
            if len(found.parents):
                read[found.parents] = np.column_stack([columns(found.states), found.scores, found.stopped])
            return np.nan_to_num(read).reshape(len(rows), -1)

        edges = {key: known[key] for key in keys if key in known}
        new = np.array([*{key: row for row, key in enumerate(keys) if key not in known}.values()], np.int64)
        if len(tried := new[[alike[row] in known for row in new]]):
            held = slices.are_borders(
                partial(outcomes, tried), [known[alike[row]] for row in tried], self.step_stretch.reach
            )
            edges |= {keys[row]: known[alike[row]] for row in tried[held]}
        if len(sought := new[[keys[row] not in edges for row in new]]):
            found = slices.borders(partial(outcomes, sought), len(sought), self.step_stretch.reach)
            for row, own in zip(sought, found, strict=True):
                edges[keys[row]] = known[keys[row]] = known[alike[row]] = own
        return [edges[key] for key in keys]

    def _driven(
        self, states: States | None, parents: Indices, normals: Floats, noise: np.random.BitGenerator, rows: Indices
    ) -> Moved:
        """Step from the parents in these rows, by the normals in the same rows."""
        layout, own = self.start_layout if states is None else self.step_layout, parents[rows]
        moved, unmatched = layout.run(
            lambda places, rng: _draw(self.process, states, own[places], rng), normals[rows], lambda _: noise
        )
        return replace(self._read(rows, moved, states), unmatched=unmatched)

    def _read(self, rows: Indices, moved: States, before: States | None) -> Moved:
        # A process may pad its states with NaN from the start. One that turns to NaN has broken down.
        if before is not None and calls.has_nan(moved) and not calls.has_nan(before):
            raise InputError("process.step returned a state that holds NaN")
        return Moved(rows, moved, calls.score(self.process, moved).copy(), calls.stopped(self.process, moved))


def _draw(process: Process, states: States | None, rows: Indices, rng: np.random.Generator) -> States:
    if states is None:
        return calls.start(process, len(rows), rng)
    taken = states.take(rows, axis=0)
    # The process may hand back the same array every time.
    return calls.step(process, own_copy(taken) if taken.dtype.hasobject else taken, rng).copy()


def _weighted(found: Moved, parents: Indices, ratios: Floats) -> Moved:
    """Give stretched steps, which are numbered by their rows, their parents and likelihood ratios."""
    rows = found.parents
    lost = (np.delete(parents, rows), np.delete(ratios, rows)) if len(rows) < len(parents) else None
    return replace(found, parents=parents[rows], ratios=ratios[rows], lost=lost)


def _forgiven(step: Callable[[Indices], Moved], rows: Indices) -> Moved:
    """Take the step from all the rows at which it gives a state. Halving the batch finds those at which it does not."""
    try:
        with np.errstate(all="ignore"):
            return step(rows)
    except Stopped:
        raise
    except Exception as error:
        if came_from_handler(error):
            raise
        failure = str(error) if isinstance(error, InputError) else repr(error)
    halves = [_forgiven(step, half) for half in np.array_split(rows, 2)] if len(rows) > 1 else []
    failure = next((half.failure for half in halves if half.failure), failure)
    return replace(joined([half for half in halves if len(half.parents)]), failure=failure)


def joined(parts: list[Moved]) -> Moved:
    """Put the outcomes of several steps in one batch, without their likelihood ratios."""
    if not parts:
        return Moved(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0, bool))
    if len(parts) == 1:
        return parts[0]
    arrays = zip(*((part.parents, part.states, part.scores, part.stopped) for part in parts), strict=True)
    parents, states, scores, stopped = map(np.concatenate, arrays)
    return Moved(parents, states, scores, stopped, unmatched=any(part.unmatched for part in parts))
