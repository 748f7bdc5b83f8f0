"""TODO: policy numbers."""

# ---- The survey of discrete inputs

# It may take at least so many calls, besides two for each fault.
LEAST_FAULT_SURVEY = 8000
# The mean number of faults grows by about this factor from rung to rung.
RATE_STEP = 1.5
# The draws on all the rungs together. Among continuous inputs there are twice as many.
SCATTERED = 1200
# The most faults that are tried alone, and how often each is tried with other normals.
MOST_ALONE = 250_000
TURNS = 24
# Until the event has been seen, the normals are widened as though its log probability were this.
LOG_DEEPEST_GUESS = -25.0
# So many of the lowest rungs have an exact number of faults.
EXACT_RUNGS = 16
# The search stands on the highest rung at which under this share of the draws hit.
HIGHEST_HIT_RATE = 0.25
# After each batch, the neighbours of the known sets get this share of its calls.
NEIGHBOUR_SHARE = 0.08
# So many lower rungs have a turn in each batch.
LOWER_RUNGS = 8
# No set is left to find after a run of draws without a hit, if the first draws would have had so many hits in it.
CLEAN_HITS = 50
# The least and the greatest length of that run, in draws.
FEWEST_CLEAN = 1500
MOST_CLEAN = 100_000
# Its first batch has so many calls, and each has twice as many as the last.
FIRST_SEARCH = 1000
# A light cut set among heavy families is found only by many draws. So the search takes this share of the calls that the
# replicates will, up to the second number.
SEARCH_OVER_PRICE = 0.25
DEEPEST_SEARCH = 200_000
# Whatever that share, it tries to draw every set of up to so many faults so many times, in at most so many calls.
COVERED_SIZE = 3
COVERINGS = 6
COVERING_CALLS = 20_000
# A batch has about so many faults at most.
BATCH_FAULTS = 100_000
# A density's variance leaves out the heaviest hits, which no replicate will meet, up to this share of the probability.
UNMET_SHARE = 1e-3
# Between two batches, the rounds may take so many times a batch's calls.
ROUNDS_OVER_SEARCH = 10
# It may end once the unknown sets that the density seldom draws have under this share of the probability. Such a set
# weighs the second number times the event's probability, times the second moment of the density's weights.
UNKNOWN_SETS = 0.02
SELDOM_DRAWN = 30
MOST_CUT_SETS = 20_000
# The known sets all get draws once they have this share of the probability.
NOTABLE_SETS = 0.1
# Of a family of like sets, so many are reported as design points.
EXAMPLE_SETS = 4
# The draws of a first round, and the fewest of a replicate.
FAULT_ROUND_DRAWS = 600
FEWEST_FAULT_DRAWS = 200
# A mixture of tilted laws has a part for so many effective hits at most.
HITS_PER_PART = 12
# The hits' weights are evened out until they are worth so many equal ones, and a twelfth of their number more.
TEMPERED_HITS = 25
# The draws that guard a fit, for each of its own; the share for the levels below the event; and that for a quantile's.
FAULT_GUARD = 0.25
FAULT_RAMP = 0.25
QUANTILE_SHARE = 0.4
# Falling rates are tried once the survey has taken so many calls, if listing the cut sets and a density would each take
# over the second number.
BEFORE_ANNEALING = 40_000
DEAR_DENSITY = 2e6
# From stage to stage, the root of the mean number of faults falls by this.
ROOT_STEP = 0.3
# The first pilot's particles and moves at each stage, and the most pilots.
ANNEALED_PARTICLES = 128
ANNEALED_SWEEPS = 12
MOST_ANNEALING_PILOTS = 8
