"""Users' names as labels: literal, printable, and different wherever the names differ."""

from collections.abc import Sequence

from satsplit.missing import extra
from satsplit.text import printable

INCHES_PER_CHARACTER = 0.009  # for each point of the font's size, a little above the average width


def literal(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")


def shortened(names: Sequence[str], longest: int) -> list[str]:
    """Cut each long name to its two ends, and the stretch where it first differs from the name most like it."""
    names = list(map(printable, names))
    return [name if len(name) <= longest else _excerpt(name, names, longest // 3) for name in names]


def has_glyphs(text: str) -> bool:
    """Whether the font can draw it. Characters that it lacks all become the same box."""
    font_manager = extra("matplotlib.font_manager")
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return all(font.get_char_index(ord(character)) for character in text)


def _excerpt(name: str, names: Sequence[str], size: int) -> str:
    parting = max((_shared_start(name, other) for other in names if other != name), default=0)
    start = min(max(parting - size // 2, size), len(name) - 2 * size)
    end = start + size
    return name[:size] + "…" * (start > size) + name[start:end] + "…" * (end < len(name) - size) + name[-size:]


def _shared_start(one: str, other: str) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((place for place, (a, b) in pairs if a != b), min(len(one), len(other)))
