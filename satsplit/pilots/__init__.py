"""Pilot runs, and the tuners that use them to choose an experiment.

How many particles and Markov moves a stage needs cannot be known beforehand. A *pilot* is a small run that measures the
variance and the cost of each stage. A *tuner* runs ever larger pilots until it can propose a *tuned estimator*, which
is an experiment with a predicted variance and cost. The estimate itself comes from fresh replicates of that experiment,
so tuning does not bias it. A pilot's own estimate is reported only if the run ends before there is anything better.

Costs are in work units. One work unit is a number of counted operations that takes about a second. No tuner reads the
clock, so the same seed gives the same result. Start with `tuner`, which has the loop over pilots, and `pilot`. `ladder`
has the tuner that most methods use.
"""
