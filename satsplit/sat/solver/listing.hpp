// Lists the projections of the models in a cell: those that satisfy some XORs, or all of them.
// Each is blocked by a clause. Where those pile up, the space is cut in two, and a finished half loses its clauses.
#pragma once
#include "cdcl.hpp"

namespace satsplit {

class Listing : public Cdcl {
public:
    using Cdcl::Cdcl;

    std::vector<uint8_t> rows;  // of the models: a bit for each shown variable, from the lowest
    int64_t found = 0;

    // The variables of `support` decide the other shown ones.
    void open_cell(const std::vector<int>& projection_variables, const std::vector<int>& support, std::vector<Xor> xors) {
        if (!roles.empty()) drop_guarded();
        projection = projection_variables;
        roles.assign(variables + 1, EXISTENTIAL);
        for (int variable : projection) roles[variable] = DEFINED;
        for (int variable : support) roles[variable] = SUPPORT;
        roles[guard >> 1] = SUPPORT;
        bool restricted = !xors.empty();
        xors.insert(xors.end(), own_xors.begin(), own_xors.end());
        use(xors, restricted ? guard ^ 1 : 0);
        assume(guard);
        rows.clear();
        live.clear();
        cuts.clear();
        finished.clear();
        found = 0;
    }

    size_t row_bytes() const { return (projection.size() + 7) / 8; }

    // Whether the cell is exhausted. Otherwise the budget has ended, or `most` have been found.
    bool list(int64_t budget, int64_t most) {
        int64_t start = meter->work;
        while (found < most && meter->work - start < budget) {
            Answer answer = solve(budget - (meter->work - start));
            if (answer == NO && !next_half()) return true;
            if (answer != YES) continue;
            record();
            block();
            if (live.size() >= MOST_LIVE) cut();
        }
        return false;
    }

    // The short clauses that it has learnt from the formula alone, with a 0 after each.
    std::vector<int> learnt_clauses() {
        std::vector<int> signed_literals;
        auto put = [&](Span clause) {
            if (std::find(clause.begin(), clause.end(), guard ^ 1) != clause.end()) return;
            for (int literal : clause) signed_literals.push_back(decode(literal));
            signed_literals.push_back(0);
        };
        for (const int& literal : trail)
            if (!level(literal)) put(Span(&literal, 1));
        for_each_clause([&](int clause) {
            if (arena[clause + KIND] >= LESSON && arena[clause + TAG] <= USEFUL_GLUE) put(literals_of(clause));
        });
        return signed_literals;
    }

private:
    enum Role : char { EXISTENTIAL, DEFINED, SUPPORT };
    static constexpr size_t MOST_LIVE = 400;

    struct Cut {
        bool second;
        std::vector<int> waiting;  // the models found in the second half
    };

    std::vector<int> projection;
    std::vector<Role> roles;
    std::vector<Cut> cuts;  // one for each assumption after the guard
    std::vector<int> live;  // the models found under the assumptions
    std::vector<bool> finished;  // by model: its half is over

    bool bit(int model, size_t column) const { return rows[model * row_bytes() + column / 8] >> column % 8 & 1; }

    void record() {
        size_t start = rows.size();
        rows.resize(start + row_bytes());
        for (size_t column = 0; column < projection.size(); column++)
            rows[start + column / 8] |= (value[2 * projection[column]] > 0) << column % 8;
        meter->work += 50 + 2 * projection.size();
        live.push_back(int(found++));
        finished.push_back(false);
    }

    // Decisions on shown variables stand for all that they imply, until the first decision on a hidden one.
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
        assert_lesson(BLOCKING, live.back());
    }

    // On the variable that divides the live models most evenly.
    void cut() {
        size_t best = 0, best_balance = 0;
        for (size_t column = 0; column < projection.size(); column++) {
            size_t ones = 0;
            for (int model : live) ones += bit(model, column);
            if (size_t balance = std::min(ones, live.size() - ones); balance > best_balance)
                best = column, best_balance = balance;
        }
        meter->work += projection.size() * live.size();
        bool latest = bit(live.back(), best);
        auto middle =
            std::stable_partition(live.begin(), live.end(), [&](int model) { return bit(model, best) == latest; });
        cuts.push_back({false, std::vector<int>(middle, live.end())});
        live.erase(middle, live.end());
        assume(2 * projection[best] + !latest);
    }

    bool next_half() {
        for (int model : live) finished[model] = true;
        while (!cuts.empty() && cuts.back().second) cuts.pop_back();
        if (cuts.empty()) return false;
        int literal = assumptions[cuts.size()];
        retract(cuts.size());
        for_each_clause([&](int clause) {
            if (arena[clause + KIND] == BLOCKING && finished[arena[clause + TAG]]) condemn(clause);
        });
        collect();
        cuts.back().second = true;
        live = std::move(cuts.back().waiting);
        assume(literal ^ 1);
        return true;
    }
};

}  // namespace satsplit
