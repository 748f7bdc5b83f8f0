"""Runs the probe: sends walkers from the hits that no mode explains, for as long as that finds modes."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import require
from satsplit.scores import policy
from satsplit.scores.importance import probe
from satsplit.scores.importance.levels import Levels
from satsplit.scores.importance.probe import Excess, HalfSpaces, Region
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.splitting.population import Floats, Population, join

Height = Callable[[Floats, NDArray[np.bool_]], Floats]  # from the scores and which calls failed; 0 or more is a hit
FAILURES_KEPT = 64  # of a step's failed points, the nearest to the origin


class Search:
    """`levels` and `survivors` are the scout's. It gives up after `patience` calls that find nothing."""

    def __init__(self, tuner: DensityTuner, levels: Levels, survivors: Floats, patience: float) -> None:
        self.unfinished = False  # the calls ran out while there was reason to go on
        self.climbed = False  # there were odd misses, and calls to follow some
        self.failed = survivors[:0]  # points at which the score gave no value
        self.failed_log_weights = np.empty(0)  # of those among the latest widened normals. They add up to an estimate
        self._tuner, self._run, self._model = tuner, tuner.brief.run, tuner.model
        self._survivors, self._hits, self._patience = survivors, survivors[:0], patience
        self._levels, self._near_misses = levels, join(levels.pools).take(slice(0 if tuner.radial else None))
        self._steps = self._fruitless = 0
        self._blurred = False  # a walker with too small a cloud came to rest, so its region is known only roughly

    def scatter(self, most: float) -> None:
        """Draw widened normals, at most so many."""
        tuner, inputs, distance = self._tuner, self._model.inputs, self._tuner.distance
        wanted = min(max(policy.PROBE_POINTS_PER_SQUARE * distance**2, policy.FEWEST_PROBE_POINTS), policy.PROBE_POINTS)
        draws = int(max(min(wanted, most, inputs.capacity), 1))
        density, far, name = probe.widened(inputs.dimension, distance), distance + 2, self._name("probe")

        def compute() -> tuple[Population, Floats]:
            with self._run.context(name) as context:
                points = density.draw(draws, context.rng)[0].clip(-far, far)
                scores, failed = self._model.far_scores(points, context)
            return Population(points, scores), points[failed]

        def check(drawn: Population, failed: Floats) -> None:
            require(len(drawn) == draws and failed.shape[1] == inputs.dimension, "the probe is malformed")
            self._model.check_particles(drawn)

        # A checkpoint keeps all the draws, by which it knows an edit of the score far from the event.
        drawn, failed = self._run.once(name, compute, check)
        self.failed = np.vstack([self.failed, failed])
        self.failed_log_weights = density.log_weights(failed) - math.log(draws) if len(failed) else np.empty(0)
        drawn = drawn.take(drawn.scores >= min(float(self._levels.scores[0]), tuner.goal))
        hits = drawn.take(drawn.scores >= tuner.goal)
        self._near_misses = join([self._near_misses, drawn.take(drawn.scores < tuner.goal)])
        tuner.hear(density, draws, hits.take(np.abs(hits.states).max(axis=1, initial=0) < far))
        self._hits = np.vstack([self._hits, hits.states])

    def follow(self, work_limit: float) -> list[Region]:
        """New regions. It pauses once they are as many as the modes, since a fit to them may explain the rest."""
        tuner, run, found = self._tuner, self._run, list[Region]()
        full_cloud, capacity = policy.CLOUD + self._model.inputs.dimension, self._model.inputs.capacity
        self.unfinished, climbed = self._blurred, False
        if work_limit - run.work > 2 * policy.WALKER_STEPS * full_cloud:
            self._hits = np.vstack([self._hits, tuner.heavy_points(self._survivors)])
        while len(found) < max(len(tuner.modes), 4 * policy.FIRST_WAVE) and self._fruitless < self._patience:
            known, before = tuner.half_spaces(), run.work
            room = int(min((work_limit - run.work) / 2 / policy.WALKER_STEPS, capacity))
            if room < (full_cloud if tuner.regions else policy.CLOUD / 2):
                suspect = (known.shortfalls(self._hits) > 0).any() and (tuner.regions or not self._fruitless)
                self.unfinished |= bool(suspect)
                self.climbed &= not tuner.regions  # the odd misses that are left may lead to yet another
                break
            self._keep_unexplained(known, min(policy.MOST_RETRIED, (work_limit - run.work) / 4))
            # A radial mode makes most misses look odd, which is not worth calls that are short.
            if (not len(self._hits) or not climbed) and (room >= full_cloud or not tuner.radial):
                climbed = True
                if self._climb(known, work_limit - run.work) and not len(self._hits):
                    self._fruitless += 2 * (run.work - before)
                    continue
            if not len(self._hits):
                break
            walkers = max(min(room // full_cloud, max(policy.FIRST_WAVE, len(found)), policy.LARGEST_WAVE), 1)
            rested = self._walk(known, walkers, min(room, full_cloud))
            self._blurred |= room < full_cloud and bool(rested)
            self.unfinished |= self._blurred
            self._fruitless += run.work - before
            tuner.regions += rested
            if new := tuner.seldom_drawn(rested):
                found, self._fruitless = found + new, 0
        return found

    def _keep_unexplained(self, known: HalfSpaces, calls: float) -> None:
        """A far hit may lie in a hidden region as well as a known one. Then it stays a hit as it leaves the known."""
        explained = known.shortfalls(self._hits) <= 0
        nearer = known.just_outside(self._hits[explained])
        nearer = by_distance(nearer)[:: len(nearer) // max(int(calls), 1) + 1]
        kept = self._goal_step("retry", lambda excess, _: nearer[excess(nearer) >= 0]) if len(nearer) else nearer
        self._hits = by_distance(np.vstack([self._hits[~explained], kept]))

    def _climb(self, known: HalfSpaces, calls: float) -> bool:
        """From the misses that score too well for where they are. False if there are none, or too few calls."""
        misses = self._near_misses
        oddness = self._levels.oddness(misses, known)
        odd = np.argsort(-oddness)[: np.count_nonzero(oddness > policy.ODD)]
        self._near_misses = misses = misses.take(odd)
        climbers = min(policy.CLIMBERS, int(calls / 4 / policy.CLIMBER_STEPS / policy.CLOUD))
        if not misses or climbers < 1:
            return False
        self.climbed = True
        rows = probe.unlike_each_other(misses.states[: max(len(misses) // 4, 2 * climbers)], known, climbers)
        starts, far = misses.states[rows], self._tuner.distance + 2
        self._near_misses = misses.take(np.delete(np.arange(len(misses)), rows))
        hits = self._goal_step("climb", lambda excess, rng: probe.climb(excess, starts, known, far, rng))
        self._hits = by_distance(np.vstack([self._hits, hits]))
        return True

    def _walk(self, known: HalfSpaces, walkers: int, cloud: int) -> list[Region]:
        # Hits just outside a known mode are most often its own. Nearer ones are more often in regions that matter.
        clear = np.flatnonzero(known.shortfalls(self._hits) > policy.CLEAR)
        rows = clear if len(clear) else np.arange(len(self._hits))
        rows = rows[probe.unlike_each_other(self._hits[rows[: max(len(rows) // 3, 4 * walkers)]], known, walkers)]
        starts, self._hits = self._hits[rows], np.delete(self._hits, rows, axis=0)

        def walk(excess: Excess, rng: np.random.Generator) -> Floats:
            return probe.walk_inwards(excess, starts, known, cloud, self._tuner.distance, rng)

        return probe.regions(self._goal_step("walk", walk, 1 + probe.WITNESSES))

    def _goal_step(self, step: str, work: Callable[[Excess, np.random.Generator], Floats], rows: int = 1) -> Floats:
        """The work follows the score's excess over the goal, and gives points, in groups of so many rows."""
        goal = self._tuner.goal
        return self.far_step(step, work, lambda scores, failed: _excess(scores, goal), rows)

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
            return points, by_distance(np.vstack(failures))[:FAILURES_KEPT]

        def check(points: Floats, failed: Floats) -> None:
            fits = points.shape[1] == failed.shape[1] == model.inputs.dimension
            require(fits and not len(points) % rows, "the probe is malformed")

        points, failed = self._run.once(name, compute, check)
        self.failed = np.vstack([self.failed, failed])
        return points

    def _name(self, step: str) -> str:
        self._steps += 1
        return f"{step} {self._steps}"


def _excess(scores: Floats, goal: float) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(scores == goal, 0.0, scores - goal)  # both may be infinite


def by_distance(points: Floats) -> Floats:
    return points[np.argsort(np.einsum("id,id->i", points, points))]
