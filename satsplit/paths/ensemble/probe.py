"""The probe of a process: it explores every cell that is likelier than the event, and then tunes the ensemble.

The exploration does not follow the score. It gives each cell the same number of paths, and so finds jumps and detours
as readily as the way that the score leads. Its transitions show whether splitting at levels would miss any that matter,
and which columns of the state a better score needs.
"""

import math
from dataclasses import replace

import numpy as np

from satsplit.paths import policy
from satsplit.paths import process as calls
from satsplit.paths.ensemble.cells import Cells, Scales
from satsplit.paths.ensemble.committor import CellChain, chains_of
from satsplit.paths.ensemble.dynamics import Dynamics
from satsplit.paths.ensemble.evolution import LIGHTEST, Ensemble
from satsplit.paths.ensemble.model import EnsembleModel
from satsplit.paths.ensemble.pilot import EnsemblePilot, EnsembleStatistics
from satsplit.paths.ensemble.targets import EvenTargets, LearntTargets
from satsplit.paths.models import EntranceModel, PathModel
from satsplit.paths.process import States
from satsplit.pilots.pilot import TuningTask
from satsplit.pilots.policy import HIGHEST_VARIANCE
from satsplit.pilots.tuner import Tuner
from satsplit.runs.run import Run
from satsplit.splitting.bound import lower_bound
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.intervals import MIN_REPLICATES
from satsplit.splitting.population import Floats, own_copy
from satsplit.splitting.schemes import Ladder
from satsplit.splitting.stage import Stage


class PathProbe(Tuner):
    """`explore` comes first. If splitting would be misled, `tune` then learns the targets and the replicates' size.

    `levels` are those that the scout passed, ending with the threshold. `guess` is its estimate, and `arrived` has the
    states in which its paths reached the threshold.
    """

    def __init__(self, run: Run, model: PathModel, levels: list[float], guess: float, arrived: States | None) -> None:
        super().__init__(TuningTask(run=run, name="probe"))
        self.chains: list[CellChain] = []  # one for each grid, once paths are known to reach the threshold
        self.explored = False  # an exploration ran to its end
        self.settled = False  # a tuned pilot was steady, and agreed with those before it
        self.log_bound = -math.inf  # below the probability
        self._model, self._guess = model, guess
        self._most_paths = EntranceModel(model.process, model.limits).most_particles
        sample, going = _first_states(model, levels[-1], run)
        sample = sample if arrived is None else np.concatenate([sample, arrived])
        self._scales = Scales(sample, calls.score(model.process, sample), levels, model.limits.horizon)
        reach = min(math.sqrt(-2 * math.log(guess)) + 1, policy.LONGEST_REACH) if guess else policy.UNKNOWN_REACH
        self._dynamics = Dynamics.of(model.process, going, max(reach, policy.SHORTEST_REACH))
        self._cells = self._scales.apart(self._scales.columns)
        self._tables: list[Floats] = []  # of the pilots on these cells
        self._tuned: EnsembleStatistics | None = None  # the latest tuned pilot that reached the threshold
        self._credits: Floats | float = 0.0  # of the stretched draws' bins, summed over the tuned pilots
        self._work_limit, self._effort, self._tuning = 0.0, 1.0, False

    def explore(self, cost_to_target: float) -> None:
        """`cost_to_target` is the steps that splitting is expected to take."""
        run = self.task.run
        steps = min(policy.PROBE_SHARE * run.allowance, max(cost_to_target, policy.PROBE_WORK))
        self._work_limit = run.work + steps
        self.pilot = self._exploration(min(steps / policy.THOROUGH_WORK, 1))
        self.finish()

    @property
    def unevenness(self) -> float:
        """By how much the most telling column makes the committor vary among states with the same score."""
        return max(chain.unevenness(self._cells) for chain in self.chains)

    @property
    def least_chain_probability(self) -> float:
        """The least of the probabilities that the grids' chains give the event."""
        return min(chain.probability for chain in self.chains)

    @property
    def cannot_stretch(self) -> bool:
        """Whether the step is random by no draw that can be stretched."""
        return self._dynamics.step_layout.unreachable

    def misleads(self, ladder: Ladder) -> bool:
        """Whether some grid shows that splitting on this ladder may miss a part of the probability."""
        hidden = max(chain.hidden_share(self._cells, ladder) for chain in self.chains)
        return hidden > policy.HIDDEN_SHARE or self.unevenness > policy.MISLEADING

    def tune(self) -> None:
        run, before = self.task.run, (self._cells, self._tables, self.chains)
        self._work_limit = run.work + min(policy.TUNING_SHARE * run.allowance, policy.SCOUT_WORK)
        self._guess, self._tuning = max(self._guess, self.least_chain_probability), True
        if self._scales.columns:
            self._cells, self._tables = self._telling_cells(), []
            self.pilot = self._exploration(min((self._work_limit - run.work) / policy.THOROUGH_WORK / 4, 1))
            self.finish()
            if not self.chains:
                self._cells, self._tables, self.chains = before
        self.most_rounds = self.rounds + policy.MOST_ENSEMBLE_PILOTS
        self.pilot = self._tuned_pilot(policy.FIRST_ENSEMBLE_PATHS)
        self.finish()

    def refined(self, statistics: EnsembleStatistics) -> EnsemblePilot | None:
        """Take in a pilot, whether or not it reached the threshold."""
        foreseen = max((chain.probability for chain in self.chains), default=0.0)
        self._tables.append(statistics.transitions)
        chains = chains_of(np.vstack(self._tables), self._cells)
        self.chains = chains if all(chain.probability > LIGHTEST for chain in chains) else []
        room = (self._work_limit - self.task.run.work) / max(statistics.work, 1)
        if isinstance(self.pilot.targets, EvenTargets):
            return self._after_exploration(statistics, room)
        return self._after_tuned_pilot(statistics, room, foreseen)

    @property
    def cost_to_target(self) -> float:
        """The steps that the ensemble is expected to take, to the default error."""
        last = self._tuned
        return math.inf if last is None else MIN_REPLICATES * last.work * last.variance / policy.ENSEMBLE_VARIANCE

    def experiment(self, keep: int) -> Experiment:
        run, last, paths = self.task.run, self._tuned, policy.FIRST_ENSEMBLE_PATHS
        if last is not None:
            variance, work = last.variance * len(last.lineages), last.work / len(last.lineages)
            affordable = run.allowance / work / ((run.settings.replicates or MIN_REPLICATES) + 2)
            # Under a cap on steps there are fewer replicates, rather than skewed ones.
            affordable = max(affordable, min(variance / HIGHEST_VARIANCE, run.allowance / work / 4))
            paths = int(max(min(max(variance / policy.ENSEMBLE_VARIANCE, paths), affordable), 2))
        paths = run.settings.particles or min(paths, self._most_paths // policy.CROWDING)
        model = EnsembleModel(self._model, self._tuned_ensemble(paths), LearntTargets.of(self._cells, self.chains))
        return Experiment(model, Ladder((Stage(-math.inf, float(self._cells.edges[-1]), paths),)), keep)

    def _after_exploration(self, statistics: EnsembleStatistics, room: float) -> EnsemblePilot | None:
        """`room` is how many more such pilots the work that is left would pay for."""
        effort, before = self._effort, self._dynamics
        if statistics.unmatched and not before.step_layout.by_rows:
            self._dynamics = before.by_rows()
        elif statistics.sliced is not None:
            self._dynamics = replace(before, sliced=statistics.sliced)
        if self._dynamics is not before:  # the exploration was blind to some draws
            self._tables, self.explored = [], False
            return self._exploration(effort)
        self.explored |= statistics.finished
        # Where paths end soon, each cell has had only its first few visits, and a jump's chance is known too roughly.
        cost = 1 + self.pilot.ensemble.stretch_rate * before.stretched_cost
        too_short = statistics.work * cost < policy.LEAST_EXPLORATION and not self._tuning
        again = (too_short or not self.chains) and statistics.finished and room > 4 and effort < policy.MOST_EFFORT
        return self._exploration(4 * effort) if again else None

    def _after_tuned_pilot(self, statistics: EnsembleStatistics, room: float, foreseen: float) -> EnsemblePilot | None:
        paths, stretch = self.pilot.paths, self._dynamics.step_stretch
        if statistics.reached:  # a pilot that was cut short can only err low, so its bound holds too
            with np.errstate(divide="ignore"):
                bound = lower_bound(np.log(statistics.lineages), policy.PROBE_RISK / policy.MOST_ENSEMBLE_PILOTS)
            self.log_bound = max(self.log_bound, bound)
        if not statistics.reached or not statistics.finished:
            return self._tuned_pilot(2 * paths) if room > 2 else None
        # The first targets rest on the exploration alone, so one more pilot always tries those that it improved.
        agrees = self._tuned is not None and abs(math.log(statistics.lineages.mean() / foreseen)) < 1
        self.settled, self._tuned = agrees and statistics.variance < policy.STEADY_PILOT, statistics
        growth = min(max(2 * statistics.variance / policy.STEADY_PILOT, 1), 3, room / 2)
        if self.settled or growth < 1:
            return None
        self._credits = self._credits + statistics.credits
        self._dynamics = replace(self._dynamics, step_stretch=stretch.refitted(self._credits))
        return self._tuned_pilot(int(growth * paths))

    def _telling_cells(self) -> Cells:
        """Return cells over the columns that tell something of the committor which the score does not."""
        pairs = zip(self._scales.columns, self.chains[1:], strict=True)
        telling = [column for column, chain in pairs if chain.unevenness(self._cells) > policy.UNEVEN]
        if telling and len(self._scales.columns) == 2:  # the other may matter in turn, by its effect on this one
            telling = self._scales.columns
        return self._scales.together(telling) if len(telling) < len(policy.EVEN_BINS) else self._scales.apart(telling)

    def _exploration(self, effort: float) -> EnsemblePilot:
        """`effort` multiplies the visits that each cell gets."""
        self._effort, watched = effort, int(np.count_nonzero(self._cells.axes >= 0))
        visits = max(effort * policy.VISITS[min(watched, len(policy.VISITS) - 1)], policy.FEWEST_VISITS)
        dynamics, budget = self._dynamics, self._work_limit - self.task.run.work
        rate = policy.EXPLORING_RATE * math.sqrt(policy.STRETCHED_COST / dynamics.stretched_cost)
        limit = policy.EXPLORING_ROWS * max(effort, 1) if dynamics.step_layout.by_rows else math.inf
        ensemble = Ensemble(dynamics, self._cells, self._model.limits, rate, self._most_paths, limit)
        targets = EvenTargets(self._cells, visits, self._guess)
        return EnsemblePilot(
            ensemble,
            targets,
            int(visits),
            budget,
            self._guess,
            seeks_slices=not self.explored and dynamics.sliced is None,
        )

    def _tuned_pilot(self, paths: int) -> EnsemblePilot:
        paths = min(paths, self._most_paths // policy.CROWDING)
        targets = LearntTargets.of(self._cells, self.chains).shared_among(paths)
        return EnsemblePilot(
            self._tuned_ensemble(paths), targets, paths, self._work_limit - self.task.run.work, self._guess
        )

    def _tuned_ensemble(self, paths: int) -> Ensemble:
        cost = self._dynamics.stretched_cost
        best = max(chain.stretch_rate(cost) for chain in self.chains)
        rate = min(max(best, policy.LEAST_STRETCHED_WORK / cost), policy.HIGHEST_RATE)
        most = min(policy.CROWDING * max(paths, policy.FIRST_ENSEMBLE_PATHS), self._most_paths)
        return Ensemble(self._dynamics, self._cells, self._model.limits, rate, most)


def _first_states(model: PathModel, threshold: float, run: Run) -> tuple[States, States]:
    """Return the states of the first few steps of some paths, and those of them from which a path goes on."""
    process, seen, going = model.process, [], []
    with run.context("probe's first states") as context:
        context.spend(policy.FIRST_PATHS)
        states = calls.start(process, policy.FIRST_PATHS, context.rng)
        for step in range(policy.FIRST_STEPS + 1):
            seen.append(own_copy(states))
            going.append(states[~calls.stopped(process, states) & (calls.score(process, states) < threshold)])
            if not len(going[-1]) or step in (policy.FIRST_STEPS, model.limits.horizon):
                break
            context.spend(len(going[-1]))
            states = calls.step(process, own_copy(going[-1]), context.rng)
    return np.concatenate(seen), np.concatenate(going if len(going[0]) else seen)
