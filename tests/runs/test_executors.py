"""Replicates on a thread pool, a process pool or Dask give the same result as in the calling process."""

import os
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import pytest

import satsplit
from satsplit import InputError
from satsplit.cli.main import main
from satsplit.runs import tasks
from tests.runs.toy import Exponential, Watched, outcome, solve

CLAUSES = [[i, -(i + 1), i + 2] for i in range(1, 30)]


@dataclass(frozen=True)
class Traveller(Exponential):
    """A model that records in `folder` each process that unpickles it.

    If `fatal`, it kills the first process that reaches level 3 of a final replicate.
    """

    folder: Path = Path()
    fatal: bool = False

    def __setstate__(self, state):
        vars(self).update(state)
        with (self.folder / "arrivals").open("a") as arrivals:
            print(os.getpid(), file=arrivals)

    def move(self, parents, stage, context):
        if self.fatal and (stage.floor, stage.particles) == (3, 50) and not (self.folder / "killed").exists():
            (self.folder / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return super().move(parents, stage, context)

    def arrivals(self):
        return (self.folder / "arrivals").read_text().split()


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
    with (
        distributed.LocalCluster(dashboard_address=None, silence_logs=50, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def processes():
    return ProcessPoolExecutor(2, get_context("spawn"))


def test_a_thread_pool_needs_no_pickling_and_replicates_may_span_tasks(monkeypatch):
    monkeypatch.setattr(tasks, "SLICE_SECONDS", 0.0005)
    model = Watched()
    vars(model)["lock"] = threading.Lock()
    with ThreadPoolExecutor(2) as pool:
        result = solve(model, rel_error=0.2, executor=pool, workers=None)
        assert sum(model.draws) == result.score_calls
        assert outcome(result) == outcome(solve(rel_error=0.2))
        assert outcome(solve(max_calls=2345, executor=pool)) == outcome(solve(max_calls=2345))


def test_processes_get_the_model_once_and_a_broken_pool_loses_nothing(tmp_path):
    expected, model = outcome(solve()), Traveller(folder=tmp_path)
    with processes() as pool:
        assert outcome(solve(model, executor=pool, workers=None)) == expected
        assert 1 <= len(model.arrivals()) == len(set(model.arrivals()))
        unsendable = Watched()
        vars(unsendable)["lock"] = threading.Lock()
        with pytest.raises(InputError, match="cannot be sent"):
            solve(unsendable, executor=pool)
        with pytest.raises(BrokenExecutor, match="lost a worker"):
            solve(Traveller(folder=tmp_path, fatal=True), executor=pool, checkpoint=tmp_path / "run")
    assert outcome(solve(model, checkpoint=tmp_path / "run")) == expected


def test_dask_gives_the_local_result(client):
    def runs(**options):
        yield satsplit.count(CLAUSES, "split", rng=2, **options)
        yield satsplit.probability(lambda x: x[:, 0] + x[:, 1], 5, 2, rng=2, **options)

    assert list(map(outcome, runs(executor=client))) == list(map(outcome, runs()))
    assert outcome(solve(executor=client.get_executor(), replicates=3)) == outcome(solve(replicates=3))


def test_the_options_of_a_dask_executor_hold(client, tmp_path):
    for address, process in client.run(os.getpid).items():
        (folder := tmp_path / str(process)).mkdir()
        model = Traveller(folder=folder)
        assert outcome(solve(model, executor=client.get_executor(workers=[address]), workers=None)) == outcome(solve())
        assert model.arrivals() == [str(process)]


def test_an_executor_that_does_not_tell_its_size_is_filled(monkeypatch):
    class OfUnknownSize:
        def submit(self, *call):
            return pool.submit(*call)

    runners = set()
    monkeypatch.setattr("satsplit.runs.run.cores", lambda: 1)
    monkeypatch.setattr(tasks, "SLICE_SECONDS", 0.01)
    monkeypatch.setattr(Exponential, "visit", lambda *_: (runners.add(threading.get_ident()), time.sleep(0.002)))
    with ThreadPoolExecutor(8) as pool:
        solve(executor=OfUnknownSize(), workers=None, replicates=80)
    assert len(runners) == 8


def test_the_command_takes_a_scheduler(client, tmp_path, capsys):
    file = tmp_path / "f.cnf"
    file.write_text("p cnf 31 29\n" + "".join(f"{a} {b} {c} 0\n" for a, b, c in CLAUSES))
    assert (
        main(["count", str(file), "--method=split", "--seed=2", "--json", "--scheduler", client.scheduler.address]) == 0
    )
    assert f'"log10": {satsplit.count(file, "split", rng=2).log10},' in capsys.readouterr().out


def test_dask_outlives_a_killed_worker(client, tmp_path):
    model = Traveller(folder=tmp_path, fatal=True)
    assert outcome(solve(model, executor=client, workers=None)) == outcome(solve())
    assert (tmp_path / "killed").exists()
    assert len(model.arrivals()) == len(set(model.arrivals()))
