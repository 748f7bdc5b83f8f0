"""A program that was written from the manual of a release keeps working.

Each release's `interface.json` lists what its manual showed: calls, attributes, flags and keys of JSON. Anything that
the manual did not show is free to change.
"""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest

import satsplit
from satsplit.paths import BirthDeathQueue
from tests.released import interface
from tests.released.cases import CHAIN, DATA, HERE

current_names = cache(interface.names)


@pytest.fixture
def pinned(release):
    return json.loads((HERE / release / "interface.json").read_text())


def test_every_call_that_the_manual_showed_is_still_valid(pinned):
    current = interface.signatures()
    for path, parameters in pinned["signatures"].items():
        old = {name: (kind, default) for name, kind, default in parameters}
        new = {name: (kind, default) for name, kind, default in current[path]}
        positional = [name for name, (kind, _) in old.items() if "POSITIONAL" in kind]
        assert list(new)[: len(positional)] == positional, path
        for name, (kind, default) in old.items():
            # A parameter that had to be given may gain a default, but a default may not change.
            assert new[name][0] == kind and default in ("required", new[name][1]), (path, name)
        assert all(name in old or default != "required" for name, (_, default) in new.items()), path


def test_no_name_flag_attribute_or_json_key_is_gone(pinned):
    gone = {group: set(names) - set(current_names()[group]) for group, names in pinned["names"].items()}
    assert not any(gone.values()), gone


SOLVERS = {
    "count": lambda **options: satsplit.count(CHAIN, "split", **options),
    "probability": lambda **options: satsplit.probability(lambda x: x[:, 0], 1, 1, max_calls=10**5, **options),
    "quantile": lambda **options: satsplit.quantile(lambda x: x[:, 0], 0.1, 1, max_calls=10**5, **options),
    "paths": lambda **options: satsplit.hitting_probability(BirthDeathQueue(1, 2), 3, max_calls=10**6, **options),
}


@pytest.mark.parametrize("name", SOLVERS)
def test_the_shared_keywords_are_taken(name, tmp_path):
    seen = []
    with ThreadPoolExecutor(1) as executor:
        result = SOLVERS[name](
            rel_error=0.2,
            confidence=0.9,
            time_limit=60,
            estimator="strict",
            particles=50,
            sweeps=2,
            replicates=3,
            rng=7,
            workers=1,
            executor=executor,
            checkpoint=tmp_path / "run",
            progress=seen.append,
        )
    assert (result.seed, result.confidence) == (7, 0.9)
    assert {progress.phase for progress in seen} <= {"preparing", "tuning", "estimating"} and seen


@pytest.mark.parametrize(
    ("keyword", "values"),
    [
        ("algorithm", "auto walks fixed-effort branching subset ams last-particle monte-carlo"),
        ("event", ">= > <= <"),
        ("estimator", "strict non-strict pure-poisson"),
    ],
)
def test_the_choices_of_probability_are_taken(keyword, values):
    for value in values.split():
        result = satsplit.probability(lambda x: x[:, 0], 0, 1, replicates=4, particles=400, rng=1, **{keyword: value})
        assert result.value == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("algorithm", ["auto", "fixed-effort", "walks", "branching", "ams", "last-particle"])
def test_the_algorithms_for_paths_are_taken(algorithm):
    result = SOLVERS["paths"](algorithm=algorithm, replicates=4, particles=300, rng=1)
    assert result.value == pytest.approx(1 / 7, abs=0.05)


@pytest.mark.parametrize(
    ("flags", "text", "code"),
    [
        ([], "p cnf 2 1\n1 2 0\n", 0),
        ([], "p cnf 1 2\n1 0\n-1 0\n", 0),
        ([], "hello\n", 2),
        (["--no-such-flag"], "", 2),
        (["--method=split", "--replicates=1"], "p cnf 2 1\n1 2 0\n", 3),
    ],
)
def test_exit_codes(flags, text, code):
    assert interface.command("count", "-", *flags, text=text).returncode == code


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs POSIX signals and a full device")
def test_exit_codes_of_signals_and_failed_output(tmp_path):
    def start(*flags, **streams):
        command = [sys.executable, "-m", "satsplit", "count", DATA / "random-75.cnf", *flags]
        return subprocess.Popen(command, **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | streams)

    for number, code in ((signal.SIGINT, 130), (signal.SIGTERM, 143)):
        process = start("--method=split", "--rel-error=1e-6", "--time-limit=60", f"--checkpoint={tmp_path / str(code)}")
        while not (tmp_path / str(code)).exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
        assert process.wait() == code
    with open("/dev/full", "w") as full:
        assert start(stdout=full).wait() == 1
    reader, writer = os.pipe()
    os.close(reader)
    assert start(stdout=writer).wait() == 141
    os.close(writer)
