// The Markov moves of annealing, for one vector of chains.
//
// A two-valued variable is flipped by the factorized Metropolis filter (Michel, Kapfer and Krauth, 2014): each clause
// whose energy the flip would raise by e vetoes it with probability 1 - exp(-e). A flip and its reverse are then
// accepted in the ratio of their weights, and nothing has to be added up. Two clauses of the same energy may be taken
// as one factor, so the two of a pair veto nothing where the flip would break one and mend the other.
//
// An exactly-one group takes a new value in one step. Each clause that does not now add to the energy is made hard with
// the same probability, as in slice sampling, which leaves the values that are still allowed equally likely. The group
// moves on to the next of those, in a random cyclic order.
//
// A variable's own coin vetoes any move now and then, or else one that is free would flip back and forth in step.
#pragma once
#include <vector>

#include "coins.hpp"

namespace satsplit {

FORCED vec& slot_at(vec* slots, uint32_t offset) { return *(vec*)((char*)slots + size_t(offset) * WORDS); }

// Returns the AND of the two slots whose offsets are at `entry`.
FORCED vec both(vec* slots, const uint32_t* entry) {
    uint64_t offsets = load_pair(entry);
    return slot_at(slots, uint32_t(offsets)) & slot_at(slots, uint32_t(offsets >> 32));
}

// The places that a sweep has reached in its stream and in the addresses of its coins.
struct Cursor {
    vec* slots;
    const uint8_t* table;
    const uint32_t *stream, *own_coins, *entry_coins;

    ALWAYS_INLINE vec own_coin() { return load_unaligned(table + *own_coins++); }
    ALWAYS_INLINE vec entry_coin() { return load_unaligned(table + *entry_coins++); }

    // Reads an entry, and returns the chains in which its clause is critical.
    template <bool binary>
    ALWAYS_INLINE vec critical() {
        return binary ? slot_at(slots, *stream++) : both(slots, (stream += 2) - 2);
    }
    // Reads `count` entries, and returns `vetoes` with theirs added.
    template <bool binary>
    ALWAYS_INLINE vec add_vetoes(vec vetoes, uint32_t count) {
        for (; count; count--) vetoes |= critical<binary>() & entry_coin();
        return vetoes;
    }
    // Reads the start of a variable, computes its conjunctions, and returns its offset.
    ALWAYS_INLINE uint32_t begin_variable() {
        uint32_t offset = *stream++;
        for (uint32_t count = *stream++; count; count--, stream += 3) slot_at(slots, *stream) = both(slots, stream + 1);
        return offset;
    }
};

template <bool weighted, bool binary>
FORCED void flip_bits(Cursor& at, const uint32_t* run) {
    const uint32_t pairs = run[2], first_singles = run[3], second_singles = run[4];
    for (uint32_t left = run[1]; left; left--) {
        uint32_t offset = at.begin_variable();
        vec first_side = slot_at(at.slots, offset), vetoes = at.own_coin();
        if (weighted) vetoes = choose(first_side, vetoes, at.own_coin());
        for (uint32_t count = pairs; count; count--) {
            vec first = at.critical<binary>(), second = at.critical<binary>();
            vetoes |= (first ^ second) & (second ^ first_side) & at.entry_coin();
        }
        if (first_singles) vetoes |= first_side & at.add_vetoes<binary>(splat(0), first_singles);
        if (second_singles) vetoes |= ~first_side & at.add_vetoes<binary>(splat(0), second_singles);
        vec second_side = first_side ^ vetoes;
        slot_at(at.slots, offset) = ~second_side;
        slot_at(at.slots, offset ^ SLOT) = second_side;
    }
}

// The scratch memory of the moves of groups.
struct GroupScratch {
    // For each value, the chains in which it is allowed.
    vec* allowed;
    std::vector<uint32_t> order;
    uint64_t key;
};

static void move_groups(Cursor& place, const uint32_t* run, GroupScratch& scratch) {
    Cursor at = place;
    vec* allowed = scratch.allowed;
    uint32_t* order = scratch.order.data();
    for (uint32_t left = run[1]; left; left--) {
        vec* bits = &slot_at(at.slots, at.begin_variable());
        const uint32_t values = *at.stream++;
        vec stays = at.own_coin();
        for (uint32_t value = 0; value < values; value++) {
            uint32_t entering = *at.stream++, leaving = *at.stream++;
            vec barred = at.add_vetoes<false>(run[0] & WEIGHTED ? at.own_coin() : splat(0), entering);
            allowed[value] = bits[2 * value] | ~barred;
            stays |= bits[2 * value] & at.add_vetoes<false>(splat(0), leaving);
            uint32_t other = uint32_t((scramble(scratch.key++) >> 32) * (value + 1) >> 32);
            order[value] = order[other], order[other] = value;
        }
        // A chain is `seeking` from its own value to the next that is allowed. The first pass finds the chains whose
        // search wraps around the end of the order.
        vec seeking = splat(0);
        for (uint32_t index = 0; index < values; index++)
            seeking = (seeking & ~allowed[order[index]]) | bits[2 * order[index]];
        for (uint32_t index = 0; index < values; index++) {
            uint32_t value = order[index];
            vec before = bits[2 * value], after = choose(stays, before, seeking & allowed[value]);
            seeking = (seeking & ~allowed[value]) | before;
            bits[2 * value] = after, bits[2 * value + 1] = ~after;
        }
    }
    place = at;
}

// Updates the variables of the next `runs` runs of the stream, and returns the place in the stream after them.
static const uint32_t* move_runs(Cursor at, uint32_t runs, GroupScratch& scratch) {
    for (; runs; runs--) {
        const uint32_t* run = at.stream;
        at.stream += 5;
        if (run[0] == 0) flip_bits<false, false>(at, run);
        else if (run[0] == WEIGHTED) flip_bits<true, false>(at, run);
        else if (run[0] == BINARY) flip_bits<false, true>(at, run);
        else if (run[0] == (WEIGHTED | BINARY)) flip_bits<true, true>(at, run);
        else {
            // A copy is passed, so that the compiler can keep the cursor itself in registers.
            Cursor copy = at;
            move_groups(copy, run, scratch);
            at = copy;
        }
    }
    return at.stream;
}

}  // namespace satsplit
