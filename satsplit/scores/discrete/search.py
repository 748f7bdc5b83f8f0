"""The probe of discrete inputs: it switches faults on in bulk, and reduces each hit to a minimal cut set.

It draws at a ladder of fault rates, by the inputs' own odds and by balanced ones, under which every fault is about as
likely as any other. It also tries each fault alone. Draws are then kept clear of the sets that are known, so that every
hit shows another. The sets found in a batch, each over its chance of being drawn, estimate the probability of all the
sets that are still unknown (Horvitz and Thompson). That says when the search may end.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from satsplit.errors import require
from satsplit.scores import policy
from satsplit.scores.discrete.cut_sets import CutSet, KnownSets, Request, as_split, reduced
from satsplit.scores.discrete.law import Codes, ProductLaw
from satsplit.scores.discrete.mixture import CutSets, DiscreteMixture, Tilt
from satsplit.scores.discrete.space import DiscreteSpace, Split
from satsplit.scores.discrete.tuner import FaultTuner
from satsplit.scores.importance import probe
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.modes import distance_of
from satsplit.scores.importance.search import Height, excess_over, is_failure
from satsplit.scores.moves import States
from satsplit.scores.nearest import together
from satsplit.splitting.population import Floats, Indices, Population


class RateLadder:
    """Laws with one law's odds, from about one fault to nearly all, and the rung at which the search stands."""

    def __init__(self, law: ProductLaw) -> None:
        inputs, step = np.count_nonzero(law.table.sizes), math.log(policy.RATE_STEP)
        odds = np.exp(np.arange(-math.log(inputs), math.log(4 * inputs) + step, step))
        self.means = inputs * odds / (1 + odds)
        self.laws = [law.tilted(mean) for mean in self.means.tolist()]
        self.rung = len(self.laws) - 1

    def steer(self, hit_rate: float) -> None:
        """A hit says most where few draws hit, since it then holds just one set."""
        change = -1 if hit_rate > policy.HIGHEST_HIT_RATE else int(hit_rate < policy.LOWEST_HIT_RATE)
        self.rung = min(max(self.rung + change, 0), len(self.laws) - 1)


class CutSetSearch:
    def __init__(self, tuner: FaultTuner, space: DiscreteSpace, prefix: str) -> None:
        law = space.law
        self.log_unknown = math.inf  # the probability of the sets that were unknown before the latest search
        self.failed = tuner.model.inputs.example[:0]  # states at which the score gave no value
        self.log_failing = -math.inf  # their probability, by the scattered draws
        self.ladders = [RateLadder(law)]
        if np.ptp(law.log_odds) > 1:
            self.ladders.append(RateLadder(ProductLaw(law.table, -np.log(law.table.codes))))
        self._tuner, self._space, self._law, self._prefix = tuner, space, law, prefix
        self._run, self._model, self._steps = tuner.brief.run, tuner.model, 0
        self._hits = self.failed  # that have yet to be reduced

    def scatter(self, most: float) -> None:
        """Draw on every rung, at most so many states. These draws are an importance sample too."""
        tuner, laws = self._tuner, [law for ladder in self.ladders for law in ladder.laws]
        draws = int(max(min(policy.SCATTERED * (2 if self._space.continuous else 1), most), 1))
        parts = [(1.0, Tilt(self._law, law, self._gaussians())) for law in laws]
        parts.append((len(laws) / 2 if self._space.continuous else 1.0, Tilt(self._law, self._law, self._gaussians())))
        density = Density(DiscreteMixture(self._space, parts))
        drawn, failed = self._scored("probe", lambda rng: density.draw(draws, rng)[0])
        if failed.any():
            self.log_failing = float(np.logaddexp.reduce(density.log_weights(drawn.states[failed]))) - math.log(draws)
        hits = drawn.take(drawn.scores >= tuner.goal)
        tuner.hear(density, draws, hits)
        self._hits = np.concatenate([self._hits, hits.states])
        if hits:
            fewest = np.quantile(self._space.split(hits.states).counts, 0.02)
            for ladder in self.ladders:
                ladder.rung = max(int(ladder.means.searchsorted(fewest)) - 1, 0)

    def try_alone(self, most: float) -> bool:
        """Give each fault that could matter its turn, with widened normals. Return False if the calls are too few."""
        faults = np.flatnonzero(self._law.log_chances > self._tuner.log_tail + math.log(policy.NEGLIGIBLE / 100))
        faults = faults[np.argsort(self._law.table.codes[faults], kind="stable")][: policy.MOST_ALONE]
        if len(faults) > most:
            return False
        if self._space.continuous and len(faults):
            faults = faults.repeat(min(max(int(min(most, policy.SCATTERED) / len(faults)), 1), policy.TURNS))

        def draw(some: Indices, rng: np.random.Generator) -> States:
            codes, normals = Tilt(self._law, self._law, self._gaussians()).draw(len(some), self._space.continuous, rng)
            codes[:] = 0
            self._law.table.switch_on(codes, np.arange(len(some)), some)
            return self._space.joined(codes, normals)

        for first in range(0, len(faults), piece := self._model.inputs.piece):
            hits = self._scored("alone", partial(draw, faults[first : first + piece]), hits_only=True)[0]
            self._hits = np.concatenate([self._hits, hits.states])
        return True

    def follow(self, more_hits: States, calls: float) -> None:
        """Reduce the likeliest of the hits that no known set explains, in waves, for as long as that finds heavy sets."""
        hits, known, limit = np.concatenate([self._hits, more_hits]), self._tuner.known, self._run.work + calls
        wave, self._hits = policy.FIRST_WAVE if self._space.continuous else policy.LARGEST_WAVE, hits[:0]
        while len(hits) and self._run.work < limit:
            split = self._space.split(hits)
            rows = np.flatnonzero(~known.part(len(known.sets)).explains(split) if known.sets else np.ones(len(hits)))
            likeliest = rows[np.argsort(-split.total(self._law.log_odds)[rows], kind="stable")]
            # Rare faults make a hit unlikely without making its set so, which the hits with fewest faults allow for.
            fewest = rows[np.argsort(split.counts[rows], kind="stable")]
            chosen = np.union1d(likeliest[: wave // 2], fewest[: wave // 2])
            found = self._reduced(hits[chosen], limit - self._run.work)
            self._tuner.adopt(found, np.array([cut.log_mass(self._law) for cut in found]))
            least = self._tuner.log_tail + math.log(policy.NEGLIGIBLE)
            if not any(cut.log_mass(self._law) > least for cut in found):
                break
            hits, wave = hits[np.setdiff1d(rows, chosen, assume_unique=True)], min(2 * wave, 16 * policy.LARGEST_WAVE)

    def search(self, calls: float) -> None:
        """Draw clear of the known sets and reduce the hits, for about so many calls."""
        run, terms, batches, found = self._run, list[float](), 0, list[CutSet]()
        limit = run.work + calls
        draws = int(min(max(calls / 32, policy.WIDTH), self._model.inputs.piece))
        while run.work < limit or batches < len(self.ladders):
            ladder = self.ladders[batches % len(self.ladders)]
            # Half of the draws are from lower rungs, since more faults need not always make the event likelier.
            lower = ladder.laws[: ladder.rung + 1][:: ladder.rung // 4 + 1]
            laws = [ladder.laws[ladder.rung]] * len(lower) + lower
            hits = self._scored("search", partial(self._clear_draws, laws, draws), hits_only=True)[0]
            ladder.steer(2 * len(hits) / draws)
            tried = hits.states[:: len(hits) // max(draws // (40 if self._space.continuous else 6), 2) + 1]
            spare = min(max(limit - run.work, calls), run.allowance / 2)
            cuts = self._reduced(tried, spare)
            for cut in cuts:
                log_drawn = np.logaddexp.reduce([law.log_chances[cut.faults].sum() for law in laws]) - math.log(
                    len(laws)
                )
                terms.append(cut.log_mass(self._law) - log_drawn + math.log(len(hits) / len(cuts) / draws))
            found, batches = found + cuts, batches + 1
            self._tuner.known.add(cuts)
        self._tuner.adopt(found, np.array(terms))
        self.log_unknown = float(np.logaddexp.reduce(terms, initial=-math.inf)) - math.log(batches / len(self.ladders))

    def failing_sets(self, calls: float) -> list[CutSet]:
        """Reduce the likeliest of the states at which the score failed, with failure as the event."""
        likeliest = np.argsort(-self._space.split(self.failed).total(self._law.log_odds), kind="stable")
        states = self.failed[likeliest[: policy.FIRST_WAVE if self._space.continuous else policy.LARGEST_WAVE]]
        sets = KnownSets(self._law)
        sets.add(self._reduced(states, calls, is_failure))
        return sets.sets

    def _gaussians(self) -> Mixture | None:
        if not (width := self._space.continuous):
            return None
        distance = distance_of(max(self._tuner.log_tail, policy.LOG_DEEPEST_GUESS))
        return Mixture([Gaussian.round(2, np.zeros(width)), *probe.widened_parts(width, distance)])

    def _clear_draws(self, laws: Sequence[ProductLaw], count: int, rng: np.random.Generator) -> States:
        """Draw from these laws, and then break every known set that a state has."""
        parts = [(1.0, Tilt(self._law, law, self._gaussians())) for law in laws]
        split, known = self._space.split(DiscreteMixture(self._space, parts).draw(count, rng)), self._tuner.known
        codes, normals = split.codes.copy(), split.normals.copy()
        if known.sets:
            _break(known.part(len(known.sets)), split, codes, normals, rng)
        return self._space.joined(codes, normals)

    def _scored(
        self, step: str, draw: Callable[[np.random.Generator], States], hits_only: bool = False
    ) -> tuple[Population, np.ndarray]:
        """Score some draws where the score may fail. Return them, or just the hits and failures, and which failed."""
        name, model, goal = self._name(step), self._model, self._tuner.goal

        def compute() -> tuple[Population, Floats]:
            with self._run.context(name) as context:
                states = draw(context.rng)
                scores, failed = model.far_scores(states, context)
            # A checkpoint cannot hold an empty population, so the first draw always stays.
            kept = (scores >= goal) | failed | (not hits_only) | (np.arange(len(scores)) == 0)
            return Population(states, scores).take(kept), failed[kept, np.newaxis].astype(float)

        def check(drawn: Population, failed: Floats) -> None:
            require(failed.shape == (len(drawn), 1), "the probe is malformed")
            model.check_particles(drawn)

        drawn, flags = self._run.once(name, compute, check)
        self.failed = np.concatenate([self.failed, drawn.states[flags[:, 0] > 0][: policy.FAILURES_KEPT]])
        kept = (drawn.scores >= goal) | (not hits_only)
        return drawn.take(kept), flags[kept, 0] > 0

    def _reduced(self, hits: States, calls: float, height: Height | None = None) -> list[CutSet]:
        if not len(hits):
            return []
        name, space, law, width = self._name("reduce"), self._space, self._law, self._space.continuous

        def compute() -> tuple[Floats, Floats]:
            def answer(requests: list[Request]) -> Floats:
                split = as_split(law, requests)
                scores, failed = self._model.far_scores(space.joined(split.codes, split.normals), context)
                return excess_over(scores, self._tuner.goal) if height is None else height(scores, failed)

            split = space.split(hits)
            with self._run.context(name) as context:
                faults = np.split(split.faults[1], np.cumsum(split.counts)[:-1])
                searches = [reduced(law, *hit, context.rng) for hit in zip(faults, split.normals, strict=True)]
                cuts = [cut for cut in together(searches, answer, calls) if cut]
            rows = np.array([[len(cut.faults), cut.faces, cut.exact, *cut.centre] for cut in cuts], float)
            return rows.reshape(-1, 3 + width), np.concatenate([[], *(cut.faults for cut in cuts)])[:, np.newaxis]

        def check(rows: Floats, faults: Floats) -> None:
            fits = rows.shape[1] == 3 + width and faults.shape == (rows[:, 0].sum(), 1) and (rows[:, 1] >= 1).all()
            require(fits and ((faults >= 0) & (faults < len(law.log_odds))).all(), "the cut sets are malformed")

        rows, faults = self._run.once(name, compute, check)
        members = np.split(faults[:, 0].astype(np.int64), np.cumsum(rows[:, 0]).astype(np.int64))
        return [CutSet(own, row[3:], int(row[1]), bool(row[2])) for own, row in zip(members, rows, strict=False)]

    def _name(self, step: str) -> str:
        self._steps += 1
        return f"{self._prefix}{step} {self._steps}"


def _break(sets: CutSets, split: Split, codes: Codes, normals: Floats, rng: np.random.Generator) -> None:
    """Take a fault away from each set that a state has, or else draw its normals in until they fall short."""
    rows, numbers = sets.contained(split)
    reaches, members = sets.reaches(split.normals[rows], numbers), sets.padded[numbers]
    by_normals = (members[:, 0] < 0) | (np.isfinite(reaches) & (rng.random(len(split)) < 0.5)[rows])
    scales = np.ones(len(split))
    np.maximum.at(scales, rows[by_normals], 1.02 * reaches[by_normals])
    normals /= scales[:, np.newaxis]
    # Each state ranks the inputs in an order of its own. Its sets then tend to lose the same fault, so few are lost.
    taken = (reaches > 1) & ~by_normals
    rows, inputs = rows[taken], split.table.inputs[members[taken]]
    ranks = (rng.random(len(split))[rows, np.newaxis] * (1 + 1000 * rng.random(codes.shape[1]))[inputs]) % 1
    codes[rows, inputs[np.arange(len(rows)), ranks.argmax(axis=1)]] = 0
