"""The probe of a process: it searches for what splitting at levels would miss, and can then tune a weighted ensemble.

A coordinate is one of the numbers in a state, and a grid divides the states into bins by their score and some of their
coordinates. The probe first runs a weighted ensemble (`exploration.py`), with one grid for the score alone and one for
each candidate coordinate. The candidates are the coordinates that are not monotone functions of the score, up to
`policy.MOST_COORDINATES` of them, and the number of steps made if the user has limited that number by a `horizon`. From
the transitions that the ensemble makes, the probe fits a Markov chain on each grid's bins, called a Markov state model.
These models show whether splitting would miss a rare jump, or a detour through low scores, and which coordinates a
better score would need. If the planner then asks for the ensemble to be tuned, the probe usually explores again, with
bins over just the needed coordinates, and tunes the ensemble on those bins (`tuner.py`). It keeps the first bins if
there are no candidates, or if the second exploration finds no way to the threshold.

To find rare jumps, the ensemble takes importance steps, which run the process's step on random draws from a
distribution with heavy tails, and are weighted by the likelihood ratio.
"""

import logging
import math

import numpy as np

from satsplit.paths import policy
from satsplit.paths import process as calls
from satsplit.paths.ensemble.bins import Bins, GridBuilder
from satsplit.paths.ensemble.dynamics import Dynamics
from satsplit.paths.ensemble.exploration import Explorer
from satsplit.paths.ensemble.state import ProbeState
from satsplit.paths.ensemble.tuner import EnsembleTuner
from satsplit.paths.models import EntranceModel, PathModel
from satsplit.paths.process import States
from satsplit.pilots.task import TuningTask
from satsplit.runs.run import Run
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.population import own_copy
from satsplit.splitting.schemes import Ladder

logger = logging.getLogger(__name__)


class PathProbe:
    """The probe of one run. Call `explore` first, and then `tune` if the probe has `reached` the threshold.

    `levels`, `estimate` and `arrivals` come from the adaptive pilot. `levels` are that pilot's levels, ending with the
    threshold. `estimate` is its estimate of the probability, or 0 if it died out. `arrivals` has some states in which
    its paths reached the threshold, or is None.
    """

    def __init__(
        self, run: Run, model: PathModel, levels: list[float], estimate: float, arrivals: States | None
    ) -> None:
        process, limits, threshold = model.process, model.limits, levels[-1]
        self._model = model
        self._work_at_start = run.work
        sample, running = _first_states(model, threshold, run)
        if arrivals is not None:
            sample = np.concatenate([sample, arrivals])
        self._grids = GridBuilder(sample, calls.score(process, sample), levels, limits.horizon)
        self._state = ProbeState(
            run,
            limits,
            most_paths=EntranceModel(process, limits).most_particles,
            estimate=estimate,
            dynamics=Dynamics.of(process, threshold, running, _max_deviation(estimate)),
            bins=self._grids.separate_grids(self._grids.candidates),
        )
        task = TuningTask(run=run, name="probe")
        self._explorer = Explorer(task, self._state)
        # The tuner of the ensemble. After `tune`, it has the ensemble's expected cost, a lower bound on the
        # probability, and the tuned experiment.
        self.tuner = EnsembleTuner(task, self._state)

    def explore(self, splitting_steps: float) -> None:
        """Explore the process, with a budget of `splitting_steps`, the steps that splitting is expected to take.

        The budget is raised to at least `policy.LEAST_PROBE_BUDGET`, and then capped at the share `policy.PROBE_SHARE`
        of the steps that `max_calls` still allows.
        """
        state, run = self._state, self._state.run
        budget = min(policy.PROBE_SHARE * run.allowance, max(splitting_steps, policy.LEAST_PROBE_BUDGET))
        state.work_limit = run.work + budget
        self._explorer.explore(budget, least_cost=policy.LEAST_EXPLORATION)
        found = f"estimates roughly {self.rough_estimate:.1e}" if self.reached else "did not reach the threshold"
        logger.info("the probe took %d steps to explore, and %s", run.work - self._work_at_start, found)

    @property
    def explored(self) -> bool:
        """Whether an exploring pilot ran until all its paths had ended.

        A pilot does not count if the way of taking importance steps has been improved since it ran.
        """
        return self._explorer.explored

    @property
    def reached(self) -> bool:
        """Whether the transitions seen so far lead from the start to the threshold in every grid."""
        return bool(self._state.models)

    @property
    def controls_draws(self) -> bool:
        """Whether the probe can set the random draws of the process's step, as importance steps require.

        This is False if the step takes randomness from `rng`, but never by a method that the probe can control, as when
        it uses `rng` only to seed a generator of its own.
        """
        return not self._state.dynamics.step_layout.ignores_normals

    @property
    def rough_estimate(self) -> float:
        """The least of the probabilities that the grids' Markov state models give the event."""
        return min(model.probability for model in self._state.models)

    @property
    def dispersion(self) -> float:
        """The factor by which the committor varies among states of similar score, in the grid where it varies most."""
        return max(model.dispersion(self._state.bins) for model in self._state.models)

    def splitting_may_miss(self, ladder: Ladder) -> bool:
        """Return whether some grid shows that splitting on this ladder may miss a part of the probability.

        It may do so if more than the share `policy.MOST_MISSED_SHARE` of the probability comes through rare jumps, or
        if the committor varies by more than the factor `policy.UNSAFE_DISPERSION` among states of similar score.
        """
        missed = max(model.missed_share(self._state.bins, ladder) for model in self._state.models)
        logger.debug("splitting may miss a share %.2g; the committor's dispersion is %.3g", missed, self.dispersion)
        return missed > policy.MOST_MISSED_SHARE or self.dispersion > policy.UNSAFE_DISPERSION

    def tune(self) -> None:
        """Choose the bins that the replicates would use, and tune the ensemble on them."""
        state, run = self._state, self._state.run
        work_before = run.work
        state.work_limit = run.work + min(policy.TUNING_SHARE * run.allowance, policy.MOST_PILOT_STEPS)
        state.estimate = max(state.estimate, self.rough_estimate)
        if self._grids.candidates:
            self._change_bins(self._informative_bins())
        self.tuner.tune(earlier_pilots=self._explorer.rounds)
        logger.info(
            "tuning the ensemble took %d steps, and shows that the probability is at least %.1e",
            run.work - work_before,
            math.exp(self.tuner.log_bound),
        )

    def experiment(self, keep: int) -> Experiment:
        """Return the experiment of the tuned ensemble, whose replicates each keep up to `keep` successful paths."""
        return self.tuner.experiment(self._model, keep)

    def _change_bins(self, bins: Bins) -> None:
        """Switch to these bins and explore them. Switch back if that exploration finds no way to the threshold."""
        state = self._state
        previous = state.bins, state.tables, state.models
        state.bins = bins
        state.tables = []
        # Size the exploration's first pilot for a quarter of the remaining steps, to leave the rest for the tuning
        # pilots. This only scales its visits to each bin. The exploration may still use all the remaining steps.
        self._explorer.explore(state.steps_left / 4, least_cost=0)
        if not state.models:
            state.bins, state.tables, state.models = previous

    def _informative_bins(self) -> Bins:
        """Return bins over the informative coordinates, which predict the committor better than the score alone does.

        A coordinate is informative if its grid's dispersion exceeds `policy.INFORMATIVE_DISPERSION`. The dispersion is
        the factor by which the committor varies among states of similar score. Up to three such coordinates share one
        grid. If there are more, each gets a grid of its own.
        """
        candidates, state = self._grids.candidates, self._state
        # `state.models[0]` belongs to the grid of the score alone. Each later model belongs to the grid of the score
        # and one candidate coordinate.
        pairs = zip(candidates, state.models[1:], strict=True)
        chosen = [index for index, model in pairs if model.dispersion(state.bins) > policy.INFORMATIVE_DISPERSION]
        # If there are only two candidates and either is informative, keep both. The other may matter indirectly,
        # through its effect on the informative one.
        if chosen and len(candidates) == 2:
            chosen = candidates
        fits_one_grid = len(chosen) < len(policy.EVEN_BANDS)
        return self._grids.joint_grid(chosen) if fits_one_grid else self._grids.separate_grids(chosen)


def _max_deviation(estimate: float) -> float:
    """Return how many standard deviations importance steps should extend into each tail of a random draw.

    `estimate` is the event's rough probability, or 0 if that is unknown.
    """
    if not estimate:
        return policy.DEFAULT_DEVIATION
    # For the estimate p, the normal tail beyond sqrt(-2 log p) has a probability below p, so draws further out hardly
    # matter. Add one standard deviation for safety, and keep the result between `LEAST_DEVIATION` and `MOST_DEVIATION`.
    return max(min(math.sqrt(-2 * math.log(estimate)) + 1, policy.MOST_DEVIATION), policy.LEAST_DEVIATION)


def _first_states(model: PathModel, threshold: float, run: Run) -> tuple[States, States]:
    """Run `policy.SAMPLED_PATHS` paths, and return two arrays: all the states seen, and those of running paths.

    Each path makes up to `policy.SAMPLED_STEPS` steps. A path is running if it has neither
    stopped nor reached the threshold.

    If every path ends in its starting state, both arrays hold the starting states.
    """
    process = model.process
    seen, running = [], []
    with run.context("probe's first states") as context:
        context.spend(policy.SAMPLED_PATHS)
        states = calls.start(process, policy.SAMPLED_PATHS, context.rng)
        for step in range(policy.SAMPLED_STEPS + 1):
            seen.append(own_copy(states))
            below = calls.score(process, states) < threshold
            running.append(states[below & ~calls.stopped_among(process, states, below)])
            if not len(running[-1]) or step in (policy.SAMPLED_STEPS, model.limits.horizon):
                break
            context.spend(len(running[-1]))
            states = calls.step(process, own_copy(running[-1]), context.rng)
    return np.concatenate(seen), np.concatenate(running if len(running[0]) else seen)
