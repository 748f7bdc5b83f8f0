"""The probe of discrete inputs, which looks for minimal cut sets without following the score.

It first draws at all fault rates, from one fault to nearly all, and tries each fault alone. The hits are reduced to
minimal cut sets, which become components of the density. `unknown_sets.py` then continues with draws that avoid the
known sets. The probe needs only to know whether a state is in the event, so a score that says just pass or fail is
enough.
"""

import logging
import math
from functools import partial

import numpy as np

from satsplit.scores import policy as score_policy
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.cut_sets import CutSet, KnownSets, log_probabilities_of, states_of
from satsplit.scores.discrete.mixture import DiscreteMixture, Tilt
from satsplit.scores.discrete.rate_ladder import probe_gaussians
from satsplit.scores.discrete.steps import FaultProbeSteps
from satsplit.scores.discrete.tuner import FaultTuner
from satsplit.scores.discrete.unknown_sets import UnknownSetSearch
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance.density import Density
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Indices

logger = logging.getLogger(__name__)

# Hits that are reduced together, at most. Hits in one group cannot be skipped for containing each other's cut sets, so
# larger groups would repeat more work.
LARGEST_REDUCTION_GROUP = 256


class FaultProbe:
    """The probe for the minimal cut sets of an event. It reports every set that it finds to the tuner."""

    def __init__(self, tuner: FaultTuner, space: DiscreteSpace, prefix: str) -> None:
        """Prepare a probe whose steps have names that start with `prefix`."""
        self.steps = FaultProbeSteps(tuner, space, prefix)
        self.unknown = UnknownSetSearch(self.steps)
        # The log probability that the score fails, as the first draws estimate it.
        self.log_failing = -math.inf
        self._tuner = tuner
        self._space = space
        self._law = space.distribution
        # The hits that have yet to be reduced to cut sets.
        self._hits = tuner.model.inputs.example[:0]
        # A reduction among continuous inputs takes many more calls, so fewer are started at once.
        self._first_group = importance_policy.FIRST_GROUP if space.continuous else importance_policy.LARGEST_GROUP

    def draw_at_all_rates(self, most_draws: float) -> None:
        """Draw at most `most_draws` states from a mixture of all the ladders' fault rates, and keep the hits.

        The draws are an importance sample too, so the tuner pools them with those of its rounds.
        """
        own, has_normals = self._law, bool(self._space.continuous)
        draws = int(max(min(policy.FIRST_PROBE_DRAWS * (2 if has_normals else 1), most_draws), 1))
        gaussians = probe_gaussians(self._space.continuous, self._tuner.log_tail)
        components = [
            (1.0, Tilt(own, distribution, gaussians)) for ladder in self.unknown.ladders for distribution in ladder.laws
        ]
        # The normals alone may bring the event about, so a third of the draws then keep the inputs' own fault rates.
        components.append((len(components) / 2 if has_normals else 1.0, Tilt(own, own, gaussians)))
        density = Density(DiscreteMixture(self._space, components))
        scored = self.steps.score("probe", draws, lambda rng: density.draw(draws, rng)[0], store_misses=True)
        logger.debug("probe: %d draws at all fault rates gave %d hits", draws, len(scored.hits))
        if len(scored.failed):
            self.log_failing = float(np.logaddexp.reduce(density.log_weights(scored.failed))) - math.log(draws)
        self._tuner.add_probe_draws(density, draws, scored.hits)
        self._hits = np.concatenate([self._hits, scored.hits.states])
        self.unknown.start_from(scored.hits.states, draws)

    def try_single_faults(self, calls: float) -> bool:
        """Try alone each fault that is likely enough to matter, with widened normals, and keep the hits.

        Return False, without trying any, if that would take more than `calls` calls.
        """
        table, width = self._law.table, self._space.continuous
        log_least = self._tuner.log_tail + math.log(score_policy.NEGLIGIBLE_MODE_SHARE / 100)
        faults = np.flatnonzero(self._law.log_probabilities > log_least)
        # If there are too many, every input's likeliest faults are tried before any input's rarer ones.
        faults = faults[np.argsort(table.codes[faults], kind="stable")][: policy.MOST_SINGLE_FAULTS]
        if len(faults) > calls:
            return False
        if width and len(faults):
            tries = int(min(calls, policy.FIRST_PROBE_DRAWS) / len(faults))
            faults = faults.repeat(min(max(tries, 1), policy.MOST_TRIES_PER_FAULT))
        source = Tilt(self._law, self._law, probe_gaussians(width, self._tuner.log_tail))

        def draw(some: Indices, rng: np.random.Generator) -> States:
            codes, normals = source.draw(len(some), width, rng)
            codes[:] = 0
            table.switch_on(codes, np.arange(len(some)), some)
            return self._space.joined(codes, normals)

        hits_before, piece = len(self._hits), self.steps.model.inputs.piece
        for first in range(0, len(faults), piece):
            some = faults[first : first + piece]
            scored = self.steps.score("single faults", len(some), partial(draw, some))
            self._hits = np.concatenate([self._hits, scored.hits.states])
        logger.debug("probe: %d tries of single faults gave %d hits", len(faults), len(self._hits) - hits_before)
        return True

    def reduce_hits(self, more_hits: States, calls: float) -> None:
        """Reduce the hits that were kept, and `more_hits`, to cut sets, on at most `calls` calls.

        Hits that a known set explains are skipped. The others go in groups that double in size, the most promising
        first, until a group finds no set that matters. Any hits that are left are then discarded.
        """
        tuner = self._tuner
        hits, self._hits = np.concatenate([self._hits, more_hits]), self._hits[:0]
        limit = tuner.states_scored + calls
        size = self._first_group
        while len(hits) and tuner.states_scored < limit:
            split = self._space.split(hits)
            rows = (
                np.flatnonzero(~tuner.known.component().explains(split)) if tuner.known.sets else np.arange(len(hits))
            )
            # A needless rare fault makes a hit unlikely although its cut set is likely. So half of a group is the
            # likeliest hits, and half is the hits with the fewest faults.
            likeliest = rows[np.argsort(-split.total(self._law.log_odds)[rows], kind="stable")]
            smallest = rows[np.argsort(split.counts[rows], kind="stable")]
            group = np.union1d(likeliest[: size // 2], smallest[: size // 2])
            scored_before = tuner.states_scored
            found = self.steps.reduce(hits[group], limit - scored_before)
            if len(group):
                spent = tuner.states_scored - scored_before
                logger.debug(
                    "probe: reducing %d hits took %d calls and gave %d cut sets", len(group), spent, len(found)
                )
            log_probabilities = log_probabilities_of(self._law, found)
            tuner.add_cut_sets(found, log_probabilities)
            if not (log_probabilities > tuner.log_tail + math.log(score_policy.NEGLIGIBLE_MODE_SHARE)).any():
                break
            hits = hits[np.setdiff1d(rows, group, assume_unique=True)]
            size = min(2 * size, LARGEST_REDUCTION_GROUP)

    def failing_sets(self, calls: float) -> list[CutSet]:
        """Return minimal sets of faults at which the score fails, the likeliest first, on at most `calls` calls."""
        failed = self.steps.failed
        likeliest = np.argsort(-self._space.split(failed).total(self._law.log_odds), kind="stable")
        sets = KnownSets(self._law)
        sets.add(self.steps.reduce(failed[likeliest[: self._first_group]], calls, seek_failures=True))
        return sets.sets

    def confirm_design_points(self, sets: list[CutSet], calls: float) -> list[CutSet]:
        """Return the confirmed design points among the sets, and those that reducing a few other sets again gives.

        Those reductions take at most `calls` calls.
        """
        confirmed = KnownSets(self._law)
        confirmed.add([cut for cut in sets if cut.exact])
        if rough := [cut for cut in sets if not cut.exact][: importance_policy.LARGEST_GROUP]:
            split = states_of(self._law, rough)
            reduced = self.steps.reduce(self._space.joined(split.codes, split.normals), calls)
            confirmed.add([cut for cut in reduced if cut.exact])
        return confirmed.sets
