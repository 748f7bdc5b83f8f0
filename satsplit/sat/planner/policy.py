"""The budgets and thresholds of the planner's steps, in the order of the default schedule.

A work unit is counted work that takes about a second on a recent core. No budget is read from the clock, so the same
seed always gives the same result. `scripts/ablate.py` measures the effect of changing any of these numbers.
"""

# ---- The exact methods' short tries

# The base budget, in work units, for the exact methods' first try on each component. Most easy formulas finish within
# it, before any SAT solver is imported. `queries/recount.py`, which counts a component again to find its marginals,
# uses the same budget for its first try.
FIRST_EXACT = 0.008
# The work units that are added to `FIRST_EXACT` for each literal of the component. A large component needs that much
# just to compute its tree decomposition.
FIRST_EXACT_PER_LITERAL = 1e-6
# The cap, in work units, on the total that `FIRST_EXACT_PER_LITERAL` adds, so that a huge component is not held up.
LONGEST_FIRST_EXACT = 0.1
# The budget, in work units, for the exact methods' second try, which follows simplification. It is larger than the
# first because the exact counter often finishes on a simplified component. It is also the portfolio's budget for
# counting a small DNF exactly.
SECOND_EXACT = 0.15
# The budget, in work units, that replaces `SECOND_EXACT` when models are to be drawn. Exact samples are worth a longer
# wait.
SECOND_EXACT_FOR_SAMPLES = 0.3
# The budget that replaces `SECOND_EXACT` for a projection without weights. The search seldom finishes one at all, and
# hashing often needs no longer than this.
SECOND_EXACT_BEFORE_HASHING = 0.03
# The factor by which the budgets for simplification and for the second exact try are multiplied when the formula is a
# case or a cube of a larger formula. The larger formula has usually had both budgets in full already.
SUBPROBLEM_EFFORT = 0.25

# ---- Elimination, and the estimators of graphical models

# The number of literals from which a component is offered to elimination before the search's first try. On a smaller
# one the search may finish first, and it gives more digits of a weighted count.
ELIMINATED_FIRST = 20_000
# The budget, in work units, for eliminating a component without weights, which the estimators seldom count faster.
ELIMINATION = 0.4
# The budget that replaces `ELIMINATION` for a weighted component, on which the estimators and their audit are slower,
# and when samples or marginals are wanted.
WEIGHTED_ELIMINATION = 2.0
# The work units that each literal or table entry adds to the budget for elimination. A narrow formula of any size is
# then always eliminated.
ELIMINATION_PER_LITERAL = 1e-5
# The budget, in work units, for eliminating a graphical model that mini-buckets cannot estimate quickly. The other
# estimators do poorly on such a model, so a sure answer in this time is the better choice.
LONG_ELIMINATION = 30.0
# The budget, in work units, for computing mini-buckets of all sizes.
MINI_BUCKETS = 4.0
# The highest cost of replicates, in work units, at which the importance sampler of mini-buckets is accepted.
MINI_BUCKET_COST_LIMIT = 20.0
# The cost of the replicates of mini-buckets, in work units, up to which annealing is not tried in their place. Their
# interval is proved, which is worth a short wait.
WORTH_A_PROOF = 3.0
# The largest share of the cost of an exact elimination that the tuning of mini-buckets or of annealing may take, and
# again that their replicates may.
ESTIMATE_SHARE = 0.15
# The highest cost of replicates, in work units, at which annealing is accepted for an unsimplified graphical model that
# cannot be eliminated. Beyond it, simplification and the other estimators get their turn, which costs little in
# comparison.
ANNEALING_COST_LIMIT = 30.0
# The share of its limit on the replicates that annealing may spend on pilots before the limit is enforced. The first
# pilot often overstates the cost.
ANNEALING_TUNING_SHARE = 0.1

# ---- Decision diagrams

# The budget, in work units, for the decision diagram of a component without weights. Such a circuit most often does
# arithmetic, and has no small diagram in any order.
DIAGRAM = 0.1
# The budget that replaces `DIAGRAM` for a component with weights. The hardest of the Aralia fault trees that the
# benchmarks use takes about half of it.
WEIGHTED_DIAGRAM = 1.5
# The factor by which the budget for a decision diagram is multiplied if no estimator may run.
DIAGRAM_WITHOUT_ESTIMATORS = 4

# ---- One estimator's try before simplification

# The budget, in work units, for tuning an estimator on an unsimplified component that looks like a random formula. It
# is generous, since simplification would achieve next to nothing on such a component.
RANDOM_BUDGET = 1.0
# The work units that each literal adds to `RANDOM_BUDGET`, which is enough for annealing's first pilot on 100,000
# variables.
RANDOM_BUDGET_PER_LITERAL = 3e-5
# The budget, in work units, for tuning an estimator on an unsimplified component that is made of exactly-one groups,
# and the work units that each literal adds. Simplification seldom removes any of their variables.
GROUPED_BUDGET = 0.1
GROUPED_BUDGET_PER_LITERAL = 4e-6
# The highest cost of replicates, in work units, at which an estimator is accepted for such a component.
GROUPED_COST_LIMIT = 5.0
# The number of literals from which a component counts as large. Simplifying a large component is slow, and would make
# the gates of a circuit harder to recognise.
LARGE_LITERALS = 40_000
# The budget, in work units for each literal, for tuning an estimator on a large component before simplification. It is
# enough to find the component's gates and run pilots of a few levels. Longer pilots would outlast simplification.
LARGE_BUDGET_PER_LITERAL = 1.5e-5
# The cap on that budget, in work units.
LARGE_BUDGET = 4.0
# The highest cost of replicates, in work units, at which an estimator is accepted for a large, unsimplified component.
# Above that cost, simplifying first is likely to be quicker.
LARGE_COST_LIMIT = 8.0
# The budget, in work units, for tuning an estimator on an unsimplified component that is neither large nor like a
# random formula. It allows a few pilots, and is a tenth of what simplification may take.
SMALL_BUDGET = 0.06
# The highest cost of replicates, in work units, at which an estimator is accepted for an unsimplified component that is
# neither large nor like a random formula. Replicates within this cost are about as quick as simplification would be.
SMALL_COST_LIMIT = 0.9

# ---- Components with cut sets

# The budget, in work units, for a last try by the exact methods on a component whose cut sets have all been listed. The
# try is made only if an exact method expects to finish. If it fails, the count is estimated from the cut sets.
EXACT_BEFORE_CUT_SETS = 1.0
# The budget, in work units, for tuning a tempering estimator of the models that contain no listed cut set. Tempering
# changes the variables' weights gradually to the formula's own (`methods/tempering/`). It is tried before the other
# estimators because they follow a score, which takes no account of rare literals.
RARE_BUDGET = 3.0
# The highest cost of replicates, in work units, at which tempering is accepted at its first try on a component with cut
# sets. Above that cost, tempering may get a second try under `HEAVY_SETS_COST_LIMIT`, and otherwise the other methods
# get their turn. If marginals are wanted, both limits are multiplied by `MARGINALS_COST_FACTOR` of `methods/policy.py`.
RARE_COST_LIMIT = 4.0
# The work units that tempering may spend on pilots before `RARE_COST_LIMIT` is enforced. The first pilot overstates the
# cost of the replicates.
RARE_TUNING = 0.2
# The highest cost of replicates, in work units, at which tempering is accepted at its second try on a component with
# cut sets. That try is made only if the models that contain a listed cut set are more than a negligible share of the
# count. The limit is higher than `RARE_COST_LIMIT` because the other estimators, which follow a score, are then likely
# to miss models.
HEAVY_SETS_COST_LIMIT = 25.0
# The work units that tempering may spend on pilots before `HEAVY_SETS_COST_LIMIT` is enforced.
HEAVY_SETS_TUNING = 3.0

# ---- A portfolio that stalls

# The base budget, in work units, within which the portfolio should have a tuned estimator. If it has none by then, it
# has stalled, perhaps because its particles cannot move between modes, and the planner tries its remedies.
STALL = 0.3
# The work units that are added to `STALL` for each literal of the component, since a large component's pilots take
# longer. The total, `STALL + STALL_PER_LITERAL * literals`, is called the stall budget.
STALL_PER_LITERAL = 1e-5
# The cost of replicates, in work units, above which the portfolio counts as stalled even though it has a tuned
# estimator. If the stall budget is larger than `STALL_COST_LIMIT`, the stall budget is the limit instead.
STALL_COST_LIMIT = 5.0
# The share of the stall budget (see `STALL_PER_LITERAL`) that a SAT solver gets, after a stall, for finding one model.
# That model gives a proved lower bound to report if the run reaches its time limit.
STALL_WITNESS_SHARE = 1 / 3
# The number of cases in the whole run at which the planner stops splitting components on a variable, since each such
# split may double the work. Every term of a sum in the plan counts as a case, including those that audits add.
MOST_CASES = 48

# ---- method="split", and likewise method="annealing"

# The number of rounds of pilots, after the first, that `method="split"` may run whatever they cost. The first few
# pilots may have too few particles to reach a model.
PLAIN_ROUNDS = 5
# The work units after which `method="split"` gives up if no pilot has found a model. This limit applies only after
# `PLAIN_ROUNDS` rounds of pilots have followed the first.
PLAIN_SEARCH = 0.3
# The work units after which `method="split"` stops tuning and runs the replicates, even if its estimator is not
# settled. This limit applies only after `PLAIN_ROUNDS` rounds of pilots have followed the first.
PLAIN_TUNING = 60
# The base budget, in work units, for each count that the audit of `method="split"` makes, either of missed models or of
# the whole formula for comparison. The full budget is `PLAIN_CHECK` plus the work that the splitting pilots took.
# Missed models that take longer to count are reported without a count.
PLAIN_CHECK = 2.0
# The confidence level for the last check of `method="split"`, which is made if the formula is weighted or shows a sign
# of another mode. That check counts the formula again by the default schedule. It objects if the new count is higher by
# more than the two counts' intervals allow, and by more than the audit's tolerance for missed models. The level is high
# so that few sound estimates are rejected.
COMPARISON_CONFIDENCE = 0.99
# The number of replicates whose survivors are audited if marginals are wanted. The audit then objects to a loss of only
# 2%, and a single pilot often has no survivor in a mode of that size, although the replicates together count it well.
MARGINALS_PILOT = 5
# The cap on the half-width of the interval around the natural logarithm of each count, when the count from
# `method="split"` is compared with the default schedule's. Without a cap, one noisy count would excuse any
# disagreement.
WIDEST_COMPARISON = 0.2

# ---- Linear constraints

# The work units within which frontier-based search must expect to finish. It stops as soon as it does not, so a formula
# that is far too wide costs a small part of this.
FRONTIER = 1.0
# The budget that replaces `FRONTIER` if no estimator may run.
FRONTIER_WITHOUT_ESTIMATORS = 30.0
# The number of literals up to which the exact search is tried on the encoding of a component that has few clauses.
SMALL_LINEAR = 400
# The budget, in work units, for tuning an estimator that sees the constraints whole, and the highest cost of replicates
# at which it is accepted at once. Both are generous, since the estimators seldom do better on an encoding.
LINEAR_BUDGET = 3.0
LINEAR_COST_LIMIT = 30.0
# The limits that replace those two if the encoding has no new variable, or most of the formula is clauses with a
# structure that the other methods may exploit.
SHORT_LINEAR_BUDGET = 0.4
SHORT_LINEAR_COST_LIMIT = 3.0
# The budget, in work units, within which the portfolio must then have a result on the encoding.
ENCODING_BUDGET = 3.0
# The budget, in work units, for a last try with the constraints whole.
LONG_LINEAR_BUDGET = 60.0
# The work units that each literal adds to each budget for the constraints whole.
LINEAR_BUDGET_PER_LITERAL = 3e-5

# ---- DNF

# The size of the largest DNF that the exact methods try, as the total number of literals in its terms. They seldom
# finish on a larger one.
SMALL_DNF = 3000
# The thresholds at which a literal of a DNF counts as widely shared. A literal meets the threshold s if at least the
# fraction s of all the terms contain it. Karp and Luby's estimator normally forces a whole term to be true in each
# draw. For each threshold, `dnf._sets_to_force` tests whether forcing only the term's widely shared literals would need
# fewer draws.
SHARED_LITERALS = (1 / 2, 1 / 16, 1 / 256)
