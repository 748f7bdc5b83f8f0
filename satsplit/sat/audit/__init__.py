"""Looks for the models that an estimator's pilots missed, with a solver, which does not climb the score."""
