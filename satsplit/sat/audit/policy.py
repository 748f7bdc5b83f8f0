"""The budgets and thresholds of the audit's searches, in the order in which the searches run.

The audit searches for models that an estimator missed, and has them counted separately, as further terms of a sum. The
*survivors* are the models in which the audited estimator's pilots ended. A work unit is counted work that takes about a
second on a recent core. The *total count* is the audited estimate, plus the missed models found so far, plus the other
terms if the formula is itself a term of a sum. Each heading below names the module that explains its search.

*Tempering* is an estimator that moves particles among the models while it changes the variables' weights gradually to
the formula's own. An *extra* tempering estimator is one that the audit adds to reach missed models. A *classifier*,
fitted to all the estimators' survivors, then decides which estimator counts each model. A Markov chain's *free energy*
is its mean log weight plus its entropy, and is a rough logarithm of the count of the models around the chain.
"""

# ---- All the searches (searches.py)

# The search budget, as a share of the work of the audited estimator's pilots and replicates. The search budget is what
# most searches may spend without finding anything. It is small because most estimators have missed nothing. If the
# pilots of `method="split"` find no model, the same share of their work goes to a SAT solver's search for one.
SEARCH_SHARE = 0.03
# The minimum of the search budget (see `SEARCH_SHARE`), in work units, so that even a very cheap estimator gets a real
# audit.
LEAST_SEARCH_BUDGET = 0.006
# The maximum of the search budget (see `SEARCH_SHARE`), in work units, so that the audit does not hold up an expensive
# count. The search for common causes among the `VERY_RARE` literals always gets this much.
MOST_SEARCH_BUDGET = 1.0
# The budget, in work units, for the pilots of each estimator that the audit adds, by tempering or for cut sets. These
# estimators run outside the portfolio, so nothing else would stop pilots that never settle.
PILOT_BUDGET = 10.0
# The budget, in work units, for the SAT solver to show that a cube has no model before the cube's count is planned.
# Such a proof is often much quicker than the planning.
EMPTY_CUBE_BUDGET = 0.1
# The number of attempts to count missed models separately, in the whole run, after which no further cube is counted.
# Both cubes and extra tempering estimators count as attempts. If the limit blocks a cube that must be counted, the
# result gets no interval. The limit bounds the recursion that arises because each cube's estimator is audited too.
MOST_PARTS = 200

# ---- Judging what a search has found (partition.py)

# The effective number of independent survivors that must lie in a set of models, such as a cube, for the estimator to
# count as reaching that set reliably. Such a set need not be counted separately. The effective number is the set's
# share of the survivors times the effective sample size of all the survivors.
ENOUGH_LINEAGES = 8
# The safety factor on how much of a set of models an estimator may already be counting. That amount is taken to be
# `SURVIVOR_SHARE_MARGIN * share * estimate`, where share is the fraction of the estimator's survivors that lie in the
# set. Only the set's count beyond that amount is regarded as missed. The factor is needed because the share is noisy.
SURVIVOR_SHARE_MARGIN = 2
# The tolerance for missed models. An estimator is judged too low if the models that it missed have a count of at least
# `MISSED_SHARE` times its estimate. The value equals the default relative error.
MISSED_SHARE = 0.1
# The value that replaces `MISSED_SHARE` when marginals are wanted. It is smaller because missed models can shift a
# marginal by their whole share of the count.
MISSED_SHARE_FOR_MARGINALS = 0.02
# The share of the total count below which missed models are not counted separately. The audit leaves small groups of
# missed models to the audited estimator for as long as their counts together stay below this share, since each term of
# the sum adds work to every replicate. A cut set whose models must weigh less than this share is also not tested on its
# own.
DISCARDED_SHARE = 1e-4

# ---- Cut sets (cut_sets.py)

# The probability, by the formula's weights, below which a literal is rare. The other searches and the estimator for a
# DNF use this threshold too. Cut sets consist of rare literals, so with a much higher threshold the sets would be long
# and very many.
RARE_PROBABILITY = 0.1
# The probabilities below which a literal may be in a cut set. They are tried in turn, until the cut sets are usable
# (see `LEAST_ACCEPTANCE`). The second threshold admits almost every literal that is less likely than its negation. It
# serves for a fault tree whose faults are not very rare.
RARE_THRESHOLDS = (RARE_PROBABILITY, 0.499)
# The number of cut sets that are found first, to test whether cut sets suit the formula. It is small because every
# weighted formula that is not quickly counted may pay for the test.
FIRST_SETS = 16
# The budget for finding the first cut sets, as a fraction of `ModelChains.trial_budget`, which is the work allowed for
# a few trial draws of an estimator. A quick test of the sets' acceptance rate gets the same budget again. The fraction
# is small because that work is wasted on a formula that cut sets do not suit.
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
# The number of cut sets to list for each rare literal before listing may stop on the grounds that new sets add little.
# The solver that lists the sets (`solver/cut_sets.py`) cycles through four decision orders, and steers each search
# towards a set with one chosen rare literal. Eight sets per literal let it try every pair of order and literal about
# twice. Before then, a set of high probability may simply not have been reached.
SETS_PER_LITERAL = 8
# The largest number of cut sets that are listed. The limit is needed because the estimator tests every draw against all
# the sets.
MOST_SETS = 50_000

# ---- Extra estimators by tempering (tempering.py)

# The smallest share of the total count for which an extra tempering estimator is kept. The share is that of the models
# which the classifier, fitted to all the estimators' survivors, assigns to the extra estimator. A sample of survivors
# is too small to tell whether the audited estimator missed a smaller share.
LEAST_EXTRA_SHARE = 0.01
# The share of the total count below which an extra tempering estimator gets no further pilots. The noise of so small a
# term hardly affects the sum.
SMALL_EXTRA_SHARE = 0.05
# The relative variance of one replicate above which a tempering pilot counts as collapsed. Its particles then descend
# from about one ancestor. If such a pilot started from equal weights and found no new models, that is not taken as
# evidence that none were missed.
COLLAPSED_VARIANCE = 1
# The width of the groups into which the classifier pools the variables, as a ratio of log odds. The magnitudes of the
# variables' log odds are binned on a geometric scale with this ratio. Variables of the same bin and sign share one
# fitted probability, because a single rare literal is too seldom true in the survivors to be fitted alone.
POOLED_ODDS_RATIO = 1.25
# The magnitude of log odds up to which the classifier ignores a variable, when tempering starts from equal weights.
# Such a variable's weights hardly change during tempering, so its value says nothing of which estimator reached a
# model. The bins of `POOLED_ODDS_RATIO` start at this magnitude.
NEARLY_EVEN_LOG_ODDS = 0.1

# ---- Candidate cubes (candidates.py)

# The number of sample invariants (literals or sub-clauses that all the survivors satisfy) that `candidates.py` tests
# for signs of a missed mode in its first pass. Later passes test 3, 5, 7, ... times as many. A limit is needed because
# each test costs a unit propagation, and there may be an invariant for every clause.
MOST_INVARIANTS = 48
# The share of all the clauses that a cube must put at stake to be a strong candidate for a missed mode, which is
# counted at any cost. A clause is at stake if the cube, or a literal that it implies, makes the clause be satisfied in
# another way than in the survivors. The clauses at stake are summed over all those literals, which catches a cube that
# acts through many literals, none of which stands out alone.
MOST_OF_THE_CLAUSES = 0.7
# The factor in the threshold `m = BORDERLINE_DEGREE_SHARE * shape.high_degree(clauses)` for candidate cubes, where
# `high_degree` is the number of clauses in which a variable must be to count as high-degree. A cube is a strong
# candidate for a missed mode if it falsifies a sample invariant that is a sub-clause of at least m clauses. It is a
# borderline (weak) candidate if a literal that it implies puts at least m clauses at stake (see `MOST_OF_THE_CLAUSES`),
# and at least `HIGH_DEGREE_RATIO` (`structure/policy.py`) times as many as the median variable does. With a much
# smaller factor, ordinary formulas would have candidates.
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
# the searches run many chains. The search for modes also takes a chain's position to be the mean of its last
# `SHORT_SWEEPS` states.
SHORT_SWEEPS = 4
# The number of sweeps at the end of a chain over which its free energy is averaged. The earlier sweeps are burn-in.
MEASURED_SWEEPS = 2
# The number of survivors from which reference chains start. Chains from the solver's models are compared with these,
# and a single reference chain would be too noisy.
REFERENCE_MODELS = 3

# ---- Common causes (common_causes.py)

# The smallest Bayes factor at which an unlikely cube counts as a *common cause*, like one event that makes many devices
# fail. The Bayes factor is how many times likelier the formula is to be satisfied with the cube than without it. A cube
# with a smaller factor matters only if it is likely enough for the particles to reach it anyway.
LEAST_BAYES_FACTOR = 100
# The threshold for counting a common cause separately. The count of its models, as judged from a Markov chain's free
# energy, must be at least `LEAST_CAUSE_SHARE` times the audited estimate. The threshold is very low because a chain
# sees only nearby models, which may be a tiny share of all the models with that cause.
LEAST_CAUSE_SHARE = 1e-6
# The probability below which a literal is very rare, so that it may well be true in no particle at all. Very rare
# literals that no survivor has are tried first as common causes, with the budget `MOST_SEARCH_BUDGET`.
VERY_RARE = 1e-3
# The value that replaces `LEAST_CAUSE_SHARE` once cut sets and tempering have both been applied. The count of a common
# cause's models, as judged from a Markov chain, must then be at least this multiple of the audited estimate. The
# threshold is so high because cut sets and tempering already count the ordinary common causes. They miss only a cause
# whose models each weigh far more than a survivor.
LEAST_CAUSE_SHARE_AFTER_TEMPERING = 150
# The budget, in work units, for the search for common causes once cut sets and tempering have both been applied. It is
# small because little is left to find.
CAUSE_BUDGET_AFTER_TEMPERING = 0.2
# The threshold for counting a common cause as a formula of its own. The count of its models, as judged from a Markov
# chain's free energy, must be at least `HEAVY_CAUSE_SHARE` times the audited estimate. The cause's cube then becomes
# unit clauses, which simplify that formula. All the lesser causes share one formula, in which they form a disjunction
# that simplifies nothing.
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

# The number of Markov chains that the search for modes tries at first: two each from models near all false, all true,
# the likelier values and random values.
MODE_CHAINS = 8
# The number of chains that the search for modes runs even if it is over budget. The first two start from nearly all
# false and nearly all true, which are the two modes of a magnet (a ferromagnetic Ising model).
LEAST_MODE_CHAINS = 2
# The number of further chains that are allowed after finding a missed mode, if the missed models then have more than
# the share `NEGLIGIBLE` (`methods/policy.py`) of the total count. Such a mode may be one of several symmetric ones.
FURTHER_MODE_CHAINS = 24
# The minimum budget, in work units, for all the `FURTHER_MODE_CHAINS` together. It is generous, since the formula is by
# then known to have more than one mode.
FURTHER_MODE_BUDGET = 1.0
# The factors by which successive chains multiply the formula's log odds during a short burn-in. The factor 0 makes both
# values of each variable equally likely, which frees a chain from its initial model. The factor 3 drives a chain into
# an ordered state of high weight. The factor 1 means no burn-in.
BURN_IN_FACTORS = (1, 0, 3)
# The number of annealed chains, whose log odds rise slowly from 0 to the formula's own. They may be tried if an
# ordinary chain got stuck far from the known modes, among models of too little weight to matter. It is small because
# annealing is slow.
ANNEALED_CHAINS = 12
# The number of steps in which annealing raises the log odds from 0 to the formula's own. With far fewer steps, an
# annealed chain would get stuck as the ordinary chains did.
ANNEALING_STEPS = 20
# The total budget, in work units, for the annealed chains. It is larger than the usual search budget, because annealing
# helps only if it is slow.
ANNEALING_BUDGET = 0.3
# The factor that sets how far a chain must be from the known modes to be in a new one. Its squared distance from the
# centre of each known mode must exceed `FAR_RATIO * (noise + 1)`, where noise is a chain's usual squared distance from
# the centre of its own mode. With a factor near 1, noise alone would suggest new modes.
FAR_RATIO = 2
# The number of further sweeps after which a chain must still be far from every known mode, to confirm a new mode. A
# chain that was merely slow to reach a known mode will have arrived by then.
CONFIRMING_SWEEPS = 48
# The allowance for unmeasured entropy, when judging whether a chain's mode has enough weight to matter. The chain's
# free energy is raised by `ENTROPY_MARGIN` times the highest entropy that was measured in that chain or in any chain
# from a survivor. The allowance is needed because a sweep reveals only some of a mode's entropy.
ENTROPY_MARGIN = 0.1
# The number of sweeps for which literals must stay true to count as frozen in a mode. The cube of those literals then
# misses at most about 1% of the mode.
FROZEN_SWEEPS = 256
# The share of the survivors at which a literal counts as common among them. A new mode is described by the cube of the
# literals that stay true in it, but a literal that is true in at least this share of the survivors is left out. Such a
# literal does not distinguish the new mode from the survivors' own.
COMMON_LITERAL_SHARE = 0.9

# ---- Witnesses (witnesses.py)

# The budget, in work units, for finding a first witness, which gives a proved lower bound to a run that ends early. It
# is small because most runs do not need that bound.
FIRST_WITNESS_BUDGET = 0.01
# The number of witnesses that the last search of an audit tries to find. A witness is a model from a SAT solver. The
# number is small because widening each witness to a cube takes a pass over the whole formula.
WITNESSES = 8
# The number of random literals that the solver must assume when it looks for each witness after the first. They force
# it away from the models that it finds most easily. With many more, the assumptions would seldom have a model.
RANDOM_ASSUMPTIONS = 3

# ---- Linear constraints

# The factor by which a literal's share of the survivors must exceed its probability by belief propagation to show that
# the models need literals which that takes to be rare.
SURPRISE = 100
# The share of the survivors that is added to that test, so that one lucky survivor does not pass it.
LEAST_SURPRISING_SHARE = 0.03
# The number of random starts of belief propagation, besides all true, all false and the opposite of the survivors.
RANDOM_STARTS = 2
# The least probability of each value of a variable, in the start that the survivors give.
LEAST_MEAN = 0.002
# The size of every variable's log odds in any other start.
START_BIAS = 4.0
# The amount by which the Bethe approximation to a mode's log count may be below the total's, and the mode still be
# counted. It allows for a negligible share, and for the approximation's error.
BETHE_MARGIN = 15.0
# The difference of a marginal from the survivors' below which, for every variable, a fixed point is their own mode.
LEAST_MODE_DIFFERENCE = 0.15
# The largest coefficient of the inequality that sets a mode apart. Small ones keep its tables and its encoding small.
HALF_SPACE_COEFFICIENT = 2
# The number of assignments that are drawn from a fixed point's marginals, to see whether some part has its mode
# already.
FIXED_POINT_DRAWS = 64
# The share of those draws that must lie in the parts so far for the mode to count as known.
KNOWN_MODE_SHARE = 0.9
# The share of the survivors in a half-space from which it counts as reached, however few their lineages are.
REACHED_MODE_SHARE = 0.2
