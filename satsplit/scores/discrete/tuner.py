"""The cross-entropy method for discrete inputs.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about. A *stratum* is the set of all the states with a given number of faults. In a *tilted*
distribution the inputs are still independent, but the faults have other probabilities.

Some of the density's draws force the faults of a known cut set. Their share follows the known sets' share of the event,
between `LEAST_CUT_SET_SHARE` and `LARGEST_CUT_SET_SHARE`. After each round, tilted distributions are fitted to the hits
that contain none of those sets, and the remaining draws are divided between those distributions and the strata so that
the variance is least. Smaller shares go to defensive components, and to distributions that are fitted to the adaptive
pilot's survivors and to the probe's latest cut sets.

The fit is *settled* once a refit changes the variance little. The *pooled* hits are those of all the rounds and of the
probe's first draws, weighted together as one sample.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.task import TuningTask
from satsplit.runs import seeds
from satsplit.scores import policy as score_policy
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.cut_sets import CutSet, FaultStates, KnownSets, as_split, log_probabilities_of, states_of
from satsplit.scores.discrete.fault_counts import FaultCounts
from satsplit.scores.discrete.fit import fit_tilts
from satsplit.scores.discrete.mixture import Component, Components, DiscreteMixture, Strata, Tilt
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.modes import WeightedSample
from satsplit.scores.importance.nearest import mean_beyond
from satsplit.scores.importance.rounds import RoundPilot, RoundStatistics, RoundTuner
from satsplit.scores.inputs.discrete.space import DiscreteSpace, Split
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats, Population

# The approximate limit on the number of hits in a fit. A larger sample is thinned first, which bounds the time that
# each round takes.
MOST_FITTED_HITS = 2000
# The largest number of cut sets to which tilted distributions are fitted. That fit is repeated after each search for
# cut sets, so it must be quick.
MOST_FITTED_SETS = 400
# The number of iterations in which `_best_shares` divides the draws between the tilted distributions and the strata.
# The variance is flat near its minimum, so the shares need not be precise.
SHARE_ITERATIONS = 30
# The smallest share of the draws for the `CutSets` component, each of whose draws contains one of the known cut sets.
# It applies if any set is in use, and ensures that those sets are measured even if they seem unimportant.
LEAST_CUT_SET_SHARE = 0.1
# The largest share of the draws for the `CutSets` component, each of whose draws contains one of the known cut sets.
# The rest lets the other components find the parts of the event that the known sets miss.
LARGEST_CUT_SET_SHARE = 0.75


class FaultTuner(RoundTuner):
    """The tuner of the density for discrete inputs, which also keeps the cut sets that the probe finds."""

    # The density as the latest round with hits left it, without the cut sets that have been found since.
    _refitted_density: Density

    def __init__(self, task: TuningTask, model: ScoreModel, space: DiscreteSpace, goal: float, log_tail: float) -> None:
        """Start from `log_tail` as a guess at the event's log probability. Minus infinity means that none is known."""
        super().__init__(task, model, goal, log_tail, policy.TRIMMED_SHARE)
        self.known = KnownSets(space.distribution)
        self.counts = FaultCounts(space.distribution)
        # The number of states that the rounds and the probe have had scored. Budgets go by this and not by the run's
        # calls, since a cache may answer any number of states without a call.
        self.states_scored = 0
        # Components that are fitted to the adaptive pilot's survivors.
        self.from_survivors: Components = []
        # The number of faults in the smallest important cut set, or infinity until one is known. Each call of
        # `add_cut_sets` counts one set as important: the one with the largest entry in its argument `log_weights`.
        self.fewest_faults = math.inf
        self._space = space
        self._law = space.distribution
        # Components that are fitted to the hits of the rounds.
        self._from_hits: Components = []
        # Components that are fitted to the latest cut sets, and that may draw the unknown sets of the same family.
        self._from_cut_sets: Components = []
        # The number of draws in the latest round that was planned.
        self._draws = 0

    @property
    def sets_in_use(self) -> int:
        """The number of known cut sets, counted from the likeliest, whose faults the density forces in some draws.

        A set is used if it has more than `NEGLIGIBLE_MODE_SHARE` of the event's probability. That limit is divided by
        1000 if the known sets together have more than `LISTED_SETS_SHARE`.
        """
        shares = np.exp(np.minimum(self.known.log_probabilities - self.log_tail, 0))
        least = score_policy.NEGLIGIBLE_MODE_SHARE / (1000 if shares.sum() > policy.LISTED_SETS_SHARE else 1)
        return int(np.count_nonzero(shares > least))

    def density(self, bridging: Sequence[tuple[float, Component]] = ()) -> Density:
        """Return the current mixture, in which each (share, component) of `bridging` gets that share of all draws."""
        sets: Components = []
        if count := self.sets_in_use:
            log_in_sets = float(np.logaddexp.reduce(self.known.log_probabilities[:count]))
            share = math.exp(min(log_in_sets - self.log_tail, 0))
            sets = [(min(max(share, LEAST_CUT_SET_SHARE), LARGEST_CUT_SET_SHARE), self.known.component(count))]
        # The components that are fitted to the adaptive pilot's survivors or to cut sets are only guesses, so they get
        # few draws: 0.3 times as many as the fit to the rounds' hits, and 0.1 times once that fit is settled.
        suggested = _scaled(self.from_survivors, 1) + _scaled(self._from_cut_sets, 1)
        others = (
            _scaled(self._from_hits, 1)
            + _scaled(suggested, 0.1 if self.settled else 0.3)
            + _scaled(self._defensive_components(), policy.DEFENSIVE_DRAWS)
        )
        for_event = sets + _scaled(others, 1 - _total(sets))
        mixture = DiscreteMixture(self._space, [*_scaled(for_event, 1 - _total(bridging)), *bridging])
        return Density(mixture, self.log_tail + math.log(importance_policy.ROULETTE_WEIGHT))

    def refine(self, most_states: float) -> None:
        """Run rounds until the fit is settled, or another round would take `states_scored` past `most_states`.

        A round may be shrunk to fit, within the limits that `_next_round` gives. No round runs if no hit is known yet.
        """
        self._work_limit = most_states
        self.pilot = self._next_round()
        self.finish()

    # ---- What the probe asks and reports

    def add_probe_draws(self, density: Density, draws: int, hits: Population) -> None:
        """Pool the `hits` of the probe's `draws` draws from `density`, and raise `log_tail` to the pooled estimate.

        `log_tail` is never lowered, and is capped at 0.
        """
        self.pooled.add(density, draws, hits.states, hits.scores)
        self.log_tail = min(max(self.log_tail, self.pooled.log_tail), 0.0)

    def add_cut_sets(self, sets: Sequence[CutSet], log_weights: Floats) -> None:
        """Add cut sets to the known ones, and fit components that may draw similar sets.

        `log_weights` has the logarithm of the probability that each set represents, which may include that of similar
        sets not yet found.
        """
        if not sets:
            return
        self.known.add(sets)
        # Raise the estimate of the event's probability to at least about p * exp(-max(m - 1, 0)), where p is the
        # probability of the likeliest cut set and m is the mean number of faults. The discount allows for further
        # faults, which may take a state out of the event. It is computed from `log_usual`, the log probability of no
        # fault, which is about -m.
        log_at_least = self.known.log_probabilities[0] + self._law.log_usual + min(self._law.mean_faults, 1)
        self.log_tail = min(max(self.log_tail, log_at_least), 0.0)
        sizes = np.array([len(cut.faults) for cut in sets])
        weights = np.exp(log_weights - log_weights.max()) + 1e-300
        self.fewest_faults = min(self.fewest_faults, int(sizes[weights.argmax()]))
        # Refit the components that imitate the cut sets, if there are none yet, or if a new set represents more than
        # `NEGLIGIBLE_MODE_SHARE` of the event's probability. Tilted distributions get 60% of their draws, and the
        # strata with the new sets' numbers of faults get 40%.
        if log_weights.max() > self.log_tail + math.log(score_policy.NEGLIGIBLE_MODE_SHARE) or not self._from_cut_sets:
            strata = self._strata(np.bincount(sizes, weights) / weights.sum())
            self._from_cut_sets = _scaled(self._tilts_fitted_to(sets), 0.6) + _scaled(strata, 0.4)

    def seldom_drawn(self, sets: Sequence[CutSet]) -> NDArray[np.bool_]:
        """Return a mask of the sets that the density draws so seldom that the replicates could miss them.

        Until the fit is settled, every set is marked.
        """
        if not sets or not self.settled:
            return np.ones(len(sets), bool)
        typical = [FaultStates(cut.faults, mean_beyond(cut.centre, cut.faces)[np.newaxis]) for cut in sets]
        split = as_split(self._law, typical)
        log_weights = self._refitted_density.log_weights(self._space.joined(split.codes, split.normals))
        return log_weights > self.log_tail + math.log(policy.SELDOM_DRAWN_WEIGHT * (1 + self.variance))

    def heavy_hits(self) -> States:
        """Return the pooled hits that each carry a large share of the estimate. They may contain unknown cut sets.

        Among n hits, a share is large if it exceeds both `HEAVY_WEIGHT / n` and `SIGNIFICANT_SHARE`.
        """
        if not len(self.pooled):
            return self.model.inputs.example[:0]
        sample = self.pooled.sample()
        least_share = max(importance_policy.HEAVY_WEIGHT / len(sample.weights), importance_policy.SIGNIFICANT_SHARE)
        return sample.points[sample.weights > least_share]

    # ---- Rounds

    def refined(self, statistics: RoundStatistics) -> RoundPilot | None:
        """Record a round, refit the density if it had hits, and return the next round unless the fit is settled."""
        self.pooled.add(statistics.density, statistics.draws, statistics.reached.states, statistics.reached.scores)
        self.states_scored += statistics.draws
        self.settled = False
        self.variance = math.inf
        if statistics.reached:
            self.round_statistics.append(statistics)
            self.log_tail = min(self.pooled.log_tail, 0.0)
            # The pooled hits understate the variance, since the density was fitted to most of them. The round's own
            # draws are fresh, so their variance is used if it is higher.
            weights = np.exp(statistics.log_weights - self.log_tail)
            own_variance = float(weights @ weights) / statistics.draws / float(weights.mean()) ** 2 - 1
            self.variance = max(own_variance, self.pooled.variance(statistics.density))
            self._refit()
            self._refitted_density = self.density()
            predicted = self.pooled.variance(self._refitted_density)
            # Require at least two rounds with hits. The density of the first was not fitted to the hits of any round,
            # so that round cannot confirm a fit.
            self.settled = len(self.round_statistics) > 1 and self._confirms_fit(
                statistics, predicted, 2 * importance_policy.FEWEST_EFFECTIVE_DRAWS
            )
        return None if self.settled else self._next_round()

    def _next_round(self) -> RoundPilot | None:
        """Plan the next round, or return None if no hit is known yet or the budget cannot pay for a useful round.

        A useful round has at least `FEWEST_PER_BATCH` draws. It also has at least half of the last round's draws, or
        half of the number `wanted` if that is less.
        """
        # Aim for an effective sample size, draws / (1 + variance), of `3 * FEWEST_EFFECTIVE_DRAWS`, but at most triple
        # the last round's draws. A settled fit needs `2 * FEWEST_EFFECTIVE_DRAWS`, so the aim leaves a margin.
        wanted = min(3 * self._draws, 3 * importance_policy.FEWEST_EFFECTIVE_DRAWS * (1 + self.variance))
        if not self.settled and len(self.round_statistics) > 2:
            # If the fit is unsettled after three or more rounds with hits, grow each round by at least half. A few hits
            # with large weights are then dominating the pooled sample, and their weights fall only as the total number
            # of draws grows.
            wanted = max(wanted, 1.5 * self._draws)
        usual = policy.FAULT_ROUND_DRAWS + importance_policy.ROUND_DRAWS_PER_INPUT * self._space.continuous
        draws = int(min(max(wanted, usual), self._work_limit - self.states_scored))
        if draws < max(min(self._draws, wanted) / 2, score_policy.FEWEST_PER_BATCH) or self.log_tail == -math.inf:
            return None
        self._draws = draws
        return RoundPilot(self.model, self.goal, self.density(), draws)

    def _describe_fit(self) -> str:
        return f"cut sets: {self.sets_in_use} in use of {len(self.known.sets)} known"

    # ---- The components

    def _refit(self) -> None:
        """Fit tilted distributions and strata to the pooled hits that contain none of the density's cut sets."""
        rng = seeds.stream(self.task.run.seed, self.task.name, self.rounds)
        sample = self.pooled.sample()
        if count := self.sets_in_use:
            sample = sample.take(~self.known.component(count).explains(self._space.split(sample.points)))
        if sample.share < score_policy.NEGLIGIBLE_MODE_SHARE:
            self._from_hits = []
            return
        sample = _thinned(sample, rng)
        split = self._space.split(sample.points)
        tempered = _tempered(sample.weights)
        fit = fit_tilts(self._law, split, WeightedSample(split.normals, sample.scores, tempered), rng)
        tilted_share, strata_shares = self._best_shares(split, sample.capped_weights, fit.held_out_log_ratios)
        if tempered is not sample.weights:
            # `_tempered` had to flatten the weights, which means that a few hits still dominate the sample. The tilted
            # distributions may yet improve greatly, but only if they get draws to learn from. Give them at least half
            # of the fitted components' draws, by setting their relative share to 1 against a total of at most 1 for the
            # strata.
            tilted_share = max(tilted_share, 1.0)
        self._from_hits = _scaled(_scaled(list(fit.components), tilted_share) + self._strata(strata_shares), 1)

    def _best_shares(self, split: Split, weights: Floats, log_tilted_ratios: Floats) -> tuple[float, Floats]:
        """Return the shares of the tilted mixture and of each stratum that minimise the variance.

        The second moment of a density's importance weights is proportional to their mean over the event. That mean is
        estimated from the hits `split`, each of which represents the fraction `weights` of the event's probability.
        Multiplicative updates of the shares reduce the mean, and keep the shares positive. `log_tilted_ratios[i]` is
        log(the tilted mixture's density / the inputs' own density) at hit i. Entry k of the returned array is the share
        of the stratum with k faults.
        """
        size = len(self.counts.log_probabilities)
        strata = np.minimum(split.counts, size)
        # At each hit, compute (component's density / inputs' own density) for the tilted mixture and for the hit's own
        # stratum. Both ratios are multiplied by the event's probability and clipped, so that their squares stay finite.
        # A hit with more faults than any tabulated stratum gets a stratum ratio of 0.
        tilted_ratios = np.exp((log_tilted_ratios + self.log_tail).clip(-200, 200))
        stratum_ratios = np.append(np.exp((self.log_tail - self.counts.log_probabilities).clip(-200, 200)), 0)[strata]
        tilted_share = 0.5
        strata_shares = np.bincount(strata, weights, size + 1) / 2
        for _ in range(SHARE_ITERATIONS):
            slopes = weights / np.square(tilted_share * tilted_ratios + strata_shares[strata] * stratum_ratios)
            tilted_share *= math.sqrt(float(slopes @ tilted_ratios))
            strata_shares *= np.sqrt(np.bincount(strata, slopes * stratum_ratios, size + 1))
            total = tilted_share + strata_shares.sum()
            strata_shares = strata_shares / total
            # The tilted mixture always keeps about 5% of the draws or more. Only the strata that have hits get draws,
            # whereas the tilted mixture can draw any number of faults.
            tilted_share = max(tilted_share / total, 0.05)
        return tilted_share, strata_shares[:size]

    def _tilts_fitted_to(self, sets: Sequence[CutSet]) -> Components:
        """Fit tilted distributions to these sets and the known ones, so that they draw similar sets too."""
        sets = [*sets, *self.known.sets][:MOST_FITTED_SETS]
        split = states_of(self._law, sets)
        logs = log_probabilities_of(self._law, sets)
        sample = WeightedSample(split.normals, np.zeros(len(sets)), _tempered(np.exp(logs - logs.max()) + 1e-300))
        rng = seeds.stream(self.task.run.seed, f"{self.task.name}'s sets", self.states_scored)
        return list(fit_tilts(self._law, split, sample, rng, shaped=False).components)

    def _defensive_components(self) -> Components:
        """Return the components that bound the weights where the fit is wrong.

        The inputs' own distribution gets the relative share 0.3. A share of 1 is divided equally among the strata with
        one or more faults whose probability exceeds `NEGLIGIBLE_MODE_SHARE` times the event's. The stratum with
        `fewest_faults - 1` faults gets a further share of 1, in case a cut set exists that is smaller than the
        important known ones.
        """
        logs = self.counts.log_probabilities
        shares = np.zeros(len(logs))
        shares[1:] = logs[1:] > self.log_tail + math.log(score_policy.NEGLIGIBLE_MODE_SHARE)
        shares /= max(shares.sum(), 1)
        if 1 < self.fewest_faults <= len(logs):
            shares[int(self.fewest_faults) - 1] += 1
        return [(0.3, Tilt(self._law, self._law)), *self._strata(shares)]

    def _strata(self, shares: Floats) -> Components:
        """Return a list with one component, which gives the states with k faults the share `shares[k]` of the draws.

        The list is empty if all the shares are 0.
        """
        size = len(self.counts.log_probabilities)
        shares = np.append(shares, np.zeros(size))[:size]
        return [(float(shares.sum()), Strata(self.counts, shares))] if shares.any() else []


def _thinned(sample: WeightedSample, rng: np.random.Generator) -> WeightedSample:
    """Thin the hits of small weight by Russian roulette, so that at most about `MOST_FITTED_HITS` remain."""
    count = len(sample.weights)
    least = sample.share / MOST_FITTED_HITS if count > MOST_FITTED_HITS else 1e-6 * sample.share / count
    return replace(sample, weights=np.maximum(sample.weights, least)).take(sample.weights > least * rng.random(count))


def _tempered(weights: Floats) -> Floats:
    """Raise the weights to a power of at most 1, so that a few large weights cannot dominate a fit.

    The power falls by 15% at a time, at most 29 times, until the effective sample size of the n weights reaches
    `min(n / 2, TEMPERED_HITS + n / 12)`. If the weights need no tempering, the same array object is returned.
    """
    wanted = min(len(weights) / 2, policy.TEMPERED_HITS + len(weights) / 12)
    tempered = weights
    for power in 0.85 ** np.arange(1, 30):
        if tempered.sum() ** 2 >= wanted * (tempered @ tempered):
            break
        tempered = weights**power
    return tempered


def _total(components: Sequence[tuple[float, Component]]) -> float:
    return sum(share for share, _ in components)


def _scaled(components: Components, total: float) -> Components:
    """Return the components with their shares scaled to sum to `total`."""
    whole = _total(components)
    return [(share * total / whole, component) for share, component in components]
