"""A decorator for the internal dataclasses that a count loads, which is quicker to apply than a frozen `dataclass`.

`dataclass` compiles every method that it generates as the module is imported, and a count imports up to a hundred such
classes. Generating only `__init__` saves about a tenth of an easy count's time.
"""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

Instance = TypeVar("Instance")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def struct(cls: type[Instance]) -> type[Instance]:
    """Make a dataclass that is compared by identity. It is frozen only in that mypy forbids changing its fields."""
    return dataclass(cls, eq=False, repr=False)
