"""The subcommand `satsplit count`, which counts the models of one or more files in turn.

Each result is printed as soon as it is known. A file that cannot be used is reported, and the others are still counted.
"""

from dataclasses import replace
from typing import Any

from satsplit.cli import common, exits, text
from satsplit.errors import InputError
from satsplit.results.result import Result
from satsplit.sat.count import count, guarantee_for
from satsplit.sat.dimacs import load
from satsplit.sat.formula import ONE, Formula
from satsplit.text import printable

# Seconds. A weighted count of 0 needs a second run to learn whether the formula has models. That only decides one line
# of the output, which says UNKNOWN if the time runs out.
SATISFIABILITY_SECONDS = 10


def run(
    files: list[str],
    format: str = "text",
    strict: bool = False,
    allow_short: bool = False,
    scheduler: str | None = None,
    plot: str | None = None,
    **options: Any,
) -> int:
    """Count each file and print its result. Return the exit code, in which bad input outranks a missing answer."""
    common.prepare(files, plot, options)
    # This checks --epsilon and --delta once, before any file is read.
    guarantee_for(options.get("method", "auto"), options.get("epsilon"), options.get("delta"))
    amendments = common.take_amendments(options)
    table = text.Table(files) if len(files) > 1 else None
    codes = [exits.OK]
    with common.client_of(scheduler) as executor:
        for file in files:
            try:
                formula = load(file, amendments, strict=strict, allow_short=allow_short)
                result = count(formula, executor=executor, **options)
            except (InputError, MemoryError) as error:
                codes.append(_refuse(file, error, format, table))
                continue
            print(_render(file, formula, result, format, table), flush=True)
            if result.message and (format != "text" or table):
                exits.tell(result.status, f"{file}: {result.message}")
            if plot is not None:
                result.plot(plot)
            if result.interrupted:
                return exits.INTERRUPTED
            codes.append(exits.code_for(result.status))
    return exits.BAD_INPUT if exits.BAD_INPUT in codes else max(codes)


def _refuse(file: str, error: Exception, format: str, table: text.Table | None) -> int:
    """Report a file that could not be counted, and return the exit code for it.

    If there are several files, which is when `table` is given, the failed one also gets an entry in the output.
    """
    message = "there is not enough memory for this formula" if isinstance(error, MemoryError) else str(error)
    exits.tell("error", message if table is None or message.startswith(file) else f"{file}: {message}")
    if table is not None and format == "json":
        print(_json({"file": file, "status": "error", "error": message}), flush=True)
    elif table is not None and format == "text":
        print(table.failed(file), flush=True)
    elif table is not None:
        print(f"c o file {file!r}: {printable(message)}\ns UNKNOWN", flush=True)
    return exits.BAD_INPUT


def _render(file: str, formula: Formula, result: Result, format: str, table: text.Table | None) -> str:
    """Return the output for one file in the chosen format."""
    if format == "json":
        return _json({"file": file, **result.to_dict()})
    if format == "text":
        return text.report(result) if table is None else table.row(file, result)
    from satsplit.cli import competition

    write = competition.mc if format == "mc" else competition.approxmc
    return write(file, result, _satisfiable(formula, result))


def _json(content: dict[str, Any]) -> str:
    import json

    return json.dumps(content, allow_nan=False)


def _satisfiable(formula: Formula, result: Result) -> bool | None:
    """Return whether the formula has a model, given the result of counting it, or None if that is not known."""
    if result.exact == "0" and not (formula.factor and all(formula.weights.values())):
        # With a weight of 0, a formula that has models can still count 0. Without weights and projected on no
        # variable, it counts 1 if it has a model.
        unweighted = replace(formula, weights={}, factor=ONE, projection=frozenset())
        result = count(unweighted, time_limit=SATISFIABILITY_SECONDS)
    return None if result.status == "not-reached" else result.exact != "0"
