// Satisfiability, and the backbone: the literals that every model holds.
// Each literal of a first model is a candidate until a model without it turns up.
#pragma once
#include "store.hpp"

namespace satsplit {

inline void fix_backbone(Store& store) {
    const int64_t for_one = store.budget_left() / 10;
    Cdcl solver(store.variables, store.meter);
    store.load(solver);
    Answer answer = solver.solve(store.budget_left());
    Literals candidates;
    for (int literal = 2; literal < 2 * store.variables + 2 && answer == YES; literal++)
        if (store.is_active(literal >> 1) && solver.value[literal] > 0) candidates.push_back(literal);
    std::reverse(candidates.begin(), candidates.end());
    while (!candidates.empty() && store.goes_on()) {
        int literal = candidates.back();
        candidates.pop_back();
        if (solver.is_fact(literal)) continue;
        if (answer == YES)
            for (int candidate : candidates) solver.prefer(candidate ^ 1);
        solver.assume_only(Literals{literal ^ 1});
        answer = solver.solve(for_one);
        if (answer == NO) solver.add(Literals{literal});
        if (answer != YES) continue;
        store.meter->work += 6 * candidates.size();
        auto refuted = [&](int candidate) { return solver.value[candidate] < 0; };
        candidates.erase(std::remove_if(candidates.begin(), candidates.end(), refuted), candidates.end());
    }
    if (!solver.consistent) return store.add({});
    Literals facts;
    for (int literal = 2; literal < 2 * store.variables + 2; literal++)
        if (store.is_active(literal >> 1) && solver.is_fact(literal)) facts.push_back(literal);
    for (int literal : facts) store.fix(literal, "backbone");
    store.propagate();
}

}  // namespace satsplit
