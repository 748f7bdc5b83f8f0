"""A checkpoint never serves a model that has been edited, however rarely the edit shows."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import satsplit
from satsplit import InputError
from satsplit.paths import BirthDeathQueue
from satsplit.runs.checkpoint import store
from satsplit.scores import Gibbs, RandomWalk
from tests.runs.toy import outcome
from tests.scores.laws import exponentials, exponentials_above, first, total


def scoring(score, threshold, inputs, **keywords):
    return lambda **more: satsplit.probability(score, threshold, inputs, **keywords, **more)


def cliff(edge, column=1, sign=1):
    return lambda x: np.where(sign * x[..., column] > edge, 9, x[..., 0])


def two_sided(probability):
    return stats.rv_discrete(values=([0, 1, 2], [1 - 0.01 - probability, 0.01, probability]))()


class Jumping(BirthDeathQueue):
    def __init__(self, probability):
        super().__init__(1, 2)
        self.probability = probability

    def step(self, states, rng):
        return super().step(states, rng) + 100 * (rng.random(len(states)) < self.probability)


# Each edit is a function that makes a run from a parameter, and the parameter's values before and after. The two models
# agree on nearly every ordinary draw.
EDITS = {
    "a rare fault": (lambda p: scoring(total, 2, [stats.bernoulli(p)] * 4), 1e-3, 1e-4),
    "the twelfth digit of a fault's probability": (
        lambda p: scoring(total, 2, [stats.bernoulli(p)] * 4),
        1e-3,
        1e-3 + 1e-15,
    ),
    "named faults": (
        lambda p: scoring(lambda v: v["a"] + v["b"], 2, dict.fromkeys("ab", stats.bernoulli(p)), vectorized=False),
        1e-3,
        2e-3,
    ),
    "a listed mass": (lambda p: scoring(first, 1, [two_sided(p)]), 1e-6, 1e-5),
    "a newer random variable": (lambda p: scoring(first, 1, [stats.Binomial(n=1, p=p)]), 1e-3, 1.1e-3),
    "a small shift of a large number": (lambda a: scoring(first, 2e9 + 0.99, [stats.uniform(a, 1)]), 2e9, 2e9 + 0.01),
    "a constant": (lambda c: scoring(total, 2e9 + 3, [stats.norm(), c]), 2e9, 2e9 + 0.01),
    "the tail of the score": (lambda top: scoring(lambda x: np.minimum(x[:, 0], top), 5, 1), 9, 4.9),
    "that tail beside an offset": (lambda top: scoring(lambda x: 1e7 + x[:, 0].clip(max=top), 1e7 + 5, 1), 9, 4.9),
    "a conditional sampler": (
        lambda scale: scoring(
            first, 5, exponentials, conditional=lambda at, rng: exponentials_above(scale * at, rng) / scale
        ),
        2,
        1,
    ),
    "a new cliff": (lambda edge: scoring(cliff(edge), 6, 2), np.inf, 5.8),
    "a cliff on the far side": (lambda edge: scoring(cliff(edge, 0, -1), 6, 1), np.inf, 5.8),
    "a cliff, point by point": (lambda edge: scoring(cliff(edge), 5, 2, vectorized=False), np.inf, 4.8),
    "a cliff that has gone": (lambda edge: scoring(cliff(edge), 6, 2, max_calls=20_000), 5.8, np.inf),
    "a margin of a system": (
        lambda edge: scoring(
            lambda x: (x[:, 0] - 5, np.where(x[:, 1] > edge, 1, -1 + x[:, 1] / 99)), 0, 2, system="series"
        ),
        40,
        4.8,
    ),
    "a quantile": (
        lambda top: lambda **more: satsplit.quantile(lambda x: x[:, 0].clip(max=top), 1e-6, 1, **more),
        9,
        4,
    ),
    "an own sampler": (lambda p: scoring(total, 1, lambda n, rng: rng.random((n, 4)) < p, move=Gibbs()), 1e-3, 1.2e-3),
    "a rare part of an own sampler": (
        lambda p: scoring(
            total, 3, lambda n, rng: rng.normal(size=(n, 1)) + 9 * rng.binomial(1, p, (n, 1)), move=Gibbs()
        ),
        1e-9,
        1e-8,
    ),
    "a normal's far tail": (
        lambda top: scoring(total, 4, lambda n, rng: rng.normal(size=(n, 2)).clip(max=top), move=Gibbs()),
        9,
        5,
    ),
    "an exponential's far tail": (
        lambda top: scoring(total, 4, lambda n, rng: exponentials(n, rng).clip(max=top), move=Gibbs()),
        99,
        15,
    ),
    "a sampler that fills an array": (
        lambda top: scoring(
            total, 3, lambda n, rng: rng.standard_normal(out=np.empty((n, 2))).clip(max=top), move=Gibbs()
        ),
        9,
        5,
    ),
    "a shift beside a huge offset": (lambda shift: scoring(lambda x: x[:, 0] + 1e11 + shift, 1e11 + 5, 1), 0, 0.8),
    "a move": (
        lambda rate: scoring(
            first,
            3,
            lambda n, rng: rng.exponential(size=(n, 1)),
            move=RandomWalk(lambda x: np.where(x > 0, -rate * x, -np.inf)),
        ),
        2,
        1,
    ),
    "a rare step": (lambda p: lambda **more: satsplit.hitting_probability(Jumping(p), 12, **more), 1e-7, 1e-6),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_refused_and_the_same_model_is_not(name, tmp_path):
    if name == "a newer random variable" and not hasattr(stats, "Binomial"):
        pytest.skip("this SciPy has no such class")
    make, before, after = EDITS[name]
    options = {"rng": 1, "replicates": 4, "checkpoint": tmp_path / "run"}
    result = make(before)(**options)
    stored = (tmp_path / "run").read_bytes()
    with pytest.raises(InputError, match="belongs to another formula or problem"):
        make(after)(**options)
    assert (tmp_path / "run").read_bytes() == stored
    assert outcome(make(before)(**options)) == outcome(result)


def test_an_edit_is_refused_in_the_middle_of_the_pilot_and_under_other_code(tmp_path, monkeypatch):
    def stopping(x):
        if x[:, 0].min() > 4:
            raise KeyboardInterrupt
        return x[:, 0]

    assert satsplit.probability(stopping, 6, 1, rng=1, checkpoint=tmp_path / "run").interrupted
    monkeypatch.setattr(store, "code_digest", lambda: "later")
    with pytest.raises(InputError, match=r"the score has changed at the input \[(\d\.\d\d)\d+\]: 3, not \1"):
        satsplit.probability(lambda x: x[:, 0].clip(max=3), 6, 1, checkpoint=tmp_path / "run")


def test_a_distribution_is_the_same_however_its_parameters_are_passed(tmp_path):
    forms = stats.gamma(2, 0, 1.5), stats.gamma(a=np.array(2.0), scale=np.float64(1.5))
    one, other = (
        satsplit.probability(first, 20, [form], rng=1, replicates=3, checkpoint=tmp_path / "run") for form in forms
    )
    assert outcome(one) == outcome(other)


def test_states_that_no_checkpoint_can_hold_leave_no_file(tmp_path):
    def sets(count, rng):
        return np.array([{value} for value in rng.random(count)])

    with pytest.raises(InputError, match="cannot hold a set"):
        satsplit.probability(lambda x: list(map(max, x)), 0.9, sets, move=Gibbs(), checkpoint=tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_rounding_in_the_score_is_no_edit(tmp_path):
    def single(x):
        return x[:, 0] * (1 + 1e-7 * (len(x) > 100))

    results = [satsplit.probability(single, 5, 1, rng=1, replicates=3, checkpoint=tmp_path / "run") for _ in range(2)]
    assert outcome(results[0]) == outcome(results[1])


@pytest.mark.parametrize(("keywords", "most"), [({"max_calls": 4000}, 8 + 200), ({"probe": False}, 8 + 256)])
def test_resuming_a_costly_model_takes_few_calls_and_none_that_were_forbidden(tmp_path, keywords, most):
    options, asked = {"rng": 1, "vectorized": False, "checkpoint": tmp_path / "run", **keywords}, []
    satsplit.probability(lambda x: asked.append(x[0]) or x[0], 4, 1, **options)
    earlier, asked[:] = set(asked), []
    satsplit.probability(lambda x: asked.append(x[0]) or x[0], 4, 1, **options)
    assert 8 < len(asked) <= most and set(asked) <= earlier


@pytest.mark.parametrize("ending", ["pyx", "pxi", "hpp", "h", "so", "py"])
def test_the_digest_of_the_code_covers_the_compiled_part(ending, tmp_path, monkeypatch):
    package = Path(satsplit.__file__).parent
    if not (source := next(package.rglob(f"*.{ending}"), None)):
        pytest.skip(f"this installation has no .{ending} file")
    copy = Path(shutil.copy(source, tmp_path))
    monkeypatch.setattr(satsplit, "__file__", str(tmp_path / "__init__.py"))
    before = store.code_digest.__wrapped__()
    copy.write_bytes(copy.read_bytes() + b" ")
    assert store.code_digest.__wrapped__() != before
