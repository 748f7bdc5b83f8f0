// Finds and removes the backbone, which is the set of literals that are true in every model.
//
// The literals of a first model are the candidates. For each candidate in turn, the solver looks for a model in which
// that candidate is false. If there is no such model, the candidate is in the backbone. If there is one, every
// candidate that is false in it is dropped. This is the iterative algorithm in Janota, Lynce and Marques-Silva (2015).
// The search for the first model also detects a formula with no model. The solver calls have a budget, so on a hard
// formula some or all of the backbone may be missed.
//
// Fixing a backbone literal loses no model, so the count is kept once the literal's weight is taken out as a factor.
#pragma once
#include "store.hpp"

namespace satsplit {

// Fixes the backbone literals that the solver can prove within the budget. If the solver proves that there is no model,
// the store becomes inconsistent.
inline void fix_backbone(Store& store) {
    // Limit the test of each candidate to a tenth of the budget, so that one hard candidate cannot starve the others.
    // The search for the first model may take the whole budget.
    const int64_t budget_per_call = store.budget_left() / 10;
    Cdcl solver(store.variables, store.meter);
    store.load(solver);
    Answer answer = solver.solve(store.budget_left());
    Literals candidates;
    for (int literal = 2; literal < 2 * store.variables + 2 && answer == YES; literal++)
        if (store.is_active(literal >> 1) && solver.value[literal] > 0) candidates.push_back(literal);
    std::reverse(candidates.begin(), candidates.end());
    store.note_progress();
    while (!candidates.empty() && store.is_progressing()) {
        int literal = candidates.back();
        candidates.pop_back();
        if (solver.is_fixed(literal)) continue;
        // If the last call found a model, make the solver prefer the negations of the candidates in its decisions. The
        // next model then tends to falsify many candidates, and so rules them all out at once.
        if (answer == YES)
            for (int candidate : candidates) solver.prefer(candidate ^ 1);
        solver.assume_only(Literals{literal ^ 1});
        int64_t started = store.meter->work;
        answer = solver.solve(budget_per_call);
        // Models that come easily are progress too, since they clear the way to the backbone.
        if (answer == NO || 20 * (store.meter->work - started) < budget_per_call) store.note_progress();
        if (answer == NO) solver.add(Literals{literal});
        if (answer != YES) continue;
        store.meter->work += 6 * candidates.size();
        auto refuted = [&](int candidate) { return solver.value[candidate] < 0; };
        candidates.erase(std::remove_if(candidates.begin(), candidates.end(), refuted), candidates.end());
    }
    if (!solver.consistent) return store.add({});
    Literals backbone;
    for (int literal = 2; literal < 2 * store.variables + 2; literal++)
        if (store.is_active(literal >> 1) && solver.is_fixed(literal)) backbone.push_back(literal);
    for (int literal : backbone) store.fix(literal, "backbone");
    store.propagate();
}

}  // namespace satsplit
