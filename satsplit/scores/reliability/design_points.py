"""Gives the search for design points its budget, and starts it.

A design point is the likeliest point of one mode of the event. The search itself is a method of the importance pilot.
For continuous inputs it is in `importance/design_points.py`. For discrete inputs it is in `discrete/pilot.py`, and the
design points are minimal cut sets.
"""

import logging

from satsplit.scores import policy
from satsplit.scores.discrete.pilot import DiscreteImportancePilot
from satsplit.scores.importance.normal_pilot import NormalImportancePilot
from satsplit.scores.importance.pilot import ImportancePilot
from satsplit.scores.inputs.discrete.space import DiscreteSpace
from satsplit.scores.inputs.normal_space import NormalSpace
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot

logger = logging.getLogger(__name__)


def find_design_points(
    model: ScoreModel,
    goal: float,
    adaptive_pilot: ScoreAdaptivePilot,
    importance_pilot: ImportancePilot | None,
    replicate_calls: float,
) -> States | None:
    """Search for the design points, and return those that were confirmed.

    The search starts from what the importance pilot found, or from the adaptive pilot's survivors if there was no
    importance pilot. Its budget is `DESIGN_SHARE` times `replicate_calls`, the calls that the replicates take. That
    budget has a minimum that grows with the number of inputs, and is capped under `max_calls`.

    Return None if design points are not defined for these inputs. That is so for a user's sampler, a subset or a
    permutation, and whenever there is a conditional sampler.
    """
    run, inputs = adaptive_pilot.run, model.inputs
    if not isinstance(inputs.space, NormalSpace | DiscreteSpace) or model.exact:
        return None
    fewest_calls = policy.DESIGN_CALLS_PER_INPUT * (policy.MEAN_SHIFT_POINTS + inputs.example.size)
    calls = min(max(policy.DESIGN_SHARE * replicate_calls, fewest_calls), policy.CAPPED_DESIGN_SHARE * run.allowance)
    if importance_pilot is None:
        if adaptive_pilot.pool is None:
            return inputs.example[:0]
        kind = DiscreteImportancePilot if isinstance(inputs.space, DiscreteSpace) else NormalImportancePilot
        importance_pilot = kind(model, goal, adaptive_pilot, adaptive_pilot, replicate_calls, calls)
    work_before = run.work
    points = importance_pilot.design_points(calls)
    logger.info("the search for design points took %d calls, and confirmed %d", run.work - work_before, len(points))
    return points
