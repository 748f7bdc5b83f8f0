"""The budgets and thresholds that plan a run of `hitting_probability`, in the order in which a run meets them.

Costs are counted in steps, where a step advances one path once. The keyword `max_calls` caps the total number of steps.
Costs are never read from the clock, so that a seed always gives the same result.

A run starts with the adaptive pilot, which places the levels for multilevel splitting (here just "splitting"). The
probe then usually runs a weighted ensemble, in search of ways to the threshold that splitting would miss. That search
is called the *exploration*. If necessary, further pilots tune the ensemble, and the ensemble makes the estimate in
place of splitting. The comments use these terms:

- A *coordinate* is one of the numbers in a state, and a *band* is a range of the score or of a coordinate.
- A *grid* divides the states into *bins*, by the bands of the score and of a few coordinates. The probe may use several
  grids at once. A *visit* to a bin is one path spending one step there.
- A grid's *Markov state model* is the Markov chain on its bins, fitted to the transitions that the pilots saw.
- A *draw* is one random number that a step of the process uses. A *plain step* is an ordinary step of the process.
- An *importance step* is a step that is taken by importance sampling, to find rare outcomes. Its draws are usually
  computed from standard normal variables, by inverse transform sampling. To make extreme draws common, those variables
  are sampled from a heavy-tailed distribution, the *proposal*. The path's weight is then multiplied by the likelihood
  ratio, which corrects for the change. (A `JumpProcess` instead chooses uniformly among its possible jumps.)
- The *dispersion* is the factor by which the committor varies among states of similar score. It is 1 for an ideal
  score.
"""

# ---- The adaptive pilot, which places the levels

# The pass rate that the adaptive pilot aims at when it places each level, unless the user gives `p0`. If the stages are
# independent, a pass rate near this one gives the least variance for a given amount of work.
LADDER_SURVIVAL = 0.15
# The share of the paths that adaptive multilevel splitting (AMS) keeps in each iteration, unless the user gives `k`,
# the number of paths to replace. Replacing half of the paths at once keeps the arrays long, which NumPy needs to be
# fast.
AMS_SURVIVAL = 0.5
# The number of paths in each stage of the adaptive pilot, unless `max_calls` or memory allows only fewer. At the pass
# rate `LADDER_SURVIVAL`, about 75 paths pass each level, which is enough to place the next level.
ADAPTIVE_PILOT_PATHS = 512
# The divisor that shrinks the adaptive pilot when `max_calls` is small. Each stage of the pilot has
# `max_calls / STEPS_PER_PILOT_PATH` paths, kept between `FEWEST_PILOT_PATHS` and `ADAPTIVE_PILOT_PATHS`. A smaller
# pilot places the levels less accurately, but a full-sized pilot might leave no steps for the replicates.
STEPS_PER_PILOT_PATH = 10**4
# The smallest number of paths in each stage of the adaptive pilot, however small `max_calls` is. The memory limit on
# the paths of a stage is never set below this number either. At the pass rate `LADDER_SURVIVAL`, about 10 paths pass
# each level.
FEWEST_PILOT_PATHS = 64
# The number of trial paths that should reach a proposed level. The adaptive pilot chooses each level from the highest
# scores of some trial paths. If fewer than `ENOUGH_PASSED` of them reach the level, its pass rate is known too
# roughly, so the pilot doubles their number, as far as memory and `MOST_PILOT_STEPS` allow.
ENOUGH_PASSED = 10
# A limit on the steps of pilots, without which an impossible event would use up the time limit. It has three uses. A
# stage of the adaptive pilot stops adding trial paths once it has taken `MOST_PILOT_STEPS` steps. A pilot of splitting
# that died out is not retried if it cost more than `MOST_PILOT_STEPS`. And the same number caps the budget for tuning
# the ensemble.
MOST_PILOT_STEPS = 2 * 10**7
# The factor by which a stage's number of paths is multiplied when a pilot dies out at that stage and is retried. The
# factor is large because the failure shows only that the pass rate is too low for the paths tried, and not by how much.
FAILED_STAGE_GROWTH = 8

# ---- The pilots on fixed levels, and the replicates

# The cost of one step, in work units. The conversion is needed because the tuner of ladders, which all front ends
# share, states its limits in work units. For example, its limit of 0.5 work units on one replicate (`LONG_REPLICATE` in
# `pilots/policy.py`) comes to 3 million steps.
WORK_PER_STEP = 1 / 6e6
# The cap on the budget for the pilots of splitting, as a share of `max_calls`. Once the pilots have spent their budget,
# the latest tuned ladder is accepted without further pilots. The share is small, to leave most of the steps for the
# replicates.
PILOT_SHARE = 0.03
# The cost of choosing a parent and copying its state for one new path, as an equivalent number of steps. Without this
# cost, a stage of very short paths would look free to the tuner.
HANDLING_COST = 2
# The smallest expected number of paths that pass each level of a tuned ladder. A stage gets at least
# `FEWEST_SURVIVORS / pass rate` paths, if memory allows. With fewer survivors, the replicates' estimates are skewed,
# however low their variance is.
FEWEST_SURVIVORS = 32
# A safety limit for `algorithm="walks"`, in which a stage keeps starting new paths until `particles` of them have
# reached its level. If the user has set `particles`, the stage does not give up before it has started
# `DRAWS_PER_WALK * particles` paths. The limit is generous because the pass rate is unknown if no pilot has run. (Here
# a "draw" is a whole path.)
DRAWS_PER_WALK = 10**4

# ---- The probe's bins

# The probability below which the probe runs. If the adaptive pilot's estimate is `PROBE_BELOW` or more, the probe is
# skipped, unless the user asks for the ensemble. For so likely an event, splitting's own paths find every way to the
# threshold that matters.
PROBE_BELOW = 1e-3
# The number of paths that the probe runs briefly from the start, to find the range of each coordinate. A rough range is
# enough to set the widths of the bins.
SAMPLED_PATHS = 64
# The number of steps for which the probe runs each of its `SAMPLED_PATHS` paths. The starting states alone would not
# show a coordinate's range, since they may all be the same.
SAMPLED_STEPS = 6
# The number of states that the adaptive pilot keeps for the probe, out of those in which its paths reached the
# threshold. The probe sets the widths of its bins from these states and from states near the start, so that the bins
# cover the whole way from the start to the threshold.
SAMPLED_ARRIVALS = 64
# The number of equal-width bands on each side of a coordinate's starting value. (Further out, the bands grow wider.)
# `EVEN_BANDS[n]` applies to a single grid over n coordinates, and the entries decrease so that paths visit only some
# thousands of bins. When each coordinate has a grid of its own, entry 1 is used for up to two coordinates, and entry 2
# for more. The number of bands of the score is derived from the same entry (see `GridBuilder` in `ensemble/bins.py`).
EVEN_BANDS = (24, 24, 14, 9)
# The smallest number of bands into which a grid aims to cut the score. With fewer, one band would mix states that are
# near the threshold with states that are far from it.
FEWEST_SCORE_BANDS = 6
# The largest number of bands into which a grid cuts the score. Each gap between two of the adaptive pilot's levels
# otherwise gets at least one band, so the number of bins would grow without limit with the number of levels.
MOST_SCORE_BANDS = 256
# The largest number of bands into which a grid cuts the time from 0 to the user's `horizon`. Under a horizon, the
# number of steps that a path has made is binned as an extra coordinate, and each further band of it adds bins to
# explore.
MOST_TIME_BANDS = 12
# The largest number of coordinates that the probe bins. If a state has more, an evenly spaced subset is used, since the
# exploration needs a separate grid and Markov state model for each coordinate.
MOST_COORDINATES = 64

# ---- The probe's exploration

# The number of visits that the exploration aims to give each bin. The three entries apply when the grids together use
# no coordinate, one coordinate, and two or more. With n visits to a bin, plain steps are likely to see every transition
# out of it whose probability is above 1 / n. Importance steps find the rarer transitions.
VISITS = (2000, 800, 600)
# The smallest number of visits that the exploration aims to give each bin, however small `max_calls` is. With fewer
# visits, even the common transitions would be missed.
FEWEST_VISITS = 40
# The rise in a bin's weight that makes the exploration visit the bin afresh. If the total weight of the paths in a bin
# exceeds `WEIGHT_SURGE` times its earlier maximum, the bin's count of visits is reset to 0. The earlier visits were
# made by paths of low weight, whose states are seldom typical of the bin.
WEIGHT_SURGE = 5.0
# The rough share of a bin's wanted visits that the exploration may make in one time step. If n visits are wanted, a bin
# that has had fewer holds up to about `NEW_BIN_SHARE * n` paths at once. The share is large, so that the bin gets its
# visits within a few steps, before its paths move on to other bins.
NEW_BIN_SHARE = 0.15
# The share that replaces `NEW_BIN_SHARE` once a bin has had the n visits wanted. The exploration then keeps up to about
# `max(KNOWN_BIN_SHARE * n, 2)` paths in the bin. A few paths must remain, to carry the bin's weight on to other bins.
KNOWN_BIN_SHARE = 0.01
# The cut-off for exploring a bin fully. A bin whose paths have a total weight below `NEGLIGIBLE_WEIGHT` times the
# event's estimated probability can add little to that probability. The exploration gives such a bin fewer paths, in
# proportion to its weight.
NEGLIGIBLE_WEIGHT = 0.03
# The factor by which the visits to each bin are multiplied when an exploration is repeated, because it cost less than
# `LEAST_EXPLORATION` or found no way to the threshold. The factor is large so that few repeats are needed.
EFFORT_GROWTH = 4
# The limit on enlarging the exploration. An exploration that aims to give each bin at least `MOST_EFFORT` times the
# usual number of visits (`VISITS`) is not repeated with more, even if no path has reached the threshold.
MOST_EFFORT = 32
# The least cost, in plain steps, of an adequate exploration. A cheaper exploration is repeated with more visits, if the
# budget and `MOST_EFFORT` allow. An exploration is that cheap when paths end after a step or two, and it then takes too
# few steps to tell whether a rare jump matters.
LEAST_EXPLORATION = 100_000
# The number of importance steps that the exploration takes for each plain step. It is not yet known which kind of step
# matters more, so both kinds get a similar share of the running time. If the process must be called for one state at a
# time, importance steps are slower, and the rate is multiplied by `sqrt(IMPORTANCE_STEP_COST / SINGLE_STEP_COST)`.
EXPLORING_RATE = 0.5
# The number of importance steps after which an exploration takes them less and less often. The limit applies only if
# the process must be called separately for each importance step, because the draws of a call for several paths cannot
# be assigned to those paths. Such steps are so slow that they would otherwise take up most of the run. An exploration
# that aims at more visits than `VISITS` raises the limit in proportion.
EXPLORING_SINGLE_STEPS = 2000
# The smallest budget, in steps, for the exploration, unless `max_calls` forces a lower one. The budget is the larger of
# this number and the expected cost of splitting. The minimum is needed because splitting may look cheap only because it
# misses the likeliest way to the threshold.
LEAST_PROBE_BUDGET = 3 * 10**6
# The cap on the exploration's budget, as a share of the steps that `max_calls` still allows. It leaves most of those
# steps for the estimate.
PROBE_SHARE = 0.3
# The assumed cost, in steps, of an exploration that gives every bin the full number of `VISITS`. With a smaller budget
# the visits are reduced in proportion, so that the exploration can still finish.
FULL_EXPLORATION = 400_000

# ---- What the exploration shows

# The dispersion above which a coordinate is binned in the tuned ensemble. Each coordinate is judged on the grid that
# the exploration used for the score and that coordinate. A higher dispersion there means that the coordinate tells
# enough about the committor to be worth the extra bins.
INFORMATIVE_DISPERSION = 2.0
# The dispersion, in any grid, above which the planner concludes that splitting may miss part of the probability. Most
# of the probability then comes from so few of the paths at a level that a replicate may have none of those paths.
UNSAFE_DISPERSION = 20.0
# The cut-off at which one path dominates a replicate of splitting. A path is dominant if its committor exceeds
# `DOMINANT_PATH` times the sum of the committors of all the paths that start its stage. That path alone is then
# expected to supply about this share of the estimate, or more. A step that makes a path dominant is a rare jump, which
# all the replicates may miss.
DOMINANT_PATH = 0.2
# The largest share of the event's probability that may be due to rare jumps, if splitting is to be trusted. A step
# counts as a rare jump if it makes one path dominant, as `DOMINANT_PATH` defines. Missing a larger share would be
# noticeable beside the default error of 10%.
MOST_MISSED_SHARE = 0.02
# The allowed chance that the probe's lower bound on the event's probability is wrong. The bound comes from the pilots
# that tune the ensemble, and a result that lies below it is marked unreliable. The chance is small so that a correct
# result is seldom marked.
PROBE_RISK = 1e-3

# ---- Importance steps

# The least distance, in standard deviations, that the proposal extends into each tail. For an event of estimated
# probability p, the distance is `sqrt(-2 * log(p)) + 1`, kept between `LEAST_DEVIATION` and `MOST_DEVIATION`. Draws
# further out are much rarer than the event, so they cannot matter.
LEAST_DEVIATION = 5.0
# The greatest distance, in standard deviations, that the proposal extends into each tail. The normal tail beyond it has
# a probability under 1e-299, which is near the smallest float.
MOST_DEVIATION = 37.0
# The distance, in standard deviations, that the proposal extends into each tail if the adaptive pilot gave no estimate.
# The normal tail beyond it has a probability of about 1e-33.
DEFAULT_DEVIATION = 12.0
# The largest number of draws in one step that are taken from the proposal. Any further draws keep their usual
# distribution. An importance step puts only about one of its draws in a tail, so with more draws, the tails of each
# would be tried too seldom.
MOST_DRAWS = 256
# The number of further draws that the proposal is extended to cover, when a rarely executed branch of the user's `step`
# turns out to make draws of its own. The draws of that branch have not been counted, so this number is a guess.
UNSEEN_DRAWS = 2
# The largest number of draws in a step that the probe examines by bisection. For one draw at a time, bisection finds
# the values at which the step's outcome changes. That reveals a rare outcome which occupies a narrow interval between
# two common outcomes, where heavy tails do not help (see `ensemble/breakpoints.py`). Each search costs many steps.
BISECTED_DRAWS = 3
# The largest number of states in which the probe bisects a draw to look for a rare outcome of the step. Several states
# are needed, since the outcome may be possible from only some of them.
BISECTED_STATES = 24
# The limit that replaces `BISECTED_STATES` if the process must be called for one state at a time. It is lower because
# each bisection is then far slower.
BISECTED_SINGLE_STATES = 1
# The values, on the standard normal scale, at which a step's other draws are held fixed while one draw is bisected.
# Each of the other draws takes all four values in turn, since a rare outcome may exist only in a branch of the user's
# code that the other draws select.
OTHER_DRAWS = (-1.2, -0.3, 0.3, 1.2)
# The tolerance for rare steps at which the process fails, by raising an error or returning NaN. A pilot of the ensemble
# leaves such steps out. It raises `InputError` if their total probability exceeds `NEGLIGIBLE_FAILURES` times the
# event's probability. Below that limit, leaving them out changes the estimate by at most 1%.
NEGLIGIBLE_FAILURES = 0.01
# The weight given to what the pilots observed, when the proposal is refitted between two pilots. The new proposal is
# `LEARNT_SHARE * learnt + (1 - LEARNT_SHARE) * initial`. Here `learnt` favours the values of the draws whose steps
# produced the most surviving paths. The `initial` proposal covers both tails evenly, and is kept in case the pilots
# missed a value that matters.
LEARNT_SHARE = 0.75
# The cost of one importance step, as an equivalent number of plain steps, if many paths are stepped in one call. An
# importance step is slower because it makes its draws by inverting distribution functions.
IMPORTANCE_STEP_COST = 3.0
# The cost of one importance step, as an equivalent number of plain steps, if the process must be called for one state
# at a time. That is necessary when the draws of a call for several paths cannot be assigned to those paths. Every such
# step pays the full overhead of the Python calls.
SINGLE_STEP_COST = 150.0
# The rough number of importance steps that it takes to produce a given rare outcome once, if a step makes one draw and
# the outcome lies in a tail of that draw. A plain step produces an outcome of probability p once in 1 / p tries. The
# ensemble compares the two numbers to decide which outcomes to estimate by importance steps, and which by plain steps
# (see `_importance_shares` in `ensemble/evolution.py`).
TRIES_PER_TAIL_HIT = 30.0

# ---- Tuning the ensemble

# The extra steps that the tuned ensemble takes as a safeguard. It first allocates n steps among the bins according to
# their committors, and then spreads `DEFENSIVE_SHARE * n` more evenly over the bins. The extra steps help if the Markov
# state model is wrong about some bin.
DEFENSIVE_SHARE = 0.25
# The least running time that the tuned ensemble spends on importance steps, as a share of its running time on plain
# steps. Some importance steps are always taken, in case the pilots missed a rare jump that matters.
LEAST_IMPORTANCE_WORK = 0.15
# The largest number of importance steps that the tuned ensemble takes for each plain step. The best ratio is estimated
# only roughly, and a very high ratio would make the arrays of steps large.
HIGHEST_RATE = 8.0
# The number of initial paths in the first pilot that tunes the ensemble. A replicate starts with at least as many,
# unless `max_calls` or memory allows only fewer, or the user sets `particles`. Each initial path starts one lineage,
# and the variance is measured from the spread among the lineages.
FIRST_ENSEMBLE_PATHS = 256
# The largest number of pilots that tune the ensemble. Each pilot gives a lower bound on the event's probability, and
# the highest bound is kept. So each bound is computed with a chance of error of `PROBE_RISK / MOST_ENSEMBLE_PILOTS`.
MOST_ENSEMBLE_PILOTS = 8
# The largest factor by which the number of paths grows from one pilot that tunes the ensemble to the next. The last
# pilot's variance may call for more growth. But the next pilot will probably allocate its paths better among the bins,
# and so need fewer paths than that variance suggests.
MOST_PILOT_GROWTH = 3
# The cap on the steps spent on tuning the ensemble, as a share of the steps that `max_calls` still allows. It leaves
# most of those steps for the replicates.
TUNING_SHARE = 0.4
# The relative variance that a pilot of the ensemble must get below for the tuning to be settled. A pilot measures its
# variance from its own lineages. A value this low means that many lineages reached the threshold, so the measurement
# can be trusted.
CREDIBLE_VARIANCE = 0.04
# The relative variance that one replicate of the ensemble is sized for. It is below the value used for splitting
# (`VARIANCE_GOAL` in `pilots/policy.py`), because unequal weights make the ensemble's estimates skewed.
ENSEMBLE_VARIANCE = 0.03
# The limit on the growth of the tuned ensemble's population. A run that starts with n paths holds at most about
# `MOST_POPULATION_GROWTH * max(n, FIRST_ENSEMBLE_PATHS)` paths at once. This bounds the memory if the target weights of
# the bins are too low, which makes the ensemble copy its paths too often. The tuner chooses n so that
# `MOST_POPULATION_GROWTH * n` paths fit in memory.
MOST_POPULATION_GROWTH = 16

# ---- Choosing between splitting and the ensemble

# The expected cost of splitting, in steps, above which the ensemble is tuned as a possibly cheaper alternative, even if
# the probe found nothing that splitting would miss. Below this cost, the ensemble could hardly save as many steps as
# its tuning takes.
EXPENSIVE_SPLITTING = 2 * 10**7
# The cost of one step of the ensemble, as an equivalent number of steps of splitting. The ensemble is slower because it
# also bins and resamples every path at every step.
ENSEMBLE_STEP_COST = 2.0
# The factor by which splitting's expected cost is multiplied before it is compared with the ensemble's, if the probe
# shows that splitting may miss part of the probability. So the ensemble is then chosen even if it costs up to 30 times
# as much.
UNSAFE_SPLITTING_PENALTY = 30
# The gap between two estimates that rules splitting out, when the probe already suspects that splitting misses part of
# the probability. If the probe's estimate exceeds `REFUTING_FACTOR` times the adaptive pilot's, the ensemble is chosen
# whatever it costs. A smaller gap could be noise, since both estimates are rough. The probe's estimate is the lowest
# that any grid's Markov state model gives.
REFUTING_FACTOR = 3.0
