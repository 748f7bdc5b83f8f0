"""The limits on the input that the reader accepts.

Reading is outside the time limit, and a small compressed file can expand enormously. These limits bound the time and
the memory that any file can take. Real benchmarks stay far below each of them.
"""

# Variables. Later steps allocate several arrays with an entry for each variable, even if it occurs in no clause.
MAX_VARIABLES = 10_000_000
# Clauses. Their offsets take 8 bytes each, or 400 MB at this limit.
MAX_CLAUSES = 50_000_000
# Literals in all the clauses. They take 4 bytes each, or 1 GB at this limit.
MAX_LITERALS = 250_000_000
# Bytes of text after decompression, all of which is held in memory.
MAX_BYTES = 1 << 30

# ---- Weights and factors, which are kept as exact fractions

# The magnitude of a number's decimal exponent. A few bytes such as 1e999999999 would otherwise ask for a huge integer.
MAX_EXPONENT = 100_000
# Characters in one number, since converting digits to an integer takes quadratic time.
MAX_DIGITS = 100_000
# Digits. A number that has more when it is written out in full is called long. Shorter ones are too cheap to count.
LONG_NUMBER = 1000
# Digits in all the long numbers of a file, since many numbers that are each within the limits could still be slow.
MAX_LONG_DIGITS = 4_000_000
# Lines of the form `c MUST MULTIPLY BY`. Their product grows with each line, and a preprocessor writes only one.
MAX_FACTORS = 100

# ---- Lines that may be directives
#
# Python reads these about a hundred times more slowly than the tokenizer reads clauses.

# Bytes of such lines in any file. This bounds the time that Python spends on them.
MAX_DIRECTIVE_BYTES = 1 << 27
# Bytes of such lines that are allowed however small the compressed file is, since so few are read quickly.
FREE_DIRECTIVE_BYTES = 1 << 22
# A ratio of decompressed to compressed size. Real formulas reach about 40, and one repeated line reaches 500 or more.
USUAL_EXPANSION = 100


def directive_bytes(stored_bytes: int) -> int:
    """Return the bytes of possible directives that a file of this size may have, so that a small one is read soon."""
    return min(max(FREE_DIRECTIVE_BYTES, USUAL_EXPANSION * stored_bytes), MAX_DIRECTIVE_BYTES)
