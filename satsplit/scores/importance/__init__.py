"""Importance sampling from a density that is fitted after the scout, and the probe that looks for what both missed."""
