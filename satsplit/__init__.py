"""Model counts and very small probabilities by multilevel splitting."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Public names load on first use, which keeps `import satsplit` and `satsplit --help` quick.
_HOMES = {
    "count": "satsplit.sat.count",
    "sample": "satsplit.sat.sample",
    "probability": "satsplit.scores.probability",
    "quantile": "satsplit.scores.quantile",
    "hitting_probability": "satsplit.paths.hitting",
    "Result": "satsplit.splitting.result",
    "InputError": "satsplit.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'satsplit' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOMES])
