"""What a checkpoint holds, and when it may be used.

The finished replicates of the estimate are for good: each is an estimate of the same number, whatever planned it,
unless a later plan shows that they missed a part of the event.
All else is a cache. Planners depend only on the seed and on their pilots, so the code that wrote it resumes by
planning again, with each batch served from here as far as it had got. Any other code runs the pilots afresh.
"""

import hashlib
import json
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import satsplit
from satsplit.errors import InputError, Stopped, require
from satsplit.runs.batch import Batch, State
from satsplit.runs.checkpoint import codec, replay, schema
from satsplit.runs.checkpoint.file import CheckpointFile
from satsplit.runs.identity import Identity, Knowledge, Stored
from satsplit.runs.pooling import rescaled
from satsplit.runs.settings import Settings
from satsplit.splitting.intervals import summarise
from satsplit.splitting.record import Replicate

BINDING_SETTINGS = ("estimator", "particles", "sweeps")
# Saves are this far apart at least, and further if that is needed to keep them to this share of the time.
LEAST_GAP_SECONDS = 0.5
TIME_SHARE = 0.015
CODE_SUFFIXES = (".py", ".pyx", ".pxd", ".pxi", ".h", ".hpp", ".so", ".pyd")
MARK_TOLERANCE = 1e-10  # relative, which forgives the rounding of another machine
# What reading data of the wrong form can raise.
MALFORMED = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    MemoryError,
    RuntimeError,
    StopIteration,
    SyntaxError,
)


@dataclass
class _Entry:
    """A batch, or the value of a tuning step."""

    facts: dict[str, Any]  # "plan"; for the estimate "log_scale" and "threshold"; for tuning "work", "failures"
    records: list[bytes]  # of a batch: runs of replicates that will not change, encoded once, and then the others
    sealed: int = 0  # replicates in those runs
    content: Any = None  # as read from the file, until it is asked for
    batch: Batch | None = None  # while its states may have changed since the last record was made

    @property
    def is_estimate(self) -> bool:
        return "log_scale" in self.facts

    def update(self) -> None:
        if (batch := self.batch) is None:
            return
        closed, sealed, states = batch.closed, max(batch.sealed, self.sealed), batch.states.copy()
        fresh = [_encoded(states, range(self.sealed, sealed))] if sealed > self.sealed else []
        rest = _encoded(states, [number for number in states if number >= sealed])
        # One statement, so that an interrupt does not fall between the two.
        self.records, self.sealed = [*self.records[:-1], *fresh, rest], sealed
        if closed:
            self.batch = None


class Checkpoint:
    def __init__(self, settings: Settings, identity: Identity, seed: int) -> None:
        assert settings.checkpoint is not None
        self.seed = seed
        self._identity = identity
        self._problem = _as_json(identity.facts)
        self._settings = _as_json({name: getattr(settings, name) for name in BINDING_SETTINGS})
        self._limits = _digest([settings.max_calls, settings.replicates])  # on which tuning steps may depend
        self._entries: dict[str, _Entry] = {}
        # Stored entries that may yet prove malformed. Until they have been asked for, the file stays as it is.
        self._unconfirmed: set[str] = set()
        self._file = CheckpointFile(settings.checkpoint)
        try:
            if (stored := self._file.read()) is None:
                self.save()  # fixes the seed, and finds out early if the path cannot be written
            else:
                self._load(*stored, None if settings.rng is None else seed)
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

    @property
    def threshold(self) -> float | None:
        """The level to which the stored estimate's replicates climb."""
        return next((entry.facts["threshold"] for entry in self._entries.values() if entry.is_estimate), None)

    @property
    def log_bound(self) -> float:
        """The highest lower bound that an earlier run proved."""
        bounds = (entry.facts.get("log_bound") for entry in self._entries.values())
        return max((bound for bound in bounds if bound is not None), default=-math.inf)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except MALFORMED as error:
            cause = str(error) if type(error) is ValueError else repr(error)
            raise self._file.refusal(f"is damaged ({cause[:200]}); remove it to start afresh") from error

    def _load(self, version: int, records: list[bytes], seed: int | None) -> None:
        with self._reading():
            records = self._migrated(records) if version == 1 else records
            head, rest = json.loads(records[0]), records[1:]
            self.seed, problem, settings = head["seed"], dict(head["problem"]), dict(head["settings"])
            require(type(self.seed) is int and self.seed >= 0, "the seed is not a whole number")
            self._require_same(problem, settings | {"seed": self.seed}, seed)
            for name, mark in dict(head.get("marks", {})).items():
                if not _is_same(mark, self._identity.marks.get(name, mark)):
                    raise self._other_problem(f"{name} has changed")
            entries, own = {}, head["code"] == code_digest()
            for facts in map(dict, head["entries"]):
                name, size, sealed = facts.pop("name"), schema.count(facts.pop("records"), 1), facts.pop("sealed")
                entry, rest = _Entry(facts, rest[:size], schema.count(sealed)), rest[size:]
                require(len(entry.records) == size and name not in entries, "its records do not match its index")
                require(type(name) is type(facts["plan"]) is str, "its index is malformed")
                self._decode(entry, own=own)
                entries[name] = entry
            require(not rest, "its records do not match its index")
            if changed := self._identity.recheck(_stored(entries)):
                raise self._other_problem(changed)
        self._entries = {name: entry for name, entry in entries.items() if own or entry.is_estimate}
        self._unconfirmed = set(self._entries)

    def _migrated(self, records: list[bytes]) -> list[bytes]:
        from satsplit.runs.checkpoint import format1

        records = format1.migrate(records)
        changed = _differences(json.loads(records[0])["problem"], self._problem)
        if reason := format1.reason_to_refuse(self._identity, changed):
            raise self._file.refusal(reason)
        return records

    def _require_same(self, problem: dict[str, Any], settings: dict[str, Any], seed: int | None) -> None:
        if changed := _differences(problem, self._problem):
            raise self._other_problem(changed)
        if changed := _differences(settings, self._settings | {"seed": self.seed if seed is None else seed}):
            raise self._file.refusal(f"was made with other settings ({changed}); use those, or choose another path")

    def _other_problem(self, difference: str) -> InputError:
        return self._file.refusal(f"belongs to another formula or problem ({difference}); choose another path")

    def _decode(self, entry: _Entry, *, own: bool) -> None:
        rows = [row for record in entry.records for row in codec.decode(record)]
        if "work" in entry.facts:
            entry.content = schema.load_parts(rows), *(schema.count(entry.facts[key]) for key in ("work", "failures"))
            return
        entry.content = states = {schema.count(row["number"]): schema.load_state(row["state"]) for row in rows}
        whole = all(isinstance(states.get(number), Replicate) for number in range(entry.sealed))
        require(whole and len(states) == len(rows), "replicates are missing or repeated")
        if entry.is_estimate:
            require(abs(entry.facts["log_scale"]) < schema.LARGEST_LOG, "the scale is impossible")
            require(not math.isnan(entry.facts["threshold"]), "the threshold is not a number")
            require(abs(entry.facts.get("log_bound", 0)) < schema.LARGEST_LOG, "the bound is impossible")
            schema.count(entry.facts.get("modes", 0))
            for state in states.values():
                if isinstance(state, Replicate) and state.survivors is not None:
                    self._identity.check_samples(state.survivors)
            entry.facts["plan"] = entry.facts["plan"] if own else ""

    def attach(self, batch: Batch, final: bool, knowledge: Knowledge) -> None:
        """Fill the batch with what is stored of it, and save it from now on.

        The `final` batch makes the estimate. A pilot that differs is simply run again.
        """
        parts, log_scale = batch.experiment.leaves, batch.experiment.log_scale
        facts: dict[str, Any] = {"plan": _digest([(part.scheme, part.keep, part.trace) for part in parts])}
        if final:
            facts |= {"log_scale": float(log_scale), "threshold": float(parts[0].scheme.threshold)}
            facts |= {} if knowledge.modes is None else {"modes": knowledge.modes}
            facts |= {"log_bound": float(knowledge.log_bound)} if knowledge.log_bound > -math.inf else {}
        entry = self._entries.get(batch.name)
        if entry is not None and entry.facts == facts and isinstance(entry.content, dict):
            with self._reading():
                for state in entry.content.values():
                    # The estimate's finished replicates steer nothing, and may be another plan's.
                    if not final or not isinstance(state, Replicate):
                        replay.check_state(state, batch.experiment)
            # The estimate comes last, so what has not been asked for by then never will be.
            self._unconfirmed = set() if final else self._unconfirmed - {batch.name}
        elif entry is not None and entry.is_estimate and final and not _too_low(entry, knowledge):
            self._keep_finished(entry, entry.facts["log_scale"] - log_scale)
            self._unconfirmed.clear()
        else:
            entry = _Entry(facts, [codec.encode([])], content={})
            self._unconfirmed.clear()
        batch.states, batch.sealed = entry.content, entry.sealed
        entry.facts, entry.content, entry.batch = facts, None, batch
        self._entries[batch.name] = entry

    def _keep_finished(self, entry: _Entry, log_factor: float) -> None:
        """Particles are in a model's own encoding, and estimates on its own scale. Both may change with the plan."""
        states = {n: rescaled(state, log_factor) for n, state in entry.content.items() if isinstance(state, Replicate)}
        later = [number for number in states if number >= entry.sealed]
        entry.content, entry.records = states, [_encoded(states, range(entry.sealed)), _encoded(states, later)]

    def remember(self, name: str, parts: Sequence[Any], work: int, failures: int) -> None:
        self._unconfirmed.clear()
        facts = {"plan": self._limits, "work": int(work), "failures": int(failures)}
        self._entries[name] = _Entry(facts, [codec.encode(schema.dump_parts(parts))])

    def recall(self, name: str, check: Callable[..., object]) -> tuple[tuple[Any, ...], int, int] | None:
        """The parts of a value, its work and its failures, if they come from a planner that had the same limits."""
        entry = self._entries.get(name)
        if entry is None or entry.facts["plan"] != self._limits or "work" not in entry.facts:
            return None
        stored, entry.content = entry.content, None
        with self._reading():
            check(*stored[0])
        self._unconfirmed.discard(name)
        return stored

    def save_if_due(self) -> None:
        if (started := time.monotonic()) >= self._due:
            self.save()
            ended = time.monotonic()
            self._due = ended + max(LEAST_GAP_SECONDS, (ended - started) / TIME_SHARE)

    def save(self) -> None:
        if self._unconfirmed or self._file.refused:
            return
        index, records = [], []
        for name, entry in self._entries.items():
            entry.update()
            index.append({"name": name, **entry.facts, "sealed": entry.sealed, "records": len(entry.records)})
            records += entry.records
        head = {"seed": self.seed, "problem": self._problem, "settings": self._settings, "code": code_digest()}
        self._file.write([json.dumps(head | {"marks": self._identity.marks, "entries": index}).encode(), *records])


def _too_low(entry: _Entry, knowledge: Knowledge) -> bool:
    """Whether stored replicates missed a part of the event that the new plan reaches. Mixed in, they would bias it."""
    if knowledge.modes is None:
        return False
    logs = [state.log_estimates.non_strict for state in entry.content.values() if isinstance(state, Replicate)]
    summary = summarise(logs, 0.999)
    refuted = len(logs) > 1 and summary.log_mean + min(summary.log_spread, 10) < knowledge.log_bound
    return refuted or entry.facts.get("modes", math.inf) < knowledge.modes


def _stored(entries: Mapping[str, _Entry]) -> Stored:
    estimates = (entry.content.values() for entry in entries.values() if entry.is_estimate)
    finished = (state for states in estimates for state in states if isinstance(state, Replicate))
    steps = {name: entry for name, entry in entries.items() if "work" in entry.facts}
    # Every plan begins with the first step. Steps with other limits are left over from an earlier plan.
    limits = next((entry.facts["plan"] for entry in steps.values()), None)
    tuning = {name: entry.content[0] for name, entry in steps.items() if entry.facts["plan"] == limits}
    return Stored([replicate.survivors for replicate in finished if replicate.survivors is not None], tuning)


def _is_same(stored: Any, mark: str | list[float]) -> bool:
    if isinstance(mark, str):
        return bool(stored == mark)
    return len(stored) == len(mark) and np.allclose(stored, mark, rtol=MARK_TOLERANCE, atol=0)


@cache
def code_digest() -> str:
    """Changes with any edit of the package, since a version number need not. A wheel has its kernels only as built."""
    digest = hashlib.sha256(satsplit.__version__.encode())
    for path in sorted(Path(satsplit.__file__).parent.rglob("*")):
        if path.suffix in CODE_SUFFIXES:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:32]


def _encoded(states: Mapping[int, State], numbers: Sequence[int]) -> bytes:
    return codec.encode([{"number": number, "state": schema.dump_state(states[number])} for number in numbers])


def _digest(value: Any) -> str:
    def flat(value: Any) -> Any:
        if is_dataclass(value):
            return flat(list(vars(value).values()))
        if isinstance(value, list | tuple):
            return list(map(flat, value))
        return value if isinstance(value, str | None) else float(value)

    return hashlib.sha256(repr(flat(value)).encode()).hexdigest()[:32]


def _as_json(facts: Mapping[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)

    return json.loads(json.dumps(dict(facts), default=plain))


def _differences(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> str:
    pairs = {key: (json.dumps(stored.get(key)), json.dumps(asked.get(key))) for key in {**stored, **asked}}
    return "; ".join(
        f"{key} was {old}, not {new}" if len(old + new) < 60 else f"{key} differs"
        for key, (old, new) in pairs.items()
        if old != new
    )
