"""Creates a Matplotlib figure, and saves it to a file once it has been drawn.

A figure that goes to a file is made without pyplot, so it needs no display and leaves the user's open figures alone.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from satsplit import files
from satsplit.errors import InputError
from satsplit.missing import extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_target(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` unless the path ends in a known picture format and lies in a folder that can be written."""
    formats = extra("matplotlib.backend_bases").FigureCanvasBase.get_supported_filetypes()
    if _format_of(path) not in formats:
        raise InputError(f"cannot tell a picture format from {path}; end it with .png, .svg or .pdf")
    if os.path.isdir(path) or not os.access(os.path.dirname(path) or ".", os.W_OK):
        raise InputError(f"cannot write the picture {path}: no such folder, or no permission")


@contextmanager
def canvas(path: str | os.PathLike[str] | None, width: float, height: float) -> Iterator["Figure"]:
    """Yield an empty figure of this size in inches, and save it to `path` when the `with` block ends.

    If `path` is None, nothing is saved, and the figure is registered with pyplot so that `show` displays it.
    """
    if path is not None:
        check_target(path)
    make = extra("matplotlib.pyplot").figure if path is None else extra("matplotlib.figure").Figure
    yield (figure := make(figsize=(width, height), layout="constrained"))
    if path is not None:
        try:
            # This setting stores an SVG's text as text, so that it can be searched and uses the viewer's fonts.
            with files.replacing(path) as stream, extra("matplotlib").rc_context({"svg.fonttype": "none"}):
                figure.savefig(stream, format=_format_of(path), dpi=120)
        except OSError as error:
            raise InputError(f"cannot write the picture {path}: {error.strerror or error}") from error


def _format_of(path: str | os.PathLike[str]) -> str:
    return os.path.splitext(path)[1][1:].lower()
