"""Every number that steers the planning of a process's run, with its reason. Costs are steps of the process."""

# ---- The scout, which places the levels

# The share of paths that its levels let through, near the best for independent stages. AMS keeps half in a round.
LADDER_SURVIVAL, AMS_SURVIVAL = 0.15, 0.5
# Under a tight max_calls it shrinks to the second, as rough levels are better than no steps left for the replicates.
SCOUT_PATHS, FEWEST_SCOUT_PATHS = 512, 64
# A level is trusted once this many paths have passed it.
ENOUGH_PASSED = 10
# After so many steps it stops looking for paths that get any further, and is not followed by a larger scout.
SCOUT_WORK = 2 * 10**7

# ---- The pilots on a ladder

# The pass rate to assume of a level that the user gave, until a pilot has run.
GUESSED_RATE = 0.2
# A family tree in which two survivors are related more often than this has too few branches to be read.
READABLE_KINSHIP = 0.3
# Each is larger than the last, so more would cost as much as the answer.
MOST_PILOTS = 6

# ---- The replicates

# A replicate that would cost more is made noisier instead.
LONG_REPLICATE = 3e6
# A poor score may ask for any number of paths. It gets this many steps for each replicate.
MOST_WORK = 5e7
# What it costs to pick and copy a path.
HANDLING_COST = 2
# Fewer at a level make a replicate skewed, whatever the variance says.
FEWEST_SURVIVORS = 32
# A stage of walks whose pass rate is not known gives up after this many draws for each walk.
DRAWS_PER_WALK = 10**4
