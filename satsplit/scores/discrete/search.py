"""The probe of discrete inputs: it switches faults on in bulk, and reduces each hit to a minimal cut set.

It draws at a ladder of fault rates, by the inputs' own odds and by balanced ones, under which every fault is about as
likely as any other. It also tries each fault alone. Draws are then kept clear of the sets that are known, so that every
hit shows another. The sets found in a batch, each over its chance of being drawn, estimate the probability of all the
sets that are still unknown (Horvitz and Thompson). That says when the search may end.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from satsplit.errors import require
from satsplit.runs import seeds
from satsplit.scores import policy as score_policy
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.cut_sets import CutSet, KnownSets, Request, as_split, log_masses, reduced, states_of
from satsplit.scores.discrete.mixture import CutSets, DiscreteMixture, Tilt
from satsplit.scores.discrete.rate_ladder import RateLadder
from satsplit.scores.discrete.tuner import FaultTuner
from satsplit.scores.importance import policy as importance_policy
from satsplit.scores.importance import probe
from satsplit.scores.importance.density import Density
from satsplit.scores.importance.mixture import Gaussian, Mixture
from satsplit.scores.importance.modes import distance_of
from satsplit.scores.importance.nearest import together
from satsplit.scores.importance.search import Height, excess_over, is_failure
from satsplit.scores.inputs.discrete.law import Codes, ProductLaw
from satsplit.scores.inputs.discrete.space import DiscreteSpace, Split
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Floats, Indices, Population


class CutSetSearch:
    def __init__(self, tuner: FaultTuner, space: DiscreteSpace, prefix: str) -> None:
        law = space.law
        self.log_unknown = math.inf  # the probability of the sets that were unknown before the latest search
        self.log_undrawn = math.inf  # the same, for those of them that the density seldom draws
        self.exhausted = False  # it has long had no hit, even with every fault on that the known sets allow
        self.failed = self._just_failed = tuner.model.inputs.example[:0]  # states at which the score gave no value
        self.log_failing = -math.inf  # their probability, by the scattered draws
        self.ladders = [RateLadder(law)]
        if np.ptp(law.log_odds) > 1:
            self.ladders.append(RateLadder(_balanced(law)))
        self._tuner, self._space, self._law, self._prefix = tuner, space, law, prefix
        self._run, self._model, self._steps = tuner.task.run, tuner.model, 0
        self._clean_draws = 0.0  # since the last hit
        self._draws_per_hit = math.inf  # among the scattered draws
        self._hits = self.failed  # that have yet to be reduced

    def scatter(self, most: float) -> None:
        """Draw on every rung, at most so many states. These draws are an importance sample too."""
        tuner, laws = self._tuner, [law for ladder in self.ladders for law in ladder.laws]
        draws = int(max(min(policy.SCATTERED * (2 if self._space.continuous else 1), most), 1))
        parts = [(1.0, Tilt(self._law, law, self._gaussians())) for law in laws]
        parts.append((len(laws) / 2 if self._space.continuous else 1.0, Tilt(self._law, self._law, self._gaussians())))
        density = Density(DiscreteMixture(self._space, parts))
        hits = self._scored("probe", draws, lambda rng: density.draw(draws, rng)[0])[0]
        if len(self._just_failed):
            self.log_failing = float(np.logaddexp.reduce(density.log_weights(self._just_failed))) - math.log(draws)
        tuner.hear(density, draws, hits)
        self._draws_per_hit = draws / len(hits) if hits else math.inf
        self._hits = np.concatenate([self._hits, hits.states])
        if hits:
            fewest = np.quantile(self._space.split(hits.states).counts, 0.02)
            for ladder in self.ladders:
                ladder.rung = max(int(ladder.means.searchsorted(fewest)) - 1, 0)

    def try_alone(self, most: float) -> bool:
        """Give each fault that could matter its turn, with widened normals. Return False if the calls are too few."""
        faults = np.flatnonzero(
            self._law.log_probabilities > self._tuner.log_tail + math.log(score_policy.NEGLIGIBLE / 100)
        )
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
            some = faults[first : first + piece]
            hits = self._scored("alone", len(some), partial(draw, some))[0]
            self._hits = np.concatenate([self._hits, hits.states])
        return True

    def follow(self, more_hits: States, calls: float) -> None:
        """Reduce the likeliest hits that no known set explains, in waves, for as long as that finds heavy sets."""
        hits, known, limit = np.concatenate([self._hits, more_hits]), self._tuner.known, self._tuner.asked + calls
        wave, self._hits = (
            importance_policy.FIRST_WAVE if self._space.continuous else importance_policy.LARGEST_WAVE,
            hits[:0],
        )
        while len(hits) and self._tuner.asked < limit:
            split = self._space.split(hits)
            rows = np.flatnonzero(~known.part(len(known.sets)).explains(split) if known.sets else np.ones(len(hits)))
            likeliest = rows[np.argsort(-split.total(self._law.log_odds)[rows], kind="stable")]
            # Rare faults make a hit unlikely without making its set so, which the hits with fewest faults allow for.
            fewest = rows[np.argsort(split.counts[rows], kind="stable")]
            chosen = np.union1d(likeliest[: wave // 2], fewest[: wave // 2])
            found = self._reduced(hits[chosen], limit - self._tuner.asked)
            logs = log_masses(self._law, found)
            self._tuner.adopt(found, logs)
            if not (logs > self._tuner.log_tail + math.log(score_policy.NEGLIGIBLE)).any():
                break
            hits, wave = (
                hits[np.setdiff1d(rows, chosen, assume_unique=True)],
                min(2 * wave, 16 * importance_policy.LARGEST_WAVE),
            )

    def search(self, calls: float) -> None:
        """Draw clear of the known sets and reduce the hits, for about so many calls."""
        run, limit, found, terms = self._run, self._tuner.asked + calls, list[CutSet](), list[float]()
        draws, rng = np.zeros(len(self.ladders)), seeds.stream(run.seed, self._name("rungs"))
        owners: list[int] = []
        while (self._tuner.asked < limit or not draws.all()) and not (draws.all() and self._clean):
            ladder = self.ladders[number := int(draws.argmin())]
            # High rungs have many faults in each draw, and so take long.
            most = min(self._model.inputs.piece, policy.BATCH_FAULTS / ladder.means[ladder.rung])
            count = max(min(calls / 16, most), 2 * score_policy.WIDTH)
            counts = {rung: math.ceil(share * count) for rung, share in ladder.shares(rng).items()}
            hits, rates = self._clear_hits(ladder, counts)
            tried = hits[:: len(hits) // max(int(count) // (60 if self._space.continuous else 16), 2) + 1]
            # A set's chance of being drawn is known only for the values that were drawn.
            spare = min(max(limit - self._tuner.asked, calls), run.allowance / 2)
            cuts = self._reduced(tried, spare, lowering=False)
            for cut in cuts:
                sightings = [math.log(count) + ladder.log_inclusion(rung, cut.faults) for rung, count in counts.items()]
                terms.append(
                    cut.log_mass(self._law) - np.logaddexp.reduce(sightings) + math.log(count * len(hits) / len(cuts))
                )
            found, owners, draws[number] = found + cuts, owners + [number] * len(cuts), draws[number] + count
            self._clean_draws = 0 if len(hits) else self._clean_draws + count
            self._tuner.known.add(cuts)
            ladder.steer(rates)
        logs = np.array(terms) - np.log(draws[owners])
        beside, beside_logs = self._neighbours(calls * policy.NEIGHBOUR_SHARE)
        if beside:
            self._clean_draws = 0
        self.exhausted = self._clean and not self._space.continuous
        if not found and not beside and not self._clean:  # so few draws without a hit say nothing
            return
        # Each ladder gives an estimate of its own, and so do the neighbours. The others may be blind to a set.
        found, logs = found + beside, np.append(logs, beside_logs)
        seldom, sources = self._tuner.seldom_drawn(found), np.array(owners + [-1] * len(beside))

        def highest(kept: Any) -> float:
            totals = (np.logaddexp.reduce(logs[(sources == source) & kept]) for source in set(sources.tolist()))
            return float(max(totals, default=-math.inf))

        self.log_unknown, self.log_undrawn = highest(sources >= 0), highest(seldom)
        self._tuner.adopt([cut for cut, kept in zip(found, seldom, strict=True) if kept], logs[seldom])
        self._tuner.known.add(beside)

    def _neighbours(self, calls: float) -> tuple[list[CutSet], Floats]:
        """Change one fault of the known sets. Return the new sets that this finds, and the probability each stands for.

        Where further faults undo the event, draws in bulk seldom hit, but its cut sets still lie next to each other.
        """
        known, table, space = self._tuner.known, self._law.table, self._space
        count = int(min(max(calls, 2 * score_policy.WIDTH), self._model.inputs.piece, self._run.allowance / 4))
        if not known.sets or not count:
            return [], np.empty(0)
        sets, rng = known.part(len(known.sets)), seeds.stream(self._run.seed, self._name("changes"))
        shares = np.exp(sets.log_shares - np.logaddexp.reduce(sets.log_shares))
        parents, odds = rng.choice(len(shares), count, p=shares), _balanced(self._law).log_odds
        split = as_split(self._law, [Request(known.sets[n].faults, sets.centres[n : n + 1]) for n in parents])
        codes, rows, sizes = split.codes, np.arange(count), np.maximum(split.counts, 1)
        # One fault becomes the next likelier value of its input, which for most is the usual one, and another is added.
        lowered = sets.padded[parents, rng.integers(sizes)]
        codes[rows[lowered >= 0], table.inputs[lowered[lowered >= 0]]] -= 1
        chances = np.exp(odds - np.logaddexp.reduce(odds))
        table.switch_on(codes, rows, added := rng.choice(len(chances), count, p=chances))
        rows = np.flatnonzero(~sets.explains(Split(table, codes, split.normals)))
        if not len(rows):
            return [], np.empty(0)
        hits, places = self._scored("beside", len(rows), lambda _: space.joined(codes[rows], split.normals[rows]))
        every = len(hits) // max(count // (200 if space.continuous else 32), 2) + 1
        cuts = self._reduced(hits.states[::every], min(max(calls, self.reduction_calls), self._run.allowance / 2))
        if len(cuts) < len(rows := rows[places[::every]]):  # those that were cut short cannot be matched to their draws
            return cuts, log_masses(self._law, cuts)
        log_draws = np.log(count / every * shares[parents[rows]] * chances[added[rows]] / sizes[rows])
        fresh = [not known.has(cut) for cut in cuts]
        logs = log_masses(self._law, cuts) - np.minimum(log_draws, 0)
        return list(compress(cuts, fresh)), logs[fresh]

    @property
    def reduction_calls(self) -> float:
        """The calls that a first wave of reductions may need."""
        return score_policy.WALKER_STEPS * (score_policy.CLOUD + self._space.continuous) * importance_policy.FIRST_WAVE

    @property
    def _clean(self) -> bool:
        """Whether the draws since the last hit would have had many, were much of the event still unknown."""
        wanted = min(max(policy.CLEAN_HITS * self._draws_per_hit, policy.FEWEST_CLEAN), policy.MOST_CLEAN)
        return self._clean_draws >= wanted and all(ladder.rung == ladder.top for ladder in self.ladders)

    def failing_sets(self, calls: float) -> list[CutSet]:
        """Reduce the likeliest of the states at which the score failed, with failure as the event."""
        likeliest = np.argsort(-self._space.split(self.failed).total(self._law.log_odds), kind="stable")
        states = self.failed[
            likeliest[: importance_policy.FIRST_WAVE if self._space.continuous else importance_policy.LARGEST_WAVE]
        ]
        sets = KnownSets(self._law)
        sets.add(self._reduced(states, calls, height=is_failure))
        return sets.sets

    def confirmed(self, sets: list[CutSet], calls: float) -> list[CutSet]:
        """Return the sets that are design points, and those that the first of the others reduce to."""
        known, rough = KnownSets(self._law), [cut for cut in sets if not cut.exact][: importance_policy.LARGEST_WAVE]
        known.add([cut for cut in sets if cut.exact])
        if rough:
            split = states_of(self._law, rough)
            known.add(
                [cut for cut in self._reduced(self._space.joined(split.codes, split.normals), calls) if cut.exact]
            )
        return known.sets

    def _gaussians(self) -> Mixture | None:
        if not (width := self._space.continuous):
            return None
        distance = distance_of(max(self._tuner.log_tail, policy.LOG_DEEPEST_GUESS))
        return Mixture([Gaussian.round(2, np.zeros(width)), *probe.widened_parts(width, distance)])

    def _clear_hits(self, ladder: RateLadder, counts: dict[int, int]) -> tuple[States, dict[int, float]]:
        """Draw so many states on each rung, clear of the known sets. Return the hits, and each rung's hit rate."""
        space, known = self._space, self._tuner.known

        def draw(rng: np.random.Generator) -> States:
            codes = np.concatenate([ladder.draw(rung, count, rng) for rung, count in counts.items()])
            gaussians = self._gaussians()
            normals = (
                np.empty((len(codes), 0)) if gaussians is None else rng.permutation(gaussians.draw(len(codes), rng))
            )
            if known.sets:
                _break(known.part(len(known.sets)), Split(self._law.table, codes.copy(), normals), codes, normals, rng)
            return space.joined(codes, normals)

        hits, rows = self._scored("search", sum(counts.values()), draw)
        by_rung = np.bincount(np.cumsum(list(counts.values())).searchsorted(rows, "right"), minlength=len(counts))
        return hits.states, {
            rung: number / count for (rung, count), number in zip(counts.items(), by_rung, strict=True)
        }

    def _scored(
        self, step: str, count: int, draw: Callable[[np.random.Generator], States]
    ) -> tuple[Population, Indices]:
        """Score some draws where the score may fail. Return the hits, and their rows."""
        name, model, goal = self._name(step), self._model, self._tuner.goal

        def compute() -> tuple[Population, Floats]:
            with self._run.context(name) as context:
                states = draw(context.rng)
                scores, failed = model.far_scores(states, context)
            # A checkpoint keeps some misses too, by which it knows an edit of the score far from the event.
            rows = np.arange(len(scores))
            rows = rows[(scores >= goal) | failed | (rows % (1 if step == "probe" else len(rows)) == 0)]
            return Population(states, scores).take(rows), np.column_stack([rows, failed[rows]]).astype(float)

        def check(drawn: Population, facts: Floats) -> None:
            require(facts.shape == (len(drawn), 2) and facts.min() >= 0, "the probe is malformed")
            model.check_particles(drawn)

        drawn, facts = self._run.once(name, compute, check)
        self._tuner.asked += count
        self._just_failed = drawn.states[facts[:, 1] > 0]
        self.failed = np.concatenate([self.failed, self._just_failed[: importance_policy.FAILURES_KEPT]])
        return drawn.take(drawn.scores >= goal), facts[drawn.scores >= goal, 0].astype(np.int64)

    def _reduced(self, hits: States, calls: float, lowering: bool = True, height: Height | None = None) -> list[CutSet]:
        if not len(hits):
            return []
        name, space, law, width = self._name("reduce"), self._space, self._law, self._space.continuous

        def compute() -> tuple[Floats, Floats, Floats]:
            asked = np.zeros((1, 1))

            def answer(requests: list[Request]) -> Floats:
                asked[0] += len(split := as_split(law, requests))
                scores, failed = self._model.far_scores(space.joined(split.codes, split.normals), context)
                return excess_over(scores, self._tuner.goal) if height is None else height(scores, failed)

            split = space.split(hits)
            with self._run.context(name) as context:
                faults = np.split(split.faults[1], np.cumsum(split.counts)[:-1])
                searches = [
                    reduced(law, own, point, lowering, context.rng)
                    for own, point in zip(faults, split.normals, strict=True)
                ]
                cuts = [cut for cut in together(searches, answer, calls) if cut]
            rows = np.array([[len(cut.faults), cut.faces, cut.exact, *cut.centre] for cut in cuts], float)
            return (
                rows.reshape(-1, 3 + width),
                np.concatenate([[], *(cut.faults for cut in cuts)])[:, np.newaxis],
                asked,
            )

        def check(rows: Floats, faults: Floats, asked: Floats) -> None:
            require(asked.shape == (1, 1) and asked.min() >= 0, "the cut sets are malformed")
            fits = rows.shape[1] == 3 + width and faults.shape == (rows[:, 0].sum(), 1) and (rows[:, 1] >= 1).all()
            require(fits and ((faults >= 0) & (faults < len(law.log_odds))).all(), "the cut sets are malformed")

        rows, faults, asked = self._run.once(name, compute, check)
        self._tuner.asked += int(asked[0, 0])
        members = np.split(faults[:, 0].astype(np.int64), np.cumsum(rows[:, 0]).astype(np.int64))
        return [CutSet(own, row[3:], int(row[1]), bool(row[2])) for own, row in zip(members, rows, strict=False)]

    def _name(self, step: str) -> str:
        self._steps += 1
        return f"{self._prefix}{step} {self._steps}"


def _balanced(law: ProductLaw) -> ProductLaw:
    """Return odds that are alike for all inputs. An input's likelier faults come first, as their sets weigh most."""
    return ProductLaw(law.table, -2 * np.log(law.table.codes))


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
    ranks = np.take(
        rng.random(2 * codes.shape[1]), inputs + rng.integers(codes.shape[1], size=len(split))[rows, np.newaxis]
    )
    codes[rows, inputs[np.arange(len(rows)), ranks.argmax(axis=1)]] = 0
