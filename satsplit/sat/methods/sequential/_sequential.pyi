from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.structure.system import Order, System
from satsplit.splitting.population import Floats, Indices

class Kernel:
    work: int
    def __init__(
        self, system: System, order: Order, slots: Indices, messages: Floats, cells: int, check: Callable[[], None]
    ) -> None: ...
    def extend(
        self, particles: NDArray[np.int32], first: int, last: int, key: int, check: Callable[[], None]
    ) -> Floats: ...
