"""The space for a list of distributions of which some or all are discrete.

In standard normal space, each value of a discrete input is an interval of one coordinate. A rare value that lies
between likelier values, called a *rare inner value*, is then a very narrow interval. Neither a small move nor a draw
from the tails is likely to land in it. So some discrete inputs get special handling, and are said to be *treated as
discrete* (`with_discrete_inputs` decides which). The likeliest value of such an input is its *usual value*, and the
other values are *faults*, which moves and importance sampling can set directly.

The states are still vectors in standard normal space, because checkpoints and the moves of that space expect such
vectors. But the interval of a rare value can be too narrow to contain any float. So a fault that is set directly is
stored as `CODE_OFFSET` plus its *code*, which is 1 for its input's likeliest fault, 2 for the next, and so on. A
coordinate below that offset is an ordinary standard normal, and stands for the value in whose interval it lies.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from satsplit.errors import require
from satsplit.runs.fingerprints import summary
from satsplit.scores.inputs.columns import Names
from satsplit.scores.inputs.discrete.distribution import Codes, FaultDistribution, FaultTable
from satsplit.scores.inputs.discrete.space import DiscreteSpace, Split
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.inputs.space import Fingerprints
from satsplit.splitting.population import Floats, Indices

if TYPE_CHECKING:  # At run time this import would load SciPy, which is slow.
    from satsplit.scores.inputs.distributions.discrete import DiscreteTransform

# The number that is added to a fault's code when the code is stored as a coordinate. No standard normal in a run is
# this large, so a larger coordinate can only be a code.
CODE_OFFSET = 1000.0
# The largest number of possible values with which an independent input is treated as discrete whatever the shape of its
# distribution. (Its table of values must still be complete and accurate.) An input with more values usually has a
# smooth distribution over them, which the methods for continuous inputs suit.
FEW_VALUES = 64
# The largest number of possible values that an input may have and still be treated as discrete. The probe may have to
# try each value.
MOST_VALUES = 2048
# The threshold on the total number of possible values of the inputs that are treated as discrete. If they have more,
# the values whose log probabilities are below `LOG_LEAST_MASS` are left out, to save the probe's calls. More than
# `MOST_FAULTS` values may still remain.
MOST_FAULTS = 20_000
# The log probability below which a value is left out if the inputs have more than `MOST_FAULTS` values in all. So small
# a probability underflows as a float.
LOG_LEAST_MASS = -750.0
# The ratio that defines a rare inner value. A value v is one if there are values a < v < b such that
# `P(v) < RARE_INNER_RATIO * min(P(a), P(b))`. Draws that favour the tails skip over such a value.
RARE_INNER_RATIO = 0.01


def with_discrete_inputs(space: NormalSpace) -> NormalSpace | MixedSpace:
    """Return a `MixedSpace` if any of the inputs should be treated as discrete, and otherwise a `NormalSpace`.

    An input that is correlated with another is never treated as discrete. If an input that is left in standard normal
    space has a rare inner value, the result names it in `unreachable_input`.
    """
    independent = np.ones(space.dimension, bool)
    if space.factor is not None:
        independent = (np.count_nonzero(space.factor, axis=0) == 1) & (np.count_nonzero(space.factor, axis=1) == 1)
    transforms: dict[int, DiscreteTransform] = {}
    unreachable = ""
    for coordinates, marginal in space.columns.groups:
        if (transform := marginal.discrete) is None:
            continue
        chosen = [coordinate for coordinate in coordinates if independent[coordinate]] if _suits(transform) else []
        transforms |= dict.fromkeys(chosen, transform)
        if len(chosen) < len(coordinates) and _has_rare_inner_value(transform):
            unreachable = marginal.name
    space = replace(space, unreachable_input=unreachable)
    has_faults = any(_value_count(transform) > 1 for transform in set(transforms.values()))
    return MixedSpace(space, dict(sorted(transforms.items()))) if has_faults else space


def _suits(transform: DiscreteTransform) -> bool:
    """Return whether an independent input with this transform should be treated as discrete.

    The transform's table of values must hold all the mass, agree with the distribution's own functions in both tails
    (see `distributions/discrete.py`), and have at most `MOST_VALUES` values. The input must also have at most
    `FEW_VALUES` values, or one value with at least half of the mass, or a rare inner value.
    """
    count, log_masses = _value_count(transform), transform.log_masses
    complete = transform.verified == (-np.inf, np.inf) and np.logaddexp.reduce(log_masses) > -1e-9
    unlike_continuous = count <= FEW_VALUES or log_masses.max() >= np.log(0.5) or _has_rare_inner_value(transform)
    return bool(complete and count <= MOST_VALUES and unlike_continuous)


def _value_count(transform: DiscreteTransform) -> int:
    """Return the number of tabulated values that have a positive probability."""
    return int(np.count_nonzero(np.isfinite(transform.log_masses)))


def _has_rare_inner_value(transform: DiscreteTransform) -> bool:
    """Return whether some possible value is under `RARE_INNER_RATIO` times as likely as a lower and a higher one."""
    logs = transform.log_masses[np.isfinite(transform.log_masses)]
    lower_peaks = np.minimum(np.maximum.accumulate(logs), np.maximum.accumulate(logs[::-1])[::-1])
    return bool((logs < lower_peaks + np.log(RARE_INNER_RATIO)).any())


class MixedSpace(DiscreteSpace):
    """A standard normal space in which some of the coordinates are treated as discrete inputs."""

    def __init__(self, normal_space: NormalSpace, transforms: dict[int, DiscreteTransform]) -> None:
        """Treat as discrete the coordinates that are the keys of `transforms`, which must be in increasing order."""
        self.normal_space = normal_space
        self.unreachable_input = normal_space.unreachable_input
        self._discrete = np.array(list(transforms))
        self._continuous = np.delete(np.arange(normal_space.dimension), self._discrete)
        self.continuous = len(self._continuous)

        # Build `inputs`, which has a pair (transform, order) for each discrete input. The array `order` holds the
        # indices of the input's values in the transform's table, the likeliest first. So `order[0]` is the usual value,
        # and `order[c]` is the fault with the code c.
        too_many = sum(map(_value_count, transforms.values())) > MOST_FAULTS
        orders = {transform: _likeliest_first(transform, too_many) for transform in set(transforms.values())}
        inputs = [(transform, orders[transform]) for transform in transforms.values()]
        table = FaultTable(np.array([len(order) - 1 for _, order in inputs]))
        log_odds = [transform.log_masses[order[1:]] - transform.log_masses[order[0]] for transform, order in inputs]
        self.distribution = FaultDistribution(table, np.concatenate(log_odds))

        # Build the space of the continuous inputs alone, in which every discrete input is a constant at its usual
        # value. `to_user` starts from the values of that space, and then writes in the value of each fault.
        usual_values = np.array([transform.values[order[0]] + transform.shift for transform, order in inputs])
        self._without_faults = normal_space.with_constants(self._discrete, usual_values)
        self._fault_values = np.concatenate(
            [transform.values[order[1:]] + transform.shift for transform, order in inputs]
        )

        # For each discrete input, find the standard normal interval that maps to its usual value, and a point well
        # inside that interval. An end of the interval may be infinite, so the ends are clipped to +-8 before their
        # midpoint is taken.
        self._usual_lows, self._usual_highs = np.array([transform.interval(order[0]) for transform, order in inputs]).T
        self._usual_normals = (self._usual_lows.clip(-8, 8) + self._usual_highs.clip(-8, 8)) / 2
        self._interval_ends, self._interval_codes = _interval_lookup(inputs)

    @property
    def names(self) -> Names | None:
        return self.normal_space.names

    @property
    def may_repeat(self) -> bool:
        return self.normal_space.may_repeat

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.normal_space.draw(count, rng)

    def split(self, states: Floats) -> Split:
        coordinates = states[:, self._discrete] if self.continuous else states
        codes = self.distribution.table.blank(len(states))
        # Most inputs have their usual values, and keep the code 0. So look up only the coordinates that lie outside the
        # interval of their input's usual value, or that hold a code because they exceed `CODE_OFFSET`.
        faulty = (coordinates <= self._usual_lows) | (coordinates > np.minimum(self._usual_highs, CODE_OFFSET))
        rows, inputs = np.divmod(np.flatnonzero(faulty), len(self._discrete))
        found = coordinates[rows, inputs]
        # Search the intervals of all the inputs at once, by the complex key `input + 1j * coordinate`. NumPy orders
        # such keys by input first, and then by coordinate.
        intervals = self._interval_ends.searchsorted(inputs + 1j * np.minimum(found, CODE_OFFSET))
        codes[rows, inputs] = np.where(found > CODE_OFFSET, found - CODE_OFFSET, self._interval_codes[intervals])
        return Split(self.distribution.table, codes, states[:, self._continuous])

    def joined(self, codes: Codes, normals: Floats) -> Floats:
        table = self.distribution.table
        usual = np.zeros(self.normal_space.dimension)
        usual[self._discrete] = self._usual_normals
        states = np.tile(usual, (len(codes), 1))
        states[:, self._continuous] = normals
        rows, faults = table.faults_of(codes)
        states[rows, self._discrete[table.inputs[faults]]] = CODE_OFFSET + table.codes[faults]
        return states

    def to_user(self, states: Floats) -> Floats:
        split = self.split(states)
        values = self._without_faults.to_user(split.normals)
        rows, faults = split.faults
        columns = self.normal_space.columns.random[self._discrete[self.distribution.table.inputs[faults]]]
        values[rows, columns] = self._fault_values[faults]
        return values

    def toward_tails(self, states: Floats) -> Floats:
        return self.normal_space.toward_tails(states)

    def by_column(self, discrete: Floats, continuous: Floats) -> Floats:
        columns = self.normal_space.columns
        values = np.zeros(len(columns.constants))
        values[columns.random[self._discrete]] = discrete
        values[columns.random[self._continuous]] = continuous
        return values

    def quantiles(self, column: int, normals: ArrayLike) -> Floats:
        return self.normal_space.quantiles(column, normals)

    def fingerprints(self) -> Fingerprints:
        faults = [*summary(self.distribution.log_odds), *summary(self._fault_values)]
        return {**self.normal_space.fingerprints(), "the law of a discrete input": faults}

    def check(self, states: Floats) -> None:
        self.normal_space.check(states)
        require(
            (states[:, self._discrete] <= CODE_OFFSET + self.distribution.table.sizes).all(),
            "states have unknown values",
        )

    def require_verified_tails(self, states: Floats, weights: Floats | None) -> None:
        # Check only the continuous inputs. The others need no check, since an input is treated as discrete only if its
        # whole table of values agrees with its distribution's functions (see `_suits`).
        self._without_faults.require_verified_tails(states[:, self._continuous], weights)


def _likeliest_first(transform: DiscreteTransform, drop_underflowing: bool) -> Indices:
    """Return the indices, in the transform's table, of its possible values, in order of decreasing probability.

    If `drop_underflowing`, the values whose log probabilities are at most `LOG_LEAST_MASS` are left out.
    """
    order = np.argsort(-transform.log_masses, kind="stable")
    return order[transform.log_masses[order] > (LOG_LEAST_MASS if drop_underflowing else -np.inf)]


def _interval_lookup(inputs: list[tuple[DiscreteTransform, Indices]]) -> tuple[np.ndarray, Indices]:
    """Return sorted keys and their codes, with which to look up the code that a standard normal stands for.

    `inputs` has a pair (transform, order) for each discrete input, where `order[c]` is the index in the transform's
    table of the value with the code c. There is a key and a code for every value of every input. A key is a complex
    number, whose real part is the input's position in `inputs`. Its imaginary part is the upper end of the standard
    normal interval that maps to the value, or `CODE_OFFSET` for the input's highest value. NumPy sorts complex numbers
    by their real parts first, so one search can look up coordinates of all the inputs.
    """
    keys, codes = [], []
    for number, (transform, order) in enumerate(inputs):
        _, upper_ends = transform.interval(np.sort(order))
        keys.append(number + 1j * np.append(upper_ends[:-1].clip(-CODE_OFFSET, CODE_OFFSET), CODE_OFFSET))
        codes.append(np.argsort(order))
    return np.concatenate(keys), np.concatenate(codes)
