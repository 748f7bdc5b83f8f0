// By Padoa's theorem, some variables define another if two copies that agree on them cannot differ on it.
#pragma once
#include "store.hpp"

namespace satsplit {

// Two copies of the formula, which share the variables that are not in `doubled`.
class Twins {
public:
    Cdcl solver;

    // The solver has `spare` more variables for each doubled one.
    Twins(Store& store, const std::vector<int>& doubled, int spare)
        : solver(store.variables + (1 + spare) * int(doubled.size()), store.meter), twins(store.variables + 1) {
        store.load(solver);
        int last = store.variables;
        for (int variable : doubled) twins[variable] = ++last;
        Literals copy;
        for (int clause = 0; clause < store.size(); clause++) {
            copy.clear();
            for (int literal : store[clause]) copy.push_back(twin(literal));
            if (!std::equal(copy.begin(), copy.end(), store[clause].begin())) solver.add(copy);
        }
    }

    int twin(int literal) const { return twins[literal >> 1] ? 2 * twins[literal >> 1] + (literal & 1) : literal; }

    // Unless the literal `unless` is true, where one is given.
    void equate(int variable, int unless = 0) {
        for (int literal : {2 * variable, 2 * variable + 1})
            solver.add(Literals{literal, twin(literal) ^ 1, unless ? unless : literal});
    }

    Answer can_differ(int variable, int64_t budget) {
        solver.assume(2 * variable);
        solver.assume(twin(2 * variable) ^ 1);
        return solver.solve(budget);
    }

private:
    std::vector<int> twins;
};

// Shows the hidden variables that the shown ones define, which adds no model and frees every counter's hand.
// When all are, as with a `c ind` line that names an independent support, the projection goes.
inline void show_defined(Store& store) {
    std::vector<int> existential = store.active_with(EXISTENTIAL);
    if (existential.empty()) return;
    const int64_t for_one = store.budget_left() / 20;
    Twins twins(store, existential, 0);
    std::vector<char> undefined(store.variables + 1);
    for (int variable : existential) {
        if (undefined[variable] || !store.goes_on()) continue;
        twins.solver.retract(0);
        Answer differs = twins.can_differ(variable, for_one);
        if (differs == NO) {
            twins.equate(variable);
            store.roles[variable] = DEFINED;
        } else if (differs == YES) {
            for (int other : existential)
                undefined[other] |= twins.solver.value[2 * other] != twins.solver.value[twins.twin(2 * other)];
            store.meter->work += 3 * existential.size();
        }
    }
}

// Takes each variable out of the support if the rest of it defines that one (as B+E and Arjun do).
inline void shrink_support(Store& store) {
    std::vector<int> doubled = store.active_with(GONE);
    std::vector<int> candidates = store.active_with(SUPPORT);
    // The last is tried first. Inputs tend to be busy and to come early, and weighted variables cannot be eliminated.
    auto rank = [&](int v) { return std::make_pair(store.pinned[v], store.degree(v)); };
    std::stable_sort(candidates.begin(), candidates.end(), [&](int a, int b) { return rank(a) > rank(b); });
    const int64_t for_one = store.budget_left() / 50;
    Twins twins(store, doubled, 1);
    auto agreeing = [&](size_t index) { return 2 * (store.variables + int(doubled.size() + index) + 1); };
    for (size_t index = 0; index < doubled.size(); index++) {
        if (index < candidates.size())
            twins.equate(candidates[index], agreeing(index) ^ 1);
        else
            twins.solver.add(Literals{agreeing(index)});
    }
    for (size_t index = 0; index < candidates.size(); index++) twins.solver.assume(agreeing(index));
    for (size_t index = candidates.size(); index-- && store.goes_on();) {
        twins.solver.retract(index);
        if (twins.can_differ(candidates[index], for_one) == NO)
            store.roles[candidates[index]] = DEFINED;
        else
            twins.solver.add(Literals{agreeing(index)});
    }
}

}  // namespace satsplit
