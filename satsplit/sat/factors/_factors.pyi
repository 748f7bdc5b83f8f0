from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.algebra._algebra import Algebra
from satsplit.sat.formula import Formula

class Query(IntEnum):
    COUNT = 0
    MARGINALS = 1
    SAMPLES = 2

class Factors:
    booleans: int
    fits: bool
    def __init__(
        self,
        formula: Formula,
        weights: Mapping[int, Any],
        for_marginals: bool,
        most_entries: float,
        check: Callable[[], None],
    ) -> None: ...
    @property
    def work(self) -> int: ...
    @property
    def is_zero(self) -> bool: ...
    @property
    def folded(self) -> int: ...
    @property
    def domains(self) -> list[int]: ...
    @property
    def core_size(self) -> int: ...
    @property
    def core_scopes(self) -> list[list[int]]: ...
    def annealed(
        self, order: list[int], ticks: int, hottest: float, coldest: float, key: int
    ) -> tuple[list[int], float]: ...

class Energy:
    widths: NDArray[np.int32]
    literals: NDArray[np.int32]
    starts: NDArray[np.int64]
    energies: NDArray[np.float64]
    fields: NDArray[np.float64]
    booleans_of_bits: NDArray[np.int32]
    support: NDArray[np.int32]
    log_constant: float
    folded: int
    work: int
    def __init__(self, formula: Formula, check: Callable[[], None] = ...) -> None: ...
    @property
    def is_mostly_soft(self) -> bool: ...
    def models(self, rows: NDArray[np.uint64], key: int) -> NDArray[np.bool_]: ...

class Plan:
    factors: Factors
    order: list[int]
    ticks: float
    steps: float
    entries: float
    peak: float
    width: int
    conditioned: int
    def __init__(self, factors: Factors, order: list[int], query: Query, most_entries: float) -> None: ...
    def count(self) -> tuple[float, int]: ...
    def count_in(self, algebra: Algebra) -> None: ...
    def count_with_marginals(self) -> tuple[tuple[float, int], NDArray[np.float64]]: ...
    def draw(self, count: int, key: int) -> NDArray[np.bool_]: ...

class MiniBuckets:
    factors: Factors
    log_bound: float
    divided: int
    stored: int
    def __init__(self, factors: Factors, order: list[int], largest: float) -> None: ...
    def values(self, keys: NDArray[np.uint64], check: Callable[[], None]) -> tuple[NDArray[np.float64], int]: ...
    def models(self, keys: NDArray[np.uint64], key: int) -> NDArray[np.bool_]: ...
