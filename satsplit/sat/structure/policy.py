"""The thresholds by which `shape.py` classifies a formula, and the limits and budgets of `factoring.py`.

The degree of a variable is the number of its clauses. A work unit is counted work that takes about a second.
"""

# ---- Shapes

# The share of binary clauses, or of clauses on repeated sets of variables, that marks a formula as structured. A
# formula looks random only if at most `STRUCTURED_SHARE` of its clauses are binary, and less than `STRUCTURED_SHARE` of
# them have the same variables as an earlier clause. Encodings of gates and of cardinality constraints produce many
# clauses of both kinds.
STRUCTURED_SHARE = 0.1
# The factor in the threshold for a high degree: a variable's degree counts as high only if it is at least
# sqrt(HIGH_DEGREE_FACTOR * number of clauses). The variables of ordinary encodings stay below that threshold.
HIGH_DEGREE_FACTOR = 8
# A variable's degree counts as high only if it is at least `HIGH_DEGREE_RATIO` times the median degree. This test is
# needed because in a dense formula every variable has a large degree. The audit (`audit/candidates.py`) reuses the
# ratio. For each literal, it counts the clauses that could be satisfied by other literals than in the sampled models,
# if that literal were made true. A literal stands out only if that count is at least `HIGH_DEGREE_RATIO` times the
# median count.
HIGH_DEGREE_RATIO = 4
# A high-degree variable is called dominant if it occurs in at least `DOMINANT_SHARE` of all the clauses. Such a
# variable most likely switches between two sub-formulas, and Markov moves then seldom pass from the models of one to
# the models of the other.
DOMINANT_SHARE = 0.1

# ---- Factor graphs

# The limit on the entries of all the tables that are recovered from a formula's clauses is `RECOVERED_ENTRIES`, plus
# `RECOVERED_ENTRIES_PER_LITERAL` for each literal. A few long clauses need more than that, and suit the search better.
RECOVERED_ENTRIES = 1 << 18
# The number of recovered table entries that each literal allows. An encoded table has at least one literal for each of
# its rows, so this suffices unless most rows are left out.
RECOVERED_ENTRIES_PER_LITERAL = 32
# The cap on the number of recovered table entries, which take 16 bytes each.
MOST_RECOVERED_ENTRIES = 1 << 24

# ---- Orders of elimination

# The base budget, in work units, for one greedy order. A graph that needs more is large and wide.
GREEDY = 0.05
# The work units that each variable of each scope adds to `GREEDY`, so that a long and narrow graph is always finished.
GREEDY_PER_LITERAL = 2e-6
# The number of neighbours at which a greedy order is abandoned. No search brings such a width down to the 35 or so that
# elimination can afford, and mini-buckets would give only a useless bound.
WIDEST_GREEDY = 90
# The number of table entries, for each scope of the core, below which an order is not improved. Finding another order
# would then cost more than using this one.
CHEAP_ENTRIES_PER_SCOPE = 2000
# The largest product of a core's variables and scopes for which orders are annealed. A contraction tree takes a quarter
# of a byte for each, and its rotations slow down with the number of variables.
LARGEST_ANNEALED = 100_000_000
# The least effort, in work units, of the first round of annealing. Less would be spent mostly on building the tree.
FIRST_ANNEALING = 0.002
# The effort of the first round of annealing for each scope, in work units, which pays for about a hundred sweeps.
FIRST_ANNEALING_PER_SCOPE = 4e-6
# The largest effort, in work units, of one round of annealing. Longer rounds seldom find anything more.
LONGEST_ANNEALING = 1.5
# The starting temperatures that the rounds of annealing take in turn. A sparse graph such as a pedigree needs a hot
# start to leave its greedy order, whereas a dense one loses a good order at any but the coolest.
HOTTEST = (0.3, 0.6, 0.15)
# The temperature at which every round of annealing ends. Hardly any rotation that adds to the cost is then accepted.
COLDEST = 0.07
# The base-2 logarithm of the number of entries that elimination can visit in about a minute.
AFFORDABLE_BITS = 36
# The most that annealing is expected to take off the base-2 logarithm of a greedy order's cost. On pedigrees it takes
# off up to 27. An order is not annealed if it would remain unaffordable even so.
ANNEALING_GAIN_BITS = 36
# The factor by which that expected gain shrinks with each round of annealing, so that a hopeless search ends early.
GAIN_DECAY = 0.78
# Once each of the starting temperatures has been tried, the gain that is still expected is at most this multiple of the
# gain so far. A graph whose greedy order is already near the best gains little in the first rounds, and in the later.
FURTHER_GAIN = 2
# The most that annealing is likely to take off the logarithm of a greedy order's cost, as a share of that logarithm.
FIRST_GAIN_SHARE = 0.5
# The bits that each starting temperature is likely to gain at most, if it has not been tried and the others gained
# none.
GAIN_PER_TEMPERATURE = 2

# ---- Formulas that are made of exactly-one groups

# The share of a formula's variables that must be in groups.
GROUPED_SHARE = 0.8
# Groups are sought for this purpose only if the mean length of the clauses is at most `GROUPED_LENGTH`, and there are
# at least `GROUPED_CLAUSES` clauses for each variable. A group of k literals has k (k - 1) / 2 binary clauses, so that
# leaves out the formulas with few and small groups, on which single flips mix well.
GROUPED_LENGTH = 2.7
GROUPED_CLAUSES = 8
