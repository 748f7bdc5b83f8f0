"""The step of the probe that takes a group of hits, and locates the regions of the event to which they belong.

The hits lie outside the half-spaces `known` that surround the modes found so far. To *follow* a hit is to run a local
search from it, of which there are two kinds. The search for a design point is by far the cheaper in many dimensions,
but it fails on an irregular boundary. *Mean shift* moves a point repeatedly to the mean of the hits among random points
around it. It works on any boundary, so it is usually preferred in up to `FEW_DIMENSIONS` dimensions, and is used
wherever the search for a design point has failed. A region that proves to be a narrow corner may then be sampled by
Markov chains, to learn its shape.
"""

import math
from dataclasses import dataclass

import numpy as np

from satsplit.runs import seeds
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.lockstep import run_in_lockstep
from satsplit.scores.importance.nearest import DesignPoint, find_design_point
from satsplit.scores.importance.probe import local
from satsplit.scores.importance.probe.steps import Excess, ProbeSteps
from satsplit.scores.importance.regions import HalfSpaces, Region, by_distance, diverse_rows
from satsplit.scores.importance.tuner import DensityTuner
from satsplit.splitting.population import Floats

# The number of rows that a checkpoint stores for each search for a design point. Each row has a column for each
# dimension. Row 0 is the point, entry [1, 0] is the number of the boundary's faces that meet there, and entry [2, 0] is
# 1 if the point was located exactly. The other entries are 0, as are all the entries if the search failed.
DESIGN_POINT_ROWS = 3
# The largest share of the probe's remaining calls that one group of searches for design points may take. The rest is
# left for mean shift, in case those searches fail.
DESIGN_POINT_SEARCH_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class Located:
    """The outcome of following one group of hits."""

    regions: list[Region]
    # The hits that still have to be followed, the likeliest first.
    hits_left: Floats
    # The number of hits from which a design point was found, whether or not it was new.
    by_design_point: int
    # The number of hits that were followed by mean shift, not counting searches that a lack of calls left with fewer
    # draws than usual.
    by_mean_shift: int
    # Whether a region was located only roughly, by a mean-shift search whose steps could afford fewer than the full
    # number of draws, `local.mean_shift_draws`.
    rough: bool


class RegionLocator:
    """The part of the probe that chooses and runs the local searches for a group of hits."""

    def __init__(self, tuner: DensityTuner, steps: ProbeSteps) -> None:
        self._tuner = tuner
        self._steps = steps
        self._run = steps.run
        # The number of searches for a design point that have failed since one last found a new region.
        self._failed_searches = 0

    def affordable_draws(self, work_limit: float) -> int:
        """Return how many points one step of mean shift can afford to draw, summed over the searches of a group.

        All the steps together may take half of the calls that are left before `work_limit`.
        """
        per_step = (work_limit - self._run.work) / 2 / score_policy.MEAN_SHIFT_STEPS
        return int(min(per_step, self._steps.model.inputs.capacity))

    def locate(self, hits: Floats, known: HalfSpaces, wanted: int, work_limit: float) -> Located:
        """Follow up to `wanted` of the hits, which must be sorted with the nearest to the origin first.

        The searches are sized to the calls that are left before the run's count of calls reaches `work_limit`.
        """
        dimension = self._tuner.dimension
        affordable = (work_limit - self._run.work) / 2 / local.mean_shift_calls(dimension)
        prefers_design_points = dimension > policy.FEW_DIMENSIONS or affordable < 1
        seeks_design_points = prefers_design_points and self._failed_searches < policy.MOST_FAILED_SEARCHES
        if seeks_design_points:
            # A search for a design point takes about a quarter of the calls of a mean-shift search, so four times as
            # many are affordable. The cap on the size of the group is also higher, by a factor of 8.
            count = min(wanted, 4 * affordable, 8 * policy.LARGEST_GROUP)
        else:
            count = min(wanted, affordable, policy.LARGEST_GROUP)
        rows = _choose_starts(hits, known, max(int(count), 1))
        starts, others = hits[rows], np.delete(hits, rows, axis=0)

        regions: list[Region] = []
        if seeks_design_points:
            regions, starts = self._by_design_points(starts, known, work_limit)
        by_design_point = len(rows) - len(starts)

        by_mean_shift, rough = 0, False
        draws, full_draws = self.affordable_draws(work_limit), local.mean_shift_draws(dimension)
        if len(starts) and draws >= score_policy.MEAN_SHIFT_POINTS / 2:
            group = starts[: max(min(draws // full_draws, policy.LARGEST_GROUP), 1)]
            found = self._by_mean_shift(group, known, min(draws, full_draws), work_limit)
            regions += found
            # Count the hits as followed only if their searches had the full number of draws. A search with fewer cannot
            # show that a hit belongs to a known mode, so the hit stays in `hits_left`.
            if draws >= full_draws:
                by_mean_shift = len(group)
            else:
                rough = bool(found)
        hits_left = by_distance(np.vstack([others, starts[by_mean_shift:]]))
        return Located(regions, hits_left, by_design_point, by_mean_shift, rough)

    def _by_design_points(self, starts: Floats, known: HalfSpaces, work_limit: float) -> tuple[list[Region], Floats]:
        """Search for a design point from each start. Return the new regions, and the starts whose searches failed."""
        calls = min(
            len(starts) * local.mean_shift_calls(self._tuner.dimension),
            DESIGN_POINT_SEARCH_SHARE * (work_limit - self._run.work),
        )
        results = self._find_design_points(starts, calls)
        failed = starts[[result is None for result in results]]
        rng = seeds.stream(self._run.seed, self._steps.next_name("examples"))
        points = [region.design_point.point for region in self._tuner.regions if region.design_point]
        regions = []
        for result in results:
            if result and (not points or np.square(points - result.point).sum(axis=1).min() > policy.LEAST_SQUARED_GAP):
                points.append(result.point)
                region = Region.beyond(result, rng)
                if result.faces > 2:
                    inside = np.array([region.centre, result.point])
                    region = self._with_shape(region, inside, result.faces, known, work_limit)
                regions.append(region)
        self._failed_searches = 0 if regions else self._failed_searches + len(failed)
        return regions, failed

    def _find_design_points(self, starts: Floats, calls: float) -> list[DesignPoint | None]:
        """Run the searches for design points as one step of at most `calls` calls, and return each one's result."""
        dimension = starts.shape[1]

        def work(excess: Excess, rng: np.random.Generator) -> Floats:
            searches = [find_design_point(start, rng, policy.CLIFF_TOLERANCE) for start in starts]
            results = run_in_lockstep(searches, lambda requests: excess(np.vstack(requests)), calls)
            table = np.zeros((len(starts), DESIGN_POINT_ROWS, dimension))
            for rows, result in zip(table, results, strict=True):
                if result is not None:
                    rows[0] = result.point
                    rows[1:, 0] = result.faces, result.exact
            return table.reshape(-1, dimension)

        table = self._steps.search("nearest", work, DESIGN_POINT_ROWS).reshape(-1, DESIGN_POINT_ROWS, dimension)
        return [
            DesignPoint(point, int(faces[0]), bool(exact[0])) if faces[0] > 0 else None for point, faces, exact in table
        ]

    def _by_mean_shift(self, starts: Floats, known: HalfSpaces, draws: int, work_limit: float) -> list[Region]:
        """Run mean shift from each start, with `draws` points in each step, and return the regions that it finds."""
        dimension, distance = self._tuner.dimension, self._tuner.distance

        def work(excess: Excess, rng: np.random.Generator) -> Floats:
            return local.mean_shift(excess, starts, known, draws, distance, rng)

        regions = local.regions_from(self._steps.search("mean shift", work, local.MEAN_SHIFT_ROWS))
        if dimension <= policy.FULLY_PROBED_DIMENSIONS:
            return regions
        # Fit a shape to each region whose centre is nearer the origin than half the event's distance. A region so near
        # can have such a small probability only if it is a narrow cone, which a Gaussian of unit variance would seldom
        # hit.
        return [
            self._with_shape(region, region.examples, dimension, known, work_limit)
            if 2 * math.hypot(*region.centre) < distance
            else region
            for region in regions
        ]

    def _with_shape(self, region: Region, starts: Floats, faces: int, known: HalfSpaces, work_limit: float) -> Region:
        """Return a narrow region with a Gaussian that is fitted to Markov chains inside it.

        The chains begin at one of the `starts`. They run for longer if more `faces` of the event's boundary meet in the
        region, but take at most half of the calls left before `work_limit`.

        The region is returned unchanged if its probability is negligible, if the tuner's density already covers it, or
        if the chains cannot afford `REGION_STEPS` steps.
        """
        wanted = policy.REGION_STEPS + policy.REGION_STEPS_PER_FACE * min(faces, policy.MOST_COUNTED_FACES)
        steps = int(min(wanted, (work_limit - self._run.work) / 2 / policy.REGION_CHAINS))
        if not self._tuner.uncovered([region]) or steps < policy.REGION_STEPS:
            return region

        def work(excess: Excess, rng: np.random.Generator) -> Floats:
            return local.sample_region(excess, starts, known, steps, rng)

        return local.with_fitted_shape(region, self._steps.search("chains", work, policy.REGION_CHAINS))


def _choose_starts(hits: Floats, known: HalfSpaces, count: int) -> list[int]:
    """Return the rows of up to `count` hits that are likely to lead to different new regions that matter."""
    # A hit just outside a known half-space usually belongs to that mode, so it is used only if there are no others.
    clearly_outside = np.flatnonzero(known.distances(hits) > policy.CLEARLY_OUTSIDE)
    rows = clearly_outside if len(clearly_outside) else np.arange(len(hits))
    # Choose among the hits nearest the origin, since their regions are likely to have the most probability. The hits
    # are sorted by that distance, so take the first third of them, or four for each start if that is more.
    nearest = rows[: max(len(rows) // 3, 4 * count)]
    return nearest[diverse_rows(hits[nearest], known, count)].tolist()
