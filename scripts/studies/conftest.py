"""Tests that take too long for the main suite. `python -m pytest scripts/studies` runs them, and so does CI."""

from tests.conftest import shared_cnf

__all__ = ["shared_cnf"]
