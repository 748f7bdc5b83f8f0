"""The bounds on memory and the thresholds of elimination and of mini-buckets.

A work unit is counted work that takes about a second on a recent core.
"""

# ---- Bucket elimination

# The limit, in bytes, on the messages that an elimination in doubles stores at one time. A plan that would need more
# conditions on some variables. If the entries of one message span more than a double's range, the elimination is run
# again with numbers of twice the size.
MOST_BYTES = 1 << 30
# The bytes that an exact number takes in a table, besides its digits.
EXACT_OVERHEAD_BYTES = 56
# The number of bits of an exact number, at most, that is assumed in predicting its cost and memory. The numbers of a
# long and narrow formula are longer, but only in the last few buckets.
TYPICAL_EXACT_BITS = 1000
# The cost, in work units, of a table entry in exact arithmetic on short numbers.
COST_PER_EXACT_ENTRY = 4e-8
# The number of bits at which an exact entry costs twice `COST_PER_EXACT_ENTRY`.
DOUBLING_BITS = 500
# The cost, in work units, of a bucket in exact arithmetic, besides its entries.
COST_PER_EXACT_BUCKET = 3e-6
# The cost, in work units, up to which a weighted count is made in exact arithmetic, for the sake of its exact fraction.
# An unweighted count that costs more is first made in doubles, which are exact if the count is below 2^53.
CHEAP_EXACT = 0.15
# The largest ratio of a round of annealing to the elimination that it may shorten. The rounds double, so all of them
# together take at most twice this share.
ANNEALING_SHARE = 0.2
# The factor by which a round of annealing is charged more than it costs, when the portfolio decides whether it is due.
# It is only a step towards a count, and must leave most of any budget for the elimination itself.
ANNEALING_SURCHARGE = 8
# The factor that replaces `ANNEALING_SURCHARGE` for exact arithmetic, which a better order seldom brings within reach.
EXACT_ANNEALING_SURCHARGE = 30
# The number of literals above which an unweighted formula is first tested for width, as clauses. That is ten times
# quicker than recovering its factors, and most large formulas fail the test.
TESTED_LITERALS = 20_000
# The largest number of values (samples times variables) that are drawn in one pass. Each takes three bytes.
VALUES_AT_ONCE = 1 << 25

# ---- Mini-buckets

# The sizes of mini-bucket, in entries, that are tried in turn. Each costs about eight times as much as the one before.
MINI_BUCKET_SIZES = tuple(1 << bits for bits in range(8, 24, 3))
# The limit on the entries that the sampler stores, which take 4 bytes each.
MOST_STORED = 1 << 27
# The number of draws by which the gap between the bound and the count is judged.
TRIAL_DRAWS = 256
# The number of draws that the proved interval needs for the default error, if the bound is tight. It needs
# proportionally more if the bound is looser.
DRAWS_PER_GAP = 90
# The factor by which the logarithm of the ratio of bound to count is hoped to fall from one size to the next. No larger
# size is tried if even that would leave the sampler too slow.
GAP_DECAY = 0.6
# The cost, in work units, up to which the next size is tried just for its tighter upper bound.
WORTH_A_BOUND = 0.1
