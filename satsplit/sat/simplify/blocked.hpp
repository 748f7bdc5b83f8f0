// Removes each clause whose resolvents on one hidden literal are all tautologies.
// A model that breaks such a clause is mended by flipping that literal, which no projection sees.
#pragma once
#include "store.hpp"

namespace satsplit {

inline void remove_blocked(Store& store) {
    std::vector<char> waiting(2 * store.variables + 2), marked(waiting.size());
    Literals stack;
    auto push = [&](int literal) {
        if (store.roles[literal >> 1] != EXISTENTIAL || waiting[literal]) return;
        waiting[literal] = true;
        stack.push_back(literal);
    };
    for (int literal = 2; literal < int(waiting.size()); literal++) push(literal);
    while (!stack.empty() && store.goes_on()) {
        int pivot = stack.back();
        stack.pop_back();
        waiting[pivot] = false;
        std::vector<int> opposed = store.holding(pivot ^ 1);
        auto clashes = [&](int other) {
            store.meter->spend(10 + store[other].size());
            return std::any_of(store[other].begin(), store[other].end(),
                               [&](int literal) { return marked[literal ^ 1]; });
        };
        for (int clause : store.holding(pivot)) {
            Span literals = store[clause];
            store.meter->work += 10 + 2 * literals.size();
            for (int literal : literals) marked[literal] = literal != pivot;
            bool blocked = store.goes_on() && std::all_of(opposed.begin(), opposed.end(), clashes);
            for (int literal : literals) marked[literal] = false;
            if (!blocked) continue;
            for (int literal : literals) push(literal ^ 1);
            store.extension.push(Extension::RESCUE, pivot, literals);
            store.remove(clause);
            store.removed["blocked clauses"]++;
        }
    }
}

}  // namespace satsplit
