"""The numbers that steer the planning of a process's run, each with its reason. Costs are steps of the process."""

# ---- The scout, which places the levels

# The share of paths that its levels let through, near the best for independent stages. AMS keeps half in a round.
LADDER_SURVIVAL, AMS_SURVIVAL = 0.15, 0.5
# Under a tight max_calls it shrinks to the second, as rough levels are better than no steps left for the replicates.
SCOUT_PATHS, FEWEST_SCOUT_PATHS = 512, 64
# A level is trusted once this many paths have passed it.
ENOUGH_PASSED = 10
# After so many steps it stops looking for paths that get any further. No larger pilot follows one that died so dear.
SCOUT_WORK = 2 * 10**7

# ---- The pilots on a ladder, and the replicates

# The nominal seconds of a step, by which `pilots/policy.py` applies: a long replicate has 3 million.
STEP = 1 / 6e6
# Under max_calls, pilots end once they have taken this share of it.
PILOT_SHARE = 0.03
# What it costs to pick and copy a path.
HANDLING_COST = 2
# Fewer at a level make a replicate skewed, whatever the variance says.
FEWEST_SURVIVORS = 32
# A stage of walks whose pass rate is not known gives up after this many draws for each walk.
DRAWS_PER_WALK = 10**4
