// Coins: vectors of random bits that are set with any given probability, at the cost of one load each.
//
// The table has a row for each k from 0 to 512. A row is a cycle of 512 bytes, in which each of the eight bit positions
// is set in exactly k bytes. A coin is the 64 bytes from a random place in a row, so each chain's bit is set with
// probability k / 512. A probability between two rows picks one of them at random, with the odds that make it right.
//
// Each coin has a random address of its own, so the coins of one chain are independent, which is all that an unbiased
// estimate needs. Different chains share the addresses, and their bits are very slightly correlated. The interval rests
// only on the independence of whole replicates.
#pragma once
#include <cstring>
#include <utility>

#include "layout.hpp"
#include "methods/bitslice/vector.h"
#include "solver/clauses.hpp"

namespace satsplit {

// A probability is held as a multiple of 2^-31.
inline uint32_t as_threshold(double probability) { return uint32_t(int64_t(probability * 0x1p31 + 0.5)); }

class Coins {
public:
    static constexpr int CYCLE = 512;
    // The distance between two rows, in bytes. A row is followed by a copy of its start, for the coins that wrap
    // around.
    static constexpr int ROW = 1024;

    // `key` seeds the addresses. A build whose vector is narrower than a block runs the block in parts, with the same
    // addresses for each, and `first_word` is where its part starts.
    Coins(uint64_t key, int first_word) : table(shared_table() + 8 * first_word) {
        for (uint32_t index = 0; index < 4 * COINS_AT_ONCE; index++)
            state[index / COINS_AT_ONCE][index % COINS_AT_ONCE] = uint32_t(scramble(key + index));
    }

    const uint8_t* const table;

    // Writes the addresses of `count` coins, which must be a multiple of COINS_AT_ONCE. `threshold(i)` is the
    // probability of coin i. The random numbers come from 16 generators of the kind SFC32 (Doty-Humphrey),
    // in a loop that the compiler turns into vector instructions.
    template <class Threshold>
    void draw(uint32_t* __restrict addresses, uint32_t count, Threshold threshold) {
        uint32_t a[COINS_AT_ONCE], b[COINS_AT_ONCE], c[COINS_AT_ONCE], d[COINS_AT_ONCE];
        for (uint32_t i = 0; i < COINS_AT_ONCE; i++)
            a[i] = state[0][i], b[i] = state[1][i], c[i] = state[2][i], d[i] = state[3][i];
        for (size_t first = 0; first < count; first += COINS_AT_ONCE)
            for (size_t i = 0; i < COINS_AT_ONCE; i++) {
                uint32_t bits = a[i] + b[i] + d[i]++;
                a[i] = b[i] ^ b[i] >> 9, b[i] = c[i] + (c[i] << 3), c[i] = (c[i] << 21 | c[i] >> 11) + bits;
                // The upper 22 bits round the probability to a row, and the lower 9 choose the place in it.
                addresses[first + i] = ((threshold(first + i) + (bits >> 10)) >> 12 & -ROW) | (bits & (CYCLE - 1));
            }
        for (uint32_t i = 0; i < COINS_AT_ONCE; i++)
            state[0][i] = a[i], state[1][i] = b[i], state[2][i] = c[i], state[3][i] = d[i];
    }

private:
    uint32_t state[4][COINS_AT_ONCE];

    struct Table {
        alignas(64) uint8_t rows[CYCLE + 1][ROW];

        // Each row is the one before, with one more byte chosen at random for each bit position.
        Table() {
            int places[8][CYCLE];
            for (int bit = 0; bit < 8; bit++)
                for (int place = 0; place < CYCLE; place++) {
                    places[bit][place] = place;
                    std::swap(places[bit][place], places[bit][scramble(bit * CYCLE + place + 1) % (place + 1)]);
                }
            for (int row = 1; row <= CYCLE; row++) {
                std::memcpy(rows[row], rows[row - 1], CYCLE);
                for (int bit = 0; bit < 8; bit++) rows[row][places[bit][row - 1]] |= 1 << bit;
                std::memcpy(rows[row] + CYCLE, rows[row], 64);
            }
        }
    };
    static const uint8_t* shared_table() {
        static const Table table;
        return table.rows[0];
    }
};

}  // namespace satsplit
