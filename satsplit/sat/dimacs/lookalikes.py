"""Detects lookalikes, which are comments that seem meant to change the count but are in a notation that is not read.

A lookalike imitates a directive, which is a line such as `c p show 1 2 0` that gives a projection, a weight, a factor
or an XOR. Ignoring a lookalike silently could give a wrong count. A lookalike whose meaning is clear, such as
`c show 1 2 0`, therefore makes the reader refuse the file, unless it only repeats the formula's projection, or the
caller's keywords replace the projection or weights that it seems to give. Lookalikes with no clear meaning, such as
`c learnt 1 2 0` or `c projected variables: 20`, are most likely remarks, and only get a warning.
"""

import re

from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.reporter import Reporter, quoted
from satsplit.sat.dimacs.syntax import HARMLESS_OPENING, LOOKALIKE_OPENING
from satsplit.sat.formula import Formula

# The pattern of a comment that has one to three words and then only numbers, as most directives do.
WORDS_THEN_NUMBERS = re.compile(rb"c\s*((?:[a-z][a-z_-]*[\s:=]+){1,3})([-+.\d][-+.\d\s,;e/*^]*)")
# For each thing that a lookalike can mean, the words that suggest it.
MEANINGS = {
    "a projection": re.compile(rb"ind(ep.*)?|show.*|proj.*|sampling.*|vp"),
    "a weight": re.compile(rb"weights?|w"),
    "a factor": re.compile(rb"multipl(y|ier)|divide"),
    "an XOR": re.compile(rb"x|xor"),
}
# The words of directives that `_named_meaning` recognises even if they are slightly misspelt.
KEYWORDS = (b"show", b"weight", b"multiply")
# For each meaning, an example of the notation that is read, which the error message recommends.
NOTATIONS = {
    "a projection": "c p show 1 2 0",
    "a weight": "c p weight 1 0.25 0",
    "a factor": "c MUST MULTIPLY BY 4",
    "an XOR": "x 1 2 0",
}
WORD = re.compile(rb"[a-z][a-z_-]*")
NUMBER = re.compile(rb"\d[\d.]*(?:e[-+]?\d+)?")


class Lookalikes:
    """The lookalikes of one input. `check` collects them during reading, and `report` then raises an error or warns."""

    def __init__(self, reporter: Reporter) -> None:
        self.reporter = reporter
        self._count = 0
        # The line number and the text of the first lookalike with each meaning. The key "" stands for an unclear
        # meaning.
        self._first: dict[str, tuple[int, bytes]] = {}
        # All the numbers in the lookalikes that seem to give a projection.
        self._listed: set[bytes] = set()

    def check(self, line: int, text: bytes) -> None:
        """Record a comment that is not a known directive, if it looks like one."""
        if _looks_like_a_directive(comment := text.lower()):
            self._count += 1
            self._first.setdefault(meaning := _meaning(comment), (line, text))
            if meaning == "a projection":
                self._listed.update(NUMBER.findall(comment))

    def report(self, formula: Formula, amendments: Amendments) -> None:
        """Raise an error if obeying a lookalike might change the count, or else give one warning about the lookalikes.

        `formula` is what was read with the lookalikes ignored. A lookalike causes a warning instead of an error if its
        meaning is unclear, if the caller's keywords (`amendments`) replace the projection or the weights that it seems
        to give, or if it agrees with the formula's projection.
        """
        harmless = {
            "": True,
            "a projection": amendments.projection is not None or self._matches_projection(formula),
            "a weight": amendments.weights is not None,
        }
        for meaning, (line, text) in self._first.items():
            if not harmless.get(meaning):
                raise self.reporter.error(
                    line,
                    f"{quoted(text)} looks like {meaning}, in a notation that is not read. If it is one, write it as "
                    f"'{NOTATIONS[meaning]}'; if it is a remark, start its line with 'c c '",
                )
        if self._first:
            line, text = min(self._first.values())
            more = f", with {self._count - 1} more such line(s)" if self._count > 1 else ""
            self.reporter.warn(line, f"{quoted(text)} looks like a directive, but is unknown and ignored{more}")

    def _matches_projection(self, formula: Formula) -> bool:
        """Return whether the comments that look like a projection agree with the projection that the formula has.

        They agree if together they list exactly the projection variables, or if they list no numbers and the formula
        has a projection.
        """
        if not self._listed:
            return formula.projection is not None
        return self._listed - {b"0"} == {b"%d" % variable for variable in formula.projection_variables.tolist()}


def _looks_like_a_directive(comment: bytes) -> bool:
    """Return whether a lower-case comment starts as a directive does, or has the shape of one.

    The shape is one to three words followed only by numbers, with at least one of these signs:

    - The numbers end with their only 0, as a clause does.
    - There are two or three words, and the first is "p".
    - One of the words suggests a meaning in `MEANINGS`.

    The answer is always False for a comment that matches `HARMLESS_OPENING` in `syntax.py`, such as an old header that
    was commented out.
    """
    if HARMLESS_OPENING.match(comment):
        return False
    if LOOKALIKE_OPENING.match(comment):
        return True
    if not (match := WORDS_THEN_NUMBERS.fullmatch(comment)):
        return False
    words = WORD.findall(match[1])
    numbers = match[2].replace(b",", b" ").split()
    return _is_closed(numbers) or (words[0] == b"p" and len(words) > 1) or bool(_named_meaning(words))


def _meaning(comment: bytes) -> str:
    """Return what a lookalike seems to give, such as "a weight", as a key of `MEANINGS`.

    Return "" if its words suggest no meaning, or if it reads as a statistic or as prose.
    """
    body = comment[1:].partition(b"#")[0]
    head = first.start() if (first := NUMBER.search(body)) else len(body)
    words = WORD.findall(body[:head])
    numbers = NUMBER.findall(body)
    meaning = _named_meaning(words)
    # A comment that opens as `c p`, `c t` or `c must` is meant as a directive, whatever follows.
    if words[:1] in ([b"p"], [b"t"], [b"must"]):
        return meaning
    # Take the comment as prose if a word of two or more letters follows its first number.
    if re.search(rb"[a-z]{2}", body[head:]):
        return ""
    if meaning == "an XOR":
        return meaning if _is_closed(numbers) else ""
    # A comment with fewer than two numbers is probably a statistic, such as `c projected variables: 20`, so give it no
    # meaning. There are two exceptions. A factor needs only one number, and a comment whose only word suggests a
    # projection, such as `c show 1`, is taken as one.
    alone = meaning == "a factor" or (meaning == "a projection" and len(words) == 1)
    return meaning if len(numbers) > 1 or alone else ""


def _named_meaning(words: list[bytes]) -> str:
    """Return the key of `MEANINGS` for the first of these words that suggests one, or "" if none does."""
    # Allow for misspellings if the first word is one that starts a directive. Each word that is close to one of
    # `KEYWORDS` then adds that keyword to the list.
    if words and words[0] in (b"p", b"must", b"pshow", b"pweight"):
        from difflib import get_close_matches

        words = [*words, *(match for word in words for match in get_close_matches(word, KEYWORDS, 1, cutoff=0.75))]
    return next((meaning for word in words for meaning, names in MEANINGS.items() if names.fullmatch(word)), "")


def _is_closed(numbers: list[bytes]) -> bool:
    """Return whether a list of numbers ends with its only 0, and has other numbers before it, as a clause does."""
    return len(numbers) > 1 and numbers[-1] == b"0" and b"0" not in numbers[:-1]
