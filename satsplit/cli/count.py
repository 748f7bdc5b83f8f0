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

# The time limit, in seconds, for the extra run that finds out whether a formula with a weighted count of 0 is
# satisfiable. The limit is short because the answer affects only one line of the output, which says UNKNOWN if the time
# runs out.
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
    """Count the models of each file, print each result, and return the exit code.

    An interrupt ends the command at once with `exits.INTERRUPTED`. Otherwise the code is `exits.BAD_INPUT` if any file
    could not be counted, or else `exits.NO_ANSWER` if any result is unreliable or has no estimate, or else `exits.OK`.
    """
    common.prepare(files, plot, options)
    # Call `guarantee_for` only to validate --epsilon and --delta, so that a mistake is reported before any file is
    # read.
    guarantee_for(options.get("method", "auto"), options.get("epsilon"), options.get("delta"))
    amendments = common.take_amendments(options)
    table = text.Table(files) if len(files) > 1 else None
    codes = [exits.OK]
    with common.client_of(scheduler) as executor:
        for file in files:
            try:
                formula = load(file, amendments, strict=strict, allow_short=allow_short)
                if format == "uai" and formula.is_signed:
                    raise InputError("--format uai cannot hold a negative or complex count; use --format mc or --json")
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

    The error always goes to standard error. `table` is given only when there are several files, and the failed file
    then also gets an entry on standard output, in the chosen format.
    """
    message = "there is not enough memory for this formula" if isinstance(error, MemoryError) else str(error)
    exits.tell("error", message if table is None or message.startswith(file) else f"{file}: {message}")
    if table is not None and format == "json":
        print(_json({"file": file, "status": "error", "error": message}), flush=True)
    elif table is not None and format == "text":
        print(table.failed(file), flush=True)
    elif table is not None and format == "uai":
        print("PR", flush=True)
    elif table is not None:
        print(f"c o file {file!r}: {printable(message)}\ns UNKNOWN", flush=True)
    return exits.BAD_INPUT


def _render(file: str, formula: Formula, result: Result, format: str, table: text.Table | None) -> str:
    """Return the output for one file in the chosen format."""
    if format == "json":
        return _json({"file": file, **result.to_dict()})
    if format == "text":
        return text.report(result) if table is None else table.row(file, result)
    if format == "uai":
        from satsplit.cli import uai

        return uai.partition_function(file, result)
    from satsplit.cli import competition

    write = competition.mc if format == "mc" else competition.approxmc
    return write(file, result, _satisfiable(formula, result))


def _json(content: dict[str, Any]) -> str:
    import json

    return json.dumps(content, allow_nan=False)


def _satisfiable(formula: Formula, result: Result) -> bool | None:
    """Return whether the formula has a model, given the result of counting it, or None if that is not known."""
    if result.exact == "0" and (formula.is_signed or not (formula.factor and all(formula.weights.values()))):
        # If a literal's weight or the formula's constant factor is 0, or if weights cancel, a satisfiable formula can
        # have a count of 0. So count again without weights and with an empty projection, which gives 1 if the formula
        # is satisfiable and 0 if it is not.
        unweighted = replace(formula, weights={}, factor=ONE, projection=frozenset())
        result = count(unweighted, time_limit=SATISFIABILITY_SECONDS)
    return None if result.status == "not-reached" else result.exact != "0"
