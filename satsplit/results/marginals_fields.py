"""The data that a `Marginals` holds, without the methods that print, store and plot it.

The modules that implement those methods import this module, and `marginals.py` imports them, which avoids an import
cycle. Every attribute is documented for users in the docstring of `Marginals`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.results.result_fields import Status
from satsplit.splitting.population import Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MarginalsFields:
    """The base class of `Marginals`, which has its fields. Entry i of each array belongs to variable i + 1."""

    status: Status
    value: Floats
    log10: Floats = field(default_factory=lambda: np.empty(0))
    backbone: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    interval: tuple[Floats, Floats]
    confidence: float = 0.95
    names: Mapping[int, str] = field(default_factory=dict)
    message: str = ""
    warnings: tuple[str, ...] = ()
    interrupted: bool = False
    seed: int = 0
    seconds: float = 0.0
    details: Mapping[str, Any] = field(default_factory=dict)
