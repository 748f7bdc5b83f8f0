"""Checkpoints, which save a run's replicates and tuning steps so that it can be resumed or extended.

A checkpoint is one file that is replaced atomically. It holds only plain data, so opening one runs no code. Start
reading at `store.py`, which decides what is saved and what may be used again. Below it, `schema.py` turns the engine's
records into plain data, `codec.py` turns plain data into bytes, and `file.py` locks, reads and writes the file.
docs/internals/checkpoints.md describes the format.
"""
