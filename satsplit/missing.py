"""Turns a failed import into a message that gives the command to fix it.

Two kinds of module may be missing: an optional dependency, and a compiled module in a checkout that was never built.
"""

import os
from importlib import import_module
from types import ModuleType

# For each optional package, the extra in pyproject.toml that installs it.
EXTRAS = {"matplotlib": "plot", "dask": "dask", "distributed": "dask"}


def with_install_command(error: ModuleNotFoundError) -> ModuleNotFoundError:
    """Return an error whose message says how to install the missing module, or `error` itself if that is not known."""
    package, *inner = (error.name or "").split(".")
    if package in EXTRAS:
        command = f'python -m pip install "satsplit[{EXTRAS[package]}]"'
        message = f"this needs {package}, which is not installed; run: {command}"
    elif package == "satsplit" and inner and inner[-1].startswith("_"):
        root = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
        message = f'the compiled module {error.name} is not built; run: python -m pip install -e "{root}"'
    else:
        return error
    return ModuleNotFoundError(message, name=error.name)


def extra(module: str) -> ModuleType:
    """Import and return a module of an optional package. If it is missing, the error says which extra to install."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise with_install_command(error) from None
