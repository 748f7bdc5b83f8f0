from collections.abc import Callable
from typing import Any

from satsplit.sat.gibbs.program import Program, Task

def advance(program: Program, task: Task, check: Callable[[], None]) -> tuple[Any, ...]: ...
def runnable_builds() -> list[str]: ...
