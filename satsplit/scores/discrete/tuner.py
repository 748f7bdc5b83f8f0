"""Refines the density for discrete inputs by rounds, and shares its draws among cut sets, strata and tilted laws."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.pilot import TuningTask
from satsplit.runs import seeds
from satsplit.scores import policy as score_policy
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.cut_sets import CutSet, KnownSets, Request, as_split, log_masses, states_of
from satsplit.scores.discrete.fit import fit_tilts
from satsplit.scores.discrete.mixture import DiscreteMixture, FaultCounts, Part, Strata, Tilt
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.modes import Cloud
from satsplit.scores.importance.nearest import mean_beyond
from satsplit.scores.importance.rounds import RoundPilot, RoundStatistics, RoundTuner
from satsplit.scores.inputs.discrete.space import DiscreteSpace, Split
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats, Population

Parts = list[tuple[float, Part]]
MOST_FITTED = 2000  # hits
MOST_FITTED_SETS = 400  # cut sets
SHARE_STEPS = 30


class FaultTuner(RoundTuner):
    """A `log_tail` of minus infinity says that nothing is known yet."""

    _settled_density: Density  # as the latest round left it, without the sets that have been found since

    def __init__(self, task: TuningTask, model: ScoreModel, space: DiscreteSpace, goal: float, log_tail: float) -> None:
        super().__init__(task, model, goal, log_tail, policy.UNMET_SHARE)
        self.known = KnownSets(space.law)
        self.counts = FaultCounts(space.law)
        # The states whose scores the survey has asked for. It plans by these, since a cache may answer them at no call.
        self.asked = 0
        self.hints: Parts = []  # parts that the scout's survivors suggest
        self._space, self._law = space, space.law
        self._fitted: Parts = []
        self._sighted: Parts = []  # parts that the latest cut sets suggest
        self.fewest_faults, self._draws = math.inf, 0

    def hear(self, density: Density, draws: int, hits: Population) -> None:
        """Take in the probe's draws."""
        self.archive.add(density, draws, hits.states, hits.scores)
        self.log_tail = min(max(self.log_tail, self.archive.log_tail), 0.0)

    def adopt(self, sets: Sequence[CutSet], log_weights: Floats) -> None:
        """Take in cut sets, each of which stands for so much probability."""
        if not sets:
            return
        self.known.add(sets)
        # Only its own state is sure to be in the event, since a further fault may undo a set.
        surely = self.known.log_masses[0] + self._law.log_usual + min(self._law.mean_faults, 1)
        self.log_tail = min(max(self.log_tail, surely), 0.0)
        split = states_of(self._law, sets)
        weights = np.exp(log_weights - log_weights.max()) + 1e-300
        self.fewest_faults = min(self.fewest_faults, int(split.counts[weights.argmax()]))
        if log_weights.max() > self.log_tail + math.log(score_policy.NEGLIGIBLE) or not self._sighted:
            strata = self._strata(np.bincount(split.counts, weights) / weights.sum())
            self._sighted = _scaled(self._tilts_to(sets), 0.6) + _scaled(strata, 0.4)

    def _tilts_to(self, sets: Sequence[CutSet]) -> Parts:
        """Fit tilted laws to these sets and to the known ones, which show the families that they belong to."""
        sets = [*sets, *self.known.sets][:MOST_FITTED_SETS]
        split = states_of(self._law, sets)
        logs = log_masses(self._law, sets)
        cloud = Cloud(split.normals, np.zeros(len(sets)), _tempered(np.exp(logs - logs.max()) + 1e-300))
        rng = seeds.stream(self.task.run.seed, f"{self.task.name}'s sets", self.asked)
        return list(fit_tilts(self._law, split, cloud, rng, shaped=False).parts)

    @property
    def sets_in_use(self) -> int:
        """The number of cut sets that get draws. Sets that add up to little are examples of a family, which do not."""
        shares = np.exp(np.minimum(self.known.log_masses - self.log_tail, 0))
        least = score_policy.NEGLIGIBLE / (1000 if shares.sum() > policy.NOTABLE_SETS else 1)
        return int(np.count_nonzero(shares > least))

    def seldom_drawn(self, sets: Sequence[CutSet]) -> NDArray[np.bool_]:
        """Return which of these sets weigh so much under the density that the replicates could miss them."""
        if not sets or not self.settled:
            return np.ones(len(sets), bool)
        split = as_split(self._law, [Request(c.faults, mean_beyond(c.centre, c.faces)[np.newaxis]) for c in sets])
        logs = self._settled_density.log_weights(self._space.joined(split.codes, split.normals))
        return logs > self.log_tail + math.log(policy.SELDOM_DRAWN * (1 + self.variance))

    def heavy_hits(self) -> States:
        if not len(self.archive):
            return self.model.inputs.example[:0]
        cloud = self.archive.cloud()
        return cloud.points[
            cloud.weights > max(importance_policy.HEAVY / len(cloud.weights), importance_policy.MISSED_SHARE)
        ]

    def refine(self, work_limit: float) -> None:
        """Run rounds until the fit is settled, or `asked` comes to the limit."""
        self._work_limit = work_limit
        self.pilot = self._next_round()
        self.finish()

    def refined(self, statistics: RoundStatistics) -> RoundPilot | None:
        """Take in a round, whether or not it had hits."""
        self.archive.add(statistics.density, statistics.draws, statistics.reached.states, statistics.reached.scores)
        self.settled, self.variance, self.asked = False, math.inf, self.asked + statistics.draws
        if statistics.reached:
            self.round_statistics.append(statistics)
            self.log_tail = min(self.archive.log_tail, 0.0)
            # The round's own hits measure it too, since its density was fitted to the others.
            weights = np.exp(statistics.log_weights - self.log_tail)
            own = float(weights @ weights) / statistics.draws / float(weights.mean()) ** 2 - 1
            self.variance = max(own, self.archive.variance(statistics.density))
            fitted_before = len(self.round_statistics) > 1
            self._refit()
            self._settled_density = self.density()
            promised = self.archive.variance(self._settled_density)
            self.settled = fitted_before and self._confirms_fit(
                statistics, promised, 2 * importance_policy.FEWEST_EFFECTIVE
            )
        return None if self.settled else self._next_round()

    def density(self, others: Sequence[tuple[float, Part]] = ()) -> Density:
        """The `others` get the shares that they have."""
        count = self.sets_in_use
        in_sets = math.exp(min(float(np.logaddexp.reduce(self.known.log_masses[:count])) - self.log_tail, 0))
        sets: Parts = [(min(max(in_sets, 0.1), 0.75), self.known.part(count))] if count else []
        suggested = _scaled(_scaled(self.hints, 1) + _scaled(self._sighted, 1), 0.1 if self.settled else 0.3)
        rest = _scaled(self._fitted, 1) + suggested + _scaled(self._guards(), policy.FAULT_GUARD)
        parts = sets + _scaled(rest, 1 - sum(share for share, _ in sets))
        parts = _scaled(parts, 1 - sum(share for share, _ in others)) + list(others)
        return Density(DiscreteMixture(self._space, parts), self.log_tail + math.log(importance_policy.LEAST_WEIGHT))

    def _guards(self) -> Parts:
        """Return parts that bound the weights where the fit is wrong: the law itself, and its likelier strata."""
        logs, shares = self.counts.log_probabilities, np.zeros(len(self.counts.log_probabilities))
        shares[(logs > self.log_tail + math.log(score_policy.NEGLIGIBLE)) & (np.arange(len(logs)) > 0)] = 1
        shares /= max(shares.sum(), 1)
        if 1 < self.fewest_faults <= len(logs):
            shares[int(self.fewest_faults) - 1] += 1
        return [(0.3, Tilt(self._law, self._law)), *self._strata(shares)]

    def _strata(self, shares: Floats) -> Parts:
        size = len(self.counts.log_probabilities)
        shares = np.append(shares, np.zeros(size))[:size]
        return [(float(shares.sum()), Strata(self.counts, shares))] if shares.any() else []

    def _refit(self) -> None:
        """Fit tilted laws to the hits, and share the draws between those and the strata for the least variance."""
        rng, cloud = seeds.stream(self.task.run.seed, self.task.name, self.rounds), self.archive.cloud()
        if count := self.sets_in_use:  # those sets need no fit
            cloud = cloud.take(~self.known.part(count).explains(self._space.split(cloud.points)))
        if cloud.share < score_policy.NEGLIGIBLE:
            self._fitted = []
            return
        # Light hits are thinned, and those that stay weigh more.
        least = (
            cloud.share / MOST_FITTED if len(cloud.weights) > MOST_FITTED else 1e-6 * cloud.share / len(cloud.weights)
        )
        cloud = replace(cloud, weights=np.maximum(cloud.weights, least)).take(
            cloud.weights > least * rng.random(len(cloud.weights))
        )
        split = self._space.split(cloud.points)
        weights = _tempered(cloud.weights)
        fit = fit_tilts(self._law, split, Cloud(split.normals, cloud.scores, weights), rng)
        tilted, strata = self._best_shares(split, cloud.tamed, fit.held_out)
        # While the weights are uneven, the tilted laws may yet become far better, if they get draws to learn from.
        tilted = max(tilted, 1.0 if weights is not cloud.weights else 0.0)
        self._fitted = _scaled(_scaled(list(fit.parts), tilted) + self._strata(strata), 1)

    def _best_shares(self, split: Split, weights: Floats, log_tilted: Floats) -> tuple[float, Floats]:
        """Minimise the mean of the hits' importance weights, by multiplicative steps that keep the shares positive."""
        size = len(self.counts.log_probabilities)
        numbers = np.minimum(split.counts, size)
        by_tilts = np.exp((log_tilted + self.log_tail).clip(-200, 200))
        by_stratum = np.append(np.exp((self.log_tail - self.counts.log_probabilities).clip(-200, 200)), 0)[numbers]
        tilted, strata = 0.5, np.bincount(numbers, weights, size + 1) / 2
        for _ in range(SHARE_STEPS):
            pulls = weights / np.square(tilted * by_tilts + strata[numbers] * by_stratum)
            tilted *= math.sqrt(float(pulls @ by_tilts))
            strata *= np.sqrt(np.bincount(numbers, pulls * by_stratum, size + 1))
            tilted, strata = tilted / (tilted + strata.sum()), strata / (tilted + strata.sum())
            tilted = max(tilted, 0.05)
        return tilted, strata[:size]

    def _next_round(self) -> RoundPilot | None:
        left = self._work_limit - self.asked
        wanted = min(3 * self._draws, 3 * importance_policy.FEWEST_EFFECTIVE * (1 + self.variance))
        # A few heavy hits weigh less only as the draws add up.
        wanted = max(wanted, 1.5 * self._draws * (not self.settled and len(self.round_statistics) > 2))
        draws = int(min(max(wanted, policy.FAULT_ROUND_DRAWS + 4 * self._space.continuous), left))
        if draws < max(min(self._draws, wanted) / 2, score_policy.WIDTH) or self.log_tail == -math.inf:
            return None
        self._draws = draws
        return RoundPilot(self.model, self.goal, self.density(), draws)


def _tempered(weights: Floats) -> Floats:
    """Raise the weights to the highest power up to 1 that leaves enough effective hits for a fit."""
    wanted, tempered = min(len(weights) / 2, policy.TEMPERED_HITS + len(weights) / 12), weights
    for power in 0.85 ** np.arange(1, 30):
        if tempered.sum() ** 2 >= wanted * (tempered @ tempered):
            break
        tempered = weights**power
    return tempered


def _scaled(parts: Parts, total: float) -> Parts:
    whole = sum(share for share, _ in parts)
    return [(share * total / whole, part) for share, part in parts]
