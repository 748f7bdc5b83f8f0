"""Runs the probe: sends walkers from the hits that no mode explains, for as long as that finds modes."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.runs import seeds
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy, probe
from satsplit.scores.importance.levels import Levels
from satsplit.scores.importance.nearest import Nearest, nearest_point, together
from satsplit.scores.importance.probe import Excess, HalfSpaces, Region
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.splitting.population import Floats, Population, join

Height = Callable[[Floats, NDArray[np.bool_]], Floats]  # from the scores and which calls failed; 0 or more is a hit


class Search:
    """`levels` and `survivors` are the scout's. It gives up after `patience` calls that find nothing."""

    def __init__(self, tuner: DensityTuner, levels: Levels, survivors: Floats, patience: float, prefix: str) -> None:
        self.unfinished = False  # the calls ran out while there was reason to go on
        self.climbed = False  # there were odd misses, and calls to follow some
        self.fitting = True  # it also follows the fringe of the known modes, so that the density comes to cover it
        self.failed = survivors[:0]  # points at which the score gave no value
        self.failed_log_weights = np.empty(0)  # of those among the latest widened normals. They add up to an estimate
        self._tuner, self._run, self._model = tuner, tuner.task.run, tuner.model
        self._survivors, self._hits, self._patience = survivors, survivors[:0], patience
        self._scattered = survivors[:0]  # the hits among the widened normals
        self._levels, self._near_misses = levels, join(levels.pools).take(slice(0 if tuner.radial else None))
        self._prefix, self._steps, self._fruitless, self._searches_failed = prefix, 0, 0, 0
        self._harmless = 0  # the hits that were followed in full, since the last that led to a new region
        self._regions_seen = policy.FIRST_WAVE  # so many regions are known to need no further draws
        self._blurred = False  # the draws were too few, or a walker with too small a cloud found a region only roughly

    def scatter(self, most: float) -> None:
        """Draw widened normals, at most so many."""
        tuner, inputs, distance = self._tuner, self._model.inputs, self._tuner.distance
        wanted = min(max(policy.PROBE_POINTS_PER_SQUARE * distance**2, policy.FEWEST_PROBE_POINTS), policy.PROBE_POINTS)
        draws = int(max(min(wanted, most, inputs.capacity), 1))
        thinnest = policy.THINNEST_WHOLE if tuner.dimension <= policy.SEEN_WHOLE else policy.THINNEST
        self._blurred |= draws < thinnest * min(wanted, inputs.capacity)
        density, far, name = probe.widened(tuner.dimension, distance), distance + 2, self._name("probe")

        def compute() -> tuple[Population, Floats]:
            with self._run.context(name) as context:
                points = density.draw(draws, context.rng)[0].clip(-far, far)
                scores, failed = self._model.far_scores(points, context)
            return Population(points, scores), points[failed]

        def check(drawn: Population, failed: Floats) -> None:
            require(len(drawn) == draws and failed.shape[1] == tuner.dimension, "the probe is malformed")
            self._model.check_particles(drawn)

        # A checkpoint keeps all the draws, by which it knows an edit of the score far from the event.
        drawn, failed = self._run.once(name, compute, check)
        self.failed = np.vstack([self.failed, failed])
        self.failed_log_weights = density.log_weights(failed) - math.log(draws) if len(failed) else np.empty(0)
        drawn = drawn.take(drawn.scores >= min(float(self._levels.scores[0]), tuner.goal))
        hits = drawn.take(drawn.scores >= tuner.goal)
        self._near_misses = join([self._near_misses, drawn.take(drawn.scores < tuner.goal)])
        tuner.hear(density, draws, hits.take(np.abs(hits.states).max(axis=1, initial=0) < far))
        self._hits, self._scattered = np.vstack([self._hits, hits.states]), np.vstack([self._scattered, hits.states])

    def stop_fitting(self) -> None:
        """Follow only the hits of the widened normals from now on, since no density will cover the scout's region."""
        self.fitting, self._hits, self._near_misses = False, self._scattered, self._near_misses.take(slice(0))

    def follow(self, work_limit: float) -> list[Region]:
        """New regions. It pauses once they are as many as the modes, since a fit to them may explain the rest."""
        tuner, run, found, size = self._tuner, self._run, list[Region](), score_policy.CLOUD + self._tuner.dimension
        self.unfinished, climbed, stuck = self._blurred, False, False
        if self.fitting and work_limit - run.work > 2 * score_policy.WALKER_STEPS * size:
            self._hits = np.vstack([self._hits, tuner.heavy_points(self._survivors)])
        while len(found) < max(len(tuner.modes), 4 * policy.FIRST_WAVE) and self._fruitless < self._patience:
            known, before = tuner.half_spaces(), run.work
            room = int(min((work_limit - run.work) / 2 / score_policy.WALKER_STEPS, self._model.inputs.capacity))
            if work_limit - run.work < self._cheapest_follow or stuck:
                self.unfinished |= self._suspect(known) or len(tuner.regions) > self._regions_seen
                self.climbed &= not tuner.regions  # the odd misses that are left may lead to yet another
                break
            self._keep_unexplained(known, min(policy.MOST_RETRIED, (work_limit - run.work) / 4))
            if not len(self._hits) and len(tuner.regions) > self._regions_seen:
                self._draw_again(known, min(policy.MOST_RETRIED, (work_limit - run.work) / 4))
            # A radial mode makes most misses look odd, which is not worth calls that are short.
            if (not len(self._hits) or not climbed) and (room >= size or not tuner.radial):
                climbed = True
                if self._climb(known, work_limit - run.work) and not len(self._hits):
                    self._fruitless += 2 * (run.work - before)
                    continue
            if not len(self._hits):
                break
            work = run.work
            rested = self._to_rest(known, max(policy.FIRST_WAVE, len(found)), work_limit)
            stuck = run.work == work  # the calls that are left are too few, or a cache has answered them all
            self.unfinished |= self._blurred
            self._fruitless += run.work - before
            tuner.regions += rested
            if new := tuner.seldom_drawn(rested):
                found, self._fruitless, self._harmless = found + new, 0, 0
        return found

    @property
    def _cheapest_follow(self) -> float:
        """The fewest calls that can follow a hit: by a search, or at first by a walker with a small cloud."""
        by_search = policy.SEARCH_CALLS * (score_policy.CLOUD + self._tuner.dimension)
        return by_search if self._tuner.regions else min(by_search, score_policy.WALKER_STEPS * score_policy.CLOUD)

    def _suspect(self, known: HalfSpaces) -> bool:
        """Whether hits are left that may lie in an unknown region, given how many like them led to nothing."""
        shortfall = float(known.shortfalls(self._hits).max(initial=0))
        return shortfall > 0 and self._harmless < (policy.HARMLESS_HITS if shortfall > policy.CLEAR else 1)

    def _draw_again(self, known: HalfSpaces, calls: float) -> None:
        """Where there are many regions, the first hits may not have shown them all. Fresh draws avoid those known."""
        density, count = probe.widened(self._tuner.dimension, self._tuner.distance), int(max(calls, 1))

        def hits(excess: Excess, rng: np.random.Generator) -> Floats:
            far = self._tuner.distance + 2
            points = known.just_outside(density.draw(count, rng)[0].clip(-far, far))
            return points[excess(points) >= 0]

        self._hits, self._regions_seen = by_distance(self._goal_step("again", hits)), len(self._tuner.regions)

    def _keep_unexplained(self, known: HalfSpaces, calls: float) -> None:
        """A far hit may lie in a hidden region as well as a known one. Then it stays a hit as it leaves the known."""
        explained = known.shortfalls(self._hits) <= 0
        nearer = known.just_outside(self._hits[explained])
        nearer = by_distance(nearer)[:: len(nearer) // max(int(calls), 1) + 1]
        kept = self._goal_step("retry", lambda excess, _: nearer[excess(nearer) >= 0]) if len(nearer) else nearer
        hits = np.vstack([self._hits[~explained], kept])
        self._hits = by_distance(hits[~probe.in_cones(hits, self._tuner.regions)])

    def _climb(self, known: HalfSpaces, calls: float) -> bool:
        """From the misses that score too well for where they are. False if there are none, or too few calls."""
        misses = self._near_misses
        oddness = self._levels.oddness(misses, known)
        odd = np.argsort(-oddness)[: np.count_nonzero(oddness > policy.ODD)]
        self._near_misses = misses = misses.take(odd)
        climbers = min(policy.CLIMBERS, int(calls / 4 / policy.CLIMBER_STEPS / score_policy.CLOUD))
        if not misses or climbers < 1:
            return False
        self.climbed = True
        rows = probe.unlike_each_other(misses.states[: max(len(misses) // 4, 2 * climbers)], known, climbers)
        starts, far = misses.states[rows], self._tuner.distance + 2
        self._near_misses = misses.take(np.delete(np.arange(len(misses)), rows))
        hits = self._goal_step("climb", lambda excess, rng: probe.climb(excess, starts, known, far, rng))
        self._hits = by_distance(np.vstack([self._hits, hits]))
        return True

    def _to_rest(self, known: HalfSpaces, wave: int, work_limit: float) -> list[Region]:
        """Take a wave of hits to the likeliest points of their regions."""
        run, size, regions = self._run, score_policy.CLOUD + self._tuner.dimension, list[Region]()
        # In many dimensions the search for a design point is far cheaper than a walk. Walkers start only from the
        # hits at which that search fails.
        room = (work_limit - run.work) / 2 / (score_policy.WALKER_STEPS * size)
        searching = self._tuner.dimension > policy.FEW_DIMENSIONS or room < 1
        searching = searching and self._searches_failed < policy.PATIENT_SEARCHES
        wave = max(
            int(min(wave, 4 * room, 8 * policy.LARGEST_WAVE) if searching else min(wave, room, policy.LARGEST_WAVE)), 1
        )
        # Hits just outside a known mode are most often its own. Nearer ones are more often in regions that matter.
        clear = np.flatnonzero(known.shortfalls(self._hits) > policy.CLEAR)
        rows = clear if len(clear) else np.arange(len(self._hits))
        rows = rows[probe.unlike_each_other(self._hits[rows[: max(len(rows) // 3, 4 * wave)]], known, wave)]
        starts, self._hits = self._hits[rows], np.delete(self._hits, rows, axis=0)
        if searching:
            calls, count = (
                min(len(starts) * score_policy.WALKER_STEPS * size, 0.7 * (work_limit - run.work)),
                len(starts),
            )
            regions, starts = self._searched(starts, calls)
            self._searches_failed = 0 if regions else self._searches_failed + len(starts)
            self._harmless += count - len(starts)
            # A search is cheap, but one that finds nothing new says as much as a walk does.
            self._fruitless += (count - len(starts)) * score_policy.WALKER_STEPS * size // 2
            regions = [
                self._sampled(
                    region, np.array([region.centre, region.nearest.point]), region.nearest.faces, known, work_limit
                )
                if region.nearest and region.nearest.faces > 2
                else region
                for region in regions
            ]
        room = int(min((work_limit - run.work) / 2 / score_policy.WALKER_STEPS, self._model.inputs.capacity))
        if len(starts) and room >= score_policy.CLOUD / 2:
            walkers = max(min(room // size, policy.LARGEST_WAVE), 1)
            rested = self._walk(starts[:walkers], known, min(room, size))
            self._blurred |= room < size and bool(rested)
            self._harmless += len(starts[:walkers]) * (room >= size)
            # A rare region can come so near the origin only as a narrow cone, which a walker's clouds seldom hit.
            rested = [
                self._sampled(region, region.witnesses, self._tuner.dimension, known, work_limit)
                if 2 * math.hypot(*region.centre) < self._tuner.distance and self._tuner.dimension > policy.SEEN_WHOLE
                else region
                for region in rested
            ]
            # A walker with too small a cloud clears no hit.
            regions, starts = regions + rested, starts[walkers * (room >= size) :]
        self._hits = by_distance(np.vstack([self._hits, starts]))
        return regions

    def _sampled(self, region: Region, starts: Floats, faces: int, known: HalfSpaces, work_limit: float) -> Region:
        """Give a region with many faces the shape of chains inside it, if it may matter and the calls allow."""
        wanted = policy.REGION_STEPS + policy.STEPS_PER_FACE * min(faces, policy.MANY_DIMENSIONS)
        steps = int(min(wanted, (work_limit - self._run.work) / 2 / policy.REGION_CHAINS))
        if not self._tuner.seldom_drawn([region]) or steps < policy.REGION_STEPS:
            return region
        return probe.sampled(
            region,
            self._goal_step(
                "chains",
                lambda excess, rng: probe.chains_inside(excess, starts, known, steps, rng),
                policy.REGION_CHAINS,
            ),
        )

    def _searched(self, starts: Floats, calls: float) -> tuple[list[Region], Floats]:
        """Return the new regions whose design points these hits lead to, and the hits from which the search failed."""

        def search(excess: Excess, rng: np.random.Generator) -> Floats:
            searches = [nearest_point(start, rng, policy.ROUGH_CLIFF) for start in starts]
            rows = np.zeros((len(starts), 3, starts.shape[1]))
            for row, found in zip(rows, together(searches, lambda asked: excess(np.vstack(asked)), calls), strict=True):
                if found is not None:
                    row[0], row[1:, 0] = found.point, (found.faces, found.exact)
            return rows.reshape(-1, starts.shape[1])

        rows, regions = self._goal_step("nearest", search, 3), list[Region]()
        rng, found = seeds.stream(self._run.seed, self._name("witnesses")), rows[1::3, 0] > 0
        for point, faces, exact in rows.reshape(-1, 3, rows.shape[1])[found]:
            others = [region.nearest.point for region in self._tuner.regions + regions if region.nearest]
            if not others or np.square(others - point).sum(axis=1).min() > policy.LEAST_GAP:
                regions.append(Region.beyond(Nearest(point, int(faces[0]), bool(exact[0])), rng))
        return regions, starts[~found]

    def _walk(self, starts: Floats, known: HalfSpaces, cloud: int) -> list[Region]:
        def walk(excess: Excess, rng: np.random.Generator) -> Floats:
            return probe.walk_inwards(excess, starts, known, cloud, self._tuner.distance, rng)

        return probe.regions(self._goal_step("walk", walk, 1 + probe.WITNESSES))

    def _goal_step(self, step: str, work: Callable[[Excess, np.random.Generator], Floats], rows: int = 1) -> Floats:
        """The work follows the score's excess over the goal, and gives points, in groups of so many rows."""
        goal = self._tuner.goal
        return self.far_step(step, work, lambda scores, failed: excess_over(scores, goal), rows)

    def far_step(
        self, step: str, work: Callable[[Excess, np.random.Generator], Floats], height: Height, rows: int = 1
    ) -> Floats:
        """Work that calls the score where it may fail, and follows the `height` of what those calls give."""
        name, model = self._name(step), self._model

        def compute() -> tuple[Floats, Floats]:
            failures = [self.failed[:0]]

            def excess(states: Floats) -> Floats:
                scores, failed = model.far_scores(states, context)
                failures.append(states[failed])
                return height(scores, failed)

            with self._run.context(name) as context:
                points = work(excess, context.rng)
            return points, by_distance(np.vstack(failures))[: policy.FAILURES_KEPT]

        def check(points: Floats, failed: Floats) -> None:
            fits = points.shape[1] == failed.shape[1] == self._tuner.dimension
            require(fits and not len(points) % rows, "the probe is malformed")

        points, failed = self._run.once(name, compute, check)
        self.failed = np.vstack([self.failed, failed])
        return points

    def _name(self, step: str) -> str:
        self._steps += 1
        return f"{self._prefix}{step} {self._steps}"


def excess_over(scores: Floats, goal: float) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(scores == goal, 0.0, scores - goal)  # both may be infinite


def is_failure(scores: Floats, failed: NDArray[np.bool_]) -> Floats:
    return np.where(failed, 0.0, -1.0)


def by_distance(points: Floats) -> Floats:
    return points[np.argsort(np.einsum("id,id->i", points, points))]
