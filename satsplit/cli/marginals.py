"""`satsplit marginals`."""

import json as json_module
from typing import Any

from satsplit.cli import common, exits, text
from satsplit.results.marginals import table
from satsplit.sat.marginals import marginals


def run(file: str, json: bool = False, scheduler: str | None = None, plot: str | None = None, **options: Any) -> int:
    common.prepare([file], plot, options)
    with common.client_of(scheduler) as executor:
        result = marginals(file, executor=executor, **options)
    if json:
        print(json_module.dumps({"file": file, **result.to_dict()}, allow_nan=False), flush=True)
        if result.message:
            exits.tell(result.status, f"{file}: {result.message}")
    else:
        rows = [*table(result)]
        print(*rows, *[""] * bool(rows), text.summary(result), sep="\n", flush=True)
    if plot is not None:
        result.plot(plot)
    return exits.INTERRUPTED if result.interrupted else exits.code_for(result.status)
