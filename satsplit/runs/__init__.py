"""Independent replicates: seeds, workers, stopping rules and checkpoints."""
