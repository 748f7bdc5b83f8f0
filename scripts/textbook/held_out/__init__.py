"""Families that are kept apart from development, so that a counter can be judged on models it was not tuned on."""

FAMILIES = []
