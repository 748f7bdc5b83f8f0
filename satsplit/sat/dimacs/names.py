"""Reads the names of variables from comments.

Feature models write `c 12 NAME`, and Cachet's Bayesian networks write `c var 12 NAME`. Names do not affect the count.
They label the marginals, and a caller may give one in place of a variable's number.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

from satsplit.errors import InputError

# The pattern of a comment that may name a variable. Its groups are Cachet's optional word "var", the variable's number,
# and the rest of the line. A $ may follow the number, because the tools that export Kconfig models mark their auxiliary
# variables in that way.
NAMING = re.compile(rb"[ \t]*[cC][ \t]+(var[ \t]+)?(\d{1,8})\$?[ \t]+(\S[^\r\n]*)")
# The words which show that a comment such as `c 20 variables` gives a statistic and not a name.
COUNTED_NOUNS = re.compile(r"(variable|var|clause|literal|solution|model|node|edge)s")


def read_names(lines: Iterable[bytes], variables: int) -> dict[int, str]:
    """Return the names that these comment lines give to variables, by variable.

    A name is the rest of the line, or only its first word after Cachet's `c var 12`. Ordinary remarks can start with a
    number too, so a statistic such as `c 20 variables` is skipped, and a name of several words is accepted only if the
    file names more than half of its variables. A variable with several names gets the first one-word name, or else the
    first name.
    """
    found: dict[int, list[str]] = {}
    for of_cachet, number, rest in (match.groups() for match in map(NAMING.match, lines) if match):
        words = rest.decode(errors="replace").split()[: 1 if of_cachet else None]
        if words and 0 < int(number) <= variables and not COUNTED_NOUNS.fullmatch(words[0].rstrip(",.;")):
            known = found.setdefault(int(number), words)
            if len(words) == 1 < len(known):
                found[int(number)] = words
    names_most = 2 * len(found) > variables
    return {variable: " ".join(words) for variable, words in found.items() if names_most or len(words) == 1}


class NameIndex:
    """Finds the literal that a name stands for. A minus sign before a name negates it."""

    def __init__(self, names: Mapping[int, str]) -> None:
        self._names = names

    @cached_property
    def _variables(self) -> dict[str, list[int]]:
        variables = defaultdict(list)
        for variable, name in sorted(self._names.items()):
            variables[name].append(variable)
        return dict(variables)

    def literal(self, text: str, place: str) -> int:
        """Return the literal for `text`, or raise an `InputError` whose message starts with `place`."""
        negated = self._variables.get(text[1:], []) if text.startswith("-") else []
        literals = [*self._variables.get(text, []), *(-variable for variable in negated)]
        if len(literals) == 1:
            return literals[0]
        if literals:
            raise InputError(f"{place}: {text!r} could be {literals[0]} or {literals[1]}; give the number instead")
        if not self._names:
            raise InputError(
                f"{place}: {text!r} is no whole number, and no comment such as 'c 12 NAME' names a variable"
            )
        from difflib import get_close_matches

        name, by_lower_case = text.removeprefix("-"), {each.lower(): each for each in self._variables}
        close = get_close_matches(name.lower(), by_lower_case, 1)
        hint = f"; did you mean {by_lower_case[close[0]]!r}?" if close else ""
        raise InputError(f"{place}: no variable is named {name!r}{hint}")
