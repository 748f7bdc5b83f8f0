"""Dataclasses that are quick to define and to make. Frozen ones took a third of the command's own start-up."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Kind = TypeVar("Kind", bound=type)


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def plain(kind: Kind) -> Kind:
    """It equals only itself. It is frozen too, but mypy enforces that, at no cost to a run."""
    return _made(kind, kw_only=False)


@dataclass_transform(eq_default=False, frozen_default=True, kw_only_default=True, field_specifiers=(field,))
def plain_by_keyword(kind: Kind) -> Kind:
    return _made(kind, kw_only=True)


def _made(kind: Any, kw_only: bool) -> Any:
    kind.__doc__, kind.__repr__ = kind.__doc__ or kind.__name__, _shown  # or `dataclass` would compile its own
    return dataclass(kind, repr=False, eq=False, kw_only=kw_only)


def _shown(data: Any) -> str:
    return f"{type(data).__name__}({', '.join(f'{f.name}={getattr(data, f.name)!r}' for f in fields(data))})"
