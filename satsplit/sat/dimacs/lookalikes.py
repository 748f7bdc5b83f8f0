"""Comments that look as if they were meant to change the count, in a notation that is not read."""

import re

from satsplit.sat.dimacs.place import Place, quoted

# Up to three words, then numbers alone.
SHAPE = re.compile(rb"c\s*((?:[a-z][a-z_-]*[\s:=]+){1,3})([-+.\d][-+.\d\s,;e/*^]*)")
TELLING_WORD = re.compile(rb"ind(ep.*)?|show.*|proj.*|sampling.*|weights?|w|vp|multiply|x|xor")
# How a directive starts, whatever follows.
OPENING = re.compile(
    rb"c\s*(p\s+(ind|show|proj|weight)|must\s+(multiply|divide)|t\s+[a-z][\w-]*\s*$"
    rb"|(ind|show|proj\w*|weights?)[\s:=]+([\[({]|[a-z]?[-+.]?\d))"
)
# Old headers that generators keep as comments, and Arjun's hint of further variables to branch on.
HARMLESS = re.compile(rb"p (cnf|wcnf|edges?|col|optshow)\b")


class Lookalikes:
    def __init__(self, place: Place) -> None:
        self.place = place
        self._first: tuple[int, bytes] | None = None
        self._count = 0

    def check(self, line: int, text: bytes) -> None:
        if _looks_like_a_directive(text.lower()):
            self._first = self._first or (line, text)
            self._count += 1

    def warn(self) -> None:
        if self._first:
            line, text = self._first
            more = f", with {self._count - 1} more such line(s)" if self._count > 1 else ""
            self.place.note(line, f"{quoted(text)} looks like a directive, but is unknown and ignored{more}")


def _looks_like_a_directive(comment: bytes) -> bool:
    if OPENING.match(comment):
        return True
    if not (match := SHAPE.fullmatch(comment)):
        return False
    words, numbers = re.findall(rb"[a-z_-]+", match[1]), match[2].replace(b",", b" ").split()
    if HARMLESS.match(b" ".join(words)):
        return False
    closed_list = len(numbers) > 1 and numbers[-1] == b"0" and b"0" not in numbers[:-1]
    return closed_list or (words[0] == b"p" and len(words) > 1) or any(map(TELLING_WORD.fullmatch, words))
