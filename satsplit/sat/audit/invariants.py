"""Sample invariants: properties that all of an estimator's survivors have, although the formula may not require them.

The *survivors* are the models in which the estimator's pilots ended. An invariant is a literal that is true in every
survivor, or a sub-clause (some of a clause's literals) that every survivor satisfies. Its *violation* is the cube that
makes all its literals false, so no survivor contains that cube. Models that the estimator missed are likely to violate
an invariant, which gives the audit's searches places to look.

Violations are ranked by their *clauses at stake*, which are the clauses that would be satisfied in another way than in
the survivors. To define these, each clause is given one minimal sub-clause that all the survivors satisfy, called *its
sub-clause*. A literal x puts a clause at stake in either of two cases:

- The negation of x is the clause's whole sub-clause, so making x true takes away the literal that the clause relies on.
- The clause contains x outside its sub-clause, so making x true frees the variables of the sub-clause to change.

For example, if a is true in every survivor, the clause (a or b or c) has the sub-clause (a). The literal "not a" puts
it at stake by the first case, and b and c do by the second. A literal with very many clauses at stake most likely leads
to another mode.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from satsplit.sat.audit import _greedy
from satsplit.sat.formula import Formula
from satsplit.structs import struct

Literals = NDArray[np.int32]


@struct
class Violation:
    """The cube in which one sample invariant is false."""

    literals: Literals
    # The number of clauses that were shortened to this invariant, when each clause was cut down to a minimal
    # sub-clause that all the survivors satisfy. It is set to 0 if the invariant is a single literal.
    sharing_clauses: int


class SampleInvariants:
    """The invariants of one sample of survivors, and statistics of each literal in that sample.

    Every array with an entry for each literal is indexed by the literal plus the number of variables. Reversing such an
    array therefore negates the literals.
    """

    def __init__(self, formula: Formula, sample: NDArray[np.int8]) -> None:
        """Read a `sample` that has a row of 1 and -1 for each survivor, with 0 for a variable that has no value."""
        self._formula = formula
        self._offset = formula.variables
        self._size = len(sample)
        # Entry v says whether variable v has a value in the survivors. An existential variable may have none.
        self._has_value = np.concatenate(([False], sample.all(axis=0)))

        failing = _failing_survivors(sample)
        # Row `x + _offset` of `_failing` is a bit set, in 64-bit words, of the survivors in which the literal x is not
        # true. Entry `x + _offset` of `_failing_share` is their share of all the survivors.
        self._failing = np.packbits(failing, axis=1).view(np.uint64)
        self._failing_share = failing.sum(axis=1) / len(sample)
        # Entry v - 1 is the share of the survivors in which variable v is true.
        self.means = 1 - self._failing_share[self._offset + 1 :]

        rows, lengths = formula.literals + self._offset, np.diff(formula.starts)
        kept = np.zeros(len(rows), np.uint8)
        occurrences = np.bincount(rows, minlength=len(failing))
        # Shorten each clause to a minimal sub-clause that all the survivors satisfy, dropping the least frequent
        # literals first. The most frequent literals thus tend to stay. So if the same few literals satisfy very many
        # clauses, those clauses all get the same sub-clause.
        _greedy.shorten(formula.literals, formula.starts, self._failing, occurrences, kept)
        # A mask over `formula.literals` that marks the literals which are in their clause's invariant sub-clause.
        self._in_subclause = kept.view(bool)
        sizes = np.add.reduceat(kept, formula.starts[:-1], dtype=np.int64)
        # The indices of the clauses whose sub-clause is an invariant of two or more literals. A clause that could not
        # be shortened is left out, since no model violates it.
        self._shortened_clauses = np.flatnonzero((sizes > 1) & (sizes < lengths))

        # Set `_at_stake[x + _offset]` to the number of clauses that the literal x puts at stake. It is the sum of:
        # 1. The clauses that contain x outside their sub-clause (`unneeded` lists those occurrences). Their number is
        # multiplied by the share of the survivors in which x is not true, since only those survivors would change.
        # 2. The clauses whose whole sub-clause is -x (`sole` lists those occurrences). `bincount` tallies them under
        # -x, and `[::-1]` moves the tally to x.
        unneeded, sole = rows[~self._in_subclause], rows[self._in_subclause & np.repeat(sizes == 1, lengths)]
        self._at_stake = self._failing_share * np.bincount(unneeded, minlength=len(failing))
        self._at_stake += np.bincount(sole, minlength=len(failing))[::-1]

    def clauses_at_stake(self, literals: Literals) -> NDArray[np.float64]:
        """Return, for each literal, how many clauses would be satisfied in a new way if that literal were made true.

        The numbers need not be whole, because a clause that contains the literal counts only for the share of the
        survivors in which the literal is not already true.
        """
        return self._at_stake[literals + self._offset]

    @property
    def median_at_stake(self) -> float:
        """The median, over the variables, of the number of clauses that a variable puts at stake.

        A variable's number is the larger of the numbers for its two literals.
        """
        # The reversed array has the numbers for the negated literals. The maximum has `2 * _offset + 1` entries, so its
        # median is at index `_offset` after sorting.
        return float(np.sort(np.maximum(self._at_stake, self._at_stake[::-1]))[self._offset])

    def literal_shares(self, literals: Literals) -> NDArray[np.float64]:
        """Return, for each literal, the share of the survivors in which it is not false.

        A literal is not false if it is true, or if its variable has no value.
        """
        # A literal x is not false exactly when -x is not true, so look up the failing share of -x.
        return self._failing_share[self._offset - literals]

    def unseen(self, literals: Literals) -> Literals:
        """Return those of the literals that are false in every survivor."""
        return literals[self.literal_shares(literals) == 0]

    def cube_share(self, cube: Literals) -> float:
        """Return the share of the survivors that contain a cube."""
        outside = np.bitwise_or.reduce(self._failing[cube + self._offset], axis=0)
        return 1 - float(np.unpackbits(outside.view(np.uint8)).sum()) / self._size

    def violations(self, least_log_probability: float) -> Iterator[Violation]:
        """Yield the violation of each invariant, those with the most clauses at stake first.

        The invariant "x is true" has the violation -x, which is ranked by the clauses that -x puts at stake. An
        invariant of several literals is ranked by the number of clauses that have it as their sub-clause.

        A violation is skipped if the logarithm of its cube's probability is below `least_log_probability`.
        """
        formula, firsts = self._formula, self._formula.starts[:-1]
        # `units` has the violations of single literals: the negation -x of each literal x that is true in every
        # survivor. Since x is at index `_offset + x`, subtracting that index from `_offset` gives -x.
        units = (self._offset - np.flatnonzero(self._failing_share == 0)).astype(np.int32)
        units = units[formula.log_probabilities(units) >= least_log_probability]
        # `logs[i]` is the log probability that all the literals of clause i's sub-clause are false.
        logs = np.add.reduceat(np.where(self._in_subclause, formula.log_probabilities(-formula.literals), 0), firsts)
        clauses = self._shortened_clauses[logs[self._shortened_clauses] >= least_log_probability]
        # Hash the sub-clauses, to find one clause with each distinct sub-clause (`examples`), and how many clauses
        # share it (`sharing`). A literal's hash is the bit pattern of a square root, and a sub-clause's hash is the sum
        # over its literals.
        literal_hashes = np.sqrt(formula.literals + (self._offset + np.pi)).view(np.uint64)
        hashes = np.add.reduceat(literal_hashes * self._in_subclause, firsts)
        _, examples, sharing = np.unique(hashes[clauses], return_index=True, return_counts=True)
        # Sort both kinds of violation together, highest number first. Indices below `len(units)` are the literals of
        # `units`, which are already negated, and their numbers are their clauses at stake. The later indices are the
        # distinct sub-clauses, whose numbers are in `sharing`.
        for index in np.argsort(-np.concatenate((self.clauses_at_stake(units), sharing)), kind="stable").tolist():
            if index < len(units):
                yield Violation(units[index : index + 1], 0)
            else:
                clause = clauses[examples[index - len(units)]]
                span = slice(*formula.starts[clause : clause + 2])
                yield Violation(-formula.literals[span][self._in_subclause[span]], int(sharing[index - len(units)]))

    def violations_by_rarity(
        self, least_log_probability: float, threshold: float
    ) -> tuple[Iterator[Literals], Iterator[Literals]]:
        """Return the violations as two groups of cubes: single literals less likely than `threshold`, and all others.

        Both groups are sorted with the most clauses at stake first. Let p be exp(`least_log_probability`). The first
        group omits the literals that put no clause at stake. It also omits the very rarest literals, as many as have a
        total probability below p. The second group omits each cube whose own probability is below p.
        """
        log_probabilities = self._formula.log_probabilities
        unseen = self.unseen(np.arange(-self._offset, self._offset + 1, dtype=np.int32))
        rare = unseen[log_probabilities(unseen) < math.log(threshold)]
        all_rare = set(rare.tolist())
        rare = rare[np.argsort(log_probabilities(rare), kind="stable")]
        may_matter = np.logaddexp.accumulate(log_probabilities(rare)) >= least_log_probability
        rare = rare[may_matter & (self.clauses_at_stake(rare) > 0)]
        rare_cubes = rare[np.argsort(-self.clauses_at_stake(rare), kind="stable"), np.newaxis]
        cubes = (violation.literals for violation in self.violations(least_log_probability))
        return iter(rare_cubes), (cube for cube in cubes if len(cube) > 1 or cube[0] not in all_rare)

    def widen_unseen(self, cube: Literals, keep_from: float = math.inf) -> Literals | None:
        """Shorten a cube as far as possible without letting any survivor contain it, and return the shorter cube.

        Variables that have no value in the survivors are dropped at once. If some survivor contains what is left of the
        cube, return None. Otherwise the literals with fewer clauses at stake are dropped first, but a literal with at
        least `keep_from` clauses at stake always stays. The result is sorted with the most clauses at stake first.
        """
        cube = cube[self._has_value[np.abs(cube)]]
        if not len(cube) or self.cube_share(cube):
            return None
        cube = cube[np.argsort(-self.clauses_at_stake(cube), kind="stable")]
        # Reuse the routine that shortens clauses. The negation of a cube is a clause, and "no survivor contains the
        # cube" is the same as "every survivor satisfies that clause". The priorities belong to the negated literals,
        # and fall along the cube, so the literals at its end are dropped first.
        needed, priorities = np.zeros(len(cube), np.uint8), np.zeros(len(self._failing), np.int64)
        priorities[self._offset - cube] = np.arange(len(cube), 0, -1)
        _greedy.shorten(-cube, np.array([0, len(cube)]), self._failing, priorities, needed)
        return cube[needed.view(bool) | (self.clauses_at_stake(cube) >= keep_from)]


def _failing_survivors(sample: NDArray[np.int8]) -> NDArray[np.bool_]:
    """Return a row for each literal that marks the survivors in which it is not true, padded to whole 64-bit words.

    Entry `[x + variables, i]` is for literal x and survivor i. The middle row, for x = 0, belongs to no literal, and
    marks every survivor.
    """
    size, variables = sample.shape
    failing = np.zeros((2 * variables + 1, 64 * math.ceil(size / 64)), bool)
    failing[:variables, :size] = sample.T[::-1] >= 0
    failing[variables, :size] = True
    failing[variables + 1 :, :size] = sample.T <= 0
    return failing
