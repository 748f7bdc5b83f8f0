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
    // Each row of `lists` has a counter, and the length and number of some clauses whose offsets are next in `listed`.
    int64_t list_count, counter_count;
    const int64_t* lists;
    const uint32_t* listed;
};

struct Request {
    int64_t chains, sweeps, steps, class_count, remainder_count;
    uint64_t key;
    const uint64_t* parents;
    // For each class, the probability that a coin does not veto in the first step, and the factor for each further step.
    const double *passing, *factors;
    // For each counter, the energy that one step adds to each of its broken clauses.
    const double* rises;
    // Clauses whose energies are added once, at the end. They are given as in `factors/energy.hpp`.
    const int* remainder_literals;
    const int64_t* remainder_starts;
    const double* remainders;
};

class Annealer {
public:
    static constexpr int LANES = 64 * WORDS;

    // Returns the number of 64-bit words of working memory that are needed, with room to align them.
    static int64_t words_needed(const Program& program) {
        return WORDS * (program.slots + 64 + PLANES * program.counter_count + program.widest + 1);
    }

    Annealer(const Program& program, const Request& request, uint64_t* memory, Meter* meter)
        : program(program), request(request), slots((vec*)((uintptr_t(memory) + 8 * WORDS - 1) / (8 * WORDS) * (8 * WORDS))),
          square(slots + program.slots), counters(square + 64),
          scratch{counters + PLANES * program.counter_count, std::vector<uint32_t>(program.widest), 0},
          addresses(program.most_coins + COINS_AT_ONCE), thresholds(request.class_count), meter(meter) {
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
            for (int64_t bit = 64 * word; bit < std::min(64 * word + 64, program.bits); bit++) set(bit, square[bit % 64]);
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
        std::vector<double> passing(request.passing, request.passing + request.class_count);
        for (int64_t step = 1, done = 0; step <= request.steps; step++) {
            for (size_t index = 0; index < passing.size(); index++) {
                thresholds[index] = as_threshold(1 - passing[index]);
                passing[index] *= request.factors[index];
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
            if (request.rises[list[0]]) add(slots, offsets, length, clauses, counters + PLANES * list[0]);
            offsets += length * clauses;
        }
    }

    void weigh(double* log_weights) {
        std::fill_n(log_weights, LANES, 0.0);
        for (int64_t counter = 0; counter < program.counter_count; counter++)
            for (int plane = 0; plane < PLANES; plane++)
                if (const vec& chains = counters[PLANES * counter + plane]; any_set(chains))
                    subtract_where(chains, request.rises[counter] * double(int64_t(1) << plane), log_weights);
        for (int64_t clause = 0; clause < request.remainder_count; clause++, meter->spend(200)) {
            if (!request.remainders[clause]) continue;
            vec chains = ~splat(0);
            for (int64_t at = request.remainder_starts[clause]; at < request.remainder_starts[clause + 1]; at++)
                chains &= slots[request.remainder_literals[at]];
            subtract_where(chains, request.remainders[clause], log_weights);
        }
    }
};

}  // namespace satsplit
