"""The budgets and thresholds of the planner's steps, in the order of the default schedule.

A work unit is counted work that takes about a second on a recent core. No budget is read from the clock, so a seed
repeats. `scripts/ablate.py` measures what a change to any of these numbers would do.
"""

# ---- The exact methods' short tries

# Work units for the first try on each component. Most easy formulas end within it, before any solver is imported.
FIRST_EXACT = 0.008
# Work units more for each literal, since a large component needs that long just for its tree decomposition.
FIRST_EXACT_PER_LITERAL = 1e-6
# Work units. The part that grows with the literals stops here, so that a huge component is not held up.
LONGEST_FIRST_EXACT = 0.1
# Work units for the try after simplification, which is longer because search then often finishes.
SECOND_EXACT = 0.15
# Work units for that try when models are to be drawn. Exact samples are worth a longer wait.
SECOND_EXACT_FOR_SAMPLES = 0.3
# A share of the budgets for simplification and the second try. A case or a cube gets only this much, since the formula
# that it came from has had them in full.
PART_EFFORT = 0.25

# ---- One estimator's try before simplification

# Work units for a component that looks random. This is generous, since simplification would find next to nothing.
RANDOM_BUDGET = 1.0
# Literals. On a component with so many, simplification is slow, and would leave a circuit harder to recognise.
LARGE_LITERALS = 40_000
# Work units for such a component, which are enough to find its gates and run the pilots.
LARGE_BUDGET = 4.0
# Work units. If its replicates would cost more, simplification is the better bet after all.
LARGE_COST_LIMIT = 8.0
# Work units for any other component. They allow a few pilots, and are a tenth of what simplification may take.
SMALL_BUDGET = 0.06
# Work units. Replicates that cost less than this are about as quick as simplification would be.
SMALL_COST_LIMIT = 0.9

# ---- Components with cut sets

# Work units for a search that expects to finish, when the cut sets cover all the models and so no portfolio will run.
EXACT_BEFORE_CUT_SETS = 1.0
# Work units in which tempering must find an estimator for the models that contain no cut set. It goes first because
# the methods that climb a score know nothing of rare literals.
RARE_BUDGET = 3.0
# Work units. If tempering's replicates would cost more, the other methods get their turn.
RARE_COST_LIMIT = 4.0
# Work units for pilots before that limit applies, since the first pilot overstates the cost.
RARE_TUNING = 0.2
# Work units. This is the limit instead if the cut sets hold a share of the count that matters, since a method that
# climbs a score is then likely to be misled.
HEAVY_SETS_COST_LIMIT = 25.0
# Work units for pilots before that higher limit applies.
HEAVY_SETS_TUNING = 3.0

# ---- A portfolio that stalls

# Work units. A portfolio with no tuned estimator after so long has stalled, and may be stuck between modes.
STALL = 0.3
# Work units more for each literal, since every pilot of a large component takes longer.
STALL_PER_LITERAL = 1e-5
# Work units. It has also stalled if the best estimator's replicates would cost more than both this and that budget.
STALL_COST_LIMIT = 5.0
# A share of that budget, for a solver to find one model. A run that then meets its time limit has a proved bound.
STALL_WITNESS_SHARE = 1 / 3
# Cases, in the whole run. Splitting stops there, since each split may double the work.
MOST_CASES = 48

# ---- method="split"

# Rounds of pilots that it always runs, whatever they cost, since the first few may be too small to reach a model.
PLAIN_ROUNDS = 5
# Work units. After those rounds it gives up at this cost if no pilot has found a model.
PLAIN_SEARCH = 0.3
# Work units. At this cost it stops tuning, and replicates an estimator that is not yet settled.
PLAIN_TUNING = 60
# Work units, beyond what the pilots of splitting took, for counting models that the audit has found. Models that take
# longer are reported as missed, without their count.
PLAIN_CHECK = 2.0
# A confidence level, at which its count of a weighted formula must agree with that of the default schedule. It is high
# so that few sound estimates lose their intervals.
COMPARISON_CONFIDENCE = 0.99
# A natural logarithm. Neither count is taken to be out by more than this, or a noisy one would excuse any disagreement.
WIDEST_COMPARISON = 0.2

# ---- DNF

# Literals in all the terms. The exact methods get a try on a DNF up to this size, beyond which they seldom finish.
SMALL_DNF = 3000
# Shares of the terms. For each, Karp and Luby's estimator may force only the literals that are in so many terms.
SHARED_LITERALS = (1 / 2, 1 / 16, 1 / 256)
