"""Model counts and very small probabilities by multilevel splitting."""

from importlib import import_module

__version__ = "0.1.0"

# Public names load on first use, which keeps `import satsplit` and `satsplit --help` quick.
_HOMES = {
    "count": "satsplit.sat.count",
    "sample": "satsplit.sat.sample",
    "marginals": "satsplit.sat.marginals",
    "probability": "satsplit.scores.probability",
    "quantile": "satsplit.scores.quantile",
    "hitting_probability": "satsplit.paths.hitting",
    "Result": "satsplit.results.result",
    "Marginals": "satsplit.results.marginals",
    "Progress": "satsplit.runs.settings",
    "InputError": "satsplit.errors",
    "InputWarning": "satsplit.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    try:
        if name in ("scores", "paths"):
            return import_module(f"satsplit.{name}")
        if name in _HOMES:
            return getattr(import_module(_HOMES[name]), name)
    except ModuleNotFoundError as error:
        raise import_module("satsplit.missing").explained(error) from None
    raise AttributeError(f"module 'satsplit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOMES])
