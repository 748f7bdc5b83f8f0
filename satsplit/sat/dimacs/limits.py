"""The limits on the input that the reader accepts.

The run's time limit does not cover reading, and a small compressed file can expand enormously. These limits bound the
time and the memory that reading any file can take. Real benchmarks stay far below each of them. A directive is a line
other than a clause that affects the count, such as a weight or a projection.
"""

# The largest number of variables in a formula. The simplifier and the counting methods allocate several arrays with an
# entry for each variable, even if it occurs in no clause.
MAX_VARIABLES = 10_000_000
# The largest number of clauses in a formula. Their offsets take 8 bytes each, or 400 MB at this limit.
MAX_CLAUSES = 50_000_000
# The largest total number of literals in the clauses. They take 4 bytes each, or 1 GB at this limit.
MAX_LITERALS = 250_000_000
# The largest size of a file, in bytes after decompression. The whole text is held in memory.
MAX_BYTES = 1 << 30

# ---- UAI models
#
# Each value of a network's variable is a Boolean variable of the formula, so `MAX_VARIABLES` limits their total.

# The largest number of words in a UAI file, nearly all of which are entries of tables. Each takes about 100 bytes while
# the file is read, or 2 GB at this limit.
MAX_UAI_WORDS = 20_000_000
# The largest number of values of one variable. The samplers store a value in 16 bits.
MAX_VALUES = 65_535
# The largest number of variables of one table, which is as many dimensions as every supported NumPy allows, less one.
# Only a table whose variables mostly have a single value could have more and still fit within `MAX_UAI_WORDS`.
MAX_SCOPE = 31

# ---- Linear constraints

# The most digits of a coefficient or a bound. The encoding of a constraint has about one adder for each digit.
MAX_COEFFICIENT_DIGITS = 1000

# ---- Weights and factors, which are kept as exact fractions

# The largest magnitude of a number's decimal exponent. Without this limit, a short token such as 1e999999999 would need
# a huge integer.
MAX_EXPONENT = 100_000
# The greatest length of one number, in characters. Converting digits to an integer takes quadratic time.
MAX_DIGITS = 100_000
# A number counts as long if it has more than `LONG_NUMBER` digits when written out in full. For example, 1e2000 has
# about 2000. Only long numbers count towards `MAX_LONG_DIGITS`, because shorter ones are cheap to convert.
LONG_NUMBER = 1000
# The largest total number of digits in all of a file's numbers that are longer than `LONG_NUMBER`. Many numbers could
# be slow to convert even if each is within the limits.
MAX_LONG_DIGITS = 4_000_000
# The largest number of `c MUST MULTIPLY BY` lines in a file. The product of their factors grows with each line, and a
# preprocessor writes only one.
MAX_FACTORS = 100

# ---- Lines that may be directives
#
# The tokenizer leaves these lines to Python, which reads them about a hundred times more slowly than clauses are read.

# The largest total size, in bytes, of the lines in one file that may be directives. It bounds the time that Python
# spends on them.
MAX_DIRECTIVE_BYTES = 1 << 27
# The total size, in bytes, of possible directive lines that is always allowed, however small the compressed file is.
# This amount is read quickly.
FREE_DIRECTIVE_BYTES = 1 << 22
# The largest ratio of decompressed to compressed size that is considered normal. Real formulas reach about 40, whereas
# a file of one repeated line reaches 500 or more. `directive_bytes` uses the ratio to size its allowance. If a file
# expands by more, `source.py` checks its full size against `MAX_BYTES` before holding all its text in memory.
USUAL_EXPANSION = 100


def directive_bytes(stored_bytes: int) -> int:
    """Return how many bytes of possible directive lines are allowed in a file whose size on disk is `stored_bytes`.

    The allowance grows with the size on disk, so that a small compressed file cannot take long to read.
    """
    return min(max(FREE_DIRECTIVE_BYTES, USUAL_EXPANSION * stored_bytes), MAX_DIRECTIVE_BYTES)
