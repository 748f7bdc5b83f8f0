"""The law of the inputs: how to draw states, how to move them, and what the score sees of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import InputError
from satsplit.runs.fingerprints import random_behaviour
from satsplit.scores.inputs.columns import MAX_INPUTS, Check, Names, is_multivariate, is_series, read_columns
from satsplit.scores.inputs.correlation import read_factor
from satsplit.scores.inputs.discrete.mixed import MixedSpace, with_discrete_inputs
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.inputs.samplers import InUserUnits, OwnSampler
from satsplit.scores.inputs.space import Marks, Space
from satsplit.scores.moves.markov import CrankNicolson, FunctionMove, Gibbs, Move, States
from satsplit.splitting.population import Floats

Conditional = Callable[[Floats, np.random.Generator], ArrayLike]

# States are drawn, moved and scored in pieces of this many bytes, so that a run can stop between two.
PIECE_BYTES = 1 << 25
# A population holds so many states even if they fill several pieces, but not if they take more than so many bytes.
USUAL_POPULATION, POPULATION_BYTES = 256, 100 * 8 * MAX_INPUTS
# A user's own sampler and move are known by so many of their draws.
MARKED_DRAWS, MARKED_MOVES = 4096, 256
TRIAL_BYTES = 1 << 15  # the states of a trial travel with the score


@dataclass(frozen=True, eq=False)
class Inputs:
    space: Space
    move: Move | None
    conditional: Conditional | None = None
    default_move: bool = False  # the user chose none, so the pilot may

    @property
    def names(self) -> Names | None:
        return self.space.names

    @cached_property
    def example(self) -> States:
        return self.sample(2, np.random.default_rng(0))[:1]

    def require_room(self) -> None:
        if (size := self.example.nbytes) > 8 * MAX_INPUTS:
            raise InputError(f"a state takes {size:,} bytes, more than the limit of {8 * MAX_INPUTS:,}")

    @cached_property
    def state_bytes(self) -> int:
        """Of a state, in the larger of its own form and the user's."""
        return max(self.example.nbytes, self.to_user(self.example).nbytes, 64)

    @cached_property
    def piece(self) -> int:
        """How many states to work on at once, at most."""
        return PIECE_BYTES // self.state_bytes

    @cached_property
    def most_visited(self) -> int:
        """How many states a pilot's level may visit, all of which it keeps."""
        return POPULATION_BYTES // self.state_bytes

    @cached_property
    def capacity(self) -> int:
        """How many states to hold at once, at most."""
        return max(self.piece, min(USUAL_POPULATION, self.most_visited))

    def sample(self, count: int, rng: np.random.Generator) -> States:
        return self.space.draw(count, rng)

    def to_user(self, states: States) -> States:
        return self.space.to_user(states)

    def marks(self) -> Marks:
        """Return fingerprints of the inputs' law, and of a move of the user's choice."""
        return {**self.space.marks(), **self.code_marks()}

    def code_marks(self) -> dict[str, list[float]]:
        """Return fingerprints of the user's own sampler and move, which are code and may read globals."""
        marks = {}
        if self.space.is_code:
            marks["the sampler"] = random_behaviour(partial(self.sample, min(MARKED_DRAWS, self.capacity)))
        if self.move is not None and not self.default_move:
            states = self.sample(min(MARKED_MOVES, self.capacity), np.random.default_rng(0))
            marks["the move"] = random_behaviour(partial(self.move.propose, states, self.move.step_size))
        return marks

    def trial_states(self, count: int, widened: bool) -> States:
        """Fixed states, on which two copies of a score are compared. Every second one may lie far out."""
        states = self.sample(min(count, max(TRIAL_BYTES // max(self.example.nbytes, 1), 2)), np.random.default_rng(0))
        if widened:
            states[1::2] = self.space.widened(states[1::2])
        return states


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
    if isinstance(inputs, type) and issubclass(inputs, Space):
        raise InputError(f"inputs must be an instance, such as {inputs.__name__}(...), and not the class")
    if conditional is not None and not callable(conditional):
        raise InputError(f"conditional must be a function of (levels, rng), not {conditional!r}")
    space: Space
    if isinstance(inputs, Space) or _is_sampler(inputs):
        if correlation is not None or value_correlation is not None:
            keyword = "value_correlation" if correlation is None else "correlation"
            kind = type(inputs).__name__ if isinstance(inputs, Space) else "your own sampler"
            raise InputError(f"{keyword} applies to a dimension or to distributions, not to {kind}")
        space = inputs
        if not isinstance(inputs, Space):
            space, move = OwnSampler(getattr(inputs, "sample", inputs)), move or getattr(inputs, "move", None)
            conditional = conditional or getattr(inputs, "conditional", None)
        elif isinstance(move, CrankNicolson) or (isinstance(move, Gibbs) and not isinstance(space, DiscreteSpace)):
            raise InputError(f"{type(move).__name__}() would not keep the law of {inputs!r}, which has its own move")
    else:
        columns = read_columns(inputs, check)
        normal = NormalSpace(columns, read_factor(columns, correlation, value_correlation))
        space = with_discrete_inputs(normal) if conditional is None else InUserUnits(normal)
        if move is not None and conditional is None and (columns.laws or normal.factor is not None):
            _require_normal_space_move(move)
    if conditional is not None and move is not None:
        raise InputError("give either a move or an exact conditional sampler, not both")
    if move is None and conditional is None:
        return Inputs(space, own_move := space.move(), default_move=own_move is not None)
    return Inputs(space, _read_move(move, space), conditional)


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


def _read_move(move: Any, space: Space) -> Move | None:
    if isinstance(move, Gibbs) and move.sample is None and not isinstance(space, NormalSpace | MixedSpace):
        return replace(move, sample=space.sampler if isinstance(space, OwnSampler) else space.draw)
    if move is None or isinstance(move, Move):
        return move
    if isinstance(move, type) or not callable(move):
        raise InputError(f"move must be a function of (states, rng) or an instance of a Move, not {move!r}")
    return FunctionMove(move)
