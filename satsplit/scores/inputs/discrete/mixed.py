"""Picks the discrete inputs out of a list of distributions.

The states stay points of standard normal space, as checkpoints and the moves of that space have them. But a rare
value's slab can be thinner than a float resolves, so a fault that is set on purpose is written as its code beyond
`CODED`.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import require
from satsplit.runs.fingerprints import summary
from satsplit.scores.inputs.columns import Names
from satsplit.scores.inputs.discrete.law import Codes, FaultTable, ProductLaw
from satsplit.scores.inputs.discrete.space import DiscreteSpace, Split
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.inputs.space import Marks
from satsplit.splitting.population import Floats, Indices

if TYPE_CHECKING:  # it loads SciPy
    from satsplit.scores.inputs.distributions.atoms import Atoms

CODED = 1000.0  # no standard normal value of a run is as large
# A law with up to so many values is always treated as discrete. One with more is like a continuous law, unless it is
# mostly constant or has a thin slab, and it cannot be treated as discrete beyond the second number.
FEW_VALUES = 64
MOST_VALUES = 2048
# With more faults in all than this, those whose log probability is below a float's range are left out.
MOST_FAULTS = 20_000
LOG_LEAST = -750.0
THIN = 0.01  # a value is a thin slab if it has under this share of the probability of a value on each side of it


def has_thin_slab(atoms: Atoms) -> bool:
    logs = atoms.log_masses[np.isfinite(atoms.log_masses)]
    sides = np.minimum(np.maximum.accumulate(logs), np.maximum.accumulate(logs[::-1])[::-1])
    return bool((logs < sides + np.log(THIN)).any())


def _is_tabled(atoms: Atoms) -> bool:
    values = np.count_nonzero(np.isfinite(atoms.log_masses))
    whole = atoms.known == (-np.inf, np.inf) and np.logaddexp.reduce(atoms.log_masses) > -1e-9
    suits = values <= FEW_VALUES or atoms.log_masses.max() >= np.log(0.5) or has_thin_slab(atoms)
    return bool(whole and values <= MOST_VALUES and suits)


def with_discrete_inputs(space: NormalSpace) -> NormalSpace | MixedSpace:
    """Return a space that treats the discrete laws as discrete, if there are any. Correlated ones stay as they are."""
    alone = np.ones(space.dimension, bool)
    if space.factor is not None:
        alone = (np.count_nonzero(space.factor, axis=0) == 1) & (np.count_nonzero(space.factor, axis=1) == 1)
    tabled: dict[int, Atoms] = {}
    hidden = ""
    for coordinates, law in space.columns.batches:
        if (atoms := law.atoms) is not None:
            chosen = [coordinate for coordinate in coordinates if alone[coordinate]] if _is_tabled(atoms) else []
            tabled |= dict.fromkeys(chosen, atoms)
            if len(chosen) < len(coordinates) and has_thin_slab(atoms):
                hidden = law.name
    space = replace(space, hidden_value=hidden)
    uncertain = any(np.count_nonzero(np.isfinite(atoms.log_masses)) > 1 for atoms in set(tabled.values()))
    return MixedSpace(space, dict(sorted(tabled.items()))) if uncertain else space


class MixedSpace(DiscreteSpace):
    """`tabled` has the law of each coordinate of `whole` that is treated as discrete."""

    def __init__(self, whole: NormalSpace, tabled: dict[int, Atoms]) -> None:
        self.whole, self.hidden_value = whole, whole.hidden_value
        self._discrete = np.array(list(tabled))
        self._continuous = np.delete(np.arange(whole.dimension), self._discrete)
        self.continuous = len(self._continuous)
        many = int(sum(np.isfinite(atoms.log_masses).sum() for atoms in tabled.values())) > MOST_FAULTS
        orders = {atoms: _likeliest_first(atoms, many) for atoms in set(tabled.values())}
        laws = [(atoms, orders[atoms]) for atoms in tabled.values()]
        table = FaultTable(np.array([len(order) - 1 for _, order in laws]))
        self.law = ProductLaw(table, np.concatenate([a.log_masses[o[1:]] - a.log_masses[o[0]] for a, o in laws]))
        self._fault_values = np.concatenate([atoms.values[order[1:]] + atoms.shift for atoms, order in laws])
        self._rest = whole.without(self._discrete, np.array([atoms.values[o[0]] + atoms.shift for atoms, o in laws]))
        self._lows, self._highs = np.array([atoms.slab(order[0]) for atoms, order in laws]).T
        self._usual = (self._lows.clip(-8, 8) + self._highs.clip(-8, 8)) / 2
        # Complex numbers sort by their real part first, so one search finds the slab of a value of any input.
        ends, codes = [], []
        for place, (atoms, order) in enumerate(laws):
            ends.append(place + 1j * np.append(atoms.slab(np.sort(order))[1][:-1].clip(-CODED, CODED), CODED))
            codes.append(np.argsort(order))
        self._slab_ends, self._slab_codes = np.concatenate(ends), np.concatenate(codes)

    @property
    def names(self) -> Names | None:
        return self.whole.names

    @property
    def repeats(self) -> bool:
        return self.whole.repeats

    @property
    def corrected(self) -> str:
        return self.whole.corrected

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.whole.draw(count, rng)

    def split(self, states: Floats) -> Split:
        values = states[:, self._discrete] if self.continuous else states
        codes = self.law.table.blank(len(states))
        places = np.flatnonzero((values <= self._lows) | (values > np.minimum(self._highs, CODED)))
        rows, inputs = np.divmod(places, len(self._discrete))
        found = values[rows, inputs]
        slabs = self._slab_ends.searchsorted(inputs + 1j * np.minimum(found, CODED))
        codes[rows, inputs] = np.where(found > CODED, found - CODED, self._slab_codes[slabs])
        return Split(self.law.table, codes, states[:, self._continuous])

    def joined(self, codes: Codes, normals: Floats) -> Floats:
        usual = np.zeros(self.whole.dimension)
        usual[self._discrete] = self._usual
        states, (rows, faults) = np.tile(usual, (len(codes), 1)), self.law.table.faults_of(codes)
        states[:, self._continuous] = normals
        states[rows, self._discrete[self.law.table.inputs[faults]]] = CODED + self.law.table.codes[faults]
        return states

    def to_user(self, states: Floats) -> Floats:
        split = self.split(states)
        values, (rows, faults) = self._rest.to_user(split.normals), split.faults
        values[rows, self.whole.columns.random[self._discrete[self.law.table.inputs[faults]]]] = self._fault_values[
            faults
        ]
        return values

    def widened(self, states: Floats) -> Floats:
        return self.whole.widened(states)

    def by_column(self, discrete: Floats, continuous: Floats) -> Floats:
        columns = self.whole.columns
        values = np.zeros(len(columns.constants))
        values[columns.random[self._discrete]], values[columns.random[self._continuous]] = discrete, continuous
        return values

    def quantiles(self, column: int, normals: ArrayLike) -> Floats:
        return self.whole.quantiles(column, normals)

    def marks(self) -> Marks:
        faults = [*summary(self.law.log_odds), *summary(self._fault_values)]
        return {**self.whole.marks(), "the law of a discrete input": faults}

    def check(self, states: Floats) -> None:
        self.whole.check(states)
        require((states[:, self._discrete] <= CODED + self.law.table.sizes).all(), "states have unknown values")

    def require_known_tails(self, states: Floats, weights: Floats | None) -> None:
        self._rest.require_known_tails(states[:, self._continuous], weights)


def _likeliest_first(atoms: Atoms, within_range: bool) -> Indices:
    """Return the places of the values that can occur."""
    order = np.argsort(-atoms.log_masses, kind="stable")
    return order[atoms.log_masses[order] > (LOG_LEAST if within_range else -np.inf)]
