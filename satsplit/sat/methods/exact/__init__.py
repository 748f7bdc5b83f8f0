"""Exact counters. Each one can stop at a budget of counted work, and go on later."""
