"""Turns a failed import into a message with the command that mends it."""

import os
from importlib import import_module
from types import ModuleType

EXTRAS = {"matplotlib": "plot", "dask": "dask", "distributed": "dask"}


def explained(error: ModuleNotFoundError) -> ModuleNotFoundError:
    package, *inner = (error.name or "").split(".")
    if package in EXTRAS:
        mend = f'this needs {package}, which is not installed; run: python -m pip install "satsplit[{EXTRAS[package]}]"'
    elif package == "satsplit" and inner and inner[-1].startswith("_"):
        root = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
        mend = f'the compiled module {error.name} is not built; run: python -m pip install -e "{root}"'
    else:
        return error
    return ModuleNotFoundError(mend, name=error.name)


def extra(module: str) -> ModuleType:
    """Import a module of an optional package."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise explained(error) from None
