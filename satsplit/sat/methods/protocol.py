"""The protocol of a counting method: what the portfolio gives it, and what it reports back.

A method gets a `Job`, which is one component of the formula. The portfolio runs several methods on that job by turns,
each for a time slice. The portfolio follows a method's progress only through the immutable `Status` that the method
leaves after each slice.

All costs are in work units: operations that the kernels count, times a constant that makes one unit about a second on
a recent core. No decision depends on the clock, so a seed gives the same result on any machine.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.task import TuningTask
from satsplit.sat.arithmetic import Number
from satsplit.sat.cubes import Cubes
from satsplit.sat.formula import Formula
from satsplit.sat.methods import policy
from satsplit.sat.simplify.units import without_repeats
from satsplit.sat.solver.oracle import Xor
from satsplit.sat.structure.structure import Structure
from satsplit.structs import struct

if TYPE_CHECKING:
    from satsplit.pilots.pilot import PilotStatistics
    from satsplit.pilots.tuner import TunedEstimator

# The label by which log messages refer to the user's whole formula.
WHOLE_FORMULA = "the formula"


@struct
class CountedCutSets:
    """Cut sets whose models are counted by a separate estimator.

    `log_count` is the logarithm of that estimator's pilot estimate, for the models that satisfy at least one of `sets`.
    """

    sets: Cubes
    log_count: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Job(TuningTask):
    """A formula to count, and what is wanted of the count.

    The formula that a method gets is one connected component. Its variables are numbered from 1, and it has no unit
    clause, no XOR line and no clause that names a variable twice. It may have weights and a projection. Elimination
    and mini-buckets may also get a network whole, with its evidence as unit clauses. Frontier-based search, the
    sequential estimator, annealing and Gibbs splitting may get linear constraints. For the others those are encoded.
    """

    structure: Structure
    # The label by which log messages refer to the formula. The inherited `name` only seeds random number generators.
    label: str = WHOLE_FORMULA
    # The user's count may be a sum `factor * count + others`, where `count` is this formula's count and `others` is the
    # known total of the other terms. This field is then log(others / factor), which can be compared directly with
    # log(count). It is minus infinity if no other term is known.
    log_others: float = -math.inf
    # Whether this job was made by the audit of a negligible estimate (see `is_negligible`), to count models which that
    # estimate had missed. If so, and if this job's own estimate is also negligible, this job is not audited. That stops
    # audits from nesting without end.
    within_negligible: bool = False
    # Cut sets whose models another estimator counts, or None. If there are any, the estimate for this job will be used
    # only for the models that satisfy none of those cut sets.
    counted: CountedCutSets | None = None
    # Whether samples or marginals are wanted, so that the chosen method must be able to supply more than a count.
    sampling: bool = False
    # Whether marginals are wanted. An exact method will then be asked for `log_odds`. An estimator is expected to need
    # `policy.MARGINALS_COST_FACTOR` times as many replicates as for a count.
    marginals: bool = False
    # Whether the user's formula had XOR lines. In this job's formula they have been encoded as clauses.
    had_xor_lines: bool = False
    # `method`, `algorithm` and `order` hold the user's keyword arguments of the same names.
    method: str = "auto"
    algorithm: str = "chains"
    order: str = "systematic"

    @classmethod
    def of(cls, formula: Formula, **fields: Any) -> Job:
        """Make the job for a user's formula. The fields must include `run` and `name`."""
        return cls(structure=Structure(formula, fields["run"].check), had_xor_lines=bool(formula.xors), **fields)

    def on(self, formula: Formula, **changes: Any) -> Job:
        """Return a copy of this job for another formula, with any other fields changed as given in `changes`."""
        return replace(self, structure=Structure(formula, self.run.check), **changes)

    def with_folded_support(self) -> Job:
        """Return a copy of this job whose formula has the independent support that folding its parameters shows."""
        return self.on(replace(self.formula, support=frozenset(self.structure.energy.support.tolist())))

    def for_audit(self) -> Job:
        """Return a copy of this job for the audit, with its linear constraints encoded by existential variables."""
        if not self.formula.linear:
            return self
        encoded, own = self.structure.encoded, self.formula.variables
        projection = frozenset(range(1, own + 1)) if encoded.variables > own else None
        return self.on(replace(without_repeats(encoded), projection=projection))

    @property
    def formula(self) -> Formula:
        return self.structure.formula

    @property
    def log_scale(self) -> float:
        """The logarithm of the factor that turns an experiment's probability into the count.

        An experiment estimates the probability that values of the projection variables, drawn by weight, extend to a
        model.
        """
        return self.formula.log_total_weight

    @property
    def keep(self) -> int:
        """How many survivors each replicate of a pilot hands back, for the audit to read."""
        return policy.AUDIT_SAMPLE if self.formula.variables <= policy.MANY_VARIABLES else policy.SMALL_SAMPLE

    def cost_to_target(self, tuned: TunedEstimator) -> float:
        """Return the work units that an estimator's replicates will take to reach the default error.

        If marginals are wanted, that cost is multiplied by `policy.MARGINALS_COST_FACTOR`.
        """
        return tuned.cost_to_target(self.variance_goal) * (policy.MARGINALS_COST_FACTOR if self.marginals else 1)

    def is_negligible(self, log_count: float) -> bool:
        """Return whether a count of exp(`log_count`) is below `policy.NEGLIGIBLE` times exp(`log_others`)."""
        return log_count < self.log_others + math.log(policy.NEGLIGIBLE)

    def solver_xors(self) -> list[Xor]:
        """Return the XORs on which a solver should run Gaussian elimination.

        The list usually has all the XORs that the formula's clauses encode. It is empty if the user gave no XOR lines
        and the clauses that encode XORs are less than the share `policy.LINEAR_SHARE` of all the clauses. Such XORs are
        most likely gates of a circuit, on which elimination costs more than it gains.
        """
        xors = self.structure.xors
        # An XOR of k variables is encoded by 2**(k - 1) clauses.
        clauses = sum(1 << len(variables) - 1 for variables, _ in xors)
        return xors if self.had_xor_lines or clauses >= policy.LINEAR_SHARE * self.formula.clause_count else []


def log_margin(tuned: TunedEstimator) -> float:
    """Return the assumed largest difference between the logarithms of the pilots' estimate and the true count."""
    return policy.SETTLED_MARGIN if tuned.settled else policy.UNSETTLED_MARGIN


@dataclass(frozen=True, eq=False, kw_only=True)
class Status:
    """What a method has found so far, and what that has cost in work units."""

    spent: float = 0.0
    # The total work, including `spent`, that the method expects to have done after its next time slice, if that slice
    # cannot be cut short (a pilot, for example). It is 0 for a method that can stop at any budget. Infinity means that
    # the method has nothing more to do.
    next_spent: float = 0.0
    # The exact count, once the method has found it. The portfolio then stops running all its methods.
    count: Number | None = None
    # An experiment that estimates the count, with the variance and cost that its pilots showed.
    tuned: TunedEstimator | None = None
    # The logarithm of a lower bound on the count that the method has proved.
    log_lower_bound: float = -math.inf
    # The logarithm of a likely, but unproved, lower bound on the count. It is read only while `tuned` is None.
    log_likely_above: float = -math.inf
    # Whether the method expects to find the exact count soon. The portfolio then gives the method more time.
    expects_exact: bool = False
    # The work units that the method predicts it still needs for the exact count, or infinity if it cannot tell.
    work_to_exact: float = math.inf
    # The reason why the method has no estimator although its pilots have estimates, as a sentence for the user.
    objection: str = ""

    @property
    def log_hint(self) -> float:
        """The logarithm of the highest lower bound on the count, proved or only likely, that the method knows.

        If the method has a tuned estimator, the likely bound is the pilots' log estimate less `log_margin`.
        """
        likely = self.tuned.log_estimate - log_margin(self.tuned) if self.tuned else self.log_likely_above
        return max(self.log_lower_bound, likely)


class Method(ABC):
    """One way to count the models of one component, which works for one time slice at a time.

    A subclass implements `advance`, and may refuse jobs in `takes`. To support the queries `sample` and `marginals`, an
    exact method also implements `draw` and `log_odds`. A method that estimates derives from `EstimatingMethod`.
    """

    # The method's name in results. The portfolio sets it from the table of methods.
    name: str
    # Whether the method's estimators can miss some of the models without any sign of it, and so must be audited.
    needs_audit = True
    # Whether the method climbs a score, such as the number of satisfied clauses. A score can lead the particles away
    # from some of the models.
    has_score = True
    # Whether the method's survivors also have values for the existential variables. A method may set this only if the
    # projection variables determine those values, as the inputs of a circuit determine its gates.
    assigns_existential = False
    # Whether the method's exact count was computed in doubles, so that only about twelve of its digits are right.
    in_doubles = False

    def __init__(self, job: Job) -> None:
        """Keep the job. This must be cheap, since a method may never get a time slice."""
        self.job = job
        self.formula = job.formula
        self.status = Status()

    @classmethod
    def takes(cls, job: Job) -> bool:
        """Return whether the method can do this job at all."""
        return True

    def work_due(self, log_hint: float) -> float:
        """Return the total work that the method will have spent when it next has a result to report.

        Infinity means that the method should not run now. The portfolio divides each method's `work_due` by the share
        of the work that it allots to that method, and runs the method with the least quotient.

        `log_hint` is the logarithm of a likely lower bound on the count, the highest that any method has reported in
        `Status.log_hint`. A method may use it to judge whether to run.
        """
        return max(self.status.spent, self.status.next_spent)

    @abstractmethod
    def advance(self, budget: float, log_hint: float) -> None:
        """Work for about `budget` work units, or do one indivisible task such as a pilot, and then replace `status`.

        Long work must call `self.job.run.check` several times a second, which raises at the time limit.
        """

    def assignments(self, model: Any, states: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
        """Return the variables' values in the survivors `states`, as an array indexed by [survivor, variable - 1].

        `model` is the engine's `Model`, and `states` has the survivors in that model's own representation.

        An override should be a static method where possible. Otherwise, sending it to a worker copies the whole
        `Method` object.
        """
        raise NotImplementedError(f"{type(self).__name__} estimates, so it must be able to read its survivors")

    def survivors(self, statistics: PilotStatistics, rng: np.random.Generator) -> NDArray[np.int8]:
        """Return the assignments of some of a pilot's survivors, as rows of 1 (true), -1 (false) and 0 (no value)."""
        raise NotImplementedError(f"{type(self).__name__} estimates, so the audit needs its survivors")

    def is_shown_to_reach(self, models: NDArray[np.bool_], *, is_frozen: bool) -> bool:
        """Return whether the method can show that its estimator does not miss the mode in which these models lie.

        `is_frozen` says that the chain which visited them left some telling literals, or all of them, unchanged.
        """
        return False

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Draw `size` models by weight, once the count is exact.

        The result has a row for each model and a column for each variable. Existential variables may have any values.
        """
        raise NotImplementedError(f"{type(self).__name__} cannot draw, so it must not take a job that is sampling")

    def log_odds(self) -> NDArray[np.float64]:
        """Return each variable's log odds of being true in a model drawn by weight, once the count is exact.

        Variable v has entry v - 1. The entries of existential variables are arbitrary.
        """
        raise NotImplementedError(f"{type(self).__name__} has no odds, so it must not take a job that is sampling")
