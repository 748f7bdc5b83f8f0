"""The entries of a checkpoint. Each holds one batch of replicates, or the value of one tuning step.

An entry has a few facts, which go in the index at the start of the file, and one or more records of bytes. A long run
saves often, so it must not encode all its replicates every time. Replicates that are sealed, and so will never change,
are encoded once into a record that is then kept. Only the last record, which has all the others, is encoded again.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from satsplit.errors import require
from satsplit.runs.batch import Batch, State
from satsplit.runs.checkpoint import codec, schema
from satsplit.runs.checkpoint.value_checks import LARGEST_LOG, checked_count
from satsplit.runs.identity import Knowledge, Stored
from satsplit.runs.pooling import rescaled
from satsplit.splitting.intervals import summarise
from satsplit.splitting.record import Replicate

# The confidence level at which a new lower bound must contradict stored replicates. It is high so that sound replicates
# are seldom discarded.
REFUTING_CONFIDENCE = 0.999
# A natural logarithm. Their interval is taken to be no wider than this, or a few noisy ones could never be refuted.
WIDEST_SPREAD = 10


@dataclass(frozen=True, eq=False)
class TuningStep:
    """The stored value of a call of `Run.once`, with the work that it took and the calls in it that gave no value."""

    parts: tuple[Any, ...]
    work: int
    failures: int


@dataclass(eq=False)
class Entry:
    """The stored form of one batch or one tuning step."""

    # Every entry has "plan", a hash of what its contents depend on. A tuning step also has "work" and "failures". The
    # final batch also has "log_scale" and "threshold", and may have the "modes" and "log_bound" of its `Knowledge`.
    facts: dict[str, Any]
    records: list[bytes]
    # The number of replicates in all the records but the last.
    sealed: int = 0
    # What the records were decoded into, until the run takes it: a `TuningStep`, or a dictionary of states by number.
    content: Any = None
    # The run's batch, for as long as its states may have changed since they were last encoded.
    batch: Batch | None = None

    @property
    def is_final(self) -> bool:
        """Whether the entry holds a final batch, whose replicates make the reported estimate."""
        return "log_scale" in self.facts

    @property
    def is_tuning_step(self) -> bool:
        """Whether the entry holds the value of a tuning step, and not a batch."""
        return "work" in self.facts

    def finished(self) -> dict[int, Replicate]:
        """Return the finished replicates, by number, of a batch that has been decoded and not yet taken."""
        return {number: state for number, state in self.content.items() if isinstance(state, Replicate)}

    def decode(self) -> None:
        """Fill in `content` from the records, and raise `ValueError` if they or the facts are impossible."""
        facts = self.facts
        rows = [row for record in self.records for row in codec.decode(record)]
        if self.is_tuning_step:
            parts = schema.load_parts(rows)
            self.content = TuningStep(parts, checked_count(facts["work"]), checked_count(facts["failures"]))
            return
        self.content = states = {checked_count(row["number"]): schema.load_state(row["state"]) for row in rows}
        sealed_are_finished = all(isinstance(states.get(number), Replicate) for number in range(self.sealed))
        require(sealed_are_finished and len(states) == len(rows), "replicates are missing or repeated")
        if self.is_final:
            require(abs(facts["log_scale"]) < LARGEST_LOG, "the scale is impossible")
            require(not math.isnan(facts["threshold"]), "the threshold is not a number")
            require(abs(facts.get("log_bound", 0)) < LARGEST_LOG, "the bound is impossible")
            checked_count(facts.get("modes", 0))

    def encode_changes(self) -> None:
        """Bring the records up to date with the batch, if the entry is following one."""
        if (batch := self.batch) is None:
            return
        # Whether the batch is closed is read before its states are copied, so that its last change is never missed.
        closed = batch.closed
        sealed = max(batch.sealed, self.sealed)
        states = batch.states.copy()
        newly_sealed = [_encoded(states, range(self.sealed, sealed))] if sealed > self.sealed else []
        rest = _encoded(states, [number for number in states if number >= sealed])
        # Both are set in one statement, so that an interrupt cannot leave them inconsistent.
        self.records, self.sealed = [*self.records[:-1], *newly_sealed, rest], sealed
        if closed:
            self.batch = None

    def adapt_to_scale(self, log_scale: float) -> None:
        """Prepare a final batch for use under another plan, whose experiment has the given `log_scale`.

        The finished replicates are converted to that scale. The unfinished ones are discarded, since their particles
        are in the encoding of the old plan's model.
        """
        log_factor = self.facts["log_scale"] - log_scale
        states = {number: rescaled(replicate, log_factor) for number, replicate in self.finished().items()}
        unsealed = [number for number in states if number >= self.sealed]
        self.content = states
        self.records = [_encoded(states, range(self.sealed)), _encoded(states, unsealed)]

    def is_refuted_by(self, knowledge: Knowledge) -> bool:
        """Return whether these final replicates missed a part of the event that the new plan's density reaches.

        They did if their own density covered fewer modes, or if their interval lies below the new lower bound. Mixed
        with new replicates, they would then bias the estimate.
        """
        if knowledge.modes is None:
            return False
        logs = [replicate.log_estimates.non_strict for replicate in self.finished().values()]
        summary = summarise(logs, REFUTING_CONFIDENCE)
        too_low = len(logs) > 1 and summary.log_mean + min(summary.log_half_width, WIDEST_SPREAD) < knowledge.log_bound
        return too_low or self.facts.get("modes", math.inf) < knowledge.modes


def read_entries(index: Sequence[Any], records: list[bytes]) -> dict[str, Entry]:
    """Divide a file's records among the entries that its index lists, decode them, and return them by name."""
    entries: dict[str, Entry] = {}
    for facts in map(dict, index):
        name = facts.pop("name")
        size = checked_count(facts.pop("records"), 1)
        sealed = checked_count(facts.pop("sealed"))
        require(len(records) >= size and name not in entries, "its records do not match its index")
        require(type(name) is type(facts["plan"]) is str, "its index is malformed")
        entries[name] = entry = Entry(facts, records[:size], sealed)
        entry.decode()
        records = records[size:]
    require(not records, "its records do not match its index")
    return entries


def write_entries(entries: Mapping[str, Entry]) -> tuple[list[dict[str, Any]], list[bytes]]:
    """Encode whatever has changed in the entries, and return the index and the records for the file."""
    index, records = [], []
    for name, entry in entries.items():
        entry.encode_changes()
        index.append({"name": name, **entry.facts, "sealed": entry.sealed, "records": len(entry.records)})
        records += entry.records
    return index, records


def stored_states(entries: Mapping[str, Entry]) -> Stored:
    """Return the samples and tuning values in decoded entries, for the front end to check against its model."""
    replicates = (replicate for entry in entries.values() if entry.is_final for replicate in entry.finished().values())
    samples = [replicate.survivors for replicate in replicates if replicate.survivors is not None]
    steps = {name: entry for name, entry in entries.items() if entry.is_tuning_step}
    # Every plan begins with the same step, so that one is always of the latest plan. A step whose hash differs from the
    # first's is left over from an earlier run with other limits.
    latest = next((entry.facts["plan"] for entry in steps.values()), None)
    tuning = {name: entry.content.parts for name, entry in steps.items() if entry.facts["plan"] == latest}
    return Stored(samples, tuning)


def _encoded(states: Mapping[int, State], numbers: Sequence[int]) -> bytes:
    """Return a record of the replicates with the given numbers."""
    return codec.encode([{"number": number, "state": schema.dump_state(states[number])} for number in numbers])
