"""The budgets and thresholds that steer the planning of a score's run, in the order of the planner's steps.

Costs are counted in calls of the score. No budget is read from the clock, so a seed repeats. The numbers that only
importance sampling uses are in `importance/policy.py` and `discrete/policy.py`.
"""

import math

# ---- Balancing the margins of a series system

# States for each margin that are drawn at each level, so that a system with many margins measures every one of them.
DRAWS_PER_MARGIN = 100
# States. Each margin's next level is set so that at least this many pass it. Fewer would make the level mostly noise.
FEWEST_PER_MARGIN = 6
# A share of `max_calls`. Balancing adds no level after it has spent this much, since it contributes no estimate.
BALANCE_SHARE = 0.15

# ---- The adaptive pilot, which places the levels and tunes the move at each

# The share of the states that should pass each level, which is the default of `p0`. The calls for a given error change
# little between 0.05 and 0.3.
SURVIVAL = 0.1
# States at each level. They are enough to place the next level, and to fit an active direction for the move.
ADAPTIVE_PILOT_DRAWS = 1000
# States at each level if an importance pilot may follow. That corrects the adaptive pilot's estimate, so fewer will do.
SHORT_ADAPTIVE_PILOT_DRAWS = 400
# States that are added to that smaller number for each input, since fitting a direction takes more in more dimensions.
SHORT_ADAPTIVE_PILOT_DRAWS_PER_INPUT = 2
# Under `max_calls`, a level has at most this many states times the square root of `max_calls`. So the pilot shrinks
# with a small budget, and takes a falling share of a larger one.
DRAWS_PER_ROOT_OF_MAX_CALLS = 2.5
# States. `max_calls` never shrinks a level below this, so that about ten states pass it.
FEWEST_ADAPTIVE_PILOT_DRAWS = 100
# States that should pass each level. A small `p0` raises the draws to get this many, which start the next chains.
ADAPTIVE_PILOT_SURVIVORS = 10
# Points in a batch of calls. Under `max_calls` the score is taken to be expensive, so chains are shortened and
# replicates are merged to keep batches this large. Smaller ones would leave the workers of an executor idle.
FEWEST_PER_BATCH = 40
# Moves in each Markov chain at first. With `SURVIVAL` of the states passing, each survivor then starts one chain.
CHAIN_LENGTH = 10
# Moves. Chains double while their autocorrelation time is most of their length, and stop at this length so that a move
# that hardly mixes cannot make each level ever more expensive.
LONGEST_CHAIN = 640
# Moves. `max_calls` shortens the replicates' chains no further, since their states would stay close to their parents.
SHORTEST_CHAIN = 3
# Times that the first stage with a Markov move may be run again with a new step size. The move's own step size may be
# off by orders of magnitude.
FIRST_RETUNES = 8
# Times that each later stage may be run again. It starts from the step size of the stage before, which is near enough.
RETUNES = 2
# Survivors of each level that are kept for the importance pilot. They show roughly where the level lies, and keeping
# all of them would take much memory in many dimensions.
SURVIVORS_KEPT = 64
# Draws, after which the pilot gives up on a level that none has passed. A flat score then ends without a time limit.
MOST_DRAWS = 1 << 21
# Levels, after which the pilot gives up. A score may rise for ever towards a limit that is short of the threshold.
MOST_LEVELS = 3000
# A share of a level's states. If more than this have the same score, the stage has a tie, and the replicates cross it
# by Walter's walks, which draw until enough pass.
TIED_SHARE = 0.1
# An autocorrelation time, in moves. An active-direction move that is expected to beat it draws almost independent
# states, so the level is nearly a half-space and Gibbs moves are not worth a try.
GOOD_AUTOCORRELATION = 2.5
# Samples from Markov chains that are worth about one independent draw. Taking them for independent would make noise
# look like structure when modes are fitted to them.
SAMPLES_PER_INDEPENDENT_DRAW = 4

# ---- An adaptive pilot that may stall: it gives up early, because the probe of discrete inputs needs no levels

# A multiple of a level's usual draws, after which it gives up on the first level. The score may say only pass or fail.
STALL_AT_FIRST_LEVEL = 4
# The same multiple for each later level. It is larger, since the score has then shown that it can be climbed.
STALL_AT_LATER_LEVEL = 16
# States that must pass a level for such a pilot to go on. With fewer, the level's probability is little but a guess.
FEWEST_TO_GO_ON = 4

# ---- The importance pilot, which probes for what the score misses and fits a density to the event

# The logarithm of a probability. No density is fitted to a likelier event, since plain draws are as good as any.
LOG_COMMON_EVENT = math.log(0.3)
# The logarithm of a probability. A likelier event is not probed only to check splitting, whose plain draws at the first
# level see all that the probe would.
LOG_PROBE_BELOW = math.log(1e-3)
# Calls. If splitting costs less than this, fitting a density cannot save the calls that it takes.
COST_WORTH_A_DENSITY = 5000
# Calls. The importance pilot's budget is a share of the cost of splitting. Under `algorithm="importance"` there is
# nothing to fall back on, so that cost is taken to be at least this.
COST_IF_DENSITY_REQUIRED = 200_000
# Calls. If the adaptive pilot has stalled, the cost of splitting is unknown but high, and is taken to be this.
COST_IF_STALLED = 4e6
# A factor on the importance pilot's budget once it has shown that splitting misses most of the event. A density is then
# the only way to an interval.
MISLED_FACTOR = 10
# A share of the calls left under `max_calls`, for an importance pilot whose density may make the estimate. The rest is
# kept for the replicates.
DENSITY_PILOT_SHARE = 0.65
# The same share for an importance pilot that only checks splitting, whose replicates need most of the calls.
PROBE_ONLY_SHARE = 0.25
# Calls. A probe with fewer can show nothing, so it does not start.
FEWEST_PROBE_CALLS = 400
# Calls. A density is still fitted with this many, though without the probe.
FEWEST_FIT_CALLS = 200
# A share of the cost of splitting. A sampler, a subset or a permutation is probed through the standard normals that
# make its draws. Each step that prepares for that gets this share, which is small because no density may come of it.
SECOND_PILOT_SHARE = 0.1
# Calls. The second adaptive pilot, which runs in those normals, gets this many even if splitting is cheap. With much
# fewer it would stop short of a rare event.
FEWEST_SECOND_PILOT_CALLS = 10_000
# Steps that the probe's mean-shift search takes from a point of the event towards the likeliest point of its region. It
# needs about the first third to get there, and the others are averaged to reduce the noise.
MEAN_SHIFT_STEPS = 24
# Points that this search scores around itself at each step, besides one for each dimension. It moves to the mean of
# those in the event, so fewer points make its steps noisier, and more make each search more expensive.
MEAN_SHIFT_POINTS = 16

# ---- The choice between splitting and importance sampling

# A share of the cost of splitting. With fewer calls left than this, splitting would have a relative error of about 1,
# so even a density that has failed a check gives the better estimate.
HOPELESS_SHARE = 0.005
# A factor. If the importance pilot has shown splitting to be misled, and its own estimate is this many times the upper
# end of the interval, the interval is withdrawn. The margin allows for the noise of that estimate.
SUSPECT_FACTOR = 2.0

# ---- Modes and design points

# A share of the event's probability. A region with less gets no mode, which matters only for an interval that narrow.
NEGLIGIBLE_MODE_SHARE = 2e-3
# Effective draws. Fewer cannot show the shape of a mode, so its Gaussian gets the same variance in all directions.
FEWEST_FOR_SHAPE = 8
# A share of the calls that the replicates are expected to take. The search for design points gets only this much, since
# it does not improve the estimate.
DESIGN_SHARE = 0.15
# Calls for each input, with `MEAN_SHIFT_POINTS` added to the number of inputs. The search gets at least this many
# however cheap the replicates are, since each gradient takes a call for each input.
DESIGN_CALLS_PER_INPUT = 12
# A share of the calls left under `max_calls`. The search takes no more, since its calls are lost to the replicates.
CAPPED_DESIGN_SHARE = 0.08

# ---- The replicates

# Draws in a stage. Fewer would make a replicate skewed, however low its predicted variance is.
FEWEST_DRAWS = 100
# Expected survivors of a stage. Fewer would make a replicate skewed too.
FEWEST_SURVIVORS = 30
# Calls. A replicate that would cost more is made noisier instead, so that a large `rel_error` saves time.
LONG_REPLICATE = 3e6
# A pass rate. A stage with a lower one is crossed by Walter's walks, which draw until enough pass and so stay alive.
STEEP_PASS_RATE = 0.02
# A factor on the expected calls of the schemes whose cost is random, so that their replicates fit into `max_calls`.
RANDOM_COST_MARGIN = 1.15
# A factor. A cache of the score's values may have saved calls in the adaptive pilot. Under `max_calls` the replicates
# are sized for this many times fewer states from each call, in case the cache serves them less well.
REUSE_MARGIN = 2
# A share of the particles. The last particle algorithm moves all the others at once, since moving one particle at a
# time would make each batch of calls a single point.
LAST_PARTICLE_SURVIVAL = 0.5
# Draws in a replicate of plain Monte Carlo, which has no pilot. So large a batch hides the overhead of a Python call.
MONTE_CARLO_DRAWS = 10_000
# Samples of the event that each replicate returns. They are enough for means and plots, and keep a result small.
SAMPLES_PER_REPLICATE = 100
# Bytes. A replicate returns fewer samples if they would take more memory than this.
SAMPLE_BYTES = 1 << 20

# ---- Quantiles

# Standard deviations of the adaptive pilot's log probability. The pilot goes past `p` by this many and by a further
# factor e, so that the replicates' tail curve is almost sure to include the quantile.
OVERSHOOT = 4
# If none of n draws has passed a level, its pass rate is taken to be below this number divided by n. For independent
# draws 3 would do, but the draws of Markov chains are correlated.
UNSEEN_PASSES = 20
# A share of the calls left under `max_calls`, for trying to pass one level. That level may be the score's highest
# value, which no number of calls would pass.
LEVEL_SEARCH_SHARE = 0.1
# A factor. A quantile at 0 or between two ties never meets a relative error, so the run stops once the probability at
# the quantile has an error this many times smaller than `rel_error`.
GIVE_UP_FACTOR = 5

# ---- Checks that the score is the same function. Their calls are not counted, so they never change a seed's result.

# Points at which a worker's copy of the score is compared with the original. Many points catch a difference that shows
# at few inputs, and a cheap score takes no time over them.
TRIAL_POINTS = 1024
# Points for that comparison under `max_calls`, where each call is taken to be expensive.
CAPPED_TRIAL_POINTS = 4
# Stored states that a resumed run scores again to detect an edit. A vectorised or compiled score does these quickly.
RESCORED = 8192
# Stored states that are scored again by a score that takes one point at a time, and so is slower.
RESCORED_POINTWISE = 512
# A share of `max_calls`. No more states than this are scored again, since the calls are expensive.
RESCORED_SHARE = 0.05
# Stored states that are scored again however small `max_calls` is, since fewer would seldom show an edit.
FEWEST_RESCORED = 32
