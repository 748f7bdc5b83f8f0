"""A user's score and inputs as a model. The public names here are kinds of input, and Markov moves."""

from satsplit.scores.inputs.arrangements import Permutation, Subset
from satsplit.scores.inputs.discrete.space import Faults
from satsplit.scores.moves.markov import CrankNicolson, Gibbs, Move, RandomWalk

__all__ = ["CrankNicolson", "Faults", "Gibbs", "Move", "Permutation", "RandomWalk", "Subset"]
