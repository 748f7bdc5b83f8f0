"""Inputs with a few values each, alone or among continuous ones, treated as discrete.

Each such input has a usual value, which is its likeliest. Any other value is a fault, whatever it stands for. In
standard normal space a rare fault is a thin slab and a count of faults is a flat score, so the moves, the probe and the
density here work on the faults themselves.
"""
