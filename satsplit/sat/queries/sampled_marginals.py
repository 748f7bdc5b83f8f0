"""Estimates the marginals of one component from models that are drawn according to its counting plan.

A replicate of the plan is one replicate of each of its estimated leaves. It gives an estimate of the component's count,
and its survivors give some models. `ratio_estimator.py` turns the counts and the models into marginals with intervals.
Replicates are added until the stopping rule of `runs/stopping.py` finds the widest interval narrow enough, unless the
user has fixed their number.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from satsplit.runs import seeds
from satsplit.runs.run import Run
from satsplit.runs.stopping import Precision, StoppingRule
from satsplit.sat.plan.tree import Estimated, Plan, leaves
from satsplit.sat.queries import policy
from satsplit.sat.queries.models import PlanSampler
from satsplit.sat.queries.ratio_estimator import RatioEstimator
from satsplit.sat.queries.sources import ReplicateSource
from satsplit.splitting.compound import Compound
from satsplit.splitting.population import Floats, Indices
from satsplit.splitting.record import NO_SPREAD, Replicate, Spread


class SampledMarginals:
    """An estimator of the marginals at the indices `wanted`, for a component with `variables` variables.

    `plan` is the component's counting plan. `name` is combined with the run's seed to seed the draws. If all the plan's
    leaves are exact, a replicate is simply a set of independent exact samples.
    """

    def __init__(self, run: Run, name: str, plan: Plan, variables: int, wanted: Indices) -> None:
        self.wanted = wanted
        self.rule = StoppingRule(run.settings.replicates)
        self._run = run
        self._name = name
        self._plan = plan
        self._confidence = run.settings.confidence
        self._estimator = RatioEstimator.empty(len(wanted))
        self._batches = {
            leaf: run.open(f"{leaf.method.job.name} marginals", replace(leaf.experiment, keep=policy.MOST_SAMPLES))
            for leaf in leaves(plan)
            if isinstance(leaf, Estimated)
        }
        # Choose how many replicates to process together: as many as the limits on memory and work allow, but at least
        # 2. Drawing their models at once saves many small calls to NumPy. The lower limit on `cost` avoids a division
        # by 0 if no leaf is estimated.
        cost = max(sum(leaf.tuned.cost for leaf in self._batches), 1e-6)
        fit_in_memory = policy.VALUES_AT_ONCE / variables / policy.MOST_SAMPLES
        self._at_once = max(int(min(fit_in_memory, policy.WORK_AT_ONCE / cost)), 2)

    @property
    def replicates(self) -> int:
        """The number of replicates behind the estimates."""
        return self._estimator.replicates

    def log_odds(self) -> Floats:
        """Return the estimated log odds of the wanted variables, which are NaN until a replicate has found a model."""
        if self._estimator.log_unit == -math.inf:
            return np.full(len(self.wanted), np.nan)
        probabilities = self._estimator.probabilities()
        with np.errstate(divide="ignore"):
            return np.log(probabilities / (1 - probabilities))

    def half_widths(self) -> Floats:
        """Return the half-width of each wanted marginal's interval, or NaN if the replicates cannot be trusted."""
        if not self._estimator.count_summary(self._confidence).trusted:
            return np.full(len(self.wanted), np.nan)
        return self._estimator.half_widths(self._confidence)

    def advance_to_next_look(self, abs_error: float) -> None:
        """Run replicates until the stopping rule's next test is due, and test the intervals against `abs_error`."""
        self.advance_to(self.rule.next_look)
        self.rule.update(self.replicates, partial(self._precision, abs_error))

    def advance_to(self, total: int) -> None:
        """Run replicates, and add their models to the estimates, until there are `total` replicates."""
        while self.replicates < total:
            count = min(self._at_once, total - self.replicates)
            by_leaf = {leaf: [self._take(leaf, total) for _ in range(count)] for leaf in self._batches}
            log_counts, spreads, sizes = [], [], np.zeros(count, np.int64)
            for index in range(count):
                of_leaves = [replicates[index] for replicates in by_leaf.values()]
                log_count, spread = self._combined(of_leaves)
                log_counts.append(log_count)
                spreads.append(spread)
                sizes[index] = _sample_size(of_leaves) if log_count > -math.inf else 0
            shares = self._shares(ReplicateSource(by_leaf), sizes)
            self._estimator = self._estimator.plus(log_counts, spreads, shares, int(sizes.sum()))

    def _precision(self, abs_error: float) -> Precision:
        """Report to the stopping rule whether all the intervals can be trusted and have half-widths within `abs_error`.

        The report also estimates how many replicates would bring the widest half-width down to `abs_error`, if
        half-widths fall as one over the square root of the number of replicates.
        """
        summary = self._estimator.count_summary(self._confidence)
        if summary.log_mean == -math.inf:
            return Precision(reached=False, sufficient=False, needed=math.inf)
        ratio = float(self._estimator.half_widths(self._confidence).max()) / abs_error
        return Precision(
            reached=True, sufficient=summary.trusted and ratio <= 1, needed=self.replicates * ratio * ratio
        )

    def _take(self, leaf: Estimated, limit: int) -> Replicate:
        """Return a leaf's next replicate. Workers may start its later replicates early, up to `limit` in all."""
        batch = self._batches[leaf]
        replicate = self._run.take(batch, limit)
        self._run.seal(batch, batch.taken)
        return replicate

    def _combined(self, of_leaves: list[Replicate]) -> tuple[float, Spread]:
        """Combine one replicate of each estimated leaf into one estimate of the component's count.

        Return the logarithm of that estimate, up to a constant that all replicates share, and the `Spread` that
        describes its variance and skew. If the plan has no estimated leaf, the logarithm is always 0.
        """
        if not of_leaves:
            return 0.0, NO_SPREAD
        experiment = self._plan.experiment
        whole = experiment.joined(of_leaves) if isinstance(experiment, Compound) else of_leaves[0]
        return whole.log_estimates.non_strict, whole.spread

    def _shares(self, source: ReplicateSource, sizes: Indices) -> Floats:
        """Draw `sizes[i]` models from each replicate i, and return the share of them in which each variable is true.

        The result has a row for each replicate, and a column for each wanted variable.
        """
        shares = np.zeros((len(sizes), len(self.wanted)))
        if sizes.any():
            rng = seeds.stream(self._run.seed, self._name, self.replicates)
            models = PlanSampler(source, rng, self._run.check).draw(self._plan, sizes, existential=False)
            values = models[self.wanted].view(np.uint8)
            ends = np.cumsum(sizes)
            for index in np.flatnonzero(sizes):
                true = values[:, ends[index] - sizes[index] : ends[index]].sum(axis=1, dtype=np.uint16)
                shares[index] = true / sizes[index]
        return shares


def _sample_size(of_leaves: list[Replicate]) -> int:
    """Return how many models to draw for one replicate of the plan, given the replicate of each estimated leaf.

    This is the largest number of survivors at any leaf, but at least `policy.FEWEST_SAMPLES`. If there is no estimated
    leaf, it is `policy.MOST_SAMPLES`.
    """
    most = max((len(replicate.survivors or ()) for replicate in of_leaves), default=policy.MOST_SAMPLES)
    return max(most, policy.FEWEST_SAMPLES)
