from satsplit.sat.methods.distance._portable import run_chains as run_chains
