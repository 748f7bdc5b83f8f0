"""Checkpoints, which save a run's replicates and tuning steps so that it can be resumed or extended.

A tuning step is an expensive computation of the planner, whose result is saved so that a resumed run can skip it. A
checkpoint is one file that is replaced atomically. It holds only plain data, so opening one runs no code.

Start reading at `store.py`, which decides what is saved and what may be used again. It relies on `schema.py` to turn
the engine's records into plain data, on `codec.py` to turn plain data into bytes, and on `file.py` to lock, read and
write the file. docs/internals/checkpoints.md describes the format.
"""
