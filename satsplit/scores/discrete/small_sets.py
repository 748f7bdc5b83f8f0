"""The exhaustive search for cut sets of two or three faults, which a large family of other cut sets can hide.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about. If any six faults bring it about, a state with six or more says nothing about one particular
triple that does so too. Only smaller states can reveal that triple, and each of them contains few triples. This search
tries them all, as the blocks of a covering design (`covering_design.py`), which takes several times fewer calls than
random states would. The standard normals behind any continuous inputs are held at 0.
"""

import logging
import math
from functools import partial

import numpy as np

from satsplit.runs import seeds
from satsplit.scores.discrete import policy
from satsplit.scores.discrete.covering_design import covering_design
from satsplit.scores.discrete.cut_sets import log_probabilities_of
from satsplit.scores.discrete.steps import FaultProbeSteps
from satsplit.scores.discrete.unknown_sets import break_cut_sets
from satsplit.scores.moves.markov import States
from satsplit.splitting.population import Indices

logger = logging.getLogger(__name__)


def faults_that_matter(steps: FaultProbeSteps, set_size: int) -> Indices:
    """Return the faults that are in some set of this size with over `UNKNOWN_SETS_SHARE` of the probability."""
    logs = steps.space.distribution.log_probabilities
    log_others = np.sort(logs)[::-1][: set_size - 1].sum()
    return np.flatnonzero(logs + log_others > steps.tuner.log_tail + math.log(policy.UNKNOWN_SETS_SHARE))


def try_all_sets(steps: FaultProbeSteps, set_size: int, calls: float) -> bool:
    """Try every set of `set_size` faults that could matter, and give the cut sets that are found to the tuner.

    Return False if that would take over `calls` states. Only the search for a block size has then called the score.
    """
    faults = faults_that_matter(steps, set_size)
    sets = math.comb(len(faults), set_size)
    sizes = range(set_size, min(len(faults), policy.LARGEST_BLOCK) + 1)
    # Blocks of any smaller size would be too numerous, even if no two of them shared a set.
    affordable = [size for size in sizes if sets <= calls * math.comb(size, set_size)]
    rng = seeds.stream(steps.run.seed, steps.next_name("covering design"))
    if (block_size := _largest_block(steps, faults, affordable, rng)) is None:
        return False
    if (design := covering_design(len(faults), block_size, set_size, calls, rng, steps.run.check)) is None:
        return False
    piece, faults = steps.model.inputs.piece, rng.permutation(faults)
    for first in range(0, len(design), piece):
        hits = _hits_among(steps, faults[design[first : first + piece]])
        found = steps.reduce(hits, min(calls, steps.run.allowance / 4))
        steps.tuner.add_cut_sets(found, log_probabilities_of(steps.space.distribution, found))
    logger.debug("probe: %d states of %d faults covered the %d sets of %d", len(design), block_size, sets, set_size)
    return True


def _largest_block(steps: FaultProbeSteps, faults: Indices, sizes: list[int], rng: np.random.Generator) -> int | None:
    """Return the largest of the rising `sizes` at which random blocks hardly ever hit, or None if there is none.

    Every hit must be reduced to a cut set, which takes many calls and may reveal another set than the small one.
    """
    best = None
    while sizes:
        # The smallest size goes first, since one trial then rules out all of them.
        middle = 0 if best is None else len(sizes) // 2
        blocks = np.array([rng.choice(faults, sizes[middle], replace=False) for _ in range(policy.TRIAL_BLOCKS)])
        if len(_hits_among(steps, blocks)) <= policy.MOST_TRIAL_HITS:
            best, sizes = sizes[middle], sizes[middle + 1 :]
        else:
            sizes = sizes[:middle]
    return best


def _hits_among(steps: FaultProbeSteps, blocks: Indices) -> States:
    """Score a state for each row of faults in `blocks`, after breaking up the known cut sets, and return the hits."""
    return steps.score("blocks", len(blocks), partial(_states_of, steps, blocks)).hits.states


def _states_of(steps: FaultProbeSteps, blocks: Indices, rng: np.random.Generator) -> States:
    """Return a state for each row of faults in `blocks`, less any faults that would complete a known cut set."""
    space, known = steps.space, steps.tuner.known
    table = space.distribution.table
    codes, normals = table.blank(len(blocks)), np.zeros((len(blocks), space.continuous))
    # If a block has two faults of the same input, the state gets only the later one.
    table.switch_on(codes, np.arange(len(blocks)).repeat(blocks.shape[1]), blocks.ravel())
    if known.sets:
        break_cut_sets(known.component(), codes, normals, rng)
    return space.joined(codes, normals)
