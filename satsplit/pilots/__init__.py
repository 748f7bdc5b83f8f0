"""Pilots: runs that measure variance and cost, so that an experiment can be chosen. They stay out of the estimate."""
