"""An extension of Griffe, the docstring reader of mkdocstrings, that shows each entry's type and default as written.

Griffe reads the text after `name :` as a Python expression, which garbles a type such as "str or path-like". It also
drops the defaults under "Other Parameters", and takes the first of a set of choices for the default even if there is
none. NumPy's own manual shows that text unchanged, and so does the reference with this extension.
"""

import re
from typing import Any

import griffe

# The first line of an entry, such as "particles, sweeps : int, optional".
ENTRY = re.compile(r"^(\w+(?:, \w+)*) : (.+)$", re.MULTILINE)
# The heading of a section, which is underlined.
HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.MULTILINE)
# The sections whose entries have a name and a type, as Griffe names them.
SECTIONS = ("parameters", "other parameters", "attributes")


class TypesAsWritten(griffe.Extension):
    """The extension, which `mkdocs.yml` loads by the path of this file."""

    def on_object(self, *, obj: griffe.Object, **kwargs: Any) -> None:
        """Replace the parsed type and default of each entry in the object's docstring by the text that it came from."""
        if obj.docstring is None or not ENTRY.search(obj.docstring.value):
            return
        _, *parts = HEADING.split(obj.docstring.value)
        bodies = dict(zip(map(str.lower, parts[::2]), parts[1::2], strict=True))
        for section in obj.docstring.parsed:
            if section.kind.value not in SECTIONS:
                continue
            lines = ENTRY.findall(bodies[section.kind.value])
            written = {name: text for names, text in lines for name in names.split(", ")}
            for entry in section.value:
                entry.annotation = written.get(entry.name, entry.annotation)
                entry.value = None
