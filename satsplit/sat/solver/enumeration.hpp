// Enumerates a cell, which is the set of projected models that satisfy some extra XORs. With no XORs, the cell has all
// the projected models.
//
// Each model that is found is excluded by a blocking clause, so that no assignment to the projection variables is
// reported twice. Blocking clauses slow propagation down as they pile up. So once SPLIT_AT models have been found, the
// cell is split in two by the value of a variable, and the halves are enumerated one after the other under assumptions.
// The blocking clauses of a finished half are deleted. A half is split again once SPLIT_AT of its models are known,
// counting those found before it was split off. The term subspace means the whole cell or any such half.
#pragma once
#include "cdcl.hpp"

namespace satsplit {

// A SAT solver that can also enumerate one cell after another. The cell that is being enumerated is called open. Learnt
// clauses that follow from the formula alone are kept from one cell to the next.
class Enumerator : public Cdcl {
public:
    using Cdcl::Cdcl;

    // The models found in the open cell, with `row_bytes()` bytes each. Bit i of a model, counted from the lowest, is
    // the value of `projection[i]`.
    std::vector<uint8_t> rows;
    int64_t found = 0;

    // Discards the previous enumeration, and prepares to enumerate the models that satisfy `xors`. The variables of
    // `support` must determine the other projection variables.
    void open_cell(const std::vector<int>& projection_variables, const std::vector<int>& support,
                   std::vector<Xor> xors) {
        if (!roles.empty()) drop_activated();
        projection = projection_variables;
        roles.assign(variables + 1, EXISTENTIAL);
        for (int variable : projection) roles[variable] = DEFINED;
        for (int variable : support) roles[variable] = SUPPORT;
        roles[activation >> 1] = SUPPORT;
        bool restricted = !xors.empty();
        xors.insert(xors.end(), formula_xors.begin(), formula_xors.end());
        build_matrix(xors, restricted ? activation ^ 1 : 0);
        assume(activation);
        rows.clear();
        current.clear();
        splits.clear();
        finished.clear();
        found = 0;
    }

    size_t row_bytes() const { return (projection.size() + 7) / 8; }

    // Finds more models, until `budget` ticks are spent or the total found in this cell reaches `most`. Returns whether
    // the cell is exhausted.
    bool enumerate(int64_t budget, int64_t most) {
        int64_t start = meter->work;
        while (found < most && meter->work - start < budget) {
            Answer answer = solve(budget - (meter->work - start));
            if (answer == NO && !next_half()) return true;
            if (answer != YES) continue;
            record();
            block();
            if (current.size() >= SPLIT_AT) split();
        }
        return false;
    }

    // Returns the literals fixed at level 0, as unit clauses, and the learnt clauses of three or more literals whose
    // glue (number of decision levels) is at most TIER2_GLUE. Clauses that hold only within a cell are left out. The
    // result has DIMACS literals, with a 0 after each clause.
    std::vector<int> learnt_clauses() {
        std::vector<int> signed_literals;
        auto put = [&](Span clause) {
            if (std::find(clause.begin(), clause.end(), activation ^ 1) != clause.end()) return;
            for (int literal : clause) signed_literals.push_back(decode(literal));
            signed_literals.push_back(0);
        };
        for (const int& literal : trail)
            if (!level(literal)) put(Span(&literal, 1));
        for_each_clause([&](int clause) {
            if (arena[clause + KIND] >= LEARNT && arena[clause + TAG] <= TIER2_GLUE) put(literals_of(clause));
        });
        return signed_literals;
    }

private:
    // The role of a variable. An EXISTENTIAL variable is outside the projection. A projection variable is either in the
    // independent SUPPORT, or is DEFINED, which means that the support determines its value.
    enum Role : char { EXISTENTIAL, DEFINED, SUPPORT };
    // The current subspace (the whole cell, or a half from an earlier split) is split in two once SPLIT_AT models have
    // been found in it. Each of these models has a blocking clause, so a larger number would slow propagation down. A
    // smaller one would spend more time on splitting and on garbage collection.
    static constexpr size_t SPLIT_AT = 400;

    // A division of a subspace into two halves, by the value of one variable. A subspace is the whole cell, or a half
    // from an earlier split.
    struct Split {
        // This is true once the first half is finished and the second is being enumerated.
        bool second;
        // The indices in `rows` of the models that lie in the second half and were found before the split.
        std::vector<int> waiting;
    };

    std::vector<int> projection;
    std::vector<Role> roles;
    // The nested splits that lead to the current subspace. Split i chooses its half by `assumptions[i + 1]`, since the
    // first assumption is always `activation`, the literal of `cdcl.hpp` that switches on the cell's XORs and blocking
    // clauses.
    std::vector<Split> splits;
    // The indices in `rows` of the models found so far in the current subspace.
    std::vector<int> current;
    // For each model, whether its subspace has been exhausted, so that its blocking clause is no longer needed.
    std::vector<bool> finished;

    // Returns the value of the variable `projection[column]` in the model with index `model` in `rows`.
    bool bit(int model, size_t column) const { return rows[model * row_bytes() + column / 8] >> column % 8 & 1; }

    // Appends the solver's current model to `rows`, and counts it as found in the current subspace.
    void record() {
        size_t start = rows.size();
        rows.resize(start + row_bytes());
        for (size_t column = 0; column < projection.size(); column++)
            rows[start + column / 8] |= (value[2 * projection[column]] > 0) << column % 8;
        meter->work += 50 + 2 * projection.size();
        current.push_back(int(found++));
        finished.push_back(false);
    }

    // Adds a blocking clause, which excludes the current model's values of the projection variables. The clause must
    // contain no existential variable, and is built by negating literals of the trail. Up to the first decision on an
    // existential variable, only the decisions (including the assumptions) are taken, since they imply the other
    // literals up to there. From that decision onwards, the literals of all the support variables are taken instead,
    // since the support determines the other projection variables.
    void block() {
        learnt_clause.clear();
        bool by_decisions = true;
        for (size_t index = level_starts[0]; index < trail.size(); index++) {
            int variable = trail[index] >> 1;
            bool decided = origins[variable].reason == DECISION;
            by_decisions &= !decided || roles[variable] != EXISTENTIAL;
            if (by_decisions ? decided : roles[variable] == SUPPORT) learnt_clause.push_back(trail[index] ^ 1);
        }
        meter->work += 2 * trail.size();
        std::reverse(learnt_clause.begin(), learnt_clause.end());
        assert_learnt(BLOCKING, current.back());
    }

    // Splits the current subspace on the projection variable that most evenly divides the models found there, and
    // continues in the half that contains the latest model.
    void split() {
        size_t best = 0, best_balance = 0;
        for (size_t column = 0; column < projection.size(); column++) {
            size_t ones = 0;
            for (int model : current) ones += bit(model, column);
            if (size_t balance = std::min(ones, current.size() - ones); balance > best_balance)
                best = column, best_balance = balance;
        }
        meter->work += projection.size() * current.size();
        bool latest = bit(current.back(), best);
        auto like_latest = [&](int model) { return bit(model, best) == latest; };
        auto middle = std::stable_partition(current.begin(), current.end(), like_latest);
        splits.push_back({false, std::vector<int>(middle, current.end())});
        current.erase(middle, current.end());
        assume(2 * projection[best] + !latest);
    }

    // Moves on from an exhausted subspace to the next half that is still to be enumerated, and deletes the blocking
    // clauses that are no longer needed. Returns false if no half is left.
    bool next_half() {
        for (int model : current) finished[model] = true;
        while (!splits.empty() && splits.back().second) splits.pop_back();
        if (splits.empty()) return false;
        int literal = assumptions[splits.size()];
        retract(splits.size());
        for_each_clause([&](int clause) {
            if (arena[clause + KIND] == BLOCKING && finished[arena[clause + TAG]]) mark_garbage(clause);
        });
        collect_garbage();
        splits.back().second = true;
        current = std::move(splits.back().waiting);
        assume(literal ^ 1);
        return true;
    }
};

}  // namespace satsplit
