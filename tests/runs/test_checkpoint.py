"""A run that resumes from a checkpoint gives the uninterrupted result, and an unusable file is refused and kept."""

import errno
import logging
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import satsplit
from satsplit import InputError
from satsplit.paths import BirthDeathQueue
from satsplit.runs import pooling
from satsplit.runs.checkpoint import store
from satsplit.runs.run import Run
from satsplit.runs.settings import Settings
from tests.conftest import ROOT
from tests.runs.toy import THRESHOLD, Watched, ladder, outcome, solve
from tests.scores.laws import assert_right


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.ckpt"


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("stage", [1, 4, 13, 16, 100])
@pytest.mark.parametrize("workers", [1, 3])
def test_a_resumed_run_is_the_uninterrupted_one_and_repeats_no_stage(path, stage, workers):
    whole = Watched()
    expected = solve(whole, replicates=25)
    assert solve(Watched(stage, interrupt), replicates=25, checkpoint=path).interrupted
    rest = Watched()
    assert outcome(solve(rest, replicates=25, checkpoint=path, workers=workers, rng=None)) == outcome(expected)
    assert len(rest.draws) == len(whole.draws) - (stage - 1)
    assert os.listdir(path.parent) == [path.name]


def test_a_finished_run_is_read_back_and_can_be_extended(path, monkeypatch):
    monkeypatch.setattr(pooling, "BLOCK", 16)
    monkeypatch.setattr(store, "LEAST_GAP_SECONDS", 0)
    first = solve(Watched(), rel_error=0.1, checkpoint=path)
    assert len(first.log10_replicates) > pooling.KEPT_WHOLE + pooling.BLOCK
    idle = Watched()
    assert outcome(solve(idle, rel_error=0.1, checkpoint=path)) == outcome(first)
    assert not idle.draws
    extended = solve(Watched(), rel_error=0.07, checkpoint=path)
    assert outcome(extended) == outcome(solve(rel_error=0.07))
    assert solve(Watched(), rel_error=0.1, checkpoint=path).log10_replicates == first.log10_replicates


@pytest.mark.parametrize("other_code", [False, True])
@pytest.mark.parametrize(("stage", "finished"), [(100, 14), (1300, 214)])
def test_another_plan_keeps_the_finished_replicates_and_goes_on(path, monkeypatch, other_code, stage, finished):
    first = solve(Watched(stage, interrupt), replicates=300, checkpoint=path)
    assert len(first.log10_replicates) == finished
    if other_code:
        monkeypatch.setattr(store, "code_digest", lambda: "later")
    # The later plan knows the first level's probability exactly, so its estimates are on another scale.
    later = {"scheme": ladder(80, THRESHOLD - 1), "log_scale": -1.0, "replicates": 300, "checkpoint": path}
    watched = Watched()
    result = solve(watched, **later)
    assert result.log10_replicates[:finished] == pytest.approx(first.log10_replicates, abs=1e-12)
    assert watched.draws == [30] * 12 * other_code + [80] * 5 * (300 - finished)
    assert_right(result, -THRESHOLD)
    assert outcome(solve(Watched(1, pytest.fail), **later)) == outcome(result)


def test_the_log_says_what_a_resumed_run_takes_from_the_checkpoint(path, monkeypatch, caplog):
    def log_of_a_run():
        caplog.clear()
        with caplog.at_level(logging.INFO, "satsplit"):
            solve(replicates=3, checkpoint=path)
        return caplog.text

    assert "new checkpoint" in log_of_a_run()
    text = log_of_a_run()
    assert "resuming from the checkpoint" in text and "going on from the 3 finished replicates" in text
    monkeypatch.setattr(store, "code_digest", lambda: "later")
    text = log_of_a_run()
    assert "the pilots will run again" in text and "keeping the 3 finished replicates" in text


def test_a_checkpoint_of_the_current_format_does_not_import_the_reader_of_format_1(path):
    program = (
        "import sys; from tests.runs.toy import solve\n"
        "for _ in range(2): solve(replicates=3, checkpoint=sys.argv[1])\n"
        "assert not [name for name in sys.modules if name.endswith('.format1')]"
    )
    subprocess.run([sys.executable, "-c", program, path], check=True, cwd=ROOT)


def test_a_quantile_goes_on_to_the_level_of_its_stored_replicates(tmp_path):
    def solve(budget, **more):
        return satsplit.quantile(lambda x: x[:, 0], 1e-4, 1, max_calls=budget, rng=1, **more)

    small, large = (solve(budget, replicates=4) for budget in (20_000, 500_000))
    assert small.levels[-1].level != large.levels[-1].level
    for first, budget, later_budget in ((small, 20_000, 500_000), (large, 500_000, 150_000)):
        solve(budget, replicates=4, checkpoint=tmp_path / str(budget))
        result = solve(later_budget, replicates=10, checkpoint=tmp_path / str(budget))
        assert [row.level for row in result.levels] == pytest.approx([row.level for row in first.levels], rel=1e-12)
        assert result.tail.levels[-1] == first.tail.levels[-1]
        assert result.value == pytest.approx(3.719, abs=0.06)


def test_the_file_names_no_class(path):
    for front_end in FRONT_ENDS.values():
        front_end(rng=1, replicates=2, checkpoint=path)
        classes = [
            "Ladder",
            "Replicate",
            "Level",
            "Stage",
            "Curve",
            "Population",
            "Model",
            "AdaptivePilot",
            "CrankNicolson",
        ]
        assert not [name for name in classes if name.encode() in path.read_bytes()]
        path.unlink()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"name": "other"}, "another formula or problem.*name"),
        ({"rng": 2}, "seed was 1, not 2"),
        ({"particles": 9}, "particles was null, not 9"),
        ({"estimator": "strict"}, "estimator"),
    ],
)
def test_another_problem_is_refused_and_the_file_left_alone(path, change, cause):
    solve(replicates=3, checkpoint=path)
    before = path.read_bytes(), path.stat().st_ino
    with pytest.raises(InputError, match=cause):
        solve(replicates=3, checkpoint=path, **change)
    assert (path.read_bytes(), path.stat().st_ino) == before


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:999] + bytes([data[999] ^ 1]) + data[1000:], "damaged"),
        (lambda data: b"", "damaged"),
        (lambda data: b"p cnf 1 0\n", "no satsplit checkpoint"),
        (lambda data: data.replace(b"checkpoint 2", b"checkpoint 3", 1), "format version 3"),
    ],
)
def test_a_damaged_file_is_refused_and_left_alone(path, damage, cause):
    solve(replicates=3, checkpoint=path)
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(InputError, match=cause):
        solve(replicates=3, checkpoint=path)
    assert path.read_bytes() == damaged


def test_a_file_in_use_is_refused_in_this_process_and_in_others(path):
    with Run(Settings(checkpoint=path)):
        with pytest.raises(InputError, match="in use"):
            solve(checkpoint=path)
        command = [sys.executable, "-m", "satsplit", "count", "-", "--checkpoint", path]
        other = subprocess.run(command, input="p cnf 1 0\n", capture_output=True, text=True)
    assert other.returncode == 2
    assert "in use" in other.stderr


def test_a_full_disk_keeps_the_last_good_state(path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    solve(replicates=3, checkpoint=path)
    before = path.read_bytes()
    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(os, "fsync", full)
        solve(replicates=6, checkpoint=path)
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]
    assert outcome(solve(replicates=6, checkpoint=path)) == outcome(solve(replicates=6))


def test_a_bad_path_is_refused_before_any_work(tmp_path):
    for bad in (tmp_path, tmp_path / "missing" / "run.ckpt"):
        with pytest.raises(InputError, match="checkpoint"):
            solve(Watched(1, pytest.fail), checkpoint=bad)


def test_tuning_outside_batches_is_done_once(path):
    def compute():
        run.work += 7
        return (np.random.default_rng().random((1, 3)),)

    values = []
    for _ in range(2):
        with Run(Settings(checkpoint=path)) as run:
            values.append(run.once("probe", compute, lambda points: None)[0].tolist())
            assert run.work == 7
    assert values[0] == values[1]


FRONT_ENDS = {
    "count": lambda **more: satsplit.count([[i, -(i + 1), i + 2] for i in range(1, 40)], "split", **more),
    "score": lambda **more: satsplit.probability(lambda x: x.sum(axis=1), 6, 2, **more),
    "paths": lambda **more: satsplit.hitting_probability(BirthDeathQueue(1, 2), 8, paths=True, **more),
}


@pytest.mark.parametrize("name", FRONT_ENDS)
def test_every_front_end_resumes_from_many_interrupts(name, path, monkeypatch):
    expected = FRONT_ENDS[name](rng=3, replicates=4, workers=1)
    check, checks, gap = Run.check, 0, 5

    def failing_check(run):
        nonlocal checks
        if (checks := checks + 1) > gap:
            interrupt()
        check(run)

    monkeypatch.setattr(Run, "check", failing_check)
    while (result := FRONT_ENDS[name](rng=3, replicates=4, workers=1, checkpoint=path)).interrupted:
        checks, gap = 0, gap * 3 // 2
    assert gap > 5
    assert outcome(result) == outcome(expected)


def test_sigkill_at_random_moments():
    script = [sys.executable, ROOT / "scripts" / "kill_and_resume.py", "--kills", "3", "--replicates", "60"]
    done = subprocess.run(script, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_time_limit_holds_while_a_slow_score_is_recognised(path):
    returned = []

    def slow(x):
        returned.append(time.sleep(30))

    assert "time limit" in satsplit.probability(slow, 1, 1, time_limit=0.1, checkpoint=path).message
    assert not returned
