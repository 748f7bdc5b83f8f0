"""Estimated chances. A replicate of the plan gives a count and some models, and they weigh as much as that count.

The weighted share of models with a variable true is then a ratio of two unbiased means, with the interval of one.
"""

import math
from dataclasses import replace

import numpy as np

from satsplit.runs import seeds
from satsplit.runs.run import Run
from satsplit.runs.stopping import GIVE_UP_AFTER
from satsplit.sat.plan.tree import Estimated, Plan, leaves
from satsplit.sat.queries import policy
from satsplit.sat.queries.models import Drawer
from satsplit.sat.queries.sources import ByReplicate
from satsplit.splitting.compound import Compound
from satsplit.splitting.intervals import MIN_REPLICATES, STOPPING_ALLOWANCE, Summary, student_quantile, summarise
from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.record import NO_SPREAD, Replicate, Spread

# Rounds are drawn together, up to so many values, and so many nominal seconds that a time limit would throw away.
VALUES_AT_ONCE, SECONDS_AT_ONCE = 1 << 26, 0.5


class SampledMarginals:
    """Of the variables at the positions `wanted`, in a component's plan. Its leaves may all be exact."""

    def __init__(self, run: Run, name: str, plan: Plan, variables: int, wanted: Indices) -> None:
        self._run, self._name, self._plan, self.wanted = run, name, plan, wanted
        self._batches = {
            leaf: run.open(f"{leaf.method.job.name} marginals", replace(leaf.experiment, keep=policy.MOST_SAMPLES))
            for leaf in leaves(plan)
            if isinstance(leaf, Estimated)
        }
        cost = max(sum(leaf.tuned.cost for leaf in self._batches), 1e-6)
        self._at_once = max(int(min(VALUES_AT_ONCE / variables / policy.MOST_SAMPLES, SECONDS_AT_ONCE / cost)), 2)
        self.moments = _Moments(len(wanted))

    def next_look(self, abs_error: float) -> int:
        """How many rounds to have by then. No more than it has, once they are enough."""
        settings, rounds = self._run.settings, self.moments.rounds
        if settings.replicates or rounds < MIN_REPLICATES:
            return settings.replicates or MIN_REPLICATES
        summary = self.moments.summary(settings.confidence)
        if summary.log_mean == -math.inf:
            return GIVE_UP_AFTER
        excess = float(self.moments.half_widths(settings.confidence).max()) / abs_error
        if summary.trusted and excess <= 1:
            return rounds
        # Most of the way that seems left, since the widest of many intervals narrows faster than each one does.
        return rounds + 2 * math.ceil(min(max(0.6 * (excess**2 - 1), 1 / 10), 2) * rounds / 2)

    def advance_to(self, look: int) -> None:
        while (first := self.moments.rounds) < look:
            count = min(self._at_once, look - first)
            taken = {leaf: [self._take(leaf, look) for _ in range(count)] for leaf in self._batches}
            rounds = [[replicates[index] for replicates in taken.values()] for index in range(count)]
            wholes = [self._whole(replicates) for replicates in rounds]
            sizes = np.array(
                [
                    _size(replicates) if log > -math.inf else 0
                    for replicates, (log, _) in zip(rounds, wholes, strict=True)
                ]
            )
            self.moments = self.moments.plus(wholes, sizes, self._shares(ByReplicate(taken), sizes))

    def _take(self, leaf: Estimated, look: int) -> Replicate:
        batch = self._batches[leaf]
        replicate = self._run.take(batch, look)
        self._run.seal(batch, batch.taken)
        return replicate

    def _whole(self, replicates: list[Replicate]) -> tuple[float, Spread]:
        if not replicates:
            return 0.0, NO_SPREAD
        experiment = self._plan.experiment
        whole = experiment.joined(replicates) if isinstance(experiment, Compound) else replicates[0]
        return whole.log_estimates.non_strict, whole.spread

    def _shares(self, supply: ByReplicate, sizes: Indices) -> Floats:
        """For each round, the share of its models in which each variable is true."""
        shares = np.zeros((len(sizes), len(self.wanted)))
        if sizes.any():
            drawer = Drawer(supply, seeds.stream(self._run.seed, self._name, self.moments.rounds), self._run.check)
            columns, ends = (
                drawer.draw(self._plan, sizes, existential=False)[self.wanted].view(np.uint8),
                np.cumsum(sizes),
            )
            for index in np.flatnonzero(sizes):
                true = columns[:, ends[index] - sizes[index] : ends[index]].sum(axis=1, dtype=np.uint16)
                shares[index] = true / sizes[index]
        return shares


def _size(replicates: list[Replicate]) -> int:
    most = max((len(replicate.survivors or ()) for replicate in replicates), default=policy.MOST_SAMPLES)
    return max(most, policy.FEWEST_SAMPLES)


class _Moments:
    """Sums over the rounds of weight w and shares s. They are replaced whole, so that an interrupt finds them sound."""

    def __init__(self, variables: int) -> None:
        self._wholes: list[tuple[float, Spread]] = []
        self._top = -math.inf  # the logarithm of the count that has weight 1
        self._sums = np.zeros((5, variables))  # of w, w s, w^2, w^2 s and w^2 s^2
        self._models = 0

    @property
    def rounds(self) -> int:
        return len(self._wholes)

    def plus(self, wholes: list[tuple[float, Spread]], sizes: Indices, shares: Floats) -> "_Moments":
        new, logs = _Moments(shares.shape[1]), np.array([log for log, _ in wholes])
        new._wholes, new._models = self._wholes + wholes, self._models + int(sizes.sum())
        new._top = max(self._top, float(logs.max()))
        if new._top > -math.inf:
            w = np.exp(logs - new._top)[:, np.newaxis]
            new._sums = self._sums * math.exp(self._top - new._top) ** np.array([[1], [1], [2], [2], [2]])
            for row, terms in zip(new._sums, (w, w * shares, w**2, w**2 * shares, (w * shares) ** 2), strict=True):
                row += terms.sum(axis=0)
        return new

    def summary(self, confidence: float) -> Summary:
        """Of the count."""
        return summarise([log for log, _ in self._wholes], confidence, spreads=[spread for _, spread in self._wholes])

    def chances(self) -> Floats:
        return np.minimum(self._sums[1] / self._sums[0], 1)

    def half_widths(self, confidence: float) -> Floats:
        """A variable that is seldom true, or seldom false, shows too little variance. As in Wilson's interval, it gets
        what it would have at the interval's end, if models came in lumps as large as those of the noisiest."""
        total, _, squares, crossed, share_squares = self._sums
        chances, rounds = self.chances(), self.rounds
        variances = np.maximum(share_squares - 2 * chances * crossed + chances**2 * squares, 0) / total**2
        variances *= rounds / (rounds - 1) * (1 + STOPPING_ALLOWANCE / rounds)
        lump = max(4 * float(variances.max()), self.summary(confidence).variance / rounds, 1 / self._models)
        quantile = student_quantile((1 + confidence) / 2, rounds - 1)
        unseen = quantile**2 * lump / 2
        return unseen + np.sqrt(unseen**2 + quantile**2 * variances)
