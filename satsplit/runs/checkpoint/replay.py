"""Checks stored pilots and unfinished replicates against the experiment that is about to go on from them.

Their levels steer later stages, and their particles go to kernels that check nothing.
"""

import math
from collections.abc import Sequence

from satsplit.errors import require
from satsplit.runs.batch import State
from satsplit.splitting.compound import Replicable
from satsplit.splitting.experiment import Experiment, PartialReplicate
from satsplit.splitting.record import Level


def check_state(state: State, experiment: Replicable) -> None:
    if isinstance(state, PartialReplicate):
        require(len(state.finished) < len(experiment.leaves), "a replicate has more factors than its plan")
        part = experiment.leaves[len(state.finished)]
        _check_levels(state.levels, part)
        require(part.scheme.next_stage(state.levels) is not None, "an unfinished replicate has no level left")
        require(len(state.parents) == part.trace * len(state.levels), "ancestry is incomplete")
        for particles in filter(None, (state.pool, state.below)):
            part.model.check_particles(particles)
    elif isinstance(experiment, Experiment):
        _check_levels(state.levels, experiment)
        reached = state.reached
        require((state.survivors is not None) == (reached and experiment.keep > 0), "survivors are missing or unasked")
        if state.survivors is not None:
            experiment.model.check_particles(state.survivors)
        if reached:
            require(experiment.scheme.next_stage(state.levels) is None, "a finished replicate has levels left")
            require(
                all(level.log_pass.non_strict > -math.inf for level in state.levels),
                "a level that none passed is crossed",
            )
            require(all(level.variance >= 0 for level in state.levels) or not experiment.trace, "ancestry is missing")


def _check_levels(levels: Sequence[Level], experiment: Experiment) -> None:
    crossed: list[Level] = []
    for level in levels:
        require(level.stage == experiment.scheme.next_stage(crossed), "a level is not the one that was planned")
        require(
            level.draws > 0 or level.log_pass.non_strict == -math.inf or level.log_pass.non_strict == 0,
            "a level has no draws",
        )
        crossed.append(level)
