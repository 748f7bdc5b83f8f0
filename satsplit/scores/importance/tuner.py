"""Refines the modes by rounds of importance sampling, as the cross-entropy method does."""

import math
from collections.abc import Sequence

import numpy as np

from satsplit.pilots.pilot import TuningTask
from satsplit.pilots.policy import VARIANCE_GOAL
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.density import Density, around
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.modes import Cloud, clusters, distance_of, gaussian
from satsplit.scores.importance.probe import HalfSpaces, Region
from satsplit.scores.importance.rounds import RoundPilot, RoundStatistics, RoundTuner
from satsplit.scores.model import ScoreModel
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats, Population


class DensityTuner(RoundTuner):
    """`refine` may be called again, with more modes."""

    def __init__(self, task: TuningTask, model: ScoreModel, goal: float, log_tail: float) -> None:
        super().__init__(task, model, goal, log_tail, score_policy.NEGLIGIBLE)
        self.dimension = model.inputs.example.size
        self.modes: list[Gaussian] = []
        self.regions: list[Region] = []  # that the probe found. No fit may lose them
        self.anchored = 0.0  # the share of the event whose modes stand at design points, and were not fitted
        self.promised = math.inf  # like `variance`, for the modes as they are now, by the very points that they fit
        self.hopeful = True  # another round would pay
        self._whole: Gaussian | None = None  # one Gaussian for all the modes, which covers the gaps between many
        self._vague = 1.0  # the share of the modes that rest on few points
        self._fitted = 1  # the number of modes that were fitted
        self._rounds_left, self._draws = 0, 0

    @property
    def distance(self) -> float:
        return distance_of(self.log_tail)

    @property
    def radial(self) -> bool:
        """Whether the event needs many inputs to be small together, or large. Half-spaces then say little of it."""
        main = self.modes[0]
        return math.sqrt(2 * (len(main.mean) - len(main.axes))) * abs(math.log(main.rest)) > policy.RADIAL

    def refine(self, work_limit: float, most_rounds: int = policy.MOST_ROUNDS) -> None:
        """Until the fit is settled, or the run's work comes to the limit."""
        self._rounds_left, self._work_limit, self._draws = most_rounds, work_limit, 0
        self.pilot = self._next_round()
        self.finish()

    def refit(self) -> None:
        self.log_tail = min(self.archive.log_tail, 0.0)
        cloud, hints = self.archive.cloud(), [mode.mean for mode in self.modes[: policy.MOST_MODES]]
        anchors, rest = self._anchors(cloud)
        fits: list[tuple[list[Gaussian], list[Cloud]]] = []  # the modes, and the points of those that are fitted
        if anchors:
            parts = clusters(rest, self.distance, hints) if rest.share > score_policy.NEGLIGIBLE else []
            fits.append(([gaussian(part, hints) for part in parts] + anchors, parts))
        if len(anchors) < policy.MANY_ANCHORS or rest.share > policy.DIFFUSE:
            parts = clusters(cloud, self.distance, hints)
            fits.append(([gaussian(part, hints) for part in parts], parts))
        self.modes, parts = fits[0] if len(fits) == 1 else min(fits, key=lambda fit: _misfit(fit[0], fit[1], cloud))
        whole = gaussian(cloud, hints) if len(self.modes) > 1 else None
        if whole is not None and _misfit([whole], [cloud], cloud) < _misfit(self.modes, parts, cloud) + 0.2:
            parts, self.modes = [cloud], [whole]
        self.modes.sort(key=lambda mode: -mode.share)
        self._whole, self._fitted = whole if len(self.modes) > 2 else None, len(parts)
        self.anchored = max(1 - sum(part.share for part in parts), 0.0) if len(self.modes) > len(parts) else 0.0
        self._vague = sum(
            part.share for part in parts if part.size < score_policy.FEWEST_FOR_SHAPE + len(part.mean) / 4
        )
        # A fit to a few heavy hits of a narrow region is far worse than its chains' shape.
        unsure = self._vague > policy.MISSED_SHARE or cloud.size < 4 * policy.FEWEST_EFFECTIVE + self.dimension
        self.adopt([region for region in self.regions if unsure and region.shape is not None])
        self.adopt(self.seldom_drawn(self.regions))

    def _anchors(self, cloud: Cloud) -> tuple[list[Gaussian], Cloud]:
        """Return modes for the half-spaces beyond the design points, which need no fit, and the hits outside them."""
        planes = [region for region in self.regions if region.nearest and region.nearest.faces == 1]
        lengths = np.array([math.hypot(*region.nearest.point) for region in planes if region.nearest])
        shares = np.exp(np.minimum(-(lengths**2) / 2 - self.log_tail, 0)) / (1 + 2.5 * lengths)
        anchors = [
            Gaussian(share, plane.centre, plane.centre[np.newaxis] / math.hypot(*plane.centre), np.array([narrow]), 1.0)
            for plane, share, narrow in zip(planes, shares, np.minimum(policy.ANCHOR_WIDTH / lengths, 1), strict=True)
            if share > score_policy.NEGLIGIBLE / 100
        ]
        if not anchors:
            return [], cloud
        return anchors, cloud.take(HalfSpaces.of([anchor.mean for anchor in anchors]).shortfalls(cloud.points) > 0)

    def hear(self, density: Density, draws: int, hits: Population) -> None:
        """Take in the probe's draws. In few dimensions they show a hidden region by themselves."""
        self.archive.add(density, draws, hits.states, hits.scores)
        if len(self.archive) and self.archive.variance(self.density()) > 1.5 * (1 + self.promised):
            self.settled, self.hopeful = False, True
            self.refit()

    def half_spaces(self) -> HalfSpaces:
        return HalfSpaces.of([r.centre for r in self.regions], [mode.mean for mode in self.modes], self.log_tail)

    def heavy_points(self, survivors: Floats) -> Floats:
        """Hits at the fringe of the modes, where another may begin: among the scout's survivors, and in the archive."""
        if not len(self.archive):
            return survivors
        cloud, density = self.archive.cloud(), self.density()
        notable = cloud.points[cloud.weights > max(policy.HEAVY / len(cloud.weights), score_policy.NEGLIGIBLE)]
        heavy = density.log_weights(survivors) > self.archive.usual_log_weight(density) + math.log(policy.HEAVY)
        return np.vstack([survivors[heavy], notable])

    def adopt(self, regions: Sequence[Region]) -> None:
        """As modes, with the share of their half-spaces, within what is sure to be drawn from and to leave room."""
        fair = 1 / (len(self.modes) + len(regions))
        for region in regions:
            if region.shape is not None:
                self.modes.append(region.shape._replace(share=fair))
                continue
            centre, length = region.centre, math.hypot(*region.centre)
            share = math.exp(min(-(length**2) / 2 - self.log_tail, 0)) / (1 + 2.5 * length)
            self.modes.append(Gaussian.round(min(max(share, fair / 10), fair), centre))

    def seldom_drawn(self, regions: Sequence[Region]) -> list[Region]:
        """Those that may matter, and that the modes do not cover."""
        least = self.log_tail + math.log(score_policy.NEGLIGIBLE)
        regions = [region for region in regions if -float(region.centre @ region.centre) / 2 > least]
        if not regions or not self.round_statistics:
            return regions
        density = self.density()
        logs = density.log_weights(np.vstack([region.witnesses for region in regions])).reshape(len(regions), -1)
        heavy = self.archive.usual_log_weight(density) + math.log(policy.HEAVY)
        return [region for region, second in zip(regions, np.sort(logs)[:, -2], strict=True) if second > heavy]

    def refined(self, statistics: RoundStatistics) -> RoundPilot | None:
        self.archive.add(statistics.density, statistics.draws, statistics.reached.states, statistics.reached.scores)
        self.round_statistics.append(statistics)
        self.refit()
        self.variance, self.promised = map(self.archive.variance, (statistics.density, self.density()))
        confirmed = self._confirms_fit(statistics, self.promised, policy.FEWEST_EFFECTIVE)
        self.settled = confirmed and self._vague < policy.MISSED_SHARE
        # The calls that replicates would save, were the promise kept.
        gain = (self.variance - self.promised) * MIN_REPLICATES / VARIANCE_GOAL
        self.hopeful = (
            not self.settled
            or self._vague > 3 * score_policy.NEGLIGIBLE
            or gain > policy.WORTH_A_ROUND * statistics.draws
        )
        return self._next_round() if self.hopeful else None

    def enlarged(self, statistics: RoundStatistics) -> RoundPilot | None:
        self.archive.add(statistics.density, statistics.draws, statistics.reached.states, statistics.reached.scores)
        self.settled, self.hopeful, self.variance = False, True, math.inf
        self._rounds_left = min(self._rounds_left - 1, 1)
        return self._next_round()

    def density(self, guard_share: float = policy.PILOT_GUARD, ramp: Sequence[Gaussian] = ()) -> Density:
        left = 1 - sum(step.share for step in ramp)
        whole = [] if self._whole is None else [self._whole._replace(share=left * policy.WHOLE)]
        return around(self.modes, self.log_tail, guard_share, [*ramp, *whole])

    @property
    def _to_fit(self) -> int:
        """The number of modes whose shapes the next round must show."""
        return min(self._fitted, policy.FIRST_WAVE) if self.anchored > 0.5 else min(len(self.modes), policy.MOST_MODES)

    def _next_round(self) -> RoundPilot | None:
        dimension, left = self.dimension, self._work_limit - self.task.run.work
        usual = policy.ROUND_DRAWS + 4 * dimension
        for_modes = self._to_fit * (60 + 8 * dimension) + 4 * len(self.modes) if len(self.modes) > 1 else 0
        # A fit needs about two effective draws for each dimension.
        wanted = max(usual, for_modes, min(2 * self._draws, (2 * dimension + 40) * self.variance))
        self._draws = int(min(wanted, max(left / 2, min(left, usual / 2)), self.model.inputs.capacity))
        self._rounds_left -= 1
        if self._draws < (wanted / 2 if self.settled else score_policy.WIDTH) or self._rounds_left < 0:
            return None
        return RoundPilot(self.model, self.goal, self.density(), self._draws)


def _misfit(modes: Sequence[Gaussian], parts: Sequence[Cloud], cloud: Cloud) -> float:
    """The mean log weight, with Akaike's allowance for the first modes, which were fitted to these `parts`."""
    fitted = sum(
        part.share * len(m.mean) * (1 + len(m.axes) / 2) / part.size for m, part in zip(modes, parts, strict=False)
    )
    return float(cloud.weights @ Mixture(modes).log_weights(cloud.points)) + fitted
