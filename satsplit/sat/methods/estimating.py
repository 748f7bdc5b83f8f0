"""The base class of the methods that estimate a count.

Such a method does not produce the estimate itself. It runs pilots, which are trial runs, to tune an experiment, and it
reports that experiment with its variance and cost. If the portfolio chooses the method, the experiment is then
replicated until the error is small enough.

To write one:

1. Write a `splitting.model.Model`, whose event is that values of the projection variables, drawn by weight, extend to
   a model of the formula. The count is that probability times exp(`Job.log_scale`).
2. Derive a class from `EstimatingMethod`. Its `start` returns a `Tuner` for the model, and its `assignments` turns the
   model's particles into values of the variables. `pilots.ladder.LadderTuner` can tune any model that has fixed levels
   and can say what they cost.
3. Add an entry to `METHODS` in `sat/portfolio/methods.py`.

`gibbs/method.py` is a short example.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satsplit.pilots.pilot import PilotStatistics
from satsplit.pilots.tuner import TunedEstimator, Tuner
from satsplit.runs.pooling import weighted_survivors
from satsplit.sat.methods.protocol import Job, Method


class EstimatingMethod(Method):
    """A counting method that sets up a tuner in its first time slice, and runs one pilot in each later one.

    A subclass must implement `start` and `assignments`, and may refuse jobs in `takes`. If `start` is expensive, the
    subclass's constructor should set `status` to `Status(next_spent=...)` with a guess of that cost in work units. The
    portfolio then puts off the first time slice until it has allotted that much work to the method.
    """

    # The tuner that `start` returned. It is None before the first time slice, and if the formula does not suit the
    # method.
    tuner: Tuner | None = None

    def __init__(self, job: Job) -> None:
        # Append the class's name to the job's name. Random number generators are seeded from the job's name, so each
        # method then gets random numbers of its own.
        super().__init__(replace(job, name=f"{job.name} {type(self).__name__.lower()}"))

    @abstractmethod
    def start(self) -> Tuner | None:
        """Build the engine's `Model`, and return its tuner, or None if the formula does not suit the method.

        The tuner's first pilot must be ready to run. Give the tuner `self.job` as its task, and set the tuner's `spent`
        to the work units that the preparation took.
        """

    def advance(self, budget: float, log_hint: float) -> None:
        """Call `start` or run the tuner's next pilot, and report the result in `status`.

        Neither `start` nor a pilot can be cut short, so `budget` is ignored, as is `log_hint`. Instead the method sets
        `status.next_spent` to its work so far plus the expected cost of the next pilot, or to infinity if there is no
        next pilot. The higher that total, the longer the portfolio runs other methods before it calls `advance` again.
        """
        if self.tuner is None:
            self.tuner = self.start()
        else:
            self.tuner.advance()
        tuner = self.tuner
        if tuner is None:
            self.status = replace(self.status, next_spent=math.inf)
        else:
            next_spent = math.inf if tuner.pilot is None else tuner.spent + tuner.pilot.cost
            self.status = replace(self.status, spent=tuner.spent, next_spent=next_spent, tuned=tuner.tuned)

    def finish(self, budget: float = math.inf) -> TunedEstimator | None:
        """Tune the method by itself, outside a portfolio, and return the tuned estimator, or None if there is none.

        `start` is called whatever the budget. Pilots then run until the tuner is done, or until the next pilot would
        take the method's total work past `budget` work units.
        """
        while self.status.next_spent < math.inf and (self.tuner is None or self.status.next_spent <= budget):
            self.advance(budget, -math.inf)
        return self.status.tuned

    def survivors(self, statistics: PilotStatistics, rng: np.random.Generator) -> NDArray[np.int8]:
        """Draw `experiment.keep` of a pilot's survivors by weight, and return their assignments for the audit.

        The result has a row for each drawn survivor and a column for each variable, with 1 for true and -1 for false.
        Existential variables get 0, unless `assigns_existential` says that the method gives them valid values.
        """
        experiment = statistics.experiment
        pool = weighted_survivors(statistics.replicates)
        assert pool is not None
        drawn = pool.states[pool.systematic(experiment.keep, rng)]
        signs = 2 * self.assignments(experiment.model, drawn, rng).astype(np.int8) - 1
        has_value = self.formula.projection_mask()[1:] | self.assigns_existential
        return signs * has_value
