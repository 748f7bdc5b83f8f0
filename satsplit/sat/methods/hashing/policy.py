"""The numbers by which hashing chooses the number and the length of its XORs. A cell's size is its number of models."""

# ---- The search for the number of XORs

# XORs. Bisection stops once it has the largest number that leaves a model to within this many. Cells are random, so a
# closer bracket would say no more. With this many XORs fewer, a cell should then have about eight models or more.
XOR_COUNT_TOLERANCE = 3
# Models. A smaller cell is too noisy to tell the count by, so the search tries again with fewer XORs.
SMALLEST_CELL = 6
# Models. The search stops listing a cell at this size, and tries again with more XORs, which is cheaper than going on.
LARGEST_CELL = 48

# ---- Pilots

# Models that a pilot's cell should hold. That is near the size of a replicate's cell, so the pilot predicts its cost.
PILOT_CELL = 24
# Work units. If the replicates would cost less than this with long XORs, pilots of shorter ones would not pay.
CHEAP_REPLICATES = 0.5
# Cells in the pilot of short XORs. It takes several, since their spread shows the variance that short XORs add.
SHORT_XOR_CELLS = 3

# ---- The length of the XORs

# A probability. Long XORs are just dense enough that, in the worst case of a cube of models, this is about the
# probability that one of them has none of the cube's free variables. It adds about as much to the relative variance.
MISS_PROBABILITY = 0.01
# A relative variance. Short XORs may add this much, since the solver's time that they save can pay for more replicates.
MOST_ADDED_VARIANCE = 0.06
# Variables. No XOR is shorter, since very short ones often fail to separate models that are close to each other.
SHORTEST_XOR = 4
# A share of the long XORs' mean length. Short XORs that would have to be longer than this save too little to be tried.
WORTH_SHORTENING = 0.6
