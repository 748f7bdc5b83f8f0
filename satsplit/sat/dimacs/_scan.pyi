import numpy as np
from numpy.typing import NDArray

class Scan:
    literals: NDArray[np.int32]
    starts: NDArray[np.int64]
    others: list[tuple[int, bytes, int, bool]]
    fault: tuple[int, bytes, bytes] | None
    trailer: tuple[int, bytes] | None
    clause_lines: int
    open_lines: int
    first_open_line: int
    inner_zeros: int
    highest: int
    def __init__(self, data: bytes, max_variable: int, max_clauses: int, by_line: bool = False) -> None: ...
