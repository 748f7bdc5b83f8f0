// Counts the models below one node of a backtracking search by the search with component caching.
//
// Backtracking is the quicker at refuting, but where models are dense it visits them all, although the formula has long
// fallen into components there. So it hands such a node over, as in cube-and-conquer (Heule et al., 2011).
#pragma once
#include "methods/exact/search.hpp"
#include "propagation.hpp"

namespace satsplit {

// Sets `count` to the total weight of the models that extend a propagated assignment, over its unassigned variables.
// Returns false, and leaves `count` as it was, if that takes more than about `budget` ticks.
inline bool conquer(const Packed& formula, const Assignment& assignment, int64_t budget, Algebra* algebra, Meter* meter,
                    Words& count) {
    constexpr size_t CACHE_BYTES = 1 << 27;
    std::vector<int> literals;
    std::vector<int64_t> starts{0};
    for (int64_t clause = 0; clause < formula.clauses; clause++) {
        bool satisfied = false;
        for (int64_t index = formula.starts[clause]; index < formula.starts[clause + 1]; index++) {
            int literal = encode(formula.literals[index]);
            satisfied |= assignment.is_true(literal);
            if (!assignment.is_assigned(literal >> 1)) literals.push_back(formula.literals[index]);
        }
        if (satisfied)
            literals.resize(starts.back());
        else
            starts.push_back(literals.size());
    }
    meter->spend(2 * formula.starts[formula.clauses]);
    // The assigned variables are in no clause now. As existential variables, they leave the count as it is.
    std::vector<char> is_counted(formula.variables + 1);
    for (int variable = 1; variable <= formula.variables; variable++)
        is_counted[variable] = !assignment.is_assigned(variable);
    Packed left{formula.variables, int64_t(starts.size()) - 1, literals.data(), starts.data()};
    Search search(left, is_counted, std::vector<double>(formula.variables + 1), algebra, CACHE_BYTES, meter);
    search.advance(budget);
    if (search.finished) count = search.count;
    return search.finished;
}

}  // namespace satsplit
