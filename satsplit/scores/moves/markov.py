"""The protocol of a Markov move, the public moves, and the adaptation of their step sizes.

Splitting needs draws from the inputs' distribution given that the score reaches a level. It gets them from Markov
chains that start at the survivors of the level before. A step of such a chain has two parts. First the move proposes a
state, by a kernel that is reversible for the inputs' distribution. Then the model (`scores/model.py`) rejects that
state if its score is below the level. Together they are a Metropolis-Hastings step for the conditional distribution, so
a move needs to know nothing of the score.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.errors import InputError
from satsplit.runs.settings import require_between
from satsplit.scores.moves import _normal

# An array of states, whose first axis runs over the states.
States = NDArray[Any]
# A function `sample(n, rng)` that returns an array of n independent states.
Sampler = Callable[[int, np.random.Generator], ArrayLike]

# The share of proposals that should be accepted, towards which step sizes are adapted. It is the optimal rate for
# random-walk Metropolis in one dimension (Gelman, Roberts and Gilks, 1996).
TARGET_ACCEPTANCE = 0.44
# The exponent that damps the adaptation of a step size. The step size is multiplied by `r**ADAPTATION_GAIN`, where r is
# the ratio of the observed odds of acceptance to the target's odds. An exponent of 1 would apply the whole correction,
# and a smaller one damps the noise in the measured acceptance rate.
ADAPTATION_GAIN = 0.8
# The largest factor by which one adaptation raises a step size. An acceptance rate near 1 shows that the steps are too
# short, but not by how much.
LARGEST_STEP_GROWTH = 4
# The smallest step size that adaptation may give. Adaptation multiplies the step size, so it could not recover from 0.
SMALLEST_STEP = 1e-300


class Move(ABC):
    """The base class of Markov moves. Subclass it for a move whose step size is to be tuned level by level.

    A subclass implements `propose`. Its kernel must be reversible for the inputs' distribution, or the estimate is
    wrong with no warning. It need not know the score, since satsplit rejects the proposals that fall below the level. A
    move without a step size can also be given as a plain function, ``move(states, rng)``.

    Attributes
    ----------
    step_size : float or None
        The first step size to try. It is then adapted towards an acceptance rate of 0.44, so larger steps must be
        accepted less often. The default is None, for a move that has no step size.
    largest_step : float
        The upper limit on the step size. By default there is none.
    may_refuse : bool
        Whether `propose` returns a state unchanged to say that it has rejected its own proposal, as a Metropolis step
        does. If so, which is the default, an unchanged state counts as a rejection in the acceptance rate.

    Examples
    --------
    Six angles are uniform on the circle, and the move turns each of them by a little:

    >>> import numpy as np
    >>> import satsplit
    >>> class Turn(Move):
    ...     step_size = largest_step = np.pi
    ...
    ...     def propose(self, states, step_size, rng):
    ...         return (states + rng.uniform(-step_size, step_size, states.shape)) % (2 * np.pi)
    >>> def angles(n, rng):
    ...     return rng.uniform(0, 2 * np.pi, (n, 6))
    >>> result = satsplit.probability(lambda a: np.cos(a).sum(axis=1), 5.5, angles, move=Turn(), rng=1)
    >>> round(result.log10)
    -4
    """

    step_size: float | None = None
    largest_step: float = math.inf
    may_refuse: bool = True

    @abstractmethod
    def propose(self, states: States, step_size: Any, rng: np.random.Generator) -> States:
        """Return one proposal for each state, by a kernel that is reversible for the inputs' distribution.

        Parameters
        ----------
        states : numpy.ndarray
            The current states, along the first axis. The method may change this array.
        step_size : float or None
            The step size to use at this level, or None if the move has none.
        rng : numpy.random.Generator
            The only source of randomness to use. Draw each state's randomness separately.

        Returns
        -------
        numpy.ndarray
            The proposals, in the shape of `states`.
        """


class CrankNicolson(Move):
    """The preconditioned Crank-Nicolson move, for states in standard normal space.

    From a state u it proposes ``sqrt(1 - s**2) * u + s * z``, where z is a fresh standard normal vector and s is the
    step size. That preserves the standard normal distribution in any dimension, so a proposal is rejected only if its
    score is below the level. The move suits inputs that are given as a dimension or as distributions, and a sampler of
    independent standard normals.

    Attributes
    ----------
    step_size : float
        The first s to try, which is 0.7.
    largest_step : float
        The upper limit on s, which is 1. A proposal is then independent of the current state.

    References
    ----------
    Cotter, Roberts, Stuart and White (2013). MCMC methods for functions: modifying old algorithms to make them faster.
    *Statistical Science* 28.

    Examples
    --------
    The sum of 25 standard normals is five standard deviations above its mean:

    >>> import satsplit
    >>> result = satsplit.probability(lambda x: x.sum(axis=1), 25, inputs=25, move=CrankNicolson(), rng=1)
    >>> 2e-7 < result.value < 4e-7
    True
    """

    step_size = 0.7
    largest_step = 1.0

    def propose(self, states: States, step_size: float, rng: np.random.Generator) -> States:
        flat = np.ascontiguousarray(states, dtype=float).ravel()
        return _normal.crank_nicolson(flat, step_size, rng).reshape(states.shape)


@dataclass
class RandomWalk(Move):
    """The random-walk Metropolis move, for your own sampler of continuous inputs whose density you can compute.

    It adds a normal step to every coordinate, and accepts or rejects the result by the ratio of the densities.

    Parameters
    ----------
    log_density : callable
        A function from an array of n states to the n logarithms of the sampler's density, up to a constant. It must
        return ``-inf``, and not NaN, outside the support.
    scale : array_like, default 1.0
        A factor on the step of each coordinate, for inputs whose sizes differ. It is broadcast against one state.
    step_size : float, default 1.0
        The first step size to try. The standard deviation of a coordinate's step is ``step_size * scale``.

    Examples
    --------
    The sum of three standard exponentials reaches 10:

    >>> import numpy as np
    >>> import satsplit
    >>> def sample(n, rng):
    ...     return rng.exponential(size=(n, 3))
    >>> def log_density(x):
    ...     return np.where((x > 0).all(axis=1), -x.sum(axis=1), -np.inf)
    >>> result = satsplit.probability(lambda x: x.sum(axis=1), 10, sample, move=RandomWalk(log_density), rng=1)
    >>> 0.002 < result.value < 0.0035
    True
    """

    log_density: Callable[[States], ArrayLike]
    scale: ArrayLike = 1.0
    step_size: float = 1.0

    def __post_init__(self) -> None:
        require_between("step_size", self.step_size, 0, math.inf)

    def propose(self, states: States, step_size: float, rng: np.random.Generator) -> States:
        count = len(states)
        proposals = states + step_size * np.asarray(self.scale) * rng.standard_normal(states.shape)
        logs = self._checked_log_density(np.concatenate((states, proposals)))
        # This is the Metropolis test, since the logarithm of a uniform is minus a standard exponential.
        rejected = (logs[count:] < logs[:count] - rng.standard_exponential(count)).nonzero()[0]
        proposals[rejected] = states.take(rejected, axis=0)
        return proposals

    def _checked_log_density(self, states: States) -> NDArray[np.float64]:
        """Return the user's log-density at each state, or raise `InputError` for a NaN or a wrong shape."""
        values = np.asarray(self.log_density(states), dtype=float)
        if values.size != len(states):
            raise InputError(f"log_density returned shape {values.shape} for {len(states)} states: expected one each")
        if np.isnan(values).any():
            raise InputError(f"log_density is NaN at {states[np.isnan(values).argmax()]}; use -inf outside the support")
        return values.reshape(-1)


@dataclass
class Gibbs(Move):
    """A move that redraws some coordinates of each state, chosen at random, from their own distributions.

    The coordinates must be independent of each other. The move suits discrete coordinates, which cannot take a small
    step. Its new values are ordinary draws of the sampler, so it seldom reaches the far tails. Inputs whose far tails
    matter are better given as distributions than by a sampler.

    Parameters
    ----------
    sample : callable, optional
        A function ``sample(n, rng)`` that returns n independent states, from which the new coordinates are taken. The
        default is the inputs' own sampler. It must be left out if the inputs are given as distributions.

    Attributes
    ----------
    step_size : float
        The first step size to try, which is 0.25. A step size is the number of coordinates that a proposal picks, with
        replacement, as a share of all the coordinates.
    largest_step : float
        The upper limit on the step size, which is 1.

    Examples
    --------
    At least 19 of 20 fair coins show heads:

    >>> import satsplit
    >>> def coins(n, rng):
    ...     return rng.random((n, 20)) < 0.5
    >>> result = satsplit.probability(lambda heads: heads.sum(axis=1), 19, coins, move=Gibbs(), rng=1)
    >>> f"{result.value:.0e}"
    '2e-05'
    """

    sample: Sampler | None = None
    step_size = 0.25
    largest_step = 1.0
    may_refuse = False

    def propose(self, states: States, step_size: float, rng: np.random.Generator) -> States:
        count, width = len(states), states[0].size
        proposals = states.flatten()
        # Column i holds the indices, in the flattened array, of the coordinates that state i redraws.
        chosen = rng.integers(width, size=(math.ceil(step_size * width), count)) + width * np.arange(count)
        # `sample` is None only if the states are standard normal. For any other inputs, `read_inputs` has set it to
        # their own sampler.
        if self.sample is None:
            proposals[chosen] = rng.standard_normal(chosen.shape)
        else:
            proposals[chosen] = np.ravel(self.sample(count, rng))[chosen]
        return proposals.reshape(states.shape)


@dataclass
class FunctionMove(Move):
    """A move without a step size that calls a user's function, `move(states, rng)`."""

    function: Callable[[States, np.random.Generator], ArrayLike]

    def propose(self, states: States, step_size: None, rng: np.random.Generator) -> States:
        return np.asarray(self.function(states, rng))


def normals(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float64]:
    """Draw an array of independent standard normals with the compiled generator, which is faster than NumPy's."""
    return _normal.crank_nicolson(np.zeros(math.prod(shape)), 1.0, rng).reshape(shape)


def adapt_step_size(step_size: float | None, acceptance: float, largest: float) -> float | None:
    """Return the step size to try next, given that `step_size` had this acceptance rate. It is at most `largest`.

    `step_size` is returned unchanged if it is None, or if the rate is NaN because nothing was proposed.
    """
    if step_size is None or math.isnan(acceptance):
        return step_size
    # The odds of acceptance are about inversely proportional to the step size, so the correction is the ratio of the
    # observed odds to the target's. The terms of 0.01 keep that ratio finite and positive at rates of 1 and 0.
    odds_ratio = (acceptance + 0.01) / (1.01 - acceptance) * (1 - TARGET_ACCEPTANCE) / TARGET_ACCEPTANCE
    factor = min(odds_ratio**ADAPTATION_GAIN, LARGEST_STEP_GROWTH)
    return min(max(step_size * factor, SMALLEST_STEP), largest)
