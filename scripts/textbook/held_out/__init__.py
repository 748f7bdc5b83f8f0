"""Families that are kept apart from development, so that a counter can be judged on models it was not tuned on."""

from textbook.held_out import databases, diagnosis, physics, reliability

FAMILIES = [maker for field in (reliability, diagnosis, databases, physics) for maker in field.FAMILIES]
