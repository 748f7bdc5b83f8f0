"""The budgets and thresholds of the importance pilot in standard normal space. Discrete inputs share some of them.

The pilot fits a mixture of Gaussians (the *density*) to the event in *rounds* of the cross-entropy method. Each round
draws from the density, which is then *refitted*. The fit is *settled* once a refit changes little. A *mode* is a
separate part of the event, or the Gaussian that is fitted to it. A *hit* is a point in the event, and a *miss* is a
point outside it. A point's *weight* is the inputs' own density there, divided by the importance density. The *variance*
of a density is the relative variance of an estimate from one draw.

Between rounds, the probe looks for modes that the mixture lacks. It draws *widened normals*, whose standard deviations
are so large that they hit the event in every direction. Each known mode is taken to account for, or *explain*, the
points in a half-space that faces away from the origin. The probe *follows* an unexplained hit by a local search, which
locates the *region* of the event around it. That is either a search for a design point, or *mean shift*, which moves a
point repeatedly to the mean of the hits among random points around it.

Costs are calls of the score. Lengths are in standard deviations of the inputs. The event's *distance*, written beta, is
sqrt(-2 log p). That is about how far from the origin an event of probability p lies. The values were tuned on the
problems in `scripts/benchmarks/harder_problems.py`.
"""

# ---- The importance pilot's budget

# The importance pilot's usual budget, as a share of the calls that splitting would take. It is small because the fitted
# density may go unused. The budget is multiplied by `scores.policy.MISLED_FACTOR` if splitting misses most of the
# event.
PILOT_SHARE = 0.2
# The lower limit on the importance pilot's usual budget, in calls, however cheap splitting is. `max_calls` can force a
# smaller budget. Fewer calls would not pay for a few rounds and a small probe.
LEAST_PILOT_CALLS = 2500
# The largest share of the importance pilot's budget that the rounds may spend before the probe starts, so that the
# probe has calls left.
SHARE_BEFORE_PROBE = 0.6

# ---- The order of a subset's items

# A `Subset` input is a random choice of some items from a list. The *effect* of an item, which is what it adds to the
# score, is fitted by least squares to the scores of random subsets. A list of n items gets a little over
# `DRAWS_PER_ITEM * n` subsets, since the fit needs more subsets than it has unknowns.
DRAWS_PER_ITEM = 3
# The items of a `Subset` input are ranked by their fitted effects on the score only if the fit is good: its residuals
# must have less than this share of the scores' variance. With three subsets for each item, a fit to pure noise would
# leave two thirds.
UNEXPLAINED_BY_ITEMS = 0.3

# ---- Rounds of the cross-entropy method

# The basic number of draws in a round, which is enough to fit one mode in a few dimensions. A round gets more draws if
# there are more inputs or modes.
ROUND_DRAWS = 400
# The number of draws that are added to a round for each continuous input, since each input adds parameters to the fit.
ROUND_DRAWS_PER_INPUT = 4
# The largest number of rounds before the probe starts. It is small because rounds are a poor way to find new modes.
ROUNDS_BEFORE_PROBE = 3
# The largest number of rounds that `DensityTuner.refine` runs in a row. It limits the calls that are wasted on a fit
# that will never settle.
MOST_ROUNDS = 8
# The threshold for running another round although the fit is settled. Suppose that the last round made n draws. Another
# round is run if the refit after it is predicted to save the replicates more than `LEAST_GAIN_PER_DRAW * n` calls. The
# factor is well above 1 because such predictions are optimistic.
LEAST_GAIN_PER_DRAW = 4
# The smallest effective sample size with which a round can measure the density's variance, and so show that the fit is
# settled. A round's effective size is `draws / (1 + variance)`. The tuner for discrete inputs requires
# `2 * FEWEST_EFFECTIVE_DRAWS`, and aims for `3 * FEWEST_EFFECTIVE_DRAWS`. `DensityTuner._refit` has one more use: if
# the hits of all the rounds have an effective size below `4 * FEWEST_EFFECTIVE_DRAWS + dimension`, it does not rely on
# them alone, and adds the Gaussians that the probe fitted to narrow regions.
FEWEST_EFFECTIVE_DRAWS = 12
# A round's measurement of the density's variance is trusted without a test for heavy tails if it is below this value,
# since the weights then differ little.
LOW_VARIANCE = 12
# The smallest effective number of hits in the test for heavy-tailed weights, which applies if a round measures a
# variance of `LOW_VARIANCE` or more. The second moment of the weights is estimated by a sum with one term t for each
# hit. The measurement is trusted only if the effective number of terms, sum(t)^2 / sum(t^2), exceeds this threshold.
FEWEST_HITS_IN_VARIANCE = 6
# The density's variance above which the weights are taken to have a heavy tail that the rounds have mostly not seen.
# When the cost of the density is predicted, a higher variance v is replaced by `v * v / HIGH_VARIANCE`. Splitting is
# then preferred, unless it costs far more or misses most of the event.
HIGH_VARIANCE = 100
# The factor by which a fitted density's predicted variance is multiplied when the number of draws in a replicate is
# chosen. The prediction is too low, because it comes from the same hits to which the density was fitted.
IN_SAMPLE_OPTIMISM = 1.3

# ---- Checks of the density

# The share of the event's probability above which a part of the event matters at the default error of 10%. Several
# tests use it. For example, a density is rejected if it seldom draws a part of the event that the adaptive pilot
# reached, and that part has more than this share.
SIGNIFICANT_SHARE = 0.03
# The tolerance of the checks on the adaptive pilot's levels below the event. A level fails a check if more than the
# share `MISSED_AT_LEVEL` of its survivors are seldom drawn by the density, or seem to lie near an unknown mode. The
# limit is above `SIGNIFICANT_SHARE` because only a few survivors of each level are kept, so the measured share is
# noisy.
MISSED_AT_LEVEL = 0.1
# A hit counts as *heavy* if its weight exceeds `HEAVY_WEIGHT` times a typical weight, such as the median over the
# event. The density draws such points too seldom.
HEAVY_WEIGHT = 10
# A point of the event counts as not covered by the density at all if its weight exceeds `UNCOVERED_WEIGHT * p`, where p
# is the event's probability. The check of the adaptive pilot's survivors also multiplies that limit by (1 + the
# density's variance).
UNCOVERED_WEIGHT = HEAVY_WEIGHT**2
# The factor in the test of whether the density covers a survivor of one of the adaptive pilot's levels below the event.
# The survivor is not covered if its weight exceeds `UNCOVERED_WEIGHT_AT_LEVEL * q * beta**2`. Here q is a high estimate
# of the level's probability, and beta is the event's distance. The limit is loose because each level gets only a small
# share of the draws.
UNCOVERED_WEIGHT_AT_LEVEL = 100

# ---- Modes

# The largest number of modes that clustering may find. Each mode needs draws of its own for its fit, and makes every
# weight slower to compute. A density can still have more modes, since the probe adds some without clustering. This
# number also caps the cut sets that a result reports for discrete inputs.
MOST_MODES = 64
# The squared distance within which two design points count as one, since a Gaussian that is centred on either covers
# the other well. Clustering uses the same limit to decide whether two groups of hits are distinct modes.
LEAST_SQUARED_GAP = 1.5
# The share of the event's probability above which the hits outside every clear mode are too many to ignore. If those
# hits exceed `DIFFUSE_SHARE`, clustering takes the event to lie all around the origin, and merges its small clusters
# into one, because one wide Gaussian fits such an event better than many narrow ones. If the known design points leave
# more than this share unexplained, the tuner also tries a fit that ignores them.
DIFFUSE_SHARE = 0.3
# The least factor by which a fitted Gaussian's variances are multiplied along its *axes*, which are the few directions
# that have variances of their own. A Gaussian that is too narrow harms the estimate far more than one that is too wide.
VARIANCE_INFLATION = 1.3
# The highest dimension that counts as low. In so few dimensions, the direction of a single hit shows where its mode
# lies, a few points are enough for a fit, and widening a Gaussian in all directions wastes few draws. The probe then
# also prefers mean shift to searches for design points.
FEW_DIMENSIONS = 6
# The dimension above which a space counts as high-dimensional. A Gaussian's draws then lie in a thin shell, so the
# Gaussian covers a mode only if both have the same spread. In such a space, the probe also shrinks the fitted mean of a
# narrow region, to remove noise from its many coordinates.
MANY_DIMENSIONS = 25
# The factor that sets the width of the Gaussian for a design point at a distance d from the origin. Along the line from
# the origin, that Gaussian has the standard deviation `min(DESIGN_POINT_WIDTH / d, 1)`. The inputs' density beyond the
# design point falls off on a scale of 1 / d, so a factor above 1 covers that tail.
DESIGN_POINT_WIDTH = 1.8
# If it knows design points, the tuner compares two fits: one places a Gaussian at each known design point, and the
# other clusters all the hits. With `MANY_DESIGN_POINTS` or more such Gaussians it skips the second fit, because each
# cluster would have too few hits. It still tries both if the design points leave more than `DIFFUSE_SHARE` of the event
# unexplained.
MANY_DESIGN_POINTS = 9
# The threshold of the test for a *radial* mode, such as the outside of a sphere, in which many inputs have a changed
# spread. Suppose that a mode has the standard deviation s in n directions. It is radial if `sqrt(2 * n) * abs(log(s))`
# exceeds this threshold. That statistic is the change in a draw's radius from that of standard normals, in standard
# deviations of the radius. A lower threshold would mistake the noise of a fit for a sphere.
RADIAL_DEVIATIONS = 2

# ---- The density

# The share of each mode's draws that come from its wider, defensive component during the rounds. It is large because
# the fit may still be far off.
PILOT_DEFENSIVE_SHARE = 0.4
# The usual share of each mode's draws that come from its wider, defensive component in a replicate. It is smaller than
# `PILOT_DEFENSIVE_SHARE` because the fit has been checked by then.
DEFENSIVE_SHARE = 0.3
# The largest share of each mode's draws that may come from its wider, defensive component. A replicate that has more
# draws than it needs gives the extra ones to those components, up to this share.
LARGEST_DEFENSIVE_SHARE = 0.75
# The variances of a defensive component are multiplied by `1 + DEFENSIVE_WIDENING / sqrt(dimension)`. This widening
# raises the second moment of the weights by a factor of about 3 at most, in any dimension.
DEFENSIVE_WIDENING = 1.5
# If small, undiscovered modes may lie between the known ones, the replicates together make at least
# `MINOR_MODES_SHARE * c` draws, where c is the number of calls that splitting would take. Only many draws will hit such
# modes.
MINOR_MODES_SHARE = 0.05
# The largest total number of draws that the replicates are made to take for the sake of small, undiscovered modes,
# however expensive splitting is. It caps the number that `MINOR_MODES_SHARE` gives.
MOST_MINOR_MODES_DRAWS = 50_000
# The highest dimension in which the probe's widened normals are taken to fill the space densely enough to hit every
# mode.
FULLY_PROBED_DIMENSIONS = 3
# If there are three or more modes, one more Gaussian is fitted to all the hits, to cover the gaps between the modes.
# This is the share of the draws that it gets, after those of the bridging densities have been set aside.
OVERALL_SHARE = 0.2
# The standard deviation below which a mode counts as narrow in a direction. A mode is usually narrow at right angles to
# the event's boundary.
NARROW_DEVIATION = 0.8
# The smallest number of narrow directions for which a mode is given heavier tails, by mixing it with a slightly wider
# copy. With fewer narrow directions, its defensive component is enough.
FEWEST_NARROW_DIRECTIONS = 3
# The share of a narrow mode's draws that come from its slightly wider copy, which is added to make the mode's tails
# heavier. A larger share would waste draws outside the event.
HEAVY_TAIL_SHARE = 0.35
# A mode with n narrow directions gets heavier tails from a wider copy of itself. The copy's standard deviation in each
# of those directions is multiplied by `1 + HEAVY_TAIL_WIDENING / sqrt(n)`. The square root keeps the mode and its copy
# overlapping, however large n is.
HEAVY_TAIL_WIDENING = 1.3
# Russian roulette may discard a draw before the score is called if its weight is below `ROULETTE_WEIGHT * p`, where p
# is the event's probability. Such a draw would add little to the estimate.
ROULETTE_WEIGHT = 0.1

# ---- Bridging densities, whose draws estimate the levels below the event

# The smallest share of a replicate's draws that come from the bridging densities, after any draws for a quantile have
# been set aside. It ensures that every result has a tail curve, which gives the probability of each level below the
# event.
BRIDGING_SHARE = 0.25
# The bridging densities are Gaussians that lead in even steps from the standard normal to each mode. This is the
# greatest length of a step, which counts both the shift of the mean and any change of spread. Gaussians of unit
# variance that are much further apart would hardly overlap.
BRIDGING_STEP = 1.5
# The replicates together aim to make at least `CURVE_DRAWS_PER_SQUARE * beta**2` draws from the bridging densities,
# where beta is the event's distance. Those draws give the probabilities of the levels below the event to about 10%.
CURVE_DRAWS_PER_SQUARE = 40

# ---- The probe's widened normals

# The widths of the three main Gaussians from which the probe draws its widened normals. An entry w gives a Gaussian at
# the origin with the standard deviation `w * beta` in every coordinate (but at least `widened.LEAST_WIDTH`), where beta
# is the event's distance. The event then lies 1.5 to 3 standard deviations from the origin, so the draws often hit it.
PROBE_WIDTHS = (0.36, 0.48, 0.64)
# The means of the probe's off-centre Gaussians, which have unit variance. An entry s gives two Gaussians: every
# coordinate has the mean `s * beta` in one, and `-s * beta` in the other, where beta is the event's distance. Their
# draws reach the corners of the event at which many inputs are extreme at once. They are used only in more than
# `FULLY_PROBED_DIMENSIONS` dimensions.
COMMON_SHIFTS = (0.2, 0.42)
# Each of the probe's off-centre Gaussians (see `COMMON_SHIFTS`) gets `COMMON_SHIFT_SHARE` times as many draws as each
# of its Gaussians at the origin. The ratio is small because few events need many inputs to be extreme at once.
COMMON_SHIFT_SHARE = 0.15
# The probe aims to draw `PROBE_DRAWS_PER_SQUARE * beta**2` widened normals, where beta is the event's distance. A rarer
# event leaves a larger space to search. The number is clipped to between `FEWEST_PROBE_DRAWS` and `MOST_PROBE_DRAWS`.
PROBE_DRAWS_PER_SQUARE = 75
# The smallest number of widened normals that the probe aims to draw. With fewer, a region could go without a hit even
# if the event is near the origin.
FEWEST_PROBE_DRAWS = 500
# The largest number of widened normals that the probe draws at one time, which keeps it cheap for very rare events.
MOST_PROBE_DRAWS = 4096
# If the probe aims to draw n widened normals, and `max_calls` allows fewer than `LEAST_DRAWS_SHARE * n`, the probe
# reports that it is unfinished. So few draws could easily miss a region.
LEAST_DRAWS_SHARE = 0.25
# The value that replaces `LEAST_DRAWS_SHARE` in up to `FULLY_PROBED_DIMENSIONS` dimensions: the probe reports that it
# is unfinished if it can afford less than this share of the widened normals that it aims to draw. The share is lower
# because fewer draws fill such a space.
LEAST_DRAWS_SHARE_FULLY_PROBED = 0.06
# The margin by which the probe's points may exceed the event's distance. Every coordinate of its widened normals and
# its hill climbs (random ascents of the score from a miss) is clipped to the range from -b to b. Here b is
# `beta + CLIP_BEYOND`, and beta is the event's distance. Larger values are too unlikely to matter.
CLIP_BEYOND = 2
# The probe draws its widened normals again if the estimate of the event's distance falls below `REDRAW_BELOW_DISTANCE`
# times its value at the last drawing. Their width is proportional to that estimate, so the earlier draws were too wide.
REDRAW_BELOW_DISTANCE = 0.8

# ---- Which points the probe follows

# A mode whose centre lies at a distance r from the origin explains a half-space that begins at the distance
# `r - HALF_SPACE_DEPTH`, in the same direction. The centre lies inside the event, so a half-space that began at the
# centre would leave many of the mode's own hits unexplained.
HALF_SPACE_DEPTH = 0.6
# A hit is *clearly outside* the known modes if it lies further than this distance from all their half-spaces. The probe
# follows such hits first, and takes them as a stronger sign of an unknown mode. A hit that lies just outside a
# half-space usually leads back to that half-space's mode.
CLEARLY_OUTSIDE = 1.5
# The largest number of calls in one attempt by the probe to get more unexplained hits. An attempt either moves
# explained hits towards the origin and scores them again, or draws fresh points outside the known modes' half-spaces.
# Both kinds may precede every group of local searches, so they must stay cheap.
MOST_RETRIES = 400
# The threshold for calling a miss *promising*, or likely to lie near an unknown mode. Let a be the miss's distance from
# the nearest half-space of a known mode. Let b be its distance from the event as estimated from its score, which is
# smaller for a higher score. The miss is promising if `a - b > PROMISING_DISCREPANCY`. With a much lower threshold, the
# misses around a known mode with a curved boundary would be promising too.
PROMISING_DISCREPANCY = 0.8
# The number of fruitless local searches that the probe takes as evidence that no mode is left. It applies if the calls
# run out while some hits still lie further than `CLEARLY_OUTSIDE` from the known modes. The probe then reports that it
# is unfinished, unless it has followed at least `FEWEST_FRUITLESS_HITS` hits in vain since its last new mode.
FEWEST_FRUITLESS_HITS = 3
# The number of regions above which the event is suspected to have very many. Once the probe has found more than
# `FEW_REGIONS`, it makes fresh draws to look for the rest. If the probe then runs out of calls, the pilot runs no more
# rounds.
FEW_REGIONS = 2

# ---- The probe's local searches

# The number of local searches in the first group that the probe runs together. It is small because most events have no
# hidden mode. Later groups grow as long as modes are found. The searches for the regions where the score fails also run
# in groups of this size.
FIRST_GROUP = 2
# The largest number of mean-shift searches that run together. Groups of the cheaper searches for design points may be
# eight times as large. Searches that run together cannot use each other's results, so larger groups would repeat work.
# The probe of discrete inputs uses the same size for some of the groups of hits that it reduces to cut sets.
LARGEST_GROUP = 16
# The largest number of hill climbs that start together. Each climbs the score from a miss that seems to lie near an
# unknown mode. Most climbs find nothing, so few are tried at a time.
HILL_CLIMBS = 4
# The largest number of steps in a hill climb. A climb starts from a miss that seems to lie near the event, so if it has
# not entered the event by then, it is unlikely to.
HILL_CLIMB_STEPS = 8
# The standard deviation, in each coordinate, of a hill climb's first random step. A much larger step would jump over
# the small regions that the climb is meant to find.
HILL_CLIMB_STEP_SIZE = 0.6
# The tolerance, as a length, to which the probe locates a design point where the score jumps at the event's boundary.
# It is loose because measuring each tangent plane there takes many bisections.
CLIFF_TOLERANCE = 0.1
# One search for a design point is assumed to take as many calls as `DESIGN_POINT_SEARCH_STEPS` steps of mean shift. The
# probe uses that cost to decide whether enough calls are left to follow another hit.
DESIGN_POINT_SEARCH_STEPS = 6
# The probe switches to mean shift for good once `MOST_FAILED_SEARCHES` searches for a design point have failed. The
# event's boundary is then taken to be too irregular for such searches. The count starts again whenever one of them
# finds a new region.
MOST_FAILED_SEARCHES = 3
# The number of Markov chains that sample a narrow region, such as a corner where many faces of the event's boundary
# meet, so that a Gaussian can be fitted to it. The noise of that fit is estimated from the spread of the chains' means,
# which takes a few dozen chains.
REGION_CHAINS = 24
# The smallest number of steps of each Markov chain that samples a narrow region. All the chains start at one point, so
# the first half of the steps is discarded as burn-in.
REGION_STEPS = 40
# A Markov chain in a narrow region takes `REGION_STEPS + REGION_STEPS_PER_FACE * n` steps if the calls allow, where n
# faces of the event's boundary meet in that region. Chains mix more slowly in a narrower corner.
REGION_STEPS_PER_FACE = 8
# The largest number of faces for which `REGION_STEPS_PER_FACE` lengthens the Markov chains. It limits their cost in
# many dimensions.
MOST_COUNTED_FACES = 25

# ---- When the probe stops

# The probe stops once it has spent a certain number of calls, its *patience*, without finding a new mode. The patience
# is at least the cost of `PATIENCE_IN_SEARCHES` mean-shift searches. With only one, a single unlucky starting point
# would end the probe.
PATIENCE_IN_SEARCHES = 2
# The probe stops once it has spent a certain number of calls, its *patience*, without finding a new mode. The patience
# is at least `PATIENCE_SHARE` times the calls that splitting would take, since an expensive run can afford a more
# thorough check.
PATIENCE_SHARE = 0.02
# The importance pilot may give up on covering the event once it has spent the cost of `SEARCHES_BEFORE_GIVING_UP`
# mean-shift searches. It does so if the density's estimate is still below the adaptive pilot's by more than sampling
# error allows (`ImportancePilot._far_below_splitting`), since the event must then have too many modes to fit. The probe
# goes on, but only to look for parts that splitting missed.
SEARCHES_BEFORE_GIVING_UP = 20

# ---- The lower bound against which splitting is checked

# The largest allowed probability that the importance pilot's lower confidence bound exceeds the event's true
# probability. If 1 - `confidence` is smaller, that is used instead. The risk is small because a bound that is too high
# can cause a correct interval from splitting to be withdrawn.
BOUND_RISK = 1e-3
# If splitting makes the estimate, one extra round tightens the lower confidence bound against which that estimate is
# checked. The round makes `BOUND_SHARE * c` draws, where c is the number of calls that splitting would take. The share
# is small because the round adds nothing to the estimate.
BOUND_SHARE = 0.02
# The smallest number of draws in the extra round that tightens the lower confidence bound, if `max_calls` allows. With
# fewer, the bound would lie too far below the true probability to show that splitting is wrong.
FEWEST_BOUND_DRAWS = 1000
# The largest number of draws in the extra round that tightens the lower confidence bound. More would hardly raise the
# bound.
MOST_BOUND_DRAWS = 32_768

# ---- Calls of the score that fail in the probe

# The largest number of failed points (those at which the score gave no value) that the probe keeps from one group of
# local searches, or from one group of draws of discrete inputs. The limit keeps a checkpoint small.
FAILURES_KEPT = 64
# The inputs at which the score fails are ignored if their probability is at most `NEGLIGIBLE_FAILURES` times the
# event's. Counting them as inside or outside the event then changes the estimate by at most a tenth of the default
# error. If `rel_error` is below its default, the limit is `rel_error / 10` instead. `paths.policy` has its own copy of
# this constant for processes, because neither package imports the other.
NEGLIGIBLE_FAILURES = 0.01
# The probability that the score fails is first estimated from the weights of the widened normals at which it failed.
# That estimate is trusted if those weights have an effective sample size of at least `FEWEST_EFFECTIVE_FAILURES`. It is
# then good to about 30%, which is enough.
FEWEST_EFFECTIVE_FAILURES = 10
# The largest number of mean-shift searches that locate the regions in which the score fails. The probability of a
# failure need only be known roughly, so the few regions nearest to the origin are enough.
MOST_FAILURE_SEARCHES = 6
# The number of draws around the regions in which the score fails. They are enough for a rough estimate of the
# probability of a failure.
FAILURE_DRAWS = 200
# The largest share of the calls left under `max_calls` that may be spent on estimating the probability that the score
# fails. The rest is kept for the replicates.
FAILURE_SHARE = 0.4
