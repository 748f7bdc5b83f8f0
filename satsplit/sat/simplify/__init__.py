"""Simplification that keeps the plain, weighted and projected count. One technique to a file."""
