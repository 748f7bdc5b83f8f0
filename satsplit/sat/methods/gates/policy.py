"""The numbers by which splitting on a circuit's inputs decides whether to run, and chooses its first levels."""

# A share of the variables. With fewer gates than this, Gibbs splitting's single flips do the same job for less.
LEAST_GATES = 0.3

# Work units that finding the netlist is expected to take on a tiny formula. The portfolio needs a guess beforehand.
SETUP_COST = 0.005
# Work units more for each literal, since finding the netlist reads all the clauses a few times, partly in Python.
SETUP_COST_PER_LITERAL = 6e-6
# Levels. The guess of the adaptive pilot's cost counts no more than this, since the pilot takes many levels in one step
# when there are many.
MOST_PILOT_LEVELS = 100

# Independent draws from which the first level is chosen. They cost little, and the more there are, the higher it is.
FIRST_DRAWS = 4096
# Draws. The first level is the highest score that this many reach. With fewer, its probability would be too uncertain.
FIRST_HITS = 12

# Sweeps in each stage of the adaptive pilot, where a sweep draws each input about once. Later pilots add more if
# needed.
ADAPTIVE_PILOT_SWEEPS = 2
# Moves. A sweep has at least this many, because a move that redraws many inputs is often rejected.
LEAST_MOVES = 32
# A share of the inputs, which the first moves redraw. The adaptive pilot then corrects it by the acceptance rate.
FIRST_REDRAWN_SHARE = 1 / 16
# An acceptance rate. Below it, most moves are wasted, so the next stage's moves redraw half as many inputs.
LOW_ACCEPTANCE = 0.25
# An acceptance rate. Above it, moves could go further, so the next stage's moves redraw 50% more inputs.
HIGH_ACCEPTANCE = 0.5
# A natural logarithm of the share of states that pass a stage, at which the adaptive pilot aims. It is about 8%. Much
# lower, the pilot could die out, and much higher, it would need many stages.
TARGET_LOG_PASS = -2.5
