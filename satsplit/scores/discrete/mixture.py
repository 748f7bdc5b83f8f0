"""The importance density for discrete inputs: a mixture of tilted laws, fixed numbers of faults, and cut sets.

Each part knows its density over the inputs' own law, so a draw weighs by all the parts that could have given it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.mixture import Mixture
from satsplit.scores.inputs.discrete.law import Codes, ProductLaw
from satsplit.scores.inputs.discrete.space import DiscreteSpace, Split
from satsplit.scores.moves.markov import States, normals
from satsplit.splitting import _resample
from satsplit.splitting.population import Floats, Indices

MOST_STRATA = 64
STRATA_CELLS = 1 << 22  # in the table of strata by inputs


class Part(ABC):
    @abstractmethod
    def draw(self, count: int, width: int, rng: np.random.Generator) -> tuple[Codes, Floats]:
        """Return the codes of so many states, and `width` normals for each."""

    @abstractmethod
    def log_ratios(self, split: Split) -> Floats:
        """Return the logarithm of this density over the inputs' own."""


@dataclass(frozen=True, eq=False)
class Tilt(Part):
    """Independent inputs with other odds than their `own`, and Gaussians for the normals."""

    own: ProductLaw
    law: ProductLaw
    gaussians: Mixture | None = None  # None leaves the normals standard

    def draw(self, count: int, width: int, rng: np.random.Generator) -> tuple[Codes, Floats]:
        points = normals((count, width), rng) if self.gaussians is None else self.gaussians.draw(count, rng)
        return self.law.draw(count, rng), points

    def log_ratios(self, split: Split) -> Floats:
        logs = split.total(self.law.log_odds - self.own.log_odds) + (self.law.log_usual - self.own.log_usual)
        return logs if self.gaussians is None else logs - self.gaussians.log_weights(split.normals)


class FaultCounts:
    """The law of the number of faults, and draws given that number, by elementary symmetric sums of the odds."""

    def __init__(self, law: ProductLaw) -> None:
        self.law = law
        # Small odds come first, so that the running sums do not lose them.
        self._order, total = np.argsort(law.input_odds, kind="stable"), float(law.input_odds.sum())
        odds, rows = law.input_odds[self._order] / max(total, 1e-300), [np.ones(len(self._order) + 1)]
        while len(rows) <= min(MOST_STRATA, STRATA_CELLS // len(odds)):
            if not (sums := np.append(0, np.cumsum(odds * rows[-1][:-1])))[-1] > 1e-280:
                break
            rows.append(sums)
        self._sums = np.array(rows)  # over the sets of k faults among the first i inputs
        self.log_probabilities = (
            law.log_usual + np.log(self._sums[:, -1]) + np.arange(len(rows)) * math.log(max(total, 1e-300))
        )

    def log_inclusion(self, count: int, faults: Indices) -> float:
        """Return about the log probability that a state with so many faults has these among them."""
        if len(faults) > count:
            return -math.inf
        return float(
            self.law.log_odds[faults].sum()
            + self.log_probabilities[count - len(faults)]
            - self.log_probabilities[count]
        )

    def draw(self, counts: Indices, rng: np.random.Generator) -> Codes:
        """Draw each state's last faulty input, then the last before that, and so on."""
        table = self.law.table
        codes, ends = table.blank(len(counts)), np.full(len(counts), len(self._order))
        for left in range(int(counts.max(initial=0)), 0, -1):
            rows, sums = np.flatnonzero(counts >= left), self._sums[left]
            ends[rows] = sums.searchsorted(rng.random(len(rows)) * sums[ends[rows]], "right") - 1
            table.switch_on(codes, rows, self.law.fault_of(self._order[ends[rows]], rng))
        return codes


@dataclass(frozen=True, eq=False)
class Strata(Part):
    """The inputs' own law, but with these `shares` for each number of faults."""

    counts: FaultCounts
    shares: Floats

    def draw(self, count: int, width: int, rng: np.random.Generator) -> tuple[Codes, Floats]:
        numbers = _resample.systematic(self.shares, len(self.shares), count, rng.random())
        return self.counts.draw(numbers, rng), normals((count, width), rng)

    def log_ratios(self, split: Split) -> Floats:
        with np.errstate(divide="ignore"):
            logs = np.append(np.log(self.shares / self.shares.sum()) - self.counts.log_probabilities, -math.inf)
        return logs[np.minimum(split.counts, len(self.shares))]


@dataclass(frozen=True, eq=False)
class CutSets(Part):
    """Forces the faults of a set and shifts the normals to its centre. The rest is plain, as Karp and Luby have it."""

    law: ProductLaw
    sets: Sequence[Indices]
    centres: Floats
    log_shares: Floats  # on any scale

    @cached_property
    def _members(self) -> tuple[Indices, Indices]:
        """The set and the fault of every member."""
        return np.repeat(np.arange(len(self.sets)), list(map(len, self.sets))), np.concatenate(list(self.sets))

    @cached_property
    def padded(self) -> Indices:
        """A row of faults for each set, in which a short set repeats its own. An empty set has -1."""
        sizes, faults = np.array(list(map(len, self.sets)))[:, np.newaxis], np.append(self._members[1], -1)
        places = np.cumsum(sizes, axis=0) - sizes + np.arange(max(sizes.max(), 1)) % np.maximum(sizes, 1)
        return faults[np.where(sizes > 0, places, -1)]

    def contained(self, split: Split) -> tuple[Indices, Indices]:
        """Return the pairs of a state's row and a set whose faults it has, in the order of the rows."""
        table, padded = self.law.table, self.padded
        # A state is compared only with the sets whose first member it has, and with the empty ones.
        order = np.argsort(padded[:, 0], kind="stable")
        rows, faults = np.append(split.faults[0], np.arange(len(split))), np.append(split.faults[1], [-1] * len(split))
        firsts, ends = (padded[order, 0].searchsorted(faults, side) for side in ("left", "right"))
        rows = rows.repeat(ends - firsts)
        sets = order[np.arange(len(rows)) + np.repeat(ends - np.cumsum(ends - firsts), ends - firsts)]
        for members in padded.T[1:]:
            kept = (members[sets] < 0) | (split.codes[rows, table.inputs[members[sets]]] == table.codes[members[sets]])
            rows, sets = rows[kept], sets[kept]
        order = np.argsort(rows, kind="stable")
        return rows[order], sets[order]

    def reaches(self, points: Floats, sets: Indices) -> Floats:
        """Return how far each row of normals lies towards its set's centre. Above 1, the set accounts for it."""
        lengths = np.linalg.norm(self.centres, axis=1)[sets]
        along = np.einsum("id,id->i", points, self.centres[sets]) / np.maximum(lengths, 1e-9)
        return np.where(lengths > 0, along / np.maximum(lengths - importance_policy.DEPTH, 0.1), math.inf)

    def explains(self, split: Split) -> NDArray[np.bool_]:
        """Return whether some set accounts for each state."""
        rows, sets = self.contained(split)
        return np.bincount(rows, self.reaches(split.normals[rows], sets) > 1, len(split)) > 0

    def draw(self, count: int, width: int, rng: np.random.Generator) -> tuple[Codes, Floats]:
        shares = np.exp(self.log_shares - self.log_shares.max())
        chosen, codes = _resample.systematic(shares, len(shares), count, rng.random()), self.law.draw(count, rng)
        rows, places = (self.padded[chosen] >= 0).nonzero()
        self.law.table.switch_on(codes, rows, self.padded[chosen[rows], places])
        return codes, self.centres[chosen] + normals((count, width), rng)

    def log_ratios(self, split: Split) -> Floats:
        (rows, sets), (owners, faults) = self.contained(split), self._members
        log_probabilities = np.bincount(owners, self.law.log_probabilities[faults], len(self.sets))
        terms = (self.log_shares - np.logaddexp.reduce(self.log_shares) - log_probabilities)[sets]
        terms += np.einsum("id,id->i", split.normals[rows] - self.centres[sets] / 2, self.centres[sets])
        logs = np.full(len(split), -math.inf)
        np.logaddexp.at(logs, rows, terms)
        return logs


class DiscreteMixture:
    """Parts with their shares, on any scale. It draws and weighs the states of the space."""

    def __init__(self, space: DiscreteSpace, parts: Sequence[tuple[float, Part]]) -> None:
        self._space, self._parts = space, [part for share, part in parts if share > 0]
        self._shares = np.array([share for share, _ in parts if share > 0])
        self._shares /= self._shares.sum()

    def draw(self, count: int, rng: np.random.Generator) -> States:
        """The parts get random numbers of draws.

        With fixed numbers the replicates would often agree almost exactly, and their interval would then be narrower
        than the slight parts of the event that none of them has met.
        """
        counts = rng.multinomial(count, self._shares)
        pairs = zip(self._parts, counts.tolist(), strict=False)
        drawn = [part.draw(number, self._space.continuous, rng) for part, number in pairs if number]
        return self._space.joined(*map(np.concatenate, zip(*drawn, strict=True)))

    def log_weights(self, states: States) -> Floats:
        """Return the logarithm of the inputs' density over this one."""
        split = self._space.split(states)
        logs = np.array([part.log_ratios(split) for part in self._parts]) + np.log(self._shares)[:, np.newaxis]
        top = logs.max(axis=0)
        return -top - np.log(np.exp(logs - top).sum(axis=0))
