import numpy as np
from numpy.typing import NDArray

UNDEFINED: int
MAYBE_OUTPUT: int
OUTPUT: int

class Definitions:
    order: list[int]
    work: int
    def __init__(
        self, variables: int, literals: NDArray[np.int32], starts: NDArray[np.int64], eligible: list[bool], limit: int
    ) -> None: ...
    def is_defined(self, variable: int) -> bool: ...
    def role(self, variable: int) -> int: ...
    def derive(self, inputs: list[int], candidates: list[int]) -> list[int] | None: ...
    def clauses_ready_for(self, variable: int) -> list[int]: ...
