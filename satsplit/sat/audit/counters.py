"""Counts of what the audits of one run have done, which the result reports as `details["audit"]`."""

from dataclasses import dataclass


@dataclass
class AuditCounters:
    """Totals over all the components, cases and cubes of a formula."""

    # The number of estimators that were audited.
    audits: int = 0
    # The number of models that a SAT solver found and widened to cubes, to prove a lower bound on the count.
    witnesses: int = 0
    # The number of sample invariants that `candidates.py` tested for signs of a missed mode, by assuming each to be
    # false and running unit propagation.
    invariants: int = 0
    # The number of minimal cut sets that were given to Karp and Luby's estimator.
    cut_sets: int = 0
    # The number of times that the solver was asked for a Markov chain's initial model.
    initial_models: int = 0
    # The number of attempts to count possibly missed models separately, either as cubes or by an extra run of
    # tempering.
    parts_tried: int = 0
    # The number of missed modes that were added to a count. Each was found by a Markov chain or by an extra run of
    # tempering.
    modes: int = 0
    # The number of audited estimators that missed at least the tolerated share of their count (usually
    # `policy.MISSED_SHARE`), or missed models that could not be counted.
    too_low: int = 0
    # The total number of terms in all the sums that the planners have made, whether by splitting on a variable or by an
    # audit.
    cases: int = 0

    def as_details(self) -> dict[str, int]:
        """Return the totals as a dict for `details["audit"]`, whose documented keys differ from the field names."""
        return {
            "plans": self.audits,
            "witnesses": self.witnesses,
            "habits": self.invariants,
            "cut_sets": self.cut_sets,
            "starts": self.initial_models,
            "slices": self.parts_tried,
            "phases": self.modes,
            "refuted": self.too_low,
            "cases": self.cases,
        }
