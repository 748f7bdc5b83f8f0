// Finds a first independent support by reading the formula as a circuit.
//
// The variables of the current support, which may be the whole projection, are visited in some order. Each becomes an
// input of the circuit, unless it has a gate: a set of clauses that defines it by the inputs and gate outputs found so
// far. If the budget runs out, all the variables of the support that have no gate yet become inputs. The inputs form
// the new support. This takes about linear time, whereas `shrink_support` in `definability.hpp` needs a solver call for
// each variable, and so about quadratic time.
//
// The result depends on the order, so up to three orders are tried. No clause changes, and the inputs define all the
// variables that leave the support, so the count is kept. An existential variable that turns out to be a gate output
// joins the projection, which also keeps the count, since the inputs determine its value.
#pragma once
#include <utility>

#include "gate.hpp"

namespace satsplit {

// A division of variables into a circuit's inputs and its gate outputs. The constructor computes it by going through
// the variables in `order`, and making each an input unless it has already been shown to be a gate output. A variable
// is called known once it is an input or a gate output. A clause is called usable for a variable once all of the
// clause's other variables are known.
class Derivation {
public:
    // For each variable, whether it is a gate output, defined by the inputs and by the outputs of earlier gates.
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
    // The number of usable clauses after which a further binary one no longer triggers a new search for a variable's
    // gate. A clause is usable for that gate once all the clause's other variables are inputs or gate outputs. A longer
    // clause always triggers a search. Without this limit, the time would be quadratic in the number of the variable's
    // binary clauses.
    static constexpr size_t ALWAYS_TRIED = 32;

    Store& store;
    GateFinder gates;
    // For each variable, whether it is known, which means that it is an input or has been shown to be a gate output.
    std::vector<char> known;
    // For each variable, whether it is in `queue`.
    std::vector<char> waiting;
    // For each variable, its clauses in which all the other variables are known. Only these may form its gate.
    std::vector<std::vector<int>> usable;
    // For each clause, the number of its variables that are not yet known.
    std::vector<int> unknown;
    // The variables that have gained a usable clause, and so may now have a gate.
    std::vector<int> queue;

    // Marks a variable as known, that is, as an input or a gate output. If a clause then has just one unknown variable,
    // the clause becomes usable for that variable's gate. That variable is queued for a new search for its gate, unless
    // the clause is binary and the variable now has more than ALWAYS_TRIED usable clauses.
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

    // Looks for a gate among the clauses in `usable[variable]`, whose other variables are all known. If there is one,
    // the variable is marked as a gate output in `derived`, and becomes known too.
    void try_to_derive(int variable) {
        waiting[variable] = false;
        if (known[variable] || usable[variable].size() < 2 || gates.find(variable, usable[variable]).empty()) return;
        derived[variable] = true;
        mark_known(variable);
    }
};

// Finds the circuit's gate outputs, and gives them the role DEFINED, which puts them in the projection but outside the
// independent support. Encoders tend to give inputs the lowest numbers, or else the most clauses. So the variables are
// tried both by number and by decreasing degree (number of clauses), and the order that gives fewer inputs is used. If
// the store marks some variables as frozen (not to be eliminated, mainly because their two weights differ), a third
// order puts those variables first. That order wins if all its inputs are frozen and it needs no more inputs than
// either other order.
inline void find_inputs(Store& store) {
    std::vector<int> order = store.active_with(SUPPORT);
    Derivation by_number(store, order);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return store.degree(a) > store.degree(b); });
    Derivation by_degree(store, order);
    // Take the order that gives fewer inputs. A tie goes to the order by number, unless the support has a frozen
    // variable, which usually means that the formula is weighted. In that case a tie goes to the order by degree,
    // because the Markov chains of `solver/chains.hpp` will later flip one input at a time. If y = x XOR z, and x is in
    // many clauses, the order by number might take y as an input in place of x. Flipping y would then also flip x, and
    // so change a large part of the model.
    bool weighted = std::any_of(order.begin(), order.end(), [&](int variable) { return store.frozen[variable]; });
    std::vector<char> derived = (by_degree.inputs < by_number.inputs + weighted ? by_degree : by_number).derived;
    if (weighted) {
        // Also try an order that starts with the frozen variables, which are mainly those with unequal weights. Use it
        // if all its inputs are frozen and it needs no more inputs than the other orders. Importance sampling works
        // best when every input has unequal weights, as the basic events of a fault tree do.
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
