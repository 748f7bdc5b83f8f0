"""Reads checkpoints of format 1, which stored the engine's classes by name, as those of today's format.

Only the finished replicates of the estimate go on. The rest belongs to the planner that wrote it.
"""

import ast
import json
import math
import re
from typing import Any

import numpy as np

from satsplit.errors import require
from satsplit.runs.checkpoint import codec
from satsplit.runs.checkpoint.schema import LEVEL, Plain, load_state
from satsplit.runs.identity import Identity

# A formula that was misread in one of these ways has another fingerprint today.
MISREAD_IN_FORMULAS = "Cachet's default weights, 'c weights' lines, pysat formulas and the comments of a CNF"
MOVES = {
    "CrankNicolson": "crank-nicolson",
    "Gibbs": "gibbs",
    "RandomWalk": "random-walk",
    "FunctionMove": "function",
    "NoneType": None,
}


def migrate(records: list[bytes]) -> list[bytes]:
    head, stream = json.loads(records[0]), iter(records[1:])
    entries, kept = [], []
    for name, facts, runs, sealed in head["batches"]:
        _, *whole, rest = [codec.decode(next(stream)) for _ in range(runs + 2)]
        states = [*enumerate(state for run in whole for state in run), *rest]
        require(len(states) - len(rest) == sealed, "replicates are missing")
        plain = [(number, _state(state)) for number, state in states]
        for _, state in plain:
            load_state(state)  # what is left behind must be sound too, or the rest is not to be trusted
        if facts["log_scale"] is not None:
            scale = {"log_scale": facts["log_scale"], "threshold": facts["thresholds"][0]}
            entries.append({"name": name, "plan": "", **scale, "sealed": sealed, "records": 1})
            kept.append(codec.encode([{"number": n, "state": state} for n, state in plain if "finished" in state]))
    problem = _problem(dict(head["identity"]))
    head = {"seed": head["seed"], "problem": problem, "settings": head["settings"], "code": "", "entries": entries}
    return [json.dumps(head).encode(), *kept]


def reason_to_refuse(identity: Identity, changed: str) -> str:
    """Say why a migrated checkpoint must not be used, if the release that wrote it may have misread this input.

    `changed` describes how its problem differs from today's, and is empty if it does not.
    """
    misread = identity.misread_in_format1() or (MISREAD_IN_FORMULAS if "formula" in changed else "")
    if not misread:
        return ""
    other = f"belongs to another formula or problem ({changed}), or " if changed else ""
    return (
        f"{other}is from a release that misread {misread}. That reading has been corrected, so its "
        "replicates estimate another number; remove it, or choose another path"
    )


def _problem(identity: dict[str, Any]) -> dict[str, Any]:
    if "move" in identity:
        identity["move"] = MOVES.get(identity["move"], f"own {identity['move']}")
        # The text of a dictionary, in which NumPy's numbers name their types.
        keywords = ast.literal_eval(re.sub(r"np\.(True|False)_|np\.\w+(?=\()", r"\1", identity["algorithm"]))
        identity |= {"algorithm": keywords.pop("name"), **keywords}
    return json.loads(json.dumps(identity))


def _state(old: Plain) -> Plain:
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
    return {
        "log_estimates": tuple(map(float, old["log_estimates"])),
        "work": int(old["work"]),
        "levels": _levels(old["levels"]),
        "curve": _curve(old["curve"]),
        "samples": old["survivors"] and _particles(old["survivors"]),
        "block": {name: old[name] for name in ("members", "log_total", "log_squares")} if "members" in old else None,
    }


def _levels(levels: list[Plain]) -> np.ndarray:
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
