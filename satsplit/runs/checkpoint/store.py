"""What a checkpoint holds, and when it may be used.

Planners depend only on the seed and on their pilots. So a run resumes by planning again, with each batch
served from here as far as it had got.
"""

import hashlib
import json
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from satsplit import __version__
from satsplit.errors import InputError, Stopped
from satsplit.runs.batch import Batch, factors
from satsplit.runs.checkpoint import codec
from satsplit.runs.checkpoint.file import CheckpointFile
from satsplit.runs.pooling import Pooled
from satsplit.runs.settings import Settings
from satsplit.splitting.experiment import Climb, Product
from satsplit.splitting.population import Population
from satsplit.splitting.record import Level, Replicate
from satsplit.splitting.schemes import Adaptive, Ladder
from satsplit.splitting.stage import Crossing, Curve, Stage

STORED_TYPES = {Climb, Replicate, Pooled, Level, Stage, Crossing, Curve, Population, Ladder, Adaptive}
BINDING_SETTINGS = ("estimator", "particles", "sweeps")
# Saves are this far apart at least, and further if that is needed to keep them to this share of the time.
LEAST_GAP_SECONDS = 0.5
TIME_SHARE = 0.015


@dataclass
class _Entry:
    """One batch, encoded."""

    facts: dict[str, Any]
    subject: bytes  # the batch's schemes, or a value of `Run.once`
    sealed: list[bytes] = field(default_factory=list)  # runs of replicates that will not change, encoded once
    rest: bytes = field(default_factory=lambda: codec.encode([]))  # other states, with their numbers
    encoded: int = 0  # replicates in `sealed`
    batch: Batch | None = None  # while its states may have changed since `rest` was made

    def update(self) -> None:
        if (batch := self.batch) is None:
            return
        closed, sealed, states = batch.closed, max(batch.sealed, self.encoded), batch.states.copy()
        fresh = [codec.encode([states[n] for n in range(self.encoded, sealed)])] if sealed > self.encoded else []
        rest = codec.encode([item for item in states.items() if item[0] >= sealed])
        # One statement, so that an interrupt does not fall between the three.
        self.sealed, self.rest, self.encoded = self.sealed + fresh, rest, sealed
        if closed:
            self.batch = None


class Checkpoint:
    def __init__(self, settings: Settings, identity: Mapping[str, Any], seed: int) -> None:
        assert settings.checkpoint is not None
        self.seed = seed
        self._identity = json.loads(json.dumps(dict(identity), default=_fingerprint))
        self._settings = {name: _plain(getattr(settings, name)) for name in BINDING_SETTINGS}
        self._tuning_facts = {"plan": f"{__version__} {settings.max_calls} {settings.replicates}", "log_scale": None}
        self._entries: dict[str, _Entry] = {}
        self._unconfirmed = False  # a stored estimate may yet be refused, so the file must stay as it is
        self._file = CheckpointFile(settings.checkpoint)
        try:
            if (records := self._file.read()) is None:
                self.save()  # fixes the seed, and finds out early if the path cannot be written
            else:
                self._load(records, None if settings.rng is None else seed)
        except BaseException:
            self._file.close()
            raise
        self._due = time.monotonic() + LEAST_GAP_SECONDS

    def __enter__(self) -> "Checkpoint":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            self.save()
        except InputError:
            if isinstance(error, Stopped | KeyboardInterrupt | None):  # an earlier failure is the one to report
                raise
        finally:
            self._file.close()

    def _load(self, records: list[bytes], seed: int | None) -> None:
        try:
            head = json.loads(records[0])
            stream = iter(records[1:])
            for name, facts, runs, encoded in head["batches"]:
                schemes, *sealed, rest = [next(stream) for _ in range(runs + 2)]
                self._entries[name] = _Entry(facts, schemes, sealed, rest, encoded)
            identity, settings, self.seed = dict(head["identity"]), dict(head["settings"]), int(head["seed"])
        except (LookupError, TypeError, ValueError, StopIteration) as error:
            raise self._file.refusal(f"is damaged ({error!r})") from error
        if changed := _differences(identity, self._identity):
            raise self._file.refusal(f"belongs to another formula or problem ({changed}); choose another path")
        asked = self._settings | {"seed": self.seed if seed is None else seed}
        if changed := _differences(settings | {"seed": self.seed}, asked):
            raise self._file.refusal(f"was made with other settings ({changed}); use those, or choose another path")
        self._unconfirmed = any(entry.facts["log_scale"] is not None for entry in self._entries.values())

    def attach(self, batch: Batch, log_scale: float | None) -> None:
        """Fill the batch with what is stored of it, and save it from now on.

        `log_scale` is given for the batch that makes the estimate. Its replicates are never thrown away: if the
        planner now chooses another scheme, the stored one wins. A pilot that differs is simply run again.
        """
        parts, types = factors(batch.experiment), set(STORED_TYPES)
        schemes = codec.encode([part.scheme for part in parts], types)
        extras = repr([(part.keep, part.trace) for part in parts]).encode()
        facts: dict[str, Any] = {
            "plan": f"{__version__} {hashlib.sha256(schemes + extras).hexdigest()}",
            "models": [type(part.model).__name__ for part in parts],
            "thresholds": [float(part.scheme.threshold) for part in parts],
            "log_scale": log_scale,
        }
        entry = self._entries.get(batch.name)
        if entry is None or (log_scale is None and entry.facts != facts):
            entry = _Entry(facts, schemes)
        else:
            self._restore(batch, entry, facts, types)
        entry.batch = batch
        self._entries[batch.name] = entry

    def _restore(self, batch: Batch, entry: _Entry, facts: dict[str, Any], types: set[type]) -> None:
        stored = entry.facts
        same_aim = all(stored[key] == facts[key] for key in ("models", "thresholds"))
        if not same_aim or not math.isclose(stored["log_scale"] or 0, facts["log_scale"] or 0, abs_tol=1e-9):
            release = stored["plan"].split()[0]
            raise self._file.refusal(
                f"holds replicates of another method than this run chose; resume it with satsplit {release} "
                "and the limits that it had, or choose another path"
            )
        try:
            states = dict(enumerate(state for run in entry.sealed for state in codec.decode(run, types)))
            states.update(codec.decode(entry.rest, types))
            schemes = codec.decode(entry.subject, types)
        except (LookupError, TypeError, ValueError) as error:
            raise self._file.refusal(f"is damaged, or from a later release ({error!r})") from error
        if stored["plan"] != facts["plan"]:
            old = factors(batch.experiment)
            parts = tuple(replace(part, scheme=scheme) for part, scheme in zip(old, schemes, strict=True))
            batch.experiment = Product(parts) if isinstance(batch.experiment, Product) else parts[0]
            # Particles are in a model's own encoding, which may have changed with the plan.
            states = {number: state for number, state in states.items() if isinstance(state, Replicate)}
        batch.states, batch.sealed, entry.facts = states, entry.encoded, facts
        self._unconfirmed &= facts["log_scale"] is None

    def remember(self, name: str, value: Any, work: int) -> None:
        self._entries[name] = _Entry(self._tuning_facts, codec.encode([value, int(work)]))

    def recall(self, name: str) -> list[Any] | None:
        """The value and its work, if they come from a planner that had the same limits."""
        entry = self._entries.get(name)
        if entry is None or entry.facts != self._tuning_facts:
            return None
        return codec.decode(entry.subject, STORED_TYPES)

    def save_if_due(self) -> None:
        if (started := time.monotonic()) >= self._due:
            self.save()
            ended = time.monotonic()
            self._due = ended + max(LEAST_GAP_SECONDS, (ended - started) / TIME_SHARE)

    def save(self) -> None:
        if self._unconfirmed:
            return
        batches, records = [], []
        for name, entry in self._entries.items():
            entry.update()
            batches.append((name, entry.facts, len(entry.sealed), entry.encoded))
            records += [entry.subject, *entry.sealed, entry.rest]
        head = {"seed": self.seed, "identity": self._identity, "settings": self._settings, "batches": batches}
        self._file.write([json.dumps(head).encode(), *records])


def _differences(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> str:
    pairs = {key: (json.dumps(stored.get(key)), json.dumps(asked.get(key))) for key in {**stored, **asked}}
    return "; ".join(
        f"{key} was {old}, not {new}" if len(old + new) < 60 else f"{key} differs"
        for key, (old, new) in pairs.items()
        if old != new
    )


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _fingerprint(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(codec.encode([value])).hexdigest()
    if isinstance(value, set | frozenset):
        return sorted(value)
    return value.item() if isinstance(value, np.generic) else repr(value)
