"""Exit codes, and the line that goes with a failure."""

import sys
from contextlib import suppress

from satsplit.text import printable

OK = 0
FAILED = 1
BAD_INPUT = 2
NO_ANSWER = 3
INTERRUPTED = 130
BROKEN_PIPE = 141
TERMINATED = 143


def code_for(status: str) -> int:
    return NO_ANSWER if status in ("unreliable", "not-reached") else OK


def tell(kind: str, message: object) -> None:
    with suppress(OSError, AttributeError):  # a closed standard error must not lose the result
        sys.stderr.write(f"satsplit: {kind}: {printable(str(message))}\n")
        sys.stderr.flush()
