"""Detects a file that may have been cut short inside its last line.

Such a file can have as many clauses as its header declares, and what is left of the line can be valid: `12 -75 3 0` may
become `12 -7`. The count would then be wrong without any sign of it. So a last line that affects the count must end
with its closing 0 or with a newline, either of which shows that it is complete.
"""

import re

from satsplit.sat.dimacs.linear import RELATION, may_have_lost_digits
from satsplit.sat.dimacs.syntax import FEWEST_NUMBERS, OPENINGS
from satsplit.sat.dimacs.weights import are_numbers

# The bytes that the tokenizer treats as white space within a line. The last is the Ctrl-Z that ends some DOS files.
BLANKS = b" \t\v\f\x1a"
# The start of a clause line or of an XOR line.
CLAUSE_OR_XOR = re.compile(rb"[-+\d]|[xX]([-+\d\s]|$)")
NUMBER_START = re.compile(rb"[-+.\d]")


def last_line(content: bytes) -> bytes:
    """Return the text after the last line break, without surrounding blanks. It is empty if a newline ends the text."""
    rest = content[content.rfind(b"\n") + 1 :]
    return rest[rest.rfind(b"\r") + 1 :].strip(BLANKS)


def is_unfinished(line: bytes) -> bool:
    """Return whether a last line without a newline may be the start of a longer line that gives another count."""
    if not line:
        return False
    if re.match(rb"[-+\d]|[wW]\s", line) and RELATION.search(line):
        return may_have_lost_digits(line)
    closed = line[-2:].strip(BLANKS) == b"0"
    if CLAUSE_OR_XOR.match(line):
        return not closed
    words = line.lower().split()
    text = b" ".join(words)
    if any(opening.startswith(text) and opening != text for opening in OPENINGS):
        return True
    if words[:2] == [b"c", b"weights"] and are_numbers(words[2:-1]) and NUMBER_START.match(words[-1]):
        # A `c weights` line has two weights for each variable, and a weight may itself be 0. So a final 0 closes the
        # line only if an even, nonzero number of weights comes before it. Counting `c`, `weights` and the 0, the line
        # then has an odd number of words, and at least 5.
        return not (closed and len(words) % 2 and len(words) > 3)
    for opening, fewest in FEWEST_NUMBERS.items():
        numbers = words[len(opening.split()) :]
        if words[: len(opening.split())] == opening.split() and (not numbers or NUMBER_START.match(numbers[0])):
            return not closed or len(numbers) < fewest
    return False
