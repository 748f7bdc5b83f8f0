"""Turns the names that users give to variables and inputs into labels for a plot.

A name may be very long, hold control characters or dollar signs, or use a script that the font lacks. Its label must
still be drawn as plain text, fit in the figure, and differ from the labels of other names.
"""

from collections.abc import Sequence

from satsplit.missing import extra
from satsplit.text import printable

# The assumed width of one character, in inches per point of font size. It is a little above the average width, so that
# labels fit.
INCHES_PER_CHARACTER = 0.009


def literal(text: str) -> str:
    """Escape control characters and dollar signs, since Matplotlib reads text between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")


def shortened(names: Sequence[str], longest: int) -> list[str]:
    """Return the names with control characters escaped, abbreviating any that have over `longest` characters."""
    names = list(map(printable, names))
    return [name if len(name) <= longest else _excerpt(name, names, longest // 3) for name in names]


def has_glyphs(text: str) -> bool:
    """Return whether the default font has every character of the text. Missing ones are all drawn as the same box."""
    font_manager = extra("matplotlib.font_manager")
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return all(font.get_char_index(ord(character)) for character in text)


def _excerpt(name: str, names: Sequence[str], size: int) -> str:
    """Return three pieces of a name, of `size` characters each, with an ellipsis wherever something is left out.

    The pieces are the start of the name, its end, and the part where it first differs from the most similar of `names`.
    That middle piece keeps the labels of similar names distinct.
    """
    difference = max((_common_prefix_length(name, other) for other in names if other != name), default=0)
    start = min(max(difference - size // 2, size), len(name) - 2 * size)
    end = start + size
    first_gap = "…" if start > size else ""
    second_gap = "…" if end < len(name) - size else ""
    return name[:size] + first_gap + name[start:end] + second_gap + name[-size:]


def _common_prefix_length(one: str, other: str) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((place for place, (a, b) in pairs if a != b), min(len(one), len(other)))
