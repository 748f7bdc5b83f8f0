"""The code that runs on an executor's workers. A task advances a few replicates for about a second.

An executor cannot cancel a running task, so each task returns by itself: once `SLICE_SECONDS` have passed, it finishes
its current stage and starts no other. The task returns its unfinished replicates too. The run can save these in its
checkpoint, and sends them out again in a later task. `shipping.py` pickles the experiment's models separately into a
bundle called a parcel, which each worker unpacks once and caches. Only a thread pool is given the models unpickled.
"""

import os
import pickle
import socket
import threading
import time
from dataclasses import field

from satsplit.errors import Stopped
from satsplit.runs import shipping
from satsplit.runs.batch import Batch, State
from satsplit.splitting.compound import Replicable
from satsplit.splitting.experiment import PartialReplicate
from satsplit.splitting.model import Model
from satsplit.structs import struct

# The time, in seconds, after which a task starts no new stage. Longer tasks would keep running for longer after Ctrl-C.
# Much shorter ones would overload Dask, whose scheduler and client together spend about 12 ms on each task.
SLICE_SECONDS = 1.0


@struct
class Task:
    """A request to advance some replicates of a batch."""

    # The key under which a worker caches the experiment's models.
    token: str
    # The experiment with None in place of each model. The models may be large, so they are sent separately.
    bare_experiment: Replicable
    # The batch's name. Together with `seed`, it determines the replicates' random numbers.
    name: str
    seed: int
    # The unfinished replicates to advance, by number.
    states: dict[int, State]
    # The most work that one replicate may take under `max_calls`.
    allowance: float
    # The seconds that were left until the run's time limit when the task was submitted.
    seconds_left: float


@struct
class Reply:
    """A worker's answer to a `Task`."""

    # The new states of the replicates that advanced, by number.
    states: dict[int, State] = field(default_factory=dict)
    # The time, in seconds, that the worker spent advancing the replicates.
    seconds: float = 0.0
    # The limit that ended the task, "time_limit" or "max_calls", or an empty string if none did.
    stopped_by: str = ""
    # The work done in a stage that the time limit or `max_calls` cut short. No entry of `states` records this work.
    lost_work: int = 0
    # Whether the worker did nothing, because it has not been sent the models.
    needs_models: bool = False
    # A name for the thread that replied, by which the run counts an executor's workers.
    worker: str = field(default_factory=lambda: f"{socket.gethostname()} {os.getpid()} {threading.get_ident()}")


def hold(parcel: bytes) -> bytes:
    """Return the pickled models unchanged.

    Submitting this function to Dask gives a future from which any worker can fetch the models. `Client.scatter` is not
    used, because scattered data is lost if the worker that holds it dies, whereas a task's result is computed again.
    """
    return parcel


def run_packed(task: bytes, parcel: bytes | None) -> bytes:
    """Run a pickled task, and return the pickled reply.

    `parcel` holds the pickled models, or is None if the worker is expected to have cached them from an earlier task.
    """
    return shipping.dump_reply(run_task(pickle.loads(task), parcel))


def run_task(task: Task, parcel: bytes | tuple[Model, ...] | None) -> Reply:
    """Advance the task's replicates in turn, until all are finished, `SLICE_SECONDS` have passed or a limit is met.

    `parcel` holds the experiment's models, either as objects or as `shipping.pack` pickled them. It is None if the
    worker is expected to have cached the models from an earlier task. If the worker has not, the reply asks for them.
    """
    models = parcel if isinstance(parcel, tuple) else shipping.opened(task.token, parcel)
    if models is None:
        return Reply(needs_models=True)
    batch = Batch(task.name, task.bare_experiment.with_models(iter(models)), task.seed, dict(task.states))
    started = time.monotonic()

    def check() -> None:
        if time.monotonic() - started > task.seconds_left:
            raise Stopped("time_limit")

    stopped_by = ""
    try:
        for number in task.states:
            while isinstance(batch.state(number), PartialReplicate) and time.monotonic() - started < SLICE_SECONDS:
                batch.step(number, check, task.allowance)
    except Stopped as stop:
        stopped_by = str(stop)
    changed = {number: state for number, state in batch.states.items() if state is not task.states[number]}
    lost_work = sum(context.work for context in batch.stages_under_way.values())
    return Reply(changed, time.monotonic() - started, stopped_by, lost_work)
