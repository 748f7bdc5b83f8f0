"""TODO: policy numbers."""

# ---- Tempering

# Seconds for the trial draws that tell whether a formula suits: at all, and for each of its literals.
TRIAL_DRAWS, TRIAL_PER_LITERAL = 0.02, 4e-6
