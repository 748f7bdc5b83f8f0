from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

class Scan:
    literals: NDArray[np.int32]
    starts: NDArray[np.int64]
    other_bytes: int
    last_line: int
    fault: tuple[int, bytes, bytes] | None
    trailer: tuple[int, bytes] | None
    clause_lines: int
    open_lines: int
    first_open_line: int
    inner_zeros: int
    highest: int
    continued_lines: int
    ends_open: bool
    def __init__(
        self,
        data: bytes,
        max_variable: int,
        max_clauses: int,
        max_literals: int,
        max_other_bytes: int,
        by_line: bool = False,
        named: bool = False,
    ) -> None: ...
    def others(self) -> Iterator[tuple[int, bytes, int, bool]]: ...
