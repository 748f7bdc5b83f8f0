// Finds a first independent support by reading the formula as a circuit.
//
// The variables of the current support, which may be the whole projection, are visited in some order. Each becomes an
// input of the circuit, unless it has a gate: a set of clauses that defines it by the inputs and gate outputs found so
// far. The inputs form the new support. This takes about linear time, whereas `shrink_support` needs a solver call for
// each variable, and so about quadratic time.
//
// The result depends on the order, so up to three orders are tried. No clause changes, and the inputs define all the
// variables that leave the support, so the count is kept.
#pragma once
#include <utility>

#include "gate.hpp"

namespace satsplit {

// A division of variables into a circuit's inputs and its gate outputs. The constructor computes it by going through
// the variables in `order`, and making each an input unless it has already been shown to be a gate output.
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
    // The number of usable clauses (see `usable`) up to which every new one triggers a search for the variable's gate.
    // Beyond this number, only a new clause of three or more literals does. A variable with very many binary clauses
    // would otherwise take quadratic time.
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

    // Marks a variable as known. Each clause that then has just one unknown variable becomes usable for that variable,
    // which is normally queued for a search for its gate.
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
// so the variables are tried both by number and by degree, and the order that gives fewer inputs is used. If some
// variables have unequal weights, a third order puts those first.
inline void find_inputs(Store& store) {
    std::vector<int> order = store.active_with(SUPPORT);
    Derivation by_number(store, order);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return store.degree(a) > store.degree(b); });
    Derivation by_degree(store, order);
    // Take the order that gives fewer inputs. The formula counts as weighted if it has frozen variables, which are
    // mainly those with unequal weights. A tie then goes to the order by degree, because Markov chains will later flip
    // the inputs. The other order might choose outputs of XOR gates as inputs in place of the high-degree variables,
    // and flipping such an input would change a large part of the model.
    bool weighted = std::any_of(order.begin(), order.end(), [&](int variable) { return store.frozen[variable]; });
    std::vector<char> derived = (by_degree.inputs < by_number.inputs + weighted ? by_degree : by_number).derived;
    if (weighted) {
        // Also try an order with the frozen variables, which have unequal weights, first. Use it if all its inputs are
        // frozen and it needs no more inputs than the other orders. Importance sampling works best when every input has
        // unequal weights, as the basic events of a fault tree do.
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
