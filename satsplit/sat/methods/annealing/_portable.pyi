from collections.abc import Callable

from satsplit.sat.methods.annealing.program import Program, Request
from satsplit.sat.methods.bitslice.memory import Words
from satsplit.splitting.population import Floats

def anneal(program: Program, request: Request, check: Callable[[], None]) -> tuple[Words, Floats]: ...
