"""A continuous distribution's value at each standard normal: its own quantiles in the bulk, and tables beyond."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from satsplit.errors import InputError
from satsplit.scores.inputs.distributions.law import Law
from satsplit.scores.inputs.distributions.tails import Table
from satsplit.splitting.population import Floats

# Where SciPy would search for each quantile on its own, so many are found once, with so many points between two.
KNOTS, BETWEEN = 41, 128
CORRECTIONS = 3  # each gains about three digits


@dataclass(frozen=True)
class Continuous:
    name: str
    law: Law
    lower: Table
    upper: Table

    def __call__(self, normals: Floats) -> Floats:
        values = np.empty_like(normals)
        low, high = normals < -self.lower.edge, normals > self.upper.edge
        if (bulk := ~(low | high)).any():
            searched = self.law.lower.own_tail and not self.law.lower.own_inverse
            values[bulk] = (self._inverted if searched else self._quantiles)(normals[bulk])
        if high.any():
            values[high] = self.upper(normals[high])
        if low.any():
            values[low] = self.lower(-normals[low])
        return values

    def _quantiles(self, normals: Floats) -> Floats:
        values = self.law.lower.quantile(-normals)
        if (failed := np.isnan(values)).any():
            for side, half in ((self.law.lower, normals < 0), (self.law.upper, normals >= 0)):
                values[failed & half] = side.quantile(side.sign * normals[failed & half])
            if np.isnan(values).any():
                raise InputError(f"{self.name} cannot be used: SciPy fails to compute some of its quantiles")
        return values

    def _inverted(self, normals: Floats) -> Floats:
        """Newton's method on the whole batch, each point kept within its cell of the table."""
        steps, points = self._bulk
        cells = np.clip(np.searchsorted(steps, normals), 1, len(steps) - 1)
        left, right = points[cells - 1], points[cells]
        slopes = (right - left) / np.maximum(steps[cells] - steps[cells - 1], 1e-300)
        values = np.clip(left + slopes * (normals - steps[cells - 1]), left, right)
        for _ in range(CORRECTIONS):
            values = np.clip(values + slopes * np.nan_to_num(normals - self._normals(values)), left, right)
        return values

    @cached_property
    def _bulk(self) -> tuple[Floats, Floats]:
        knots = self._quantiles(np.linspace(-self.lower.edge, self.upper.edge, KNOTS))
        points = np.append(np.linspace(knots[:-1], knots[1:], BETWEEN, endpoint=False, axis=1), knots[-1])
        return np.fmax.accumulate(self._normals(points)), points

    def _normals(self, values: Floats) -> Floats:
        normals = np.empty_like(values)
        with np.errstate(all="ignore"):
            for side, half in ((self.law.lower, values < self.law.median), (self.law.upper, values >= self.law.median)):
                normals[half] = -side.sign * special.ndtri_exp(side.log_tail(values[half]))
        return np.clip(normals, -40, 40)
