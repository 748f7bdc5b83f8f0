"""Reads the keywords that specify the inputs, and holds the result.

`read_inputs` turns `inputs`, `correlation`, `value_correlation`, `move` and `conditional` into one `Inputs` record. The
record has a `Space`, which is the inputs' distribution, and usually a way to draw states above a level: either a Markov
move, or the user's exact conditional sampler. (The user's own sampler may come with neither.) One state may take
anything from a few bytes to megabytes, so the record also works out how many states the rest of the run may handle at
once.

A *fingerprint* is a short summary by which a checkpoint or a worker can tell that the inputs or the move have changed.
"""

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
from satsplit.scores.inputs.space import Fingerprints, Space
from satsplit.scores.moves.markov import CrankNicolson, FunctionMove, Gibbs, Move, States
from satsplit.splitting.population import Floats

# A user's function `conditional(levels, rng)`. For each level it draws one state, given that the score reaches the
# level.
Conditional = Callable[[Floats, np.random.Generator], ArrayLike]

# The largest size, in bytes, of one state. It lets a state of the user's own sampler be as large as a vector of
# `MAX_INPUTS` floats.
LARGEST_STATE_BYTES = 8 * MAX_INPUTS
# The smallest size, in bytes, that is assumed for a state when memory is budgeted. Even a tiny state needs room for its
# score and for its entries in other arrays.
SMALLEST_STATE_BYTES = 64
# The largest size, in bytes, of the pieces in which a large array of states is drawn, moved and scored. The run can be
# stopped between two pieces.
PIECE_BYTES = 1 << 25
# The number of states that a population is allowed even if they exceed `PIECE_BYTES`, provided that they fit in
# `POPULATION_BYTES` (see `Inputs.capacity`). A much smaller population would give too noisy an estimate.
USUAL_POPULATION = 256
# The most memory, in bytes, that a population may take. It allows 100 states of the largest size, which is about the
# fewest that a level needs.
POPULATION_BYTES = 100 * LARGEST_STATE_BYTES
# The number of states that are drawn for the fingerprint of the user's sampler. It is large, so that even a small
# change to the sampler is likely to show.
SAMPLER_FINGERPRINT_STATES = 4096
# The number of states that are moved for the fingerprint of the user's move. It is below `SAMPLER_FINGERPRINT_STATES`
# because a move usually costs more than a draw.
MOVE_FINGERPRINT_STATES = 256
# The limit, in bytes, on the total size of the states at which a worker's copy of the score is checked. It is small
# because those states are sent to the workers together with the score. Two states are always allowed, even if they
# exceed it.
TRIAL_BYTES = 1 << 15


@dataclass(frozen=True, eq=False)
class Inputs:
    """The inputs' space, and the means by which states above a level are drawn."""

    space: Space
    # The Markov move. It is None if there is a conditional sampler, or if the user's own sampler came without a move.
    move: Move | None
    conditional: Conditional | None = None
    # Whether `move` is the space's default, because the user gave no move. The adaptive pilot may then replace it.
    default_move: bool = False

    @property
    def names(self) -> Names | None:
        return self.space.names

    @cached_property
    def example(self) -> States:
        """An array of one fixed state, which shows the shape, the type and the size of a state."""
        return self.sample(2, np.random.default_rng(0))[:1]

    def require_room(self) -> None:
        """Raise `InputError` if one state takes more than `LARGEST_STATE_BYTES`."""
        if (size := self.example.nbytes) > LARGEST_STATE_BYTES:
            raise InputError(f"a state takes {size:,} bytes, more than the limit of {LARGEST_STATE_BYTES:,}")

    @cached_property
    def state_bytes(self) -> int:
        """The size of one state, as the space holds it or as the score gets it, whichever is larger."""
        return max(self.example.nbytes, self.to_user(self.example).nbytes, SMALLEST_STATE_BYTES)

    @cached_property
    def piece(self) -> int:
        """The largest number of states to draw, move or score at once. They take at most `PIECE_BYTES`."""
        return PIECE_BYTES // self.state_bytes

    @cached_property
    def most_visited(self) -> int:
        """The most states that a pilot should plan to draw at one level, since it keeps them all in memory."""
        return POPULATION_BYTES // self.state_bytes

    @cached_property
    def capacity(self) -> int:
        """The largest number of states that a population may have.

        A population usually has to fit in `PIECE_BYTES`. With large states, that would leave too few for a good
        estimate. So `USUAL_POPULATION` states are always allowed, as far as they fit in `POPULATION_BYTES`.
        """
        return max(self.piece, min(USUAL_POPULATION, self.most_visited))

    def sample(self, count: int, rng: np.random.Generator) -> States:
        """Draw `count` independent states."""
        return self.space.draw(count, rng)

    def to_user(self, states: States) -> States:
        """Convert states to the inputs' values as the score gets them, in a new array."""
        return self.space.to_user(states)

    def fingerprints(self) -> Fingerprints:
        """Return all the fingerprints of the inputs and the move, which must match for a checkpoint to be resumed."""
        return {**self.space.fingerprints(), **self.code_fingerprints()}

    def code_fingerprints(self) -> dict[str, list[float]]:
        """Return fingerprints of the sampler and the move, if the user supplied them.

        The sampler and the move are code, whose behaviour may depend on global variables. So each is identified by what
        it draws from a fixed seed.
        """
        found = {}
        if self.space.runs_user_code:
            count = min(SAMPLER_FINGERPRINT_STATES, self.capacity)
            found["the sampler"] = random_behaviour(partial(self.sample, count))
        if self.move is not None and not self.default_move:
            states = self.sample(min(MOVE_FINGERPRINT_STATES, self.capacity), np.random.default_rng(0))
            found["the move"] = random_behaviour(partial(self.move.propose, states, self.move.step_size))
        return found

    def trial_states(self, count: int, in_tails: bool) -> States:
        """Return up to `count` fixed states, at which a worker's copy of the score is compared with the caller's.

        The states are limited to `TRIAL_BYTES` in all, although two are always allowed. If `in_tails`, every second
        state is moved far out into the tails, provided that the space has a way to do so.
        """
        fitting = max(TRIAL_BYTES // max(self.example.nbytes, 1), 2)
        states = self.sample(min(count, fitting), np.random.default_rng(0))
        if in_tails:
            states[1::2] = self.space.toward_tails(states[1::2])
        return states


def read_inputs(
    inputs: Any,
    correlation: ArrayLike | None,
    move: Any,
    conditional: Conditional | None,
    value_correlation: ArrayLike | None = None,
    check: Check = lambda: None,
) -> Inputs:
    """Check the user's keywords that specify the inputs, and return an `Inputs`. Raise `InputError` for a mistake.

    `check` is called before the slow preparation of each new distribution, so that the run can be stopped in a long
    list of them.
    """
    # A sampler and its move may be given together, as a pair.
    if isinstance(inputs, tuple) and len(inputs) == 2 and _is_sampler(inputs[0]) and move is None:
        inputs, move = inputs
    if isinstance(inputs, type) and issubclass(inputs, Space):
        raise InputError(f"inputs must be an instance, such as {inputs.__name__}(...), and not the class")
    if conditional is not None and not callable(conditional):
        raise InputError(f"conditional must be a function of (levels, rng), not {conditional!r}")
    space: Space
    if isinstance(inputs, Space):
        _require_no_correlation(correlation, value_correlation, type(inputs).__name__)
        _require_suitable_move(move, inputs)
        space = inputs
    elif _is_sampler(inputs):
        _require_no_correlation(correlation, value_correlation, "your own sampler")
        # An object with a `sample` method may also have methods that serve as the move or the conditional sampler.
        space = OwnSampler(getattr(inputs, "sample", inputs))
        move = move or getattr(inputs, "move", None)
        conditional = conditional or getattr(inputs, "conditional", None)
    else:
        columns = read_columns(inputs, check)
        normal = NormalSpace(columns, read_factor(columns, correlation, value_correlation))
        space = with_discrete_inputs(normal) if conditional is None else InUserUnits(normal)
        if move is not None and conditional is None and (columns.marginals or normal.factor is not None):
            _require_normal_space_move(move)
    if conditional is not None and move is not None:
        raise InputError("give either a move or an exact conditional sampler, not both")
    if move is None and conditional is None:
        default = space.move()
        return Inputs(space, default, default_move=default is not None)
    return Inputs(space, _read_move(move, space), conditional)


def _is_sampler(inputs: Any) -> bool:
    """Return whether `inputs` is the user's own sampler: a function, or an object with a `sample` method."""
    # SciPy's distributions and pandas series may be callable or have a `sample` method too.
    if hasattr(inputs, "support") or is_series(inputs) or is_multivariate(inputs):
        return False
    return callable(getattr(inputs, "sample", inputs))


def _require_no_correlation(correlation: Any, value_correlation: Any, kind: str) -> None:
    """Raise `InputError` if either correlation was given. `kind` names the kind of input, for the message."""
    if correlation is not None or value_correlation is not None:
        keyword = "value_correlation" if correlation is None else "correlation"
        raise InputError(f"{keyword} applies to a dimension or to distributions, not to {kind}")


def _require_suitable_move(move: Any, space: Space) -> None:
    """Raise `InputError` if the move is a built-in one that would not preserve the space's distribution.

    The space is a `Faults`, a `Subset` or a `Permutation`. `CrankNicolson` suits none of them, and `Gibbs` suits only
    `Faults`.
    """
    if isinstance(move, CrankNicolson) or (isinstance(move, Gibbs) and not isinstance(space, DiscreteSpace)):
        raise InputError(
            f"{type(move).__name__}() would not keep the distribution of {space!r}, which has its own move"
        )


def _require_normal_space_move(move: Any) -> None:
    """Raise `InputError` unless the move is one of the built-in moves for standard normal states.

    Any other move would expect states in the user's units, but distributions are sampled in standard normal space.
    """
    if not isinstance(move, CrankNicolson | Gibbs) or getattr(move, "sample", None) is not None:
        raise InputError(
            "distributions and correlated inputs move in standard normal space, by CrankNicolson() or Gibbs(); "
            "for a move in your own units, pass your own sampler as inputs"
        )


def _read_move(move: Any, space: Space) -> Move | None:
    """Check the user's `move`, and return it as a `Move`, or None if there is none.

    A `Gibbs` move that has no sampler is given the space's own, unless the states are standard normals.
    """
    if isinstance(move, Gibbs) and move.sample is None and not isinstance(space, NormalSpace | MixedSpace):
        return replace(move, sample=space.sampler if isinstance(space, OwnSampler) else space.draw)
    if move is None or isinstance(move, Move):
        return move
    if isinstance(move, type) or not callable(move):
        raise InputError(f"move must be a function of (states, rng) or an instance of a Move, not {move!r}")
    return FunctionMove(move)
