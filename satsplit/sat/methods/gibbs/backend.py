"""Chooses among the builds of the kernel. They give bit-identical results, at different speeds."""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from satsplit.errors import InputError
from satsplit.sat.methods.gibbs._portable import runnable_builds

VARIABLE = "SATSPLIT_BACKEND"


@cache
def available() -> tuple[str, ...]:
    """The builds that were compiled and can run here, best first."""
    return tuple(name for name in runnable_builds() if find_spec(f"{__package__}._{name}"))


def chosen() -> str:
    forced = os.environ.get(VARIABLE)
    if forced and forced not in available():
        raise InputError(f"{VARIABLE} is {forced!r}, but the builds that run here are {', '.join(available())}")
    return forced or available()[0]


@cache
def load(name: str) -> ModuleType:
    """A model may arrive from a machine with a wider build than any here. The results are the same."""
    return import_module(f"{__package__}._{name if name in available() else available()[0]}")
