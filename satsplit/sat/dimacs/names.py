"""Reads the names of variables from comments.

Feature models write `c 12 NAME`, and Cachet's Bayesian networks write `c var 12 NAME`. Names do not affect the count.
They only label the marginals.
"""

import re
from collections.abc import Iterable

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
