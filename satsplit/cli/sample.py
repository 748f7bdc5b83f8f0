"""`satsplit sample`."""

import json as json_module
from typing import Any

import numpy as np

from satsplit.cli import exits
from satsplit.runs.seeds import root_seed
from satsplit.sat.sample import sample


def run(file: str, n: int, json: bool = False, rng: int | None = None, **options: Any) -> int:
    seed = root_seed(rng)
    try:
        models = sample(file, n, rng=seed, **options)
    except TimeoutError as error:
        exits.tell("error", error)
        return exits.NO_ANSWER
    variables = np.arange(1, models.shape[1] + 1)
    rows = (np.where(model, variables, -variables).tolist() for model in models)
    if json:
        print(json_module.dumps({"seed": seed, "samples": list(rows)}))
        return exits.OK
    if rng is None:
        exits.tell("seed", seed)
    for row in rows:
        print(" ".join(map(str, [*row, 0])))
    return exits.OK
