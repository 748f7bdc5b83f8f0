from collections.abc import Callable

from satsplit.sat.methods.annealing.program import Program, Request
from satsplit.sat.methods.bitslice.memory import Words
from satsplit.splitting.population import Floats

class Kernel:
    def __init__(self, program: Program) -> None: ...
    def anneal(self, request: Request, check: Callable[[], None]) -> tuple[Words, Floats]: ...
