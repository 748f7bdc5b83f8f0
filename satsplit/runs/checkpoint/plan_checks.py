"""Checks that a stored replicate fits the experiment that is about to use it.

The planner bases its later choices on the statistics of a stored pilot's stages, and the particles of an unfinished
replicate go to compiled kernels that check nothing. So a damaged checkpoint must be caught here, before it can bias an
estimate or crash a kernel.
"""

import math
from collections.abc import Sequence

from satsplit.errors import require
from satsplit.runs.batch import State
from satsplit.splitting.compound import Replicable
from satsplit.splitting.experiment import Experiment, PartialReplicate
from satsplit.splitting.record import Level, Replicate


def check_state(state: State, experiment: Replicable) -> None:
    """Raise `ValueError` unless the experiment could have produced this finished or unfinished replicate.

    A finished replicate of a compound experiment (a sum or product of several experiments) is not checked.
    """
    if isinstance(state, PartialReplicate):
        _check_unfinished(state, experiment)
    elif isinstance(experiment, Experiment):
        _check_finished(state, experiment)


def _check_unfinished(state: PartialReplicate, experiment: Replicable) -> None:
    """Check that an unfinished replicate can be continued under the experiment.

    A compound experiment runs its simple experiments (its `leaves`) in turn, so the checks apply to the first of those
    that the replicate has not finished. The stages so far must be those that its scheme chooses, a next stage must
    exist, the genealogy must be complete if one is kept, and the model must accept the particles.
    """
    require(len(state.finished) < len(experiment.leaves), "a replicate has more factors than its plan")
    current = experiment.leaves[len(state.finished)]
    _check_levels(state.levels, current)
    require(current.scheme.next_stage(state.levels) is not None, "an unfinished replicate has no level left")
    require(len(state.parents) == (len(state.levels) if current.trace else 0), "ancestry is incomplete")
    for particles in filter(None, (state.pool, state.below)):
        current.model.check_particles(particles)


def _check_finished(replicate: Replicate, experiment: Experiment) -> None:
    """Check that a finished replicate crossed the stages that the scheme chooses, with consistent records.

    The replicate must have survivors if it reached the event and the experiment keeps some, and must have none
    otherwise.
    """
    levels, survivors = replicate.levels, replicate.survivors
    _check_levels(levels, experiment)
    require((survivors is not None) == (replicate.reached and experiment.keep > 0), "survivors are missing or unasked")
    if survivors is not None:
        experiment.model.check_particles(survivors)
    if replicate.reached:
        require(experiment.scheme.next_stage(levels) is None, "a finished replicate has levels left")
        require(all(level.log_pass.non_strict > -math.inf for level in levels), "a level that none passed is crossed")
        require(not experiment.trace or all(level.variance >= 0 for level in levels), "ancestry is missing")


def _check_levels(levels: Sequence[Level], experiment: Experiment) -> None:
    """Check that each level's stage is the one that the experiment's scheme chooses after the levels before it."""
    crossed: list[Level] = []
    for level in levels:
        require(level.stage == experiment.scheme.next_stage(crossed), "a level is not the one that was planned")
        # Require every level to have draws, unless its pass rate is 0 or 1, which can be known without sampling.
        require(level.draws > 0 or level.log_pass.non_strict in (-math.inf, 0), "a level has no draws")
        crossed.append(level)
