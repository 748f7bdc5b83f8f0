# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Markov chains on a circuit's inputs, a block at a time with one bit for each chain.

A move draws some inputs afresh from their law, runs the circuit, and stands if few enough constraints are
broken. The proposal is reversible for the law, so this keeps the law within the level set.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset
from libcpp.vector cimport vector

from satsplit._hashing cimport biased_word, random_word

cpdef enum:
    BLOCK = 512

cdef enum:
    WORDS = 8
    CHECK_EVERY = 5_000_000  # entries of the program

cdef struct Lanes:
    uint64_t[WORDS] word


cdef inline uint64_t below(uint64_t* state, uint64_t bound) noexcept nogil:
    return ((random_word(state) >> 32) * bound) >> 32


cdef inline const int* all_false(const int* program, const Lanes* true, Lanes* out) noexcept nogil:
    """Reads a row: its length, which is not 0, and then the negation of each literal."""
    cdef int index, word
    cdef Lanes lanes = true[program[1]]
    for index in range(2, program[0] + 1):
        for word in range(WORDS):
            lanes.word[word] &= true[program[index]].word[word]
    out[0] = lanes
    return program + program[0] + 1


cdef void simulate(const int* program, Lanes* true, Lanes* broken, int planes) noexcept nogil:
    """Runs the gates, and counts the broken constraints in `planes` bits. The next plane marks an overflow."""
    cdef Lanes forced, row, carry
    cdef int target, rows, word, plane, _gate, _row
    cdef int gates = program[0], constraints = program[1]
    program += 2
    for _gate in range(gates):
        target, rows = program[0], program[1]
        program = all_false(program + 2, true, &forced)
        for _row in range(rows - 1):
            program = all_false(program, true, &row)
            for word in range(WORDS):
                forced.word[word] |= row.word[word]
        true[target] = forced
        for word in range(WORDS):
            true[target ^ 1].word[word] = ~forced.word[word]
    memset(broken, 0, (planes + 1) * sizeof(Lanes))
    for _row in range(constraints):
        program = all_false(program, true, &row)
        for plane in range(planes):
            for word in range(WORDS):
                carry.word[word] = broken[plane].word[word] & row.word[word]
                broken[plane].word[word] ^= row.word[word]
            row = carry
        for word in range(WORDS):
            broken[planes].word[word] |= row.word[word]


cdef inline uint64_t at_most(const Lanes* number, int planes, int word, uint64_t bound) noexcept nogil:
    cdef uint64_t above = 0
    cdef int plane
    for plane in range(planes + 1):
        above = above & number[plane].word[word] if bound >> plane & 1 else above | number[plane].word[word]
    return ~above


cdef inline void blend(Lanes* old, const Lanes* new, size_t count, Lanes mask) noexcept nogil:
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
    const uint64_t[::1] chances,
    const uint8_t[:, ::1] starts,
    int allowed,
    int wanted,
    int64_t moves,
    int64_t watched,
    int redrawn,
    uint64_t key,
    check,
):
    """Runs BLOCK chains from the rows of `starts`, or, if that is None, makes each move a draw from the law.

    Literal 2i is variable i, the inputs come first, and `chances` are theirs to be true, over 2^64. A move draws
    `redrawn` inputs, and stands with at most `allowed` broken constraints. In the last `watched` moves, a state
    with at most `wanted` is a hit. Returns each chain's hits; the inputs and broken constraints of a random hit
    of each chain that had one; and the number of moves that stood in the first 64 chains.
    """
    cdef size_t inputs = chances.shape[0], site
    cdef int planes = max(int(allowed).bit_length(), 1), lane, word, plane, _draw
    cdef bint fresh = starts is None
    # A state is its inputs and then its count of broken constraints.
    cdef size_t size = inputs + planes + 1
    cdef vector[Lanes] memory = vector[Lanes](3 * size + 2 * variables)
    cdef Lanes* state = memory.data()
    cdef Lanes* proposal = state + size
    cdef Lanes* kept = proposal + size
    cdef Lanes* true = kept + size
    cdef Lanes mask
    cdef uint64_t lanes
    cdef int64_t move, found = 0, stood = 0, unchecked = 0
    all_hits, rows, counts = np.zeros(BLOCK, np.int64), np.empty((BLOCK, inputs), np.uint8), np.zeros(BLOCK, np.int64)
    cdef int64_t[::1] hits = all_hits, broken = counts
    cdef uint8_t[:, ::1] values = rows
    with nogil:
        for lane in range(0 if fresh else BLOCK):
            for site in range(inputs):
                state[site].word[lane >> 6] |= <uint64_t>starts[lane, site] << (lane & 63)
        # Move -1 changes nothing, and scores the starts.
        for move in range(0 if fresh else -1, moves):
            unchecked += program.shape[0] + 8 * (inputs if fresh else redrawn)
            if unchecked > CHECK_EVERY:
                unchecked = 0
                with gil:
                    check()
            for site in range(inputs):
                proposal[site] = state[site]
            for word in range(WORDS if move >= 0 else 0):
                for _draw in range(<int>inputs if fresh else redrawn):
                    site = _draw if fresh else below(&key, inputs)
                    proposal[site].word[word] = biased_word(&key, chances[site])
            for site in range(inputs):
                true[2 * site] = proposal[site]
                for word in range(WORDS):
                    true[2 * site + 1].word[word] = ~proposal[site].word[word]
            simulate(&program[0], true, proposal + inputs, planes)
            for word in range(WORDS):
                mask.word[word] = at_most(proposal + inputs, planes, word, allowed)
            blend(state, proposal, size, mask)
            for lane in range(64 if move >= 0 else 0):
                stood += bit(&mask, lane)
            if move < moves - watched:
                continue
            for word in range(WORDS):
                lanes, mask.word[word], lane = at_most(state + inputs, planes, word, wanted), 0, 64 * word
                while lanes:
                    if lanes & 1:
                        hits[lane] += 1
                        mask.word[word] |= <uint64_t>(below(&key, hits[lane]) == 0) << (lane & 63)
                    lanes, lane = lanes >> 1, lane + 1
            blend(kept, state, size, mask)
        for lane in range(BLOCK):
            if hits[lane]:
                for site in range(inputs):
                    values[found, site] = bit(kept + site, lane)
                for plane in range(planes):
                    broken[found] |= <int64_t>bit(kept + inputs + plane, lane) << plane
                found += 1
    return all_hits, rows[:found], counts[:found], stood
