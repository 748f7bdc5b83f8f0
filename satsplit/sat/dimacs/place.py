"""Errors and warnings that name the file and line."""

import warnings

from satsplit.errors import InputError, InputWarning


class Place:
    """A file under reading. Line 0 stands for the file as a whole."""

    def __init__(self, name: str, strict: bool) -> None:
        self.name = name
        self.strict = strict

    def error(self, line: int, cause: str) -> InputError:
        return InputError(self._at(line, cause))

    def note(self, line: int, remark: str) -> None:
        """Point out a default on which tools differ."""
        warnings.warn(self._at(line, remark), InputWarning, stacklevel=2)

    def repair(self, line: int, defect: str, remedy: str) -> None:
        """Go on despite a defect, unless reading is strict."""
        if self.strict:
            raise self.error(line, f"{defect} (refused in strict mode)")
        self.note(line, f"{defect}; {remedy}")

    def _at(self, line: int, text: str) -> str:
        return f"{self.name}: line {line}: {text}" if line else f"{self.name}: {text}"


def quoted(text: bytes) -> str:
    """Short and printable, whatever the bytes."""
    return repr(text[:40].decode(errors="replace").strip() + ("..." if len(text) > 40 else ""))
