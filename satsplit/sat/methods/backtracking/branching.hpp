// The two heuristics by which backtracking chooses its decisions.
//
// Look-ahead (Li and Anbulagan, 1997) propagates both values of some promising variables, and chooses the one whose two
// values both shorten many clauses. It is the best known way to refute small random formulas. The weighted degree
// heuristic, dom/wdeg (Boussemart et al., 2004), chooses the clause with the fewest literals left for each conflict
// that it has caused. It is far cheaper, and does better where those clauses are the domains of a constraint
// satisfaction problem, and the constraints are binary clauses.
#pragma once
#include <functional>

#include "propagation.hpp"

namespace satsplit {

// What to do at a node of the search tree.
struct Decision {
    enum { REFUTED = -1, ALL_SATISFIED = 0 };
    // The literal to try first, before its negation, or else one of the values above.
    int literal;
    // A guess of how many times larger the node's whole subtree is than that of its first branch.
    float ratio = 2;
};

// A propagator together with a heuristic, which learns from the conflicts.
class Branching : public BitPropagator {
public:
    Branching(const Packed& formula, bool looks_ahead, Meter* meter)
        : BitPropagator(formula, meter),
          looks_ahead(looks_ahead),
          weights(clause_count(), 1),
          scores(2 * variables + 2),
          listed(clause_count() + 1) {}

    // Propagates a decision. If that fails, the clause of the conflict gains weight.
    bool decide(Assignment& assignment, int literal) {
        meter->spend(20 + clause_count() / 32);
        if (propagate(assignment, literal)) return true;
        if (culprit >= 0) weights[culprit]++;
        return false;
    }

    // Returns the next decision. Look-ahead may also extend the assignment, by literals that follow from it.
    Decision choose(Assignment& assignment) {
        for (;;) {
            int16_t shortest = Assignment::SATISFIED;
            for (int16_t counter : assignment.counters) shortest = std::min(shortest, counter);
            meter->work += 10 + clause_count() / 32;
            if (shortest == Assignment::SATISFIED) return by_implications(assignment, nullptr);
            if (!looks_ahead) return by_weighted_degree(assignment);
            if (int literal = by_look_ahead(assignment, shortest)) return {literal, LOOK_AHEAD_RATIO};
        }
    }

    // Chooses the variable whose two values imply the most through binary clauses. If `eligible` is given, only the
    // variables that it marks are considered, and any of them that is in an open clause may be chosen.
    Decision by_implications(const Assignment& assignment, const char* eligible) const {
        int highest = 0, chosen = Decision::ALL_SATISFIED;
        for (int variable = 1; variable <= variables; variable++) {
            if (assignment.is_assigned(variable) || (eligible && !eligible[variable])) continue;
            int score = (1 + implications(assignment, 2 * variable)) * (1 + implications(assignment, 2 * variable + 1));
            if (score > highest && (score > 1 || (eligible && is_in_open_clause(assignment, variable))))
                highest = score, chosen = 2 * variable;
        }
        meter->work += variables;
        return {chosen};
    }

private:
    // The number of variables whose values are propagated at each node. From 8 to 16 the time is about the same.
    static constexpr int CANDIDATES = 12;
    // Look-ahead values a clause that has been cut to two, three or four literals at these amounts, and each literal
    // that has been set at the last.
    static constexpr int16_t CUT_TO_TWO = 16, CUT_TO_THREE = 5, CUT_TO_FOUR = 1, SET = 4;
    // The `Decision::ratio` of look-ahead, whose first branch is the smaller one.
    static constexpr float LOOK_AHEAD_RATIO = 2.6f;
    // The number of bits that hold a clause's or a variable's number, below a score, so that one comparison ranks both.
    static constexpr int NUMBER_BITS = 15, NUMBER_MASK = (1 << NUMBER_BITS) - 1;

    const bool looks_ahead;
    // For each long clause, one more than the number of decisions that have failed on it.
    std::vector<float> weights;
    // The rest is scratch space for look-ahead.
    std::vector<int> scores, listed;
    std::vector<int64_t> ranked;
    Assignment trial;

    // Returns the literal with the most implications in the clause that dom/wdeg chooses.
    Decision by_weighted_degree(const Assignment& assignment) const {
        const int16_t* counters = assignment.counters.data();
        int best = 0;
        for (int clause = 0, clauses = clause_count(); clause < clauses; clause++) {
            // Positive floats are ordered as their bits are, and compilers vectorise a maximum of integers.
            float urgency = weights[clause] / counters[clause];
            int bits;
            __builtin_memcpy(&bits, &urgency, sizeof bits);
            best = std::max(best, ((bits & ~NUMBER_MASK) | clause) & -(counters[clause] < Assignment::SATISFIED));
        }
        int clause = best & NUMBER_MASK, most = -1, chosen = 0;
        for (int literal : literals_of(clause)) {
            if (assignment.is_assigned(literal >> 1)) continue;
            if (int implied = implications(assignment, literal); implied > most) most = implied, chosen = literal;
        }
        meter->work += clause_count() / 6 + 2 * literals_of(clause).size();
        return {chosen, float(counters[clause])};
    }

    // Returns the best candidate's more constraining literal, or REFUTED. A candidate with a value that fails gets its
    // other value at once. The result is 0 if no candidate that is still unassigned remains to be chosen.
    int by_look_ahead(Assignment& assignment, int shortest) {
        int64_t highest = 0;
        int chosen = 0;
        for (int index = 0, candidates = preselect(assignment, shortest); index < candidates; index++) {
            int literal = 2 * int(ranked[index] & NUMBER_MASK);
            if (assignment.is_assigned(literal >> 1)) continue;
            int64_t if_true = reduction(assignment, literal);
            int64_t if_false = if_true ? reduction(assignment, literal ^ 1) : 0;
            if (!if_false && !propagate(assignment, if_true ? literal : literal ^ 1)) return Decision::REFUTED;
            if (if_true * if_false > highest) highest = if_true * if_false, chosen = literal + (if_false > if_true);
        }
        return chosen && !assignment.is_assigned(chosen >> 1) ? chosen : 0;
    }

    // Puts the candidates at the front of `ranked`, and returns their number, which is at least 1. They are the
    // variables that occur most, with both signs, in the shortest clauses and in the binary ones.
    int preselect(const Assignment& assignment, int shortest) {
        const int16_t* counters = assignment.counters.data();
        int found = 0, limit = std::min(shortest + 2, int(Assignment::SATISFIED));
        for (int clause = 0, clauses = clause_count(); clause < clauses; clause++) {
            listed[found] = clause;
            found += counters[clause] < limit;
        }
        std::fill(scores.begin(), scores.end(), 0);
        for (int index = 0; index < found; index++) {
            int weight = counters[listed[index]] == shortest ? 4 : 1;
            for (int literal : literals_of(listed[index])) scores[literal] += weight;
            meter->work += 1 + literals_of(listed[index]).size();
        }
        ranked.clear();
        for (int variable = 1; variable <= variables; variable++) {
            int positive = scores[2 * variable], negative = scores[2 * variable + 1];
            if (assignment.is_assigned(variable) | !(positive | negative)) continue;
            int64_t if_true = 1 + 4 * (negative + implications(assignment, 2 * variable));
            int64_t if_false = 1 + 4 * (positive + implications(assignment, 2 * variable + 1));
            ranked.push_back(if_true * if_false << NUMBER_BITS | variable);
        }
        int candidates = std::min(CANDIDATES, int(ranked.size()));
        std::partial_sort(ranked.begin(), ranked.begin() + candidates, ranked.end(), std::greater<>());
        meter->work += clause_count() / 3 + 2 * variables + 3 * ranked.size();
        return candidates;
    }

    // Returns a positive measure of how much a literal would simplify the formula, or 0 if it leads to a conflict.
    int reduction(const Assignment& assignment, int literal) {
        trial = assignment;
        meter->spend(15 + clause_count() / 12 + words / 2);
        if (!propagate(trial, literal)) return 0;
        int total = 0;
        const int16_t *before = assignment.counters.data(), *after = trial.counters.data();
        for (int clause = 0, clauses = clause_count(); clause < clauses; clause++) {
            int16_t left = after[clause];
            int16_t value = (left == 2) * CUT_TO_TWO + (left == 3) * CUT_TO_THREE + (left == 4) * CUT_TO_FOUR;
            total += int16_t(left < before[clause] ? value : 0);
        }
        for (int word = 0; word < words; word++)
            total += SET * __builtin_popcountll(trial.literals[word] ^ assignment.literals[word]);
        return total;
    }
};

}  // namespace satsplit
