"""Errors and warnings that name the file and line."""

from satsplit.errors import InputError


class Place:
    """A file under reading, and the warnings that it has earned. Line 0 stands for the file as a whole."""

    def __init__(self, name: str, strict: bool, allow_short: bool = False) -> None:
        self.name = name
        self.strict = strict
        self.allow_short = allow_short
        self.warnings: list[str] = []

    def error(self, line: int, cause: str) -> InputError:
        return InputError(self._at(line, cause))

    def note(self, line: int, remark: str) -> None:
        """Point out a default on which tools differ."""
        self.warnings.append(self._at(line, remark))

    def repair(self, line: int, defect: str, remedy: str) -> None:
        """Go on despite a defect, unless reading is strict."""
        if self.strict:
            raise self.error(line, f"{defect} (refused in strict mode)")
        self.note(line, f"{defect}; {remedy}")

    def short(self, line: int, sign: str) -> None:
        """Refuse a file that shows this sign of having lost its end, unless the user has vouched for it."""
        defect = f"{sign}, so the file may be cut short"
        if not self.allow_short:
            raise self.error(line, f"{defect}; if it is whole, read it with --allow-short (allow_short=True)")
        self.note(line, f"{defect}; reading it as it stands")

    def _at(self, line: int, text: str) -> str:
        return f"{self.name}: line {line}: {text}" if line else f"{self.name}: {text}"


def quoted(text: bytes) -> str:
    """Short and printable, whatever the bytes."""
    return repr(text[:40].decode(errors="replace").strip() + ("..." if len(text) > 40 else ""))
