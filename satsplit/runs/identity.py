"""The descriptions by which a checkpoint decides whether its replicates may be used for the current problem.

Replicates of another problem, or of a model that the user has since edited, estimate a different number. Mixing them
with new replicates would silently give a wrong answer. So each front end, such as `count` or `probability`, describes
its problem by an `Identity`, and a checkpoint that does not match is refused.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from satsplit.structs import struct

if TYPE_CHECKING:
    from satsplit.splitting.population import Population


@struct
class Stored:
    """The model states and scores that a checkpoint holds. A front end scores the states again to detect an edit."""

    # The stored samples of the event: one population for each finished final replicate that kept its survivors.
    samples: list[Population]
    # The saved results of the tuning steps, by the name of the step. A tuning step is an expensive computation of the
    # planner. Only the steps of the last run that used the checkpoint are included.
    tuning: dict[str, tuple[Any, ...]]


@struct
class Identity:
    """A front end's description of its problem, and its checks of what a checkpoint holds."""

    # The arguments that define the problem, as plain data that a checkpoint must match exactly. A missing key counts as
    # None. So if a new release adds a key, its value must be None for every problem that earlier releases could solve.
    # Otherwise the checkpoints of those releases would be refused.
    facts: Mapping[str, Any] = field(default_factory=dict)
    # A function that raises `ValueError` if stored samples of the event do not have the form of this model's states.
    check_samples: Callable[[Population], None] = lambda samples: None
    # A function that `checkpoint/format1.py` calls for a checkpoint in the old file format. The release that wrote such
    # a file misread some kinds of input, in ways that `facts` does not reveal. If this problem has such inputs, the
    # function returns a text that names them, and the file is refused. Otherwise it returns an empty string.
    misread_parts: Callable[[], str] = lambda: ""
    # Fingerprints that change if the user edits the model, each a text or a list of numbers. Each key names the piece
    # of the model that was fingerprinted, for use in an error message. If a checkpoint has a fingerprint under the same
    # key, the two must match up to rounding.
    marks: Mapping[str, str | list[float]] = field(default_factory=dict)
    # A function that scores stored states again, and describes a score that has changed, or returns an empty string.
    # It raises `ValueError` if the states are malformed.
    recheck: Callable[[Stored], str] = lambda stored: ""


@dataclass(frozen=True)
class Knowledge:
    """What this run's pilots found out about the event.

    A resumed run compares this with the replicates in its checkpoint, and discards those replicates if they must have
    missed a region of the event.
    """

    # The number of separate regions of the event (modes) that the run's importance density covers. It is 1 if the run
    # uses a weighted ensemble of paths. It is None for any other method, and `Entry.is_refuted_by` in
    # `checkpoint/entries.py` then never discards the stored replicates.
    modes: int | None = None
    # The logarithm of a lower bound on the event's probability.
    log_bound: float = -math.inf
