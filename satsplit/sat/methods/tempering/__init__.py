"""Tempering: sequential Monte Carlo among a formula's models, from equal weights to the true ones.

If a formula is unlikely only because its models need rare literals, then models are common once each variable's two
weights are made equal. So particles are usually drawn under equal literal weights, or as far towards the true weights
as models stay common. The weights then change by steps to the true ones. Meanwhile Markov moves take the particles from
model to model (Bravyi and Vargo, 2013). Each step gives the particles importance weights, and the product of the steps'
mean importance weights is an unbiased estimate. The moves need no score, only a solver's yes or no, so the method also
works on projections, and on circuits with a single output.

`model.py` carries out the steps, and defines the paths from the first weights to the true ones. `first_stage.py`
chooses where on the path to start. `method.py` has the pilots. The moves themselves are in `sat/solver/chains.hpp`.
"""
