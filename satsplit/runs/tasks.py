"""What runs on an executor's workers: a short slice of work on a few replicates.

Executors cannot cancel a running task, so each one ends by itself, at the first end of a stage after its slice.
"""

import os
import pickle
import socket
import threading
import time
from dataclasses import dataclass, field

from satsplit.errors import Stopped
from satsplit.runs import shipping
from satsplit.runs.batch import Batch, State
from satsplit.splitting.compound import Replicable
from satsplit.splitting.experiment import PartialReplicate
from satsplit.splitting.model import Model

SLICE_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Task:
    token: str  # names the models
    outline: Replicable  # the experiment without its models
    name: str
    seed: int
    climbs: dict[int, State]
    allowance: float
    seconds_left: float


@dataclass(frozen=True, eq=False)
class Reply:
    states: dict[int, State] = field(default_factory=dict)
    seconds: float = 0.0
    stopped_by: str = ""
    lost_work: int = 0  # in the stage that was stopped
    needs_models: bool = False
    runner: str = field(default_factory=lambda: f"{socket.gethostname()} {os.getpid()} {threading.get_ident()}")


def hold(parcel: bytes) -> bytes:
    """As a Dask task, puts a parcel where workers can fetch it, and puts it back if its worker dies."""
    return parcel


def run_packed(task: bytes, parcel: bytes | None) -> bytes:
    return shipping.dump_reply(run_task(pickle.loads(task), parcel))


def run_task(task: Task, parcel: bytes | tuple[Model, ...] | None) -> Reply:
    models = parcel if isinstance(parcel, tuple) else shipping.opened(task.token, parcel)
    if models is None:
        return Reply(needs_models=True)
    batch = Batch(task.name, task.outline.with_models(iter(models)), task.seed, dict(task.climbs))
    started = time.monotonic()

    def check() -> None:
        if time.monotonic() - started > task.seconds_left:
            raise Stopped("time_limit")

    stopped_by = ""
    try:
        for number in task.climbs:
            while isinstance(batch.state(number), PartialReplicate) and time.monotonic() - started < SLICE_SECONDS:
                batch.step(number, check, task.allowance)
    except Stopped as stop:
        stopped_by = str(stop)
    changed = {number: state for number, state in batch.states.items() if state is not task.climbs[number]}
    lost_work = sum(context.work for context in batch.stages_under_way.values())
    return Reply(changed, time.monotonic() - started, stopped_by, lost_work)
