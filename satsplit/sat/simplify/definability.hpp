// Finds variables whose values are determined by other variables, using a SAT solver.
//
// By Padoa's theorem, a set of variables defines another variable if no two models agree on the set and differ on that
// variable. One solver call on two copies of the formula tests this, as in B+E (Lagniez, Lonca and Marquis, 2016) and
// Arjun (Soos and Meel, 2022).
//
// The two techniques here, `project_defined` and `shrink_support`, change no clause. They only give a variable the role
// DEFINED, which marks a projection variable whose value the independent support determines. The variable was either
// existential or in the support before. The count is kept, because a defined variable has just one possible value for
// each assignment to the variables that define it. A smaller independent support shortens the random XORs of
// hashing-based counting, and lets variable elimination remove more variables.
#pragma once
#include "store.hpp"

namespace satsplit {

// A solver that holds two copies of the formula. Each variable that is passed to the constructor in `doubled` has a
// separate twin in the second copy. Both copies share all the other variables.
class TwoCopies {
public:
    Cdcl solver;

    // Loads both copies. The solver also gets `spare * doubled.size()` extra variables for the caller's own use, which
    // are numbered after the variables of both copies.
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

    // Adds clauses that give a variable the same value in both copies. If a literal `unless` is given, the clauses
    // apply only while that literal is false.
    void equate(int variable, int unless = 0) {
        for (int literal : {2 * variable, 2 * variable + 1})
            solver.add(Literals{literal, copy_of(literal) ^ 1, unless ? unless : literal});
    }

    // Asks whether a variable can be true in the first copy and false in the second. This adds two assumptions, which
    // the caller must retract. The answer is UNKNOWN if the search uses up its `budget` of ticks.
    Answer can_differ(int variable, int64_t budget) {
        solver.assume(2 * variable);
        solver.assume(copy_of(2 * variable) ^ 1);
        return solver.solve(budget);
    }

private:
    // For each variable, its number in the second copy, or 0 if it is shared.
    std::vector<int> second;
};

// Moves into the projection each existential variable whose value the solver shows to be determined by the projection
// variables. If no existential variable is left, every counting method can be used on the formula. That happens, for
// example, when the projection that the input file declares is an independent support of the whole formula.
inline void project_defined(Store& store) {
    std::vector<int> existential = store.active_with(EXISTENTIAL);
    if (existential.empty()) return;
    // Limit each solver call to a twentieth of the budget, so that one hard variable cannot starve the others.
    const int64_t budget_per_call = store.budget_left() / 20;
    TwoCopies copies(store, existential, 0);
    std::vector<char> undefined(store.variables + 1);
    store.note_progress();
    for (int variable : existential) {
        if (undefined[variable] || !store.is_progressing()) continue;
        copies.solver.retract(0);
        Answer differs = copies.can_differ(variable, budget_per_call);
        if (differs == NO) {
            copies.equate(variable);
            store.roles[variable] = DEFINED;
            store.note_progress();
        } else if (differs == YES) {
            // The solver has found two models that agree on the projection. No variable on which they differ is defined
            // by the projection, so mark all such variables to save testing them.
            for (int other : existential)
                undefined[other] |= copies.solver.value[2 * other] != copies.solver.value[copies.copy_of(2 * other)];
            store.meter->work += 3 * existential.size();
        }
    }
}

// Tests the variables of the independent support one by one, within the budget, and takes each out of the support if
// the rest of the support defines it.
inline void shrink_support(Store& store) {
    std::vector<int> doubled = store.active_variables();
    std::vector<int> candidates = store.active_with(SUPPORT);
    // Sort the candidates, so that the best ones to keep in the support come first. They are then tested last, and a
    // variable that is tested late is more likely to stay. Frozen variables, such as those with unequal weights, come
    // first, since they cannot be eliminated even if they are defined. Apart from that, variables in more clauses come
    // first, and in a tie those with lower numbers, because both tend to be a circuit's inputs.
    auto rank = [&](int v) { return std::make_pair(store.frozen[v], store.degree(v)); };
    std::stable_sort(candidates.begin(), candidates.end(), [&](int a, int b) { return rank(a) > rank(b); });
    // Limit each solver call to a fiftieth of the budget. A candidate whose test runs out of budget stays in the
    // support.
    const int64_t budget_per_call = store.budget_left() / 50;
    TwoCopies copies(store, doubled, 1);
    // Give each candidate an activation literal, `selector(i)`. While that literal is true, candidate i must have the
    // same value in both copies. The test of candidate i assumes the selectors of the earlier candidates, which are
    // still untested. The selector of a candidate that stays in the support is then fixed to true. `TwoCopies` has
    // reserved one spare variable for every variable in `doubled`, which may be more than there are candidates, so fix
    // the unused ones to true.
    auto selector = [&](size_t index) { return 2 * (store.variables + int(doubled.size() + index) + 1); };
    for (size_t index = 0; index < doubled.size(); index++) {
        if (index < candidates.size())
            copies.equate(candidates[index], selector(index) ^ 1);
        else
            copies.solver.add(Literals{selector(index)});
    }
    for (size_t index = 0; index < candidates.size(); index++) copies.solver.assume(selector(index));
    store.note_progress();
    for (size_t index = candidates.size(); index-- && store.is_progressing();) {
        copies.solver.retract(index);
        if (copies.can_differ(candidates[index], budget_per_call) == NO) {
            store.roles[candidates[index]] = DEFINED;
            store.note_progress();
        } else {
            copies.solver.add(Literals{selector(index)});
        }
    }
}

}  // namespace satsplit
