// Assigns the variables of many particles in a fixed order, each by a guess at its probability given the earlier ones.
//
// A particle is a row of 32-bit words: the sum so far of each open row of the system, and then a bit for each place.
// A variable's log odds are its own, plus what the table of each of its rows (`beliefs.hpp`) says of the two sums that
// it could leave. The importance weight is computed from the probability that was really used, so it is right whatever
// the tables say, provided that they rule out only what is impossible.
#pragma once
#include "solver/clauses.hpp"
#include "structure/beliefs.hpp"

namespace satsplit {

// A view of a Python `Order`, with the slot in which a particle keeps the sum of each row.
struct Order {
    const int64_t *variables, *entries, *starts, *in_rows, *slots;
    int64_t slot_count;
};

class Sequential {
public:
    Sequential(const System& system, const Order& order, double* messages, int cells, Meter* meter)
        : slot_count(order.slot_count), starts(order.starts, order.starts + system.variable_count + 1) {
        std::vector<int> step_of(starts.back());
        for (int64_t index = 0; index < starts.back(); index++) step_of[order.entries[index]] = int(index);
        steps.resize(starts.back());
        Beliefs beliefs(system, messages, meter);
        for (int64_t row = 0; row < system.row_count; row++) {
            beliefs.pass(row, order.in_rows, cells);
            const int64_t* entries = order.in_rows + system.starts[row];
            int length = int(system.starts[row + 1] - system.starts[row]);
            int low = system.lower[row], high = system.upper[row];
            for (int k = length - 1; k >= 0; k--) {
                int term = system.coefficients[entries[k]];
                Step& step = steps[step_of[entries[k]]];
                step = {beliefs.tables[k + 1], int(order.slots[row]), term, low, high, beliefs.is_coarse,
                        k ? step_of[entries[k - 1]] : NONE, k + 1 < length ? step_of[entries[k + 1]] : NONE};
                step.table.offset += values.size();
                (term > 0 ? low : high) -= term;
            }
            values.insert(values.end(), beliefs.values.begin(), beliefs.values.end());
        }
        for (int64_t place = 0; place < system.variable_count; place++)
            for (int value : {0, 1}) priors.push_back(system.log_probabilities[2 * order.variables[place] + value]);
    }

    // Assigns the places from `first` up to `last` in `count` particles of `words` words, and writes their log weights.
    // A weight includes the change of the twist, which is the total of the open rows' tables at the particle's sums.
    void extend(int* particles, double* log_weights, int64_t count, int64_t words, int first, int last, uint64_t key,
                Meter* meter) const {
        std::fill(log_weights, log_weights + count, 0.0);
        for (int64_t begin = 0; begin < count; begin += TILE) {
            int size = int(std::min<int64_t>(TILE, count - begin));
            Tile tile{particles + begin * words, log_weights + begin, words, size};
            for (int64_t index = starts[first]; index < starts[last]; index++)
                if (int previous = steps[index].previous; previous != NONE && previous < starts[first])
                    add_twist(tile, steps[previous], -1);
            for (int place = first; place < last; place++, key += TILE) assign(tile, place, key);
            for (int64_t index = starts[first]; index < starts[last]; index++)
                if (steps[index].next >= starts[last]) add_twist(tile, steps[index], 1);
            for (int lane = 0; lane < tile.size; lane++)
                if (!std::isfinite(tile.log_weights[lane])) tile.log_weights[lane] = NEVER;
            meter->spend(tile.size * (starts[last] - starts[first]));
        }
    }

private:
    static constexpr int NONE = -1;
    static constexpr float NEVER = -std::numeric_limits<float>::infinity();
    // The number of particles that advance together. Their work overlaps, and they fit in the nearest cache.
    static constexpr int TILE = 32;
    // Log odds are rounded to a multiple of 1 / `PER_NAT`, and to at most `STRONGEST` of those.
    static constexpr int PER_NAT = 64, STRONGEST = 20 * PER_NAT;

    // One entry of the system. These are in the order of their places.
    struct Step {
        Table table;
        int slot, coefficient;
        // The sums after this entry from which the row's bounds can still be met.
        int low, high;
        bool is_coarse;
        // The neighbouring steps of the same row.
        int previous, next;
    };
    struct Tile {
        int* particles;
        double* log_weights;
        int64_t words;
        int size;
    };
    // A variable is true if 32 random bits are below `threshold`. The logarithms are those of its values'
    // probabilities.
    struct Coin {
        uint64_t threshold;
        double logs[2];
    };

    const int64_t slot_count;
    const std::vector<int64_t> starts;
    std::vector<Step> steps;
    std::vector<float> values;
    // For each place, the log probabilities of its two values by the weights alone.
    std::vector<double> priors;

    // Returns the coin for each rounded log odds from the lowest, between two for variables that are forced.
    static const Coin* coins() {
        static const std::vector<Coin> all = [] {
            std::vector<Coin> made{{0, {0, 0}}};
            for (int odds = -STRONGEST; odds <= STRONGEST; odds++) {
                double threshold = std::round(0x1p32 / (1 + std::exp(-double(odds) / PER_NAT)));
                double probability = threshold * 0x1p-32;
                made.push_back({uint64_t(threshold), {std::log(1 - probability), std::log(probability)}});
            }
            made.push_back({uint64_t(1) << 32, {0, 0}});
            return made;
        }();
        return all.data();
    }

    void add_twist(const Tile& tile, const Step& step, int sign) const {
        const int* sums = tile.particles + step.slot;
        for (int lane = 0; lane < tile.size; lane++)
            tile.log_weights[lane] += sign * step.table.at(values.data(), sums[lane * tile.words]);
    }

    void assign(const Tile tile, int place, uint64_t key) const {
        const Step *first = steps.data() + starts[place], *last = steps.data() + starts[place + 1];
        const double* prior = &priors[2 * place];
        float without[TILE], with[TILE];
        std::fill(without, without + TILE, float(prior[0])), std::fill(with, with + TILE, float(prior[1]));
        for (const Step* at = first; at < last; at++) {
            const Step step = *at;
            const int* sums = tile.particles + step.slot;
            const float* cells = values.data() + step.table.offset;
            int64_t below = int64_t(step.table.low) - 1, above = step.table.size + 1;
            auto add = [&](auto value_at) {
                for (int lane = 0; lane < tile.size; lane++) {
                    int64_t sum = sums[lane * tile.words];
                    without[lane] += value_at(sum), with[lane] += value_at(sum + step.coefficient);
                }
            };
            if (step.is_coarse)
                add([&](int64_t sum) {
                    return sum < step.low || sum > step.high ? NEVER : float(step.table.at(values.data(), double(sum)));
                });
            else
                add([&](int64_t sum) { return cells[std::min(std::max<int64_t>(sum - below, 0), above)]; });
        }
        int chosen[TILE], rounded[TILE];
        // A particle that has no possible value gets the coin for false, and a weight of 0.
        for (int lane = 0; lane < tile.size; lane++) {
            float odds = (with[lane] - without[lane]) * PER_NAT + (STRONGEST + 1.5f);
            odds = odds > 1 ? odds : 1, odds = odds < 2 * STRONGEST + 1 ? odds : 2 * STRONGEST + 1;
            rounded[lane] = (int(odds) + (without[lane] == NEVER)) & -int(with[lane] != NEVER);
            with[lane] = with[lane] == NEVER && without[lane] == NEVER ? NEVER : 0;
        }
        const Coin* table = coins();
        for (int lane = 0; lane < tile.size; lane++) {
            const Coin& coin = table[rounded[lane]];
            int value = (scramble(key + lane) >> 32) < coin.threshold;
            tile.log_weights[lane] += prior[value] - coin.logs[value] + with[lane];
            tile.particles[lane * tile.words + slot_count + place / 32] |= int(unsigned(value) << place % 32);
            chosen[lane] = -value;
        }
        for (const Step* at = first; at < last; at++) {
            // The slot of a row that closes is cleared for the next row to use it.
            unsigned coefficient = at->coefficient, kept = at->next == NONE ? 0 : ~0u;
            int* sums = tile.particles + at->slot;
            for (int lane = 0; lane < tile.size; lane++)
                sums[lane * tile.words] = int((sums[lane * tile.words] + (coefficient & chosen[lane])) & kept);
        }
    }
};

}  // namespace satsplit
