// Finds variables whose values are determined by other variables, using a SAT solver.
//
// By Padoa's theorem, a set of variables defines another variable if no two models agree on the set and differ on that
// variable. One solver call on two copies of the formula tests this, as in B+E (Lagniez, Lonca and Marquis, 2016) and
// Arjun (Soos and Meel, 2022).
//
// The two techniques here change only the roles of variables, and no clause. They keep the count because a defined
// variable has just one possible value for each assignment to the variables that define it. A smaller independent
// support shortens the XORs of hashing, and lets variable elimination remove more.
#pragma once
#include "store.hpp"

namespace satsplit {

// A solver that holds two copies of the formula. The variables in `doubled` are separate in each copy, and the rest are
// shared.
class TwoCopies {
public:
    Cdcl solver;

    // For each doubled variable, the solver also gets `spare` unused variables, which are numbered after all the
    // others.
    TwoCopies(Store& store, const std::vector<int>& doubled, int spare)
        : solver(store.variables + (1 + spare) * int(doubled.size()), store.meter), second(store.variables + 1) {
        store.load(solver);
        int last = store.variables;
        for (int variable : doubled) second[variable] = ++last;
        Literals copy;
        for (int clause = 0; clause < store.size(); clause++) {
            copy.clear();
            for (int literal : store[clause]) copy.push_back(copy_of(literal));
            if (!std::equal(copy.begin(), copy.end(), store[clause].begin())) solver.add(copy);
        }
    }

    // Returns the literal of the second copy that corresponds to a literal of the first.
    int copy_of(int literal) const {
        return second[literal >> 1] ? 2 * second[literal >> 1] + (literal & 1) : literal;
    }

    // Requires a variable to have the same value in both copies. If `unless` is given, this applies only while that
    // literal is false.
    void equate(int variable, int unless = 0) {
        for (int literal : {2 * variable, 2 * variable + 1})
            solver.add(Literals{literal, copy_of(literal) ^ 1, unless ? unless : literal});
    }

    // Asks whether a variable can differ between the copies. This adds two assumptions, which the caller must retract.
    Answer can_differ(int variable, int64_t budget) {
        solver.assume(2 * variable);
        solver.assume(copy_of(2 * variable) ^ 1);
        return solver.solve(budget);
    }

private:
    // For each variable, its number in the second copy, or 0 if it is shared.
    std::vector<int> second;
};

// Moves into the projection each existential variable that the projection variables define. If all of them move, as
// when a `c ind` line lists an independent support, the formula no longer has a projection, and every counting method
// can take it.
inline void project_defined(Store& store) {
    std::vector<int> existential = store.active_with(EXISTENTIAL);
    if (existential.empty()) return;
    // One call may take a twentieth of the budget, so that a hard variable cannot starve the others.
    const int64_t budget_per_call = store.budget_left() / 20;
    TwoCopies copies(store, existential, 0);
    std::vector<char> undefined(store.variables + 1);
    for (int variable : existential) {
        if (undefined[variable] || !store.may_continue()) continue;
        copies.solver.retract(0);
        Answer differs = copies.can_differ(variable, budget_per_call);
        if (differs == NO) {
            copies.equate(variable);
            store.roles[variable] = DEFINED;
        } else if (differs == YES) {
            // These two models also show that every other variable on which they differ is undefined.
            for (int other : existential)
                undefined[other] |= copies.solver.value[2 * other] != copies.solver.value[copies.copy_of(2 * other)];
            store.meter->work += 3 * existential.size();
        }
    }
}

// Takes each variable out of the independent support if the rest of the support defines it.
inline void shrink_support(Store& store) {
    std::vector<int> doubled = store.active_variables();
    std::vector<int> candidates = store.active_with(SUPPORT);
    // Candidates are tested from the end of the list, so those that should stay in the support go first. These are the
    // frozen variables, which could not be eliminated anyway, and then those with many clauses or low numbers, which
    // tend to be a circuit's inputs.
    auto rank = [&](int v) { return std::make_pair(store.frozen[v], store.degree(v)); };
    std::stable_sort(candidates.begin(), candidates.end(), [&](int a, int b) { return rank(a) > rank(b); });
    // One call may take a fiftieth of the budget. A candidate whose call runs out stays in the support.
    const int64_t budget_per_call = store.budget_left() / 50;
    TwoCopies copies(store, doubled, 1);
    // While `selector(i)` is true, candidate i has the same value in both copies. The spare variables that are left
    // over are fixed.
    auto selector = [&](size_t index) { return 2 * (store.variables + int(doubled.size() + index) + 1); };
    for (size_t index = 0; index < doubled.size(); index++) {
        if (index < candidates.size())
            copies.equate(candidates[index], selector(index) ^ 1);
        else
            copies.solver.add(Literals{selector(index)});
    }
    for (size_t index = 0; index < candidates.size(); index++) copies.solver.assume(selector(index));
    for (size_t index = candidates.size(); index-- && store.may_continue();) {
        copies.solver.retract(index);
        if (copies.can_differ(candidates[index], budget_per_call) == NO)
            store.roles[candidates[index]] = DEFINED;
        else
            copies.solver.add(Literals{selector(index)});
    }
}

}  // namespace satsplit
