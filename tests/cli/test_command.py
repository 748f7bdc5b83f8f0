"""The command's output formats, exit codes, messages and handling of signals."""

import json
import math
import os
import signal
import subprocess
import sys
import time
from decimal import Decimal
from itertools import combinations

import pytest

import satsplit
from satsplit.cli import competition
from satsplit.runs.report import withdrawn
from satsplit.sat.audit.counters import AuditCounters

COMMAND = [sys.executable, "-m", "satsplit"]
# No two neighbours in a line of 30 variables are both true. The count is the 32nd Fibonacci number.
LINE = "p cnf 30 29\n" + "".join(f"-{v} -{v + 1} 0\n" for v in range(1, 30))
LINE_COUNT = 2178309
UNSATISFIABLE = "p cnf 2 4\n1 2 0\n-1 2 0\n1 -2 0\n-1 -2 0\n"


def test_json_has_the_names_of_the_result(run, file):
    code, out, err = run("count", path := file(LINE), "--method", "split", "--seed", 5, "--rel_error=0.05", "--json")
    printed, result = json.loads(out, parse_constant=pytest.fail), satsplit.count(path, "split", rng=5, rel_error=0.05)
    assert (code, err) == (0, "")
    for name in ("log10", "value", "status", "exact", "estimators", "seed", "gibbs_updates", "backend"):
        assert printed[name] == getattr(result, name)
    for name in ("log10_interval", "interval", "log10_replicates"):
        assert printed[name] == list(getattr(result, name))
    assert printed["value"] == pytest.approx(LINE_COUNT, rel=0.1)


def test_readable_output(run, file):
    code, out, _ = run("count", file(LINE), "--method", "split", "--seed", 5)
    rows = dict(line.split(maxsplit=1) for line in out.splitlines())
    assert code == 0
    assert {"count", "interval", "status", "time", "seed"} <= rows.keys()
    assert float(rows["count"]) == pytest.approx(LINE_COUNT, rel=0.2)


def test_huge_counts_print_in_full(run, file):
    path = file("p cnf 20000 1\n1 0\n")
    digits = str(Decimal(2**19999))
    assert f" {digits}\n" in run("count", path)[1]
    assert f"c s exact arb int {digits}\n" in run("count", path, "--format", "mc")[1]
    printed = json.loads(run("count", path, "--json")[1])
    assert (printed["exact"], printed["value"]) == (digits, None)
    assert "e+6020" in run("count", path, "--method", "split")[1]


def test_no_model_found_is_not_a_count_of_zero(run, file):
    flags = ["count", file(UNSATISFIABLE), "--method", "split", "--time-limit", 0.3]
    code, out, err = run(*flags, "--json")
    printed = json.loads(out)
    assert (code, printed["status"], printed["value"], printed["log10"]) == (3, "not-reached", None, None)
    assert "not-reached" in err
    assert run(*flags, "--format", "approxmc")[1].endswith("s UNKNOWN\n")


@pytest.mark.parametrize(
    ("text", "flags", "lines"),
    [
        ("p cnf 3 1\n1 2 0\n", [], ["s SATISFIABLE", "type mc", "log10-estimate 0.778151250383644", "exact arb int 6"]),
        (UNSATISFIABLE, [], ["s UNSATISFIABLE", "type mc", "log10-estimate -inf", "exact arb int 0"]),
        (LINE, ["--method=split"], ["s SATISFIABLE", "type mc", "log10-estimate 6.", "heuristic double prec-sci 2."]),
        (
            "c t pwmc\np cnf 2 1\nc p show 1 0\nc p weight 1 1e-900 0\nc p weight -1 1 0\n1 0\n",
            [],
            ["s SATISFIABLE", "type pwmc", "log10-estimate -900", f"exact arb frac 1/{10**900}"],
        ),
        (
            "p cnf 1 1\nc p weight 1 0 0\nc p weight -1 1 0\n1 0\n",
            [],
            ["s SATISFIABLE", "type wmc", "log10-estimate -inf", "exact arb frac 0"],
        ),
        (
            "p cnf 2 1\nc p weight 1 0.1 0\nc p weight -1 0.2 0\n1 2 0\n",
            [],
            ["s SATISFIABLE", "type wmc", "log10-estimate -0.39794", "exact arb frac 2/5"],
        ),
        (  # The denominator of this count is too long to be kept.
            "p cnf 1 1\nc p weight 1 1e-9000 0\nc p weight -1 1 0\n1 0\n",
            [],
            ["s SATISFIABLE", "type wmc", "log10-estimate -9000", "exact double prec-sci 1.000000000000000e-9000"],
        ),
        (LINE, ["--method=split", "--replicates=2"], ["s SATISFIABLE", "type mc"]),
    ],
)
def test_competition_format(run, file, text, flags, lines):
    code, out, _ = run("count", file(text), "--format", "mc", "--seed", 1, *flags)
    printed = [line.removeprefix("c s ") for line in out.splitlines() if not line.startswith("c o ")]
    assert code == (0 if len(lines) > 2 else 3)
    assert all(line.startswith(start) for line, start in zip(printed, lines, strict=True))


def test_approxmc_format_ends_with_a_whole_number(run, file):
    out = run("count", file(LINE), "--format", "approxmc", "--method", "split", "--seed", 1)[1]
    assert int(out.splitlines()[-1].removeprefix("s mc ")) == pytest.approx(LINE_COUNT, rel=0.2)


def test_a_bad_file_does_not_lose_the_others(run, file):
    files = [file("p cnf 2 0\n", "a.cnf"), file("hello\n", "b.cnf"), "missing.cnf", file("p cnf 3 0\n", "c.cnf")]
    code, out, err = run("count", *files[:2], "--json", *files[2:])
    rows = [json.loads(line) for line in out.splitlines()]
    assert code == 2
    assert [(row["file"], row.get("exact")) for row in rows] == list(zip(files, ["4", None, None, "8"], strict=True))
    assert len(err.splitlines()) == 2
    assert [line.split()[1] for line in run("count", *files)[1].splitlines()[1:]] == [
        "exact",
        "error",
        "error",
        "exact",
    ]


def test_a_warning_is_one_line_and_strict_refuses(run, file):
    path = file("p cnf 2 1\n1 0\n2 0\n")
    code, _, err = run("count", path)
    assert (code, err.count("\n")) == (0, 1) and err.startswith("satsplit: warning: ")
    assert run("count", path, "--strict")[:2] == (2, "")


@pytest.mark.parametrize(
    "flags", ["--rel-error=0", "--seed=-1", "--workers=x", "--colour", "--plot=a.cnf", "--plot=no/folder.png"]
)
def test_bad_usage_is_one_line(run, file, flags):
    code, out, err = run("count", file(LINE), flags)
    assert (code, out, err.count("\n")) == (2, "", 1)


def test_version_and_plot(run, file, tmp_path):
    assert run("--version") == (0, f"satsplit {satsplit.__version__}\n", "")
    pytest.importorskip("matplotlib")
    assert run("count", file(LINE), "--method=split", "--plot", picture := tmp_path / "run.png")[0] == 0
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_samples_are_models(run, file):
    code, out, _ = run("sample", file(LINE), "-n", 5, "--seed", 1)
    models = [list(map(int, line.split())) for line in out.splitlines()]
    assert (code, len(models)) == (0, 5)
    for *literals, end in models:
        assert end == 0 and list(map(abs, literals)) == list(range(1, 31))
        assert all(b - a != 1 for a, b in combinations([v for v in literals if v > 0], 2))
    assert run("sample", file(UNSATISFIABLE))[:2] == (2, "")


@pytest.mark.parametrize("command", ["count", "marginals", "sample"])
def test_a_short_file_needs_its_flag_and_the_json_says_so(run, file, command):
    path = file("p cnf 2 3\n1 0\n")
    code, out, err = run(command, path)
    assert (code, out) == (2, "") and "--allow-short" in err
    code, out, err = run(command, path, "--allow-short", "--json")
    assert code == 0 and [f"satsplit: warning: {warning}\n" for warning in json.loads(out)["warnings"]] == [err]


def test_the_formats_for_scripts_never_print_less_than_what_is_proved():
    ends = {"log10": 2.0, "log10_interval": (1.9, 2.1), "log10_lower_bound": math.log10(110)}
    details = {"task": "mc", "audit": AuditCounters().as_details() | {"log10_bound": math.log10(110)}}
    result = satsplit.Result(kind="count", status="converged", **ends, details=details)
    assert competition.mc("f", result, True).endswith("prec-sci 1.10000e+02")
    assert competition.approxmc("f", result, True).endswith("is: 110*2**0*1\ns SATISFIABLE\ns mc 110")
    refuted = withdrawn(result, "refuted")
    assert competition.mc("f", refuted, True).endswith("s SATISFIABLE\nc s type mc")


@pytest.mark.parametrize("words", [["count", "-"], ["marginals", "-"], ["sample", "-"], ["--version"]])
def test_a_closed_standard_output_is_named(words):
    done = subprocess.run(
        [*COMMAND, *words], input=LINE, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: os.close(1)
    )
    assert (done.returncode, done.stderr.count("\n")) == (141, 1) and "standard output is closed" in done.stderr


def test_no_control_character_reaches_the_terminal(run, file):
    named = file("c 1 a\x1b[2Jb\x07\nc 2 \u202eabc\x9b\n1 2 0\n", "\x1b[31m.cnf")
    for words in (["marginals", named], ["count", named, named + "x"], ["count", named, named + "x", "--format=mc"]):
        _, out, err = run(*words)
        assert all(line.isprintable() for line in (out + err).split("\n")) and "\\x1b[31m.cnf" in err
    assert "a\\x1b[2Jb\\x07" in run("marginals", named)[1]
    assert json.loads(run("marginals", named, "--json")[1])["names"]["1"] == "a\x1b[2Jb\x07"


def test_standard_input_and_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "count", "-"], input=LINE, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


UNNEEDED_IF_EXACT = {"pysat", "numpy.random", "shutil", "tqdm", "satsplit.splitting.experiment"}


@pytest.mark.parametrize(("method", "unneeded"), [("auto", UNNEEDED_IF_EXACT), ("split", set())])
def test_start_up_imports_nothing_heavy(file, method, unneeded):
    code = (
        "import sys, numpy; by_numpy = set(sys.modules); from satsplit.cli.main import main; main(sys.argv[1:]); "
        "print(*sys.modules.keys() - by_numpy, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code, "count", file(LINE), f"--method={method}"], capture_output=True)
    assert done.returncode == 0
    heavy = {"chardet", "scipy", "matplotlib", "concurrent.futures", "distributed", *unneeded}
    assert not heavy & set(done.stderr.decode().split())


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
@pytest.mark.parametrize("function", ["satsplit.cli.arguments.read", "satsplit.runs.run.Run.show_progress"])
def test_the_exit_code_holds_when_the_signal_comes_within_an_exec(file, tmp_path, function, number, code):
    """Imports run code by `exec`. Python then remembers a plain KeyboardInterrupt, and `python -m` dies by SIGINT."""
    (tmp_path / "signalled.py").write_text(
        "import signal, sys, satsplit.runs.run, satsplit.cli.main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"{function} = lambda *_: exec('signal.raise_signal({int(number)})')\n"
        "sys.exit(satsplit.cli.main.command())\n"
    )
    command = [sys.executable, "-m", "signalled", "count", file(LINE), "--method=split"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == code


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_reports_the_estimate_so_far_after_a_bar_on_the_terminal(file, number, code):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, "count", file(LINE), "--method=split", "--rel-error=1e-9", "--time-limit=60", "--json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown, deadline = b"", time.monotonic() + 60
    while b"+-" not in shown and time.monotonic() < deadline:
        shown += os.read(screen, 1000)
    process.send_signal(number)
    printed = json.loads(process.communicate()[0])
    os.close(screen)
    assert b"\r[" in shown
    assert (process.returncode, printed["interrupted"], printed["status"]) == (code, True, "budget")
    assert printed["value"] == pytest.approx(LINE_COUNT, rel=0.5)
