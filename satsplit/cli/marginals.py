"""The subcommand `satsplit marginals`, which prints the probability that each variable is true in a model."""

import json
from typing import Any

from satsplit.cli import common, exits, text, uai
from satsplit.results.marginals_text import table
from satsplit.sat.marginals import marginals


def run(file: str, format: str = "text", scheduler: str | None = None, plot: str | None = None, **options: Any) -> int:
    """Print the marginals of one file, in the chosen format, and return the exit code."""
    common.prepare([file], plot, options)
    with common.client_of(scheduler) as executor:
        result = marginals(file, executor=executor, **options)
    if format != "text":
        as_json = format == "json"
        print(
            json.dumps({"file": file, **result.to_dict()}, allow_nan=False) if as_json else uai.marginals(result),
            flush=True,
        )
        if result.message:
            exits.tell(result.status, f"{file}: {result.message}")
    else:
        if rows := list(table(result)):
            print(*rows, sep="\n", end="\n\n")
        print(text.summary(result), flush=True)
    if plot is not None:
        result.plot(plot)
    return exits.INTERRUPTED if result.interrupted else exits.code_for(result.status)
