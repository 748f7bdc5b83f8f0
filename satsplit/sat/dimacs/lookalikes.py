"""Comments that look as if they were meant to change the count, in a notation that is not read.

One that says what it is, such as `c show 1 2 0`, is refused wherever obeying it would give another count. The others,
such as `c learnt 1 2 0` or `c projected variables: 20`, are most likely remarks, and get a warning.
"""

import re

from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.place import Place, quoted
from satsplit.sat.formula import Formula

# Up to three words, then numbers alone.
SHAPE = re.compile(rb"c\s*((?:[a-z][a-z_-]*[\s:=]+){1,3})([-+.\d][-+.\d\s,;e/*^]*)")
# How a directive starts, whatever follows.
OPENING = re.compile(
    rb"c\s*(p\s+(ind|show|proj|weight)|must\s+(multiply|divide)|t\s+[a-z][\w-]*\s*$"
    rb"|(ind|show|proj\w*|weights?)[\s:=]+([\[({]|[a-z]?[-+.]?\d))"
)
# Old headers that generators keep as comments, Arjun's hints, and a line that has been switched off by a second `c`.
HARMLESS = re.compile(rb"c\s*(p\s+(cnf|dnf|wcnf|edges?|col|exist)|red|c)\b")
# The words that tell what a comment is meant to be.
MEANINGS = {
    "a projection": re.compile(rb"ind(ep.*)?|show.*|proj.*|sampling.*|vp"),
    "a weight": re.compile(rb"weights?|w"),
    "a factor": re.compile(rb"multipl(y|ier)|divide"),
    "an XOR": re.compile(rb"x|xor"),
}
KEYWORDS = (b"show", b"weight", b"multiply")
NOTATIONS = {
    "a projection": "c p show 1 2 0",
    "a weight": "c p weight 1 0.25 0",
    "a factor": "c MUST MULTIPLY BY 4",
    "an XOR": "x 1 2 0",
}
WORD, NUMBER = re.compile(rb"[a-z][a-z_-]*"), re.compile(rb"\d[\d.]*(?:e[-+]?\d+)?")


class Lookalikes:
    """Collects them while a file is read. `settle` then refuses the file, or warns."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self._count = 0
        self._first: dict[str, tuple[int, bytes]] = {}  # the line and text, by meaning; "" if that is unknown
        self._listed: set[bytes] = set()  # the numbers of those that look like a projection

    def check(self, line: int, text: bytes) -> None:
        if _looks_like_a_directive(comment := text.lower()):
            self._count += 1
            self._first.setdefault(meaning := _meaning(comment), (line, text))
            if meaning == "a projection":
                self._listed.update(NUMBER.findall(comment))

    def settle(self, formula: Formula, amendments: Amendments) -> None:
        """`formula` is the reading that ignores them."""
        idle = {
            "": True,
            "a projection": amendments.projection is not None or self._repeat_the_projection(formula),
            "a weight": amendments.weights is not None,
        }
        for meaning, (line, text) in self._first.items():
            if not idle.get(meaning):
                raise self.place.error(
                    line,
                    f"{quoted(text)} looks like {meaning}, in a notation that is not read. If it is one, write it as "
                    f"'{NOTATIONS[meaning]}'; if it is a remark, start its line with 'c c '",
                )
        if self._first:
            line, text = min(self._first.values())
            more = f", with {self._count - 1} more such line(s)" if self._count > 1 else ""
            self.place.note(line, f"{quoted(text)} looks like a directive, but is unknown and ignored{more}")

    def _repeat_the_projection(self, formula: Formula) -> bool:
        if not self._listed:
            return formula.projection is not None
        return self._listed - {b"0"} == {b"%d" % variable for variable in formula.projection_variables.tolist()}


def _looks_like_a_directive(comment: bytes) -> bool:
    if HARMLESS.match(comment):
        return False
    if OPENING.match(comment):
        return True
    if not (match := SHAPE.fullmatch(comment)):
        return False
    words, numbers = WORD.findall(match[1]), match[2].replace(b",", b" ").split()
    return _is_closed(numbers) or (words[0] == b"p" and len(words) > 1) or bool(_named_meaning(words))


def _meaning(comment: bytes) -> str:
    """What a lookalike is meant to be. Empty if it does not say, or if it reads as a tally or a sentence."""
    body = comment[1:].partition(b"#")[0]
    head = first.start() if (first := NUMBER.search(body)) else len(body)
    words, numbers = WORD.findall(body[:head]), NUMBER.findall(body)
    meaning = _named_meaning(words)
    if words[:1] in ([b"p"], [b"t"], [b"must"]):
        return meaning
    if re.search(rb"[a-z]{2}", body[head:]):
        return ""
    if meaning == "an XOR":
        return meaning if _is_closed(numbers) else ""
    # One number is a tally, unless it is all that the directive needs and no further word describes it.
    alone = meaning == "a factor" or (meaning == "a projection" and len(words) == 1)
    return meaning if len(numbers) > 1 or alone else ""


def _named_meaning(words: list[bytes]) -> str:
    # A comment that begins as a directive does may have a typing error in its keyword.
    if words and words[0] in (b"p", b"must", b"pshow", b"pweight"):
        from difflib import get_close_matches

        words = [*words, *(match for word in words for match in get_close_matches(word, KEYWORDS, 1, cutoff=0.75))]
    return next((meaning for word in words for meaning, names in MEANINGS.items() if names.fullmatch(word)), "")


def _is_closed(numbers: list[bytes]) -> bool:
    return len(numbers) > 1 and numbers[-1] == b"0" and b"0" not in numbers[:-1]
