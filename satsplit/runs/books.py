"""What a run's batches leave for its report."""

import math
from typing import NamedTuple

from satsplit.runs.batch import Batch
from satsplit.splitting.experiment import Experiment
from satsplit.splitting.record import Replicate


class StandIn(NamedTuple):
    """A pilot of the whole answer. One is reported if the run ends before the final batch has a replicate."""

    experiment: Experiment
    replicates: list[Replicate]
    variance: float = math.inf  # relative, of their mean


class Books:
    def __init__(self) -> None:
        self.work = 0
        self.failures = 0  # of the calls in `work`
        self.stand_ins: list[StandIn] = []
        self.latest: Batch | None = None

    def add(self, later: "Books") -> None:
        self.work += later.work
        self.failures += later.failures
        self.stand_ins += later.stand_ins
        self.latest = later.latest or self.latest
