"""TODO: policy numbers."""

# ---- The audit

# It tries for so many witnesses anywhere, each under a few random assumptions.
WITNESSES, RANDOM_ASSUMPTIONS = 8, 3
# The solver's work for a first witness, which gives a run that ends early a proved bound.
FIRST_WITNESS = 0.01
# Each search that finds nothing may cost this share of a plan's pilots and replicates...
SEARCH_SHARE = 0.03
# ...but at least so many seconds...
LEAST_SEARCH = 0.006
# ...and at most so many.
LONGEST_SEARCH = 1.0
# The solver has so many seconds to show that a suspected mode is empty, before it is planned like any formula.
EMPTY_MODE = 0.1
# A slice looks like another mode if one of its literals has a hub's clauses at stake, or all have this share of them.
SWEEPING_SHARE = 0.7
# This part of a hub's clauses is enough if they share one habit. For a literal, it makes the slice notable.
NOTABLE = 0.5
# A find that adds less than this share of the count is no mode, but a tail that the survivors miss by chance.
LEAST_MODE = 0.03
# Notable slices are counted until so many have added less...
NOTABLE_TRIES = 2
# ...and each only if it has an offer within so many seconds.
NOTABLE_PATIENCE = 0.25
# If so many families of survivors end in a region, the estimator reaches it.
UNLIKELY = 8
# A region that some survivors reached has been missed only as far as it holds over so many times their share.
SEEN_MARGIN = 2
# A plan counts as refuted if what it missed adds this share to its count.
MISSED_SHARE = 0.1
# Parts that were counted apart stay out of the plan while they add up to less than this share of the count.
DISCARDED = 1e-4

# ---- Cut sets

# A literal with less than this probability is rare. The first witness is sought without any.
RARE = 0.1
# If those give no tight sets, every literal that is less likely than its negation is taken as rare.
RARE_THRESHOLDS = (RARE, 0.499)
# So many sets tell whether they are tight.
FIRST_SETS = 16
# Sets are tight if a draw given one of them has at least this share of the most weight that it could have.
TIGHT = 0.02
# So many draws test that for all the sets together...
TIGHTNESS_DRAWS = 128
# ...and so many for each one, where they are not tight together.
DRAWS_PER_SET = 2
# Seconds for tight sets to be exhausted, which spares any other estimator and proves the interval.
SHORT_SET_SEARCH = 0.25
# Seconds in all, for a search whose latest sets still add to the count.
LONG_SET_SEARCH = 2.5
# Before that, it ends only after so many rounds for each rare literal, so that each has come last in every order.
ROUNDS_PER_LITERAL = 8
# Every draw is tested against all the sets, which takes too long with more than these.
MOST_SETS = 50_000

# ---- Other starts

# A chain makes so many sweeps...
START_SWEEPS = 4
# ...and its free energy is read from so many of the last.
MEASURED_SWEEPS = 2
# Chains from so many survivors show what is usual.
BASELINES = 3
# A cause must make the other variables' weight so many times larger. Weaker ones are likely enough to be reached.
BAYES_FACTOR = 100
# A cause is counted from this share of the count, which is low because one start may stand for very many.
FAINTEST_CAUSE = 1e-6
# No particle may ever hold a literal with less than this probability, so starts at those get the longest search.
VERY_RARE = 1e-3
# Beside cut sets and tempering, one start at a cause must outweigh one at a survivor so many times...
STRIKING_CAUSE = 150
# ...and the starts at rare literals have so many seconds.
RARE_ROOTS = 0.2
# A cause with this share of the count has a slice of its own...
HEAVY_CAUSE = 0.03
# ...if it is among so many of the heaviest. The others share one slice.
OWN_SLICES = 4
# The search for causes ends once the solver has run out of time on so many starts.
HARD_STARTS = 3
# After so many causes the search stops, and the plan gets no interval.
MOST_CAUSES = 5000
# Starts at no particular literal: at first, and after each phase that matters.
FREE_STARTS, FURTHER_STARTS = 8, 24
# So many of them are made whatever they cost.
LEAST_STARTS = 2
# Seconds for the further ones.
FURTHER_SEARCH = 1.0
# They first relax under these multiples of the log odds in turn. Even weights free them, and steep ones order them.
RELAXING = (1, 0, 3)
# Starts that end far away and light may be stuck in a glass. Beside tight cut sets, so many more are then annealed...
ANNEALED_STARTS = 12
# ...through so many levels from even weights to the true ones...
ANNEALING_LEVELS = 20
# ...in so many seconds for them all.
ANNEALING = 0.3
# A chain is in another phase if it is so many times further from the survivors' mean than theirs are...
FAR = 2
# ...and still is after so many more sweeps.
PHASE_SWEEPS = 48
# Its free energy may fall short of theirs by this share of the entropy, of which a sweep shows only a part.
ENTROPY_DOUBT = 0.1
# Literals are frozen in a phase if so many further sweeps keep them all. Their cube then misses about 1% of it at most.
FROZEN_SWEEPS = 256
# A literal that this share of the survivors hold too says nothing of a phase.
MOSTLY = 0.9
# Seconds for the pilots of an estimator that starts in another phase, or takes the capped path.
RIVAL_PILOTS = 10.0
# It is dropped once it is known to have less than this share of the count, which no sample of survivors would show.
LEAST_RIVAL = 0.01
# With less than this share it needs no further pilots.
SMALL_RIVAL = 0.05
# Literals whose log odds are within this factor are of one kind.
LIKE_ODDS = 1.25

# ---- Cases

# ...and gives up once its audits have counted so many parts apart.
MOST_SLICES = 200

# ---- Marginals

# A missed slice can shift a marginal by all of its share, so this share refutes a plan.
MARGINALS_MISSED = 0.02
