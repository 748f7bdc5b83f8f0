"""The log of a run says what the adaptive pilot and the probe did, and why the estimator was chosen."""

import logging
import re

import pytest

from satsplit import hitting_probability
from satsplit.paths import BirthDeathQueue
from tests.paths.ruin import Ruin
from tests.paths.test_ensemble import TOP, Shocked

PILOT = r"the adaptive pilot took \d+ steps, split at \d+ levels below the threshold, and estimates \d"
SEARCH = "the probe searches for jumps and detours"
EXPLORED = r"the probe took \d+ steps .* roughly \d"
TUNING = "tuning the weighted ensemble, as splitting at levels may miss"
TUNED = r"tuning the ensemble took \d+ steps, and shows that the probability is at least \d"

# Each case has a process, a threshold, keywords, and a pattern for each line that the run should log.
CASES = {
    "a jump": (Shocked(), TOP, {}, [PILOT, SEARCH, EXPLORED, TUNING, TUNED, "'ensemble' makes the estimate, as "]),
    "a jump, with splitting asked for": (
        Shocked(),
        TOP,
        {"algorithm": "walks"},
        [PILOT, SEARCH, EXPLORED, TUNING, TUNED, "'walks' makes the estimate, as the keywords ask"],
    ),
    "no jump": (Ruin(), 14, {}, [PILOT, SEARCH, EXPLORED, "'fixed-effort' makes the estimate, as the probe found no"]),
    "a likely event": (Ruin(), 4, {}, [PILOT, "probe was not run, as .* so likely", "'fixed-effort'"]),
    "a known process": (BirthDeathQueue(1, 2), 14, {}, [PILOT, "probe was not run, as this process", "'fixed-effort'"]),
    "no probe": (Ruin(), 14, {"probe": False}, [PILOT, "probe was not run, as probe=False", "'fixed-effort'"]),
    "no pilot": (
        Ruin(),
        6,
        {"algorithm": "ams", "particles": 20},
        ["probe was not run, as there was no pilot", "'ams'"],
    ),
    "an impossible event": (
        Ruin(first=0),
        4,
        {},
        ["the adaptive pilot .* died out", SEARCH, "the probe took .* did not reach", "there is no estimator"],
    ),
}


@pytest.mark.parametrize(("process", "threshold", "keywords", "patterns"), CASES.values(), ids=CASES)
def test_each_step_of_the_plan_is_logged_once(process, threshold, keywords, patterns, caplog):
    with caplog.at_level(logging.INFO, logger="satsplit.paths"):
        hitting_probability(process, threshold, replicates=1, rng=1, **keywords)
    lines = [record.getMessage() for record in caplog.records if record.name.startswith("satsplit.paths")]
    assert len(lines) == len(patterns), lines
    for pattern, line in zip(patterns, lines, strict=True):
        assert re.search(pattern, line), line


def test_the_logged_steps_are_those_that_the_run_counts(caplog):
    with caplog.at_level(logging.INFO, logger="satsplit.paths"):
        result = hitting_probability(Shocked(), TOP, replicates=1, rng=1)
    logged = sum(map(int, re.findall(r"took (\d+) steps", caplog.text)))
    # The rest of the steps belong to the one replicate.
    assert result.score_calls / 2 < logged < result.score_calls
