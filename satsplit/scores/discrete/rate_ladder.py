"""The distributions from which the probe of discrete inputs draws, chiefly a ladder of rising fault rates.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about. The *ladder* here is a list of distributions, called its *levels*, whose draws have ever more
faults. A *uniformly tilted* distribution keeps the inputs independent, and multiplies the odds of all the faults by one
common factor.

A draw with more faults contains more candidate cut sets. But a draw with too many faults nearly always hits through one
of the commonest sets, and reveals nothing else. The probe therefore keeps a current level on the ladder, and moves it
to where hits occur but are still uncommon. It does so after each *batch*, which here is a group of draws that are
scored together.
"""

import math
from collections import defaultdict

import numpy as np

from satsplit.scores.discrete import policy
from satsplit.scores.discrete.fault_counts import FaultCounts
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.modes import distance_of
from satsplit.scores.importance.probe.widened import widened_components
from satsplit.scores.inputs.discrete.distribution import Codes, FaultDistribution
from satsplit.splitting.population import Indices


class RateLadder:
    """A list of distributions, or levels, whose draws have ever more faults, from one to nearly one in every input.

    At every level, the faults' odds keep the proportions that they have in the given distribution. The low levels draw
    an exact number of faults, which suits the search for new cut sets. For example, if every known cut set has k
    faults, a draw with k - 1 faults contains none of them, but contains as many smaller sets as such a draw can.
    """

    def __init__(self, distribution: FaultDistribution) -> None:
        inputs, log_step = np.count_nonzero(distribution.table.sizes), math.log(policy.RATE_STEP)
        odds = np.exp(np.arange(-math.log(inputs), math.log(4 * inputs) + log_step, log_step))
        means = (inputs * odds / (1 + odds)).tolist()
        # Uniformly tilted distributions whose mean numbers of faults run from about one to nearly the number of inputs.
        # The probe's first draws use every one of these distributions. The ladder's lowest levels instead draw exactly
        # 1, 2, ..., k faults, so a distribution in `laws` becomes a level only if its mean exceeds k + 0.5.
        self.laws = [distribution.tilted(mean) for mean in means]
        self._counts = FaultCounts(distribution)
        exact = range(1, min(len(self._counts.log_probabilities) - 1, policy.EXACT_LEVELS) + 1)
        higher = [(mean, tilted) for mean, tilted in zip(means, self.laws, strict=True) if mean > len(exact) + 0.5]
        # Each level is either an exact number of faults or one of the distributions in `laws`.
        self._levels: list[int | FaultDistribution] = [*exact, *(tilted for _, tilted in higher)]
        # The mean number of faults at each level.
        self.means = np.array([*exact, *(mean for mean, _ in higher)], float)
        self.top = len(self._levels) - 1
        # The index of the current level. It gets most of the draws, unless it is the top level (see `shares`).
        self.level = self.top
        # Whether over half of the last batch's draws at `level + 1` were hits. If so, `shares` gives the level above
        # the current one only 1.5% of the next batch.
        self._next_is_saturated = False
        # The number of the draws so far that missed the event, by their approximate number of faults.
        self.misses: defaultdict[int, float] = defaultdict(float)

    def draw(self, level: int, count: int, rng: np.random.Generator) -> Codes:
        """Draw the discrete inputs of `count` states at this level."""
        source = self._levels[level]
        return self._counts.draw(np.full(count, source), rng) if isinstance(source, int) else source.draw(count, rng)

    def log_inclusion(self, level: int, faults: Indices) -> float:
        """Return the log probability that a draw at this level has all of these faults."""
        source = self._levels[level]
        if isinstance(source, int):
            return min(self._counts.log_inclusion(source, faults), 0.0)
        return float(source.log_probabilities[faults].sum())

    def shares(self, rng: np.random.Generator) -> dict[int, float]:
        """Return the share of the next batch that each level gets.

        The level above the current one gets the small share `above`, to show whether moving up would pay. Some lower
        levels divide the share `below`, since more faults need not make the event likelier. The current level gets the
        rest.
        """
        if self.level == self.top:
            # Give most draws to the lower levels. The search is usually at the top because it has been getting no hits,
            # so new cut sets are more likely to be found lower down.
            below, above = 0.8, 0.0
        elif self._next_is_saturated:
            below, above = 0.1, 0.015
        else:
            below, above = 0.2, 0.1
        lower = rng.permutation(self.level)[: policy.MOST_LOWER_LEVELS].tolist()
        shares = {self.level: 1 - below - above} | {level: below / len(lower) for level in lower}
        if above:
            shares[self.level + 1] = above
        return shares

    def record_misses(self, counts: dict[int, int], hit_rates: dict[int, float]) -> None:
        """Add to `misses` those of a batch that had `counts[level]` draws at each level."""
        for level, count in counts.items():
            # Where a tilted distribution often hits, its misses have far fewer faults than its mean, and are left out.
            is_typical = isinstance(self._levels[level], int) or hit_rates[level] <= policy.HIGHEST_HIT_RATE
            if is_typical and hit_rates[level] < 1:
                self.misses[int(self.means[level])] += count * (1 - hit_rates[level])

    def adapt(self, hit_rates: dict[int, float]) -> None:
        """Set `level` for the next batch, given `hit_rates[level]` for each level that the last batch drew from.

        The aim is a level with a high hit rate that does not exceed `HIGHEST_HIT_RATE`. The first of these cases that
        applies is used:

        - Step down if the current level's hit rate is above `HIGHEST_HIT_RATE`.
        - Jump to the level with the best rate if that is a lower level with over twice the current rate.
        - Climb several levels if neither the current level nor the next had a hit.
        - Step up if the next level's rate is at least the current one, but is under half of `HIGHEST_HIT_RATE`.
        """
        here, above = hit_rates[self.level], hit_rates.get(self.level + 1, 0.0)
        self._next_is_saturated = above > 0.5
        best = max(hit_rates, key=hit_rates.__getitem__)
        if here > policy.HIGHEST_HIT_RATE:
            self.level = max(self.level - 1, 0)
        elif best < self.level and hit_rates[best] > 2 * here:
            self.level = best
        elif not here and not above:
            # Nothing hit at this level or the next, so there may be no unknown cut set left. Climb several levels at
            # once, because the search may conclude that only at the top level.
            self.level = min(self.level + self.level // 4 + 2, self.top)
        elif here <= above < policy.HIGHEST_HIT_RATE / 2:
            self.level += 1


def balanced(distribution: FaultDistribution) -> FaultDistribution:
    """Return a distribution under which every input is about equally likely to have a fault.

    Within one input, the k-th likeliest fault gets the odds 1 / k^2. The likelier faults are favoured because the cut
    sets that contain them matter more.
    """
    return FaultDistribution(distribution.table, -2 * np.log(distribution.table.codes))


def probe_gaussians(width: int, log_tail: float) -> Mixture | None:
    """Return the mixture from which the probe draws `width` normals, or None if there are no continuous inputs.

    The mixture has Gaussians that are wide enough to reach an event of probability exp(`log_tail`). It also has a
    standard normal component, with twice the share of each wide Gaussian at the origin, for the cut sets that need no
    large continuous input.
    """
    if not width:
        return None
    distance = distance_of(max(log_tail, policy.LOG_RAREST_WIDENING))
    return Mixture([Gaussian.isotropic(2, np.zeros(width)), *widened_components(width, distance)])
