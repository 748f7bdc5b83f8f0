"""Sequential Monte Carlo among a formula's models, from even weights to the true ones."""
