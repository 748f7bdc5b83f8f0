"""The probe's main loop, which keeps a list of unexplained hits and follows them for as long as that finds new modes.

Each known mode of the event *explains* the points in a half-space around it. To *follow* a hit that no mode explains is
to run a local search from it, which locates its region of the event. Such hits have three sources. The first is the
*widened normals*, which are draws with very large standard deviations. The second is the *fringes* of the fitted modes,
where hits have unusually large importance weights. The third is hill climbs from *promising misses*, which are points
outside the event that score higher than their distance from the known modes would suggest.

The loop ends when no unexplained hit is left, when it has spent a set number of calls (its *patience*) without finding
a mode, or when the calls run out. In the last case it records whether there were signs of further modes, since the
density may then lack one.
"""

import logging

import numpy as np

from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.probe import local
from satsplit.scores.importance.probe.levels import LevelDistances
from satsplit.scores.importance.probe.locator import RegionLocator
from satsplit.scores.importance.probe.steps import Excess, ProbeSteps
from satsplit.scores.importance.probe.widened import widened_density
from satsplit.scores.importance.regions import HalfSpaces, Region, by_distance, diverse_rows, in_narrow_regions
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.splitting.population import Floats, join

logger = logging.getLogger(__name__)

# The smallest number of new regions for which the probe pauses, so that a round of the cross-entropy method can refit
# the density. A round after every single find would cost more than the searches that it saves.
FEWEST_REGIONS_BEFORE_ROUND = 8


class ModeSearch:
    """The probe's search for modes that the tuner's density lacks."""

    def __init__(
        self, tuner: DensityTuner, levels: LevelDistances, survivors: Floats, patience: float, prefix: str
    ) -> None:
        """Prepare a search that gives up after `patience` calls without a new mode.

        `levels` and `survivors` come from the adaptive pilot, and the survivors must be hits. The names of the search's
        entries in a checkpoint start with `prefix`.
        """
        self.steps = ProbeSteps(tuner.task.run, tuner.model, tuner.goal, prefix)
        # Whether the calls ran out while there was reason to go on.
        self.unfinished = False
        # Whether hill climbs have started from promising misses, and there is no reason to think that more are needed.
        self.followed_misses = False
        # Whether the probe also follows the hits of large weight at the fringes of the known modes, so that the density
        # comes to cover them.
        self.follows_fringes = True
        self._tuner = tuner
        self._run = tuner.task.run
        self._locator = RegionLocator(tuner, self.steps)
        self._levels = levels
        self._survivors = survivors
        self._patience = patience
        # The hits that have yet to be followed.
        self._hits = survivors[:0]
        # All the hits that the widened normals have given.
        self._widened_hits = survivors[:0]
        # The points from which a hill climb may start. At first these are the adaptive pilot's survivors at all its
        # levels, and `draw_widened` adds more. The survivors are left out if the event surrounds the origin
        # (`tuner.radial`), since nearly all of them would then look promising.
        self._misses = join(levels.pools).take(slice(0 if tuner.radial else None))
        # The calls that have been spent, and the hits that have been followed to the end, since the last new mode.
        # Failed hill climbs and successful searches for design points are charged more calls than they took, so that
        # the limit `_patience` is reached sooner.
        self._fruitless_calls = 0
        self._fruitless_hits = 0
        # The number of regions that were known when `_draw_outside` last ran, or `FEW_REGIONS` before it has run. Once
        # more regions are known, it must run again to look for further ones.
        self._regions_at_last_draw = policy.FEW_REGIONS
        # Whether a lack of calls has left the widened normals, or a mean-shift search, with too few draws to be
        # trusted. For the normals, the limit is a share of the wanted draws (see `draw_widened`). For mean shift, it is
        # `local.mean_shift_draws` in each step, and only a search that found a region counts.
        self._too_coarse = False

    def draw_widened(self, most_draws: float) -> None:
        """Draw at most `most_draws` widened normals, and keep their hits and their high-scoring misses to follow."""
        tuner, capacity = self._tuner, self._tuner.model.inputs.capacity
        wanted = policy.PROBE_DRAWS_PER_SQUARE * tuner.distance**2
        wanted = min(max(wanted, policy.FEWEST_PROBE_DRAWS), policy.MOST_PROBE_DRAWS, capacity)
        draws = int(max(min(wanted, most_draws), 1))
        few_dimensions = tuner.dimension <= policy.FULLY_PROBED_DIMENSIONS
        least_share = policy.LEAST_DRAWS_SHARE_FULLY_PROBED if few_dimensions else policy.LEAST_DRAWS_SHARE
        self._too_coarse |= draws < least_share * wanted

        density, bound = widened_density(tuner.dimension, tuner.distance), self._bound
        drawn = self.steps.draw(density, draws, bound)
        # Drop the draws that score below the adaptive pilot's first level, since such a score says nothing about the
        # distance from the event.
        drawn = drawn.take(drawn.scores >= min(float(self._levels.scores[0]), tuner.goal))
        hits = drawn.take(drawn.scores >= tuner.goal)
        logger.debug("probe: %d draws of widened normals gave %d hits", draws, len(hits))
        self._misses = join([self._misses, drawn.take(drawn.scores < tuner.goal)])
        # Give the tuner only the hits that were not clipped. A clipped point is no longer a draw from the density, so
        # it has no valid importance weight.
        tuner.add_probe_draws(density, draws, hits.take(np.abs(hits.states).max(axis=1, initial=0) < bound))
        self._hits = np.vstack([self._hits, hits.states])
        self._widened_hits = np.vstack([self._widened_hits, hits.states])

    def ignore_fringes(self) -> None:
        """From now on, follow only the hits of the widened normals.

        This is called once there is no hope that the density will cover the part of the event that splitting reached.
        The probe then only looks for parts that splitting missed.
        """
        self.follows_fringes = False
        self._hits = self._widened_hits
        self._misses = self._misses.take(slice(0))

    def find_regions(self, work_limit: float) -> list[Region]:
        """Follow unexplained hits until the run's calls near `work_limit`, and return the regions that need new modes.

        The method returns early once it has found max(number of modes, `FEWEST_REGIONS_BEFORE_ROUND`) new regions,
        since a refitted density may explain the remaining hits. It also returns when no hit is left, or after
        `patience` calls without a new region. Every region that it locates is also added to the tuner's `regions`.
        """
        tuner, run = self._tuner, self._run
        self.unfinished = self._too_coarse
        if self.follows_fringes and work_limit - run.work > 2 * local.mean_shift_calls(tuner.dimension):
            self._hits = np.vstack([self._hits, tuner.heavy_hits(self._survivors)])
        found: list[Region] = []
        has_climbed = stuck = False
        while (
            len(found) < max(len(tuner.modes), FEWEST_REGIONS_BEFORE_ROUND) and self._fruitless_calls < self._patience
        ):
            known, work_before = tuner.half_spaces(), run.work
            if stuck or work_limit - run.work < self._least_useful_calls():
                self._note_lack_of_calls(known)
                break
            # If the event surrounds the origin (`tuner.radial`), most misses look promising, whether or not another
            # mode exists. In that case, allow hill climbs only if the calls left can pay for one full mean-shift
            # search, which is the local search that `locator.py` uses to find the centre of a hit's region.
            calls_are_short = self._locator.affordable_draws(work_limit) < local.mean_shift_draws(tuner.dimension)
            may_climb = not (tuner.radial and calls_are_short)
            self._update_hits(known, work_limit)
            if may_climb and not (has_climbed and len(self._hits)):
                has_climbed = True
                if self._climb_from_misses(known, work_limit - run.work) and not len(self._hits):
                    # The climbs found no hit. Count their calls, and those of `_update_hits`, twice towards the limit
                    # `_patience`, since climbs are cheap and there may be very many promising misses to try.
                    self._fruitless_calls += 2 * (run.work - work_before)
                    continue
            if not len(self._hits):
                break
            work_before_group = run.work
            new = self._follow_group(known, max(policy.FIRST_GROUP, len(found)), work_limit)
            # Note whether the group of searches made no calls, which happens if too few were left or a cache answered
            # them all. The loop must then stop, or it could run forever.
            stuck = run.work == work_before_group
            self._fruitless_calls += run.work - work_before
            if new:
                found += new
                self._fruitless_calls = self._fruitless_hits = 0
        return found

    @property
    def _bound(self) -> float:
        """The largest absolute value that a coordinate of a widened draw or of a hill climb may take."""
        return self._tuner.distance + policy.CLIP_BEYOND

    def _follow_group(self, known: HalfSpaces, size: int, work_limit: float) -> list[Region]:
        """Locate the regions of up to `size` hits, and return those that matter and that the density does not cover."""
        work_before = self._run.work
        located = self._locator.locate(self._hits, known, size, work_limit)
        self._hits = located.hits_left
        self._too_coarse |= located.rough
        self.unfinished |= self._too_coarse
        followed = located.by_design_point + located.by_mean_shift
        self._fruitless_hits += followed
        # For each search that found a design point, add half the cost of a mean-shift search to `_fruitless_calls`, on
        # top of the calls that it took. A search for a design point is cheap. But if it finds nothing new, it is about
        # as good evidence that no mode is left as a fruitless mean-shift search is.
        self._fruitless_calls += located.by_design_point * local.mean_shift_calls(self._tuner.dimension) // 2
        self._tuner.regions += located.regions
        new = self._tuner.uncovered(located.regions)
        logger.debug(
            "probe: following %d hits took %d calls and gave %d regions, of which %d need new modes; %d hits are left",
            followed,
            self._run.work - work_before,
            len(located.regions),
            len(new),
            len(self._hits),
        )
        return new

    def _least_useful_calls(self) -> float:
        """Return the fewest calls with which a hit can be followed.

        This is the cost of one search for a design point. While no region is known, it is the cost of a mean-shift
        search with only `MEAN_SHIFT_POINTS` draws in each step instead, if that is lower.
        """
        by_design_point = policy.DESIGN_POINT_SEARCH_STEPS * local.mean_shift_draws(self._tuner.dimension)
        if self._tuner.regions:
            return by_design_point
        return min(by_design_point, score_policy.MEAN_SHIFT_STEPS * score_policy.MEAN_SHIFT_POINTS)

    def _note_lack_of_calls(self, known: HalfSpaces) -> None:
        """Record in `unfinished` whether the probe, which has run out of calls, leaves signs of unknown modes.

        Any of these is such a sign:

        - Unexplained hits remain, and no hit has been followed in vain since the last new mode.
        - A hit remains further than `CLEARLY_OUTSIDE` from the known modes, and fewer than `FEWEST_FRUITLESS_HITS` hits
          have been followed in vain since the last new mode.
        - More than `FEW_REGIONS` regions are known, and `_draw_outside` has not looked for more since the latest was
          found.
        """
        furthest = float(known.distances(self._hits).max(initial=0))
        fruitless_needed = policy.FEWEST_FRUITLESS_HITS if furthest > policy.CLEARLY_OUTSIDE else 1
        hits_may_matter = furthest > 0 and self._fruitless_hits < fruitless_needed
        self.unfinished |= hits_may_matter or len(self._tuner.regions) > self._regions_at_last_draw
        # Clear `followed_misses` if any region has been found. The promising misses that are left may then well lead to
        # another region, so the hill climbs cannot count as done.
        self.followed_misses &= not self._tuner.regions

    def _update_hits(self, known: HalfSpaces, work_limit: float) -> None:
        """Keep only the hits that the known modes do not explain, and draw more if other regions may be left.

        Fresh points are drawn only if no hit remains, and more regions are known than `_regions_at_last_draw`. Retrying
        the explained hits, and drawing the fresh points, may each take a quarter of the calls left before `work_limit`,
        up to `MOST_RETRIES`.
        """
        self._drop_explained_hits(known, min(policy.MOST_RETRIES, (work_limit - self._run.work) / 4))
        if not len(self._hits) and len(self._tuner.regions) > self._regions_at_last_draw:
            self._draw_outside(known, min(policy.MOST_RETRIES, (work_limit - self._run.work) / 4))

    def _drop_explained_hits(self, known: HalfSpaces, calls: float) -> None:
        """Drop the hits that the known modes explain, after retrying about `calls` of them nearer the origin.

        A far hit may lie in an unknown region as well as in a known one. To test for that, an explained hit is scaled
        towards the origin until it lies just outside the known half-spaces, and is scored again. If the moved point is
        still a hit, it is kept. Hits are also dropped if they lie in the direction of a known region that is a narrow
        cone, which its half-space describes poorly.
        """
        explained = known.distances(self._hits) <= 0
        moved = by_distance(known.just_outside(self._hits[explained]))
        retried = moved[:: len(moved) // max(int(calls), 1) + 1]
        kept = self.steps.search("retry", lambda excess, _: retried[excess(retried) >= 0]) if len(retried) else retried
        hits = np.vstack([self._hits[~explained], kept])
        self._hits = by_distance(hits[~in_narrow_regions(hits, self._tuner.regions)])

    def _draw_outside(self, known: HalfSpaces, calls: float) -> None:
        """Draw about `calls` fresh widened normals, and replace `_hits` by those that are in the event.

        Before it is scored, each draw is scaled towards the origin as far as is needed to leave the known half-spaces.
        Where there are many regions, the first draws may not have hit them all.
        """
        density, bound = widened_density(self._tuner.dimension, self._tuner.distance), self._bound
        draws = int(max(calls, 1))

        def work(excess: Excess, rng: np.random.Generator) -> Floats:
            points = known.just_outside(density.draw(draws, rng)[0].clip(-bound, bound))
            return points[excess(points) >= 0]

        self._hits = by_distance(self.steps.search("retry", work))
        self._regions_at_last_draw = len(self._tuner.regions)
        logger.debug("probe: %d draws outside the known modes gave %d hits", draws, len(self._hits))

    def _climb_from_misses(self, known: HalfSpaces, calls: float) -> bool:
        """Climb from the most promising misses, on at most a quarter of `calls`, and keep the hits that this finds.

        Return whether any climb started. None does if no miss is promising or a quarter of `calls` cannot pay for all
        `HILL_CLIMB_STEPS` steps of one climb.
        """
        discrepancies = self._levels.discrepancies(self._misses, known)
        promising = np.argsort(-discrepancies)[: np.count_nonzero(discrepancies > policy.PROMISING_DISCREPANCY)]
        self._misses = misses = self._misses.take(promising)
        climbs = min(policy.HILL_CLIMBS, int(calls / 4 / policy.HILL_CLIMB_STEPS / score_policy.MEAN_SHIFT_POINTS))
        if not misses or climbs < 1:
            return False
        self.followed_misses = True
        rows = diverse_rows(misses.states[: max(len(misses) // 4, 2 * climbs)], known, climbs)
        self._misses = misses.take(np.delete(np.arange(len(misses)), rows))
        starts, bound, work_before = misses.states[rows], self._bound, self._run.work
        hits = self.steps.search("hill climb", lambda excess, rng: local.hill_climb(excess, starts, known, bound, rng))
        self._hits = by_distance(np.vstack([self._hits, hits]))
        spent = self._run.work - work_before
        logger.debug("probe: climbing from %d misses took %d calls and gave %d hits", len(rows), spent, len(hits))
        return True
