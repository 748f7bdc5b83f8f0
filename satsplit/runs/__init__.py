"""Runs independent replicates of an experiment under one seed, time limit and budget, and reports their mean.

A front end, such as `count` or `probability`, runs pilots to choose an experiment. A replicate is one independent
estimate by that experiment. This package does all that the front ends share: it hands replicates to threads or to an
executor, saves them in a checkpoint, decides when there are enough, and makes the `Result`. Each replicate's random
generators are seeded from its number, and replicates are used in the order of their numbers. So a seed gives the same
result on any number of workers, and across restarts, unless the time limit or an interrupt ends the run.

Start reading at `estimate.py`, which takes a run from its pilots to its result, and then `run.py`.
"""
