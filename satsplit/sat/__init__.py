"""Model counting: DIMACS, simplification, exact counters and the Gibbs kernels."""
