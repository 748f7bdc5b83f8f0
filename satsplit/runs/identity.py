"""What a front end tells a checkpoint about its problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from satsplit.splitting.population import Population


@dataclass(frozen=True)
class Identity:
    # What the user asked, as plain data that a checkpoint must match. It is part of the format: a new fact must be
    # None for the problems that could be asked before.
    facts: Mapping[str, Any] = field(default_factory=dict)
    check_samples: Callable[[Population], None] = lambda samples: None  # raises ValueError
    corrected: str = ""  # what in this input may have been read wrongly when checkpoints had format 1
    unseen: bool = False  # that would not show in the facts
