"""The budgets and thresholds that steer the planning of a score's run, in the order of the planner's steps.

Costs are counted in calls of the score, where one call scores one input. No budget depends on the clock, so the same
seed always gives the same result. The numbers that only importance sampling uses are in `importance/policy.py` and
`discrete/policy.py`.

*Balancing* is a short run of splitting that rescales the margins (limit states) of a system so that they are comparable
(`reliability/system.py`). A plain draw is an independent draw from the inputs' own distribution. A stage's pass rate is
the share of its states that reach its goal. The adaptive pilot *stalls* if it gives up early on a level that hardly any
state passes, which it may do if the probe can find the event without levels. The cost of splitting is the number of
calls that the replicates of splitting are expected to take to reach the default error. "The density" is the importance
sampling density that the importance pilot fits.
"""

import math

# ---- Balancing a series system, which rescales its margins (limit states) so that they are comparable

# The number of states per margin that balancing draws at each level. A system of m margins gets `DRAWS_PER_MARGIN * m`
# states, so that every margin is measured well. The total is at least `SHORT_ADAPTIVE_PILOT_DRAWS`, but memory or
# `max_calls` may lower it.
DRAWS_PER_MARGIN = 100
# The smallest number of states that place each margin's next level when a system is balanced. That level is usually the
# margin's k-th highest value among the current states, where k is at least `FEWEST_PER_MARGIN` if there are so many
# states. A level that was placed by fewer states would be mostly noise.
FEWEST_PER_MARGIN = 6
# The budget of balancing, as a share of `max_calls`. Once balancing has spent more, it adds no more levels. The share
# is small because balancing contributes nothing to the estimate.
BALANCE_SHARE = 0.15

# ---- The adaptive pilot, which places the levels and tunes the move at each

# The default of `p0`, which is the share of the states that should pass each level. The calls needed for a given error
# change little for shares between 0.05 and 0.3.
SURVIVAL = 0.1
# The number of states that the adaptive pilot normally draws at each level, if the keywords rule out importance
# sampling. Memory or `max_calls` may lower it. This many are enough to place the next level, and to fit the direction
# in which the score rises, which the Markov move can exploit. The number also caps the smaller pilot that
# `SHORT_ADAPTIVE_PILOT_DRAWS` describes.
ADAPTIVE_PILOT_DRAWS = 1000
# The base number of states that the adaptive pilot draws at each level if the run may go on to fit a density. With d
# inputs the pilot draws `SHORT_ADAPTIVE_PILOT_DRAWS + SHORT_ADAPTIVE_PILOT_DRAWS_PER_INPUT * d` states, up to
# `ADAPTIVE_PILOT_DRAWS`. Few are needed, because the importance pilot corrects the estimate. The balancing of a system
# also starts with `SHORT_ADAPTIVE_PILOT_DRAWS` plain draws.
SHORT_ADAPTIVE_PILOT_DRAWS = 400
# The number of states that are added to `SHORT_ADAPTIVE_PILOT_DRAWS` for each input. Fitting the direction in which the
# score rises takes more states in more dimensions.
SHORT_ADAPTIVE_PILOT_DRAWS_PER_INPUT = 2
# The factor that limits the size of the adaptive pilot, and of balancing, under `max_calls`. Each level gets at most
# `DRAWS_PER_ROOT_OF_MAX_CALLS * sqrt(max_calls)` states, but that limit is never below `FEWEST_ADAPTIVE_PILOT_DRAWS`.
# With the square root, a larger budget gives a larger pilot that takes a smaller share of the budget.
DRAWS_PER_ROOT_OF_MAX_CALLS = 2.5
# The smallest number of states to which `max_calls` may shrink a level of the adaptive pilot. With the default `p0`,
# about ten of them pass the level.
FEWEST_ADAPTIVE_PILOT_DRAWS = 100
# The smallest expected number of survivors at each level of the adaptive pilot. If `p0` is small, the pilot draws more
# states to get this many, because the survivors start the Markov chains of the next stage.
ADAPTIVE_PILOT_SURVIVORS = 10
# The smallest useful number of points to score at once. Fewer would leave the workers of an executor idle. Under
# `max_calls` the score is assumed to be expensive, so the run uses shorter chains and fewer replicates to keep scoring
# this many points at once. The importance pilot also skips a round that could afford fewer draws.
FEWEST_PER_BATCH = 40
# The initial length, in moves, of the adaptive pilot's Markov chains. It is 1 / `SURVIVAL`, so that with the default
# `p0` each survivor of a level starts about one chain. The pilot halves the length of chains that mix quickly, but
# never below this number. It is also the default length for balancing, and for AMS and the last particle algorithm if
# no pilot has run.
CHAIN_LENGTH = 10
# The limit on the chains' length, in moves, when the adaptive pilot doubles that length from one stage to the next
# because the chains mix slowly. Without a limit, a move that hardly mixes would make each level more expensive than the
# last.
LONGEST_CHAIN = 640
# The smallest length, in moves, to which `max_calls` may shorten the replicates' chains. The states of shorter chains
# would stay close to the survivors that they start from.
SHORTEST_CHAIN = 3
# The number of times that the adaptive pilot may repeat its first stage of Markov moves to correct the step size. It is
# large because the move's initial step size may be off by orders of magnitude.
FIRST_RETUNES = 8
# The number of times that the adaptive pilot may repeat any later stage to correct the step size. It is small because
# such a stage starts with the step size of the stage before, which is already about right.
RETUNES = 2
# The largest number of survivors of each level that the adaptive pilot keeps for the importance pilot. This many show
# roughly where the level lies, and keeping all the survivors would take much memory in many dimensions.
SURVIVORS_KEPT = 64
# The total number of draws at one stage after which the adaptive pilot starts no further attempt at that stage. The
# pilot repeats a stage with more and more draws while too few states pass. Once the attempts' draws reach this number
# it stops, and gives up if no state has passed. So a run on a flat score ends even if it has no time limit.
MOST_DRAWS = 1 << 21
# The largest number of levels that the adaptive pilot, or the balancing of a system, may place. Without a limit,
# neither would end on a score that rises for ever towards a value below the threshold.
MOST_LEVELS = 3000
# The threshold for a tie: a stage is tied if more than this share of its states have one and the same score, and that
# score is below the stage's goal. At a stage with Markov chains, those states must also outnumber the states of three
# whole chains, since a stuck chain repeats its score too. By default the replicates cross a tied stage by Walter's
# increasing random walks, which draw until enough states pass.
TIED_SHARE = 0.1
# The predicted autocorrelation time, in moves, below which the active-direction move counts as mixing well. (That move,
# in `moves/active_direction.py`, redraws the coordinate along which the score rises.) Its states are then almost
# independent, so the adaptive pilot does not try Gibbs moves as an alternative. With many inputs, the importance pilot
# then also centres its first Gaussian on the move's direction.
GOOD_AUTOCORRELATION = 2.5
# The number of samples from Markov chains that count as one independent draw, when samples of the event are clustered
# and Gaussians are fitted to the clusters (`importance/modes.py`). If the samples were treated as independent, their
# noise would be mistaken for structure.
SAMPLES_PER_INDEPENDENT_DRAW = 4

# ---- Stalling: with discrete inputs, the adaptive pilot gives up early on a level, since their probe needs no levels

# The limit on the draws at the first level of an adaptive pilot that may stall, as a multiple of the usual number. If a
# level usually gets n draws, the pilot stops repeating the stage with more draws after `STALL_AT_FIRST_LEVEL * n`
# draws, and gives up if fewer than `FEWEST_TO_GO_ON` states have passed. The factor is small because the score may say
# only pass or fail, and then has no levels to find.
STALL_AT_FIRST_LEVEL = 4
# The limit on the draws at each later level of an adaptive pilot that may stall, as a multiple of the usual number. If
# a level usually gets n draws, the pilot stops repeating the stage with more draws after `STALL_AT_LATER_LEVEL * n`
# draws, and gives up if fewer than `FEWEST_TO_GO_ON` states have passed. The factor exceeds `STALL_AT_FIRST_LEVEL`
# because the score has by then shown that it can be climbed.
STALL_AT_LATER_LEVEL = 16
# The smallest number of survivors that a level needs if the adaptive pilot is allowed to stall. With fewer survivors
# the pilot gives up, since the estimate of the level's probability is little more than a guess.
FEWEST_TO_GO_ON = 4

# ---- The importance pilot, which fits a density to the event and probes for parts of it that splitting would miss

# The log probability at or above which an event is too likely for importance sampling to be considered. For such an
# event, plain Monte Carlo is as good as any density.
LOG_COMMON_EVENT = math.log(0.3)
# The log probability below which the probe runs even if no density is wanted, only to check splitting. It is compared
# with the adaptive pilot's estimate. A likelier event needs no such check, because the plain draws of splitting's first
# stage find all that the probe would.
LOG_PROBE_BELOW = math.log(1e-3)
# The smallest cost of splitting, in calls, at which importance sampling is considered as an alternative. If splitting
# is cheaper than this, fitting a density takes more calls than the density can save.
COST_WORTH_A_DENSITY = 5000
# The least cost of splitting, in calls, that is assumed under `algorithm="importance"`. The importance pilot's budget
# is a share of the cost of splitting, and must be generous when the run cannot fall back on splitting.
COST_IF_DENSITY_REQUIRED = 200_000
# The cost of splitting, in calls, that is assumed if the adaptive pilot has given up short of the goal. The true cost
# is then unknown, but high.
COST_IF_STALLED = 4e6
# The factor by which the importance pilot's budget grows if splitting turns out to miss most of the event, or not to
# reach it. Importance sampling is then the only way to get a confidence interval.
MISLED_FACTOR = 10
# The largest share of the calls left under `max_calls` that the importance pilot may spend, if its density may be used
# for the estimate. The other calls are kept for the replicates.
DENSITY_PILOT_SHARE = 0.65
# The largest share of the calls left under `max_calls` that the importance pilot may spend, if it runs only to check
# splitting. It is small because the replicates of splitting need most of the calls.
PROBE_ONLY_SHARE = 0.25
# The smallest budget, in calls, with which the probe is started. With fewer calls it could show nothing. For discrete
# inputs, the search for cut sets also ends once no more than `FEWEST_PROBE_CALLS / 2` calls are left.
FEWEST_PROBE_CALLS = 400
# The smallest budget, in calls, with which the importance pilot still fits a density. With a budget between
# `FEWEST_FIT_CALLS` and `FEWEST_PROBE_CALLS`, the pilot fits the density without running the probe. Under
# `algorithm="importance"` it fits the density on any budget.
FEWEST_FIT_CALLS = 200
# The share of the cost of splitting that each of two preparations for the probe may spend (see `choice.py`). They are
# needed for a user's sampler, a subset or a permutation, which the probe treats as a function of standard normals. The
# first, for a subset only, sorts the items by their effect on the score. The second runs another adaptive pilot, on the
# normals. The share is small because the preparations may yield no usable density.
SECOND_PILOT_SHARE = 0.1
# The smallest budget, in calls, of the second adaptive pilot (see `SECOND_PILOT_SHARE`), unless `max_calls` leaves too
# few. It applies even if splitting is cheap, since with much less the pilot would stop short of a rare event. The same
# number caps the calls of the importance pilot for continuous inputs, if the adaptive pilot did not reach the event.
FEWEST_SECOND_PILOT_CALLS = 10_000
# The number of iterations (steps) of the probe's mean-shift search, in `importance/probe/`. The search moves from a
# point of the event towards the likeliest point of the same region. The search needs about the first third of the steps
# to get there, and averages its positions over the others to reduce the noise.
MEAN_SHIFT_STEPS = 24
# The base number of points in one step of the probe's mean-shift search. In d dimensions a step scores
# `MEAN_SHIFT_POINTS + d` points around the current position, and moves to the mean of those that lie in the event.
# Fewer points make the steps noisier, and more make each search more expensive. The probe (`importance/probe/`) also
# uses `MEAN_SHIFT_POINTS` points in each step of a local search for higher scores, and on the ray from the origin to a
# point of the event.
MEAN_SHIFT_POINTS = 16

# ---- The choice between splitting and importance sampling

# The threshold at which splitting is hopeless under `max_calls`: the calls left are fewer than `HOPELESS_SHARE` times
# the cost of splitting. Splitting's relative error would then be about 1, so importance sampling is chosen even if the
# density has failed a check.
HOPELESS_SHARE = 0.005
# The factor by which the importance pilot's estimate must exceed the upper end of splitting's confidence interval for
# that interval to be withdrawn. It applies only if the pilot has found that splitting misses most of the event. It is
# above 1 to allow for the noise in the pilot's estimate.
SUSPECT_FACTOR = 2.0

# ---- Modes and design points

# The share of the event's probability below which a region of the event, or a cut set, is negligible. The importance
# pilot fits no mode to such a region, and the result's details usually leave it out. Some other thresholds of the
# importance pilot are a multiple or a fraction of this share. Missing so small a region matters only if the confidence
# interval is about as narrow.
NEGLIGIBLE_MODE_SHARE = 2e-3
# The smallest effective sample size from which the shape of a mode is estimated. A mode with fewer samples is fitted by
# a Gaussian that has the same variance in all directions. Its part of the inputs' importance factors is then computed
# from its samples and not from its centre (`reliability/mode_shares.py`).
FEWEST_FOR_SHAPE = 8
# The budget of the search for design points, as a share of the calls that the replicates are expected to take. It is
# small because design points do not improve the estimate.
DESIGN_SHARE = 0.15
# The factor that sets the smallest budget of the search for design points. With d inputs, the search gets at least
# `DESIGN_CALLS_PER_INPUT * (MEAN_SHIFT_POINTS + d)` calls however cheap the replicates are, unless `max_calls` leaves
# too few. The budget grows with d because each gradient takes a call for each input.
DESIGN_CALLS_PER_INPUT = 12
# The largest share of the calls left under `max_calls` that the search for design points may spend. It is small because
# the replicates lose every call that the search takes.
CAPPED_DESIGN_SHARE = 0.08

# ---- The replicates

# The smallest number of draws in a stage of a replicate, or in a whole replicate of importance sampling, unless
# `particles`, `max_calls` or memory forces fewer. With fewer draws the replicate's estimate would have a skewed
# distribution, however low its predicted variance is.
FEWEST_DRAWS = 100
# The smallest expected number of survivors in a stage that a ladder crosses by chains or by walks, unless `particles`
# or `max_calls` forces fewer. With fewer survivors the replicate's estimate would have a skewed distribution.
FEWEST_SURVIVORS = 30
# The cost, in calls, above which a replicate is made smaller, at the price of a higher variance. Every run needs a
# minimum number of replicates, so with large replicates a large `rel_error` would save no time. A replicate on a ladder
# shrinks only until its relative variance reaches the limit `HIGHEST_VARIANCE`, in `pilots/policy.py`. For a replicate
# of importance sampling, this number caps the draws, unless the user sets `particles`.
LONG_REPLICATE = 3e6
# The pass rate below which the replicates by default cross a stage by Walter's walks, and not by a fixed number of
# chains. Walks draw until enough states pass, whereas the chains might leave no survivor.
STEEP_PASS_RATE = 0.02
# The safety factor on the expected calls of the algorithms whose cost is random, such as Walter's increasing walks,
# "branching" and those that place their levels as they go. It leaves room for their replicates to fit into `max_calls`.
RANDOM_COST_MARGIN = 1.15
# The safety factor on the savings that are expected from the cache of the score's values. Suppose that the adaptive
# pilot drew r states for each actual call. The rest of the run is then planned as if each call left under `max_calls`
# paid for `max(r / REUSE_MARGIN, 1)` states, in case the cache helps less than it helped the pilot.
REUSE_MARGIN = 2
# The share of the particles that survive each round of the last particle algorithm. The algorithm moves all the other
# particles together, since moving one particle at a time would give the score only a single point at once.
LAST_PARTICLE_SURVIVAL = 0.5
# The default number of draws in a replicate of plain Monte Carlo, which needs no pilot to size it. With so many points
# scored at once, the overhead of a Python call is negligible.
MONTE_CARLO_DRAWS = 10_000
# The largest number of samples of the event that each replicate returns. This many are enough for means and plots, and
# keep a result small.
SAMPLES_PER_REPLICATE = 100
# The most memory, in bytes, that one replicate's samples of the event may take. A replicate whose states are large
# returns fewer samples, but at least one.
SAMPLE_BYTES = 1 << 20

# ---- Quantiles

# The number of standard deviations by which the adaptive pilot goes past the quantile of probability p. The pilot stops
# once its estimated log probability is at most `log(p) - 1 - OVERSHOOT * s`, where s is the standard deviation of that
# estimate. The replicates end at the same level, so their tail curve is almost sure to include the quantile.
OVERSHOOT = 4
# The constant in the upper bound on a pass rate: if none of n draws has passed, the rate is taken to be at most
# `UNSEEN_PASSES / n`. For independent draws 3 would do (the rule of three), but the draws of Markov chains are
# correlated.
UNSEEN_PASSES = 20
# The share of the calls left under `max_calls` that the adaptive pilot of a quantile may spend on passing any one
# level. It is small because the level may be the score's highest value, which no number of calls would pass.
LEVEL_SEARCH_SHARE = 0.1
# The factor that decides when a run for a quantile stops without meeting `rel_error`. The run stops once the tail
# probability at the quantile has a relative error of at most `rel_error / GIVE_UP_FACTOR`. If the quantile's interval
# is still too wide by then, the quantile probably lies near 0 or between two values of a discrete score, and more
# replicates would not help.
GIVE_UP_FACTOR = 5

# ---- Checks that a worker or a resumed run has the same score. Their calls are not counted, so they change no result.

# The largest number of points at which a worker's copy of the score is compared with the original. Many points can
# catch a difference that shows at few inputs, and a cheap score evaluates them quickly.
TRIAL_POINTS = 1024
# The largest number of points at which a worker's copy of the score is compared with the original under `max_calls`. It
# is small because each call is then assumed to be expensive.
CAPPED_TRIAL_POINTS = 4
# The largest number of a checkpoint's states that a resumed run scores again, to detect an edit to the score. It
# applies to a vectorised or compiled score, which evaluates this many quickly.
RESCORED = 8192
# The largest number of a checkpoint's states that a resumed run scores again if the score takes one point at a time. It
# is below `RESCORED` because such a score is slower.
RESCORED_POINTWISE = 512
# The share of `max_calls` that a resumed run may spend on scoring a checkpoint's states again, to detect an edit to the
# score. The share is small because `max_calls` suggests that each call is expensive. `FEWEST_RESCORED` calls are
# allowed even if they exceed it.
RESCORED_SHARE = 0.05
# The number of a checkpoint's states that a resumed run may score again however small `max_calls` is (see
# `RESCORED_SHARE`). Fewer states would seldom reveal an edit to the score.
FEWEST_RESCORED = 32
