// Counts the broken clauses of every chain, by carry-save adders.
//
// A counter is an array of PLANES vectors, of which the i-th has bit i of every chain's count. It keeps adding up for a
// whole stage, and only then is it turned into a number for each chain.
#pragma once
#include "moves.hpp"

namespace satsplit {

// The number of bits in a count. It is enough for a billion clauses in each of 100,000 steps.
constexpr int PLANES = 48;

// Adds two bits to `plane`, and returns the carry.
FORCED vec add_two(vec& plane, vec one, vec other) {
    vec carry = majority(one, other, plane);
    plane = parity(one, other, plane);
    return carry;
}

// Adds the eight bits `bit(0)` to `bit(7)` to three planes, and returns the carry (Harley and Seal).
template <class Bit>
FORCED vec add_eight(vec& ones, vec& twos, vec& fours, Bit bit) {
    vec first = add_two(ones, bit(0), bit(1)), second = add_two(ones, bit(2), bit(3));
    vec lower = add_two(twos, first, second);
    first = add_two(ones, bit(4), bit(5)), second = add_two(ones, bit(6), bit(7));
    return add_two(fours, lower, add_two(twos, first, second));
}

// Returns the chains that break a clause. `fixed` is its length if that is known to the compiler, and otherwise 0.
template <int fixed>
FORCED vec broken(vec* slots, const uint32_t* offsets, int64_t length) {
    vec all = both(slots, offsets);
    for (int64_t index = 2; index < (fixed ? fixed : length); index++) all &= slot_at(slots, offsets[index]);
    return all;
}

// Adds to a counter the broken clauses among `count` of the same length. `count` must be a multiple of 8.
template <int fixed>
static void count_broken(vec* slots, const uint32_t* offsets, int64_t length, int64_t count, vec* counter) {
    if (fixed) length = fixed;
    vec ones = counter[0], twos = counter[1], fours = counter[2], eights[8];
    while (count) {
        int made = 0;
        for (; made < 8 && count; count -= 8, offsets += 8 * length) {
            auto clause = [&](int i) ALWAYS_INLINE { return broken<fixed>(slots, offsets + i * length, length); };
            eights[made++] = add_eight(ones, twos, fours, clause);
        }
        for (; made < 8; made++) eights[made] = splat(0);
        vec carry = add_eight(counter[3], counter[4], counter[5], [&](int i) ALWAYS_INLINE { return eights[i]; });
        for (int plane = 6; plane < PLANES && any_set(carry); plane++) {
            vec next = counter[plane] & carry;
            counter[plane] ^= carry, carry = next;
        }
    }
    counter[0] = ones, counter[1] = twos, counter[2] = fours;
}

// Subtracts `amount` from the log weight of each chain whose bit is set.
static void subtract_where(const vec& chains, double amount, double* log_weights) {
    for (int word = 0; word < WORDS; word++)
        for (uint64_t bits = ((const uint64_t*)&chains)[word]; bits; bits &= bits - 1)
            log_weights[64 * word + lowest_set(bits)] -= amount;
}

}  // namespace satsplit
