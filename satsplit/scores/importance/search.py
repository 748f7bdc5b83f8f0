"""Runs the probe: sends walkers from the hits that no mode explains, for as long as that finds modes."""

from collections.abc import Callable

import numpy as np

from satsplit.errors import require
from satsplit.scores import policy
from satsplit.scores.importance import probe
from satsplit.scores.importance.levels import Levels
from satsplit.scores.importance.probe import Excess, HalfSpaces, Region
from satsplit.scores.importance.tuner import DensityTuner, RoundPilot
from satsplit.splitting.population import Floats, join


class Search:
    """`levels` and `survivors` are the scout's. It gives up after `patience` calls that find nothing."""

    def __init__(self, tuner: DensityTuner, levels: Levels, survivors: Floats, patience: float) -> None:
        self.unfinished = False  # the calls ran out while there was reason to go on
        self.climbed = False  # there were odd misses, and calls to follow some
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
        lowest = min(float(self._levels.scores[0]), tuner.goal)
        pilot = RoundPilot(self._model, lowest, probe.widened(inputs.dimension, distance), draws, distance + 2)
        drawn = pilot.read(tuner.brief, self._name("probe")).reached
        hits = drawn.take(drawn.scores >= tuner.goal)
        self._near_misses = join([self._near_misses, drawn.take(drawn.scores < tuner.goal)])
        tuner.hear(pilot.density, draws, hits.take(np.abs(hits.states).max(axis=1, initial=0) < pilot.far))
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
        nearer = _by_distance(nearer)[:: len(nearer) // max(int(calls), 1) + 1]
        kept = self._far_step("retry", lambda excess, _: nearer[excess(nearer) >= 0]) if len(nearer) else nearer
        self._hits = _by_distance(np.vstack([self._hits[~explained], kept]))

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
        hits = self._far_step("climb", lambda excess, rng: probe.climb(excess, starts, known, far, rng))
        self._hits = _by_distance(np.vstack([self._hits, hits]))
        return True

    def _walk(self, known: HalfSpaces, walkers: int, cloud: int) -> list[Region]:
        # Hits just outside a known mode are most often its own. Nearer ones are more often in regions that matter.
        clear = np.flatnonzero(known.shortfalls(self._hits) > policy.CLEAR)
        rows = clear if len(clear) else np.arange(len(self._hits))
        rows = rows[probe.unlike_each_other(self._hits[rows[: max(len(rows) // 3, 4 * walkers)]], known, walkers)]
        starts, self._hits = self._hits[rows], np.delete(self._hits, rows, axis=0)

        def walk(excess: Excess, rng: np.random.Generator) -> Floats:
            return probe.walk_inwards(excess, starts, known, cloud, self._tuner.distance, rng)

        return probe.regions(self._far_step("walk", walk, 1 + probe.WITNESSES))

    def _far_step(self, step: str, work: Callable[[Excess, np.random.Generator], Floats], rows: int = 1) -> Floats:
        """The work gives points, in groups of so many rows."""
        name, model, goal = self._name(step), self._model, self._tuner.goal

        def compute() -> tuple[Floats]:
            with self._run.context(name) as context:
                return (work(lambda states: _excess(model.far_scores(states, context), goal), context.rng),)

        def check(stored: Floats) -> None:
            require(stored.shape[1] == model.inputs.dimension and not len(stored) % rows, "the probe is malformed")

        return self._run.once(name, compute, check)[0]

    def _name(self, step: str) -> str:
        self._steps += 1
        return f"{step} {self._steps}"


def _excess(scores: Floats, goal: float) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(scores == goal, 0.0, scores - goal)  # both may be infinite


def _by_distance(points: Floats) -> Floats:
    return points[np.argsort(np.einsum("id,id->i", points, points))]
