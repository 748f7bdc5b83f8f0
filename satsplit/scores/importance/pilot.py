"""The protocol of a survey, which follows the scout: it probes for what the score misses, and fits a density."""

from abc import ABC, abstractmethod

from satsplit.pilots.pilot import TuningTask
from satsplit.scores import policy as score_policy
from satsplit.scores.importance import policy
from satsplit.scores.importance.evidence import Evidence, evidence
from satsplit.scores.importance.rounds import RoundTuner
from satsplit.scores.model import ScoreModel
from satsplit.scores.moves.markov import States
from satsplit.scores.splitting.adaptive_pilot import ScoreAdaptivePilot
from satsplit.splitting.experiment import Experiment


class ImportancePilot(ABC):
    """`splitting_cost` is the calls that splitting would take, of which the survey spends a share unless splitting is
    misled. It never takes many more than `calls`. `guide` is the scout whose estimate the replicates of splitting
    share, which may have climbed in another space than `adaptive_pilot`.
    """

    tuner: RoundTuner
    algorithm = "importance"  # of its experiment

    def __init__(
        self,
        model: ScoreModel,
        goal: float,
        adaptive_pilot: ScoreAdaptivePilot,
        guide: ScoreAdaptivePilot,
        splitting_cost: float,
        calls: float,
    ) -> None:
        self.model, self.goal, self.adaptive_pilot, self.run = model, goal, adaptive_pilot, adaptive_pilot.run
        self.guide, self.splitting_cost = guide, splitting_cost
        self.task = TuningTask(run=self.run, name=f"{adaptive_pilot.prefix}survey")
        self._start, self._most = self.run.work, calls

    @property
    def misled(self) -> bool:
        """Whether the scout missed most of the event, as the replicates of splitting would."""
        return self.guide.level < self.goal or self.log_estimate > self.guide.log_tail + self.leeway

    @property
    def log_estimate(self) -> float:
        """Its own best guess at the event's probability."""
        return self.tuner.log_tail

    @property
    def starved(self) -> bool:
        """Whether `max_calls` set its limit."""
        return self.work_limit >= self._start + self._most

    @property
    def leeway(self) -> float:
        """How far the scout's estimate may be out by chance, as a logarithm."""
        return 1 + 3 * self.guide.log_deviation

    @property
    def work_limit(self) -> float:
        wanted = max(policy.SURVEY_SHARE * self.splitting_cost, policy.LEAST_SURVEY)
        return self._start + min(wanted * (score_policy.MISLED_FACTOR if self.misled else 1), self._most)

    @abstractmethod
    def fit(self, probing: bool) -> None: ...

    @property
    @abstractmethod
    def unfinished(self) -> bool:
        """Whether the calls ran out while the probe had reason to go on."""

    @abstractmethod
    def doubt(self, log_p: float | None) -> str:
        """Say why the density may not cover the event, or that of the quantile `log_p`. Empty if nothing says so."""

    @abstractmethod
    def weigh_failures(self, log_event: float) -> float:
        """Return the log probability of inputs at which the probe's calls failed, or raise if that ends the run."""

    @property
    @abstractmethod
    def cost_to_target(self) -> float:
        """The calls that its experiment would take, to the default error."""

    @property
    @abstractmethod
    def mode_count(self) -> int:
        """The number of notable parts of the event that the density covers."""

    @abstractmethod
    def experiment(self, keep: int, log_p: float | None) -> Experiment:
        """`log_p` is that of a quantile, which lies short of the survey's goal."""

    @abstractmethod
    def design_points(self, calls: float) -> States:
        """Return the design points that so many more calls can confirm."""

    def sharpen_bound(self) -> None:
        wanted = min(max(policy.WEIGHED_SHARE * self.splitting_cost, policy.FEWEST_WEIGHED), policy.MOST_WEIGHED)
        left = self._start + self._most - self.run.work
        if (draws := int(min(wanted, left, self.model.inputs.capacity))) >= score_policy.WIDTH:
            self.tuner.weigh(draws)

    def evidence(self) -> Evidence:
        return evidence(
            self.tuner.round_statistics, self.adaptive_pilot.pool, self.run.settings.confidence, self.model.inputs
        )

    def _far_below_adaptive_pilot(self) -> bool:
        reached = self.guide.level >= self.goal
        return reached and self.tuner.log_tail < self.guide.log_tail - 2 * self.leeway
