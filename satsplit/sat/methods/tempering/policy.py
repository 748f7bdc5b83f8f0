"""The numbers by which tempering chooses its first stage and its steps.

Beta is the share of the way along the path of weights. It is 0 at the start of the path, and 1 at the true weights.
"""

# Work units that the setup is expected to take on a tiny formula. The portfolio needs a guess beforehand.
SETUP_COST = 0.002
# Work units more for each literal, for loading the solver and for the first trial draws.
SETUP_COST_PER_LITERAL = 3e-7

# ---- Trial draws

# Draws in a trial, and particles in the adaptive pilot. With fewer, one lineage soon takes over a population.
PARTICLES = 48
# A factor on the draws of a second trial, which runs if the weights of the first were too uneven to judge by.
LARGER_TRIAL = 6
# An effective sample size. A trial below it rests on one or two draws, so its mean weight cannot be trusted.
LEAST_EFFECTIVE_SIZE = 3

# ---- The first stage's beta

# Values of beta, tried in this order. The later the start, the fewer steps are left. They are closer together near 0,
# so that a start is found even if models soon become rare.
LATER_STARTS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0)
# A probability. Models are called common where they are this likely, since a trial then has a few of them.
COMMON_MODELS = 0.05
# Values of beta, tried if no later start is better than 0. A negative beta reverses the odds, which helps if most of
# the models lie on the side that the true weights disfavour.
EARLIER_STARTS = (-0.25, -0.5, -1.0, -1.5, -2.0, -3.0)

# ---- Fitting the first stage's proposal

# Draws in each round of fitting. The first round is small because it often shows that no fit is needed, and the last
# because it mainly judges the fit before it.
FITTING_DRAWS = (64, 2048, 2048, 2048, 2048, 256)
# Work units for all the rounds, so that a formula whose draws are hard for the solver is not held up.
FITTING_BUDGET = 0.5
# A variance of the logarithms of the importance weights. Fitting stops below it, since about a fifth of the draws are
# then effective if the weights are log-normal.
EVEN_ENOUGH = 1.5
# Inputs. No proposal is fitted for more, since a round has too few draws to estimate so many slopes.
MOST_FITTED_INPUTS = 800
# A penalty on the squared slopes of the regression, which keeps it solvable when an input hardly varies.
RIDGE_PENALTY = 4
# Standard errors by which each slope is shrunk towards 0. Otherwise the noise in very many slopes would add up.
SLOPE_SHRINKAGE = 1.5
# Log odds. One round moves no input further, since the linear fit holds only near the draws that it was made from.
LARGEST_SLOPE = 3

# ---- The steps

# A relative variance of the weights that one step gives, at which the adaptive pilot aims. Much more would lose
# particles at each step, and much less would need many steps.
STEP_VARIANCE = 0.15
# A difference in beta. No step is longer, since a small pilot's weights can look even by luck.
LONGEST_STEP = 0.1
# Log odds. No step changes a variable's by more, so that its rare value does not vanish from the particles at once.
LOG_ODDS_STEP = 2.5
# Lineages. When cut sets are counted apart, this many more than were seen are assumed to lie outside them, because so
# few could all be inside by accident.
UNSEEN_LINEAGES = 2
