"""The largest input that is read. Real benchmarks stay far below each of these."""

MAX_VARIABLES = 10_000_000
MAX_CLAUSES = 50_000_000
MAX_BYTES = 1 << 30  # after unpacking
MAX_EXPONENT = 100_000  # of a weight or factor, in either direction
MAX_DIGITS = 100_000  # of a weight or factor
