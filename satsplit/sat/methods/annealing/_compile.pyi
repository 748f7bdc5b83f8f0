from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.factors._factors import Energy

def compile_sweep(energy: Energy, energies: NDArray[np.float64], check: Callable[[], None]) -> dict[str, Any]: ...
