"""The budgets and thresholds that plan a run of `hitting_probability`, in the order in which a run meets them.

Costs are counted in steps of one path, and never read from the clock, so that a seed always gives the same result. A
run starts with the adaptive pilot, which places the levels. The probe then explores the process with a weighted
ensemble, in search of ways to the threshold that splitting at levels would miss. If necessary, the ensemble is tuned
and makes the estimate. The comments use these terms:

- A *coordinate* is one of the numbers in a state, and a *band* is a range of the score or of a coordinate.
- A *grid* divides the states into *bins*, by the bands of the score and of a few coordinates. A *visit* to a bin is one
  path spending one step there.
- A grid's *Markov state model* is the Markov chain on its bins, fitted to the transitions that the pilots saw.
- A *plain step* is an ordinary step of the process. Each random number that a step uses is a *draw*.
- An *importance step* makes its draws from normals that follow a heavy-tailed *proposal*, and is weighted by their
  likelihood ratio.
- The *dispersion* is the factor by which the committor varies among states of similar score. It is 1 for an ideal
  score.
"""

# ---- The adaptive pilot, which places the levels

# The share of paths that should pass each level that the adaptive pilot places, unless the user gives `p0`. This value
# is near the most efficient one for independent stages.
LADDER_SURVIVAL = 0.15
# The share of paths that a round of adaptive multilevel splitting (AMS) keeps if `k` is not given. Replacing half at
# once keeps the batches large, which NumPy needs to be fast.
AMS_SURVIVAL = 0.5
# The usual number of paths in each stage of the adaptive pilot. About 75 then pass each level, which is enough to place
# the next one.
ADAPTIVE_PILOT_PATHS = 512
# The divisor that limits the adaptive pilot under `max_calls`: the pilot gets at most one path per stage for every this
# many steps allowed. Rough levels are better than leaving no steps for the replicates.
STEPS_PER_PILOT_PATH = 10**4
# The smallest number of paths in each stage of the adaptive pilot, however tight `max_calls` or memory is. About
# `ENOUGH_PASSED` paths then pass each level.
FEWEST_PILOT_PATHS = 64
# The number of trial paths that should reach a level before the adaptive pilot accepts that level. With fewer, the
# level's pass rate would be known too roughly, so the pilot runs more trial paths if it can.
ENOUGH_PASSED = 10
# The budget, in steps, after which a pilot stops adding trial paths, and is not repeated if it died out. It is also the
# largest budget for tuning the ensemble. Without it, an impossible event would use up the time limit.
MOST_PILOT_STEPS = 2 * 10**7
# The factor by which the next pilot multiplies the paths of a stage that no path passed. It is large because the pass
# rate of such a stage may be far below one in the number of paths tried.
FAILED_STAGE_GROWTH = 8

# ---- The pilots on fixed levels, and the replicates

# The cost of one step in work units, which the shared tuner in `pilots/` uses for its budgets. With this value, its
# limit on the cost of a replicate (`LONG_REPLICATE`) comes to 3 million steps.
WORK_PER_STEP = 1 / 6e6
# The share of `max_calls` that the pilots of splitting may spend before no further one is started. It is small, to
# leave most of the steps for the replicates.
PILOT_SHARE = 0.03
# The cost of choosing a parent and copying its state for one new path, as an equivalent number of steps. Without this
# cost, a stage of very short paths would look free to the tuner.
HANDLING_COST = 2
# The smallest expected number of paths that pass each level in a replicate. With fewer, the replicates' estimates are
# skewed, however low their variance is.
FEWEST_SURVIVORS = 32
# The least allowance of attempts for each path that must pass a stage of the "walks" algorithm, when the user has set
# `particles`. In that case there may have been no pilot to measure the pass rate, so the allowance is generous.
DRAWS_PER_WALK = 10**4

# ---- The probe's bins

# The probe runs only if the adaptive pilot's estimate is below this probability, unless the user asks for the ensemble.
# For a likelier event, splitting's own paths find every way to the threshold that matters.
PROBE_BELOW = 1e-3
# The number of paths that the probe runs briefly from the start, to find the range of each coordinate. A rough range is
# enough to set the widths of the bins.
SAMPLED_PATHS = 64
# The number of steps for which the probe runs each of its `SAMPLED_PATHS` paths. The starting states alone would not
# show a coordinate's range, since they may all be the same.
SAMPLED_STEPS = 6
# The number of states at the threshold that the adaptive pilot keeps for the probe. The probe sets the widths of its
# bins from these states and from states near the start, so that the bins span the whole way between the two.
SAMPLED_ARRIVALS = 64
# The number of equal-width bands on each side of a coordinate's starting value, for a grid with 0, 1, 2 or 3
# coordinates. The entries decrease so that the number of bins that paths visit stays in the thousands. If more than 3
# coordinates are needed, each gets a grid of its own.
EVEN_BANDS = (24, 24, 14, 9)
# The smallest number of bands into which a grid aims to cut the score. With fewer, one band would mix states that are
# near the threshold with states that are far from it.
FEWEST_SCORE_BANDS = 6
# The largest number of bands into which a grid cuts the score. Each of the adaptive pilot's stages normally gets at
# least one band, which would make too many bins if there are very many stages.
MOST_SCORE_BANDS = 256
# The largest number of bands into which a grid cuts the time from the start to the user's `horizon`. The number of bins
# to explore grows in proportion to it.
MOST_TIME_BANDS = 12
# The largest number of a state's coordinates that the probe bins. If a state has more, an evenly spaced subset is used,
# since each coordinate needs its own grid and Markov state model.
MOST_COORDINATES = 64

# ---- The probe's exploration

# The number of visits that the exploration aims to give each bin, when the grids use 0, 1, or more coordinates in all.
# Plain steps are then likely to see any transition whose probability is above one over this number, and importance
# steps find the rarer ones.
VISITS = (2000, 800, 600)
# The smallest number of visits that the exploration aims to give each bin, however tight `max_calls` is. With fewer,
# even the common transitions would be missed.
FEWEST_VISITS = 40
# The factor by which a bin's total weight must exceed its earlier maximum for the bin's count of visits to be reset.
# The light paths that reached the bin first are seldom typical of the states in it.
WEIGHT_SURGE = 5.0
# The number of paths that the exploration keeps in a bin which still needs visits, as a share of the visits wanted. The
# share is large, so that the bin gets its visits within a few steps, before its weight moves on to other bins.
NEW_BIN_SHARE = 0.15
# The number of paths that the exploration keeps in a bin which has had enough visits, as a share of the visits wanted.
# A few paths must remain, to carry the bin's weight on to other bins.
KNOWN_BIN_SHARE = 0.01
# The weight below which a bin is negligible, as a share of the event's probability. Such a bin can add little to the
# probability, so the exploration gives it fewer paths or none.
NEGLIGIBLE_WEIGHT = 0.03
# The factor by which the visits to each bin grow when an exploration was too small and is repeated. It is large so that
# few repeats are needed.
EFFORT_GROWTH = 4
# The limit on the growth of repeated explorations, as a multiple of `VISITS`. An exploration that has reached this size
# is not enlarged again, even if no path has reached the threshold.
MOST_EFFORT = 32
# The least cost, in plain steps, of an adequate exploration. A cheaper one is repeated with more visits. If paths end
# after a step or two, one exploration measures the probability of a rare step too roughly to show that it matters.
LEAST_EXPLORATION = 100_000
# The number of importance steps for each plain step during exploration, if the process can take them in batches. It is
# not yet known which kind of step matters more, so both get a similar share of the time.
EXPLORING_RATE = 0.5
# The number of importance steps after which an exploration takes them less and less often, if the process must be
# called for one state at a time. Such steps are so slow that they would otherwise take up most of the run.
EXPLORING_SINGLE_STEPS = 2000
# The smallest budget, in steps, for the exploration, unless `max_calls` forces a lower one. The budget is otherwise the
# expected cost of splitting, but splitting may look cheap only because it misses the likeliest way to the threshold.
LEAST_PROBE_BUDGET = 3 * 10**6
# The share of the steps left under `max_calls` that the exploration may take, which leaves most for the estimate.
PROBE_SHARE = 0.3
# The assumed cost, in steps, of an exploration that gives every bin the full number of `VISITS`. With a smaller budget
# the visits are reduced in proportion, so that the exploration can still finish.
FULL_EXPLORATION = 400_000

# ---- What the exploration shows

# The dispersion that a coordinate's grid must exceed for the tuned ensemble to bin that coordinate. Above this value,
# the coordinate tells enough about the committor to be worth the extra bins.
INFORMATIVE_DISPERSION = 2.0
# The dispersion above which splitting is judged liable to miss part of the probability. Most of the probability then
# comes from so few of the paths at a level that a replicate may have none of them.
UNSAFE_DISPERSION = 20.0
# The share of a splitting replicate's expected estimate above which a single path counts as dominant. A step that makes
# one path dominant must be so rare that a few replicates may never see it.
DOMINANT_PATH = 0.2
# The largest share of the probability that may come through steps which make one path dominant (`DOMINANT_PATH`), if
# splitting is to be trusted. Missing a larger share would be noticeable beside the default error of 10%.
MOST_MISSED_SHARE = 0.02
# The allowed probability that the probe's lower bound exceeds the true value. It is small because a wrong bound can
# cause a correct result to be marked unreliable.
PROBE_RISK = 1e-3

# ---- Importance steps

# The least distance, in standard deviations, that the proposal extends into each tail. The proposal normally ends about
# one standard deviation past the point where the normal tail is as rare as the event, since rarer draws cannot matter.
LEAST_DEVIATION = 5.0
# The greatest distance, in standard deviations, that the proposal extends into each tail. The normal tail beyond it has
# a probability under 1e-299, which is near the smallest float.
MOST_DEVIATION = 37.0
# The distance, in standard deviations, that the proposal extends into each tail if the adaptive pilot gave no estimate.
# The normal tail beyond it has a probability of about 1e-33.
DEFAULT_DEVIATION = 12.0
# The largest number of draws in one step that the proposal supplies. Any further draws keep their usual distribution.
# An importance step sends only about one draw into a tail, so with more draws each would be tried too seldom.
MOST_DRAWS = 256
# The number of draws that are added to the proposal when a rare branch of the step turns out to make extra draws. The
# extra draws have not been counted, so this number is a guess.
UNSEEN_DRAWS = 2
# The largest number of a step's draws that are searched, by bisection, for a narrow range of values that gives a rare
# outcome (see `ensemble/breakpoints.py`). Each search costs many steps.
BISECTED_DRAWS = 3
# The largest number of states from which a draw is searched by bisection for a rare outcome. Several states are needed,
# since the outcome may be possible from only some of them.
BISECTED_STATES = 24
# The number of states from which a draw is searched by bisection, if the process must be called for one state at a
# time. It replaces `BISECTED_STATES`, because each search is then far slower.
BISECTED_SINGLE_STATES = 1
# The standard normal values at which a step's other draws are held while one draw is searched by bisection. There are
# several, since a rare outcome may exist only in a branch of the code that the other draws select.
OTHER_DRAWS = (-1.2, -0.3, 0.3, 1.2)
# The largest total probability of steps at which the process fails (raises an error or gives NaN) that a pilot ignores,
# as a share of the event's probability. Ignoring them cannot change the estimate by more than this share.
NEGLIGIBLE_FAILURES = 0.01
# The mixing weight, in a refitted proposal, of the ranges of draws that the pilots found useful. The remaining weight
# goes to the initial proposal, which covers all ranges equally, in case the pilots missed one.
LEARNT_SHARE = 0.75
# The cost of one importance step in a batch, as an equivalent number of plain steps. An importance step is slower
# because it makes its draws by inverting distribution functions.
IMPORTANCE_STEP_COST = 3.0
# The cost of one importance step, as an equivalent number of plain steps, if the process must be called for one state
# at a time. Every such step pays the full overhead of the Python calls.
SINGLE_STEP_COST = 150.0
# The rough number of importance steps needed to land once in a given piece of a tail, for a step that makes one draw.
# It decides which outcomes are left to importance steps: an outcome whose probability is above one over this number is
# found more often by a plain step.
TRIES_PER_TAIL_HIT = 30.0

# ---- Tuning the ensemble

# The extra work that the tuned ensemble spreads evenly over all bins, as a share of the work that it allocates by the
# committor. The extra work guards against a Markov state model that is wrong about some bin.
DEFENSIVE_SHARE = 0.25
# The least time that the tuned ensemble spends on importance steps, as a share of its time on plain steps. Some are
# always taken, in case the pilots missed a rare step that matters.
LEAST_IMPORTANCE_WORK = 0.15
# The largest number of importance steps that the tuned ensemble takes for each plain step. The best number is estimated
# only roughly, and a high one makes the batches large.
HIGHEST_RATE = 8.0
# The number of paths that the first tuning pilot starts with. It is also the least number for a replicate, unless steps
# or memory are short. With far fewer, there would be too few lineages to measure the variance.
FIRST_ENSEMBLE_PATHS = 256
# The largest number of pilots that tune the ensemble. Each gives a lower bound on the probability, so each bound may be
# wrong with probability `PROBE_RISK` divided by this number.
MOST_ENSEMBLE_PILOTS = 8
# The largest factor by which the number of paths grows from one tuning pilot to the next. The next pilot will probably
# have better target weights, so the last pilot's variance can overstate the paths needed.
MOST_PILOT_GROWTH = 3
# The share of the steps left under `max_calls` that tuning may take, which leaves most for the replicates.
TUNING_SHARE = 0.4
# The relative variance below which a tuning pilot's measurement of its own variance is believed. A value this low means
# that many lineages reached the threshold.
CREDIBLE_VARIANCE = 0.04
# The relative variance that one replicate of the ensemble is sized for. It is below the value used for splitting
# (`VARIANCE_GOAL` in `pilots/policy.py`), because unequal weights make the ensemble's estimates skewed.
ENSEMBLE_VARIANCE = 0.03
# The largest number of paths that the tuned ensemble runs at once, as a multiple of the number that started. It bounds
# the memory if the target weights are too low, which makes paths split too often.
MOST_POPULATION_GROWTH = 16

# ---- Choosing between splitting and the ensemble

# The expected cost of splitting, in steps, above which the ensemble is tuned as an alternative even though splitting
# misses nothing. Below this cost, the ensemble could hardly save as much as its tuning takes.
EXPENSIVE_SPLITTING = 2 * 10**7
# The cost of one step of the ensemble, as an equivalent number of steps of splitting. The ensemble is slower because it
# also bins and resamples every path at every step.
ENSEMBLE_STEP_COST = 2.0
# The factor by which the ensemble may cost more than splitting and still be chosen, if splitting may miss part of the
# probability. If the ensemble costs more still, splitting is used, unless there is another reason to distrust it, such
# as a far higher estimate from the probe (`REFUTING_FACTOR`).
UNSAFE_SPLITTING_PENALTY = 30
# The factor by which the probe's rough estimate must exceed the adaptive pilot's to confirm a suspicion that splitting
# misses part of the probability. A smaller gap could be the noise of two rough estimates. The probe's estimate is the
# lowest that any grid's Markov state model gives.
REFUTING_FACTOR = 3.0
