"""The budgets and thresholds of the importance pilot for discrete inputs. Costs are calls of the score.

A *fault* is any value of a discrete input other than its likeliest, and a *cut set* is a minimal set of faults that
brings the event about. The pilot alternates between the probe's *searches* for unknown cut sets and *rounds* of the
cross-entropy method, which fit the importance density. The fit is *settled* once a refit changes little. A search draws
states, in groups called *batches*, from a *ladder* of fault rates. That is a list of distributions with ever more
faults, which are called its *levels* and are unrelated to the levels of the score. In a *tilted* distribution the
inputs are still independent, but the faults have other probabilities. It is *uniformly* tilted if the odds of all the
faults are multiplied by one common factor. *Annealing* is the last resort: it starts from high fault rates, and lowers
them in stages.

The values were tuned on the problems in `scripts/benchmarks/fault_problems.py`. The constants that also apply to
continuous inputs are in `scores/importance/policy.py`.
"""

# ---- The importance pilot's budget

# The fixed part of the pilot's smallest budget. That budget is this number plus `RANDOM_COVERING_CALLS + 2 * n` calls,
# where n is the number of possible faults, up to `MOST_SINGLE_FAULTS`. Unless `max_calls` forbids it, the pilot gets
# that budget however cheap splitting is, since cheap splitting can still miss a cut set.
LEAST_FAULT_PILOT_CALLS = 8000
# After a search for cut sets with a basic budget of n calls, the rounds may take up to
# `ROUND_CALLS_PER_SEARCH_CALL * n` calls before the next search. The limit keeps the rounds from using up the pilot's
# calls when the fit cannot settle because a cut set is still unknown.
ROUND_CALLS_PER_SEARCH_CALL = 10

# ---- The probe's first draws

# The number of draws with which the probe starts. They are divided among uniformly tilted distributions from low to
# high fault rates, and are enough to give each a few dozen. If some inputs are continuous, twice as many are drawn. In
# that case the probe also tries each single fault repeatedly, until those tries total about `FIRST_PROBE_DRAWS`.
FIRST_PROBE_DRAWS = 1200
# The largest number of faults that the probe tries one at a time, each in a state with no other fault. Each takes a
# call, so this limits the cost for inputs with very many values.
MOST_SINGLE_FAULTS = 250_000
# The largest number of times that the probe tries each fault alone, if some inputs are continuous. Each try draws the
# continuous inputs afresh from a widened distribution, since the fault may bring the event about only together with
# extreme values of those inputs.
MOST_TRIES_PER_FAULT = 24
# The lower limit on the log probability that sets the width of the probe's draws. The probe draws the continuous inputs
# with standard deviations that grow with sqrt(-2 * max(log p, `LOG_RAREST_WIDENING`)), where p is the event's
# probability. An event that has not been hit yet gets the widest draws.
LOG_RAREST_WIDENING = -25.0

# ---- The ladder of fault rates

# The factor by which the odds of a fault grow from one of the ladder's uniformly tilted distributions to the next. With
# much larger steps, the hit rate could jump from 0 to nearly 1 between two levels.
RATE_STEP = 1.5
# The ladder's lowest levels draw states with exactly 1, 2, 3, ... faults, up to at most `EXACT_LEVELS` faults. The
# higher levels are uniformly tilted distributions. With so many faults, one more or less matters little, and drawing
# the inputs independently is quicker.
EXACT_LEVELS = 16
# The search moves down the ladder if more than this share of the current level's draws are hits. Each hit then tends to
# contain several cut sets, of which it reveals only one. The search does not step up to a level whose hit rate is half
# of this share or more.
HIGHEST_HIT_RATE = 0.25
# The largest number of levels below the ladder's current level that get draws in one batch. With more, each level would
# get too few draws to show its hit rate.
MOST_LOWER_LEVELS = 8
# The approximate limit on the total number of faults in a batch of draws, which shrinks the batches at high levels of
# the ladder. Draws with many faults are slow to make and to compare with the known cut sets.
MOST_BATCH_FAULTS = 100_000

# ---- The search for unknown cut sets

# The basic budget, in calls, of the first search for cut sets, which is enough for an event that has only a few. The
# basic budget doubles for each later search. The reduction of the probe's first hits to cut sets has the same budget.
FIRST_SEARCH_CALLS = 1000
# A search for cut sets with a budget of n calls also tries about `NEIGHBOUR_SHARE * n` states that each differ from a
# known cut set in one fault. The share is small because such states help only if further faults can take a hit out of
# the event again.
NEIGHBOUR_SHARE = 0.08
# The search may conclude that no cut set is left after `HITS_EXPECTED_BEFORE_STOPPING / r` consecutive draws without a
# hit, where r is the hit rate of the probe's first draws. Any cut sets that remain are then far harder to hit than the
# known ones were. That number of draws is clipped to between `FEWEST_HITLESS_DRAWS` and `MOST_HITLESS_DRAWS`.
HITS_EXPECTED_BEFORE_STOPPING = 50
# The smallest number of consecutive draws without a hit after which the search may conclude that no cut set is left. It
# ensures a real search even if the known cut sets are very easy to hit.
FEWEST_HITLESS_DRAWS = 1500
# The largest number of consecutive draws without a hit that the search needs in order to conclude that no cut set is
# left. It lets the search end even if the probe's first draws had no hit.
MOST_HITLESS_DRAWS = 100_000
# The searches for cut sets together aim to take `SEARCH_SHARE_OF_REPLICATES * c` calls or more, where c is the number
# of calls that the replicates will take. The share is large because only many draws can find a small cut set that is
# hidden by a large family of others.
SEARCH_SHARE_OF_REPLICATES = 0.25
# The cap on the calls that the searches for cut sets aim to take, however expensive the replicates are and however many
# small sets of faults there are to try.
MOST_SEARCH_CALLS = 200_000
# The searches try every set of faults of the first of these sizes for which that takes at most `MOST_SEARCH_CALLS`.
# Sets of four are usually too numerous.
COVERED_SET_SIZES = (3, 2)
# Random draws count as having tried every set of a size once any given one occurs in `COVERINGS` of them on average. It
# is then absent from all the draws about once in 400 runs.
COVERINGS = 6
# Random draws are used to try every small set of faults if this many calls are enough for that. Otherwise a covering
# design is used where it is cheaper. If no way is affordable, the random draws still get this many calls.
RANDOM_COVERING_CALLS = 20_000
# The largest number of faults in a block of a covering design. Larger designs are slow to construct, and gain little
# over random draws.
LARGEST_BLOCK = 64
# A size is accepted for the blocks of a covering design if at most `MOST_TRIAL_HITS` of `TRIAL_BLOCKS` random blocks of
# that size are in the event.
TRIAL_BLOCKS = 150
MOST_TRIAL_HITS = 1
# The probe counts as complete once the unknown cut sets that the density seldom draws are estimated to hold at most
# this share of the event's probability. The share is small beside the default error of 10%. Annealing uses the same
# limit: a known cut set with a larger share is sampled directly, and is left out of the annealing.
UNKNOWN_SETS_SHARE = 0.02
# The factor in the test of whether the density draws a cut set so seldom that all the replicates could miss it. That is
# so if the set's importance weight exceeds `SELDOM_DRAWN_WEIGHT * p * (1 + v)`, where p is the event's probability and
# v is the relative variance of one draw.
SELDOM_DRAWN_WEIGHT = 30
# The largest number of cut sets that are kept. The likeliest are preferred. Every draw is compared with the kept sets,
# so more would make the importance weights slow to compute.
MOST_CUT_SETS = 20_000
# A result may report the `EXAMPLE_SETS` likeliest cut sets as its design points, even if they are too unlikely for the
# density to give them draws of their own. They show the user what a large family of similar cut sets is like.
EXAMPLE_SETS = 4

# ---- Rounds of the cross-entropy method

# The basic number of draws in a round. With many fewer, a round would seldom reach the effective sample size that a
# settled fit needs.
FAULT_ROUND_DRAWS = 600
# When a density's variance is predicted, the hits with the largest importance weights are left out, up to this share of
# the event's probability. The replicates are unlikely to draw them. The share is half of the one for continuous inputs
# (`NEGLIGIBLE_MODE_SHARE`), because the density for discrete inputs also covers far less likely parts of the event.
TRIMMED_SHARE = 1e-3
# A mixture of k > 1 tilted distributions is fitted only if the hits have an effective sample size of at least
# `HITS_PER_COMPONENT * k`. With fewer hits, the fitted fault rates would be mostly noise.
HITS_PER_COMPONENT = 12
# Before tilted distributions are fitted to n hits, the hits' weights are *tempered*: they are raised to a power that
# falls from 1 until their effective sample size reaches `min(TEMPERED_HITS + n / 12, n / 2)`. A few hits with large
# weights would otherwise decide the fit alone.
TEMPERED_HITS = 25

# ---- The density

# If the known cut sets together hold more than this share of the event's probability, the density forces the faults of
# every set whose share exceeds `NEGLIGIBLE_MODE_SHARE / 1000`. Otherwise a set needs more than `NEGLIGIBLE_MODE_SHARE`,
# since the known sets are then taken to be only examples of a large family, which the tilted distributions cover
# better.
LISTED_SETS_SHARE = 0.1
# The density's defensive components together get `DEFENSIVE_DRAWS` times as many draws as the components that are
# fitted to the hits. The defensive components bound the weights where the fit is wrong, but their draws seldom hit.
DEFENSIVE_DRAWS = 0.25
# The share of a replicate's draws that come from the bridging densities, which estimate the probabilities of the scores
# below the event. It equals the `BRIDGING_SHARE` of continuous inputs. Only a quarter of it is used if the adaptive
# pilot has no level below the event, since the inputs' own distribution is then the only bridging density.
FAULT_BRIDGING_SHARE = 0.25
# If a quantile is wanted, this further share of a replicate's draws is divided between the two bridging densities whose
# levels are nearest to the quantile. It is large because those draws then decide the answer.
QUANTILE_SHARE = 0.4
# The smallest number of draws that a replicate is planned to have. With fewer, a component with a small share would
# often get none.
FEWEST_FAULT_DRAWS = 200

# ---- Annealing

# The expected cost of importance sampling, in calls, above which annealing is tried instead. Annealing itself takes
# millions of calls, so it cannot beat a cheaper method. If annealing is possible and the probe is still incomplete, the
# pilot also stops searching for cut sets once it has spent this number of calls.
ANNEALING_WORTH_CALLS = 2e6
# The smallest number of calls that the pilot spends before it may stop searching for cut sets in favour of annealing.
# Earlier estimates of the unknown cut sets' probability are too rough to justify that.
CALLS_BEFORE_ANNEALING = 40_000
# The spacing of the stages of annealing. Let m be the mean number of faults at a stage's fault rates. Then sqrt(m)
# falls by `ROOT_MEAN_STEP` from each stage to the next. The log weights of a stage then have a standard deviation of
# about twice this value, so that no particle dominates.
ROOT_MEAN_STEP = 0.3
# The number of particles at each stage of the first pilot of annealing, except its opening stage of independent draws.
# It is small because later pilots add particles at the stages that contribute most variance.
ANNEALING_PARTICLES = 128
# The number of moves of each particle at each stage of the first pilot of annealing. Later pilots add more at the
# stages where the particles do not mix.
ANNEALING_SWEEPS = 12
# The largest number of pilots that tune the annealing. The pilots grow in cost, so annealing is abandoned if its tuning
# has not settled by then.
MOST_ANNEALING_PILOTS = 8
