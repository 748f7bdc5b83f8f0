from collections.abc import Callable

from satsplit.sat.methods.bitslice.memory import Words
from satsplit.sat.methods.distance.program import Program, Request
from satsplit.splitting.population import Floats

def run_chains(program: Program, request: Request, check: Callable[[], None]) -> tuple[Words, Floats, Floats, int]: ...
