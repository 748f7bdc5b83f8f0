"""Tests that take too long for the main suite. `python -m pytest scripts/studies` runs them, and so does CI."""

from tests.conftest import repeatable_fresh_seeds, shared_cnf

__all__ = ["repeatable_fresh_seeds", "shared_cnf"]
