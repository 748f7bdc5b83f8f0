"""Karp and Luby's estimator for the weight of a union of cubes: a DNF's terms, or a formula's cut sets."""
