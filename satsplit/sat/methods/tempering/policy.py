"""The constants by which tempering chooses its first stage and its steps.

Tempering moves the literals' weights along a path. Beta is the position on that path, from 0 at its start to 1 at the
true weights, and a step is the change in beta during one stage. The first stage draws models by importance sampling
from a proposal on the inputs, which are the variables of the independent support. A trial is a small set of such draws,
made to choose the first beta.
"""

# The expected cost, in work units, of setting up the method on a tiny formula. The portfolio needs a guess of this cost
# before it starts the method.
SETUP_COST = 0.002
# The expected cost of the setup, in work units per literal, which is added to `SETUP_COST`. It covers loading the
# solver and the first trial draws.
SETUP_COST_PER_LITERAL = 3e-7

# ---- Trial draws

# The usual number of draws in a trial, and the number of particles in each stage of the adaptive pilot after the first.
# With fewer particles, the whole population would soon descend from a single one.
PARTICLES = 48
# If a trial of `PARTICLES` draws at beta 0 has an effective sample size below `LEAST_EFFECTIVE_SIZE`, the later trials
# make `LARGER_TRIAL * PARTICLES` draws each.
LARGER_TRIAL = 6
# The smallest effective sample size at which a trial is trusted. Below it, the mean importance weight rests on one or
# two draws.
LEAST_EFFECTIVE_SIZE = 3

# ---- The first stage's beta

# The values of beta above 0 that are tried for the first stage, in this order. The higher the first beta, the fewer
# steps are left. The values are closer together near 0, so that a start is found even if models soon become rare.
LATER_STARTS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0)
# The threshold at which models count as common at some beta, so that the first stage can start there. It is compared
# with the probability of a model, as a trial estimates it, divided by the largest importance weight that a draw can
# have. That divisor is 1 if every variable is an input. A trial at the threshold contains a few models.
COMMON_MODELS = 0.05
# The negative values of beta that are tried for the first stage, if no positive value that was tried makes models at
# least as likely as 0 does. A negative beta reverses every variable's odds, which helps if most of the models need the
# values that the true weights disfavour.
EARLIER_STARTS = (-0.25, -0.5, -1.0, -1.5, -2.0, -3.0)

# ---- Fitting the first stage's proposal

# The number of draws in each round of fitting the proposal. The first round is small because it often shows that no fit
# is needed. The last is small because it only judges the previous round's fit.
FITTING_DRAWS = (64, 2048, 2048, 2048, 2048, 256)
# The solver's budget, in work units, for all the rounds of fitting the proposal. It limits the time that fitting can
# take on a formula whose draws are hard for the solver.
FITTING_BUDGET = 0.5
# The variance of the log importance weights below which fitting the proposal stops. If the weights are log-normal, the
# effective sample size is then about a fifth of the draws.
EVEN_ENOUGH = 1.5
# The largest number of inputs for which a proposal is fitted. The fit is a regression with a slope for each input, and
# a round has too few draws to estimate more slopes.
MOST_FITTED_INPUTS = 800
# The ridge penalty on the squared slopes in the regression that fits the proposal. It keeps the regression solvable
# when an input hardly varies.
RIDGE_PENALTY = 4
# The number of standard errors by which each slope of the proposal's regression is shrunk towards 0. Otherwise the
# noise in very many slopes would add up.
SLOPE_SHRINKAGE = 1.5
# The largest change that one round of fitting makes to an input's log odds in the proposal. The linear fit holds only
# near the draws that it was made from.
LARGEST_SLOPE = 3

# ---- The steps

# The relative variance that each step's importance weights should have. The adaptive pilot sizes its steps for it. A
# much higher variance would lose particles at each step, and a much lower one would need many steps.
STEP_VARIANCE = 0.15
# The largest change in beta that one step may make. The limit is needed because a small pilot's importance weights can
# be nearly equal by luck, which would suggest a much longer step.
LONGEST_STEP = 0.1
# The limit on how much one step changes any variable's log odds. A step is at most `LOG_ODDS_STEP / d`, where d is the
# largest change of any variable's log odds from beta 0 to beta 1. With a larger change, the variable's rare value could
# vanish from the particles at once.
LOG_ODDS_STEP = 2.5
# A safety margin for the case in which another estimator counts the models that satisfy a cut set, and tempering counts
# only the remaining models. The tuner measures the share of a pilot's survivors that satisfy no cut set, but a small
# pilot may show none by chance. So it adds `UNSEEN_LINEAGES / n` to that share, where n is the number of independent
# draws that the survivors are worth.
UNSEEN_LINEAGES = 2
