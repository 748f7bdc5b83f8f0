from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

class Scan:
    literals: NDArray[np.int32]
    starts: NDArray[np.int64]
    directive_bytes: int
    last_line: int
    bad_token: tuple[int, bytes] | None
    trailer: tuple[int, bytes] | None
    clause_lines: int
    unterminated_lines: int
    first_unterminated_line: int
    inner_zeros: int
    highest: int
    continued_lines: int
    ends_unterminated: bool
    def __init__(
        self,
        data: bytes,
        max_variable: int,
        max_clauses: int,
        max_literals: int,
        max_directive_bytes: int,
        by_line: bool = False,
        named: bool = False,
    ) -> None: ...
    def directive_lines(self) -> Iterator[tuple[int, bytes, int, bool]]: ...
