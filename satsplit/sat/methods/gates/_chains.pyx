# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""The kernel that runs Markov chains on a circuit's inputs, a block at a time, with one bit for each chain.

A move draws some inputs afresh by weight, runs the circuit, and is accepted if at most `allowed` constraints are
broken. The constraints are the clauses that define no gate. The proposal is reversible for the inputs' distribution, so
the move keeps that distribution, conditioned on breaking at most `allowed` constraints.

The circuit comes as a program, which is an array of integers. The program has the number of gates and the number of
constraints, then each gate, and then one row for each constraint. A row is a list of literals, stored as its length
followed by the negation of each literal. A constraint is broken if its row has only false literals. A gate is stored as
its output literal, its number of rows, and the rows, and its output is true if some row has only false literals.
Literal 2i is variable i, counted from 0, and 2i + 1 is its negation. The inputs are the first variables.

The chains' counts of broken constraints are held in bit planes: plane p has bit p of every chain's count.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset
from libcpp.vector cimport vector

from satsplit._hashing cimport biased_word, random_word

cpdef enum:
    # The number of chains that run together as one block. Each entry of the program is then read once for several words
    # of chains, and the loop over those words can be vectorised.
    BLOCK = 512

cdef enum:
    # The number of 64-bit words that hold one bit for each chain of a block.
    WORDS = 8
    # The number of program entries that are executed between two calls of `check`, which enforces the time limit. They
    # take about a hundredth of a second.
    CHECK_EVERY = 5_000_000

# One bit for each chain of a block. A chain's position is called its lane.
cdef struct Lanes:
    uint64_t[WORDS] word


cdef inline uint64_t random_below(uint64_t* state, uint64_t bound) noexcept nogil:
    """Return a random integer from 0 to `bound` - 1."""
    return ((random_word(state) >> 32) * bound) >> 32


cdef inline const int* all_false(const int* program, const Lanes* truth, Lanes* out) noexcept nogil:
    """Read the row at `program`, set `out` in the chains where all its literals are false, and return the row's end.

    The row must not be empty. `truth` has, for each literal, the chains in which it is true. The row stores the
    negations of its literals, so the result is the AND of their entries in `truth`.
    """
    cdef int index, word
    cdef Lanes lanes = truth[program[1]]
    for index in range(2, program[0] + 1):
        for word in range(WORDS):
            lanes.word[word] &= truth[program[index]].word[word]
    out[0] = lanes
    return program + program[0] + 1


cdef void simulate(const int* program, Lanes* truth, Lanes* broken, int planes) noexcept nogil:
    """Evaluate the gates into `truth`, and count each chain's broken constraints into `broken`.

    The count has `planes` bit planes, and one more plane after them marks the chains in which it overflowed.
    """
    cdef Lanes forced, row, carry
    cdef int target, rows, word, plane, _gate, _row
    cdef int gates = program[0], constraints = program[1]
    program += 2
    for _gate in range(gates):
        target, rows = program[0], program[1]
        program = all_false(program + 2, truth, &forced)
        for _row in range(rows - 1):
            program = all_false(program, truth, &row)
            for word in range(WORDS):
                forced.word[word] |= row.word[word]
        truth[target] = forced
        for word in range(WORDS):
            truth[target ^ 1].word[word] = ~forced.word[word]
    memset(broken, 0, (planes + 1) * sizeof(Lanes))
    for _row in range(constraints):
        program = all_false(program, truth, &row)
        for plane in range(planes):
            for word in range(WORDS):
                carry.word[word] = broken[plane].word[word] & row.word[word]
                broken[plane].word[word] ^= row.word[word]
            row = carry
        for word in range(WORDS):
            broken[planes].word[word] |= row.word[word]


cdef inline uint64_t at_most(const Lanes* number, int planes, int word, uint64_t bound) noexcept nogil:
    """Return a mask of the chains whose count is at most `bound`, among the 64 chains in word number `word`.

    `number` has the `planes` bit planes of the counts, and then a plane that marks overflow. A chain whose count
    overflowed is never in the mask.
    """
    cdef uint64_t above = 0
    cdef int plane
    for plane in range(planes + 1):
        above = above & number[plane].word[word] if bound >> plane & 1 else above | number[plane].word[word]
    return ~above


cdef inline void blend(Lanes* old, const Lanes* new, size_t count, Lanes mask) noexcept nogil:
    """Copy `count` items from `new` to `old`, but only in the chains that `mask` selects."""
    cdef size_t index
    cdef int word
    for index in range(count):
        for word in range(WORDS):
            old[index].word[word] ^= (old[index].word[word] ^ new[index].word[word]) & mask.word[word]


cdef inline bint bit(const Lanes* lanes, int lane) noexcept nogil:
    return lanes.word[lane >> 6] >> (lane & 63) & 1


def run_block(
    const int[::1] program,
    int variables,
    const uint64_t[::1] probabilities,
    const uint8_t[:, ::1] starts,
    int allowed,
    int allowed_at_goal,
    int64_t moves,
    int64_t watched,
    int redrawn,
    uint64_t key,
    check,
):
    """Run BLOCK chains for `moves` moves each. `starts[i, j]` is the starting value of input j in chain i.

    `probabilities` has each input's probability of being true, times 2^64. A move redraws `redrawn` inputs, picked at
    random with replacement, and is accepted if the new state breaks at most `allowed` constraints. If `starts` is None,
    every move draws all the inputs instead. The state after each of the last `watched` moves is examined, and is called
    a hit if it breaks at most `allowed_at_goal` constraints. `key` seeds the random numbers.

    One random hit is kept from each chain that had any. Return four things: the number of hits of every chain; the
    inputs of the kept hits, indexed by [kept hit, input]; the number of constraints that each kept hit breaks; and the
    number of accepted moves in the first 64 chains.
    """
    cdef size_t inputs = probabilities.shape[0], variable
    cdef int planes = max(int(allowed).bit_length(), 1), lane, word, plane, _draw
    cdef bint fresh = starts is None
    # A state is its inputs, followed by the planes of its count of broken constraints, and one plane that marks
    # overflow of that count.
    cdef size_t size = inputs + planes + 1
    cdef vector[Lanes] memory = vector[Lanes](3 * size + 2 * variables)
    cdef Lanes* state = memory.data()
    cdef Lanes* proposal = state + size
    cdef Lanes* kept = proposal + size
    cdef Lanes* truth = kept + size
    cdef Lanes mask
    cdef uint64_t lanes
    cdef int64_t move, found = 0, accepted = 0, unchecked = 0
    all_hits = np.zeros(BLOCK, np.int64)
    rows = np.empty((BLOCK, inputs), np.uint8)
    counts = np.zeros(BLOCK, np.int64)
    cdef int64_t[::1] hits = all_hits, broken = counts
    cdef uint8_t[:, ::1] values = rows
    with nogil:
        for lane in range(0 if fresh else BLOCK):
            for variable in range(inputs):
                state[variable].word[lane >> 6] |= <uint64_t>starts[lane, variable] << (lane & 63)
        # Move -1 draws no input. It only counts the broken constraints of the starting states.
        for move in range(0 if fresh else -1, moves):
            unchecked += program.shape[0] + 8 * (inputs if fresh else redrawn)
            if unchecked > CHECK_EVERY:
                unchecked = 0
                with gil:
                    check()
            for variable in range(inputs):
                proposal[variable] = state[variable]
            for word in range(WORDS if move >= 0 else 0):
                for _draw in range(<int>inputs if fresh else redrawn):
                    variable = _draw if fresh else random_below(&key, inputs)
                    proposal[variable].word[word] = biased_word(&key, probabilities[variable])
            for variable in range(inputs):
                truth[2 * variable] = proposal[variable]
                for word in range(WORDS):
                    truth[2 * variable + 1].word[word] = ~proposal[variable].word[word]
            simulate(&program[0], truth, proposal + inputs, planes)
            for word in range(WORDS):
                mask.word[word] = at_most(proposal + inputs, planes, word, allowed)
            blend(state, proposal, size, mask)
            for lane in range(64 if move >= 0 else 0):
                accepted += bit(&mask, lane)
            if move < moves - watched:
                continue
            for word in range(WORDS):
                lanes = at_most(state + inputs, planes, word, allowed_at_goal)
                mask.word[word] = 0
                lane = 64 * word
                while lanes:
                    if lanes & 1:
                        hits[lane] += 1
                        # This is reservoir sampling: a chain's k-th hit replaces the kept one with probability 1/k.
                        mask.word[word] |= <uint64_t>(random_below(&key, hits[lane]) == 0) << (lane & 63)
                    lanes, lane = lanes >> 1, lane + 1
            blend(kept, state, size, mask)
        for lane in range(BLOCK):
            if hits[lane]:
                for variable in range(inputs):
                    values[found, variable] = bit(kept + variable, lane)
                for plane in range(planes):
                    broken[found] |= <int64_t>bit(kept + inputs + plane, lane) << plane
                found += 1
    return all_hits, rows[:found], counts[:found], accepted
