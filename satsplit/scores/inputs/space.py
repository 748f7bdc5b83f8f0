"""The protocol for a kind of input: how its states are drawn and moved, what the score sees, and where to probe it."""

from abc import ABC, abstractmethod

import numpy as np

from satsplit.scores.inputs.columns import Names
from satsplit.scores.moves.markov import Move, States
from satsplit.splitting.population import Floats, own_copy

Marks = dict[str, str | list[float]]


class Space(ABC):
    """The law of the inputs. The engine holds states in the space's own form, which need not be the user's."""

    is_code = False  # it runs the user's code, which a worker or a later run may have in another version
    hidden_value = ""  # names an input with a rare value that the probe cannot reach

    @property
    def repeats(self) -> bool:
        """Whether the same state may well be drawn twice, so that a one-point score's values are worth keeping."""
        return True

    @property
    def names(self) -> Names | None:
        """Each name's column or columns in what `to_user` gives, if the inputs are named."""
        return None

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> States:
        """Return a new array of independent draws."""

    def to_user(self, states: States) -> States:
        """Return what the score gets. It is always a new array, since a score may write to its argument."""
        return own_copy(states)

    def move(self) -> Move | None:
        """Return the move for a user who has chosen none."""
        return None

    @abstractmethod
    def probed(self) -> "Space":
        """Return the space in which the probe widens the law and a density is fitted, which may be this one."""

    def widened(self, states: States) -> States:
        """Move some plain draws far out, for the trial that compares two copies of a score."""
        return states

    def marks(self) -> Marks:
        """Return fingerprints of the law, which a checkpoint must match."""
        return {}

    @property
    def corrected(self) -> str:
        """Names the distributions whose tails were wrong when checkpoints had format 1."""
        return ""

    def check(self, states: States) -> None:  # noqa: B027
        """Raise `ValueError` unless these states from a file, which have the right shape, are possible."""

    def require_known_tails(self, states: States, weights: Floats | None) -> None:  # noqa: B027
        """Refuse a level whose particles lie where a distribution's own functions cannot be trusted."""
