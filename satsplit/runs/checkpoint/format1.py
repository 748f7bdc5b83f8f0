"""Reads checkpoints of format 1, by converting their records into those of the current format.

Format 1 stored the fields of the engine's classes as they were in satsplit's first release. Only the finished
replicates of the final batch are converted, since the pilots and the unfinished replicates are of use only to that
release's planner. That release also misread some kinds of input, and a checkpoint of such an input is refused.

No other module of this package knows the layout of format 1. This module is imported only when such a file is opened.
"""

import ast
import json
import math
import re
from typing import Any

import numpy as np

from satsplit.errors import require
from satsplit.runs.checkpoint import codec
from satsplit.runs.checkpoint.comparison import as_json, differences
from satsplit.runs.checkpoint.file import CheckpointFile
from satsplit.runs.checkpoint.schema import LEVEL, Plain, load_state
from satsplit.runs.identity import Identity

# The kinds of formula input that the first release misread, worded for the error message. A checkpoint identifies its
# formula by a hash, and the corrected reading changes the hash. So when the hashes differ, the formula may be either a
# different one or one that was misread, and the message gives both explanations.
MISREAD_IN_FORMULAS = "Cachet's default weights, 'c weights' lines, pysat formulas and the comments of a CNF"
# The current name of each Markov move, keyed by the class name under which format 1 stored the move.
MOVES = {
    "CrankNicolson": "crank-nicolson",
    "Gibbs": "gibbs",
    "RandomWalk": "random-walk",
    "FunctionMove": "function",
    "NoneType": None,
}


def upgrade(records: list[bytes], identity: Identity, file: CheckpointFile) -> list[bytes]:
    """Return the records of a file of format 1 in the current format.

    Raise `InputError` if the release that wrote the file may have misread the problem that `identity` describes.
    """
    old_head = json.loads(records[0])
    index, converted = _final_batches(old_head["batches"], records[1:])
    problem = _problem(dict(old_head["identity"]))
    if reason := _reason_to_refuse(identity, differences(problem, as_json(identity.facts))):
        raise file.refusal(reason)
    head = {
        "seed": old_head["seed"],
        "problem": problem,
        "settings": old_head["settings"],
        "code": "",
        "entries": index,
    }
    return [json.dumps(head).encode(), *converted]


def _final_batches(batches: list[Any], records: list[bytes]) -> tuple[list[Plain], list[bytes]]:
    """Convert the final batches in a format 1 index, and return their new index entries and their new records.

    Each final batch gets one record, which holds its finished replicates. The batches of pilots are checked and
    dropped.
    """
    index, converted = [], []
    stream = iter(records)
    for name, facts, sealed_records, sealed in batches:
        # Read this batch's records, and skip the first, which is not needed. The next `sealed_records` records list the
        # sealed replicates (those that could no longer change) in order. The last lists the remaining replicates, each
        # with its number.
        _, *sealed_lists, rest = [codec.decode(next(stream)) for _ in range(sealed_records + 2)]
        states = [*enumerate(state for listed in sealed_lists for state in listed), *rest]
        require(len(states) - len(rest) == sealed, "replicates are missing")
        plain = [(number, _state(state)) for number, state in states]
        # The replicates that will be discarded are checked too, since damage to any of them casts doubt on the rest.
        for _, state in plain:
            load_state(state)
        if facts["log_scale"] is not None:
            scale = {"log_scale": facts["log_scale"], "threshold": facts["thresholds"][0]}
            index.append({"name": name, "plan": "", **scale, "sealed": sealed, "records": 1})
            converted.append(codec.encode([{"number": n, "state": state} for n, state in plain if "finished" in state]))
    return index, converted


def _reason_to_refuse(identity: Identity, changed: str) -> str:
    """Return the end of an error message if the first release may have misread this input, or else an empty string.

    `changed` describes how the stored problem differs from this run's, and is empty if it does not. A misreading is
    suspected if `identity` reports one, or if the stored hash of the formula differs from this run's.
    """
    misread = identity.misread_parts() or (MISREAD_IN_FORMULAS if "formula" in changed else "")
    if not misread:
        return ""
    other = f"belongs to another formula or problem ({changed}), or " if changed else ""
    return (
        f"{other}is from a release that misread {misread}. That reading has been corrected, so its "
        "replicates estimate another number; remove it, or choose another path"
    )


def _problem(identity: dict[str, Any]) -> dict[str, Any]:
    """Convert a stored description of a problem to the current form.

    Only the descriptions from the score front end have changed, and they are recognised by the key "move".
    """
    if "move" in identity:
        identity["move"] = MOVES.get(identity["move"], f"own {identity['move']}")
        # Parse the algorithm and its keywords, which were stored as the `repr` of a dictionary. NumPy's wrappers, as in
        # `np.float64(0.1)`, are stripped first, because `literal_eval` would reject them.
        keywords = ast.literal_eval(re.sub(r"np\.(True|False)_|np\.\w+(?=\()", r"\1", identity["algorithm"]))
        identity |= {"algorithm": keywords.pop("name"), **keywords}
    return json.loads(json.dumps(identity))


def _state(old: Plain) -> Plain:
    """Convert a finished or unfinished replicate into the form that `schema.load_state` reads."""
    if "log_estimates" in old:
        return {"finished": _replicate(old)}
    return {
        "unfinished": {
            "pool": old["pool"] and _particles(old["pool"]),
            "levels": _levels(old["levels"]),
            "curves": list(map(_curve, old["curves"])),
            "parents": old["parents"],
            "factors": list(map(_replicate, old["factors"])),
        }
    }


def _replicate(old: Plain) -> Plain:
    """Convert a finished replicate into the current plain form.

    In a long run, `runs/pooling.py` merges the curves and samples of each block of consecutive replicates into the
    block's last replicate. Such a replicate has the key "members", and its sums over the block are converted too.
    """
    return {
        "log_estimates": tuple(map(float, old["log_estimates"])),
        "work": int(old["work"]),
        "levels": _levels(old["levels"]),
        "curve": _curve(old["curve"]),
        "samples": old["survivors"] and _particles(old["survivors"]),
        "block": {name: old[name] for name in ("members", "log_total", "log_squares")} if "members" in old else None,
    }


def _levels(levels: list[Plain]) -> np.ndarray:
    """Convert a list of levels into a table. Format 1 did not record failed model calls, so the table shows none."""

    def row(level: Plain) -> tuple[Any, ...]:
        stage = level["stage"]
        step_size = math.nan if stage["step_size"] is None else stage["step_size"]
        values = {
            **stage,
            **level,
            "aim": stage["goal"],
            "step_size": step_size,
            "failures": 0,
            "log_failing": -math.inf,
        }
        return tuple(values[name] for name in LEVEL.names or ())

    return np.array(list(map(row, levels)), LEVEL)


def _curve(old: Plain) -> Plain:
    return {name: np.asarray(old[name], float) for name in ("levels", "log_tail")}


def _particles(old: Plain) -> Plain:
    weights = None if old["weights"] is None else np.asarray(old["weights"], float)
    return {"states": old["states"], "scores": np.asarray(old["scores"], float), "weights": weights}
