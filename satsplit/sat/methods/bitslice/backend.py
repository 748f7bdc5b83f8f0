"""Chooses among the builds of the bit-sliced kernels.

Each kernel is compiled once for each of AVX-512, AVX2 and the compiler's baseline, which is called portable. All the
builds give bit-identical results, at different speeds. The fastest that runs on this machine is used, unless the
environment variable SATSPLIT_BACKEND names another.
"""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from satsplit.errors import InputError
from satsplit.sat.methods.bitslice._processor import runnable_builds

ENVIRONMENT_VARIABLE = "SATSPLIT_BACKEND"


@cache
def available() -> tuple[str, ...]:
    """Return the names of the builds that were compiled and can run on this machine, fastest first."""
    # `setup.py` compiles all the kernels for the same instruction sets, so one of them can stand for all.
    return tuple(name for name in runnable_builds() if find_spec(f"satsplit.sat.methods.gibbs._{name}"))


def chosen() -> str:
    """Return the name of the build to use. Raise `InputError` if the environment asks for one that cannot run here."""
    forced = os.environ.get(ENVIRONMENT_VARIABLE)
    if forced and forced not in available():
        builds = ", ".join(available())
        raise InputError(f"{ENVIRONMENT_VARIABLE} is {forced!r}, but the builds that run here are {builds}")
    return forced or available()[0]


@cache
def load(kernel: str, name: str) -> ModuleType:
    """Import and return a build of the kernel in the package of this name, or its fastest if that cannot run here.

    The fallback is for a worker that gets a model from a machine with another instruction set. All the builds
    give the same results.
    """
    return import_module(f"satsplit.sat.methods.{kernel}._{name if name in available() else available()[0]}")
