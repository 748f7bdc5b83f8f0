"""The reference problems, and the examples."""

import math
import runpy
import shutil

import numpy as np
import pytest
from scipy import stats

import satsplit
from tests.conftest import ROOT
from tests.scores.laws import TOLERANCE, assert_right, first, ratios, total

PROBLEMS = runpy.run_path(str(ROOT / "scripts" / "benchmarks" / "score_problems.py"))["PROBLEMS"]
DEEPEST = "normal >= 40"


@pytest.mark.parametrize("name", PROBLEMS)
def test_right_at_the_defaults(name):
    solve, log10 = PROBLEMS[name]
    result = solve(rng=1)
    assert result.status == "converged"
    assert_right(result, log10 * math.log(10))


def test_splitting_below_the_smallest_float():
    solve, log10 = PROBLEMS[DEEPEST]
    result = solve(particles=1000, replicates=1, rng=1)
    error = math.sqrt(sum((1 / row.pass_rate - 1) * row.autocorrelation / row.draws for row in result.levels))
    assert result.value == 0
    assert abs(result.log10 - log10) < TOLERANCE * error / math.log(10) < 2


def test_the_last_particle_article():
    result = satsplit.probability(
        first, 16.5, 1, algorithm="last-particle", particles=2000, sweeps=10, replicates=1, rng=1
    )
    updates = -2000 * stats.norm.logsf(16.5)
    # Ten moves mix well enough in one dimension for the count of updates to be nearly Poisson.
    assert abs(sum(row.draws for row in result.levels) - updates) < TOLERANCE * math.sqrt(updates)
    assert abs(math.log(ratios(result, stats.norm.logsf(16.5))[0])) < TOLERANCE * math.sqrt(updates) / 2000
    assert result.status == "unreliable"  # under Markov moves, one run has no interval


def test_a_thousand_dimensions():
    result = satsplit.probability(total, 2.5 * math.sqrt(1000), 1000, particles=60, replicates=25, rng=1)
    assert_right(result, stats.norm.logsf(2.5))


RANK_SUM = runpy.run_path(str(ROOT / "examples" / "permutation_test.py"))


def test_the_probe_does_not_spend_max_calls_on_the_endless_modes_of_a_permutation():
    score, threshold, draw, move = (RANK_SUM[name] for name in ("rank_sum", "OBSERVED", "shuffled", "NearbySwaps"))
    result = satsplit.probability(score, threshold, draw, move=move(), max_calls=3_000_000, rng=1)
    assert result.details["probe"] == "ran"


def test_a_cliff_is_found_beside_the_endless_modes_of_a_permutation():
    class LabelSwaps(RANK_SUM["NearbySwaps"]):
        def propose(self, states, step_size, rng):
            return np.column_stack([states[:, 0], super().propose(states[:, 1:], step_size, rng)])

    def draw(count, rng):
        return np.column_stack([rng.standard_normal(count), RANK_SUM["shuffled"](count, rng)])

    def score(states):
        return np.where(states[:, 0] > 9, RANK_SUM["OBSERVED"], RANK_SUM["rank_sum"](states[:, 1:]))

    result = satsplit.probability(score, RANK_SUM["OBSERVED"], draw, move=LabelSwaps(), rng=1)
    assert_right(result, math.log(RANK_SUM["exact_p_value"]() + stats.norm.sf(9)))


# The quantum memory has no exact answer, and needs stim and pymatching. The benchmark `rare_faults` runs it.
EXAMPLES = [path for path in sorted((ROOT / "examples").glob("*.py")) if path.stem != "quantum_memory"]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example(path, capsys):
    if path.stem == "compiled_score" and not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    names = runpy.run_path(str(path), run_name="__main__")
    result = names["result"]
    if path.stem == "network_reliability":
        assert (result.status, result.value) == ("exact", pytest.approx(names["exact"], rel=1e-12, abs=0))
    else:
        assert result.status in ("converged", "budget")
        low, high = result.log10_interval
        assert abs(result.log10 - math.log10(names["exact"])) < TOLERANCE / 2 * (high - low) / 2 < 1
    assert "Exact: " in capsys.readouterr().out
    if "exact_time" in names:
        assert abs(result.mean(names["duration"]) - names["exact_time"]) < names["high"] - names["low"] < 1


def test_a_quantile_is_right_where_another_mode_takes_over_just_beyond_it():
    """The score is infinite on 0.6% of the inputs, so the levels past the quantile all lie in that other direction."""

    def score(x):
        return np.where(x[:, 1] > 2.5, np.inf, x[:, 0])

    truth = stats.norm.isf((0.02 - stats.norm.sf(2.5)) / stats.norm.cdf(2.5))
    for seed in range(12):
        result = satsplit.quantile(score, 0.02, 10, replicates=200, rng=seed)
        assert abs(result.value - truth) < np.ptp(result.interval), seed  # This is four standard errors.
