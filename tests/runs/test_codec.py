"""Plain data comes back from the codec exactly as it went in, and anything else is refused."""

import math

import numpy as np
import pytest

from satsplit import InputError
from satsplit.runs.checkpoint.codec import decode, encode
from satsplit.splitting.stage import Stage


def objects(*items):
    return np.fromiter(items, object, len(items))


PIECE = np.arange(6.0).reshape(3, 2)
NESTED = np.dtype([("state", [("x", "<f4", (2,)), ("flag", "?")]), ("steps", "<i8")])
VALUES = [
    [None, True, 3, 2**80, -0.0, math.inf, math.nan, "text", np.float32(0.1), np.int64(4)],
    [(), [1, (2.5, None)], {"a": (1,), 2: {}}],
    [{"floor": -math.inf, "size": 10}, {"floor": 0.5, "size": None}, {"size": 1}],
    [PIECE, np.asfortranarray(PIECE), PIECE[::2], np.empty((0, 3), np.uint64), np.array(5), np.array(["ab", "c"])],
    [np.ones(3, NESTED), np.ones((2, 2), "datetime64[s]")],
    [objects((PIECE,), (PIECE, PIECE[:1]), ()), objects(PIECE, PIECE + 1), objects()],
    [np.array([(1, PIECE), (2, PIECE[:1])], [("steps", int), ("trail", object)])],
]


@pytest.mark.parametrize("values", VALUES)
def test_values_come_back_exactly(values):
    with np.printoptions(floatmode="unique"):
        assert repr(decode(encode(values))) == repr(values)


def test_shared_pieces_are_stored_once_and_stay_shared():
    piece = np.zeros(1000)
    data = encode([objects(*[(piece,) for _ in range(100)])])
    (paths,) = decode(data)
    assert len(data) < 2 * piece.nbytes
    assert paths[0][0] is paths[99][0]


def test_only_plain_data_is_stored():
    with pytest.raises(InputError, match="cannot hold a Stage"):
        encode([Stage(0, 1, 2)])
    with pytest.raises(InputError, match="cannot hold a function"):
        encode([objects(lambda: None)])
