"""The command's exit codes, and the one-line messages that it writes to standard error."""

import sys
from contextlib import suppress

from satsplit.text import printable

# The exit code for a result that is exact, or is an estimate with an interval.
OK = 0
# The exit code for a failure that none of the other codes covers.
FAILED = 1
# The exit code for bad input or wrong usage. argparse uses the same code.
BAD_INPUT = 2
# The exit code for a run that ended without an answer that can be relied on.
NO_ANSWER = 3
# The exit code after Ctrl-C. By the shell's convention, it is 128 plus the number of SIGINT.
INTERRUPTED = 130
# The exit code when standard output has been closed. It is 128 plus the number of SIGPIPE.
BROKEN_PIPE = 141
# The exit code after SIGTERM. It is 128 plus the number of that signal.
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
