"""Tells whether a file may have been cut inside its last line.

A cut there keeps the header's number of clauses, and what is left of the line is valid: `12 -7` for `12 -75 3 0`. So a
last line that bears on the count needs its closing 0 or a newline, either of which shows that it is whole.
"""

import re

from satsplit.sat.dimacs.weights import are_numbers

BLANKS = b" \t\v\f\x1a"
# The lines that end with 0, and the fewest numbers that each has with that 0. A weight of 0.25, cut, also ends with 0.
# Arjun's `optshow`, `exist` and `red` lines come before its factor, which a cut inside them has lost.
FEWEST_NUMBERS = {
    b"c p show": 1,
    b"c p optshow": 1,
    b"c p exist": 1,
    b"c p weight": 3,
    b"c ind": 1,
    b"c red": 1,
    b"c must multiply by": 2,
    b"vp": 1,
    b"w": 3,
}
OPENINGS = (*FEWEST_NUMBERS, b"c weights ", b"c t wmc", b"c t pmc", b"c t pwmc")
CLAUSE_OR_XOR = re.compile(rb"[-+\d]|[xX]([-+\d\s]|$)")
NUMBER_START = re.compile(rb"[-+.\d]")


def last_line(content: bytes) -> bytes:
    """What follows the last line break."""
    rest = content[content.rfind(b"\n") + 1 :]
    return rest[rest.rfind(b"\r") + 1 :].strip(BLANKS)


def is_unfinished(line: bytes) -> bool:
    """Whether a line with no newline after it may be the start of a longer one that would give another count."""
    if not line:
        return False
    closed = line[-2:].strip(BLANKS) == b"0"
    if CLAUSE_OR_XOR.match(line):
        return not closed
    words = line.lower().split()
    text = b" ".join(words)
    if any(opening.startswith(text) and opening != text for opening in OPENINGS):
        return True
    if words[:2] == [b"c", b"weights"] and are_numbers(words[2:-1]) and NUMBER_START.match(words[-1]):
        return not (closed and len(words) % 2 and len(words) > 3)  # the weights come in pairs
    for opening, fewest in FEWEST_NUMBERS.items():
        numbers = words[len(opening.split()) :]
        if words[: len(opening.split())] == opening.split() and (not numbers or NUMBER_START.match(numbers[0])):
            return not closed or len(numbers) < fewest
    return False
