"""The search for the cut sets that are not yet known, and the estimate of how much probability they hold.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about. A hit is *reduced* to a cut set by removing its needless faults. A *ladder* here is a list of
distributions, called its *levels*, whose draws have ever more faults. The *normals* are the standard normals behind any
continuous inputs.

Draws come from one or two ladders, in groups called *batches*. They are then changed so that no known cut set brings
the event about in them. A hit therefore usually shows a new set. Dividing each new set's probability by the probability
of drawing it gives the Horvitz-Thompson estimate of the total probability of all the unknown sets. That estimate tells
the pilot when the probe may end.
"""

import logging
import math
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from satsplit.results.notation import readable_exp
from satsplit.runs import seeds
from satsplit.scores import policy as score_policy
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.cut_sets import CutSet
from satsplit.scores.discrete.mixture import CutSets
from satsplit.scores.discrete.neighbours import search_neighbours
from satsplit.scores.discrete.rate_ladder import RateLadder, balanced, probe_gaussians
from satsplit.scores.discrete.steps import FaultProbeSteps
from satsplit.scores.inputs.discrete.distribution import Codes
from satsplit.scores.inputs.discrete.space import Split
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats, Indices

logger = logging.getLogger(__name__)

# A search with a budget of n calls draws batches of `n / BATCHES_PER_SEARCH` states, within the limits on a batch's
# size that `_search_ladders` applies. The ladder's level and the known sets are updated only between batches, so with
# fewer batches more draws would be wasted at a poor level.
BATCHES_PER_SEARCH = 16
# In a batch of n draws, at most `max(n // BATCH_DRAWS_PER_REDUCTION, 2)` hits are reduced to cut sets. The reductions
# would otherwise take most of the calls.
BATCH_DRAWS_PER_REDUCTION = 16
# If some inputs are continuous, only about one hit is reduced to a cut set for every `BATCH_DRAWS_PER_MIXED_REDUCTION`
# draws of a batch. This is larger than `BATCH_DRAWS_PER_REDUCTION` because a reduction then also searches for a design
# point among the normals, which takes several times the calls.
BATCH_DRAWS_PER_MIXED_REDUCTION = 60
# The label of a cut set that `search_neighbours` found by changing one fault of a known set. Any other set is labelled
# with the index of the ladder that found it, so that each source can give its own estimate.
FROM_NEIGHBOURS = -1


class UnknownSetSearch:
    """The part of the probe that draws states with no known cut set, to find the other sets and their probability."""

    def __init__(self, steps: FaultProbeSteps) -> None:
        distribution = steps.space.distribution
        # The first ladder multiplies the inputs' own fault odds by common factors. If those odds differ by more than a
        # factor of e, a second ladder makes every input about equally likely to have a fault, so that the rare faults
        # are drawn too.
        self.ladders = [RateLadder(distribution)]
        if np.ptp(distribution.log_odds) > 1:
            self.ladders.append(RateLadder(balanced(distribution)))
        # The estimated log probability of all the cut sets that were unknown before the latest search. It is infinite
        # at first, and is updated only by a search that finds new sets or ends in a long run of draws without a hit.
        self.log_unknown = math.inf
        # The estimated log probability of only those unknown sets that the tuner's density seldom draws.
        self.log_uncovered = math.inf
        # Whether no unknown cut set seems to be left, because a long run of draws had no hit and every ladder has
        # reached its top level. It is never true if some inputs are continuous.
        self.exhausted = False
        self._steps = steps
        self._tuner = steps.tuner
        self._space = steps.space
        # The calls of all the searches so far.
        self._calls = 0
        self._draws_since_hit = 0.0
        # The number of the probe's first draws divided by the number of their hits. It stays infinite if they had no
        # hit.
        self._draws_per_first_hit = math.inf

    def start_from(self, hits: States, draws: int) -> None:
        """Set the level at which each ladder starts, from the `hits` among the probe's first `draws` draws.

        That is the highest level whose mean number of faults is below the 2% quantile of the hits' numbers of faults,
        or else the lowest level. The hit rate is recorded too, since it decides how long a run of misses must be to end
        the search. Nothing changes if there are no hits.
        """
        if not len(hits):
            return
        self._draws_per_first_hit = draws / len(hits)
        fewest = np.quantile(self._space.split(hits).counts, 0.02)
        for ladder in self.ladders:
            ladder.level = max(int(ladder.means.searchsorted(fewest)) - 1, 0)

    def search(self, calls: float) -> None:
        """Spend about `calls` calls on finding new cut sets, give them to the tuner, and update the estimates."""
        tuner = self._tuner
        scored_before, known_before = tuner.states_scored, len(tuner.known.sets)
        drawn, drawn_logs, ladder_numbers = self._search_ladders(calls)
        nearby, nearby_logs = search_neighbours(self._steps, calls * policy.NEIGHBOUR_SHARE)
        self._calls += tuner.states_scored - scored_before
        if nearby:
            self._draws_since_hit = 0
        self.exhausted = self._long_without_hits() and not self._space.continuous
        # Update the estimates only if new sets were found, or the run of draws without a hit is as long as
        # `_long_without_hits` requires. A shorter run says nothing about what is left.
        if drawn or nearby or self._long_without_hits():
            sets, log_weights = drawn + nearby, np.append(drawn_logs, nearby_logs)
            sources = np.array(ladder_numbers + [FROM_NEIGHBOURS] * len(nearby))
            uncovered = tuner.seldom_drawn(sets)
            self.log_unknown = _highest_total(log_weights, sources, sources != FROM_NEIGHBOURS)
            self.log_uncovered = _highest_total(log_weights, sources, uncovered)
            tuner.add_cut_sets(list(compress(sets, uncovered)), log_weights[uncovered])
            tuner.known.add(nearby)
        logger.debug(
            "probe: a search of %d calls found %d new cut sets; probability of the sets unknown before it: %s",
            tuner.states_scored - scored_before,
            len(tuner.known.sets) - known_before,
            readable_exp(self.log_unknown) if self.log_unknown < math.inf else "none yet",
        )

    def calls_to_cover(self, set_size: int) -> float:
        """Return the calls after which any given set of this many faults has been in `COVERINGS` misses on average.

        This extrapolates from the searches so far. A hit does not count, since another cut set may have caused it. If
        no miss had so many faults, the answer is for the largest sets that some miss had.
        """
        inputs = np.count_nonzero(self._space.distribution.table.sizes)
        # This is the factor by which the searches so far fall short, on the ladder that is furthest behind.
        factor = 0.0
        for ladder in self.ladders:
            size = min(max(ladder.misses, default=0), set_size)
            tried = sum(count * math.comb(faults, size) for faults, count in ladder.misses.items())
            factor = max(factor, policy.COVERINGS * math.comb(inputs, size) / max(tried, 1))
        return factor * self._calls

    def _search_ladders(self, calls: float) -> tuple[list[CutSet], Floats, list[int]]:
        """Draw batches from the ladders in turn, for about `calls` calls, and add the cut sets found to the known ones.

        Return three parallel sequences: the sets that were found, the logarithm of each set's term in its ladder's
        Horvitz-Thompson estimate, and the index of that ladder.
        """
        tuner, steps = self._tuner, self._steps
        limit = tuner.states_scored + calls
        rng = seeds.stream(steps.run.seed, steps.next_name("fault rates"))
        found: list[CutSet] = []
        log_terms: list[float] = []
        ladder_numbers: list[int] = []
        draws = np.zeros(len(self.ladders))
        # Give every ladder at least one batch. Then go on until the calls are spent, or `_long_without_hits` suggests
        # that no cut set is left.
        while not draws.all() or (tuner.states_scored < limit and not self._long_without_hits()):
            number = int(draws.argmin())
            ladder = self.ladders[number]
            largest = min(steps.model.inputs.piece, policy.MOST_BATCH_FAULTS / ladder.means[ladder.level])
            size = max(min(calls / BATCHES_PER_SEARCH, largest), 2 * score_policy.FEWEST_PER_BATCH)
            counts = {level: math.ceil(share * size) for level, share in ladder.shares(rng).items()}
            hits, hit_rates = self._draw_batch(ladder, counts)
            sets = self._reduce_some(hits, size, max(limit - tuner.states_scored, calls))
            for cut in sets:
                log_draws = [
                    math.log(count) + ladder.log_inclusion(level, cut.faults) for level, count in counts.items()
                ]
                log_term = cut.log_probability(self._space.distribution) - np.logaddexp.reduce(log_draws)
                # `log_term` is log(the set's probability / the expected number of this batch's draws that contain it).
                # Multiply that ratio by len(hits) / len(sets), since each set also stands for the hits that were not
                # reduced. Multiply it by the batch's size too. The return statement divides by the ladder's total
                # draws, so the batches' estimates are averaged in proportion to their sizes.
                log_terms.append(log_term + math.log(size * len(hits) / len(sets)))
            found += sets
            ladder_numbers += [number] * len(sets)
            draws[number] += size
            self._draws_since_hit = 0 if len(hits) else self._draws_since_hit + size
            tuner.known.add(sets)
            ladder.record_misses(counts, hit_rates)
            ladder.adapt(hit_rates)
        return found, np.array(log_terms) - np.log(draws[ladder_numbers]), ladder_numbers

    def _draw_batch(self, ladder: RateLadder, counts: dict[int, int]) -> tuple[States, dict[int, float]]:
        """Draw `counts[level]` states at each level, free of known cut sets. Return the hits and the hit rates."""
        space, known = self._space, self._tuner.known

        def draw(rng: np.random.Generator) -> States:
            codes = np.concatenate([ladder.draw(level, count, rng) for level, count in counts.items()])
            gaussians = probe_gaussians(space.continuous, self._tuner.log_tail)
            # Shuffle the normals, because the mixture returns its draws grouped by component, and every level should
            # get some from each component.
            normals = (
                np.empty((len(codes), 0)) if gaussians is None else rng.permutation(gaussians.draw(len(codes), rng))
            )
            if known.sets:
                break_cut_sets(known.component(), codes, normals, rng)
            return space.joined(codes, normals)

        scored = self._steps.score("search", sum(counts.values()), draw)
        by_level = np.bincount(
            np.cumsum(list(counts.values())).searchsorted(scored.rows, "right"), minlength=len(counts)
        )
        hit_rates = {level: hits / count for (level, count), hits in zip(counts.items(), by_level, strict=True)}
        return scored.hits.states, hit_rates

    def _reduce_some(self, hits: States, batch_size: float, calls: float) -> list[CutSet]:
        """Reduce an evenly spaced selection of a batch's hits to cut sets, on at most `calls` calls."""
        draws_each = BATCH_DRAWS_PER_MIXED_REDUCTION if self._space.continuous else BATCH_DRAWS_PER_REDUCTION
        selected = hits[:: len(hits) // max(int(batch_size) // draws_each, 2) + 1]
        # Do not replace faults by likelier values of their inputs (`lower_values`). The estimate divides by the
        # probability of drawing each set, which is known only for the values that were drawn.
        return self._steps.reduce(selected, min(calls, self._steps.run.allowance / 2), lower_values=False)

    def _long_without_hits(self) -> bool:
        """Return whether every ladder is at its top level, and enough draws in a row have missed to end the search.

        Enough means `HITS_EXPECTED_BEFORE_STOPPING / r`, where r is the hit rate of the probe's first draws. That
        number is clipped to between `FEWEST_HITLESS_DRAWS` and `MOST_HITLESS_DRAWS`.
        """
        wanted = policy.HITS_EXPECTED_BEFORE_STOPPING * self._draws_per_first_hit
        wanted = min(max(wanted, policy.FEWEST_HITLESS_DRAWS), policy.MOST_HITLESS_DRAWS)
        return self._draws_since_hit >= wanted and all(ladder.level == ladder.top for ladder in self.ladders)


def _highest_total(log_weights: Floats, sources: Indices, included: NDArray[np.bool_]) -> float:
    """Sum the included sets' weights for each source, and return the logarithm of the highest sum.

    A set's weight is the probability that it represents. A source is a ladder or the search among neighbours, and each
    gives its own estimate of the unknown sets' probability. The highest is used, because a source may be unable to find
    some sets.
    """
    totals = (np.logaddexp.reduce(log_weights[(sources == source) & included]) for source in set(sources.tolist()))
    return float(max(totals, default=-math.inf))


def break_cut_sets(sets: CutSets, codes: Codes, normals: Floats, rng: np.random.Generator) -> None:
    """Change the states in place, so that none of them is in the event through any of the known cut `sets`.

    A state is changed only if it has all the faults of a set, and normals that are large enough for that set. If the
    set needs no large normals, the state loses one of the set's faults. If the set does need them, a random half of
    such states lose a fault. The others have their normals scaled towards the origin, until those are 2% too small for
    the set. Scaling is always used for a set that has no faults.
    """
    table, count = sets.distribution.table, len(codes)
    rows, numbers = sets.contained(Split(table, codes, normals))
    reaches, members = sets.reaches(normals[rows], numbers), sets.padded[numbers]
    by_scaling = (members[:, 0] < 0) | (np.isfinite(reaches) & (rng.random(count) < 0.5)[rows])
    scales = np.ones(count)
    np.maximum.at(scales, rows[by_scaling], 1.02 * reaches[by_scaling])
    normals /= scales[:, np.newaxis]

    # Choose the faults to remove. Each state ranks the inputs at random, and each cut set in that state loses the fault
    # of its highest-ranked input. Overlapping sets then tend to lose the same fault, so the state keeps more of its
    # faults. The ranks are read from one shared random array, at a random offset for each state.
    by_removal = (reaches > 1) & ~by_scaling
    rows, inputs = rows[by_removal], table.inputs[members[by_removal]]
    keys = rng.random(2 * codes.shape[1])
    ranks = keys[inputs + rng.integers(codes.shape[1], size=count)[rows, np.newaxis]]
    codes[rows, inputs[np.arange(len(rows)), ranks.argmax(axis=1)]] = 0
