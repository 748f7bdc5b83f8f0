"""The budgets and thresholds of the importance pilot for discrete inputs. Costs are calls of the score.

The problems in `scripts/benchmarks/fault_problems.py` steered the numbers. Those that continuous inputs share are in
`scores/importance/policy.py`.
"""

# ---- The importance pilot's budget

# Calls that the pilot may spend however cheap splitting is, on top of `MOST_COVERING_CALLS` and two for each fault.
# Splitting can be cheap and still miss a cut set, so the probe always needs some calls.
LEAST_FAULT_PILOT_CALLS = 8000
# A multiple of the calls of a search for cut sets. The rounds between two searches take at most this, so that a fit
# which cannot settle without some unknown cut set does not use up the budget.
ROUND_CALLS_PER_SEARCH_CALL = 10

# ---- The probe's first draws

# Draws over all the fault rates together, which give every rate a few dozen. There are twice as many if some inputs are
# continuous.
FIRST_PROBE_DRAWS = 1200
# Faults that are tried alone, at most. Each takes a call, so this limits the cost for inputs with very many values.
MOST_SINGLE_FAULTS = 250_000
# Tries of each single fault, at most, if some inputs are continuous. Each has other widened normals, since the fault
# may bring the event about only together with large ones.
MOST_TRIES_PER_FAULT = 24
# A log probability. The normals are never widened for a rarer event than this, which also serves as the guess before
# any hit has been seen.
LOG_RAREST_WIDENING = -25.0

# ---- The ladder of fault rates

# A factor on the odds of a fault, from one level of the ladder to the next. With much larger steps, the hit rate could
# jump from nothing to nearly 1 between two levels.
RATE_STEP = 1.5
# Levels, counted from the lowest, that draw an exact number of faults. Above that, one fault more or less matters
# little, and independent draws are quicker.
EXACT_LEVELS = 16
# A share of a level's draws. The search moves down from a level at which more of them hit, since each hit then tends to
# contain several cut sets, of which it reveals only one.
HIGHEST_HIT_RATE = 0.25
# Lower levels that get draws in each batch, at most. With more, each would get too few draws to show its hit rate.
MOST_LOWER_LEVELS = 8
# Faults in all the draws of a batch, at most. Draws with many faults are slow to make and to compare with the known
# sets.
MOST_BATCH_FAULTS = 100_000

# ---- The search for unknown cut sets

# Calls of the first search, which are enough for an event with a few cut sets. Each later search gets twice as many.
FIRST_SEARCH_CALLS = 1000
# A share of a search's calls, for changing single faults of the known sets. It is small because that helps only for an
# event that further faults can undo.
NEIGHBOUR_SHARE = 0.08
# Hits. No cut set is taken to be left after a run of draws without a hit, if the probe's first draws would have had
# this many hits in so long a run. Any sets that remain are then far harder to hit than the known ones were.
HITS_EXPECTED_BEFORE_STOPPING = 50
# Draws in that run, at least, so that an event whose known sets are hit very easily still gets a real search.
FEWEST_HITLESS_DRAWS = 1500
# Draws in that run, at most, so that the search ends even if the first draws had no hit.
MOST_HITLESS_DRAWS = 100_000
# A share of the calls that the replicates will take. The searches get this many in all, since only many draws can find
# a small cut set that hides behind a large family of others.
SEARCH_SHARE_OF_REPLICATES = 0.25
# Calls. That share stops growing here, however expensive the replicates are.
MOST_SEARCH_CALLS = 200_000
# Faults. However cheap the replicates are, the searches try to draw every set of up to this many faults. Larger sets
# are usually too numerous for that.
COVERED_SET_SIZE = 3
# The expected number of draws that contain each such set. A given set then goes undrawn about once in 400 runs.
COVERINGS = 6
# Calls that are spent for the sake of that covering, at most, since the number of sets grows as the cube of the inputs.
MOST_COVERING_CALLS = 20_000
# A share of the event's probability. The probe may end once the unknown cut sets that the density seldom draws have
# less than this, which is small beside the default error of 10%.
UNKNOWN_SETS_SHARE = 0.02
# A multiple of the event's probability times the relative second moment of the weights. A cut set that weighs more is
# seldom drawn, so that all the replicates together could miss it.
SELDOM_DRAWN_WEIGHT = 30
# Cut sets that are kept, the likeliest first. Every draw is compared with them, so more would slow the weighing.
MOST_CUT_SETS = 20_000
# Cut sets that are reported as design points even if they get no draws of their own, to show what their family is like.
EXAMPLE_SETS = 4

# ---- Rounds of the cross-entropy method

# Draws in a round, at least. With many fewer, a round would seldom have the effective draws that a settled fit needs.
FAULT_ROUND_DRAWS = 600
# A share of the event's probability. A predicted variance leaves out the heaviest hits up to this share, since no
# replicate will meet them. The tuner for normals trims twice as much, to match the share below which its density drops
# a mode. This density can keep far lighter cut sets, so the share stays smaller and hides less of a heavy tail.
TRIMMED_SHARE = 1e-3
# Effective hits for each component of a mixture of tilted distributions, at least. With fewer, its rates would be
# noise.
HITS_PER_COMPONENT = 12
# Effective hits. Before a fit, the weights are tempered until their effective sample size is this plus a twelfth of the
# hits. A few heavy hits would otherwise decide the fit alone.
TEMPERED_HITS = 25

# ---- The density

# A share of the event's probability. If the known cut sets together have more, even very light ones get draws of their
# own. Otherwise they are only examples of a large family, which the tilted distributions cover better.
LISTED_SETS_SHARE = 0.1
# Draws from the defensive components, for each draw from the fitted ones. They bound the weights where the fit is
# wrong, but they seldom hit.
DEFENSIVE_DRAWS = 0.25
# A share of a replicate's draws, for the bridging densities that estimate the tail curve. It is the share that normals
# get.
FAULT_BRIDGING_SHARE = 0.25
# A share of a replicate's draws, for the levels nearest a quantile. It is large because they then decide the answer.
QUANTILE_SHARE = 0.4
# Draws in a replicate, at least. With fewer, a component with a small share would often get none.
FEWEST_FAULT_DRAWS = 200

# ---- Annealing

# Calls. Annealing takes millions, so it is tried only in place of a method that is expected to take more than this.
ANNEALING_WORTH_CALLS = 2e6
# Calls that the pilot spends before it may give up in favour of annealing. Earlier estimates of the unknown cut sets
# are too rough to justify that.
CALLS_BEFORE_ANNEALING = 40_000
# The fall in the square root of the mean number of faults, from one stage to the next. The log weights of a stage then
# have a standard deviation of about twice this, so that no particle dominates.
ROOT_MEAN_STEP = 0.3
# Particles at each stage of the first pilot. They are few, since later pilots raise them where the variance is.
ANNEALING_PARTICLES = 128
# Moves of each particle at each stage of the first pilot. Later pilots add more where the particles do not mix.
ANNEALING_SWEEPS = 12
# Pilots, at most. They grow in cost, so annealing is abandoned if it has not settled by then.
MOST_ANNEALING_PILOTS = 8
