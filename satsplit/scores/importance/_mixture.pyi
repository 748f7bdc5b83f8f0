from satsplit.splitting.population import Floats, Indices

def log_weights(
    points: Floats,
    projections: Floats,
    constants: Floats,
    curvatures: Floats,
    owners: Indices,
    offsets: Floats,
    excesses: Floats,
) -> Floats: ...
