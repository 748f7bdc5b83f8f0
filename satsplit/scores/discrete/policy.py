"""The budgets and thresholds of the importance pilot for discrete inputs. Costs are calls of the score.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about. The pilot alternates between the probe's *searches* for unknown cut sets and *rounds* of the
cross-entropy method, which fit the importance density. A search draws batches of states from a *ladder* of
distributions, whose *levels* have ever more faults. In a *tilted* distribution the inputs are still independent, but
the faults have other probabilities. *Annealing* is the last resort: it starts from high fault rates, and lowers them in
stages.

The values were tuned on the problems in `scripts/benchmarks/fault_problems.py`. The constants that also apply to
continuous inputs are in `scores/importance/policy.py`.
"""

# ---- The importance pilot's budget

# The fixed part of the pilot's smallest budget, in calls. `MOST_COVERING_CALLS` and two calls for each fault are added
# to it. The pilot gets that budget however cheap splitting is, since cheap splitting can still miss a cut set.
LEAST_FAULT_PILOT_CALLS = 8000
# The budget for the rounds between two searches for cut sets, as a multiple of the calls planned for the search before
# them. The limit keeps a fit that cannot settle without some unknown cut set from using up the pilot's calls.
ROUND_CALLS_PER_SEARCH_CALL = 10

# ---- The probe's first draws

# The number of the probe's first draws, which are spread over all the fault rates and give each rate a few dozen. It is
# doubled if some inputs are continuous.
FIRST_PROBE_DRAWS = 1200
# The largest number of faults that the probe tries one at a time, each in a state with no other fault. Each takes a
# call, so this limits the cost for inputs with very many values.
MOST_SINGLE_FAULTS = 250_000
# The largest number of times that the probe tries each fault alone, if some inputs are continuous. Each try draws the
# continuous inputs afresh from a widened distribution, since the fault may bring the event about only together with
# extreme values of those inputs.
MOST_TRIES_PER_FAULT = 24
# The lowest log probability of the event for which the probe widens the distribution of the continuous inputs. A rarer
# event gets the same widening, and so does an event that has not been hit yet.
LOG_RAREST_WIDENING = -25.0

# ---- The ladder of fault rates

# The factor by which the odds of a fault grow from one tilted level of the ladder to the next. With much larger steps,
# the hit rate could jump from 0 to nearly 1 between two levels.
RATE_STEP = 1.5
# The largest number of the ladder's lowest levels whose draws have an exact number of faults: 1, 2, 3 and so on. With
# more faults, one more or less matters little, and drawing the inputs independently is quicker.
EXACT_LEVELS = 16
# The share of hits among a level's draws above which the search moves down the ladder. Each hit then tends to contain
# several cut sets, of which it reveals only one.
HIGHEST_HIT_RATE = 0.25
# The largest number of levels below the ladder's current level that get draws in one batch. With more, each level would
# get too few draws to show its hit rate.
MOST_LOWER_LEVELS = 8
# The limit on the expected total number of faults in a batch of draws, which shrinks the batches at high levels of the
# ladder. Draws with many faults are slow to make and to compare with the known cut sets.
MOST_BATCH_FAULTS = 100_000

# ---- The search for unknown cut sets

# The budget, in calls, of the first search for cut sets, which is enough for an event that has only a few. The budget
# doubles for each later search.
FIRST_SEARCH_CALLS = 1000
# The calls that a search adds for trying states that differ from a known cut set in one fault, as a share of the
# search's budget. It is small because this helps only if further faults can take a hit out of the event again.
NEIGHBOUR_SHARE = 0.08
# The length of the run of draws without a hit after which the search concludes that no cut set is left, given as the
# number of hits that so many of the probe's first draws would have had. Any cut sets that remain are then far harder to
# hit than the known ones were.
HITS_EXPECTED_BEFORE_STOPPING = 50
# The smallest number of consecutive draws without a hit after which the search may conclude that no cut set is left. It
# ensures a real search even if the known cut sets are very easy to hit.
FEWEST_HITLESS_DRAWS = 1500
# The largest number of consecutive draws without a hit that the search needs in order to conclude that no cut set is
# left. It lets the search end even if the probe's first draws had no hit.
MOST_HITLESS_DRAWS = 100_000
# The calls that all the searches for cut sets should take together, as a share of the calls that the replicates will
# take. The share is large because only many draws can find a small cut set that is hidden by a large family of others.
SEARCH_SHARE_OF_REPLICATES = 0.25
# The cap on the calls that `SEARCH_SHARE_OF_REPLICATES` gives to the searches for cut sets, however expensive the
# replicates are.
MOST_SEARCH_CALLS = 200_000
# The size up to which the searches try to include every possible set of faults in some draw, however cheap the
# replicates are. Larger sets are usually too numerous for that.
COVERED_SET_SIZE = 3
# The expected number of the searches' draws that should contain any given set of `COVERED_SET_SIZE` faults. Such a set
# is then absent from all the draws about once in 400 runs.
COVERINGS = 6
# The largest number of calls that the searches spend in order to draw every set of `COVERED_SET_SIZE` faults. A cap is
# needed because the number of such sets grows as the cube of the number of inputs.
MOST_COVERING_CALLS = 20_000
# The largest share of the event's probability that may lie in unknown cut sets which the density seldom draws, if the
# probe is to end. It is small beside the default error of 10%. Annealing samples a known cut set directly if that set
# has a larger share.
UNKNOWN_SETS_SHARE = 0.02
# The factor in the test of whether the density draws a cut set so seldom that all the replicates could miss it. That is
# so if the set's importance weight exceeds this factor, times the event's probability, times one plus the relative
# variance of a draw.
SELDOM_DRAWN_WEIGHT = 30
# The largest number of cut sets that are kept. The likeliest are preferred. Every draw is compared with the kept sets,
# so more would make the importance weights slow to compute.
MOST_CUT_SETS = 20_000
# The number of the likeliest cut sets that may be reported as design points even if the density does not draw from them
# individually. They show the user what a large family of similar cut sets is like.
EXAMPLE_SETS = 4

# ---- Rounds of the cross-entropy method

# The basic number of draws in a round. With many fewer, a round would seldom reach the effective sample size that a
# settled fit needs.
FAULT_ROUND_DRAWS = 600
# The share of the event's probability that a predicted variance ignores. The hits with the largest importance weights
# are left out up to this share, since the replicates are unlikely to draw them. The tuner for continuous inputs ignores
# twice as much, because its density drops any mode below that share. The density for discrete inputs can keep far less
# likely cut sets, so it uses a smaller share, which hides less of a heavy tail.
TRIMMED_SHARE = 1e-3
# The smallest effective number of hits, per component, for which a mixture of several tilted distributions is fitted.
# With fewer, the fitted fault rates would be mostly noise.
HITS_PER_COMPONENT = 12
# The fixed part of the effective sample size that a fit of tilted distributions wants. The hits' weights are raised to
# a power below 1 until their effective sample size reaches this number plus a twelfth of the hits, or half of the hits
# if that is less. A few hits with large weights would otherwise decide the fit alone.
TEMPERED_HITS = 25

# ---- The density

# The share of the event's probability that the known cut sets must exceed together, for the density to draw even from
# the very unlikely ones individually. Below it, the known sets are only examples of a large family, which the tilted
# distributions cover better.
LISTED_SETS_SHARE = 0.1
# The number of draws from the defensive components, per draw from the components that are fitted to the hits. The
# defensive components bound the weights where the fit is wrong, but their draws seldom hit.
DEFENSIVE_DRAWS = 0.25
# The share of a replicate's draws that come from the bridging densities, which estimate the probabilities of the scores
# below the event. It equals the `BRIDGING_SHARE` of continuous inputs.
FAULT_BRIDGING_SHARE = 0.25
# The extra share of a replicate's draws that come from the two bridging densities nearest to a requested quantile. It
# is large because those draws then decide the answer.
QUANTILE_SHARE = 0.4
# The smallest number of draws that a replicate is planned to have. With fewer, a component with a small share would
# often get none.
FEWEST_FAULT_DRAWS = 200

# ---- Annealing

# The expected cost of importance sampling, in calls, above which annealing is tried instead. Annealing itself takes
# millions of calls, so it cannot beat a cheaper method.
ANNEALING_WORTH_CALLS = 2e6
# The smallest number of calls that the pilot spends before it may stop searching for cut sets in favour of annealing.
# Earlier estimates of the unknown cut sets' probability are too rough to justify that.
CALLS_BEFORE_ANNEALING = 40_000
# The fall in the square root of the mean number of faults, from one stage of annealing to the next. The log weights of
# a stage then have a standard deviation of about twice this value, so that no particle dominates.
ROOT_MEAN_STEP = 0.3
# The number of particles at each stage of the first pilot of annealing. It is small because later pilots add particles
# at the stages that contribute most variance.
ANNEALING_PARTICLES = 128
# The number of moves of each particle at each stage of the first pilot of annealing. Later pilots add more at the
# stages where the particles do not mix.
ANNEALING_SWEEPS = 12
# The largest number of pilots that tune the annealing. The pilots grow in cost, so annealing is abandoned if its tuning
# has not settled by then.
MOST_ANNEALING_PILOTS = 8
