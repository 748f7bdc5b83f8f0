"""Guided splitting: particles are partial assignments, which split on a decision and are thinned back."""
