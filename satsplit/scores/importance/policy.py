"""The budgets and thresholds of the importance pilot in standard normal space. Discrete inputs share some of them.

The pilot fits a mixture of Gaussians to the event in *rounds* of the cross-entropy method. A *mode* is a separate part
of the event, or the Gaussian that is fitted to it. A *hit* is a point in the event, and a *miss* is a point outside it.
A point's *weight* is the inputs' own density there, divided by the importance density.

Between rounds, the probe looks for modes that the mixture lacks. It draws *widened normals*, whose standard deviations
are so large that they hit the event in every direction. Each known mode is taken to account for, or *explain*, the
points in a half-space that faces away from the origin. The probe *follows* an unexplained hit by a local search, which
locates the *region* of the event around it. That is either a search for a design point, or *mean shift*, which moves a
point repeatedly to the mean of the hits among random points around it.

Costs are calls of the score. Lengths are in standard deviations of the inputs. The event's *distance* is sqrt(-2 log
p), which is about how far from the origin an event of probability p lies. The values were tuned on the problems in
`scripts/benchmarks/harder_problems.py`.
"""

# ---- The importance pilot's budget

# The importance pilot's usual budget, as a share of the calls that splitting would take. It is small because the fitted
# density may go unused.
PILOT_SHARE = 0.2
# The smallest budget of the importance pilot, in calls, however cheap splitting is. Fewer calls would not pay for a few
# rounds and a small probe.
LEAST_PILOT_CALLS = 2500
# The largest share of the importance pilot's budget that the rounds may spend before the probe starts, so that the
# probe has calls left.
SHARE_BEFORE_PROBE = 0.6

# ---- The order of a subset's items

# The number of random subsets, per item, that are scored to fit what each item of a `Subset` input adds to the score.
# The fit needs more subsets than it has unknowns.
DRAWS_PER_ITEM = 3
# The largest share of the scores' variance that a sum of the items' effects may leave unexplained, if the fit is to be
# used to rank the items. With three subsets for each item, a fit to pure noise would leave two thirds.
UNEXPLAINED_BY_ITEMS = 0.3

# ---- Rounds of the cross-entropy method

# The basic number of draws in a round, which is enough to fit one mode in a few dimensions. A round gets more draws if
# there are more inputs or modes.
ROUND_DRAWS = 400
# The number of draws that are added to a round for each continuous input, since each input adds parameters to the fit.
ROUND_DRAWS_PER_INPUT = 4
# The largest number of rounds before the probe starts. It is small because rounds are a poor way to find new modes.
ROUNDS_BEFORE_PROBE = 3
# The largest number of consecutive rounds. It limits the calls that are wasted on a fit that will never settle.
MOST_ROUNDS = 8
# The saving that earns a settled fit another round, as a multiple of the last round's draws. The saving is the number
# of calls that the last refit is predicted to spare the replicates. The multiple is well above 1 because such
# predictions are optimistic.
LEAST_GAIN_PER_DRAW = 4
# The smallest effective sample size with which a round can confirm a fit. A round with less cannot measure the variance
# of its density.
FEWEST_EFFECTIVE_DRAWS = 12
# The relative variance of one draw below which a round's measurement of that variance is trusted without a test for
# heavy tails, since the weights then differ little.
LOW_VARIANCE = 12
# The effective number of contributing hits that a measured variance of `LOW_VARIANCE` or more must exceed to be
# trusted. A variance that comes from fewer hits is a sign of heavy-tailed weights.
FEWEST_HITS_IN_VARIANCE = 6
# The relative variance of one draw above which the weights are taken to have a heavy tail that the rounds have mostly
# not seen. In the predicted cost of the density, a higher variance is multiplied by its ratio to this limit. Splitting
# is then preferred, unless it costs far more or misses most of the event.
HIGH_VARIANCE = 100
# The factor by which a fitted density's predicted variance is raised when the replicates are sized. A density does
# about this much worse on fresh draws than on the hits to which it was fitted.
IN_SAMPLE_OPTIMISM = 1.3

# ---- Checks of the density

# The share of the event's probability above which a part of the event matters at the default error of 10%. For example,
# a density is rejected if the adaptive pilot's survivors that it seldom draws represent a larger share.
SIGNIFICANT_SHARE = 0.03
# The largest share of the adaptive pilot's survivors at a level below the event that a density may fail to cover. With
# more, the density is said to miss that level. The limit is above `SIGNIFICANT_SHARE` because only a few survivors of
# each level are kept, so the measured share is noisy.
MISSED_AT_LEVEL = 0.1
# The multiple of the typical weight above which a hit counts as *heavy*, which means that the density draws such points
# too seldom.
HEAVY_WEIGHT = 10
# The weight above which a point of the event counts as not covered by the density at all, as a multiple of the event's
# probability.
UNCOVERED_WEIGHT = HEAVY_WEIGHT**2
# The factor in the test of whether the density covers a survivor of a level below the event. The survivor is not
# covered if its weight exceeds this factor times the level's probability times the event's squared distance. The limit
# is loose because each level gets only a small share of the draws.
UNCOVERED_WEIGHT_AT_LEVEL = 100

# ---- Modes

# The largest number of modes that clustering may find. Each mode needs draws of its own for its fit, and makes every
# weight slower to compute.
MOST_MODES = 64
# The squared distance within which two modes or design points count as one. A Gaussian that is centred on either then
# covers the other well.
LEAST_SQUARED_GAP = 1.5
# The share of the event's probability that the clusters may leave uncovered. If they leave more, the event is taken to
# lie all around the origin, where one wide Gaussian fits better than many narrow ones.
DIFFUSE_SHARE = 0.3
# The factor by which the fitted variances along a Gaussian's axes are multiplied. A Gaussian that is too narrow harms
# the estimate far more than one that is too wide.
VARIANCE_INFLATION = 1.3
# The highest dimension that counts as low. In so few dimensions, the direction of a single hit shows where its mode
# lies, and widening a Gaussian in all directions wastes few draws.
FEW_DIMENSIONS = 6
# The dimension above which a space counts as high-dimensional. A Gaussian's draws then lie in a thin shell, so the
# Gaussian covers a mode only if both have the same spread.
MANY_DIMENSIONS = 25
# The factor that sets the width of a Gaussian at a design point. At a distance d from the origin, the Gaussian's radial
# standard deviation is this factor over d, but at most 1. The inputs' density beyond the design point falls off on a
# scale of 1 / d, so a factor above 1 covers that tail.
DESIGN_POINT_WIDTH = 1.8
# The number of Gaussians at design points from which the tuner stops trying the alternative of clustering all the hits,
# unless those Gaussians leave much of the event unexplained. Each cluster would have too few hits for a better fit.
MANY_DESIGN_POINTS = 9
# The threshold of the test for a *radial* mode, which is a change of scale in many inputs, like the outside of a
# sphere. A mode is radial if the typical distance of its draws from their mean differs from that of standard normals by
# more than this many standard deviations of that distance. A lower threshold would mistake the noise of a fit for a
# sphere.
RADIAL_DEVIATIONS = 2

# ---- The density

# The share of each mode's draws that come from its wider, defensive component during the rounds. It is large because
# the fit may still be far off.
PILOT_DEFENSIVE_SHARE = 0.4
# The usual share of each mode's draws that come from its wider, defensive component in a replicate. It is smaller than
# `PILOT_DEFENSIVE_SHARE` because the fit has been checked by then.
DEFENSIVE_SHARE = 0.3
# The largest share of each mode's draws that its defensive component gets when a replicate has draws to spare. It
# leaves a quarter for the fitted Gaussian.
LARGEST_DEFENSIVE_SHARE = 0.75
# The constant c in the factor 1 + c / sqrt(dimension), by which the variances of a defensive component are multiplied.
# This widening raises the second moment of the weights by a factor of about 3 at most, in any dimension.
DEFENSIVE_WIDENING = 1.5
# The minimum total number of draws in the replicates if small, undiscovered modes may lie between the known ones, as a
# share of the calls that splitting would take. Only many draws will hit such modes.
MINOR_MODES_SHARE = 0.05
# The cap on the total number of draws that `MINOR_MODES_SHARE` requires of the replicates, however expensive splitting
# is.
MOST_MINOR_MODES_DRAWS = 50_000
# The highest dimension in which the probe's widened normals are taken to fill the space densely enough to hit every
# mode.
FULLY_PROBED_DIMENSIONS = 3
# The share of the draws, not counting those of the bridging densities, that come from one Gaussian fitted to all the
# hits. That Gaussian is used if there are three or more modes, to cover the gaps between them.
OVERALL_SHARE = 0.2
# The standard deviation below which a mode counts as narrow in a direction. A mode is usually narrow at right angles to
# the event's boundary.
NARROW_DEVIATION = 0.8
# The smallest number of narrow directions for which a mode is given heavier tails, by mixing it with a slightly wider
# copy. With fewer narrow directions, its defensive component is enough.
FEWEST_NARROW_DIRECTIONS = 3
# The share of a narrow mode's draws that come from the slightly wider copy which makes its tails heavier. A larger
# share would waste draws outside the event.
HEAVY_TAIL_SHARE = 0.35
# The constant c in the factor 1 + c / sqrt(n), by which the wider copy of a mode with n narrow directions is stretched
# in each of them. The square root keeps the mode and its copy overlapping, however large n is.
HEAVY_TAIL_WIDENING = 1.3
# The weight below which Russian roulette may discard a draw before the score is called, as a share of the event's
# probability. Such a draw would add little to the estimate.
ROULETTE_WEIGHT = 0.1

# ---- Bridging densities, whose draws estimate the levels below the event

# The smallest share of a replicate's draws that come from the bridging densities, not counting any draws for a
# quantile. It ensures that every result has a tail curve, which gives the probability of each level below the event.
BRIDGING_SHARE = 0.25
# The largest distance between the means of successive bridging densities on the way to a mode. Gaussians of unit
# variance that are much further apart would hardly overlap.
BRIDGING_STEP = 1.5
# The number of draws from the bridging densities in all the replicates together, per unit of the event's squared
# distance. That many give the probabilities of the levels below the event to about 10%.
CURVE_DRAWS_PER_SQUARE = 40

# ---- The probe's widened normals

# The standard deviations of the probe's widened normals, as shares of the event's distance. The event then lies 1.5 to
# 3 of these standard deviations from the origin, so the draws often hit it.
PROBE_WIDTHS = (0.36, 0.48, 0.64)
# The shifts of the probe's off-centre components, as shares of the event's distance. Each such component moves every
# input up, or every input down, by the same amount, to reach a corner of the event at which many inputs are extreme at
# once.
COMMON_SHIFTS = (0.2, 0.42)
# The number of the probe's draws from each component that shifts all the inputs, relative to the number from each
# centred, widened component. It is small because few events need many inputs to be extreme at once.
COMMON_SHIFT_SHARE = 0.15
# The number of widened normals that the probe wants to draw, per unit of the event's squared distance. A rarer event
# leaves a larger space to search.
PROBE_DRAWS_PER_SQUARE = 75
# The smallest number of widened normals that the probe wants to draw. With fewer, a region could go without a hit even
# if the event is near the origin.
FEWEST_PROBE_DRAWS = 500
# The largest number of widened normals that the probe draws at one time, which keeps it cheap for very rare events.
MOST_PROBE_DRAWS = 4096
# The smallest share of its wanted widened normals that the probe must be able to draw. If `max_calls` allows fewer, the
# draws could easily miss a region, so the probe reports that it is unfinished.
LEAST_DRAWS_SHARE = 0.25
# The smallest share of its wanted widened normals that the probe must be able to draw in up to
# `FULLY_PROBED_DIMENSIONS` dimensions. It is lower than `LEAST_DRAWS_SHARE` because fewer draws fill such a space.
LEAST_DRAWS_SHARE_FULLY_PROBED = 0.06
# The margin, as a length, in the bound on the probe's draws: each coordinate is clipped to plus or minus the sum of the
# event's distance and this margin. Larger values are too unlikely to matter.
CLIP_BEYOND = 2
# The ratio of the event's current estimated distance to the distance for which the widened normals were drawn, below
# which the probe draws them again. The earlier draws were then too wide.
REDRAW_BELOW_DISTANCE = 0.8

# ---- Which points the probe follows

# The distance by which the half-space that a mode explains extends from the mode's centre towards the origin. The
# centre lies inside the event, so an edge at the centre would leave many of the mode's own hits unexplained.
HALF_SPACE_DEPTH = 0.6
# The distance from all the known modes' half-spaces beyond which a hit is followed first. Hits that lie just outside a
# half-space usually lead back to its mode.
CLEARLY_OUTSIDE = 1.5
# The largest number of calls for each of two ways in which the probe gets more unexplained hits: moving explained hits
# towards the origin and scoring them again, and drawing fresh points outside the known modes' half-spaces. Both may
# precede every group of local searches, so they must stay cheap.
MOST_RETRIES = 400
# The margin, as a length, that makes a miss *promising*, or likely to lie near an unknown mode. A miss is promising if
# its distance from the known modes' half-spaces exceeds, by this margin, the distance from the event that its score
# suggests. With a much smaller margin, the misses around a known mode with a curved boundary would be promising too.
PROMISING_DISCREPANCY = 0.8
# The number of consecutive hits that must have led to no new mode before the probe may ignore the remaining hits far
# from the known modes. If the calls run out sooner while such hits remain, the probe reports that it is unfinished.
FEWEST_FRUITLESS_HITS = 3
# The largest number of regions that counts as few. If the probe finds more, the event may have very many, so the probe
# makes fresh draws to look for the rest.
FEW_REGIONS = 2

# ---- The probe's local searches

# The number of local searches in the first group that the probe runs together. It is small because most events have no
# hidden mode. Later groups grow as long as modes are found.
FIRST_GROUP = 2
# The largest number of mean-shift searches that run together. Groups of the cheaper searches for design points may be
# eight times as large. Searches that run together cannot use each other's results, so larger groups would repeat work.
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
# The approximate cost of one search for a design point, as a multiple of the calls in one step of mean shift. The probe
# uses it to decide whether enough calls are left to follow another hit.
DESIGN_POINT_SEARCH_STEPS = 6
# The number of failed searches for a design point, since one last found a new region, after which the probe uses only
# mean shift. The event's boundary is then taken to be too irregular for such searches.
MOST_FAILED_SEARCHES = 3
# The number of Markov chains that sample a narrow region, such as a corner where many faces of the event's boundary
# meet, so that a Gaussian can be fitted to it. The noise of that fit is estimated from the spread of the chains' means,
# which takes a few dozen chains.
REGION_CHAINS = 24
# The smallest number of steps of each Markov chain that samples a narrow region. All the chains start at one point, so
# the first half of the steps is discarded as burn-in.
REGION_STEPS = 40
# The number of steps that are added to each Markov chain in a narrow region, for each face of the event's boundary that
# meets there. Chains mix more slowly in a narrower corner.
REGION_STEPS_PER_FACE = 8
# The largest number of faces for which `REGION_STEPS_PER_FACE` lengthens the Markov chains. It limits their cost in
# many dimensions.
MOST_COUNTED_FACES = 25

# ---- When the probe stops

# The smallest number of calls that the probe spends without finding a new mode before it stops, as a multiple of the
# calls of one mean-shift search. With a multiple of 1, a single unlucky starting point would end the probe.
PATIENCE_IN_SEARCHES = 2
# The number of calls that the probe spends without finding a new mode before it stops, as a share of the calls that
# splitting would take. It applies if it gives more calls than `PATIENCE_IN_SEARCHES` does, since an expensive run can
# afford a more thorough check.
PATIENCE_SHARE = 0.02
# The number of calls after which the importance pilot may give up on covering the event, as a multiple of the calls of
# one mean-shift search. It gives up if the density then still finds far less probability than splitting did, since the
# event must have too many modes to fit.
SEARCHES_BEFORE_GIVING_UP = 20

# ---- The lower bound against which splitting is checked

# The largest allowed probability that the importance pilot's lower confidence bound exceeds the event's true
# probability. It is small because a bound that is too high can cause a correct interval from splitting to be withdrawn.
BOUND_RISK = 1e-3
# The number of draws in the extra round that tightens the lower confidence bound, as a share of the calls that
# splitting would take. It is small because that round only checks the estimate, and adds nothing to it.
BOUND_SHARE = 0.02
# The smallest number of draws in the extra round that tightens the lower confidence bound, if `max_calls` allows. With
# fewer, the bound would lie too far below the true probability to show that splitting is wrong.
FEWEST_BOUND_DRAWS = 1000
# The largest number of draws in the extra round that tightens the lower confidence bound. More would hardly raise the
# bound.
MOST_BOUND_DRAWS = 32_768

# ---- Calls of the score that fail in the probe

# The largest number of points at which the score failed that are kept from one step of the probe's searches. The limit
# keeps a checkpoint small.
FAILURES_KEPT = 64
# The share of the event's probability below which the inputs at which the score fails are ignored. Counting them as
# inside or outside the event then changes the estimate by at most a tenth of the default error. `paths.policy` has its
# own copy of this limit for processes, because neither package imports the other.
NEGLIGIBLE_FAILURES = 0.01
# The smallest effective sample size at which the widened normals where the score failed are trusted to estimate the
# probability of such a failure. The estimate is then good to about 30%, which is enough.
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
