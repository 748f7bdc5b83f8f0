"""Small probabilities and quantiles of a user's score of random inputs.

The public names here are kinds of input and Markov moves, for `satsplit.probability` and `satsplit.quantile`.

To read the code, start at `probability.py`. That module calls `request.py` to turn the arguments into a `ScoreModel`
(`model.py`), and passes the model to `planner.py`. The planner runs an adaptive pilot (`splitting/`), and then
`choice.py` decides between multilevel splitting and importance sampling (`importance/` for continuous inputs,
`discrete/` for discrete ones). `reliability/` handles series and parallel systems of several limit states, and computes
design points and importance factors.
"""

from satsplit.scores.inputs.arrangements import Permutation, Subset
from satsplit.scores.inputs.discrete.space import Faults
from satsplit.scores.moves.markov import CrankNicolson, Gibbs, Move, RandomWalk

__all__ = ["CrankNicolson", "Faults", "Gibbs", "Move", "Permutation", "RandomWalk", "Subset"]
