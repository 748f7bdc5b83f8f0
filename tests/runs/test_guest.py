"""satsplit sends the calling program no signal that it uses, and leaves its handlers and other state as they were."""

import os
import signal
import subprocess
import sys

import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

PRELUDE = """
import asyncio, ctypes, faulthandler, gc, os, signal, sys, threading, time
import satsplit

def overrun():
    '''The time limit must break off a score that would sleep for a minute.'''
    woken = []
    result = satsplit.probability(lambda x: woken.append(time.sleep(60)), 3, 1, time_limit=0.05)
    assert not woken and not result.interrupted and "time limit" in result.message, result

def action(number):
    '''Return the handler and the flags of a signal, as Python and the operating system have them.'''
    libc, record = ctypes.CDLL(None), ctypes.create_string_buffer(512)
    libc.sigaction(number, None, record)
    return signal.getsignal(number), record.raw[:8], record.raw[136] & 0xFF, record.raw[139] & 0xF0
"""


def passes(program):
    """Run a program after `PRELUDE` in a new interpreter, and assert that it succeeds."""
    done = subprocess.run([sys.executable, "-c", PRELUDE + program], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return True


@pytest.mark.parametrize("more", ["", "signal.SIGURG, signal.SIGRTMAX" if sys.platform == "linux" else ""])
def test_a_time_limit_calls_none_of_an_event_loops_handlers(more):
    assert passes(f"""
async def host():
    heard, numbers = [], [signal.SIGTERM, signal.SIGINT, signal.SIGALRM, signal.SIGUSR1, signal.SIGHUP, {more}]
    for number in numbers:
        asyncio.get_running_loop().add_signal_handler(number, heard.append, number)
    before = list(map(action, range(1, 32)))
    overrun()
    await asyncio.sleep(0.05)
    assert not heard, heard
    assert list(map(action, range(1, 32))) == before
    os.kill(os.getpid(), signal.SIGTERM)
    await asyncio.sleep(0.05)
    assert heard == [signal.SIGTERM]
asyncio.run(host())
""")


def test_handlers_that_compiled_code_has_set_stay_and_are_not_called():
    assert passes("""
import tempfile
with tempfile.TemporaryFile() as log:
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGURG):
        faulthandler.register(number, log)
    before = list(map(action, range(1, 32)))
    overrun()
    assert list(map(action, range(1, 32))) == before and not os.fstat(log.fileno()).st_size
""")


def test_the_time_limit_works_where_sigterm_is_ignored():
    assert passes("signal.signal(signal.SIGTERM, signal.SIG_IGN); overrun()")


def test_a_host_hears_a_real_signal_and_keeps_a_handler_that_it_sets_during_the_run():
    assert passes("""
heard = []
signal.signal(signal.SIGINT, lambda *_: heard.append("old"))
def score(x):
    if not heard:
        os.kill(os.getpid(), signal.SIGINT)
    signal.signal(signal.SIGINT, print)
    return x[:, 0]
assert satsplit.probability(score, 3, 1).interrupted
assert heard == ["old"] and signal.getsignal(signal.SIGINT) is print
""")


def test_sigterm_ends_a_program_and_not_just_its_run():
    program = "for _ in range(3): satsplit.probability(lambda x: os.kill(os.getpid(), signal.SIGTERM) or x[:, 0], 3, 1)"
    assert subprocess.run([sys.executable, "-c", PRELUDE + program]).returncode == -signal.SIGTERM


def test_a_program_that_handles_sigterm_decides_what_it_does(tmp_path):
    assert passes(f"""
calls = []
def score(x):
    calls.append(signal.getsignal(signal.SIGTERM))
    if len(calls) == 20:
        os.kill(os.getpid(), signal.SIGTERM)
    return x[:, 0]
signal.signal(signal.SIGTERM, handler := lambda *_: None)
whole = satsplit.probability(score, 4, 1, rng=1)
assert whole.status == "converged" and not whole.interrupted and set(calls) == {{handler}}
calls.clear()
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
try:
    satsplit.probability(score, 4, 1, rng=1, checkpoint={str(tmp_path / "run")!r})
except SystemExit:
    assert satsplit.probability(score, 4, 1, checkpoint={str(tmp_path / "run")!r}).log10 == whole.log10
else:
    assert False
""")


def test_what_its_handler_raises_is_no_failed_call():
    assert passes("""
class Shutdown(Exception):
    pass
def shut_down(number, frame):
    raise Shutdown
signal.signal(signal.SIGTERM, shut_down)
try:
    satsplit.probability(lambda x: signal.raise_signal(signal.SIGTERM), 4, 1, on_error="miss")
except Shutdown:
    pass
else:
    assert False
""")


def test_the_collector_the_environment_and_the_threads_are_left_as_they_were():
    assert passes("""
from satsplit.cli.main import main
def state():
    return gc.isenabled(), gc.get_threshold(), gc.get_freeze_count(), dict(os.environ), threading.active_count()
before, sys.argv = state(), ["satsplit", "count", "data/latin-6.cnf", "--workers=2"]
assert main() == 0
satsplit.sample("data/random-75.cnf", 2)
assert state() == before
""")
