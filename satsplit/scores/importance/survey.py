"""Maps the event after the scout: fits its modes, probes for more, and says whether the map can be trusted."""

import math
from collections.abc import Callable

import numpy as np

from satsplit.errors import require
from satsplit.pilots.pilot import Brief
from satsplit.runs.run import Run
from satsplit.scores import policy
from satsplit.scores.importance.density import Density, ramp
from satsplit.scores.importance.evidence import Evidence, evidence
from satsplit.scores.importance.mixture import Gaussian
from satsplit.scores.importance.modes import Cloud, fit_modes
from satsplit.scores.importance.probe import (
    WITNESSES,
    HalfSpaces,
    InEvent,
    Region,
    regions,
    unlike_each_other,
    walk_inwards,
    widened,
)
from satsplit.scores.importance.tuner import DensityTuner, RoundPilot
from satsplit.scores.model import ScoreModel
from satsplit.scores.scout import ScoreScout
from satsplit.splitting.population import Floats, Population


class Survey:
    """`price` is the calls that splitting would take. The survey spends a share of that, unless splitting is misled.

    It never takes many more than `calls`.
    """

    def __init__(self, model: ScoreModel, goal: float, scout: ScoreScout, run: Run, price: float, calls: float) -> None:
        assert scout.pool is not None
        self.tuner = DensityTuner(Brief(run=run, name="survey"), model, goal, scout.log_tail)
        self._model, self._goal, self._scout, self._run, self._price = model, goal, scout, run, price
        self._survivors = scout.pool
        self._start, self._most = run.work, calls
        self._steps = self._fruitless = 0
        self._probed = self._unfinished = self._weakly_walked = False

    @property
    def misled(self) -> bool:
        """Whether the scout missed most of the event, as the replicates of splitting would."""
        return self.tuner.log_tail > self._scout.log_tail + self._leeway

    @property
    def _work_limit(self) -> float:
        wanted = max(policy.SURVEY_SHARE * self._price, policy.LEAST_SURVEY)
        return self._start + min(wanted * (policy.MISLED_FACTOR if self.misled else 1), self._most)

    @property
    def _leeway(self) -> float:
        """How far the scout's estimate may be out by chance, as a logarithm."""
        return 1 + 3 * self._scout.log_deviation

    def fit(self, probing: bool) -> None:
        tuner, self._probed = self.tuner, probing
        cloud = _cloud(self._survivors.states, self._survivors.scores, self._scout)
        tuner.modes = fit_modes(cloud, tuner.distance, self._scout.directions)
        if not probing:
            tuner.refine(self._work_limit)
            return
        tuner.refine((self._start + self._work_limit) / 2, policy.FIRST_ROUNDS)
        hits, distance, refined = self._survivors.states, math.inf, False
        while True:
            if tuner.distance < policy.NEARER * distance:
                distance = tuner.distance
                hits = np.vstack([hits, self._widened_hits()])
            hits, found = self._follow(hits)
            if found:
                tuner.adopt(found)
                tuner.settled, tuner.hopeful, refined = False, True, False
                tuner.refine(self._work_limit, 1)
            elif tuner.hopeful and not refined:
                tuner.refine(self._work_limit)
                refined = True
            else:
                return

    def _widened_hits(self) -> Floats:
        tuner, inputs, distance = self.tuner, self._model.inputs, self.tuner.distance
        wanted = min(max(policy.PROBE_POINTS_PER_SQUARE * distance**2, policy.FEWEST_PROBE_POINTS), policy.PROBE_POINTS)
        draws = int(max(min(wanted, self._most / 4, inputs.capacity, self._run.allowance / 4), 1))
        pilot = RoundPilot(self._model, self._goal, widened(inputs.dimension, distance), draws, distance + 2)
        hits = pilot.read(tuner.brief, self._name("probe")).reached
        tuner.hear(pilot.density, draws, hits.take(np.abs(hits.states).max(axis=1, initial=0) < pilot.far))
        return hits.states

    def _follow(self, hits: Floats) -> tuple[Floats, list[Region]]:
        """Walks from unexplained hits, while that finds modes and until they have doubled.

        Returns the hits that are left, and the new regions.
        """
        tuner, run, found = self.tuner, self._run, list[Region]()
        full_cloud, capacity = policy.CLOUD + self._model.inputs.dimension, self._model.inputs.capacity
        patience = max(policy.PATIENT_WALKS * policy.WALKER_STEPS * full_cloud, policy.PATIENT_SHARE * self._price)
        means, self._unfinished = [mode.mean for mode in tuner.modes], self._weakly_walked
        hits = np.vstack([hits, tuner.heavy_points()])
        while len(found) < max(len(means), 4 * policy.FIRST_WAVE) and self._fruitless < patience:
            known, before = HalfSpaces.of([region.centre for region in tuner.regions], means, tuner.log_tail), run.work
            room = int((self._work_limit - run.work) / 2 / policy.WALKER_STEPS)
            if (cloud := min(room, full_cloud, capacity)) < (full_cloud if tuner.regions else policy.CLOUD / 2):
                self._unfinished |= bool(found) or (not self._fruitless and bool((known.shortfalls(hits) > 0).any()))
                break
            if not len(hits := self._unexplained(hits, known)):
                break
            walkers = max(min(room // full_cloud, capacity // full_cloud, policy.LARGEST_WAVE), 1)
            walkers = min(walkers, max(policy.FIRST_WAVE, len(found)))
            nearer = np.argsort(np.einsum("id,id->i", hits, hits))[: max(len(hits) // 3, 4 * walkers)]
            starts = nearer[unlike_each_other(hits[nearer], known, walkers)]
            rested, hits = regions(self._walk(hits[starts], known, cloud)), np.delete(hits, starts, axis=0)
            self._weakly_walked |= cloud < full_cloud and bool(rested)
            self._unfinished |= self._weakly_walked
            self._fruitless += run.work - before
            tuner.regions += rested
            if new := tuner.seldom_drawn(rested):
                found, self._fruitless = found + new, 0
        return hits, found

    def _unexplained(self, hits: Floats, known: HalfSpaces) -> Floats:
        """A far hit may lie in a hidden region as well as a known one. Then it stays a hit as it leaves the known."""
        explained = known.shortfalls(hits) <= 0
        most = int(max(min(policy.MOST_RETRIED, (self._work_limit - self._run.work) / 4), 0))
        nearer = known.just_outside(hits[explained])
        nearer = nearer[np.argsort(np.einsum("id,id->i", nearer, nearer))]
        nearer = nearer[:: -(-len(nearer) // max(most, 1)) or 1]
        kept = self._far_step("retry", lambda in_event, _: nearer[in_event(nearer)]) if len(nearer) else nearer
        return np.vstack([hits[~explained], kept])

    def _walk(self, starts: Floats, known: HalfSpaces, cloud: int) -> Floats:
        distance = self.tuner.distance
        return self._far_step(
            "walk", lambda in_event, rng: walk_inwards(in_event, starts, known, cloud, distance, rng), 1 + WITNESSES
        )

    def _far_step(self, step: str, work: Callable[[InEvent, np.random.Generator], Floats], rows: int = 1) -> Floats:
        """The work gives points, in groups of so many rows."""
        name = self._name(step)

        def compute() -> tuple[Floats]:
            with self._run.context(name) as context:
                return (work(lambda states: self._model.far_scores(states, context) >= self._goal, context.rng),)

        def check(stored: Floats) -> None:
            require(
                stored.shape[1] == self._model.inputs.dimension and not len(stored) % rows, "the probe is malformed"
            )

        return self._run.once(name, compute, check)[0]

    def _name(self, step: str) -> str:
        self._steps += 1
        return f"{step} {self._steps}"

    def sharpen_bound(self) -> None:
        wanted = min(max(policy.WEIGHED_SHARE * self._price, policy.FEWEST_WEIGHED), policy.MOST_WEIGHED)
        left = self._start + self._most - self._run.work
        if (draws := int(min(wanted, left, self._model.inputs.capacity))) >= policy.WIDTH:
            self.tuner.weigh(draws)

    def evidence(self) -> Evidence | None:
        return evidence(self.tuner.readings, self._survivors.states, self._run.settings.confidence)

    @property
    def fewest_draws(self) -> float:
        """For all the replicates. Where some modes hid, lesser ones may lie between them, and only draws find those."""
        tuner = self.tuner
        ragged = (tuner.regions or len(tuner.modes) > 2) and self._model.inputs.dimension > policy.SEEN_WHOLE
        return min(policy.RAGGED_SHARE * self._price, policy.MOST_RAGGED) if ragged else 0.0

    def density(self, guard_share: float, ramp_share: float) -> Density:
        """For the replicates. It reaches each of the scout's levels, so that they give the tail curve."""
        tuner = self.tuner
        steps = ramp(tuner.modes, ramp_share)
        if missed := self._levels_missed(density := tuner.density(guard_share, steps)):
            steps = ramp(tuner.modes, ramp_share / 2)
            for pool, log_tail in missed:
                modes = fit_modes(_cloud(pool.states, pool.scores, self._scout), math.sqrt(-2 * log_tail), ())
                steps += [Gaussian.round(ramp_share / 2 / len(missed) * mode.share, mode.mean) for mode in modes]
            density = tuner.density(guard_share, steps)
        return density

    def _levels_missed(self, density: Density) -> list[tuple[Population, float]]:
        levels = [(pool, log) for pool, log in self._scout.pools[:-1] if self.tuner.log_tail < log < 0]
        if not levels:
            return []
        logs = density.log_weights(np.vstack([pool.states for pool, _ in levels]))
        parts = np.split(logs, np.cumsum([len(pool) for pool, _ in levels]))
        limit = math.log(policy.HEAVY_AT_LEVEL * self.tuner.distance**2)
        return [level for level, part in zip(levels, parts, strict=False) if np.mean(part - level[1] > limit) > 0.1]

    def doubt(self) -> str:
        """Why the modes may not be the whole event; empty if nothing says so."""
        tuner = self.tuner
        if not tuner.settled:
            return "the fit did not settle"
        if self._unfinished:
            return "the probe was still finding modes"
        if tuner.log_tail < self._scout.log_tail - self._leeway:
            return "it finds far less probability than the splitting pilot did"
        density = tuner.density(policy.GUARD, ramp(tuner.modes, policy.RAMP))
        logs = density.log_weights(self._survivors.states) - tuner.log_tail
        missed = float(np.mean(logs > math.log(policy.HEAVY**2 * (1 + tuner.variance))))
        if missed * math.exp(min(self._scout.log_tail - tuner.log_tail, 0)) > policy.MISSED_SHARE:
            return "it misses states that the splitting pilot reached"
        if not self._probed and self._levels_missed(density):
            return "the splitting pilot passed through other modes, and no probe followed them"
        return ""


def _cloud(states: Floats, scores: Floats, scout: ScoreScout) -> Cloud:
    """The scout's survivors come from few chains, and those from fewer ancestors."""
    crowding = 1.0 if len(scout.rungs) == 1 else min(2 * scout.rungs[-1].autocorrelation, len(scores) / 4)
    return Cloud(states, scores, np.full(len(scores), 1 / len(scores)), max(crowding, 1.0))
