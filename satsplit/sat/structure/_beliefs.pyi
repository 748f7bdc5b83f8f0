from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.structure.system import System

def iterate(
    system: System,
    messages: NDArray[np.float64],
    cells: int,
    step: float,
    surest: float,
    tolerance: float,
    rounds: int,
    check: Callable[[], None],
) -> tuple[bool, float, int]: ...
