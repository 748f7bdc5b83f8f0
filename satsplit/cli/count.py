"""`satsplit count`."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from satsplit.cli import competition, exits, text
from satsplit.errors import InputError
from satsplit.missing import extra
from satsplit.runs.settings import Options, Settings
from satsplit.sat.count import count
from satsplit.sat.dimacs import load
from satsplit.sat.formula import ONE, Formula
from satsplit.splitting.result import Result

CONNECT_SECONDS = 10


def run(
    files: list[str],
    format: str = "text",
    strict: bool = False,
    scheduler: str | None = None,
    plot: str | None = None,
    **options: Any,
) -> int:
    options.setdefault("progress", sys.stderr is not None and sys.stderr.isatty())
    _check_usage(files, plot, options)
    table = text.Table(files) if len(files) > 1 else None
    codes = [exits.OK]
    with _client(scheduler) as executor:
        for file in files:
            try:
                formula = load(file, strict=strict)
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
            codes.append(exits.NO_ANSWER if result.status in ("unreliable", "not-reached") else exits.OK)
    return exits.BAD_INPUT if exits.BAD_INPUT in codes else max(codes)


def _check_usage(files: list[str], plot: str | None, options: dict[str, Any]) -> None:
    """Before any work, so that a slip in a flag does not cost a run."""
    Settings(**{name: value for name, value in options.items() if name in Options.__annotations__})
    if len(files) > 1 and (plot is not None or "checkpoint" in options):
        raise InputError("--checkpoint and --plot take one formula at a time")
    if plot is not None:
        from satsplit.plot.figure import check_target

        check_target(plot)
        if os.path.realpath(plot) in map(os.path.realpath, [*files, options.get("checkpoint", "")]):
            raise InputError(f"--plot would overwrite {plot}")


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        client = extra("distributed").Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    try:
        if not client.nthreads():
            exits.tell("warning", f"the scheduler at {address} has no workers yet; waiting for some")
        yield client
    finally:
        client.close(timeout=1)


def _refuse(file: str, error: Exception, format: str, table: text.Table | None) -> int:
    message = "there is not enough memory for this formula" if isinstance(error, MemoryError) else str(error)
    exits.tell("error", message if table is None or message.startswith(file) else f"{file}: {message}")
    if table is not None and format == "json":
        print(json.dumps({"file": file, "status": "error", "error": message}), flush=True)
    elif table is not None and format == "text":
        print(table.failed(file), flush=True)
    elif table is not None:
        print(f"c o file {file!r}: {message}\ns UNKNOWN", flush=True)
    return exits.BAD_INPUT


def _render(file: str, formula: Formula, result: Result, format: str, table: text.Table | None) -> str:
    if format == "json":
        return json.dumps({"file": file, **result.to_dict()}, allow_nan=False)
    if format == "text":
        return text.report(result) if table is None else table.row(file, result)
    write = competition.mc if format == "mc" else competition.approxmc
    return write(file, result, _satisfiable(formula, result))


def _satisfiable(formula: Formula, result: Result) -> bool | None:
    if result.exact == "0" and not (formula.factor and all(formula.weights.values())):
        # A weight of 0 gives a count of 0 to a formula that has models.
        result = count(replace(formula, weights={}, factor=ONE, shown=frozenset()), time_limit=10)
    return None if result.status == "not-reached" else result.exact != "0"
