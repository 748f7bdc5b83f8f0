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
# The sections whose entries have a name and a type.
SECTIONS = (
    griffe.DocstringSectionParameters,
    griffe.DocstringSectionOtherParameters,
    griffe.DocstringSectionAttributes,
)


class TypesAsWritten(griffe.Extension):
    """The extension, which `mkdocs.yml` loads by the path of this file."""

    def on_object(self, *, obj: griffe.Object, **kwargs: Any) -> None:
        """Replace the parsed type and default of each entry in the object's docstring by the text that it came from."""
        if obj.docstring is None:
            return
        written = {name: text for names, text in ENTRY.findall(obj.docstring.value) for name in names.split(", ")}
        if not written:
            return
        for section in obj.docstring.parsed:
            if isinstance(section, SECTIONS):
                for entry in section.value:
                    entry.annotation = written.get(entry.name, entry.annotation)
                    entry.value = None
