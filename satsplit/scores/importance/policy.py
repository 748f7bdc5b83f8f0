"""The budgets and thresholds of the importance pilot in standard normal space. Discrete inputs share some of them.

Costs are calls of the score. Lengths are in standard deviations of the inputs. The event's distance is sqrt(-2 log p),
which is about how far from the origin it lies. The problems in `scripts/benchmarks/harder_problems.py`
steered the numbers.
"""

# ---- The importance pilot's budget

# A share of the calls that splitting would take. The pilot spends at most this, since its density may go unused.
PILOT_SHARE = 0.2
# Calls that the pilot may spend however cheap splitting is. Fewer would not pay for a few rounds and a small probe.
LEAST_PILOT_CALLS = 2500
# A share of the pilot's calls. The rounds before the probe stop there, so that the probe has calls left.
SHARE_BEFORE_PROBE = 0.6

# ---- The order of a subset's items

# Random subsets that are scored for each item, to fit what each item adds to the score. The fit needs more subsets
# than it has unknowns.
DRAWS_PER_ITEM = 3
# A share of the scores' variance. The fit is used only if it leaves less than this unexplained. With three subsets for
# each item, a fit to pure noise would leave two thirds.
UNEXPLAINED_BY_ITEMS = 0.3

# ---- Rounds of the cross-entropy method

# Draws in a round, which are enough to fit one mode in a few dimensions. More inputs or modes add to them.
ROUND_DRAWS = 400
# Draws more in a round for each continuous input, since each input adds to what must be fitted.
ROUND_DRAWS_PER_INPUT = 4
# Rounds before the probe. They are few, because rounds are a poor way to find new modes.
ROUNDS_BEFORE_PROBE = 3
# Rounds in a row, at most. This limits the calls that are wasted on a fit that will never settle.
MOST_ROUNDS = 8
# A multiple of a round's draws. A settled fit gets another round if the last refit is predicted to save the replicates
# this many calls. The multiple is well above 1 because such predictions are optimistic.
LEAST_GAIN_PER_DRAW = 4
# Effective draws. A round with a smaller effective sample size cannot measure the variance of its density.
FEWEST_EFFECTIVE_DRAWS = 12
# A relative variance of one draw. Below this, the weights are even enough that a measured variance is believed.
LOW_VARIANCE = 12
# Effective hits. A variance above `LOW_VARIANCE` is believed only if more than this many hits contribute to it. One
# that rests on fewer is the sign of a heavy tail.
FEWEST_HITS_IN_VARIANCE = 6
# A relative variance of one draw. A higher one comes from a heavy tail, most of which the rounds have not met. The
# density's cost is then raised in proportion, so that splitting is preferred unless it costs far more or is misled.
HIGH_VARIANCE = 100
# A factor on the variance. A fit does about this much worse on fresh draws than on the hits to which it was fitted.
IN_SAMPLE_OPTIMISM = 1.3

# ---- Checks of the density

# A share of the event's probability. A part of the event that is larger matters at the default error of 10%, so a
# density is refused if it seldom draws a larger share of the adaptive pilot's survivors.
SIGNIFICANT_SHARE = 0.03
# A share of the adaptive pilot's survivors at a level below the event. A density misses that level if it seldom draws
# more of them than this. The share is above `SIGNIFICANT_SHARE` because few survivors are kept of each level.
MISSED_AT_LEVEL = 0.1
# A multiple of the typical weight. A hit that weighs more is heavy, which means that the density draws it too seldom.
HEAVY_WEIGHT = 10
# A multiple of the event's probability. A point that weighs more is taken not to be covered by the density at all.
UNCOVERED_WEIGHT = HEAVY_WEIGHT**2
# A multiple of a lower level's probability times the event's squared distance. A survivor of that level is not covered
# if it weighs more. The limit is loose because the level gets only a small share of the draws.
UNCOVERED_WEIGHT_AT_LEVEL = 100

# ---- Modes

# Modes that clustering may return. Each one needs draws of its own for its fit, and slows the weighing of every draw.
MOST_MODES = 64
# A squared length. Two modes or design points that are nearer than this count as one, since a Gaussian at either draws
# the other well.
LEAST_SQUARED_GAP = 1.5
# A share of the event's probability. If the clusters leave more uncovered, the event is taken to lie all around the
# origin, where one wide Gaussian fits better than many narrow ones.
DIFFUSE_SHARE = 0.3
# A factor on fitted variances. A Gaussian that is too narrow costs far more than one that is too wide.
VARIANCE_INFLATION = 1.3
# Dimensions. Up to here one hit's direction shows where its mode lies, and it is cheap to widen a Gaussian in all
# directions.
FEW_DIMENSIONS = 6
# Dimensions. Beyond this a Gaussian's draws lie in a thin shell, so it covers a mode only if it has the same spread.
MANY_DIMENSIONS = 25
# A standard deviation times a distance. Beyond a plane at distance d, the normal density falls off on a scale of 1 / d.
# The Gaussian at a design point gets the wider standard deviation of this over d, so that it covers that tail.
DESIGN_POINT_WIDTH = 1.8
# Modes at design points. With this many, clustering all the hits is not tried as an alternative, since each cluster
# would have too few hits for a better fit.
MANY_DESIGN_POINTS = 9
# Standard deviations. A mode is radial if its points' distance from its mean differs by more than this from that of
# standard normals. A smaller limit would mistake the noise of a fit for a sphere.
RADIAL_DEVIATIONS = 2

# ---- The density

# A share of the modes' draws in a round, for the wider defensive components. It is large because the fit may still be
# far off.
PILOT_DEFENSIVE_SHARE = 0.4
# A share of the modes' draws in a replicate, for the defensive components. It is smaller than in a round because the
# fit has been checked.
DEFENSIVE_SHARE = 0.3
# A share of the modes' draws. Spare draws raise the defensive share up to this, which leaves the fitted modes a
# quarter.
LARGEST_DEFENSIVE_SHARE = 0.75
# A defensive component's variance is 1 plus this over the square root of the dimension. That raises the second moment
# of the weights by a factor of about 3 at most, in any dimension.
DEFENSIVE_WIDENING = 1.5
# A share of the calls that splitting would take. If minor modes may lie between the known ones, the replicates get at
# least this many draws, since only draws can find those modes.
MINOR_MODES_SHARE = 0.05
# Draws in all the replicates. The extra draws for minor modes stop here, however expensive splitting is.
MOST_MINOR_MODES_DRAWS = 50_000
# Dimensions. Up to here the probe's widened normals fill the space densely enough to show every mode by themselves.
FULLY_PROBED_DIMENSIONS = 3
# A share of the draws, for one Gaussian around all the modes if there are three or more. It covers the gaps between
# them.
OVERALL_SHARE = 0.2
# A standard deviation. A mode is narrow in the directions in which it has less, as it does across a face of the event.
NARROW_DEVIATION = 0.8
# Directions. A mode that is narrow in this many gets heavier tails. With fewer, its defensive component is enough.
FEWEST_NARROW_DIRECTIONS = 3
# A share of such a mode's draws, for the wider copy that makes its tails heavier. A larger share would waste draws
# outside the event.
HEAVY_TAIL_SHARE = 0.35
# The wider copy's narrow standard deviations are multiplied by 1 plus this over the square root of their number. The
# root keeps the two copies overlapping, however many such directions there are.
HEAVY_TAIL_WIDENING = 1.3
# A share of the event's probability. A draw that would weigh less adds little to the estimate, so Russian roulette
# usually discards it before the score is called.
ROULETTE_WEIGHT = 0.1

# ---- Bridging densities, whose draws estimate the levels below the event

# A share of a replicate's draws. The bridging densities get at least this, so that every result has a tail curve.
BRIDGING_SHARE = 0.25
# A length, between the means of successive bridging densities. Unit normals that are much further apart would hardly
# overlap.
BRIDGING_STEP = 1.5
# Draws in all the replicates, for each unit of the event's squared distance. They give the tail curve to about 10%.
CURVE_DRAWS_PER_SQUARE = 40

# ---- The probe's widened normals

# Shares of the event's distance, which are the standard deviations of the widened normals. The event then lies 1.5 to 3
# of those from the origin, where it is often hit.
PROBE_WIDTHS = (0.36, 0.48, 0.64)
# Shares of the event's distance. Further components shift every input by these amounts, up or down, to reach a corner
# at which many inputs are large at once.
COMMON_SHIFTS = (0.2, 0.42)
# A share of the draws of one widened component, for each shifted one. It is small because few events have such a
# corner.
COMMON_SHIFT_SHARE = 0.15
# Draws for each unit of the event's squared distance. A rarer event leaves a larger space to search.
PROBE_DRAWS_PER_SQUARE = 75
# Draws, at least. With fewer, a region could go without a hit even if the event is near.
FEWEST_PROBE_DRAWS = 500
# Draws, at most, which keeps the probe cheap for very rare events.
MOST_PROBE_DRAWS = 4096
# A share of the draws that the probe wants. If `max_calls` allows fewer, they could easily miss a region, so the probe
# counts as unfinished.
LEAST_DRAWS_SHARE = 0.25
# A share of the draws that the probe wants, which replaces `LEAST_DRAWS_SHARE` in up to `FULLY_PROBED_DIMENSIONS`
# dimensions. So small a space takes fewer draws to fill.
LEAST_DRAWS_SHARE_FULLY_PROBED = 0.06
# A length. The probe's draws are clipped this far beyond the event's distance, since no input that is larger matters.
CLIP_BEYOND = 2
# A share of the distance for which the normals were widened. If the event proves to be nearer than this, they were too
# wide, and are drawn again.
REDRAW_BELOW_DISTANCE = 0.8

# ---- Which points the probe follows

# A length. A mode explains the points of a half-space whose edge is this much nearer the origin than the mode's centre.
# The centre lies inside the event, so an edge at the centre would leave many of the mode's own hits unexplained.
HALF_SPACE_DEPTH = 0.6
# A length. Hits that lie further outside all the known half-spaces are followed first, since hits that lie just outside
# usually lead back to a known mode.
CLEARLY_OUTSIDE = 1.5
# Calls, at most, for retrying explained hits nearer the origin, and again for fresh draws outside the known modes. Both
# may precede every group of local searches, so they must stay cheap.
MOST_RETRIES = 400
# A length. A miss is promising if its score puts it this much nearer the event than its position relative to the known
# modes does. With a much smaller limit, the curvature of a known mode would make its own misses promising.
PROMISING_DISCREPANCY = 0.8
# Hits. When the calls run out, hits far from the known modes are ignored only if this many in a row have led to no new
# mode. Otherwise the probe counts as unfinished.
FEWEST_FRUITLESS_HITS = 3
# Regions. An event with more than this may have very many, so the probe makes fresh draws to look for the rest.
FEW_REGIONS = 2

# ---- The probe's local searches

# Searches in the first group. It is small because most events have no hidden mode. Groups grow while they find modes.
FIRST_GROUP = 2
# Searches in a group, at most. Searches that run together cannot use each other's finds, so more would repeat work.
LARGEST_GROUP = 16
# Promising misses from which hill climbing starts at one time. Most climbs find nothing, so few are risked.
HILL_CLIMBS = 4
# Steps of a hill climb, at most. A promising miss lies near its region, so a longer climb is unlikely to end in one.
HILL_CLIMB_STEPS = 8
# A length, which is the standard deviation of a hill climb's first step. A much larger step would jump over the small
# regions that the climb is meant to find.
HILL_CLIMB_STEP_SIZE = 0.6
# A length. Where the score jumps at the event's boundary, the probe locates a design point only this precisely, since
# every tangent plane there takes many bisections.
CLIFF_TOLERANCE = 0.1
# A multiple of the calls of one mean-shift step, which is about what the search for a design point takes.
DESIGN_POINT_SEARCH_STEPS = 6
# Searches for a design point. After this many have failed in a row, the boundary is taken to be too irregular for them,
# and only mean shift is used.
MOST_FAILED_SEARCHES = 3
# Markov chains that sample a region with many faces. The spread of their means measures the noise of the fit, which
# takes a few dozen.
REGION_CHAINS = 24
# Steps of each of those chains, at least. All start at one point, and the first half of the steps is discarded.
REGION_STEPS = 40
# Steps more for each face of the region, since chains mix more slowly in a narrower corner.
REGION_STEPS_PER_FACE = 8
# Faces. The chains get no longer beyond this many, which limits their cost in high dimension.
MOST_COUNTED_FACES = 25

# ---- When the probe stops

# Full mean-shift searches. The probe stops once it has spent their calls without finding a mode. With just one, a
# single unlucky start would end it.
PATIENCE_IN_SEARCHES = 2
# A share of the calls that splitting would take. The probe waits that long instead if it is longer, since an expensive
# run can afford a more thorough check.
PATIENCE_SHARE = 0.02
# Full mean-shift searches. If, after their calls, the density still finds far less probability than splitting did, the
# event has too many modes to fit, and the probe stops trying to cover it.
SEARCHES_BEFORE_GIVING_UP = 20

# ---- The lower bound against which splitting is checked

# The probability that the bound exceeds the truth. It is small because such a bound withdraws a sound interval.
BOUND_RISK = 1e-3
# A share of the calls that splitting would take, for one more round that tightens the bound. It is small because the
# round adds nothing to the estimate.
BOUND_SHARE = 0.02
# Draws in that round, at least. With fewer, the bound would lie too far below the truth to refute anything.
FEWEST_BOUND_DRAWS = 1000
# Draws in that round, at most. More would hardly tighten the bound.
MOST_BOUND_DRAWS = 32_768

# ---- Calls of the score that fail in the probe

# Points. Only this many failed points are kept of each step, which keeps a checkpoint small.
FAILURES_KEPT = 64
# A share of the event's probability. Inputs at which the score fails are ignored if they are less likely than this,
# since counting them either way then moves the estimate by a tenth of the default error at most. `paths.policy` applies
# the same limit to a process, and has its own copy because neither package imports the other.
NEGLIGIBLE_FAILURES = 0.01
# Effective draws. If the failed points among the widened normals have this effective sample size, they estimate the
# probability of a failure to about 30%, which is enough.
FEWEST_EFFECTIVE_FAILURES = 10
# Mean-shift searches, at most, that locate the regions in which the score fails. The estimate need only be rough, so
# the nearest few regions will do.
MOST_FAILURE_SEARCHES = 6
# Draws around those regions, which are enough for a rough estimate of their probability.
FAILURE_DRAWS = 200
# A share of the calls that are left under `max_calls`. Estimating that probability takes at most this, so that the
# replicates keep the rest.
FAILURE_SHARE = 0.4
