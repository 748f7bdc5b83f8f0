"""Variables' names in comments: `c 12 NAME` in feature models, and `c var 12 NAME` in Cachet's networks."""

import re
from collections.abc import Iterable

# Kconfig's exporters put a $ after the variables that they add.
NAMING = re.compile(rb"[ \t]*[cC][ \t]+(var[ \t]+)?(\d{1,8})\$?[ \t]+(\S[^\r\n]*)")
TALLIES = re.compile(r"(variable|var|clause|literal|solution|model|node|edge)s")


def read_names(lines: Iterable[bytes], variables: int) -> dict[int, str]:
    """Remarks start with numbers too, so a name has several words only in a file that names most of its variables."""
    found: dict[int, list[str]] = {}
    for of_cachet, number, rest in (match.groups() for match in map(NAMING.match, lines) if match):
        words = rest.decode(errors="replace").split()[: 1 if of_cachet else None]
        if words and 0 < int(number) <= variables and not TALLIES.fullmatch(words[0].rstrip(",.;")):
            known = found.setdefault(int(number), words)
            if len(words) == 1 < len(known):
                found[int(number)] = words
    thorough = 2 * len(found) > variables
    return {variable: " ".join(words) for variable, words in found.items() if thorough or len(words) == 1}
