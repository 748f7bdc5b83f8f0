// One layer of a frontier-based search, and the step to the next.
//
// A state has a field of bits for each open row, which holds the node that the row has reached in its decision diagram.
// A layer maps each state to the total weight of the partial assignments that lead to it.
#pragma once
#include "algebra/algebra.hpp"

namespace satsplit {

// What one variable does to one row. `children` is a level of the row's diagram, in which a negative child is false.
struct Transition {
    int first_bit, bits;
    bool is_negated;
    const int* children;
};

class Frontier {
public:
    std::vector<Words> weights;

    // A state takes `words` words of 64 bits. The first layer has only the state in which every row is at its root.
    Frontier(Algebra& algebra, size_t words, Meter* meter)
        : weights(1), algebra(algebra), words(words), meter(meter), states(words) {
        algebra.set_one(weights[0]);
    }

    void assign(int variable, const std::vector<Transition>& transitions) {
        size_t capacity = 8;
        while (capacity < 4 * weights.size()) capacity *= 2;
        table.assign(capacity, 0), next_states.clear(), next_weights.clear();
        std::vector<uint64_t> low(words), high(words);
        int ticks = weights.size() > CACHED_STATES ? TICKS_IF_UNCACHED : TICKS_PER_STATE;
        for (size_t index = 0; index < weights.size(); index++) {
            meter->spend(ticks + 2 * (words + transitions.size()));
            bool has_low = follow(index, false, transitions, low), has_high = follow(index, true, transitions, high);
            if (has_low && has_high) copy = weights[index];
            if (has_low) add(low, has_high ? copy : weights[index], 2 * variable + 1);
            if (has_high) add(high, weights[index], 2 * variable);
        }
        states.swap(next_states), weights.swap(next_weights);
    }

private:
    // A state costs far more once the layer no longer fits in the processor's caches.
    static constexpr int TICKS_PER_STATE = 20, TICKS_IF_UNCACHED = 60;
    static constexpr size_t CACHED_STATES = 50'000;

    Algebra& algebra;
    const size_t words;
    Meter* meter;
    std::vector<uint64_t> states, next_states;
    std::vector<Words> next_weights;
    // An open-addressed hash table of the next layer's states, each as its index plus 1.
    std::vector<uint32_t> table;
    Words copy;

    // Writes the state that follows if the variable has this value, and returns whether every row allows that.
    bool follow(size_t index, bool value, const std::vector<Transition>& transitions,
                std::vector<uint64_t>& into) const {
        std::copy_n(&states[index * words], words, into.begin());
        for (const Transition& each : transitions) {
            uint64_t& word = into[each.first_bit / 64];
            uint64_t node = word >> each.first_bit % 64 & ((uint64_t(1) << each.bits) - 1);
            int child = each.children[2 * node + (value != each.is_negated)];
            if (child < 0) return false;
            word ^= (node ^ uint64_t(child)) << each.first_bit % 64;
        }
        return true;
    }

    // Adds a weight, times that of a literal, to a state of the next layer. The weight may be taken over.
    void add(const std::vector<uint64_t>& state, Words& weight, int literal) {
        if (!algebra.weights[literal].empty()) algebra.multiply(weight, algebra.weights[literal]);
        uint64_t hash = 0;
        for (uint64_t word : state) hash = scramble(hash + word);
        for (;; hash++) {
            uint32_t& slot = table[hash & (table.size() - 1)];
            if (!slot) {
                next_states.insert(next_states.end(), state.begin(), state.end());
                next_weights.push_back(std::move(weight));
                slot = uint32_t(next_weights.size());
                return;
            }
            if (std::equal(state.begin(), state.end(), &next_states[(slot - 1) * words]))
                return algebra.add(next_weights[slot - 1], weight);
        }
    }
};

}  // namespace satsplit
