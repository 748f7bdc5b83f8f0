// The layout of a compiled sweep, which `compile.hpp` writes and `kernel.hpp` reads.
//
// The kernel's memory is an array of *slots*, each a vector with one bit for each chain. Slot 2 b is bit b of the
// state, and slot 2 b + 1 its negation, so a literal of the energy function is the number of its slot. Then come a slot
// of ones, a slot of zeros, and scratch slots. An *offset* is 8 times a slot's number.
//
// An *entry* is one clause as one of its variables sees it: two offsets, whose AND says that all the clause's other
// literals hold. The clause is then *critical*, and it vetoes a move that would raise the energy if its *coin* says so.
//
// A sweep is a stream of 32-bit words, which is divided into *segments* whose coins are drawn together:
//
//     segment:   runs, then for the variables' own coins and for the entries' coins: how many, and their class
//     run:       form, variables, and for a two-valued form: pairs, first singles, second singles
//     variable:  its offset, conjunctions, and three offsets for each conjunction (the result, and its operands)
//
// A two-valued variable goes on with its entries. Its *first side* is the chains in which the slot at its offset is
// set. A pair is an entry for each side, with one coin. A group goes on with its number of values, and for each value
// the numbers of entries that veto entering it and leaving it, followed by those entries.
#pragma once
#include <cstdint>

namespace satsplit {

// The number of offsets by which two adjacent slots differ.
constexpr uint32_t SLOT = 8;
// The coins of a segment are drawn in multiples of this number.
constexpr uint32_t COINS_AT_ONCE = 16;
// In place of a segment's class, this says that each coin's class is listed in `Sweep::classes`.
constexpr uint32_t MIXED = ~0u;

// The flags that make up a run's form.
enum Form : uint32_t {
    // The variables have fields, and so a coin for each value.
    WEIGHTED = 1,
    // Each entry has only one offset, since all the clauses have two literals.
    BINARY = 2,
    // The variables are exactly-one groups.
    GROUP = 4,
};

}  // namespace satsplit
