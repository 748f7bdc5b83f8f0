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

# ---- The probe's exploration

# Above this probability, the paths of splitting see all that the probe would.
PROBE_BELOW = 1e-3
# Its cells are scaled to the first steps of a few paths, and to the states in which the scout's paths arrived.
FIRST_PATHS = 64
FIRST_STEPS = 6
ARRIVALS_KEPT = 64
# By the number of a grid's columns: the even bins on each side of a column's centre. They shrink so that the cells
# stay in the thousands. More columns than this allows get a grid each.
EVEN_BINS = (24, 24, 14, 9)
# The score has about as many bands as a column has even bins, within these bounds.
FEWEST_BANDS = 6
MOST_BANDS = 256
# Of a state with more columns, only so many are watched, evenly spaced.
MOST_COLUMNS = 64
# A column joins the learnt score if the committor is this many times as uneven with it as by the score's bands alone.
UNEVEN = 2.0
# The score misleads if a column makes it this many times as uneven.
MISLEADING = 20.0
# The visits that each cell gets, by the number of columns that are watched. An exit that one step in so many takes is
# then likely to be seen, and stretched steps find the rarer ones.
VISITS = (2000, 800, 600)
FEWEST_VISITS = 40
# A cell's visits start afresh when its weight rises by this factor in one step.
HEAVIER = 5.0
# Times those visits, the paths that a cell holds at once: until it has had them, and afterwards.
NEW_CELL_SHARE = 0.15
KNOWN_CELL_SHARE = 0.01
# An exploration that does not reach the threshold is repeated with more visits, up to this multiple.
MOST_EFFORT = 32
# An exploration is also repeated if it has cost fewer plain steps than this.
LEAST_EXPLORATION = 100_000
# An exploration takes so many stretched steps for each plain one.
EXPLORING_RATE = 0.5
# Where the process must be called for one state at a time, that rate falls once so many have been taken.
EXPLORING_ROWS = 2000
# A cell that is so much less likely than the event cannot matter, and is not explored.
NEGLIGIBLE = 0.03
# It may take as many steps as splitting would, or else this many.
PROBE_WORK = 3 * 10**6
# Under max_calls it takes at most this share. If that is fewer steps than the second number, the visits shrink in step.
PROBE_SHARE = 0.3
THOROUGH_WORK = 400_000
# A path is too heavy for splitting if it would carry this share of its replicate's estimate.
HEAVY_PATH = 0.2
# Splitting is misled if such paths carry this share of the probability.
HIDDEN_SHARE = 0.02
# The chance that the probe's lower bound exceeds the truth, and so withdraws a sound interval.
PROBE_RISK = 1e-3

# ---- Stretched steps

# Their draws reach a standard deviation past the event's own rarity, within these bounds. The last is a tail of 1e-299.
SHORTEST_REACH = 5.0
LONGEST_REACH = 37.0
# The reach if the scout did not get to the threshold: a tail of 1e-33.
UNKNOWN_REACH = 12.0
# Only so many of a step's draws are stretched.
MOST_DRAWS = 256
# Where a rare branch of the step makes draws of its own, so many more are stretched.
UNSEEN_DRAWS = 2
# So many of a step's first draws are searched for thin slices.
SLICED_DRAWS = 3
# They are searched in so many states.
SLICED_STATES = 24
# A process that must be called for one state at a time is searched in only so many.
SLICED_ROWS = 1
# Meanwhile the other draws take these values, in standard deviations.
OTHER_DRAWS = (-1.2, -0.3, 0.3, 1.2)
# Steps at which the process breaks down are passed over below this share of the event's probability.
NEGLIGIBLE_FAILURES = 0.01
# The share of the stretched draws that go where the pilots found them useful.
LEARNT_SHARE = 0.75
# The cost of one in plain steps: in a batch, and where the process must be called for one state at a time.
STRETCHED_COST = 3.0
ROW_COST = 150.0
# A stretched step falls in a given tail about once in so many tries, so it beats plain steps only at rarer outcomes.
JUMP_FACTOR = 30.0

# ---- The tuned ensemble

# Beside the paths that the committor calls for, this share is spread evenly over the cells.
DEFENSIVE_SHARE = 0.25
# Stretched steps take at least this share of the plain steps' time, and are at most so many times as many.
LEAST_STRETCHED_WORK = 0.15
HIGHEST_RATE = 8.0
# The ensemble's first pilot has so many paths.
FIRST_ENSEMBLE_PATHS = 256
# It gets at most so many pilots.
MOST_ENSEMBLE_PILOTS = 8
# Under max_calls, they take at most this share of the calls that are left.
TUNING_SHARE = 0.4
# A pilot with a relative variance below this has enough families to measure it.
STEADY_PILOT = 0.04
# The relative variance of a replicate. It is below the usual goal, because weighted paths make a replicate skewed.
ENSEMBLE_VARIANCE = 0.03
# There are never more paths than so many times the first ones.
CROWDING = 16
# Splitting is compared with the ensemble if its steps, times the root of the unevenness, are more than this. The
# ensemble's steps cost about twice as much.
DEAR_SPLITTING = 2 * 10**7
ENSEMBLE_STEP = 2.0
# If the ensemble finds no more than the scout did, splitting goes on where it is this many times cheaper.
DEAR_ENSEMBLE = 30
# The ensemble has found more if every grid's chain gives the event this many times the scout's estimate.
REFUTING = 3.0
