"""A checkpoint with wrong contents and a valid checksum is either used, or refused and left as it is."""

import hashlib
import json
import math
import random
import struct
from contextlib import suppress
from copy import deepcopy

import numpy as np
import pytest

from satsplit import InputError
from satsplit.runs.batch import Batch
from satsplit.runs.checkpoint import codec, store
from tests.released import cases
from tests.released.conftest import archive
from tests.sat.formulas import multiplier

# The circuit of the released cases needs only one level, and so never stores particles. This one needs several.
CASES = cases.CASES | {"auto-gates": cases.Case(cases.counting(multiplier(20, range(8, 20))), math.nan, 3)}
NUMBERS = [-1, 0, 1, 2, 7, 10**6, 2**31, -(2**31), 2**62, 0.5, -1e300, 1e300, math.inf, -math.inf, math.nan]
ODDITIES = [None, "", "<u8", "|O", [], {}, [[]], True]


def records_of(data):
    """Split the bytes of a checkpoint into its records."""
    at, records = data.index(b"\n") + 1, []
    while at < len(data) - 32:
        (size,) = struct.unpack_from("<Q", data, at)
        records.append(data[at + 8 : at + 8 + size])
        at += 8 + size
    return records


def with_records(original, records):
    """Return a checkpoint with the first line of `original`, the given records, and a valid checksum."""
    data = original[: original.index(b"\n") + 1] + b"".join(struct.pack("<Q", len(part)) + part for part in records)
    return data + hashlib.sha256(data).digest()


def changed_array(array, rng):
    """Return a copy of an array with one item, its shape or its type changed at random."""
    if array.dtype.names and rng.random() < 0.8 and array.size:
        array, name = array.copy(), rng.choice(array.dtype.names)
        with suppress(ValueError, TypeError, IndexError):
            array[name] = changed_array(array[name], rng)
        return array
    if array.size and rng.random() < 0.6:
        array, place = array.copy(), rng.randrange(array.size)
        if array.dtype == object:
            array.flat[place] = changed(array.flat[place], rng)
        else:
            with suppress(ValueError, TypeError), np.errstate(all="ignore"):
                array.flat[place] = np.array(rng.choice(NUMBERS)).astype(array.dtype)
        return array
    forms = [array[:0], array[1:], array[..., :-1], array[None], array.T, np.concatenate([array, array], axis=-1)]
    return rng.choice([*forms, np.zeros(array.shape, np.int8), np.ones(array.shape)])


def changed(value, rng):
    """Return a copy of nested plain data with one random change, at any depth."""
    if isinstance(value, np.ndarray):
        return changed_array(value, rng)
    if not isinstance(value, dict | list | tuple) or not value or rng.random() < 0.03:
        near = [value - 1, value + 1, 2 * value] * 3 if isinstance(value, int | float) else []
        return deepcopy(rng.choice([*NUMBERS, *ODDITIES, *near]))
    items = dict(value) if isinstance(value, dict) else list(value)
    key = rng.choice(list(items) if isinstance(items, dict) else range(len(items)))
    if rng.random() < 0.04:
        del items[key]
    else:
        items[key] = changed(items[key], rng)
    return tuple(items) if isinstance(value, tuple) else items


def mutated(data, rng):
    """Return a checkpoint with one random change: in its index, in a record's outline, or in a record's values."""
    records = records_of(data)
    filled = [number for number, record in enumerate(records) if len(record) > 200]
    # The last record is favoured, since it holds the unfinished replicate.
    number = filled[-1] if rng.random() < 0.5 else rng.choice(filled)
    outline, newline, blobs = records[number].partition(b"\n")
    if number and data.startswith(b"satsplit checkpoint 2") and rng.random() < 0.8:
        rows = changed(codec.decode(records[number]), rng)
        records[number] = codec.encode(rows if isinstance(rows, list) else [rows])
    else:
        records[number] = json.dumps(changed(json.loads(outline), rng)).encode() + newline + blobs
    return with_records(data, records)


def stopped_inside_a_replicate(case, path, monkeypatch):
    """Return the checkpoint of a run that was interrupted in the middle of a final replicate."""
    step = Batch.step

    def until_there_is_a_pool(batch, number, *limits):
        if batch.name == "final" and number >= 2 and len(batch.state(number).levels) >= 1:
            raise KeyboardInterrupt
        return step(batch, number, *limits)

    with monkeypatch.context() as patch:
        patch.setattr(Batch, "step", until_there_is_a_pool)
        assert case.solve(rng=1, workers=1, replicates=case.replicates, checkpoint=path).interrupted
    return path.read_bytes()


def refusals(case, data, path, seeds):
    """Resume from one mutation of a checkpoint for each seed, and return how many of them were refused."""
    refused = 0
    for seed in seeds:
        path.write_bytes(damaged := mutated(data, random.Random(seed)))
        try:
            case.solve(workers=1, replicates=case.replicates, checkpoint=path, time_limit=5)
        except InputError as error:
            assert path.name in str(error) and path.read_bytes() == damaged, seed
            refused += 1
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error
    return refused


@pytest.mark.parametrize(
    ("name", "mutations"),
    [
        ("split", 60),
        ("auto-guided", 8),
        ("auto-gates", 8),
        ("auto-product", 8),
        ("probability", 50),
        ("own-sampler", 30),
        ("avoiding-walk", 30),
        ("whole-paths", 50),
    ],
)
def test_seeded_mutations(name, mutations, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "LEAST_GAP_SECONDS", 0)
    path = tmp_path / "run.ckpt"
    data = stopped_inside_a_replicate(CASES[name], path, monkeypatch)
    assert refusals(CASES[name], data, path, range(mutations)) >= mutations / 4


@pytest.mark.parametrize("name", ["split", "probability", "whole-paths"])
def test_seeded_mutations_of_format_1(name, tmp_path):
    assert refusals(CASES[name], archive("de9237d")[f"{name}.killed.ckpt"], tmp_path / "run.ckpt", range(40)) >= 10


def narrower(pool):
    pool["states"] = np.ascontiguousarray(pool["states"][:, :-1])


def astray(pool):
    pool["states"]["decision"][0] = -(10**6)


def fewer_weights(pool):
    pool["weights"] = np.ones(1)


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("split", narrower, "wrong shape"),
        ("split", fewer_weights, "weights have the wrong shape"),
        ("auto-gates", narrower, "wrong shape"),
        ("auto-guided", astray, "outside the formula"),
        ("probability", narrower, "wrong shape"),
    ],
)
def test_particles_that_would_lead_a_kernel_out_of_its_arrays(name, damage, cause, tmp_path, monkeypatch):
    path, case = tmp_path / "run.ckpt", CASES[name]
    data = stopped_inside_a_replicate(case, path, monkeypatch)
    *others, last = records_of(data)
    rows = codec.decode(last)
    damage(rows[-1]["state"]["unfinished"]["pool"])
    path.write_bytes(damaged := with_records(data, [*others, codec.encode(rows)]))
    with pytest.raises(InputError, match=f"run.ckpt is damaged .*{cause}"):
        case.solve(replicates=case.replicates, checkpoint=path)
    assert path.read_bytes() == damaged
