"""The base class of the spaces with discrete inputs, their Markov move, and the public `Faults`.

A discrete input has a usual value, which is its likeliest, and each of its other values is a fault. The estimators for
such inputs do not work on a space's own states. They split each state into two parts: a code for each discrete input,
which is 0 for its usual value or else numbers its fault, and a standard normal for each continuous input. So they serve
any space that can split its states in that way, and join them again.
"""

import hashlib
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satsplit.errors import InputError, require
from satsplit.scores.inputs.columns import MAX_INPUTS
from satsplit.scores.inputs.discrete.distribution import Codes, FaultDistribution, FaultTable
from satsplit.scores.inputs.space import Fingerprints, Space
from satsplit.scores.moves.markov import CrankNicolson, Move, States
from satsplit.splitting.population import Floats, Indices

# The probability that a proposal which changes the discrete inputs is a swap, which moves a fault from one input to
# another. The other such proposals redraw some inputs, which is the only way for the number of faults to change.
SWAP_SHARE = 1 / 3
# The log odds of every fault in the test states that `Faults.toward_tails` draws. A parallel worker's copy of the score
# is compared with the original at those states. About a quarter of the faults occur in each of those states, however
# rare they really are.
TAIL_TRIAL_LOG_ODDS = -1.0


@dataclass(frozen=True, eq=False)
class Split:
    """A list of states, split into the codes of the discrete inputs and the standard normals of the other inputs."""

    # The numbering of all the inputs' faults in one sequence.
    table: FaultTable
    # The codes, indexed by [state, discrete input]. A code is 0 for the usual value, or else numbers the input's fault.
    codes: Codes
    # The standard normals, indexed by [state, continuous input].
    normals: Floats

    def __len__(self) -> int:
        return len(self.codes)

    @cached_property
    def faults(self) -> tuple[Indices, Indices]:
        """Every fault that these states have, as two arrays: the state's row, and the fault's index in `table`.

        The entries are sorted by row.
        """
        return self.table.faults_of(self.codes)

    @cached_property
    def counts(self) -> Indices:
        """The number of faults in each state."""
        return np.bincount(self.faults[0], minlength=len(self))

    def total(self, values: Floats) -> Floats:
        """Return for each state the sum of `values[f]` over the indices f of the faults that the state has."""
        return np.bincount(self.faults[0], values[self.faults[1]], len(self)).astype(float)

    def take(self, rows: NDArray[Any] | slice) -> "Split":
        """Return a `Split` of the states in these rows."""
        return Split(self.table, self.codes[rows], self.normals[rows])


class DiscreteSpace(Space):
    """A space of independent discrete inputs, which may have continuous inputs beside them."""

    # The joint distribution of the discrete inputs.
    distribution: FaultDistribution
    # The number of random inputs that are not treated as discrete, each of which has a standard normal coordinate.
    continuous = 0

    @abstractmethod
    def split(self, states: States) -> Split:
        """Split states into the codes of their discrete inputs and the normals of their continuous ones."""

    @abstractmethod
    def joined(self, codes: Codes, normals: Floats) -> States:
        """Return states that have these codes and normals, so that `split` would give the two arrays back."""

    @abstractmethod
    def by_column(self, discrete: Floats, continuous: Floats) -> Floats:
        """Merge two arrays into one that has an entry for each column of the score's argument.

        `discrete` has an entry for each discrete input, and `continuous` has one for each continuous input. A constant
        column gets 0.
        """

    @abstractmethod
    def quantiles(self, column: int, normals: ArrayLike) -> Floats:
        """Return one column's marginal quantile at the probability Phi(z), for each standard normal z in `normals`."""

    @property
    def usual(self) -> States:
        """An array of one state, the likeliest, which has no faults and has all its normals at 0."""
        return self.joined(self.distribution.table.blank(1), np.zeros((1, self.continuous)))

    def move(self) -> Move:
        return FaultMove(self, self.distribution)

    def probed(self) -> Space:
        return self


class Faults(DiscreteSpace):
    """Inputs that are independent faults, each of which either occurs or does not.

    Pass it as the `inputs` of `probability` or `quantile`. For d faults, the score gets an ``(n, d)`` Boolean array,
    which is true where a fault occurs. The score need not rise towards the event: it may say only pass or fail. For
    thousands of faults this is quicker than a list of ``scipy.stats.bernoulli`` distributions.

    Parameters
    ----------
    p : array_like
        The probability of each fault, from 0 to 1. There may be up to 250,000 faults, and at least one must have a
        probability strictly between 0 and 1.

    Attributes
    ----------
    p : numpy.ndarray
        The probabilities, as floats.

    Raises
    ------
    InputError
        If `p` is not such a list of probabilities.

    Examples
    --------
    Six or more of a hundred units fail:

    >>> import satsplit
    >>> result = satsplit.probability(lambda down: down.sum(axis=1), 6, Faults([1e-3] * 100), rng=1)
    >>> f"{result.value:.0e}"
    '1e-09'
    """

    def __init__(self, p: ArrayLike) -> None:
        try:
            probabilities = np.array(p, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Faults takes a list of probabilities, not {p!r}") from error
        if probabilities.ndim != 1 or not 0 < len(probabilities) <= MAX_INPUTS:
            raise InputError(
                f"Faults takes a list of 1 to {MAX_INPUTS:,} probabilities, one for each fault, "
                f"not an array of shape {probabilities.shape}"
            )
        if len(wrong := np.flatnonzero(~((probabilities >= 0) & (probabilities <= 1)))):
            raise InputError(f"the probability of fault {wrong[0]} must be from 0 to 1, not {probabilities[wrong[0]]}")
        self.p = probabilities
        # Internally a "fault" is always an input's rarer value. So if one of the user's faults is likelier than not,
        # its occurrence is the usual value (code 0), and its absence gets the code 1.
        self._usual = probabilities > 0.5
        rarer = np.minimum(probabilities, 1 - probabilities)
        if not (uncertain := rarer > 0).any():
            raise InputError("every probability is 0 or 1: at least one fault must be uncertain")
        log_odds = np.log(rarer[uncertain]) - np.log1p(-rarer[uncertain])
        self.distribution = FaultDistribution(FaultTable(uncertain.astype(np.int64)), log_odds)

    def __repr__(self) -> str:
        return f"Faults({np.array2string(self.p, threshold=8, separator=', ')})"

    def draw(self, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        return self.joined(self.distribution.draw(count, rng), np.empty((count, 0)))

    def split(self, states: NDArray[np.bool_]) -> Split:
        return Split(self.distribution.table, (states ^ self._usual).view(np.uint8), np.empty((len(states), 0)))

    def joined(self, codes: Codes, normals: Floats) -> NDArray[np.bool_]:
        return codes.view(bool) ^ self._usual

    def toward_tails(self, states: NDArray[np.bool_]) -> NDArray[np.bool_]:
        raised = FaultDistribution(
            self.distribution.table, np.full(len(self.distribution.log_odds), TAIL_TRIAL_LOG_ODDS)
        )
        return self.joined(raised.draw(len(states), np.random.default_rng(0)), np.empty((len(states), 0)))

    def by_column(self, discrete: Floats, continuous: Floats) -> Floats:
        return discrete

    def quantiles(self, column: int, normals: ArrayLike) -> Floats:
        from satsplit.draws._inverses import upper_tail

        return (upper_tail(normals) < self.p[column]).astype(float)

    def fingerprints(self) -> Fingerprints:
        return {"the probability of a fault": hashlib.sha256(self.p.tobytes()).hexdigest()[:32]}

    def check(self, states: States) -> None:
        possible = states.dtype == bool and not (states ^ self._usual)[:, self.distribution.table.sizes == 0].any()
        require(possible, "states are not possible faults")


@dataclass
class FaultMove(Move):
    """A Markov move that either redraws some of the discrete inputs, or moves one fault to another input.

    Redrawing alone would mix badly if faults are rare and a state needs all of its faults to reach the level. A
    proposal that removes a fault would be rejected, and one that adds a fault is seldom made. If there are continuous
    inputs, they take a Crank-Nicolson step in every proposal, and half of the proposals leave the discrete inputs
    unchanged.

    The step size s has two uses. It is the size of the Crank-Nicolson step, and a proposal that redraws picks each of
    the d discrete inputs with probability `max(s, 1 / d)`.
    """

    space: DiscreteSpace
    # The distribution for which the move is reversible. It is usually the space's own. Annealed importance sampling
    # (`scores/discrete/annealing.py`) passes a distribution in which the odds of the faults are scaled.
    distribution: FaultDistribution
    step_size = 0.3
    largest_step = 1.0
    may_refuse = False

    def propose(self, states: States, step_size: float, rng: np.random.Generator) -> States:
        split = self.space.split(states)
        codes = split.codes.copy()
        choices = rng.random(len(states))
        if self.space.continuous:
            # Stretch the uniform `choices` to the range from 0 to 2. A value of 1 or more selects neither a swap nor a
            # redraw, so half of the proposals change only the continuous inputs. Those inputs can then move even if
            # every change to the faults is rejected.
            choices *= 2
        self._swap(split, codes, np.flatnonzero((choices < SWAP_SHARE) & (split.counts > 0)), rng)
        self._redraw(codes, np.flatnonzero((choices >= SWAP_SHARE) & (choices < 1)), step_size, rng)
        normals = CrankNicolson().propose(split.normals, step_size, rng) if self.space.continuous else split.normals
        return self.space.joined(codes, normals)

    def _redraw(self, codes: Codes, rows: Indices, step_size: float, rng: np.random.Generator) -> None:
        """In these rows of `codes`, redraw each of the d discrete inputs with probability `max(step_size, 1 / d)`."""
        width = codes.shape[1]
        fresh = self.distribution.draw(len(rows), rng)
        # Taking a fresh value that equals the current one would change nothing. So make the random choice only for the
        # few entries that differ, which saves time.
        differing = np.flatnonzero(fresh != codes[rows])
        chosen = differing[rng.random(len(differing)) < max(step_size, 1 / width)]
        codes[rows[chosen // width], chosen % width] = fresh.ravel()[chosen]

    def _swap(self, split: Split, codes: Codes, rows: Indices, rng: np.random.Generator) -> None:
        """In these rows of `codes`, replace a uniformly chosen fault by one that is drawn in proportion to its odds.

        A row stays as it is if the new fault belongs to another input that is already faulty. Otherwise the
        Metropolis-Hastings ratio is exactly 1, so no test is needed. `split` holds the states before any change.
        """
        # `split.faults` lists the faults state by state, so those of state r end just before the index `ends[r]`. Count
        # back from there by a random amount to pick a fault, and let `old` be that fault's input.
        table, ends = self.distribution.table, np.cumsum(split.counts)
        old = table.inputs[split.faults[1][ends[rows] - 1 - rng.integers(split.counts[rows])]]
        sums = self.distribution.input_odds.cumsum()
        new = sums.searchsorted(rng.random(len(rows)) * sums[-1], "right")
        free = (codes[rows, new] == 0) | (new == old)
        codes[rows[free], old[free]] = 0
        table.switch_on(codes, rows[free], self.distribution.fault_of(new[free], rng))
