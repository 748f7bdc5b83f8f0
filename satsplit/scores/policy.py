"""The budgets and thresholds that steer the planning of a score's run, in the order of the planner's steps.

Costs are counted in calls of the score, where one call scores one input. No budget depends on the clock, so the same
seed always gives the same result. The numbers that only importance sampling uses are in `importance/policy.py` and
`discrete/policy.py`.

A plain draw is an independent draw from the inputs' own distribution. A stage's pass rate is the share of its states
that reach its level. The cost of splitting is the number of calls that the replicates of splitting are expected to take
to reach the default error. "The density" is the importance sampling density that the importance pilot fits.
"""

import math

# ---- Balancing a series system, which rescales its margins (limit states) so that they are comparable

# The number of states that balancing draws at each level for each margin of the system. The total grows with the number
# of margins, so that every margin is measured well.
DRAWS_PER_MARGIN = 100
# The smallest number of states that must reach each margin's next level during balancing. A level that was placed by
# fewer states would be mostly noise.
FEWEST_PER_MARGIN = 6
# The share of `max_calls` after which balancing adds no more levels. It is small because balancing contributes nothing
# to the estimate.
BALANCE_SHARE = 0.15

# ---- The adaptive pilot, which places the levels and tunes the move at each

# The default of `p0`, which is the share of the states that should pass each level. The calls needed for a given error
# change little for shares between 0.05 and 0.3.
SURVIVAL = 0.1
# The number of states that the adaptive pilot draws at each level. This many are enough to place the next level, and to
# fit the direction in which the score rises, which the Markov move can exploit.
ADAPTIVE_PILOT_DRAWS = 1000
# The base number of states that the adaptive pilot draws at each level if the run may go on to fit a density. It is
# below `ADAPTIVE_PILOT_DRAWS` because the importance pilot then corrects the adaptive pilot's estimate.
SHORT_ADAPTIVE_PILOT_DRAWS = 400
# The number of states that are added to `SHORT_ADAPTIVE_PILOT_DRAWS` for each input. Fitting the direction in which the
# score rises takes more states in more dimensions.
SHORT_ADAPTIVE_PILOT_DRAWS_PER_INPUT = 2
# The factor that limits the adaptive pilot under `max_calls`: a level has at most this factor times sqrt(`max_calls`)
# states. So the pilot shrinks with a small budget, and takes a falling share of a larger one.
DRAWS_PER_ROOT_OF_MAX_CALLS = 2.5
# The smallest number of states to which `max_calls` may shrink a level of the adaptive pilot. With the default `p0`,
# about ten of them pass the level.
FEWEST_ADAPTIVE_PILOT_DRAWS = 100
# The smallest expected number of survivors at each level of the adaptive pilot. If `p0` is small, the pilot draws more
# states to get this many, because the survivors start the Markov chains of the next stage.
ADAPTIVE_PILOT_SURVIVORS = 10
# The smallest number of points that a batch of calls of the score should have. Under `max_calls` the score is assumed
# to be expensive, so the run uses shorter chains and fewer replicates to keep its batches this large. Smaller batches
# would leave the workers of an executor idle.
FEWEST_PER_BATCH = 40
# The initial length, in moves, of the adaptive pilot's Markov chains. It is 1 / `SURVIVAL`, so that each survivor of a
# level starts one chain.
CHAIN_LENGTH = 10
# The greatest length, in moves, to which the adaptive pilot doubles its chains when they mix slowly. Without a limit, a
# move that hardly mixes would make each level more expensive than the last.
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
# The number of draws at one stage after which the adaptive pilot stops enlarging the stage, and gives up if no state
# has passed. So a run on a flat score ends even if it has no time limit.
MOST_DRAWS = 1 << 21
# The largest number of levels that the adaptive pilot, or the balancing of a system, may place. Without a limit,
# neither would end on a score that rises for ever towards a value below the threshold.
MOST_LEVELS = 3000
# The threshold for a tie: a stage is tied if more than this share of its states have one and the same score, below its
# goal. By default the replicates cross a tied stage by Walter's walks, which draw until enough states pass.
TIED_SHARE = 0.1
# The autocorrelation time, in moves, below which the adaptive pilot does not try Gibbs moves as an alternative to the
# active-direction move (which redraws the coordinate along which the score rises). If that move's predicted time is so
# short, its states are almost independent already.
GOOD_AUTOCORRELATION = 2.5
# The number of samples from Markov chains that count as one independent draw when modes are fitted to them. If the
# samples were treated as independent, their noise would be mistaken for structure.
SAMPLES_PER_INDEPENDENT_DRAW = 4

# ---- Stalling: with discrete inputs, the adaptive pilot gives up early on a level, since their probe needs no levels

# The number of draws after which an adaptive pilot that may stall gives up on its first level, as a multiple of a
# level's usual draws. It is small because the score may say only pass or fail, and then has no levels to find.
STALL_AT_FIRST_LEVEL = 4
# The number of draws after which an adaptive pilot that may stall gives up on any later level, as a multiple of a
# level's usual draws. It exceeds `STALL_AT_FIRST_LEVEL` because the score has by then shown that it can be climbed.
STALL_AT_LATER_LEVEL = 16
# The smallest number of states that must pass a level for an adaptive pilot that may stall to go on. With fewer, the
# estimate of the level's probability is little more than a guess.
FEWEST_TO_GO_ON = 4

# ---- The importance pilot, which fits a density to the event and probes for parts of it that splitting would miss

# The log probability at or above which an event is too likely for importance sampling to be considered. For such an
# event, plain Monte Carlo is as good as any density.
LOG_COMMON_EVENT = math.log(0.3)
# The log probability below which the probe runs even if no density is wanted, only to check splitting. A likelier event
# needs no such check, because the plain draws of splitting's first stage find all that the probe would.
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
# The smallest budget, in calls, with which the probe is started. With fewer calls it could show nothing.
FEWEST_PROBE_CALLS = 400
# The smallest budget, in calls, with which the importance pilot still fits a density. With a budget between this and
# `FEWEST_PROBE_CALLS`, it fits the density without running the probe.
FEWEST_FIT_CALLS = 200
# The budget for each of the two steps that prepare to probe a user's sampler, a subset or a permutation, as a share of
# the cost of splitting. Such inputs are probed as functions of standard normals. The steps are to sort a subset's items
# by their effect on the score, and to run a second adaptive pilot on the normals. The share is small because the steps
# may yield no usable density.
SECOND_PILOT_SHARE = 0.1
# The smallest budget, in calls, of the second adaptive pilot (see `SECOND_PILOT_SHARE`), unless `max_calls` leaves too
# few. It applies even if splitting is cheap, since with much less the pilot would stop short of a rare event.
FEWEST_SECOND_PILOT_CALLS = 10_000
# The number of steps in the probe's mean-shift search, which moves from a point of the event towards the likeliest
# point of the same region. The search needs about the first third of the steps to get there, and averages its positions
# over the others to reduce the noise.
MEAN_SHIFT_STEPS = 24
# The base number of points that the probe's mean-shift search scores around its position at each step. One more is
# added for each dimension. The search moves to the mean of the points that lie in the event, so fewer points make its
# steps noisier, and more make each search more expensive.
MEAN_SHIFT_POINTS = 16

# ---- The choice between splitting and importance sampling

# The share of the cost of splitting below which the calls left under `max_calls` are too few for splitting. Its
# relative error would then be about 1, so importance sampling is chosen even if the density has failed a check.
HOPELESS_SHARE = 0.005
# The factor by which the importance pilot's estimate must exceed the upper end of splitting's confidence interval for
# that interval to be withdrawn. It applies only if the pilot has found that splitting misses most of the event. It is
# above 1 to allow for the noise in the pilot's estimate.
SUSPECT_FACTOR = 2.0

# ---- Modes and design points

# The share of the event's probability below which a region is negligible, so that no mode is fitted to it. Missing so
# small a region matters only if the confidence interval is about as narrow as this share.
NEGLIGIBLE_MODE_SHARE = 2e-3
# The smallest effective sample size from which the shape of a mode is estimated. A mode with fewer samples is fitted by
# a Gaussian that has the same variance in all directions.
FEWEST_FOR_SHAPE = 8
# The budget of the search for design points, as a share of the calls that the replicates are expected to take. It is
# small because design points do not improve the estimate.
DESIGN_SHARE = 0.15
# The factor that sets the smallest budget of the search for design points. That budget, in calls, is this factor times
# (`MEAN_SHIFT_POINTS` + the number of inputs), however cheap the replicates are. It grows with the number of inputs
# because each gradient takes a call for each input.
DESIGN_CALLS_PER_INPUT = 12
# The largest share of the calls left under `max_calls` that the search for design points may spend. It is small because
# the replicates lose every call that the search takes.
CAPPED_DESIGN_SHARE = 0.08

# ---- The replicates

# The smallest number of draws in a stage of a replicate, unless `max_calls` forces fewer. With fewer draws the
# replicate's estimate would have a skewed distribution, however low its predicted variance is.
FEWEST_DRAWS = 100
# The smallest expected number of survivors in a stage of a replicate, unless `max_calls` forces fewer. With fewer
# survivors the replicate's estimate would have a skewed distribution.
FEWEST_SURVIVORS = 30
# The cost, in calls, above which a replicate is made smaller, at the price of a higher variance. Every run needs a
# minimum number of replicates, so without this a large `rel_error` would save no time.
LONG_REPLICATE = 3e6
# The pass rate below which the replicates by default cross a stage by Walter's walks, and not by a fixed number of
# chains. Walks draw until enough states pass, whereas the chains might leave no survivor.
STEEP_PASS_RATE = 0.02
# The safety factor on the expected calls of the algorithms whose cost is random, such as walks, branching and those
# with adaptive levels. It leaves room for their replicates to fit into `max_calls`.
RANDOM_COST_MARGIN = 1.15
# The safety factor on the savings that are expected from the cache of the score's values. The adaptive pilot measures
# how many states were drawn for each call. Under `max_calls` the replicates are sized for that ratio divided by this
# factor, in case the cache helps them less than it helped the pilot.
REUSE_MARGIN = 2
# The share of the particles that survive each round of the last particle algorithm. The algorithm moves all the other
# particles together, since moving one particle at a time would make each batch of calls a single point.
LAST_PARTICLE_SURVIVAL = 0.5
# The default number of draws in a replicate of plain Monte Carlo, which needs no pilot to size it. With so large a
# batch, the overhead of a Python call is negligible.
MONTE_CARLO_DRAWS = 10_000
# The largest number of samples of the event that each replicate returns. This many are enough for means and plots, and
# keep a result small.
SAMPLES_PER_REPLICATE = 100
# The most memory, in bytes, that one replicate's samples of the event may take. A replicate whose states are large
# returns fewer samples, but at least one.
SAMPLE_BYTES = 1 << 20

# ---- Quantiles

# The margin by which the adaptive pilot goes past a quantile, in standard deviations of its estimated log probability.
# The pilot stops once that estimate is below log(p) by 1 plus this many standard deviations. The replicates end at the
# same level, so their tail curve is almost sure to include the quantile.
OVERSHOOT = 4
# The numerator of the upper bound on a pass rate when none of n draws has passed: the bound is this number divided by
# n. For independent draws 3 would do (the rule of three), but the draws of Markov chains are correlated.
UNSEEN_PASSES = 20
# The share of the calls left under `max_calls` that the adaptive pilot of a quantile may spend on passing any one
# level. It is small because the level may be the score's highest value, which no number of calls would pass.
LEVEL_SEARCH_SHARE = 0.1
# The factor that ends a run whose quantile cannot meet `rel_error`, because it lies at 0 or between two values of a
# discrete score. The run stops once the tail probability at the quantile has a relative error of at most `rel_error`
# divided by this factor.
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
# The largest number of a checkpoint's states that a resumed run scores again, as a share of `max_calls`. It is small
# because each call is then assumed to be expensive.
RESCORED_SHARE = 0.05
# The lower limit on the number of states that `RESCORED_SHARE` allows a resumed run to score again, however small
# `max_calls` is. Fewer states would seldom reveal an edit to the score.
FEWEST_RESCORED = 32
