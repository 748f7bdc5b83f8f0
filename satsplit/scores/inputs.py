"""The law of the inputs: how to draw states, how to move them, and what the score sees of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import InputError
from satsplit.plain import plain
from satsplit.runs.fingerprints import random_behaviour
from satsplit.scores.columns import MAX_INPUTS, Check, Names, is_multivariate, is_series, read_columns
from satsplit.scores.correlation import read_factor
from satsplit.scores.moves import CrankNicolson, FunctionMove, Gibbs, Move, Sampler, States
from satsplit.scores.normal_space import NormalSpace
from satsplit.splitting.population import Floats, own_copy

Conditional = Callable[[Floats, np.random.Generator], ArrayLike]

# States are drawn, moved and scored in pieces of this many bytes, so that a run can stop between two.
PIECE_BYTES = 1 << 25
# A population holds so many states even if they fill several pieces, but not if they take more than so many bytes.
USUAL_POPULATION, POPULATION_BYTES = 256, 100 * 8 * MAX_INPUTS
# A user's own sampler and move are known by so many of their draws.
MARKED_DRAWS, MARKED_MOVES = 4096, 256
TRIAL_BYTES = 1 << 15  # the states of a trial travel with the score
TRIAL_WIDTH, TRIAL_REACH = 3.0, 7.0  # standard deviations of its far states, and the furthest of any coordinate


@plain
class Inputs:
    sampler: Sampler
    move: Move | None
    conditional: Conditional | None = None
    default_move: bool = False  # the user chose none, so the pilot may

    @property
    def dimension(self) -> int:
        """Of standard normal space, or 0 if the states are the user's own."""
        return self.sampler.dimension if isinstance(self.sampler, NormalSpace) else 0

    @property
    def names(self) -> Names | None:
        """Each name's column or columns in what `to_user` gives, if the inputs are named."""
        return self._space.columns.names if self._space else None

    @property
    def discrete(self) -> bool:
        """Whether every random column is known to have a discrete law."""
        laws = self._space.columns.laws if self._space else ()
        return bool(laws) and all(law.discrete for law in laws)

    @cached_property
    def example(self) -> States:
        return self.sample(2, np.random.default_rng(0))[:1]

    def require_room(self) -> None:
        if (size := self.example.nbytes) > 8 * MAX_INPUTS:
            raise InputError(f"a state takes {size:,} bytes, more than the limit of {8 * MAX_INPUTS:,}")

    @cached_property
    def piece(self) -> int:
        """How many states to work on at once, at most."""
        return PIECE_BYTES // max(self.example.nbytes, 64)

    @cached_property
    def most_visited(self) -> int:
        """How many states a pilot's level may visit, all of which it keeps."""
        return POPULATION_BYTES // max(self.example.nbytes, 64)

    @cached_property
    def capacity(self) -> int:
        """How many states to hold at once, at most."""
        return max(self.piece, min(USUAL_POPULATION, self.most_visited))

    def sample(self, count: int, rng: np.random.Generator) -> States:
        states = checked_states(self.sampler(count, rng), count, "the sampler")
        return states if self.dimension else states.copy()  # a user's may hand back the same array every time

    def marks(self) -> dict[str, str | list[float]]:
        """Return fingerprints of the inputs' law, and of a move of the user's choice."""
        return {**({} if self._space is None else self._space.marks()), **self.code_marks()}

    def code_marks(self) -> dict[str, list[float]]:
        """Return fingerprints of the user's own sampler and move, which are code and may read globals."""
        marks = {}
        if self._space is None:
            marks["the sampler"] = random_behaviour(partial(self.sample, min(MARKED_DRAWS, self.capacity)))
        if self.move is not None and not self.default_move:
            states = self.sample(min(MARKED_MOVES, self.capacity), np.random.default_rng(0))
            marks["the move"] = random_behaviour(partial(self.move.propose, states, self.move.step_size))
        return marks

    def trial_states(self, count: int, widened: bool) -> States:
        """Fixed states, on which two copies of a score are compared. Every second one may lie far out."""
        states = self.sample(min(count, max(TRIAL_BYTES // max(self.example.nbytes, 1), 2)), np.random.default_rng(0))
        if widened and self.dimension:
            states[1::2] = (TRIAL_WIDTH * states[1::2]).clip(-TRIAL_REACH, TRIAL_REACH)
        return states

    def to_user(self, states: States) -> States:
        """Always a new array, since a score may write to its argument."""
        return self.sampler.to_user(states) if isinstance(self.sampler, NormalSpace) else own_copy(states)

    def importance(self, directions: ArrayLike) -> Floats:
        """Each column's importance factor, in a row for each design point of standard normal space."""
        assert self._space is not None
        return self._space.importance(directions)

    def quantiles(self, column: int, normals: ArrayLike) -> Floats:
        """The column's own marginal value at these standard normal values."""
        assert self._space is not None
        return self._space.quantiles(column, normals)

    @property
    def corrected(self) -> str:
        """The distributions whose tails were wrong when checkpoints had format 1."""
        batches = self._space.columns.batches if self._space else ()
        return " and ".join(f"the tails of {marginal.name}" for _, marginal in batches if marginal.corrected)

    def require_known_tails(self, states: States, weights: Floats | None = None) -> None:
        """Refuse a level whose particles lie where a distribution's own functions cannot be trusted."""
        if isinstance(self.sampler, NormalSpace):
            self.sampler.require_known_tails(states, weights)

    @property
    def _space(self) -> NormalSpace | None:
        space = self.sampler.space if isinstance(self.sampler, _InUserUnits) else self.sampler
        return space if isinstance(space, NormalSpace) else None


@dataclass(frozen=True)
class _InUserUnits:
    space: NormalSpace

    def __call__(self, count: int, rng: np.random.Generator) -> Floats:
        return self.space.to_user(self.space(count, rng))


def checked_states(states: ArrayLike, count: int, source: str) -> States:
    array = np.asarray(states)
    if array.shape[:1] != (count,):
        raise InputError(f"{source} returned shape {array.shape} for {count} states: its first axis must be {count}")
    return array


def read_inputs(
    inputs: Any,
    correlation: ArrayLike | None,
    move: Any,
    conditional: Conditional | None,
    value_correlation: ArrayLike | None = None,
    check: Check = lambda: None,
) -> Inputs:
    """Make sense of the keywords that describe the inputs. `check` is called between two distributions."""
    if isinstance(inputs, tuple) and len(inputs) == 2 and _is_sampler(inputs[0]) and move is None:
        inputs, move = inputs
    if _is_sampler(inputs):
        if correlation is not None or value_correlation is not None:
            keyword = "value_correlation" if correlation is None else "correlation"
            raise InputError(f"{keyword} applies to a dimension or to distributions, not to your own sampler")
        sampler = getattr(inputs, "sample", inputs)
        move = move or getattr(inputs, "move", None)
        conditional = conditional or getattr(inputs, "conditional", None)
    else:
        columns = read_columns(inputs, check)
        sampler = NormalSpace(columns, read_factor(columns, correlation, value_correlation))
        if conditional is not None:
            sampler = _InUserUnits(sampler)
        elif move is None:
            return Inputs(sampler, CrankNicolson(), default_move=True)
        elif columns.laws or sampler.factor is not None:
            _require_normal_space_move(move)
    if conditional is not None and not callable(conditional):
        raise InputError(f"conditional must be a function of (levels, rng), not {conditional!r}")
    if conditional is not None and move is not None:
        raise InputError("give either a move or an exact conditional sampler, not both")
    return Inputs(sampler, _read_move(move, sampler), conditional)


def _is_sampler(inputs: Any) -> bool:
    if hasattr(inputs, "support") or is_series(inputs) or is_multivariate(inputs):
        return False
    return callable(getattr(inputs, "sample", inputs))


def _require_normal_space_move(move: Any) -> None:
    if not isinstance(move, CrankNicolson | Gibbs) or getattr(move, "sample", None) is not None:
        raise InputError(
            "distributions and correlated inputs move in standard normal space, by CrankNicolson() or Gibbs(); "
            "for a move in your own units, pass your own sampler as inputs"
        )


def _read_move(move: Any, sampler: Sampler) -> Move | None:
    if isinstance(move, Gibbs) and move.sample is None and not isinstance(sampler, NormalSpace):
        return replace(move, sample=sampler)
    if move is None or isinstance(move, Move):
        return move
    if isinstance(move, type) or not callable(move):
        raise InputError(f"move must be a function of (states, rng) or an instance of a Move, not {move!r}")
    return FunctionMove(move)
