"""Support code that the compiled modules share. Cython writes it."""
