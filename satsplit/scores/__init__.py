"""A user's score and inputs as a model. The public names here are the Markov moves."""

from satsplit.scores.moves import CrankNicolson, Gibbs, Move, RandomWalk

__all__ = ["CrankNicolson", "Gibbs", "Move", "RandomWalk"]
