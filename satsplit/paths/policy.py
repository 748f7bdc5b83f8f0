"""The budgets and thresholds that plan a run of `hitting_probability`, in the order in which a run meets them.

Costs are counted in steps of one path, and never read from the clock, so a seed repeats. `plan.py` describes the order
of a run. `ensemble/__init__.py` defines the weighted ensemble's terms: bin, band, grid, committor and importance step.
"""

# ---- The adaptive pilot, which places the levels

# The share of paths that pass each level that it chooses. This is near the most efficient value for independent stages.
LADDER_SURVIVAL = 0.15
# The share of paths that a round of adaptive multilevel splitting (AMS) keeps if `k` is not given. Replacing half at
# once keeps the batches large, which NumPy needs to be fast.
AMS_SURVIVAL = 0.5
# Paths in each stage of the adaptive pilot. About 75 then pass each level, which is enough to place the next one.
ADAPTIVE_PILOT_PATHS = 512
# Steps of `max_calls` that pay for each of the adaptive pilot's paths. Under a tight cap the pilot shrinks, since rough
# levels are better than no steps left for the replicates.
STEPS_PER_PILOT_PATH = 10**4
# Paths in each stage, however tight `max_calls` or memory is. About `ENOUGH_PASSED` of them then pass each level.
FEWEST_PILOT_PATHS = 64
# Paths that must pass a level before it is accepted. With fewer, its pass rate would be known too roughly.
ENOUGH_PASSED = 10
# Steps. A pilot that has spent this many stops looking for paths that get further, and is not repeated if it died out.
# The same limit applies to tuning the ensemble. Without it, an impossible event would use up the time limit.
MOST_PILOT_STEPS = 2 * 10**7
# The factor by which a stage gets more paths in the next pilot, if none passed it. It is large because such a stage's
# pass rate may be far below 1 over its paths.
FAILED_STAGE_GROWTH = 8

# ---- The pilots on fixed levels, and the replicates

# Work units for one step. This converts steps to the unit of `pilots/policy.py`, whose long replicate is then 3 million
# steps.
WORK_PER_STEP = 1 / 6e6
# A share of `max_calls`. Pilots on fixed levels end once they have taken this much, to leave the rest for replicates.
PILOT_SHARE = 0.03
# Steps that take as long as choosing and copying one path. Without this cost, a stage of very short paths would look
# free.
HANDLING_COST = 2
# Paths that are expected to pass each level, at least. Fewer make the replicates skewed, however low their variance is.
FEWEST_SURVIVORS = 32
# Paths that a stage of the "walks" algorithm may try for each one that must pass, at least, when the user has set
# `particles`. No pilot may have measured the pass rate then, so the limit is generous.
DRAWS_PER_WALK = 10**4

# ---- The probe's bins

# A probability. For an event at least this likely no probe runs, since splitting's own paths see every way to it.
PROBE_BELOW = 1e-3
# Paths whose first states are sampled to find the range of each coordinate. A rough range is enough to scale the bins.
SAMPLED_PATHS = 64
# Steps for which those paths are sampled. A few are needed, since all paths may start in the same state.
SAMPLED_STEPS = 6
# States in which the adaptive pilot's paths reached the threshold. They join the sample, so that it covers both ends of
# the way.
SAMPLED_ARRIVALS = 64
# Bands of equal width on each side of a coordinate's centre, in a grid with 0, 1, 2 or 3 coordinates. The numbers fall
# so that the bins which paths visit stay in the thousands. With more coordinates, each gets a grid of its own.
EVEN_BANDS = (24, 24, 14, 9)
# Bands of the score, at least. With fewer, one band would hold states that are very unequally near the threshold.
FEWEST_SCORE_BANDS = 6
# Bands of the score, at most. Each stage of the ladder gets at least one, so a long ladder would make too many bins.
MOST_SCORE_BANDS = 256
# Bands of the number of steps made, at most, between the start and a horizon. Each one multiplies the bins to explore.
MOST_TIME_BANDS = 12
# Coordinates of a state that the bins use, at most, chosen at even spacing. Each costs a grid and a Markov state model.
MOST_COORDINATES = 64

# ---- The probe's exploration

# Visits that each bin gets, when the grids use 0, 1, or more coordinates. Plain steps are then likely to see a
# transition that is made once in this many steps, and importance steps find the rarer ones.
VISITS = (2000, 800, 600)
# Visits that each bin gets however tight `max_calls` is. With fewer, even the common transitions would be missed.
FEWEST_VISITS = 40
# A factor. When the weight in a bin rises by this much in one step, its visits are counted afresh, since the light
# paths that came first are seldom typical of it.
WEIGHT_SURGE = 5.0
# The paths that a bin holds at once until it has had its visits, as a share of those visits. It is large so that a bin
# has had them within a few steps, before its weight drains away.
NEW_BIN_SHARE = 0.15
# The same share after the bin has had its visits. A few paths must remain, to carry its weight on to other bins.
KNOWN_BIN_SHARE = 0.01
# A share of the event's probability. A bin with less weight than this cannot matter, and gets fewer paths or none.
NEGLIGIBLE_WEIGHT = 0.03
# The factor by which the visits grow when an exploration is repeated. It is large so that few repeats are needed.
EFFORT_GROWTH = 4
# A multiple of `VISITS`. An exploration with this many is not repeated, even if no path has reached the threshold.
MOST_EFFORT = 32
# Plain steps. An exploration that cost less is repeated with more visits. Where paths end after a step or two, one
# exploration measures a jump's probability too roughly to show that it matters.
LEAST_EXPLORATION = 100_000
# Importance steps for each plain step while exploring, if they can be taken in batches. Nothing is known yet of which
# kind matters more, so both get a similar share of the time.
EXPLORING_RATE = 0.5
# Importance steps after which that rate starts to fall, if the process must be called for one state at a time. Such
# steps are slow enough to take up most of the run otherwise.
EXPLORING_SINGLE_STEPS = 2000
# Steps that the exploration may take even if splitting is expected to take fewer. A cheap plan for splitting may be
# cheap only because it misses the likeliest way.
LEAST_PROBE_BUDGET = 3 * 10**6
# The share of the steps left under `max_calls` that the exploration may take, which leaves most for the estimate.
PROBE_SHARE = 0.3
# Steps that an exploration with all its `VISITS` is assumed to need. With a smaller budget the visits shrink in
# proportion, so that it can still finish.
FULL_EXPLORATION = 400_000

# ---- What the exploration shows. `MarkovStateModel.dispersion` defines the committor's dispersion.

# A dispersion. A coordinate above it tells enough about the committor to be worth the extra bins in the final grids.
INFORMATIVE_DISPERSION = 2.0
# A dispersion. Above it, the paths that matter at a level are so few that splitting may miss them.
UNSAFE_DISPERSION = 20.0
# A share of a replicate's estimate. A step that would let one path of splitting carry more is too rare for a few
# replicates to be sure of seeing it.
DOMINANT_PATH = 0.2
# A share of the probability. If more passes through such steps, missing them would be a visible part of the default
# error of 10%.
MOST_MISSED_SHARE = 0.02
# The probability that the probe's lower bound exceeds the truth. It is small because that can withdraw a good interval.
PROBE_RISK = 1e-3

# ---- Importance steps

# Standard deviations that the proposal covers on each side, at least. It normally ends one past the deviation whose
# tail is as rare as the event, since a rarer draw cannot matter.
LEAST_DEVIATION = 5.0
# Standard deviations that the proposal covers, at most. The tail beyond is under 1e-299, near the least float.
MOST_DEVIATION = 37.0
# Standard deviations that it covers if the adaptive pilot gave no estimate. The tail beyond is about 1e-33.
DEFAULT_DEVIATION = 12.0
# Draws of a step that come from the proposal, at most. About one draw of each step goes into a tail, so with more draws
# each would be tried too seldom.
MOST_DRAWS = 256
# Further draws that come from the proposal, once a rare branch of the step is seen to make draws of its own. Nothing
# has counted those draws, so this is a guess.
UNSEEN_DRAWS = 2
# Draws of a step that are bisected in search of a rare outcome between two common ones. Each search costs many steps.
BISECTED_DRAWS = 3
# States in which each of those draws is bisected. Several are needed, since a rare outcome may exist only in some.
BISECTED_STATES = 24
# The same number for a process that must be called for one state at a time, whose search is far slower.
BISECTED_SINGLE_STATES = 1
# Standard normal values that the step's other draws take during a bisection. There are several, since an outcome may
# exist only in a branch that the other draws choose.
OTHER_DRAWS = (-1.2, -0.3, 0.3, 1.2)
# A share of the event's probability. Steps at which the process fails are ignored if they have less probability than
# this, since they cannot change the estimate by more.
NEGLIGIBLE_FAILURES = 0.01
# The share of the proposal's uniform components that goes where the pilots found draws useful. The rest stays spread
# evenly, in case the pilots missed something.
LEARNT_SHARE = 0.75
# Plain steps that take as long as one importance step in a batch, which also inverts distribution functions.
IMPORTANCE_STEP_COST = 3.0
# The same cost for a process that must be called for one state at a time, which pays Python's overhead at every step.
SINGLE_STEP_COST = 150.0
# Importance steps that it takes to hit a given part of a tail once, roughly, for a step with one draw. Plain steps see
# any outcome more often that is less rare than this.
TRIES_PER_TAIL_HIT = 30.0

# ---- Tuning the ensemble

# Paths that are spread evenly over the bins, as a share of those that the committor calls for. They guard against a
# Markov state model that is wrong about some bin.
DEFENSIVE_SHARE = 0.25
# The time of the importance steps as a share of that of the plain steps, at least, in case the pilots missed a jump.
LEAST_IMPORTANCE_WORK = 0.15
# Importance steps for each plain step, at most. The best rate is estimated only roughly, and a batch grows with it.
HIGHEST_RATE = 8.0
# Paths that start in the first tuning pilot, and in a replicate unless steps or memory are short. With far fewer, the
# lineages could not measure the variance.
FIRST_ENSEMBLE_PATHS = 256
# Tuning pilots, at most. Each gives a lower bound on the probability, and the bounds share `PROBE_RISK` equally.
MOST_ENSEMBLE_PILOTS = 8
# The factor by which a tuning pilot may have more paths than the last. The next target weights may well be better, so
# the last pilot's variance can overstate the paths needed.
MOST_PILOT_GROWTH = 3
# The share of the steps left under `max_calls` that tuning may take, which leaves most for the replicates.
TUNING_SHARE = 0.4
# A relative variance. A pilot below it has enough surviving lineages for that variance to be believed.
CREDIBLE_VARIANCE = 0.04
# The relative variance to aim at for one replicate. It is below the usual goal, because unequal weights make the
# replicates skewed.
ENSEMBLE_VARIANCE = 0.03
# Paths alive at once, as a multiple of the paths that started. This bounds the memory where target weights are too low.
MOST_POPULATION_GROWTH = 16

# ---- Choosing between splitting and the ensemble

# Steps. If splitting is safe and is expected to take fewer, tuning the ensemble could hardly pay for itself.
EXPENSIVE_SPLITTING = 2 * 10**7
# Steps of splitting that take as long as one step of the ensemble, which also bins and resamples every path.
ENSEMBLE_STEP_COST = 2.0
# The factor by which the ensemble may be more expensive and still be chosen, if splitting may miss part of the
# probability. Beyond it splitting goes on, provided that the probe found no more than the adaptive pilot did.
UNSAFE_SPLITTING_PENALTY = 30
# A factor. If every grid's Markov state model gives the event this many times the adaptive pilot's estimate, the gap is
# taken to be real, and not the noise of two rough estimates.
REFUTING_FACTOR = 3.0
