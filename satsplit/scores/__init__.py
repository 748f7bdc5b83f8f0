"""Small probabilities and quantiles of a user's score of random inputs.

The public names here are kinds of input and Markov moves, for `satsplit.probability` and `satsplit.quantile`.

To read the code, start at `probability.py`. It has `request.py` turn the arguments into the model of `model.py`, and
hands that to `planner.py`. The planner runs an adaptive pilot (`splitting/`), and then `choice.py` decides between
multilevel splitting and importance sampling (`importance/` for continuous inputs, `discrete/` for discrete ones).
`reliability/` has systems of several margins, and what a result says about the event besides its probability.
"""

from satsplit.scores.inputs.arrangements import Permutation, Subset
from satsplit.scores.inputs.discrete.space import Faults
from satsplit.scores.moves.markov import CrankNicolson, Gibbs, Move, RandomWalk

__all__ = ["CrankNicolson", "Faults", "Gibbs", "Move", "Permutation", "RandomWalk", "Subset"]
