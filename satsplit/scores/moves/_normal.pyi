import numpy as np

from satsplit.splitting.population import Floats

def crank_nicolson(states: Floats, step_size: float, rng: np.random.Generator) -> Floats: ...
def redraw_along(
    states: Floats,
    proposals: Floats,
    direction: Floats,
    offset: float,
    share: float,
    stratified: bool,
    rng: np.random.Generator,
) -> None: ...
