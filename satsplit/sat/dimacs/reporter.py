"""Errors and warnings that name the file and the line that caused them.

The reader's modules describe each defect that they find to a `Reporter`, which decides from the user's keywords
`strict` and `allow_short` whether the defect is an error or a warning.
"""

from satsplit.errors import InputError

# The most bytes of the input that a message quotes. This is enough to recognise a line, and keeps the message short.
QUOTED_BYTES = 40


class Reporter:
    """Makes the errors and warnings for one input, and puts the input's name and a line number in each.

    The line number 0 refers to the input as a whole. Warnings are collected in `warnings`, and are not issued here.
    """

    def __init__(self, name: str, strict: bool, allow_short: bool = False) -> None:
        self.name = name
        self.strict = strict
        self.allow_short = allow_short
        self.warnings: list[str] = []

    def error(self, line: int, cause: str) -> InputError:
        """Return an error that names the input, the line and the cause, for the caller to raise."""
        return InputError(self._at(line, cause))

    def warn(self, line: int, remark: str) -> None:
        """Record a warning about a line. Unlike `repair`, this never raises an error, even if reading is strict."""
        self.warnings.append(self._at(line, remark))

    def repair(self, line: int, defect: str, remedy: str) -> None:
        """Record a warning that a defect has been repaired by `remedy`, or raise an error if reading is strict."""
        if self.strict:
            raise self.error(line, f"{defect} (refused in strict mode)")
        self.warn(line, f"{defect}; {remedy}")

    def cut_short(self, line: int, symptom: str) -> None:
        """Raise an error because the file seems to have lost its end, or only warn if the user has allowed that."""
        defect = f"{symptom}, so the file may be cut short"
        if not self.allow_short:
            raise self.error(line, f"{defect}; if it is whole, read it with --allow-short (allow_short=True)")
        self.warn(line, f"{defect}; reading it as it stands")

    def _at(self, line: int, text: str) -> str:
        return f"{self.name}: line {line}: {text}" if line else f"{self.name}: {text}"


def quoted(text: bytes) -> str:
    """Return the start of some input in quotes, in a form that is printable whatever the bytes are."""
    return repr(text[:QUOTED_BYTES].decode(errors="replace").strip() + ("..." if len(text) > QUOTED_BYTES else ""))
