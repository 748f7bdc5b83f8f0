"""Finds the cubes that look like another mode of the formula, judging by its structure alone.

Some formulas have a selector, such as a bit, a word or a parity, that switches very many clauses on or off. The
survivors may all agree on it, and so the other mode violates a sample invariant (`invariants.py`). That mode may be too
hard for a solver or a Markov chain to enter, as a system of XORs is. So this search needs no model. It propagates each
violation, and asks how many clauses the implied literals put at stake, that is, would make models satisfy in another
way than the survivors do.

A candidate is *strong* if it has so many clauses at stake that it is always counted apart. It is *borderline* if it
falls a little short, as many cubes do in a formula with a single mode.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from satsplit.sat.audit import policy
from satsplit.sat.audit.invariants import Literals, SampleInvariants, Violation
from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Oracle
from satsplit.sat.structure import policy as structure_policy
from satsplit.sat.structure.shape import high_degree

# Work units for the Python around one propagation, which the solver does not count itself.
PROPAGATION_OVERHEAD = 3e-5


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A violation of a sample invariant that has unusually many clauses at stake."""

    violation: Violation
    # The violation's literals, and those that unit propagation derives from them.
    implied: Literals
    # The most clauses that one implied literal puts at stake, or the number that share the invariant if that is more.
    most_at_stake: float
    # Whether very many clauses share the invariant, as they do when a word of several bits switches them.
    is_widely_shared: bool
    # Whether the candidate is strong. Otherwise it is borderline.
    is_strong: bool


class CandidateCubes:
    """The strong and the borderline candidates for another mode, among the violations of a sample's invariants."""

    def __init__(
        self, formula: Formula, invariants: SampleInvariants, oracle: Oracle, log_negligible: float, most: int
    ) -> None:
        """Test the `most` violations that have the most clauses at stake.

        A violation is dismissed if propagation in `oracle` meets a conflict, or implies literals so unlikely that their
        models must have a count below exp(`log_negligible`).
        """
        self._formula = formula
        self._invariants = invariants
        self._oracle = oracle
        self._least_log_probability = log_negligible - formula.log_total_weight

        # These thresholds are numbers of clauses. In a dense formula every variable has a high degree, so a literal
        # must also stand out from the median.
        high = high_degree(formula.clause_count)
        above_median = structure_policy.HIGH_DEGREE_RATIO * invariants.median_at_stake
        self._strong_literal = max(high, above_median)
        self._strong_sum = max(policy.MOST_OF_THE_CLAUSES * formula.clause_count, self._strong_literal)
        self._widely_shared = policy.BORDERLINE_DEGREE_SHARE * high
        self._borderline = max(self._widely_shared, above_median)

        violations = list(islice(invariants.violations(self._least_log_probability), most))
        self.tested = len(violations)
        self._candidates = [candidate for violation in violations if (candidate := self._test(violation))]
        self._candidates.sort(key=lambda candidate: (not candidate.is_strong, -candidate.most_at_stake))

    def cubes(self) -> Iterator[tuple[Literals, bool]]:
        """Yield the cube to count for each candidate, and whether the candidate is strong. The strongest come first.

        A candidate is skipped if it lies within an earlier cube. But a cube that has survivors does not stand for a
        widely shared invariant within it, since that may select a mode which those survivors do not reach.
        """
        without_survivors: list[set[int]] = []
        with_survivors: list[set[int]] = []
        for candidate in self._candidates:
            earlier = without_survivors if candidate.is_widely_shared else without_survivors + with_survivors
            implied = set(candidate.implied.tolist())
            if not any(implied >= cube for cube in earlier):
                cube = self._cube_for(candidate)
                (with_survivors if self._invariants.cube_share(cube) else without_survivors).append(set(cube.tolist()))
                yield cube, candidate.is_strong

    def _test(self, violation: Violation) -> _Candidate | None:
        """Propagate a violation, and return it as a candidate, or None if it is not even a borderline one."""
        implied = self._propagate(violation.literals)
        if implied is None or self._formula.log_probabilities(implied).sum() < self._least_log_probability:
            return None
        most_at_stake = max(violation.sharing_clauses, self._invariants.clauses_at_stake(implied).max())
        is_widely_shared = violation.sharing_clauses >= self._widely_shared
        is_strong = is_widely_shared or self._has_strong_literals(implied)
        if not is_strong and most_at_stake < self._borderline:
            return None
        return _Candidate(violation, implied, most_at_stake, is_widely_shared, is_strong)

    def _propagate(self, literals: Literals) -> Literals | None:
        """Return these literals and those that they imply by unit propagation, or None on a conflict."""
        self._oracle.charge(PROPAGATION_OVERHEAD)
        return self._oracle.implied(literals.tolist())

    def _has_strong_literals(self, implied: Literals) -> bool:
        """Return whether one of the literals puts very many clauses at stake, or all together most of the formula."""
        at_stake = self._invariants.clauses_at_stake(implied)
        return bool(at_stake.max() >= self._strong_literal or at_stake.sum() >= self._strong_sum)

    def _cube_for(self, candidate: _Candidate) -> Literals:
        """Return a cube around a candidate that is wide enough to hold its whole mode.

        The violation itself may be only one of many ways to set the selector. A widely shared one is never widened to a
        cube that has survivors, since that cube might then be skipped as one that the estimator reaches.
        """
        violation = candidate.violation.literals
        if self._has_strong_literals(candidate.implied):
            selector = self._selector(candidate.implied)
            return violation if candidate.is_widely_shared and self._invariants.cube_share(selector) else selector
        widened = None if candidate.is_widely_shared else self._invariants.widen_unseen(candidate.implied)
        return violation if widened is None else widened

    def _selector(self, consequences: Literals) -> Literals:
        """Return a few of a strong candidate's implied literals that put nearly as many clauses at stake as all do.

        Some survivors may contain the result. It is still worth a look, as they may be too few for its true count.
        """
        at_stake = self._invariants.clauses_at_stake
        cube = self._invariants.widen_unseen(consequences, keep_from=self._strong_literal)
        assert cube is not None
        implied = self._propagate(cube)
        for literal in cube[::-1].tolist():
            wider = cube[cube != literal]
            if len(wider) and implied is not None and (still_implied := self._propagate(wider)) is not None:
                lost = at_stake(implied).sum() - at_stake(still_implied).sum()
                if lost < self._strong_literal and self._has_strong_literals(still_implied):
                    cube, implied = wider, still_implied
        return cube
