"""Finds the cubes that look like another mode of the formula, judging by its structure alone.

Some formulas have a *selector*: a bit, a group of bits or a parity whose value switches very many clauses on or off.
The survivors (the models in which the audited estimator's pilots ended) may all agree on the selector. The models with
another value then form a missed mode, which violates a sample invariant, that is, a literal or sub-clause that all the
survivors satisfy (`invariants.py`).

A solver or a Markov chain may be unable to find any model in that mode, for example if its clauses encode a system of
XORs. So this search works without a model. It assumes that an invariant is false, runs unit propagation, and counts the
clauses that the implied literals put *at stake*: those that would now be satisfied in another way than in the
survivors.

The cube that makes an invariant false is its *violation*. A violation with unusually many clauses at stake is a
*candidate*. A *strong* candidate has so many that its cube is counted separately at any cost. A *borderline* one has
somewhat fewer, as many cubes do in a formula with a single mode. An invariant is *widely shared* if it is a sub-clause
of very many clauses. `CandidateCubes.__init__` sets the thresholds for all three terms.
"""

from collections.abc import Iterator
from itertools import islice

from satsplit.sat.audit import policy
from satsplit.sat.audit.invariants import Literals, SampleInvariants, Violation
from satsplit.sat.formula import Formula
from satsplit.sat.solver.oracle import Oracle
from satsplit.sat.structure import policy as structure_policy
from satsplit.sat.structure.shape import high_degree
from satsplit.structs import struct

# The work units that are charged for the Python code around one unit propagation, which the solver does not count.
PROPAGATION_OVERHEAD = 3e-5


@struct
class _Candidate:
    """A violation of a sample invariant that has unusually many clauses at stake."""

    violation: Violation
    # The violation's literals, and those that unit propagation derives from them.
    implied: Literals
    # The largest number of clauses that any one implied literal puts at stake, or `violation.sharing_clauses` if that
    # is larger. (`sharing_clauses` is the number of clauses that have the invariant as their sub-clause.) The
    # candidates are sorted with the strong ones first, and then by decreasing `most_at_stake`.
    most_at_stake: float
    # Whether the invariant is a sub-clause of at least `CandidateCubes._widely_shared` clauses, as happens when a
    # selector of several bits switches those clauses on or off.
    is_widely_shared: bool
    # Whether the candidate is strong. Otherwise it is borderline.
    is_strong: bool


class CandidateCubes:
    """The strong and the borderline candidates for another mode, among the violations of a sample's invariants."""

    def __init__(
        self, formula: Formula, invariants: SampleInvariants, oracle: Oracle, log_negligible: float, most: int
    ) -> None:
        """Test up to `most` violations, those with the most clauses at stake first, and keep the candidates.

        A violation is dismissed if propagation in `oracle` meets a conflict, or implies literals so unlikely that their
        models must have a count below exp(`log_negligible`).
        """
        self._formula = formula
        self._invariants = invariants
        self._oracle = oracle
        self._least_log_probability = log_negligible - formula.log_total_weight

        # Set four thresholds, each a minimum number of clauses.
        # `_strong_literal`: a candidate is strong if one implied literal puts this many clauses at stake.
        # `_strong_sum`: it is also strong if all its implied literals together put this many at stake.
        # `_widely_shared`: it is also strong if its invariant is the sub-clause of this many clauses.
        # `_borderline`: failing those, it is borderline if one implied literal puts this many at stake.
        # The two thresholds for one literal are at least `HIGH_DEGREE_RATIO` times the median variable's clauses at
        # stake, because in a dense formula every variable is in many clauses.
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

        A candidate is skipped if its implied literals include a cube that was yielded earlier, since that cube covers
        its models. There is one exception. If the candidate's invariant is widely shared, earlier cubes that some
        survivor contains are ignored. Such a candidate may mark a mode that lies inside the earlier cube, but which the
        survivors in that cube do not reach.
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
        """Return whether the clauses at stake reach `_strong_literal` for one literal, or `_strong_sum` for all."""
        at_stake = self._invariants.clauses_at_stake(implied)
        return bool(at_stake.max() >= self._strong_literal or at_stake.sum() >= self._strong_sum)

    def _cube_for(self, candidate: _Candidate) -> Literals:
        """Return the cube to count for a candidate, which is its violation or a cube that covers more of the same mode.

        The violation may be only one of many ways to set the selector, so a more general cube is taken from the
        candidate's implied literals where possible:

        - If those literals put enough clauses at stake for a strong candidate, `_selector` reduces them to a short
          cube.
        - For a borderline candidate, they are reduced to a minimal cube that no survivor contains.

        A widely shared invariant keeps its violation, unless the first case gives a cube that no survivor contains. If
        some survivors contained the cube, the caller might skip it as one that the estimator already reaches.
        """
        violation = candidate.violation.literals
        if self._has_strong_literals(candidate.implied):
            selector = self._selector(candidate.implied)
            return violation if candidate.is_widely_shared and self._invariants.cube_share(selector) else selector
        widened = None if candidate.is_widely_shared else self._invariants.widen_unseen(candidate.implied)
        return violation if widened is None else widened

    def _selector(self, consequences: Literals) -> Literals:
        """Reduce a strong candidate's implied literals to a short cube that puts nearly as many clauses at stake.

        First the literals are reduced to a cube that no survivor contains. Then each literal of that cube is dropped in
        turn if two things hold: the remaining literals still imply enough for a strong candidate, and their total of
        clauses at stake is lower by less than `_strong_literal`.

        After those drops, some survivors may contain the cube. It may still be worth counting separately, because those
        survivors may be far fewer than the cube's share of the count warrants.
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
