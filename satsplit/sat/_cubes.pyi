import numpy as np
from numpy.typing import NDArray

LANES: int

def count_in_rows(
    literals: NDArray[np.int32], starts: NDArray[np.int64], rows: NDArray[np.uint8]
) -> NDArray[np.int64]: ...
def draw_block(
    probabilities: NDArray[np.uint64],
    set_literals: NDArray[np.int32],
    set_starts: NDArray[np.int64],
    picks: NDArray[np.int64],
    term_literals: NDArray[np.int32] | None,
    term_starts: NDArray[np.int64] | None,
    key: int,
) -> tuple[NDArray[np.int64], int]: ...
def drawn_columns(probabilities: NDArray[np.uint64], key: int) -> NDArray[np.uint64]: ...
