"""The probe and the weighted ensemble find the jumps and detours that splitting at levels of the score misses."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from benchmarks import fault_problems
from satsplit import InputError, hitting_probability
from satsplit.paths import JumpProcess
from satsplit.paths.ensemble import dynamics
from tests.paths.ruin import Ruin, agrees, unbiased

# The threshold of the ruin with shocks.
TOP = 14
# The probability that a step goes up by one.
UP = 0.25
# The probability that a step is a shock, which goes straight to the threshold.
SHOCK = 1e-5
ROUGH = {"rel_error": 0.2, "rng": 1}


def shocked_probability(top=TOP, shock=SHOCK):
    """Return the exact probability that the ruin with shocks reaches `top` from 1."""
    inner = np.eye(top - 1) - UP * np.eye(top - 1, k=1) - (1 - UP - shock) * np.eye(top - 1, k=-1)
    return np.linalg.solve(inner, shock + UP * np.eye(top - 1)[-1])[0]


@dataclass
class Shocked(Ruin):
    """A ruin with a rare shock that takes it to the top, which is far likelier than climbing there."""

    # Where the shock is listed among the three outcomes from which one uniform chooses.
    position: str = "first"

    def step(self, states, rng):
        probabilities, outcomes = [UP, 1 - UP - SHOCK], [states + 1, states - 1]
        position = ("first", "middle", "last").index(self.position)
        probabilities.insert(position, SHOCK)
        outcomes.insert(position, np.full(len(states), TOP))
        return np.choose(np.cumsum(probabilities[:2]).searchsorted(rng.random(len(states)), "right"), outcomes)


class Clocked:
    """The ruin with shocks, with a clock as a second coordinate, so that no two states are equal."""

    def start(self, n, rng):
        return np.tile([1.0, 0.0], (n, 1))

    def step(self, states, rng):
        return np.c_[
            Shocked(position="middle").step(states[:, 0], rng), states[:, 1] + rng.exponential(size=len(states))
        ]

    def score(self, states):
        return states[:, 0]

    def stopped(self, states):
        return states[:, 0] <= 0


def is_right(result, truth):
    """Return whether a run converged on the truth, and was precise enough to reject twice the truth."""
    return result.status == "converged" and unbiased(result, truth) and not unbiased(result, 2 * truth)


def shocked_queue(**changes):
    """Return the ruin with shocks as a `JumpProcess`, with these changes to its arguments."""
    keywords = {
        "rates": lambda q: np.tile([UP, SHOCK, 1 - UP - SHOCK], (len(q), 1)),
        "jumps": [[1], [TOP], [-1]],
        "start": [1],
        "score": lambda q: q[:, 0],
        "stopped": lambda q: q[:, 0] == 0,
    }
    return JumpProcess(**keywords | changes)


@pytest.mark.parametrize("process", [Shocked(), Shocked(position="middle"), Shocked(position="last"), shocked_queue()])
def test_a_shock_is_found_wherever_it_is_listed(process):
    result = hitting_probability(process, TOP, **ROUGH)
    assert result.details["algorithm"] == "ensemble" and result.details["probe"] == "ran"
    assert is_right(result, shocked_probability())


def test_a_rare_outcome_between_common_ones_is_found_in_states_that_never_repeat():
    result = hitting_probability(Clocked(), TOP, replicates=6, rng=1)
    assert unbiased(result, shocked_probability()) and result.value > shocked_probability() / 2


def test_the_ensemble_is_unbiased_with_few_paths_but_not_with_wrong_likelihood_ratios(monkeypatch):
    def run():
        return hitting_probability(Shocked(), TOP, algorithm="ensemble", particles=20, replicates=100, rng=1)

    assert unbiased(run(), shocked_probability())
    importance_steps = dynamics.Dynamics.importance_steps

    def halved(*arguments):
        steps = importance_steps(*arguments)
        steps.ratios[:] /= 2
        return steps

    monkeypatch.setattr(dynamics.Dynamics, "importance_steps", halved)
    assert not unbiased(run(), shocked_probability())


def test_a_heavy_tailed_walk_gets_there_by_one_jump():
    process, threshold, truth = fault_problems.student_walk(threshold=40)
    assert is_right(hitting_probability(process, threshold, **ROUGH), truth)


def test_splitting_that_the_probe_refutes_gives_the_probes_bound_and_no_interval():
    process, threshold, truth = fault_problems.common_shock()
    result = hitting_probability(process, threshold, algorithm="fixed-effort", replicates=10, rng=1)
    assert result.status == "unreliable" and "algorithm='ensemble'" in result.message
    assert result.value < 10**result.log10_lower_bound < truth


def test_an_estimate_that_the_probe_does_not_refute_keeps_the_bound_of_its_replicates():
    result = hitting_probability(Shocked(), TOP, **ROUGH)
    assert result.log10_lower_bound == pytest.approx(result.log10 + math.log10(1 - result.confidence))


def test_only_the_user_can_switch_the_probe_off():
    process, threshold, truth = fault_problems.common_shock()
    unprobed = hitting_probability(process, threshold, probe=False, **ROUGH)
    assert unprobed.interval[1] < truth and "probe=False" in str(unprobed)
    for calls in (3_000, 30_000, 300_000):
        result = hitting_probability(process, threshold, max_calls=calls, rng=1)
        assert result.score_calls <= calls and not result.interval[1] < truth / 1.5


def test_a_step_with_a_generator_of_its_own_gets_no_interval():
    class Private(Ruin):
        def step(self, states, rng):
            return super().step(states, np.random.default_rng(rng.integers(2**63)))

    result = hitting_probability(Private(), 15, **ROUGH)
    assert result.status == "unreliable" and "probe=False" in result.message
    assert is_right(hitting_probability(Private(), 15, probe=False, **ROUGH), Ruin().probability(15))
    ensemble = hitting_probability(Private(), 15, algorithm="ensemble", **ROUGH)
    assert ensemble.status == "unreliable" and "would go unseen" in ensemble.details["probe"]


def test_a_light_tailed_process_keeps_to_splitting():
    result = hitting_probability(Ruin(), 20, **ROUGH)
    assert result.details["algorithm"] == "fixed-effort" and result.details["probe"] == "ran"


@pytest.mark.parametrize(("probability", "matters"), [(1e-7, True), (1e-14, False)])
def test_rare_steps_that_fail_are_an_error_if_they_could_matter(probability, matters):
    class Fragile(Ruin):
        def step(self, states, rng):
            return np.where(rng.random(len(states)) < probability, np.nan, super().step(states, rng))

    if matters:
        with pytest.raises(InputError, match="NaN"):
            hitting_probability(Fragile(), 24, **ROUGH)
    else:
        assert is_right(hitting_probability(Fragile(), 24, **ROUGH), Ruin().probability(24))


def test_whole_paths_and_a_horizon():
    ruin, steps = Ruin(), 15
    arrivals = ruin.probability_by_step(10, steps)
    result = hitting_probability(ruin, 10, algorithm="ensemble", horizon=steps, paths=True, **ROUGH)
    assert is_right(result, arrivals.sum())
    for path in result.samples.states:
        assert path[0] == 1 and path[-1] == 10 and (abs(np.diff(path)) == 1).all() and len(path) <= steps + 1
    low, high = result.mean_interval(len)
    assert abs((low + high) / 2 - np.average(np.arange(2, steps + 2), weights=arrivals)) < high - low < 1


def test_a_resumed_run_is_the_same_as_a_whole_one(tmp_path):
    hitting_probability(Shocked(), TOP, replicates=3, rng=1, checkpoint=tmp_path / "run")
    resumed = hitting_probability(Shocked(), TOP, replicates=6, rng=1, checkpoint=tmp_path / "run")
    assert resumed.log10_replicates == hitting_probability(Shocked(), TOP, replicates=6, rng=1).log10_replicates


def test_a_jump_process_copes_with_a_poor_score():
    tandem, size, truth = fault_problems.second_queue_overflows(size=12, longest_first=60)
    process = JumpProcess(tandem.rates, tandem.JUMPS, start=[1, 0], score=tandem.score, stopped=tandem.stopped)
    assert is_right(hitting_probability(process, size, **ROUGH), truth)


def test_a_jump_process_steps_by_its_rates_and_stops_where_all_are_0():
    process = shocked_queue(rates=lambda q: np.c_[q < 3, 0 * q, 3 * (q < 3)])
    steps = process.step(process.start(4000, None), np.random.default_rng(1))[:, 0] - 1
    assert agrees(steps, -0.5) and set(steps) == {-1, 1}
    assert process.stopped(np.array([[0], [2], [3]])).tolist() == [True, False, True]


@pytest.mark.parametrize("algorithm", ["auto", "ensemble"])
def test_a_jump_process_needs_no_rates_at_the_threshold(algorithm, tmp_path):
    table = np.tile([1.0, 2.0], (12, 1))
    process = shocked_queue(rates=lambda q: table[q[:, 0]], jumps=[[1], [-1]])
    result = hitting_probability(process, 12, algorithm=algorithm, checkpoint=tmp_path / "run", **ROUGH)
    assert is_right(result, Ruin().probability(12))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rates": [1, 2, 3]}, "rates must be a function"),
        ({"rates": lambda q: np.ones((len(q), 2))}, "a column for each jump"),
        ({"rates": lambda q: np.tile([1, -1, 1], (len(q), 1))}, r"not negative.*in the state \[1\]"),
        ({"rates": lambda q: np.tile([1, np.nan, 1], (len(q), 1))}, "finite"),
        ({"jumps": [1, 5, -1]}, "a row for each jump"),
        ({"start": [1, 0]}, "start has shape"),
    ],
)
def test_a_bad_jump_process_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        hitting_probability(shocked_queue(**changes), TOP, rng=1)
