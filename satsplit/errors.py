"""The errors and warnings that satsplit raises on purpose.

`InputError` and `InputWarning` are public. Whatever a user can put right is reported as one of those two, so that the
command can print it as a single line. `Stopped` and `Interrupt` are internal, and are raised to end a run early.
"""


class InputError(ValueError):
    """An error in what was given to satsplit: a file, an argument, a score, a process or a checkpoint.

    The message names the cause and the place, such as the line of a file. `marginals` and `sample` also raise this
    error when they have no satisfying assignment to work from. For an unknown keyword argument, the message suggests
    the closest valid keyword, and the error is a `TypeError` too.

    Examples
    --------
    >>> import satsplit
    >>> try:
    ...     satsplit.count([[1, 2]], rel_error=-1)
    ... except satsplit.InputError as error:
    ...     print("rel_error" in str(error))
    True
    """


class StorageError(InputError, OSError):
    """An error in reading or writing a checkpoint."""


class KeywordError(InputError, TypeError):
    """An error for a keyword argument that a function does not take. It is also a `TypeError`, as usual in Python."""


class InputWarning(UserWarning):
    """A warning that the input was accepted, but may not be what its author meant.

    The text of each such warning is also kept in the result's ``warnings``.

    Examples
    --------
    This file has two clauses, but its header declares one:

    >>> import io, warnings, satsplit
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", satsplit.InputWarning)
    ...     result = satsplit.count(io.StringIO("p cnf 2 1\\n1 0\\n2 0\\n"))
    >>> result.exact, len(result.warnings)
    ('1', 1)
    """


class Stopped(Exception):
    """The exception that unwinds work in progress when a limit or a signal ends the run. Users never see it."""


class Interrupt(KeyboardInterrupt):
    """The exception that satsplit's signal handlers raise in place of a plain `KeyboardInterrupt`.

    If a plain `KeyboardInterrupt` passes through an `exec`, as it may during an import, Python marks it as unhandled.
    The process then kills itself with SIGINT on exit even though the exception was caught, and the command's exit code
    is lost. Python does not do this for a subclass.
    """


def require(holds: object, fault: str) -> None:
    """Raise `ValueError(fault)` unless `holds` is true.

    This function validates data that was read from a file, such as a checkpoint. The code that reads the file turns the
    `ValueError` into an `InputError` that names the file.
    """
    if not holds:
        raise ValueError(fault)
