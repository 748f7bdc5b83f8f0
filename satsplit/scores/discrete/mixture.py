"""The importance density for discrete inputs, which is a mixture of three kinds of component.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about. The *normals* are the standard normals behind any continuous inputs. A `Split` (from
`inputs/discrete/space.py`) holds a group of states as two arrays, each with a row for each state. `codes[state, input]`
says which value a discrete input has: 0 for its likeliest, 1 for the next likeliest, and so on. `normals` has a column
for each continuous input.

`CutSets` forces the faults of a known cut set, and suits an event with a few likely ways to occur. `Strata` fixes the
number of faults, and suits an event that needs several faults of any kind. `Tilt` raises the rates of the faults that
the event tends to involve. Every component can evaluate its density relative to the inputs' own, so a draw is weighted
by the whole mixture, whichever component gave it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.scores.discrete.fault_counts import FaultCounts
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.mixture import Mixture
from satsplit.scores.inputs.discrete.distribution import Codes, FaultDistribution
from satsplit.scores.inputs.discrete.space import DiscreteSpace, Split
from satsplit.scores.moves.markov import States, normals
from satsplit.splitting import _resample
from satsplit.splitting.population import Floats, Indices


class Component(ABC):
    """One distribution in a mixture over discrete inputs and the normals beside them."""

    @abstractmethod
    def draw(self, count: int, width: int, rng: np.random.Generator) -> tuple[Codes, Floats]:
        """Draw `count` states, and return the codes of their discrete inputs and `width` normals for each."""

    @abstractmethod
    def log_ratios(self, split: Split) -> Floats:
        """Return log(this component's density / the inputs' own density) at each state."""


# A list of pairs of a relative share of the draws and a component. The shares need not sum to 1.
Components = list[tuple[float, Component]]


@dataclass(frozen=True, eq=False)
class Tilt(Component):
    """A tilted distribution: the inputs are still independent, but each fault may have another probability."""

    # The inputs' own distribution.
    own: FaultDistribution
    # The distribution from which the discrete inputs are drawn.
    distribution: FaultDistribution
    # The distribution from which the normals are drawn. None leaves them standard.
    gaussians: Mixture | None = None

    def draw(self, count: int, width: int, rng: np.random.Generator) -> tuple[Codes, Floats]:
        points = normals((count, width), rng) if self.gaussians is None else self.gaussians.draw(count, rng)
        return self.distribution.draw(count, rng), points

    def log_ratios(self, split: Split) -> Floats:
        logs = split.total(self.distribution.log_odds - self.own.log_odds) + (
            self.distribution.log_usual - self.own.log_usual
        )
        return logs if self.gaussians is None else logs - self.gaussians.log_weights(split.normals)


@dataclass(frozen=True, eq=False)
class Strata(Component):
    """A distribution that draws the number of faults by `shares`, and then the inputs conditioned on that number.

    The states with a given number of faults are called a stratum.
    """

    counts: FaultCounts
    # Entry k is the relative share of the draws that have exactly k faults. The shares need not sum to 1.
    shares: Floats

    def draw(self, count: int, width: int, rng: np.random.Generator) -> tuple[Codes, Floats]:
        numbers = _resample.systematic(self.shares, len(self.shares), count, rng.random())
        return self.counts.draw(numbers, rng), normals((count, width), rng)

    def log_ratios(self, split: Split) -> Floats:
        # Append minus infinity as the log ratio of any state with more faults than `shares` covers, since this
        # component never draws such a state.
        with np.errstate(divide="ignore"):
            logs = np.append(np.log(self.shares / self.shares.sum()) - self.counts.log_probabilities, -math.inf)
        return logs[np.minimum(split.counts, len(self.shares))]


@dataclass(frozen=True, eq=False)
class CutSets(Component):
    """A union of cut sets, which is sampled as in Karp and Luby's estimator.

    A draw picks one set, forces its faults, and shifts the normals to its centre. The other inputs keep their own
    distribution.
    """

    distribution: FaultDistribution
    # The faults of each set.
    sets: Sequence[Indices]
    # An array of shape (sets, continuous inputs). Row i is the *centre* of set i: the mean of the normals in the draws
    # that pick that set.
    centres: Floats
    # The logarithm of each set's relative share of the draws. The shares need not sum to 1.
    log_shares: Floats

    @cached_property
    def _members(self) -> tuple[Indices, Indices]:
        """The faults of all the sets, as two parallel arrays: the index of each fault's set, and the fault itself."""
        return np.repeat(np.arange(len(self.sets)), list(map(len, self.sets))), np.concatenate(list(self.sets))

    @cached_property
    def padded(self) -> Indices:
        """A table with a row of faults for each set.

        A set with fewer faults than the table has columns fills its row by repeating them. An empty set's row is all
        -1.
        """
        sizes = np.array(list(map(len, self.sets)))[:, np.newaxis]
        faults = np.append(self._members[1], -1)
        places = np.cumsum(sizes, axis=0) - sizes + np.arange(max(sizes.max(), 1)) % np.maximum(sizes, 1)
        return faults[np.where(sizes > 0, places, -1)]

    def contained(self, split: Split) -> tuple[Indices, Indices]:
        """Return every pair (state, cut set) in which the state has all the faults of the cut set.

        The result is an array of the states' rows, in rising order, and an array of the sets' numbers.
        """
        table, padded = self.distribution.table, self.padded
        # A state is compared only with the sets whose first fault it has. Every state is also given the dummy fault -1,
        # so that it matches the empty sets, whose rows in `padded` are all -1.
        rows = np.append(split.faults[0], np.arange(len(split)))
        faults = np.append(split.faults[1], [-1] * len(split))
        by_first_fault = np.argsort(padded[:, 0], kind="stable")
        starts, ends = (padded[by_first_fault, 0].searchsorted(faults, side) for side in ("left", "right"))
        matches = ends - starts
        rows = rows.repeat(matches)
        sets = by_first_fault[np.arange(len(rows)) + np.repeat(ends - np.cumsum(matches), matches)]
        for column in padded.T[1:]:
            needed = column[sets]
            kept = (needed < 0) | (split.codes[rows, table.inputs[needed]] == table.codes[needed])
            rows, sets = rows[kept], sets[kept]
        order = np.argsort(rows, kind="stable")
        return rows[order], sets[order]

    def reaches(self, points: Floats, sets: Indices) -> Floats:
        """Return how far each row of `points` extends in the direction of the centre of the cut set `sets[row]`.

        A set is taken to bring the event about if the normals lie in a half-space in that direction. The half-space
        begins at the distance e = max(|centre| - `HALF_SPACE_DEPTH`, 0.1) from the origin. The result is the point's
        coordinate along that direction divided by e, so a value above 1 means that the point lies in the half-space.
        The value is infinite for a set whose centre is the origin, since its faults suffice alone.
        """
        lengths = np.linalg.norm(self.centres, axis=1)[sets]
        along = np.einsum("id,id->i", points, self.centres[sets]) / np.maximum(lengths, 1e-9)
        edges = np.maximum(lengths - importance_policy.HALF_SPACE_DEPTH, 0.1)
        return np.where(lengths > 0, along / edges, math.inf)

    def explains(self, split: Split) -> NDArray[np.bool_]:
        """Return whether each state has all the faults of some set, and normals in its half-space (see `reaches`)."""
        rows, sets = self.contained(split)
        return np.bincount(rows, self.reaches(split.normals[rows], sets) > 1, len(split)) > 0

    def draw(self, count: int, width: int, rng: np.random.Generator) -> tuple[Codes, Floats]:
        shares = np.exp(self.log_shares - self.log_shares.max())
        chosen = _resample.systematic(shares, len(shares), count, rng.random())
        codes = self.distribution.draw(count, rng)
        rows, places = (self.padded[chosen] >= 0).nonzero()
        self.distribution.table.switch_on(codes, rows, self.padded[chosen[rows], places])
        return codes, self.centres[chosen] + normals((count, width), rng)

    def log_ratios(self, split: Split) -> Floats:
        # Sum a term for each cut set whose faults the state has. The term is (the set's share of the draws) / (the
        # probability of its faults) * r. Here r is the density of unit normals around the set's centre, divided by that
        # of standard normals.
        rows, sets = self.contained(split)
        owners, faults = self._members
        log_probabilities = np.bincount(owners, self.distribution.log_probabilities[faults], len(self.sets))
        terms = (self.log_shares - np.logaddexp.reduce(self.log_shares) - log_probabilities)[sets]
        terms += np.einsum("id,id->i", split.normals[rows] - self.centres[sets] / 2, self.centres[sets])
        logs = np.full(len(split), -math.inf)
        np.logaddexp.at(logs, rows, terms)
        return logs


class DiscreteMixture:
    """A mixture of components, which draws whole states of a discrete space and computes their importance weights."""

    def __init__(self, space: DiscreteSpace, components: Sequence[tuple[float, Component]]) -> None:
        self._space = space
        self._components = [component for share, component in components if share > 0]
        self._shares = np.array([share for share, _ in components if share > 0])
        self._shares /= self._shares.sum()

    def draw(self, count: int, rng: np.random.Generator) -> States:
        """Draw `count` states, of which each component gets a multinomial number.

        If each component got a fixed number of draws, the replicates would often agree almost exactly. The confidence
        interval would then be too narrow to allow for the small parts of the event that no replicate has drawn.
        """
        counts = rng.multinomial(count, self._shares)
        pairs = zip(self._components, counts.tolist(), strict=True)
        drawn = [component.draw(number, self._space.continuous, rng) for component, number in pairs if number]
        return self._space.joined(*map(np.concatenate, zip(*drawn, strict=True)))

    def log_weights(self, states: States) -> Floats:
        """Return log(the inputs' own density / the mixture's density) at each state."""
        split = self._space.split(states)
        logs = np.array([each.log_ratios(split) for each in self._components]) + np.log(self._shares)[:, np.newaxis]
        top = logs.max(axis=0)
        return -top - np.log(np.exp(logs - top).sum(axis=0))
