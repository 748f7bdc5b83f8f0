"""`satsplit sample`."""

import json as json_module
from typing import Any

import numpy as np

from satsplit.cli import common, exits
from satsplit.runs.seeds import root_seed
from satsplit.runs.settings import Settings
from satsplit.sat.dimacs import load
from satsplit.sat.sample import draw


def run(
    file: str,
    n: int,
    json: bool = False,
    distinct: bool = False,
    strict: bool = False,
    allow_short: bool = False,
    **options: Any,
) -> int:
    amendments, seeded = common.take_amendments(options), "rng" in options
    seed = options["rng"] = root_seed(options.get("rng"))
    settings, formula = Settings(**options), load(file, amendments, strict=strict, allow_short=allow_short)
    try:
        models, exact = draw(formula, n, settings, distinct)
    except TimeoutError as error:
        exits.tell("error", error)
        return exits.NO_ANSWER
    variables = np.arange(1, models.shape[1] + 1)
    rows = (np.where(model, variables, -variables).tolist() for model in models)
    how = "exactly" if exact else "nearly"
    if json:
        print(json_module.dumps({"seed": seed, "uniform": how, "warnings": formula.warnings, "samples": list(rows)}))
        return exits.OK
    if not seeded:
        exits.tell("seed", seed)
    law = f"{how} uniform" + ", up to the weights" * bool(formula.weights)
    exits.tell("samples", law + f"; the distinct ones end after {len(models):,}" * (len(models) < n))
    for row in rows:
        print(" ".join(map(str, [*row, 0])))
    return exits.OK
