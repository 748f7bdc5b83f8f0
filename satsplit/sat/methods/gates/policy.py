"""The constants by which splitting on a circuit's inputs decides whether to run, and chooses its first levels."""

# The smallest share of the variables that must be gates for the method to run. With fewer gates, Gibbs splitting
# (`gibbs/`), which flips one variable at a time, does the same job for less.
LEAST_GATES = 0.3

# The expected cost, in work units, of finding the circuit in a tiny formula. The portfolio needs a guess of this cost
# before it starts the method.
SETUP_COST = 0.005
# The expected cost of finding the circuit, in work units per literal, which is added to `SETUP_COST`. Finding the
# circuit reads all the clauses a few times, partly in Python.
SETUP_COST_PER_LITERAL = 6e-6
# The cap on the number of stages that is assumed when the adaptive pilot's cost is guessed. The guess otherwise allows
# one stage for each level of the score, but a pilot with very many levels crosses several in each stage.
MOST_PILOT_LEVELS = 100

# The number of independent draws from which the first level is chosen. Draws cost little, and more of them allow a
# higher first level.
FIRST_DRAWS = 4096
# The first level is the highest score that at least `FIRST_HITS` of the independent draws reach. With fewer draws at
# that level, its probability would be too uncertain. If `FIRST_HITS` draws are already models, plain Monte Carlo will
# do, so the method skips its Gaussian elimination of XOR constraints (`linear.py`).
FIRST_HITS = 12

# The number of sweeps in each stage of the adaptive pilot, where a sweep redraws each input about once. Later pilots
# make more sweeps if needed.
ADAPTIVE_PILOT_SWEEPS = 2
# The smallest number of moves in a sweep. A few large moves would cover all the inputs, but a move that redraws many
# inputs is often rejected. In the first stage, where each move is an independent draw of all the inputs, a sweep has
# exactly this many moves.
LEAST_MOVES = 32
# The share of the inputs that a move redraws at first. The adaptive pilot then corrects it by the acceptance rate.
FIRST_REDRAWN_SHARE = 1 / 16
# The acceptance rate below which the adaptive pilot halves the number of inputs that a move redraws, because most moves
# are being wasted.
LOW_ACCEPTANCE = 0.25
# The acceptance rate above which the adaptive pilot makes a move redraw 50% more inputs, because moves could go
# further.
HIGH_ACCEPTANCE = 0.5
# The natural logarithm of the pass rate at which each stage of the adaptive pilot aims. That rate is about 8%. With a
# much lower rate the pilot could die out, and with a much higher one it would need many stages.
TARGET_LOG_PASS = -2.5
