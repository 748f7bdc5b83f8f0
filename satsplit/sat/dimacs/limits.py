"""The largest input that is read. Real benchmarks stay far below each of these."""

MAX_VARIABLES = 10_000_000
MAX_CLAUSES = 50_000_000
MAX_LITERALS = 250_000_000
MAX_BYTES = 1 << 30  # after unpacking
MAX_EXPONENT = 100_000  # of a weight or factor, in either direction
MAX_DIGITS = 100_000  # of a weight or factor
# A number is long if it has over the first many digits when written out. A file's long ones may total the second.
LONG_NUMBER, MAX_LONG_DIGITS = 1000, 4_000_000
MAX_FACTORS = 100
# Python reads the lines that may be directives, a hundred times slower than clauses are read.
MAX_DIRECTIVE_BYTES, FREE_DIRECTIVE_BYTES = 1 << 27, 1 << 22
# Formulas unpack to at most about 40 times their size, and a line that is repeated to 500 times or more.
USUAL_EXPANSION = 100


def directive_bytes(stored_bytes: int) -> int:
    """For a file of this size, so that a small one cannot keep the reader busy for long."""
    return min(max(FREE_DIRECTIVE_BYTES, USUAL_EXPANSION * stored_bytes), MAX_DIRECTIVE_BYTES)
