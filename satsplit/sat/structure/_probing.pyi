import numpy as np
from numpy.typing import NDArray

def exclusive_clauses(
    variables: int, literals: NDArray[np.int32], starts: NDArray[np.int64], eligible: list[bool], limit: int
) -> tuple[list[int], int]: ...
