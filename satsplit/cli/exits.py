"""The command's exit codes, and the one-line messages that it writes to standard error."""

import sys
from contextlib import suppress

from satsplit.text import printable

# The result is exact, or is an estimate with an interval.
OK = 0
# Something failed that none of the other codes covers.
FAILED = 1
# The input or the usage was wrong. argparse uses the same code.
BAD_INPUT = 2
# The run ended without an answer that can be relied on.
NO_ANSWER = 3
# Ctrl-C ended the run. By the shell's convention, the code is 128 plus the number of SIGINT.
INTERRUPTED = 130
# Standard output was closed. The code is 128 plus the number of SIGPIPE.
BROKEN_PIPE = 141
# The process was asked to end. The code is 128 plus the number of SIGTERM.
TERMINATED = 143


def code_for(status: str) -> int:
    """Return the exit code for a result with this status."""
    return NO_ANSWER if status in ("unreliable", "not-reached") else OK


def tell(kind: str, message: object) -> None:
    """Write the line "satsplit: kind: message" to standard error, with any control characters escaped."""
    # If standard error is closed, the line is dropped, so that the result can still be printed.
    with suppress(OSError, AttributeError):
        sys.stderr.write(f"satsplit: {kind}: {printable(str(message))}\n")
        sys.stderr.flush()
