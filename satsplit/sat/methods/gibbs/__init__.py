"""Splitting on the number of satisfied clauses, with bit-sliced Gibbs moves."""
