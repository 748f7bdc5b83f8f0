"""Checkpoints: the state of every batch, in one file that is replaced atomically and holds no code."""
