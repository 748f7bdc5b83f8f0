"""Splitting on the inputs of a circuit, whose gates are computed and never flipped."""
