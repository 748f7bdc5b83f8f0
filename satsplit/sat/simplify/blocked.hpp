// Blocked clause elimination (Järvisalo, Biere and Heule, 2010), restricted to existential variables.
//
// A clause is blocked on one of its literals if all its resolvents on that literal are tautologies. If an assignment
// satisfies every clause but the blocked one, flipping that literal turns the assignment into a model.
//
// Removing a blocked clause adds models, so in general it changes the count. But if the literal is existential, the
// flip changes no projection variable, and so the projected models and their weights stay the same.
#pragma once
#include "store.hpp"

namespace satsplit {

// Removes clauses that are blocked on an existential literal, until none is left or the budget runs out.
inline void remove_blocked(Store& store) {
    std::vector<char> waiting(2 * store.variables + 2), marked(waiting.size());
    Literals stack;
    auto push = [&](int literal) {
        if (store.roles[literal >> 1] != EXISTENTIAL || waiting[literal]) return;
        waiting[literal] = true;
        stack.push_back(literal);
    };
    for (int literal = 2; literal < int(waiting.size()); literal++) push(literal);
    while (!stack.empty() && store.may_continue()) {
        int pivot = stack.back();
        stack.pop_back();
        waiting[pivot] = false;
        std::vector<int> opposed = store.clauses_with(pivot ^ 1);
        auto resolves_to_tautology = [&](int other) {
            store.meter->spend(10 + store[other].size());
            return std::any_of(store[other].begin(), store[other].end(),
                               [&](int literal) { return marked[literal ^ 1]; });
        };
        for (int clause : store.clauses_with(pivot)) {
            Span literals = store[clause];
            store.meter->work += 10 + 2 * literals.size();
            for (int literal : literals) marked[literal] = literal != pivot;
            bool blocked = store.may_continue() && std::all_of(opposed.begin(), opposed.end(), resolves_to_tautology);
            for (int literal : literals) marked[literal] = false;
            if (!blocked) continue;
            // Queue the negation of each of this clause's literals again. Once the clause is removed, the clauses that
            // contain those negations have fewer resolvents, and may have become blocked.
            for (int literal : literals) push(literal ^ 1);
            store.extension.push(Extension::CLAUSE, pivot, literals);
            store.remove(clause);
            store.removed["blocked clauses"]++;
        }
    }
}

}  // namespace satsplit
