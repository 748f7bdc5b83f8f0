"""The entries of a checkpoint. Each holds one batch of replicates, or the result of one tuning step.

A tuning step is an expensive computation of the planner, whose result is saved so that a resumed run can skip it.

An entry has a few named values, called facts, which go in the index at the start of the file. It also has one or more
records, which are strings of bytes. A long run saves often, so it must not encode all its replicates every time.
Replicates that are sealed, meaning that they will never change, are encoded once into a record that is then kept. The
last record holds the unsealed replicates, and only that record is encoded again at each save.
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
from satsplit.structs import struct

# The confidence level of the interval that `Entry.is_refuted_by` computes from stored replicates. The replicates are
# discarded if that interval lies below a newly found lower bound. The level is high so that sound replicates are seldom
# discarded.
REFUTING_CONFIDENCE = 0.999
# The cap that `Entry.is_refuted_by` puts on the half-width of the stored replicates' interval, on the natural log
# scale. The interval's upper end is thus at most `exp(WIDEST_SPREAD)` times their mean. Without a cap, a few noisy
# replicates would have so wide an interval that no lower bound could ever lie above it.
WIDEST_SPREAD = 10


@struct
class TuningStep:
    """The stored result of a tuning step.

    `parts` is the tuple that the step returned, `work` is the work that it took, and `failures` is the number of its
    calls in which the user's function gave no value.
    """

    parts: tuple[Any, ...]
    work: int
    failures: int


@dataclass(eq=False)
class Entry:
    """The stored form of one batch or one tuning step."""

    # The values that go in the file's index. Every entry has "plan", a hash of the choices that its contents depend on.
    # A tuning step also has "work" and "failures". The final batch also has "log_scale" and "threshold". The final
    # batch may also have "modes", the number of separate regions of the event that its importance density covered, and
    # "log_bound", the logarithm of a lower bound on the event's probability.
    facts: dict[str, Any]
    records: list[bytes]
    # The number of sealed replicates, which are those in all the records but the last.
    sealed: int = 0
    # The decoded records: a `TuningStep`, or a dictionary of replicates by number. This becomes None once the content
    # has been handed to the run.
    content: Any = None
    # The live batch that this entry saves. It is None before a batch is attached, and again once the batch is closed
    # and its last changes have been encoded.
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
        """Return the finished replicates in `content`, by number. The entry must hold a decoded batch."""
        return {number: state for number, state in self.content.items() if isinstance(state, Replicate)}

    def decode(self) -> None:
        """Fill in `content` from the records. Raise `ValueError` if the records or the facts hold impossible values."""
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
        """Encode the current replicates of `batch` into the records. Do nothing if `batch` is None."""
        if (batch := self.batch) is None:
            return
        # Read `closed` before copying the states. In the other order, the batch could change and close just after the
        # copy, and that last change would never be saved.
        closed = batch.closed
        sealed = max(batch.sealed, self.sealed)
        states = batch.states.copy()
        newly_sealed = [_encoded(states, range(self.sealed, sealed))] if sealed > self.sealed else []
        rest = _encoded(states, [number for number in states if number >= sealed])
        # Set `records` and `sealed` in one statement, so that an interrupt cannot leave them inconsistent.
        self.records, self.sealed = [*self.records[:-1], *newly_sealed, rest], sealed
        if closed:
            self.batch = None

    def adapt_to_scale(self, log_scale: float) -> None:
        """Prepare a stored final batch to be continued by a different experiment, which has the given `log_scale`.

        An experiment's scale is the factor that turns a replicate's probability into the answer. The finished
        replicates are converted to the new scale. The unfinished ones are discarded, since their particles are states
        of the old experiment's model, which the new experiment may represent differently.
        """
        log_factor = self.facts["log_scale"] - log_scale
        states = {number: rescaled(replicate, log_factor) for number, replicate in self.finished().items()}
        unsealed = [number for number in states if number >= self.sealed]
        self.content = states
        self.records = [_encoded(states, range(self.sealed)), _encoded(states, unsealed)]

    def is_refuted_by(self, knowledge: Knowledge) -> bool:
        """Return whether the new run's pilots show that the stored final replicates missed a part of the event.

        Mixing such replicates with new ones would bias the estimate. Either of two signs is enough:

        - They came from an importance density that covered fewer modes than `knowledge.modes`.
        - At least two of them are finished, and their whole interval lies below the lower bound in `knowledge`.

        For the second sign, the interval has the confidence `REFUTING_CONFIDENCE`, and its half-width on the log scale
        is capped at `WIDEST_SPREAD`. The answer is always False if `knowledge.modes` is None, which means that the new
        run uses neither an importance density nor a weighted ensemble.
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
    """Return the event samples and tuning results in decoded entries, for the front end to check against its model."""
    replicates = (replicate for entry in entries.values() if entry.is_final for replicate in entry.finished().values())
    samples = [replicate.survivors for replicate in replicates if replicate.survivors is not None]
    steps = {name: entry for name, entry in entries.items() if entry.is_tuning_step}
    # Keep only the tuning steps of runs that had the same `max_calls` and `replicates` as the most recent run. A tuning
    # step's "plan" is a hash of those two settings. The most recent run's hash is found in the file's first tuning
    # step, because every run begins with that step, and overwrites it if its own hash differs.
    latest = next((entry.facts["plan"] for entry in steps.values()), None)
    tuning = {name: entry.content.parts for name, entry in steps.items() if entry.facts["plan"] == latest}
    return Stored(samples, tuning)


def _encoded(states: Mapping[int, State], numbers: Sequence[int]) -> bytes:
    """Return a record of the replicates with the given numbers."""
    return codec.encode([{"number": number, "state": schema.dump_state(states[number])} for number in numbers])
