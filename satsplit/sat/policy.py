"""The numbers that steer the planning of a count, each with its reason.

Costs are nominal seconds: work counted, times a constant that stands beside each kernel. They never come from the
clock, so a seed repeats. `scripts/ablate.py` shows what each number is worth.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

TURN = 0.003  # the shortest that is worth a switch of methods


class Row(NamedTuple):
    """A counting method."""

    name: str  # in results
    kind: str | type  # its subclass of `Method`, or "module:class" to import it only when it first takes part
    shares: Mapping[str, float]  # of the work, for each field of heats that it enters
    patience: float = 0.1  # once a rival leads, it may spend this share of that one's pilots and replicates
    serves: tuple[str, ...] = ()  # the values of the keyword `method` that admit it, besides "auto"


class Heat(NamedTuple):
    """A stretch of a contest. Of the methods that take the job, the one with the largest share is its favourite."""

    field: str  # which of the methods' shares apply
    budget: float = math.inf  # it ends undecided once the favourite would need more to make an offer...
    price: float = math.inf  # ...or if the best offer is dearer than this
    grace: float = 0.0  # an offer that is not settled may be dearer until its method has spent this
    turn: float = TURN  # the shortest. Only the openings have another, and they come first


# ---- The methods

METHODS = [
    Row("truth table", "satsplit.sat.methods.exact.truth_table:TruthTable", {"exact": 0.5}, serves=("exact",)),
    # An exact count is worth more than an estimate, so search has the largest share where it has a fair chance.
    Row(
        "search",
        "satsplit.sat.methods.exact.search:SearchCounter",
        {"exact": 1.0, "loose": 0.12, "small": 0.12, "large": 0.12, "rare": 0.15, "structured": 1.0, "projected": 0.15},
        0.15,
        ("exact",),
    ),
    Row(
        "enumeration",
        "satsplit.sat.methods.exact.enumeration:Lister",
        {"loose": 0.03, "structured": 0.2, "projected": 1.0},
        0.3,
        ("exact", "hashing"),
    ),
    Row(
        "library enumeration",
        "satsplit.sat.methods.exact.enumeration:LibraryLister",
        {"structured": 0.08, "projected": 0.08},
        0.02,
        ("exact", "hashing"),
    ),
    Row(
        "hashing",
        "satsplit.sat.methods.hashing.method:Hashing",
        {"loose": 0.03, "structured": 0.25, "projected": 1.0},
        serves=("hashing",),
    ),
    # The dearest estimator for its variance, but the one that takes any formula.
    Row("guided", "satsplit.sat.methods.guided.method:Guided", {"loose": 0.02, "structured": 0.2, "projected": 0.1}),
    Row("gates", "satsplit.sat.methods.gates.method:Gates", {"large": 1.0, "structured": 0.6}),
    Row("gibbs", "satsplit.sat.methods.gibbs.method:Gibbs", {"loose": 1.0, "small": 1.0, "structured": 0.6}),
    Row(
        "tempering",
        "satsplit.sat.methods.tempering.method:Tempering",
        {"rare": 1.0, "structured": 0.3, "projected": 0.3},
    ),
]

# ---- The heats, in the order in which a component meets them

# With more components than this, tiny ones with the same models are counted once.
MANY_COMPONENTS = 32
# Most easy formulas end here, before a solver is imported. Larger ones get more, to have their decomposition.
OPENING, OPENING_PER_LITERAL, LONGEST_OPENING = 0.008, 1e-6, 0.1
# Before simplification, one estimator has a chance to do so well that simplifying would cost more than it saves.
# Simplification does little for a loose formula...
EARLY_LOOSE = Heat("loose", budget=1.0)
# ...is slow on a large one, and leaves a circuit harder to read than it was...
LARGE_LITERALS, EARLY_LARGE = 40_000, Heat("large", budget=4.0, price=8.0)
# ...and may take longer than all of the Gibbs splitting on a small one.
EARLY_SMALL = Heat("small", budget=0.06, price=0.9)
# For all the components together. Each gets a part in proportion to its literals.
SIMPLIFICATION, SIMPLIFICATION_PER_LITERAL = 0.6, 1e-6
# Clauses stay long if it would cut the first share of the literals, yet keep the second share of the variables.
SHORTENED_SHARE, KEPT_SHARE = 0.2, 0.8
# After simplification search often finishes. Exact samples are worth a longer wait.
SECOND_OPENING, SAMPLING_OPENING = 0.15, 0.3
# Where the cut sets cover all the models there is no contest, so a hopeful search first gets this long.
BEFORE_CUT_SETS = Heat("exact", budget=1.0)
# A score knows nothing of rare literals. So what the cut sets leave is first offered to tempering alone.
AFTER_CUT_SETS = Heat("rare", budget=3.0, price=4.0, grace=0.2)
# It may be far dearer if the sets hold a share of the count that matters. Otherwise they say little of the formula.
AFTER_HEAVY_SETS = Heat("rare", budget=3.0, price=25.0, grace=3.0)
FINAL_LOOSE, FINAL_STRUCTURED, FINAL_PROJECTED = Heat("loose"), Heat("structured"), Heat("projected")

# ---- Judging the rivals

# With a tree decomposition this narrow, search is `hopeful`: it will most likely soon have the exact count.
NARROW = 24
# A hopeful method has so many times its share and its patience, and no estimator gets an early heat.
HOPEFUL_SHARE, HOPEFUL_PATIENCE = 4, 10
# Above this price, patience grows only with its root: replicates give a first interval long before their end.
LONG_WAIT = 3.0
# How far the logarithm of an offer's estimate may be from the truth, if it is settled and if not.
SETTLED_MARGIN, UNSETTLED_MARGIN = 0.5, 2.5

# ---- Idle cores. These change no result.

# Rivals take turns early once a contest has cost so much, and up to so many times as far as it has come.
WORTH_HELP, LOOK_AHEAD = 0.03, 2.0
# Components with so many literals are opened and simplified side by side.
ERRAND_LITERALS = 200

# ---- The shape of a formula

# Random formulas have fewer binary clauses than this share, and fewer clauses on the same variables as another.
LOOSE_SHARE = 0.1
# So many clauses seldom hang on one variable, unless it chooses between modes: the root of this times all the clauses.
OUTSTANDING = 8
# A hub is in that many, and in so many times more than the median variable. It rules if it is in this share of all.
HUB_RATIO, RULING_SHARE = 4, 0.1
# Where this share of the clauses spell XORs, solvers get them as XORs, as they do those of XOR lines.
LINEAR_SHARE = 0.8

# ---- The audit

# It reads the habits of so many survivors, and tests so many habits for a mode.
AUDIT_SAMPLE, MOST_HABITS = 256, 48
# With more variables than this it reads fewer survivors, or unpacking them would be most of its work.
MANY_VARIABLES, SMALL_SAMPLE = 4000, 64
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
# A part with a smaller share of the count needs no tuned estimator.
NEGLIGIBLE = 0.003
# The logarithm of a part must be this much lower still, for each unit of its pilot's variance, to go untuned.
DOUBT_PER_VARIANCE = 5
# A pilot that one family took over may also be too low by this share of the logarithm of its probability.
COLLAPSED_DOUBT = 0.1
# Parts that were counted apart stay out of the plan while they add up to less than this share of the count.
DISCARDED = 1e-4
# Under `method="split"`, a slice that has no offer after so many seconds more than its own pilots counts as missed.
SECOND_OPINION = 2.0
# The confidence at which its estimate of a weighted formula must agree with that of the default planner.
OPINIONS_AGREE = 0.99
# The most by which the logarithm of either is taken to be out. A noisier one must not excuse a disagreement.
WIDEST_OPINION = 0.2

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
# The draws of a first pilot of Karp and Luby's estimator.
KARP_LUBY_PILOT = 256
# The variance that one draw is taken to have at least, in units of the ceiling over the count.
PROVING_SPREAD = 0.15

# ---- DNF

# With at most so many literals, exact search has its openings first.
SMALL_DNF = 3000
# Sets to force are tried with the literals that are in at least each of these shares of the terms.
SHARED_LITERALS = (1 / 2, 1 / 16, 1 / 256)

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
# The logarithm of such an estimator's pilots may be so many standard deviations too low.
PILOT_DOUBT = 1.5
# It is dropped once it is known to have less than this share of the count, which no sample of survivors would show.
LEAST_RIVAL = 0.01
# With less than this share it needs no further pilots.
SMALL_RIVAL = 0.05
# Literals whose log odds are within this factor are of one kind.
LIKE_ODDS = 1.25

# ---- Cases

# A run splits on hubs up to so many cases...
MOST_HUB_CASES = 48
# ...and gives up once its audits have counted so many parts apart.
MOST_SLICES = 200
# A hub that does not rule is split on once the final has stalled, with no offer after the first number of seconds and
# the second for each literal, or if the best offer is dearer than both that and the third.
STALLED, STALLED_PER_LITERAL, DEAR = 0.3, 1e-5, 5.0
# A case gets this share of the usual simplification and second opening, as its formula has had them.
CASE_EFFORT = 0.25

# ---- Gibbs splitting

# A scout's chains have so many sweeps, and each of its steps aims to be passed at so many of a chain's looks.
SCOUT_SWEEPS, SCOUT_HITS = 8, 2.0
# `method="split"` has no rival to end it. After so many rounds it gives up at the first cost if it has found no
# model, and runs an unsettled offer at the second.
SPLIT_ROUNDS, SPLIT_SEARCH, SPLIT_TUNING = 5, 0.3, 60

# ---- Splitting on a circuit's inputs

# With a smaller share of gates among the variables, single flips do the same for less.
LEAST_GATES = 0.3
# The first level is the highest that so many of so many draws from the law reach.
FIRST_HITS, FIRST_DRAWS = 12, 4096
# Moves that redraw many inputs are often refused, so a sweep has at least this many.
LEAST_MOVES = 32
# A scout's steps aim at this logarithm of the pass rate, and its moves at an acceptance between these.
GATES_LOG_PASS, LOW_ACCEPTANCE, HIGH_ACCEPTANCE = -2.5, 0.25, 0.5

# ---- Tempering

# Seconds for the trial draws that tell whether a formula suits: at all, and for each of its literals.
TRIAL_DRAWS, TRIAL_PER_LITERAL = 0.02, 4e-6
# It gives up if so few draws find no model.
FEW_DRAWS = 8
# The particles of a scout, and of a trial. A trial whose weights are too uneven has another with so many times more.
TEMPERING_PARTICLES, LARGER_TRIAL = 48, 6
# The weights of a trial's draws must be worth so many even ones.
LEAST_EFFECTIVE = 3
# It starts at the highest of these levels at which models are common...
LATER_STARTS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0)
# ...which is that they have this probability.
COMMON_MODELS = 0.05
# If they are rare even at level 0, it tries these.
EARLIER_STARTS = (-0.25, -0.5, -1.0, -1.5, -2.0, -3.0)
# Beside cut sets, uneven first draws are fitted in rounds of so many draws...
FITTING_DRAWS = (64, 2048, 2048, 2048, 2048, 256)
# ...for at most so many seconds.
FITTING = 0.5
# The fitting ends once the logarithms of their weights have less than this variance.
EVEN_ENOUGH = 1.5
# There is none with more inputs than this, which so few draws could not tell apart.
MOST_FITTED = 800
# A step aims at this relative variance of the weights.
STEP_VARIANCE = 0.15
# It is at most this share of the way...
LONGEST_STEP = 0.1
# ...and changes no log odds by more than this.
LOG_ODDS_STEP = 2.5
# A region that no survivor reached is taken to hold so many families' share.
UNSEEN_FAMILIES = 2

# ---- Guided splitting

# It has no family tree, so its variance comes from the spread of six replicates, which start small and triple.
GUIDED_REPLICATES, GUIDED_PARTICLES, GUIDED_GROWTH = 6, 24, 3
# Replicates that agree this well can be believed, if those of the round before did not contradict them.
GUIDED_CREDIBLE = 0.08
# One replicate of this size tells what a strategy's first pilot will cost, where the formula's size does not.
SIZING_PARTICLES = 4
# The share of the best strategy's work that each other gets, while the best has a variance above 1 and after that.
OPEN_SHARE, BEATEN_SHARE = 0.5, 0.15

# ---- Listing

# Models come so many times quicker as it goes on, since the solver has learnt and the first was the hardest to find.
SPEEDING_UP = 2
# The further it is past so many, the less likely it is to end. With weights, no hashing can tell how many there are.
PROMISING_MODELS, PROMISING_WEIGHTED = 50_000, 3000

# ---- Hashing

# It starts once so many models are known, and leaves fewer than the second number to a listing.
WORTH_HASHING, FEWEST_HASHED = 64, 600
# XORs are so long that one of them misses a cube of models with about this chance, which it adds to the variance.
MISSING_XOR = 0.01
# The bisection for the depth ends at this gap. A cell tells the count well enough if its size is between the next two.
SOUNDED_BITS, SMALLEST_CELL, LARGEST_CELL = 3, 6, 48
PILOT_CELL = 24
# Dearer than this, it tries so many cells of shorter XORs, which may add so much to the variance.
CHEAP_HASHING, SHORT_CELLS, SHORTENING_VARIANCE = 0.5, 3, 0.06
# Those have at least so many variables, and at most this share of the long ones'.
SHORTEST_XOR, WORTH_SHORTENING = 4, 0.6

# ---- Samples from an estimator

# A replicate's survivors are relatives, so few are taken from each, and the pool is larger than the sample.
KEPT_SURVIVORS, POOL_FACTOR = 32, 1.5
# Distinct samples come from one plan until it has drawn so many for each new one. Then those found are blocked.
REPEATED_DRAWS = 20

# ---- Marginals

# They take about so many times the replicates of a count, so exact methods are worth a longer wait.
MARGINALS_PRICE = 10
# A missed slice can shift a marginal by all of its share, so this share refutes a plan.
MARGINALS_MISSED = 0.02
# A replicate gives as many samples as it has survivors, between these.
FEWEST_SAMPLES, MOST_SAMPLES = 32, 512
# Guided splitting has at least so many particles: it may need few for a count, but they are its only samples.
GUIDED_FOR_MARGINALS = 128
# Eliminated variables get exact marginals if that takes at most the first number of seconds, and the second for each
# that the count took. A group of them is halved if its search takes the third times its simplification.
RECOUNT, RECOUNT_FACTOR, GROUP_RECOUNT = 3.0, 20, 5
# After this share of that, they are estimated before it goes on.
FIRST_RECOUNT = 0.15
