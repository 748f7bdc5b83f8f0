// Reads the formula as a circuit: each variable in turn is an input, unless a gate defines it by those known so far.
// That gives a first support in about linear time, which a solver would take quadratic time to reach.
#pragma once
#include <utility>

#include "gate.hpp"

namespace satsplit {

class Derivation {
public:
    std::vector<char> derived;  // by variable
    int inputs = 0;

    Derivation(Store& store, const std::vector<int>& order)
        : derived(store.variables + 1),
          store(store),
          gates(store),
          known(derived),
          waiting(derived),
          usable(store.variables + 1),
          unknown(store.size()) {
        for (int clause = 0; clause < store.size(); clause++) unknown[clause] = int(store[clause].size());
        for (int variable : order) {
            if (known[variable]) continue;
            inputs++;
            if (store.goes_on()) learn(variable);
            for (size_t next = 0; next < queue.size() && store.goes_on(); next++) try_to_derive(queue[next]);
            queue.clear();
        }
    }

private:
    // A variable with very many clauses is not tried again for each one that becomes usable.
    static constexpr size_t ALWAYS_TRIED = 32;

    Store& store;
    GateFinder gates;
    std::vector<char> known, waiting;
    std::vector<std::vector<int>> usable;  // by variable: its clauses in which all the others are known
    std::vector<int> unknown, queue;

    void learn(int variable) {
        known[variable] = true;
        for (int sign : {0, 1})
            for (int clause : store.holding(2 * variable + sign)) {
                if (--unknown[clause] != 1) continue;
                int last = *std::find_if(store[clause].begin(), store[clause].end(), [&](int l) {
                    return !known[l >> 1];
                }) >> 1;
                usable[last].push_back(clause);
                bool promising = usable[last].size() <= ALWAYS_TRIED || store[clause].size() > 2;
                if (promising && !std::exchange(waiting[last], true)) queue.push_back(last);
            }
    }

    void try_to_derive(int variable) {
        waiting[variable] = false;
        if (known[variable] || usable[variable].size() < 2 || gates.find(variable, usable[variable]).empty()) return;
        derived[variable] = true;
        learn(variable);
    }
};

// Inputs tend to be numbered first, or else to be busy.
inline void find_inputs(Store& store) {
    std::vector<int> order = store.active_with(SUPPORT);
    Derivation by_number(store, order);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return store.degree(a) > store.degree(b); });
    Derivation by_degree(store, order);
    // A weighted formula's inputs are what Markov chains flip. Parity gates could stand in for busy variables in equal
    // number, but each flip would then change a large part of the model.
    bool weighted = std::any_of(order.begin(), order.end(), [&](int variable) { return store.pinned[variable]; });
    std::vector<char> derived = (by_degree.inputs < by_number.inputs + weighted ? by_degree : by_number).derived;
    if (weighted) {
        // Draws by weight are best of all where every input has a weight, as the events of a fault tree do.
        std::stable_partition(order.begin(), order.end(), [&](int variable) { return store.pinned[variable]; });
        Derivation by_weight(store, order);
        auto suits = [&](int variable) { return store.pinned[variable] || by_weight.derived[variable]; };
        if (by_weight.inputs <= std::min(by_degree.inputs, by_number.inputs) &&
            std::all_of(order.begin(), order.end(), suits))
            derived = by_weight.derived;
    }
    for (int variable = 1; variable <= store.variables; variable++)
        if (derived[variable]) store.roles[variable] = DEFINED;
}

}  // namespace satsplit
