"""Counts of what the audits of one run have done, which the result reports as `details["audit"]`."""

from dataclasses import dataclass


@dataclass
class AuditCounters:
    """Totals over all the components, cases and cubes of a formula."""

    plans: int = 0  # Estimators that were audited.
    witnesses: int = 0  # Models that a solver found.
    invariants: int = 0  # Sample invariants that were tested.
    cut_sets: int = 0  # Cut sets whose models were counted apart.
    starts: int = 0  # Markov chains that were started from a solver's models.
    slices: int = 0  # Cubes, and further runs of tempering, that were tried as parts of a sum.
    phases: int = 0  # Modes that only a chain from another start, or a further run of tempering, reached.
    refuted: int = 0  # Estimators that would have given a wrong answer alone.
    cases: int = 0  # Terms of all the sums in the plan.

    def as_details(self) -> dict[str, int]:
        """Return them under the keys that the manual documents."""
        return {"habits" if name == "invariants" else name: number for name, number in vars(self).items()}
