"""Counts of what the audits of one run have done, which the result reports as `details["audit"]`."""

from dataclasses import dataclass


@dataclass
class AuditCounters:
    """Totals over all the components, cases and cubes of a formula."""

    # The estimators that were audited.
    audits: int = 0
    # The models that a solver found and widened to cubes, for the proved lower bound.
    witnesses: int = 0
    # The sample invariants whose violations were tested by unit propagation.
    invariants: int = 0
    # The minimal cut sets that Karp and Luby's estimator counts.
    cut_sets: int = 0
    # The times that the solver was asked for a Markov chain's initial model.
    initial_models: int = 0
    # The cubes and the extra runs of tempering that were tried as terms of a sum.
    parts_tried: int = 0
    # The modes that were added to a count because a Markov chain, or tempering along another path, had found them.
    modes: int = 0
    # The audited estimators that would have been too low on their own, or may have been.
    too_low: int = 0
    # The terms of all the sums in the plan.
    cases: int = 0

    def as_details(self) -> dict[str, int]:
        """Return the totals under the keys that the manual documents and stored results have."""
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
