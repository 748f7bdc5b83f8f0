"""The flag -v, which logs to standard error what the planner tries and why."""

import io
import json
import logging
import re
import sys
from importlib import import_module

import pytest

from tests.cli.test_command import LINE
from tests.conftest import ROOT

# The exact methods do not finish this formula at once, so every subcommand runs the portfolio and some pilots on it.
LATIN = ROOT / "data" / "latin-6.cnf"
COMMANDS = {
    "count": ["count", LATIN, "--seed=1"],
    "marginals": ["marginals", LATIN, "--seed=1", "--abs-error=0.1"],
    "sample": ["sample", LATIN, "--seed=1", "-n", 3],
}
# The time at the start of each line of the log.
STAMP = re.compile(r"\[ *\d+\.\d\d s] ")
each_command = pytest.mark.parametrize("command", COMMANDS)


def log_lines(text):
    """Return the lines of the log in the text, without their times."""
    return [STAMP.sub("", line, count=1) for line in text.splitlines() if STAMP.match(line)]


def other_lines(text):
    return [line for line in text.splitlines() if not STAMP.match(line)]


def without_time(out):
    return [line for line in out.splitlines() if not line.startswith("time ")]


@each_command
def test_the_log_goes_to_standard_error_and_changes_nothing_else(run, command):
    code, out, err = run(*COMMANDS[command])
    assert code == 0 and not log_lines(out + err)
    for flag in ("-v", "-vv"):
        loud_code, loud_out, loud_err = run(*COMMANDS[command], flag)
        assert (loud_code, without_time(loud_out)) == (code, without_time(out))
        assert log_lines(loud_err) and other_lines(loud_err) == err.splitlines()


@each_command
def test_json_stays_valid_beside_the_log(run, file, command):
    _, out, err = run(command, file(LINE), "--json", "--verbose")
    assert json.loads(out) and "30 variables" in log_lines(err)[0]


@each_command
def test_the_log_gives_each_method_that_was_tried_with_its_cost_and_its_fate(run, command):
    lines = log_lines(run(*COMMANDS[command], "-v")[2])
    phases = [re.search(r": trying (.*?)(, for up to .*)?$", line) for line in lines]
    tried = [name for phase in phases if phase for name in phase[1].split(", ")]
    endings = [re.search(r": ([\w-]+) \((\S+) work units, (\S+) s\) (.*)", line) for line in lines]
    endings = [ending.groups() for ending in endings if ending]
    assert len(set(tried)) > 1 and [name for name, *_ in endings] == tried
    assert all(float(work) >= 0 and float(seconds) >= 0 for _, work, seconds, _ in endings)
    fates = [fate for *_, fate in endings]
    rejections = [fate for fate in fates if not fate.startswith("is chosen: it estimates")]
    assert len(rejections) == len(fates) - 1
    assert all(re.match(r"is (dropped|set aside)(:|, as| before) \w", fate) for fate in rejections)


@each_command
def test_a_second_v_adds_every_pilot(run, command):
    steps, details = (log_lines(run(*COMMANDS[command], flag)[2]) for flag in ("-v", "-vv"))
    pilot = re.compile(r" pilot \d+ estimates \S+, with relative variance \S+ \(replicates \d+, stages \d+")
    assert not any(map(pilot.search, steps)) and any(map(pilot.search, details))
    assert len(details) > len(steps)


@each_command
def test_nothing_is_logged_without_the_flag_even_after_a_run_with_it(run, file, command, caplog):
    logger, path = logging.getLogger("satsplit"), file(LINE)
    before = logger.level, list(logger.handlers)
    assert log_lines(run(command, path, "-vv")[2])
    assert run(command, path + ".missing", "-vv")[0] == 2
    caplog.clear()
    assert not log_lines(run(command, path)[2]) and not caplog.records
    assert (logger.level, logger.handlers) == before


@each_command
def test_a_users_text_stays_printable_in_the_log(run, file, command, monkeypatch):
    def log_and_run(**options):
        """Log the file's name, since no record of an ordinary run quotes any text of the user's."""
        logging.getLogger("satsplit.sat").info("reading %s", f"{named}\nagain")
        return real_run(**options)

    named = file("c 1 a\x1b[2Jb\x07\np cnf 2 1\n1 2 0\n", "\x1b[31m.cnf")
    module = import_module(f"satsplit.cli.{command}")
    real_run = module.run
    monkeypatch.setattr(module, "run", log_and_run)
    code, _, err = run(command, named, "-vv")
    assert code == 0 and all(line.isprintable() for line in err.split("\n"))
    assert log_lines(err)[0].endswith("\\x1b[31m.cnf\\nagain")


@pytest.mark.parametrize("command", ["count", "marginals"])
@pytest.mark.parametrize(("flags", "bar"), [([], True), (["-v"], False), (["-v", "--progress"], True)])
def test_on_a_terminal_the_log_replaces_the_bar_unless_that_is_asked_for(run, file, command, flags, bar, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def record(*_, progress, **__):
        asked.append(progress)
        raise KeyboardInterrupt

    asked = []
    monkeypatch.setattr(f"satsplit.cli.{command}.{command}", record)
    monkeypatch.setattr(sys, "stderr", Terminal())
    run(command, file(LINE), *flags)
    assert asked == [bar]
