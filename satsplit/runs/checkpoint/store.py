"""Decides what a checkpoint saves, when it saves, and what a resumed run may take from it.

A checkpoint has one entry for each batch of replicates, and one for each tuning step, which is an expensive computation
of the planner. The planner's own state is never saved. A planner depends only on the seed and on its pilots, so a run
resumes by planning again from the start, and takes each batch and tuning step from the checkpoint as far as it had got.
This replay is valid only for the code that wrote the file, so any other version of satsplit runs the pilots afresh.

A resumed run may choose a different experiment for the final batch. The change is noticed because each batch's entry
holds a hash of its experiment, under the key "plan". The finished replicates of the final batch are usually kept even
if the experiment or the version has changed, since each is an estimate of the same number. There are two exceptions:
they are discarded if the new pilots show that they missed a part of the event, and they go unused if the new final
batch has another name.
"""

import hashlib
import json
import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import satsplit
from satsplit.errors import InputError, Stopped, require
from satsplit.runs.batch import Batch
from satsplit.runs.checkpoint import codec, plan_checks, schema
from satsplit.runs.checkpoint.comparison import as_json, differences, is_same_mark, plan_digest
from satsplit.runs.checkpoint.entries import Entry, TuningStep, read_entries, stored_states, write_entries
from satsplit.runs.checkpoint.file import VERSION, CheckpointFile
from satsplit.runs.identity import Identity, Knowledge
from satsplit.runs.settings import Settings
from satsplit.splitting.record import Replicate

logger = logging.getLogger(__name__)

# The keywords that a resumed run must not change.
BINDING_SETTINGS = ("estimator", "particles", "sweeps")
# The shortest time, in seconds, between two periodic saves. A longer gap would lose more work if the process is killed,
# and a shorter one would spend more time waiting for the disk.
LEAST_GAP_SECONDS = 0.5
# The largest share of a run's time that periodic saves should take. After a save that took t seconds, the next one
# waits for at least `t / TIME_SHARE` seconds.
TIME_SHARE = 0.015
# The suffixes of the package's files that `code_digest` hashes. They include compiled modules, because an installed
# wheel has no source for its kernels.
CODE_SUFFIXES = (".py", ".pyx", ".pxd", ".pxi", ".h", ".hpp", ".so", ".pyd")
# The errors that reading data of the wrong form can raise, all of which are reported as a damaged file.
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


class Checkpoint:
    """An open checkpoint. As a context manager, it saves once more and releases the file when the run ends.

    The constructor raises `InputError`, and leaves the file as it is, if the file is damaged, is in use, or belongs to
    another problem or other settings. If the file exists, its stored seed replaces `seed`. A seed that the user chose
    explicitly must equal the stored one.
    """

    def __init__(self, settings: Settings, identity: Identity | None, seed: int) -> None:
        identity = identity or Identity()
        assert settings.checkpoint is not None
        self.seed = seed
        self._identity = identity
        self._problem = as_json(identity.facts)
        self._settings = as_json({name: getattr(settings, name) for name in BINDING_SETTINGS})
        # A hash of the settings `max_calls` and `replicates`. The result of a tuning step may depend on them, so a
        # stored result is reused only by a run with the same hash.
        self._limits = plan_digest([settings.max_calls, settings.replicates])
        self._entries: dict[str, Entry] = {}
        # The names of the stored entries that this run has not yet used. An entry is checked fully only when it is
        # used, so these may still prove damaged. A damaged file must be left as it is, so `save` does nothing while
        # this set has members. The set is emptied, so that saving can begin, as soon as the run opens a batch that
        # matches no stored entry, finishes a new tuning step, or opens its final batch.
        self._unchecked: set[str] = set()
        self._file = CheckpointFile(settings.checkpoint)
        try:
            if (stored := self._file.read()) is None:
                # Saving at once records the seed, and shows early whether the path can be written.
                self.save()
                logger.info("the run will be saved to the new checkpoint %s", self._file.name)
            else:
                self._load(*stored, chosen_seed=None if settings.rng is None else seed)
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
            # Raise the error from saving only if the run ended normally, at a limit or by an interrupt. If another
            # error is already ending the run, that error is the one to report.
            if isinstance(error, Stopped | KeyboardInterrupt | None):
                raise
        finally:
            self._file.close()

    @property
    def threshold(self) -> float | None:
        """The event's threshold in the stored final replicates, or None if no such replicates are stored."""
        return next((entry.facts["threshold"] for entry in self._entries.values() if entry.is_final), None)

    @property
    def log_bound(self) -> float:
        """The logarithm of the highest lower bound on the probability that any entry records, or minus infinity."""
        bounds = (entry.facts.get("log_bound") for entry in self._entries.values())
        return max((bound for bound in bounds if bound is not None), default=-math.inf)

    def attach(self, batch: Batch, final: bool, knowledge: Knowledge | None) -> None:
        """Fill a new batch with the replicates stored under its name, and include the batch in every later save.

        The stored replicates may come from a different experiment. In that case a pilot's batch starts empty, whereas
        the `final` batch keeps those that are finished. Even those are discarded if `knowledge`, which is what this
        run's pilots found, shows that the stored replicates missed a part of the event.
        """
        knowledge = knowledge or Knowledge()
        facts = _facts_of(batch, final, knowledge)
        entry = self._entries.get(batch.name)
        if entry is not None and entry.facts == facts and isinstance(entry.content, dict):
            with self._reading():
                for state in entry.content.values():
                    # Check each replicate against the experiment, except the finished ones of the final batch. Those
                    # may validly come from a different experiment that an earlier run chose, and no later stage depends
                    # on them.
                    if not (final and isinstance(state, Replicate)):
                        plan_checks.check_state(state, batch.experiment)
            self._unchecked.discard(batch.name)
            if final:
                logger.info("going on from the %d finished replicates in the checkpoint", len(entry.finished()))
                # Allow saving from now on. The final batch is opened last, so any entry that is still unchecked will
                # never be used.
                self._unchecked.clear()
        else:
            entry = _carried_over(entry, batch, knowledge) if final else None
            entry = entry or Entry(facts, [codec.encode([])], content={})
            self._unchecked.clear()
        batch.states = entry.content
        batch.sealed = entry.sealed
        entry.facts = facts
        entry.content = None
        entry.batch = batch
        self._entries[batch.name] = entry

    def remember(self, name: str, parts: Sequence[Any], work: int, failures: int) -> None:
        """Store the tuple `parts` that a tuning step returned.

        `work` is the work that the step took, and `failures` is the number of its calls in which the user's function
        gave no value.
        """
        self._unchecked.clear()
        facts = {"plan": self._limits, "work": int(work), "failures": int(failures)}
        self._entries[name] = Entry(facts, [codec.encode(schema.dump_parts(parts))])

    def recall(self, name: str, check: Callable[..., object]) -> TuningStep | None:
        """Return the stored tuning step of this name, or None if there is none that this run may use.

        A tuning step is usable only if it was stored with the same `max_calls` and `replicates`. `check` validates the
        stored tuple, and is called with that tuple's items as its arguments. If `check` raises `ValueError`, the file
        is refused as damaged.
        """
        entry = self._entries.get(name)
        if entry is None or entry.facts["plan"] != self._limits or not entry.is_tuning_step:
            return None
        step: TuningStep = entry.content
        entry.content = None
        with self._reading():
            check(*step.parts)
        self._unchecked.discard(name)
        return step

    def save_if_due(self) -> None:
        """Save if the next periodic save is due.

        The save after this one is then due in `max(LEAST_GAP_SECONDS, duration / TIME_SHARE)` seconds, where `duration`
        is the time that this save took.
        """
        if (started := time.monotonic()) >= self._due:
            self.save()
            ended = time.monotonic()
            self._due = ended + max(LEAST_GAP_SECONDS, (ended - started) / TIME_SHARE)

    def save(self) -> None:
        """Write all the entries to the file.

        Nothing is written if the file has been refused, or if some stored entries are still unchecked, because a
        damaged file must be left as it is.
        """
        if self._unchecked or self._file.refused:
            return
        index, records = write_entries(self._entries)
        head = {
            "seed": self.seed,
            "problem": self._problem,
            "settings": self._settings,
            "code": code_digest(),
            "marks": self._identity.marks,
            "entries": index,
        }
        self._file.write([json.dumps(head).encode(), *records])

    def _load(self, version: int, records: list[bytes], chosen_seed: int | None) -> None:
        """Check the file's records against this run, and keep the entries that the run may use.

        `version` is the version of the file's format. `chosen_seed` is the seed that the user gave, which must equal
        the stored seed, or None if the user gave none.
        """
        with self._reading():
            if version < VERSION:
                from satsplit.runs.checkpoint import format1

                records = format1.upgrade(records, self._identity, self._file)
            head = json.loads(records[0])
            self.seed = head["seed"]
            require(type(self.seed) is int and self.seed >= 0, "the seed is not a whole number")
            self._require_same_request(head, chosen_seed)
            same_code = head["code"] == code_digest()
            entries = read_entries(head["entries"], records[1:])
            stored = stored_states(entries)
            for samples in stored.samples:
                self._identity.check_samples(samples)
            if changed := self._identity.recheck(stored):
                raise self._other_problem(changed)
        logger.info("resuming from the checkpoint %s, with seed %d", self._file.name, self.seed)
        if not same_code:
            logger.info("another version of satsplit wrote the checkpoint, so the pilots will run again")
            entries = {name: entry for name, entry in entries.items() if entry.is_final}
            for entry in entries.values():
                # Blank the stored hash of the entry's experiment, so that it matches no experiment of this run.
                # `attach` then keeps the entry's finished replicates, and drops its unfinished ones.
                entry.facts["plan"] = ""
        self._entries = entries
        self._unchecked = set(entries)

    def _require_same_request(self, head: dict[str, Any], chosen_seed: int | None) -> None:
        """Refuse the file unless its header `head` matches this run's problem, settings and model fingerprints.

        `chosen_seed` is the seed that the user gave, which must equal the stored seed, or None if the user gave none.
        """
        if changed := differences(dict(head["problem"]), self._problem):
            raise self._other_problem(changed)
        stored = dict(head["settings"]) | {"seed": self.seed}
        asked = self._settings | {"seed": self.seed if chosen_seed is None else chosen_seed}
        if changed := differences(stored, asked):
            raise self._file.refusal(f"was made with other settings ({changed}); use those, or choose another path")
        for name, mark in dict(head.get("marks", {})).items():
            if not is_same_mark(mark, self._identity.marks.get(name, mark)):
                raise self._other_problem(f"{name} has changed")

    def _other_problem(self, difference: str) -> InputError:
        """Mark the file as refused, and return the error that says how its problem differs from this run's."""
        return self._file.refusal(f"belongs to another formula or problem ({difference}); choose another path")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Turn any error that malformed data causes within the block into a refusal of the file as damaged."""
        try:
            yield
        except InputError:
            raise
        except MALFORMED as error:
            cause = str(error) if type(error) is ValueError else repr(error)
            raise self._file.refusal(f"is damaged ({cause[:200]}); remove it to start afresh") from error


def _facts_of(batch: Batch, final: bool, knowledge: Knowledge) -> dict[str, Any]:
    """Return the values that the file's index records for a batch, such as a hash of its experiment.

    The hash has the key "plan". A stored entry with equal values is taken to come from the same experiment.
    """
    leaves = batch.experiment.leaves
    facts: dict[str, Any] = {"plan": plan_digest([(leaf.scheme, leaf.keep, leaf.trace) for leaf in leaves])}
    if final:
        facts["log_scale"] = float(batch.experiment.log_scale)
        facts["threshold"] = float(leaves[0].scheme.threshold)
        if knowledge.modes is not None:
            facts["modes"] = knowledge.modes
        if knowledge.log_bound > -math.inf:
            facts["log_bound"] = float(knowledge.log_bound)
    return facts


def _carried_over(entry: Entry | None, batch: Batch, knowledge: Knowledge) -> Entry | None:
    """Adapt a stored final batch of a different experiment to the experiment of `batch`, and return its entry.

    The finished replicates in `entry` are kept, and the unfinished ones are dropped. Return None if `entry` is None or
    is no final batch, or if the pilots' `knowledge` shows that its replicates missed a part of the event.
    """
    if entry is None or not entry.is_final:
        return None
    count = len(entry.finished())
    if entry.is_refuted_by(knowledge):
        logger.info("discarding the %d finished replicates in the checkpoint, which missed a part of the event", count)
        return None
    logger.info("keeping the %d finished replicates in the checkpoint, and adding to them under a new plan", count)
    entry.adapt_to_scale(batch.experiment.log_scale)
    return entry


@cache
def code_digest() -> str:
    """Return a hash of all the package's code, which changes with any edit even if the version number does not."""
    digest = hashlib.sha256(satsplit.__version__.encode())
    for path in sorted(Path(satsplit.__file__).parent.rglob("*")):
        if path.suffix in CODE_SUFFIXES:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:32]
