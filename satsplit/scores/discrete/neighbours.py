"""A local search for cut sets, which changes one fault of a known set at a time.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about. A hit is *reduced* to a cut set by removing its needless faults.

In some events a further fault takes a hit out of the event again, as when the event needs an exact number of faults.
Draws with many faults then seldom hit. But the cut sets of such an event still tend to differ from each other in only
one fault.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from satsplit.runs import seeds
from satsplit.scores import policy as score_policy
from satsplit.scores.discrete.cut_sets import CutSet, FaultStates, KnownSets, as_split, log_probabilities_of
from satsplit.scores.discrete.rate_ladder import balanced
from satsplit.scores.discrete.steps import FaultProbeSteps
from satsplit.scores.inputs.discrete.distribution import FaultDistribution
from satsplit.scores.inputs.discrete.space import Split
from satsplit.splitting.population import Floats

# A search that draws n neighbours of the known cut sets reduces at most `max(n // DRAWS_PER_REDUCTION, 2)` of its hits
# to cut sets. The cap is needed because each reduction takes many calls.
DRAWS_PER_REDUCTION = 32
# If some inputs are continuous, a search reduces only about one hit to a cut set for every `DRAWS_PER_MIXED_REDUCTION`
# neighbours that it draws. This is larger than `DRAWS_PER_REDUCTION` because a reduction then also searches for a
# design point of the continuous inputs, which takes several times the calls.
DRAWS_PER_MIXED_REDUCTION = 200


@dataclass(frozen=True, eq=False)
class _Neighbours:
    """Random states that each differ from a known cut set in one fault, with the probabilities of drawing them.

    Each state comes from three random choices: a known set, a fault to remove from it, and a fault to add.
    """

    states: Split
    # The probability with which each state's known set was chosen.
    set_probabilities: Floats
    # The number of faults in each state's known set, among which the fault to remove was chosen uniformly.
    set_sizes: Floats
    # The probability with which each state's added fault was chosen.
    fault_probabilities: Floats


def search_neighbours(steps: FaultProbeSteps, calls: float) -> tuple[list[CutSet], Floats]:
    """Draw about `calls` neighbours of the known cut sets, score those with no known set, and reduce some of the hits.

    A *neighbour* is a state that differs from a known cut set in one fault. Return the new cut sets, and for each the
    value log(p / q). Here p is the set's own probability, and q is the estimated probability that this search would
    find the set. If some reductions run out of calls, every set found is returned, new or not, with the value log(p).
    """
    known, space, allowance = steps.tuner.known, steps.space, steps.run.allowance
    count = int(min(max(calls, 2 * score_policy.FEWEST_PER_BATCH), steps.model.inputs.piece, allowance / 4))
    if not known.sets or not count:
        return [], np.empty(0)
    neighbours = _draw_neighbours(
        known, space.distribution, count, seeds.stream(steps.run.seed, steps.next_name("neighbours"))
    )
    rows = np.flatnonzero(~known.component().explains(neighbours.states))
    if not len(rows):
        return [], np.empty(0)
    unexplained = neighbours.states.take(rows)
    scored = steps.score(
        "neighbours' scores", len(rows), lambda _: space.joined(unexplained.codes, unexplained.normals)
    )

    most_reductions = max(count // (DRAWS_PER_MIXED_REDUCTION if space.continuous else DRAWS_PER_REDUCTION), 2)
    stride = len(scored.hits) // most_reductions + 1
    sets = steps.reduce(scored.hits.states[::stride], min(max(calls, steps.reduction_calls), steps.run.allowance / 2))
    log_probabilities = log_probabilities_of(space.distribution, sets)
    rows = rows[scored.rows[::stride]]
    if len(sets) < len(rows):
        # Some reductions ran out of calls, so the sets cannot be matched to the draws that gave them. Return each set's
        # own probability, without dividing by the probability of finding it.
        return sets, log_probabilities
    expected_finds = count / stride * neighbours.set_probabilities[rows] * neighbours.fault_probabilities[rows]
    log_weights = log_probabilities - np.minimum(np.log(expected_finds / neighbours.set_sizes[rows]), 0)
    is_new = [not known.has(cut) for cut in sets]
    return list(compress(sets, is_new)), log_weights[is_new]


def _draw_neighbours(
    known: KnownSets, distribution: FaultDistribution, count: int, rng: np.random.Generator
) -> _Neighbours:
    """Draw `count` of the known sets, and in each one weaken a random fault and add another.

    The weakened fault becomes its input's next likelier value, which removes the fault if that value is the input's
    likeliest. The added fault is drawn with about equal probability for every input (by `rate_ladder.balanced`), so
    that rare faults are tried too.
    """
    sets, table = known.component(), distribution.table
    set_probabilities = np.exp(sets.log_shares - np.logaddexp.reduce(sets.log_shares))
    chosen = rng.choice(len(set_probabilities), count, p=set_probabilities)
    parents = as_split(distribution, [FaultStates(known.sets[n].faults, sets.centres[n : n + 1]) for n in chosen])
    sizes = np.maximum(parents.counts, 1)
    codes, rows = parents.codes, np.arange(count)

    weakened = sets.padded[chosen, rng.integers(sizes)]
    has_fault = weakened >= 0
    codes[rows[has_fault], table.inputs[weakened[has_fault]]] -= 1

    log_odds = balanced(distribution).log_odds
    fault_probabilities = np.exp(log_odds - np.logaddexp.reduce(log_odds))
    added = rng.choice(len(fault_probabilities), count, p=fault_probabilities)
    table.switch_on(codes, rows, added)
    states = Split(table, codes, parents.normals)
    return _Neighbours(states, set_probabilities[chosen], sizes.astype(float), fault_probabilities[added])
