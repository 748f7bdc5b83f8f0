"""The budgets and thresholds of the audit's searches, in the order in which the searches run.

A work unit is counted work that takes about a second on a recent core. The survivors are the models in which the
audited estimator's pilots ended, and a lineage is a group of survivors that have a common ancestor. The module that
each heading names explains its search.
"""

# ---- All the searches (searches.py)

# A share of the work of the audited estimator's pilots and replicates. This is the search budget, which most searches
# may spend without finding anything. It is small because most estimators have missed nothing.
SEARCH_SHARE = 0.03
# Work units. The search budget is at least this, so that even a very cheap estimator gets a real search.
LEAST_SEARCH_BUDGET = 0.006
# Work units. The search budget is at most this, so that the audit does not hold up an expensive count.
MOST_SEARCH_BUDGET = 1.0
# Work units for the pilots of each estimator that the audit adds, by tempering or for cut sets. No portfolio runs
# them, so nothing else would end pilots that do not settle.
PILOT_BUDGET = 10.0
# Work units in which the solver may show that a cube has no model. That is often much quicker than planning its count.
EMPTY_CUBE_BUDGET = 0.1
# Cubes and runs of tempering, in the whole run. After so many, a cube is not counted, and the result gets no interval.
# This bounds the audit's recursion, since each cube is audited in its turn.
MOST_PARTS = 200

# ---- Judging what a search has found (partition.py)

# Lineages. If at least so many end in a region, the estimator reaches that region reliably, and needs no help there.
ENOUGH_LINEAGES = 8
# A multiple of the count that the survivors imply for a region. Only a count beyond it is taken as missed, since the
# survivors' share of a region is a noisy estimate.
SURVIVOR_SHARE_MARGIN = 2
# A share of the estimate. An estimator that missed this much is too low, as its default interval is about that wide.
MISSED_SHARE = 0.1
# A share of the estimate, which replaces `MISSED_SHARE` for marginals. It is smaller because missed models can shift a
# marginal by all of their share.
MISSED_SHARE_FOR_MARGINALS = 0.02
# A share of the total count. Parts that add up to less are left to the audited estimator, since each term of the sum
# adds work to every replicate.
DISCARDED_SHARE = 1e-4

# ---- Cut sets (cut_sets.py)

# A probability. A literal that is less likely is rare, and cut sets consist of rare literals. With a much higher limit
# the sets would be long and very many.
RARE_PROBABILITY = 0.1
# Probabilities, which are tried in turn as that limit until the cut sets are usable. The second takes in every literal
# that is less likely than its negation, for a fault tree whose faults are not so rare.
RARE_THRESHOLDS = (RARE_PROBABILITY, 0.499)
# Cut sets, which are found first to test whether the formula's sets are usable. They are few because every formula
# with uneven weights pays for them.
FIRST_SETS = 16
# A share of the solver's budget for trial draws. The search for those first sets gets this much, and so does the quick
# test of their acceptance rate. It is small for the same reason.
QUICK_TRIAL_SHARE = 1 / 8
# An acceptance rate of Karp and Luby's estimator, from which cut sets are usable. The draws that the estimator needs
# are inversely proportional to that rate.
LEAST_ACCEPTANCE = 0.02
# An acceptance rate, below which the quick test dismisses the sets. It is far lower, as that test has very few draws.
HOPELESS_ACCEPTANCE = LEAST_ACCEPTANCE**4
# Draws that measure the acceptance rate, or what the latest sets add. At `LEAST_ACCEPTANCE`, two or three are models.
TEST_DRAWS = 128
# Draws that test one cut set alone, if the sets are not usable together. They are few because the sets may be many.
DRAWS_PER_SET = 2
# Work units for a first attempt to list all the usable cut sets. A complete list is worth the wait, since it spares
# every other estimator and gives a proved interval.
SHORT_SET_BUDGET = 0.25
# Work units in all for listing usable cut sets, even if the latest still add to the count. Some formulas have far too
# many to list, and tempering then counts the rest.
LONG_SET_BUDGET = 2.5
# Cut sets for each rare literal. The search goes on to at least so many, by when it has twice favoured each rare
# literal in each of its four orders. Before that, sets that add little do not show that no heavy set is left.
SETS_PER_LITERAL = 8
# Cut sets. The search stops at so many, because every draw of the estimator is tested against all of them.
MOST_SETS = 50_000

# ---- Extra estimators by tempering (tempering.py)

# A share of the total count. An extra estimator is dropped once its pilots show that its region has less, since a
# sample of survivors cannot tell whether so small a region was missed.
LEAST_EXTRA_SHARE = 0.01
# A share of the total count. An extra estimator with less needs no further pilots, as its noise hardly affects the sum.
SMALL_EXTRA_SHARE = 0.05
# A relative variance of one replicate. A pilot with more has collapsed to about one lineage, and so shows nothing.
COLLAPSED_VARIANCE = 1
# A ratio of log odds. The classifier pools variables whose log odds are within about this ratio, because one rare
# literal alone is too seldom true in the survivors for its probability to be fitted.
POOLED_ODDS_RATIO = 1.25
# Log odds. The classifier ignores variables whose log odds are no further from 0, since the tempering paths give them
# nearly the same weights.
NEARLY_EVEN_LOG_ODDS = 0.1

# ---- Candidate cubes (candidates.py)

# Sample invariants that the first round tests, those with the most clauses at stake. Each costs a propagation, and a
# formula may have as many as it has clauses. Each further round tests twice this number more than the last.
MOST_INVARIANTS = 48
# A share of all the clauses. A candidate is strong if its literals together put so many at stake. This finds a selector
# that acts through many literals, none of which stands out.
MOST_OF_THE_CLAUSES = 0.7
# A share of a high degree. If so many clauses share one invariant, its violation is a strong candidate. If one literal
# puts so many at stake, it is a borderline one. With a much smaller share, ordinary formulas would have candidates.
BORDERLINE_DEGREE_SHARE = 0.5
# A share of the total count. A cube that adds less is no mode, but a tail that the survivors missed by chance.
LEAST_MODE_SHARE = 0.03
# Borderline candidates. After so many have proved to be no mode the rest are skipped, since a formula with a single
# mode can have many.
BORDERLINE_TRIES = 2
# Work units in which a borderline candidate must get a count or a tuned estimator. A harder one is left to the Markov
# chains, which judge it far more cheaply.
BORDERLINE_BUDGET = 0.25

# ---- Markov chains from a solver's models (free_energy.py)

# Sweeps of a short chain, which let the variables adapt to its initial model. They are few because chains are many.
SHORT_SWEEPS = 4
# Sweeps at the end of a chain, over which its free energy is averaged. The earlier ones are its burn-in.
MEASURED_SWEEPS = 2
# Survivors from which the chains for comparison start. One chain alone would be too noisy a reference.
REFERENCE_MODELS = 3

# ---- Common causes (common_causes.py)

# A Bayes factor, from which a cube is a common cause. A cube with a smaller one matters only if it is likely enough for
# the particles to reach it.
LEAST_BAYES_FACTOR = 100
# A multiple of the audited estimate, from which a common cause is counted apart. It is very low because one chain sees
# only the models near it, which may be a tiny part of those with that cause.
LEAST_CAUSE_SHARE = 1e-6
# A probability. It may be that no particle ever has a literal that is less likely, so such literals are tried first,
# and with the largest search budget.
VERY_RARE = 1e-3
# A multiple of the audited estimate, which replaces `LEAST_CAUSE_SHARE` once cut sets and tempering have both run. They
# count the ordinary common causes, and lose only one whose models are each far heavier than a survivor.
LEAST_CAUSE_SHARE_AFTER_TEMPERING = 150
# Work units for the search in that case. It is short because so little is left to find.
CAUSE_BUDGET_AFTER_TEMPERING = 0.2
# A share of the audited estimate, from which a common cause is counted on its own. Its cube then becomes unit clauses,
# which simplify the formula, as a disjunction of cubes does not.
HEAVY_CAUSE_SHARE = 0.03
# Common causes. At most so many are counted on their own, since each is planned and audited as a formula. All the
# others are counted as one part.
MOST_HEAVY_CAUSES = 4
# Calls of the solver. The search ends once so many have used up their budget, since the rest would likely do so too.
MOST_TIMEOUTS = 3
# Common causes. The search stops at so many, and as there may be more, the result gets no interval.
MOST_CAUSES = 5000

# ---- Other modes (modes.py)

# Chains that the search tries at first, which are two from each of the four kinds of initial model.
MODE_CHAINS = 8
# Chains that run whatever they cost. The first two start from nearly all false and nearly all true, which are the
# modes of a magnet.
LEAST_MODE_CHAINS = 2
# Chains that are tried after each mode that matters, since such a mode may be one of several symmetric ones.
FURTHER_MODE_CHAINS = 24
# Work units for those further chains. This is generous, since the formula is now known to have more than one mode.
FURTHER_MODE_BUDGET = 1.0
# Multiples of the true log odds, which successive chains use for a short burn-in. Even weights (0) free a chain from
# its initial model, and steep ones (3) drive it into an ordered state. With the true ones (1) it needs no such step.
BURN_IN_FACTORS = (1, 0, 3)
# Chains that are annealed, if others got stuck in metastable states. They are few because annealing is slow.
ANNEALED_CHAINS = 12
# Steps from even weights to the true ones. With far fewer, an annealed chain would get stuck as the others did.
ANNEALING_STEPS = 20
# Work units for all the annealed chains. This is above most search budgets, since only slow annealing helps.
ANNEALING_BUDGET = 0.3
# A multiple of a chain's usual squared distance from the mean of its own mode. A chain that is further from the mean of
# every known mode is in a new one. With a multiple near 1, noise alone would suggest new modes.
FAR_RATIO = 2
# Sweeps after which a chain must still be that far away. One that was only slow to reach a known mode has by then.
CONFIRMING_SWEEPS = 48
# A share of the entropy. A new mode's free energy may fall short by this much and still be counted, because a sweep
# shows only a part of a mode's entropy.
ENTROPY_MARGIN = 0.1
# Sweeps. Literals that stay true for so many are frozen in a mode, and their cube then misses about 1% of it at most.
FROZEN_SWEEPS = 256
# A share of the survivors. A literal that is true in so many does not tell a new mode from theirs, so the mode's cube
# leaves it out.
COMMON_LITERAL_SHARE = 0.9

# ---- Witnesses (witnesses.py)

# Work units for the first witness, which gives a proved bound to a run that ends early. The budget is small because
# most runs do not need that bound.
FIRST_WITNESS_BUDGET = 0.01
# Witnesses that the last search of an audit tries for. They are few because each takes a pass over the whole formula.
WITNESSES = 8
# Literals that are assumed at random for each further witness, to force the solver away from the models that it finds
# most easily. With many more, the assumptions would seldom have a model.
RANDOM_ASSUMPTIONS = 3
