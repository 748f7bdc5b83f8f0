"""The probe of discrete inputs, which looks for minimal cut sets without following the score.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about. The *normals* are the standard normals behind any continuous inputs. The probe draws them
*widened*, with large standard deviations.

The probe first draws at all fault rates, from one fault per state to faults in nearly all the inputs, and tries each
fault alone. The hits are *reduced* to cut sets by removing their needless faults, for as long as that gives new sets
that matter. The likeliest cut sets then get draws of their own in the importance density. `unknown_sets.py` then
continues with draws that avoid the known sets. The probe needs only to know whether a state is in the event, so a score
that says just pass or fail is enough.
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

# The largest number of hits that are reduced to cut sets together. A hit is skipped if it contains a cut set that an
# earlier group found. Hits in the same group cannot use each other's results, so larger groups would repeat more work.
LARGEST_REDUCTION_GROUP = 256


class FaultProbe:
    """The probe for the minimal cut sets of an event. It reports every set that it finds to the tuner."""

    def __init__(self, tuner: FaultTuner, space: DiscreteSpace, prefix: str) -> None:
        """Prepare a probe whose entries in a checkpoint have names that start with `prefix`."""
        self.steps = FaultProbeSteps(tuner, space, prefix)
        self.unknown = UnknownSetSearch(self.steps)
        # The log probability that the score raises an exception or gives no value, as estimated from the probe's first
        # draws.
        self.log_failing = -math.inf
        self._tuner = tuner
        self._space = space
        self._law = space.distribution
        # The hits that have yet to be reduced to cut sets.
        self._hits = tuner.model.inputs.example[:0]
        # The largest number of hits in the first group that is reduced to cut sets. It is smaller if some inputs are
        # continuous, since each reduction then takes many more calls.
        self._first_group = importance_policy.FIRST_GROUP if space.continuous else importance_policy.LARGEST_GROUP

    def draw_at_all_rates(self, most_draws: float) -> None:
        """Draw at most `most_draws` states from a mixture of fault rates, from low to high, and keep the hits.

        The draws are an importance sample too, so the tuner (`tuner.py`) also uses them to fit the importance density.
        """
        own, has_normals = self._law, bool(self._space.continuous)
        draws = int(max(min(policy.FIRST_PROBE_DRAWS * (2 if has_normals else 1), most_draws), 1))
        gaussians = probe_gaussians(self._space.continuous, self._tuner.log_tail)
        components = [
            (1.0, Tilt(own, distribution, gaussians)) for ladder in self.unknown.ladders for distribution in ladder.laws
        ]
        # Add a component with the inputs' own fault rates. If there are continuous inputs, it gets a third of the
        # draws, since extreme values of those may bring the event about without any fault.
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
        """Score states that have exactly one fault, for each fault that is likely enough to matter, and keep the hits.

        A fault matters if its probability exceeds `NEGLIGIBLE_MODE_SHARE / 100` times the event's. Any continuous
        inputs are drawn widened, and each fault may then be tried several times. Return whether the faults were tried.
        None is tried if there are more of them than `calls`.
        """
        table, width = self._law.table, self._space.continuous
        log_least = self._tuner.log_tail + math.log(score_policy.NEGLIGIBLE_MODE_SHARE / 100)
        faults = np.flatnonzero(self._law.log_probabilities > log_least)
        # Keep at most `MOST_SINGLE_FAULTS` faults. Every input's likeliest fault comes first, then every input's second
        # likeliest, and so on.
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

        Hits that contain a known cut set are skipped. The others are reduced in groups that double in size, up to
        `LARGEST_REDUCTION_GROUP`. The likeliest hits and those with the fewest faults go first. The work ends when the
        calls run out, or when a group finds no cut set with more than `NEGLIGIBLE_MODE_SHARE` of the event's
        probability. Any hits that are left are then discarded.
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
            # Fill half of the group with the likeliest hits, and half with the hits that have the fewest faults.
            # Probability alone is a poor guide, since a needless rare fault makes a hit unlikely even if its cut set is
            # likely.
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
        """Return minimal sets of faults that make the score fail, the likeliest first.

        The sets come from reducing the likeliest states at which the score failed, up to `_first_group` of them, on at
        most `calls` calls.
        """
        failed = self.steps.failed
        likeliest = np.argsort(-self._space.split(failed).total(self._law.log_odds), kind="stable")
        sets = KnownSets(self._law)
        sets.add(self.steps.reduce(failed[likeliest[: self._first_group]], calls, seek_failures=True))
        return sets.sets

    def confirm_design_points(self, sets: list[CutSet], calls: float) -> list[CutSet]:
        """Return the cut sets that are confirmed as design points (whose `exact` is true), the likeliest first.

        A set is confirmed if none of its faults can be replaced by a likelier value, and its normals cannot move nearer
        the origin, without leaving the event. Up to `LARGEST_GROUP` of the unconfirmed `sets` are reduced again, on at
        most `calls` calls, and the results are included if they are then confirmed.
        """
        confirmed = KnownSets(self._law)
        confirmed.add([cut for cut in sets if cut.exact])
        if rough := [cut for cut in sets if not cut.exact][: importance_policy.LARGEST_GROUP]:
            split = states_of(self._law, rough)
            reduced = self.steps.reduce(self._space.joined(split.codes, split.normals), calls)
            confirmed.add([cut for cut in reduced if cut.exact])
        return confirmed.sets
