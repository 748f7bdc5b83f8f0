// Finds a first independent support by reading the formula as a circuit.
//
// The support variables are visited in some order. Each becomes an input, unless a gate already defines it by the
// inputs and gates found so far. This takes about linear time, whereas `shrink_support` needs a solver call for each
// variable, and so about quadratic time.
//
// The result depends on the order, so up to three are tried. Only the roles of variables change, and the inputs define
// all the variables that leave the support, so the count is kept.
#pragma once
#include <utility>

#include "gate.hpp"

namespace satsplit {

// A division of variables into inputs and gate outputs, which the constructor computes for one order of the candidates.
class Derivation {
public:
    // For each variable, whether a gate defines it by the inputs and earlier gates.
    std::vector<char> derived;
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
            if (store.may_continue()) mark_known(variable);
            for (size_t next = 0; next < queue.size() && store.may_continue(); next++) try_to_derive(queue[next]);
            queue.clear();
        }
    }

private:
    // Clauses. Once a variable has more usable clauses than this, one more binary clause does not trigger another
    // search for its gate. A variable with very many binary clauses would otherwise take quadratic time.
    static constexpr size_t ALWAYS_TRIED = 32;

    Store& store;
    GateFinder gates;
    // For each variable, whether it is an input or has been derived.
    std::vector<char> known;
    // For each variable, whether it is in `queue`.
    std::vector<char> waiting;
    // For each variable, its clauses in which all the other variables are known. Only these may form its gate.
    std::vector<std::vector<int>> usable;
    // For each clause, the number of its variables that are not yet known.
    std::vector<int> unknown;
    // The variables that have gained a usable clause, and so may now have a gate.
    std::vector<int> queue;

    // Marks a variable as known, and queues each variable that this leaves as the only unknown one in a clause.
    void mark_known(int variable) {
        known[variable] = true;
        for (int sign : {0, 1})
            for (int clause : store.clauses_with(2 * variable + sign)) {
                if (--unknown[clause] != 1) continue;
                int last = *std::find_if(store[clause].begin(), store[clause].end(), [&](int l) {
                    return !known[l >> 1];
                }) >> 1;
                usable[last].push_back(clause);
                bool promising = usable[last].size() <= ALWAYS_TRIED || store[clause].size() > 2;
                if (promising && !std::exchange(waiting[last], true)) queue.push_back(last);
            }
    }

    // Marks a variable as derived and known if its usable clauses contain a gate.
    void try_to_derive(int variable) {
        waiting[variable] = false;
        if (known[variable] || usable[variable].size() < 2 || gates.find(variable, usable[variable]).empty()) return;
        derived[variable] = true;
        mark_known(variable);
    }
};

// Takes the gate outputs out of the support. Encoders tend to give inputs the lowest numbers, or else the most clauses,
// so both orders are tried, and the one with fewer inputs is used.
inline void find_inputs(Store& store) {
    std::vector<int> order = store.active_with(SUPPORT);
    Derivation by_number(store, order);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return store.degree(a) > store.degree(b); });
    Derivation by_degree(store, order);
    // On a weighted formula, a tie goes to the order by degree, because Markov chains will flip the inputs. Outputs of
    // XOR gates could replace the high-degree variables one for one, but each flip would then change a large part of
    // the model.
    bool weighted = std::any_of(order.begin(), order.end(), [&](int variable) { return store.frozen[variable]; });
    std::vector<char> derived = (by_degree.inputs < by_number.inputs + weighted ? by_degree : by_number).derived;
    if (weighted) {
        // Importance sampling works best if every input has unequal weights, as the basic events of a fault tree do. So
        // an order with the frozen variables first is preferred if it derives all the others and needs no more inputs.
        std::stable_partition(order.begin(), order.end(), [&](int variable) { return store.frozen[variable]; });
        Derivation by_weight(store, order);
        auto is_frozen_or_derived = [&](int variable) { return store.frozen[variable] || by_weight.derived[variable]; };
        if (by_weight.inputs <= std::min(by_degree.inputs, by_number.inputs) &&
            std::all_of(order.begin(), order.end(), is_frozen_or_derived))
            derived = by_weight.derived;
    }
    for (int variable = 1; variable <= store.variables; variable++)
        if (derived[variable]) store.roles[variable] = DEFINED;
}

}  // namespace satsplit
