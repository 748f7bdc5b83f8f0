"""The budgets and thresholds of the audit's searches, in the order in which the searches run.

The audit searches for models that an estimator missed, and has them counted separately, as further terms of a sum. The
*survivors* are the models in which the audited estimator's pilots ended. A work unit is counted work that takes about a
second on a recent core. Each heading below names the module that explains its search.
"""

# ---- All the searches (searches.py)

# The search budget, as a share of the work of the audited estimator's pilots and replicates. The search budget is what
# most searches may spend without finding anything. It is small because most estimators have missed nothing.
SEARCH_SHARE = 0.03
# The minimum search budget, in work units, so that even a very cheap estimator gets a real audit.
LEAST_SEARCH_BUDGET = 0.006
# The maximum search budget, in work units, so that the audit does not hold up an expensive count.
MOST_SEARCH_BUDGET = 1.0
# The budget, in work units, for the pilots of each estimator that the audit adds, by tempering or for cut sets. These
# estimators run outside the portfolio, so nothing else would stop pilots that never settle.
PILOT_BUDGET = 10.0
# The budget, in work units, for the SAT solver to show that a cube has no model before the cube's count is planned.
# Such a proof is often much quicker than the planning.
EMPTY_CUBE_BUDGET = 0.1
# The largest number of attempts, in the whole run, to count missed models separately, as cubes or by tempering. Beyond
# it no cube is counted, and if one had to be, the result gets no interval. The limit bounds the recursion that arises
# because each cube's estimator is audited too.
MOST_PARTS = 200

# ---- Judging what a search has found (partition.py)

# The effective number of independent survivors that must lie in a region for the estimator to count as reaching it
# reliably. Such a region need not be counted separately.
ENOUGH_LINEAGES = 8
# The factor by which a region's count must exceed the count that the survivors imply for it, before the excess is taken
# as missed. A margin is needed because the survivors' share of a region is noisy.
SURVIVOR_SHARE_MARGIN = 2
# The share of its own estimate that an estimator must have missed to be judged too low. The default confidence interval
# is about this wide.
MISSED_SHARE = 0.1
# The value that replaces `MISSED_SHARE` when marginals are wanted. It is smaller because missed models can shift a
# marginal by their whole share of the count.
MISSED_SHARE_FOR_MARGINALS = 0.02
# The share of the total count that the audit may find and yet leave to the audited estimator, summed over all such
# finds. Counting tiny finds separately would not pay, since each term of the sum adds work to every replicate.
DISCARDED_SHARE = 1e-4

# ---- Cut sets (cut_sets.py)

# The probability below which a literal is rare. Cut sets consist of rare literals, so with a much higher threshold the
# sets would be long and very many.
RARE_PROBABILITY = 0.1
# The thresholds for a rare literal that are tried in turn, until the cut sets are usable (see `LEAST_ACCEPTANCE`). The
# second admits almost every literal that is less likely than its negation, for a fault tree with likelier faults.
RARE_THRESHOLDS = (RARE_PROBABILITY, 0.499)
# The number of cut sets that are found first, to test whether cut sets suit the formula. It is small because every
# weighted formula that is not quickly counted may pay for the test.
FIRST_SETS = 16
# The share of `ModelChains.trial_budget` that goes to finding the first cut sets, and again to a quick test of their
# acceptance rate. It is small because that work is wasted on a formula that cut sets do not suit.
QUICK_TRIAL_SHARE = 1 / 8
# The lowest acceptance rate at which cut sets count as usable. The rate is the share of the draws of Karp and Luby's
# estimator that are models, and the number of draws needed is inversely proportional to it.
LEAST_ACCEPTANCE = 0.02
# The acceptance rate below which a quick first test rejects the cut sets. It is far below `LEAST_ACCEPTANCE` because
# the quick test makes very few draws.
HOPELESS_ACCEPTANCE = LEAST_ACCEPTANCE**4
# The number of draws for measuring the cut sets' acceptance rate, or how much the latest sets add to the count. At a
# rate of `LEAST_ACCEPTANCE`, two or three of these draws are models.
TEST_DRAWS = 128
# The number of draws for testing each cut set on its own, when the sets are not usable together. It is small because
# there may be many sets.
DRAWS_PER_SET = 2
# The budget, in work units, for a first attempt to list all the cut sets, if they are usable. A complete list is worth
# the wait, since it makes other estimators unnecessary and gives a rigorous interval.
SHORT_SET_BUDGET = 0.25
# The total budget, in work units, for listing usable cut sets, even if the latest sets still add to the count. Some
# formulas have far too many to list, and tempering then counts the remaining models.
LONG_SET_BUDGET = 2.5
# The number of cut sets, per rare literal, that must be listed before listing may stop because new sets add little. The
# solver favours each rare literal in turn, under each of four decision orders, and this number lets it try every
# combination twice. Before then, a set of high probability may simply not have been reached.
SETS_PER_LITERAL = 8
# The largest number of cut sets that are listed. The limit is needed because the estimator tests every draw against all
# the sets.
MOST_SETS = 50_000

# ---- Extra estimators by tempering (tempering.py)

# The smallest share of the total count for which an extra tempering estimator is kept. A sample of survivors cannot
# tell whether the audited estimator missed a smaller region.
LEAST_EXTRA_SHARE = 0.01
# The share of the total count below which an extra tempering estimator gets no further pilots. The noise of so small a
# term hardly affects the sum.
SMALL_EXTRA_SHARE = 0.05
# The relative variance of one replicate above which a tempering pilot counts as collapsed. Its particles then descend
# from about one ancestor, so its finding nothing is no evidence that nothing was missed.
COLLAPSED_VARIANCE = 1
# The ratio of log odds within which variables share one fitted probability, in the classifier that divides the models
# among the estimators. A single rare literal is too seldom true in the survivors to be fitted alone.
POOLED_ODDS_RATIO = 1.25
# The magnitude of log odds up to which a variable is ignored by the classifier that divides the models among the
# estimators. Such a variable has nearly the same weights throughout every run of tempering, so it cannot tell them
# apart.
NEARLY_EVEN_LOG_ODDS = 0.1

# ---- Candidate cubes (candidates.py)

# The number of sample invariants that the first round of the search tests. Each later round raises the number by twice
# this much. A limit is needed because each test costs a unit propagation, and there may be an invariant per clause.
MOST_INVARIANTS = 48
# The share of all the clauses that a cube's implied literals must together affect (put "at stake") to make the cube a
# strong candidate for a missed mode. This catches a switch that acts through many literals, none of which stands out.
MOST_OF_THE_CLAUSES = 0.7
# The number of clauses, as a fraction of `shape.high_degree`, from which a cube becomes a candidate for a missed mode.
# The candidate is strong if that many clauses share the sub-clause that the cube falsifies, and borderline if one of
# its implied literals affects that many. With a much smaller fraction, ordinary formulas would have candidates.
BORDERLINE_DEGREE_SHARE = 0.5
# The smallest share that a cube must add to the total count to be regarded as a new mode. A cube that adds less is
# taken for the tail of a known mode, which the survivors missed by chance.
LEAST_MODE_SHARE = 0.03
# The number of borderline (weakly indicated) candidate cubes that may be counted without revealing a new mode before
# the rest are skipped. A formula with a single mode can have many such candidates.
BORDERLINE_TRIES = 2
# The budget, in work units, for finding an exact count or a tuned estimator for a borderline candidate cube. A cube
# that needs more is left to the searches by Markov chains, which judge it far more cheaply.
BORDERLINE_BUDGET = 0.25

# ---- Markov chains from a solver's models (free_energy.py)

# The number of sweeps in a short Markov chain, which lets the variables adapt to the initial model. It is small because
# the searches run many chains.
SHORT_SWEEPS = 4
# The number of sweeps at the end of a chain over which its free energy is averaged. The earlier sweeps are burn-in.
MEASURED_SWEEPS = 2
# The number of survivors from which reference chains start. Chains from the solver's models are compared with these,
# and a single reference chain would be too noisy.
REFERENCE_MODELS = 3

# ---- Common causes (common_causes.py)

# The smallest Bayes factor of a common cause: the cube must make the formula this many times likelier to be satisfied.
# A cube with a smaller factor matters only if it is likely enough for the particles to reach it anyway.
LEAST_BAYES_FACTOR = 100
# The smallest apparent count at which a common cause is counted separately, as a multiple of the audited estimate. It
# is very low because a chain sees only nearby models, which may be a tiny share of all the models with that cause.
LEAST_CAUSE_SHARE = 1e-6
# The probability below which a literal may never occur in any particle. Such literals are tried first as common causes,
# and with the largest search budget.
VERY_RARE = 1e-3
# The value that replaces `LEAST_CAUSE_SHARE` once cut sets and tempering have both been applied. It is far higher
# because those two count the ordinary common causes, and miss only a cause whose models each far outweigh a survivor.
LEAST_CAUSE_SHARE_AFTER_TEMPERING = 150
# The budget, in work units, for the search for common causes once cut sets and tempering have both been applied. It is
# small because little is left to find.
CAUSE_BUDGET_AFTER_TEMPERING = 0.2
# The smallest apparent count, as a share of the audited estimate, at which a common cause gets a formula to itself. Its
# cube then becomes unit clauses, which simplify the formula. The lesser causes are counted together as a disjunction,
# which does not simplify it.
HEAVY_CAUSE_SHARE = 0.03
# The largest number of common causes that each get a formula to themselves, since every such formula must be planned
# and audited. All the other causes are counted together.
MOST_HEAVY_CAUSES = 4
# The number of solver calls that may run out of budget before the search for common causes ends. Further calls would
# probably run out too.
MOST_TIMEOUTS = 3
# The number of common causes at which the search stops. More may then remain uncounted, so the result gets no interval.
MOST_CAUSES = 5000

# ---- Other modes (modes.py)

# The number of Markov chains that the search for modes tries at first: two from each of the four kinds of initial
# model.
MODE_CHAINS = 8
# The number of chains that the search for modes runs even if it is over budget. The first two start from nearly all
# false and nearly all true, which are the two modes of a magnet (a ferromagnetic Ising model).
LEAST_MODE_CHAINS = 2
# The number of further chains that are allowed after finding a mode that adds noticeably to the count. Such a mode may
# be one of several symmetric ones.
FURTHER_MODE_CHAINS = 24
# The minimum budget, in work units, for the `FURTHER_MODE_CHAINS`. It is generous, since the formula is by then known
# to have more than one mode.
FURTHER_MODE_BUDGET = 1.0
# The factors by which successive chains multiply the formula's log odds during a short burn-in. The factor 0 makes both
# values of each variable equally likely, which frees a chain from its initial model. The factor 3 drives a chain into
# an ordered state of high weight. The factor 1 means no burn-in.
BURN_IN_FACTORS = (1, 0, 3)
# The number of annealed chains that are tried if ordinary chains got stuck in metastable states. It is small because
# annealing is slow.
ANNEALED_CHAINS = 12
# The number of steps in which annealing raises the log odds from 0 to the formula's own. With far fewer steps, an
# annealed chain would get stuck as the ordinary chains did.
ANNEALING_STEPS = 20
# The total budget, in work units, for the annealed chains. It exceeds most search budgets, as only slow annealing
# helps.
ANNEALING_BUDGET = 0.3
# The squared distance from every known mode beyond which a chain is in a new mode, as a multiple of a chain's usual
# squared distance from the centre of its own mode. With a multiple near 1, noise alone would suggest new modes.
FAR_RATIO = 2
# The number of further sweeps after which a chain must still be far from every known mode, to confirm a new mode. A
# chain that was merely slow to reach a known mode will have arrived by then.
CONFIRMING_SWEEPS = 48
# The margin that is added to a chain's free energy when judging whether its mode matters, as a share of the measured
# entropy. The margin is needed because a sweep reveals only some of a mode's entropy.
ENTROPY_MARGIN = 0.1
# The number of sweeps for which literals must stay true to count as frozen in a mode. The cube of those literals then
# misses at most about 1% of the mode.
FROZEN_SWEEPS = 256
# The share of the survivors in which a literal must be true to be left out of the cube that describes a new mode. So
# common a literal does not distinguish the new mode from the survivors' own.
COMMON_LITERAL_SHARE = 0.9

# ---- Witnesses (witnesses.py)

# The budget, in work units, for finding a first witness, which gives a proved lower bound to a run that ends early. It
# is small because most runs do not need that bound.
FIRST_WITNESS_BUDGET = 0.01
# The number of witnesses that the last search of an audit tries to find. It is small because widening each witness to a
# cube takes a pass over the whole formula.
WITNESSES = 8
# The number of random literals that the solver must assume when it looks for each witness after the first. They force
# it away from the models that it finds most easily. With many more, the assumptions would seldom have a model.
RANDOM_ASSUMPTIONS = 3
