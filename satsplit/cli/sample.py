"""The subcommand `satsplit sample`, which prints random models of a formula.

Each model is one line of literals that ends with 0, as in DIMACS. For a UAI model, the line has each variable's value
instead. Standard output holds nothing else. Standard error
says whether the samples are exactly or only nearly uniform (or, with weights, in proportion to their weights). It also
gives the seed, unless the user chose it. With `--json`, the models, their uniformity and the seed are printed as one
JSON object instead.
"""

import json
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
    as_json: bool = False,
    distinct: bool = False,
    strict: bool = False,
    allow_short: bool = False,
    **options: Any,
) -> int:
    """Print `n` random models of one file, or fewer if `distinct` ones run out, and return the exit code."""
    amendments = common.take_amendments(options)
    seeded = "rng" in options
    seed = options["rng"] = root_seed(options.get("rng"))
    settings = Settings(**options)
    formula = load(file, amendments, strict=strict, allow_short=allow_short)
    try:
        models, exact = draw(formula, n, settings, distinct)
    except TimeoutError as error:
        exits.tell("error", error)
        return exits.NO_ANSWER
    variables, network = np.arange(1, models.shape[1] + 1), formula.network
    if network is None:
        rows = (np.where(model, variables, -variables).tolist() for model in models)
    else:
        rows = (network.values(model).tolist() for model in models)
    how = "exactly" if exact else "nearly"
    if as_json:
        print(json.dumps({"seed": seed, "uniform": how, "warnings": formula.warnings, "samples": list(rows)}))
        return exits.OK
    if not seeded:
        exits.tell("seed", seed)
    note = f"{how} in proportion to their weights" if formula.is_weighted else f"{how} uniform"
    if len(models) < n:
        note += f"; the distinct ones end after {len(models):,}"
    exits.tell("samples", note)
    for row in rows:
        print(" ".join(map(str, [*row, 0] if network is None else row)))
    return exits.OK
