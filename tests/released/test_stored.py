"""Results and checkpoints from each release still open. `scripts/pin_release.py` wrote them, using that release."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from satsplit import InputError, Result
from satsplit.results.storage import DERIVED
from satsplit.runs import seeds
from tests.released.cases import CASES, MARGINALS, faults, marginals

SOUND = [name for name, case in CASES.items() if not case.corrected]


@pytest.fixture
def other_streams(monkeypatch):
    """Change every random stream, as a later release may, so that a stored replicate cannot just be computed again."""
    stream = seeds.stream
    monkeypatch.setattr(seeds, "stream", lambda seed, *key, **more: stream(seed + 1000, *key, **more))


@pytest.mark.parametrize("name", CASES)
def test_a_saved_result_opens_whole(name, stored):
    path = stored(f"{name}.json")
    saved, result = json.loads(path.read_text()), Result.load(path)
    result.save(path)
    again = json.loads(path.read_text())
    # The derived attributes are computed again on loading, and another NumPy may round them differently.
    saved |= {name: pytest.approx(saved[name], rel=1e-12) for name in DERIVED if saved.get(name) is not None}
    assert {key: again[key] for key in saved} | {"satsplit": saved["satsplit"]} == saved
    assert saved["status"] in str(result)
    assert result.proved == (result.status == "exact" or "epsilon" in result.details)
    assert (result.log10_upper_bound == result.log10) == (result.status == "exact")


@pytest.mark.parametrize("name", SOUND)
def test_a_finished_checkpoint_gives_its_result(name, stored, other_streams):
    case, saved = CASES[name], Result.load(stored(f"{name}.json"))
    result = case.solve(replicates=case.replicates, checkpoint=stored(f"{name}.finished.ckpt"))
    assert result.seed == saved.seed
    if result.status == "exact":
        assert result.value == pytest.approx(case.truth, rel=1e-12)
        return
    assert result.value == pytest.approx(saved.value, rel=1e-9)
    assert result.log10_replicates == pytest.approx(saved.log10_replicates, abs=1e-9)
    levels, saved_levels = ([row.level for row in each.levels] for each in (result, saved))
    if result.kind == "count" and result.level_counts is not None:
        # The walks on a formula now have a row for every score, where they had one for every stage.
        assert set(np.ceil(saved_levels)) <= set(levels) and levels == list(np.arange(levels[0], saved_levels[-1] + 1))
        assert len(result.level_counts) == len(saved.log10_replicates)
    else:
        assert levels == pytest.approx(saved_levels, rel=1e-12)
    if saved.tail is not None:
        assert result.tail.log10 == pytest.approx(saved.tail.log10, abs=1e-9)
    if saved.samples is not None:
        for state, stored_state in zip(result.samples.states, saved.samples.states, strict=True):
            # Another SciPy rounds its quantiles differently.
            assert np.array_equal(state, stored_state) or (
                state.dtype == float and np.allclose(state, stored_state, 1e-12, 0)
            )
        assert result.samples.weights == pytest.approx(saved.samples.weights)


@pytest.mark.parametrize("name", SOUND)
def test_a_killed_run_keeps_its_replicates_and_goes_on(name, stored, other_streams):
    case, saved, path = CASES[name], Result.load(stored(f"{name}.json")), stored(f"{name}.killed.ckpt")
    half, total = case.replicates // 2, case.replicates + 4
    options = {"replicates": total, "checkpoint": path} | (
        {"max_calls": 10**5} if "max_calls" in case.solve.keywords else {}
    )
    result = case.solve(**options)
    assert abs(math.log(result.value / case.truth)) < 0.5
    if result.status != "exact" and result.kind != "quantile":
        assert len(result.log10_replicates) == total
        assert result.log10_replicates[:half] == pytest.approx(saved.log10_replicates[:half], abs=1e-9)
    assert case.solve(**options).value == result.value


@pytest.mark.parametrize("name", sorted(CASES.keys() - SOUND))
@pytest.mark.parametrize("ending", ["finished", "killed"])
def test_replicates_of_a_misread_input_are_refused_with_the_reason(name, ending, release, stored):
    if release == "de9237d":
        path = stored(f"{name}.{ending}.ckpt")
        before = path.read_bytes()
        with pytest.raises(InputError, match=r"misread .*(Cachet|LogisticWithoutDensity).* has been corrected"):
            CASES[name].solve(checkpoint=path)
        assert path.read_bytes() == before


def test_stored_marginals_keep_their_keys_and_their_checkpoint_opens(stored):
    saved = json.loads(stored("marginals.json").read_text())
    shares = marginals(checkpoint=stored("marginals.ckpt"))
    assert shares.seed == saved["seed"] and saved.keys() <= shares.to_dict().keys()
    assert shares.value == pytest.approx(MARGINALS, abs=0.02)


@pytest.mark.parametrize(
    ("name", "score", "inputs"),
    [
        ("named-faults", faults, dict.fromkeys("abc", stats.bernoulli(0.095))),
        ("importance", lambda x: np.where(x[:, 0] < -4.8, 9, x.sum(axis=1)) + (x.sum(axis=1) > 7.2), 2),
    ],
)
def test_a_checkpoint_that_has_no_marks_still_refuses_an_edited_model(name, score, inputs, stored):
    solve = CASES[name].solve
    with pytest.raises(InputError, match="the score has changed"):
        solve.func(score, solve.args[1], inputs, **solve.keywords, checkpoint=stored(f"{name}.finished.ckpt"))
