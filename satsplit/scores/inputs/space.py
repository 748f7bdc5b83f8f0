"""The base class that every kind of input implements.

A space is the distribution of the inputs, together with a representation of their states. That representation is chosen
to suit the sampling, and need not be what the score gets: for SciPy's distributions, a state is a vector of standard
normals. A space draws states, converts them for the score, and supplies a default Markov move. It also supplies the
space in which the probe works. The probe is the search, by draws far out in the tails, for parts of the event that the
score does not lead to.
"""

from abc import ABC, abstractmethod

import numpy as np

from satsplit.scores.inputs.columns import Names
from satsplit.scores.moves.markov import Move, States
from satsplit.splitting.population import Floats, own_copy

# The fingerprints by which a checkpoint recognises the inputs. Each is either a digest that must match exactly, or
# numbers that must match up to rounding. Its key, such as "the correlation", tells the user in an error message what
# has changed. Checkpoints store the keys, so the keys must not be reworded.
Fingerprints = dict[str, str | list[float]]


class Space(ABC):
    """The distribution of the inputs, and the form in which the splitting engine holds their states."""

    # Whether drawing a state runs the user's code. A worker or a resumed run may have a different version of such code.
    runs_user_code = False
    # The name of a discrete input with a rare value that the probe cannot reach, or "" if there is no such input. Such
    # a value lies between likelier values of the input, so draws in the tails skip over it.
    unreachable_input = ""

    @property
    def may_repeat(self) -> bool:
        """Whether the same inputs are likely to come up twice, so that the score's values are worth caching."""
        return True

    @property
    def names(self) -> Names | None:
        """The column or columns of each named input in the result of `to_user`, or None if the inputs have no names."""
        return None

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> States:
        """Return a new array of `count` independent states."""

    def to_user(self, states: States) -> States:
        """Convert states to what the score gets. The result is a new array, since a score may write to its argument."""
        return own_copy(states)

    def move(self) -> Move | None:
        """Return the default Markov move, or None if the user has to supply one."""
        return None

    @abstractmethod
    def probed(self) -> "Space":
        """Return the space in which the probe and importance sampling work.

        That is this space itself if importance sampling can change its distribution directly, as for standard normals
        and discrete inputs. Otherwise it is a space of standard normals from which the same inputs are computed.
        """

    def toward_tails(self, states: States) -> States:
        """Return states that lie further out in the tails than these ordinary draws. By default, return the draws.

        A worker's copy of the score is compared with the original at such states, since the two may differ only at rare
        inputs.
        """
        return states

    def fingerprints(self) -> Fingerprints:
        """Return fingerprints of the distribution, which must match for a checkpoint to be resumed."""
        return {}

    def check(self, states: States) -> None:  # noqa: B027
        """Raise `ValueError` if states from a checkpoint are impossible in this space. Their shape is not checked."""

    def require_verified_tails(self, states: States, weights: Floats | None) -> None:  # noqa: B027
        """Raise `InputError` if over 1% of the states lie too far into a tail for an input's quantiles to be trusted.

        The limit is `MOST_UNVERIFIED_SHARE`, in `distributions/transforms.py`. `weights` are the states' weights, or
        None if they are equal. By default there is nothing to check.
        """
