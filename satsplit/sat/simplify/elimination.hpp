// Bounded variable elimination, as in SatELite (Eén and Biere, 2005).
//
// The clauses of a variable are replaced by all their resolvents on it, provided that the number of clauses does not
// grow, and the number of literals grows by at most the factor LITERAL_GROWTH.
//
// Elimination quantifies the variable existentially, which is just what a projected count does with a variable outside
// the projection. Eliminating a projection variable keeps the count only if the remaining projection variables define
// it and both of its literals have the same weight (Lagniez, Lonca and Marquis, 2016). So a variable with unequal
// weights is marked as frozen in the store, and is never eliminated. A projection variable outside the independent
// support is defined by the support. A variable in the support is eliminated only if it has a gate, that is, a set of
// clauses that defines it, and all the gate's other variables are in the support too.
#pragma once
#include <queue>

#include "gate.hpp"
#include "subsumption.hpp"

namespace satsplit {

// One pass of variable elimination over a store.
class Elimination {
public:
    explicit Elimination(Store& store)
        : store(store),
          gates(store),
          subsumption(store),
          waiting(store.variables + 1),
          marked(2 * store.variables + 2) {}

    // Tries to eliminate each variable that is not frozen and has at most MOST_PAIRS possible resolvents, fewest first,
    // until the queue is empty or the budget runs out.
    void run() {
        for (int variable = 1; variable <= store.variables; variable++) enqueue(variable);
        while (!queue.empty() && store.may_continue()) {
            int variable = queue.top().second;
            queue.pop();
            waiting[variable] = false;
            store.meter->spend(100);
            if (is_candidate(variable)) eliminate(variable);
        }
    }

private:
    // The largest number of possible resolvents (positive occurrences * negative occurrences) that a variable may have
    // if it is to be tried. Trying a variable with more is expensive and unlikely to succeed.
    static constexpr int64_t MOST_PAIRS = 1000;
    // The resolvents may have at most LITERAL_GROWTH times as many literals, in total, as the clauses that they
    // replace. Without this bound, repeated elimination could build very long clauses.
    static constexpr int64_t LITERAL_GROWTH = 2;

    Store& store;
    GateFinder gates;
    Subsumption subsumption;
    // The variables to try. Each entry is the pair `(-pairs(variable), variable)`, so the top is the variable that had
    // the fewest possible resolvents when it was queued.
    std::priority_queue<std::pair<int64_t, int>> queue;
    // For each variable, whether it is in the queue.
    std::vector<char> waiting;
    // Scratch marks for `resolve`. A literal is marked while it is in the first clause of the pair that is being
    // resolved, unless it belongs to the variable that is being eliminated.
    std::vector<char> marked;
    std::vector<Literals> resolvents;

    // Returns the number of pairs of clauses that can be resolved on a variable.
    int64_t pairs(int variable) const { return int64_t(store.count(2 * variable)) * store.count(2 * variable + 1); }

    bool is_candidate(int variable) const {
        return store.is_active(variable) && !store.frozen[variable] && pairs(variable) <= MOST_PAIRS;
    }

    void enqueue(int variable) {
        if (waiting[variable] || !is_candidate(variable)) return;
        waiting[variable] = true;
        queue.emplace(-pairs(variable), variable);
    }

    // Eliminates a variable, provided that this keeps the count and `resolve` accepts the number and the total length
    // of the resolvents. Unit propagation and subsumption then run on the resolvents, and the variables that shared a
    // clause with the eliminated one are queued to be tried again.
    void eliminate(int variable) {
        std::vector<int> positive = store.clauses_with(2 * variable), negative = store.clauses_with(2 * variable + 1);
        std::vector<int> clauses = positive, usable;
        clauses.insert(clauses.end(), negative.begin(), negative.end());
        bool in_support = store.roles[variable] == SUPPORT;
        auto supports = [&](int literal) { return store.roles[literal >> 1] == SUPPORT; };
        for (int clause : clauses)
            if (!in_support || std::all_of(store[clause].begin(), store[clause].end(), supports))
                usable.push_back(clause);
        std::vector<int> gate = gates.find(variable, usable);
        if ((in_support && gate.empty()) || !resolve(variable, positive, negative, gate)) return;

        // Record how to restore the variable's value in a model of the simplified formula, on the stack of
        // `extension.hpp`. It is enough to save the clauses of the literal that occurs less often. That literal is
        // false by default, and is made true only if a saved clause would otherwise be false. The stack is replayed
        // from its last entry to its first, so the default is pushed last.
        bool by_negative = negative.size() < positive.size();
        for (int clause : by_negative ? negative : positive)
            store.extension.push(Extension::CLAUSE, 2 * variable + by_negative, store[clause]);
        store.extension.push(Extension::DEFAULT, 2 * variable + !by_negative);
        std::vector<int> neighbours;
        for (int clause : clauses) {
            for (int literal : store[clause]) neighbours.push_back(literal >> 1);
            store.remove(clause);
        }
        for (const Literals& resolvent : resolvents) store.add(resolvent);
        bool existential = store.roles[variable] == EXISTENTIAL;
        store.remove_variable(2 * variable, existential ? "hidden variables" : "defined variables");
        store.propagate();
        subsumption.run();
        for (int neighbour : neighbours) enqueue(neighbour);
    }

    // Computes the variable's resolvents in `resolvents`. Returns false if they outnumber the clauses that they would
    // replace, or have more than LITERAL_GROWTH times as many literals. `positive` and `negative` are the clauses that
    // contain the variable with each sign. `gate` is a subset of them that defines the variable, or is empty.
    // Tautologies are left out, and do not count.
    bool resolve(int variable, const std::vector<int>& positive, const std::vector<int>& negative,
                 std::vector<int>& gate) {
        int64_t size = 0, room = positive.size() + negative.size();
        for (const auto* side : {&positive, &negative})
            for (int clause : *side) size += store[clause].size();
        int64_t literal_room = LITERAL_GROWTH * size;
        std::sort(gate.begin(), gate.end());
        auto in_gate = [&](int clause) { return gate.empty() || std::binary_search(gate.begin(), gate.end(), clause); };
        resolvents.clear();
        for (int one : positive) {
            store.meter->spend(10 * negative.size() + size);
            for (int literal : store[one]) marked[literal] = literal >> 1 != variable;
            for (int other : negative) {
                // If a gate defines the variable, skip the pairs in which neither clause belongs to the gate. Their
                // resolvents follow from the other resolvents.
                if (!in_gate(one) && !in_gate(other)) continue;
                if (std::any_of(store[other].begin(), store[other].end(), [&](int l) { return marked[l ^ 1]; }))
                    continue;
                Literals& resolvent = resolvents.emplace_back();
                resolvent.reserve(store[one].size() + store[other].size());
                for (int literal : store[one])
                    if (marked[literal]) resolvent.push_back(literal);
                for (int literal : store[other])
                    if (!marked[literal] && literal >> 1 != variable) resolvent.push_back(literal);
                store.meter->work += 30 + 2 * resolvent.size();
                literal_room -= resolvent.size();
            }
            for (int literal : store[one]) marked[literal] = false;
            if (int64_t(resolvents.size()) > room || literal_room < 0) return false;
        }
        return true;
    }
};

inline void eliminate_variables(Store& store) { Elimination(store).run(); }

}  // namespace satsplit
