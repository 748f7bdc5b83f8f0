"""The errors and warnings that satsplit raises on purpose."""


class InputError(ValueError):
    """A file, argument or plug-in that cannot be used. The message names the cause and the place."""


class StorageError(InputError, OSError):
    """A checkpoint that could not be read or written."""


class KeywordError(InputError, TypeError):
    """A keyword that a function lacks. Python's own error for that is a `TypeError`."""


class InputWarning(UserWarning):
    """Input that was read, but may not be what its author meant."""


class Stopped(Exception):
    """Unwinds work in progress when a limit or a signal ends the run. It never reaches the caller."""


class Interrupt(KeyboardInterrupt):
    """If the plain kind passes through an `exec`, as in an import, Python ends by SIGINT although it was caught."""


def require(holds: object, fault: str) -> None:
    """For checks of stored data. Whoever reads the file turns the fault into an `InputError` that names it."""
    if not holds:
        raise ValueError(fault)
