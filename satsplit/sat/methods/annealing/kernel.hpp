// Anneals a population through one stage, a vector of chains at a time.
//
// A stage is a number of equal steps. In each, the chains make some sweeps (`moves.hpp`), their broken clauses are
// counted (`counters.hpp`), and the energies then rise a little. Since the steps are equal, a chain's log importance
// weight for the whole stage is a multiple of its total count. `program.py` describes the arguments.
#pragma once
#include <algorithm>
#include <cmath>

#include "counters.hpp"
#include "solver/meter.hpp"

namespace satsplit {

struct Program {
    int64_t bits, words, slots, segments, most_coins, variables, widest, loads;
    const uint32_t *stream, *classes;
    const int* widths;
    const double* first_probabilities;
    // The classes of coins, as `compile.hpp` gives them.
    int64_t class_count;
    const double* class_energies;
    const uint8_t* is_field;
    // Each row of `lists` has a counter, and the length and number of some clauses whose offsets are next in `listed`.
    int64_t list_count, counter_count;
    const int64_t* lists;
    const uint32_t* listed;
    const double* counter_energies;
    // The clauses as `factors/energy.hpp` gives them, and the part of each one's energy that the counters leave out.
    int64_t clause_count;
    const int* literals;
    const int64_t* starts;
    const double* remainders;
};

// The energy of a hard clause, and the share of its true energy that a soft clause has.
struct Strengths {
    double hard, soft;

    double of(double energy) const { return energy == INFINITY ? hard : soft * energy; }
};

struct Request {
    int64_t chains, sweeps, steps;
    const uint64_t* parents;
    // The strengths in the first step, and the amounts by which each step raises them.
    Strengths start, rise;
    double moving;
    bool adds_remainders;
    uint64_t key;
};

class Annealer {
public:
    static constexpr int LANES = 64 * WORDS;

    // Returns the number of 64-bit words of working memory that are needed, with room to align them.
    static int64_t words_needed(const Program& program) {
        return WORDS * (program.slots + 64 + PLANES * program.counter_count + program.widest + 1);
    }

    Annealer(const Program& program, const Request& request, uint64_t* memory, Meter* meter)
        : program(program), request(request), slots((vec*)((uintptr_t(memory) + sizeof(vec) - 1) & -sizeof(vec))),
          square(slots + program.slots), counters(square + 64),
          scratch{counters + PLANES * program.counter_count, std::vector<uint32_t>(program.widest), 0},
          addresses(program.most_coins + COINS_AT_ONCE), thresholds(program.class_count), meter(meter) {
        slots[2 * program.bits] = ~splat(0), slots[2 * program.bits + 1] = splat(0);
    }

    // Writes each chain's last state to `rows`, and the logarithm of its importance weight to `log_weights`.
    void run(uint64_t* rows, double* log_weights) {
        for (int64_t first = 0; first < request.chains; first += LANES) {
            uint64_t key = scramble(request.key + first / 512);
            Coins coins(key, first % 512 / 64);
            scratch.key = scramble(key - 1);
            if (request.parents) read(request.parents + first * program.words);
            else draw(coins);
            anneal(coins);
            weigh(log_weights + first);
            write(rows + first * program.words);
        }
    }

private:
    const Program& program;
    const Request& request;
    vec *slots, *square, *counters;
    GroupScratch scratch;
    std::vector<uint32_t> addresses, thresholds;
    Meter* meter;

    double rise_of(int64_t counter) const { return request.rise.of(program.counter_energies[counter]); }
    void set(int64_t bit, vec value) { slots[2 * bit] = value, slots[2 * bit + 1] = ~value; }

    // Draws the chains from the base distribution. A group takes the first value whose coin is set.
    void draw(Coins& coins) {
        for (int64_t variable = 0, bit = 0; variable < program.variables; variable++) {
            vec unset = ~splat(0);
            for (int64_t end = bit + program.widths[variable]; bit < end; bit++) {
                auto threshold = [&](size_t index) {
                    return as_threshold(program.first_probabilities[std::min<int64_t>(bit + index, program.bits - 1)]);
                };
                if (bit % COINS_AT_ONCE == 0) coins.draw(addresses.data(), COINS_AT_ONCE, threshold);
                set(bit, unset & load_unaligned(coins.table + addresses[bit % COINS_AT_ONCE]));
                unset &= slots[2 * bit + 1];
            }
        }
    }

    void read(const uint64_t* rows) {
        for (int64_t word = 0; 64 * word < program.bits; word++) {
            for (int row = 0; row < LANES; row++)
                ((uint64_t*)square)[row % 64 * WORDS + row / 64] = rows[row * program.words + word];
            transpose(square);
            for (int64_t bit = 64 * word; bit < std::min(64 * word + 64, program.bits); bit++)
                set(bit, square[bit % 64]);
        }
    }

    void write(uint64_t* rows) {
        for (int64_t word = 0; word < program.words; word++) {
            for (int64_t bit = 64 * word; bit < 64 * word + 64; bit++)
                square[bit % 64] = bit < program.bits ? slots[2 * bit] : splat(0);
            transpose(square);
            for (int row = 0; row < LANES; row++)
                rows[row * program.words + word] = ((const uint64_t*)square)[row % 64 * WORDS + row / 64];
        }
    }

    void anneal(Coins& coins) {
        for (int64_t plane = 0; plane < PLANES * program.counter_count; plane++) counters[plane] = splat(0);
        // These are the probability that a coin of each class does not veto, and the factor that each step applies.
        std::vector<double> passing, factors;
        for (int64_t index = 0; index < program.class_count; index++) {
            double energy = program.class_energies[index];
            bool is_field = program.is_field[index];
            passing.push_back(is_field ? request.moving * std::exp(-energy) : std::exp(-request.start.of(energy)));
            // On the way back from a huge energy the factor would overflow, and a coin's address would not be a number.
            factors.push_back(is_field ? 1 : std::exp(std::min(-request.rise.of(energy), 700.0)));
        }
        for (int64_t step = 1, done = 0; step <= request.steps; step++) {
            for (size_t index = 0; index < passing.size(); index++) {
                thresholds[index] = as_threshold(std::max(1 - passing[index], 0.0));
                passing[index] *= factors[index];
            }
            for (; done < step * request.sweeps / request.steps; done++, meter->spend(program.loads)) sweep(coins);
            count();
        }
    }

    void sweep(Coins& coins) {
        const uint32_t *stream = program.stream, *classes = program.classes, *by_class = thresholds.data();
        auto draw = [&](uint32_t* into, uint32_t count, uint32_t of_class) {
            if (!count) return;
            if (of_class != MIXED) return coins.draw(into, count, [all = by_class[of_class]](size_t) { return all; });
            coins.draw(into, count, [=](size_t index) { return by_class[classes[index]]; });
            classes += count;
        };
        for (int64_t segment = 0; segment < program.segments; segment++) {
            uint32_t *own_coins = addresses.data(), *entry_coins = own_coins + stream[1];
            draw(own_coins, stream[1], stream[2]);
            draw(entry_coins, stream[3], stream[4]);
            stream = move_runs({slots, coins.table, stream + 5, own_coins, entry_coins}, stream[0], scratch);
        }
    }

    void count() {
        const uint32_t* offsets = program.listed;
        for (const int64_t* list = program.lists; list < program.lists + 3 * program.list_count; list += 3) {
            int64_t length = list[1], clauses = list[2];
            auto add = length == 2 ? count_broken<2> : length == 3 ? count_broken<3> : count_broken<0>;
            if (rise_of(list[0])) add(slots, offsets, length, clauses, counters + PLANES * list[0]);
            offsets += length * clauses;
        }
    }

    void weigh(double* log_weights) {
        std::fill_n(log_weights, LANES, 0.0);
        for (int64_t counter = 0; counter < program.counter_count; counter++)
            for (int plane = 0; plane < PLANES; plane++)
                if (const vec& chains = counters[PLANES * counter + plane]; any_set(chains))
                    subtract_where(chains, rise_of(counter) * double(int64_t(1) << plane), log_weights);
        for (int64_t clause = 0; request.adds_remainders && clause < program.clause_count; clause++) {
            if (!program.remainders[clause]) continue;
            vec chains = ~splat(0);
            for (int64_t at = program.starts[clause]; at < program.starts[clause + 1]; at++)
                chains &= slots[program.literals[at]];
            subtract_where(chains, program.remainders[clause], log_weights);
            meter->spend(200);
        }
    }
};

}  // namespace satsplit
