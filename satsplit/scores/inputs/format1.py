"""Tells which distributions had wrong tails in the release that wrote checkpoints of format 1.

The replicates in such a checkpoint estimate another number, so it must be refused. This module is imported only when a
checkpoint of that format is opened.
"""

from satsplit.scores.inputs.space import Space


def misread_distributions(space: Space) -> str:
    """Name the distributions among these inputs whose tails have been corrected since, or return an empty string."""
    return space.corrected
