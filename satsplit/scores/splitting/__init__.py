"""Multilevel splitting for a score of random inputs: the adaptive pilot, and the schemes that the replicates run.

Start at `adaptive_pilot.py`, which places the levels and measures each stage, with the help of `tuner.py`. `goals.py`
decides how far that pilot goes. `algorithms.py` then turns the pilot's measurements into the scheme of the algorithm
that the user asked for: fixed levels in `ladder.py`, or levels that each replicate places for itself in `adaptive.py`.
`budget.py` fits the replicates into `max_calls`. `quantiles.py` reads a quantile from the replicates, and
`limit_laws.py` has the published formulas for the variance of a single run. The engine that runs the schemes is
`satsplit.splitting`.
"""
