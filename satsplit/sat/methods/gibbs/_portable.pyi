from collections.abc import Callable
from typing import Any

from satsplit.sat.methods.gibbs.program import Program, Request

def advance(program: Program, request: Request, check: Callable[[], None]) -> tuple[Any, ...]: ...
