// Vivification, which shortens clauses by unit propagation (Piette, Hamadi and Saïs, 2008).
//
// The literals of a clause are made false one after another, with propagation in the other clauses. If that leads to a
// conflict, or implies a value for one of the clause's own literals, the clause is cut down to the literals that were
// needed to reach that outcome.
//
// The shorter clause follows from the formula and subsumes the old one. So the models stay the same, and every kind of
// count is kept.
#pragma once
#include "store.hpp"

namespace satsplit {

// One pass of vivification. The store has no watched literals, so the clauses are copied into the base class
// `Propagator` for fast unit propagation.
class Vivification : Propagator {
public:
    explicit Vivification(Store& store)
        : Propagator(store.variables, store.meter), store(store), needed(variables + 1) {}

    // Vivifies the clauses of three or more literals, longest first, until the budget runs out.
    void run() {
        // For each clause of three or more literals, its number in the store and its offset in `arena`, the array in
        // which the base class keeps its copy of the clause.
        std::vector<std::pair<int, int>> long_clauses;
        for (int clause = 0; clause < store.size(); clause++)
            if (int offset = store[clause].size() ? add_original(store[clause]) : 0)
                long_clauses.emplace_back(clause, offset);
        std::stable_sort(long_clauses.begin(), long_clauses.end(),
                         [&](auto a, auto b) { return store[a.first].size() > store[b.first].size(); });
        for (auto [clause, offset] : long_clauses) {
            if (!store.may_continue()) break;
            if (!consistent || !propagate()) return store.add({});
            vivify(clause, offset);
        }
        store.propagate();
    }

private:
    Store& store;
    // Scratch marks for `responsible`, which walks back along the trail. A variable is marked while the reason for its
    // value has still to be examined.
    std::vector<char> needed;

    // Tries to shorten one clause, and updates both copies of it. `clause` is its number in the store, and `offset` is
    // its position in the propagator's `arena`.
    void vivify(int clause, int offset) {
        Literals literals(store[clause].begin(), store[clause].end());
        // Sort the literals, so that `falsify` first makes false those that occur in the most clauses. Early literals
        // are the likeliest to stay in the clause, so those with few occurrences tend to be dropped.
        std::stable_sort(literals.begin(), literals.end(),
                         [&](int a, int b) { return store.count(a) > store.count(b); });
        meter->spend(100 + 20 * literals.size());
        // Remove the clause from its two watch lists, so that it takes no part in the propagation. The vivified clause,
        // whether or not it is shorter, is added to the propagator as a new clause below.
        for (int literal : {arena[offset + HEADER], arena[offset + HEADER + 1]}) {
            std::vector<Watch>& list = watches[literal];
            meter->work += list.size() / 2;
            list.erase(std::find_if(list.begin(), list.end(), [&](Watch watch) { return watch.clause == offset; }));
        }
        int implied = falsify(literals);
        Literals kept = responsible(conflict, implied);
        undo_to(0);
        add_original(kept);
        if (kept.size() == literals.size()) return;
        store.remove(clause);
        store.add(kept);
        store.removed["redundant literals"] += literals.size() - kept.size();
    }

    // Makes the literals false in turn, and propagates each. There are three outcomes. If propagation has already made
    // one of the literals true, that literal is returned, and is stored alone in `conflict`. If propagation falsifies a
    // clause, the result is 0 and `conflict` holds that clause. If neither happens, the result is 0 and `conflict`
    // holds `literals`.
    int falsify(const Literals& literals) {
        for (int literal : literals) {
            if (value[literal] > 0) {
                conflict.assign(1, literal);
                return literal;
            }
            if (value[literal] < 0) continue;
            open_level();
            assign(literal ^ 1, DECISION);
            if (!propagate()) return 0;
        }
        conflict = literals;
        return 0;
    }

    // Returns the shortened clause, by tracing the values of `literals`, which `falsify` left in `conflict`, back to
    // decisions. Each decision made one literal of the old clause false, and the new clause keeps that literal if the
    // traced values depend on the decision. The new clause also has `implied`, the literal of the old clause that
    // propagation made true, unless `implied` is 0.
    Literals responsible(const Literals& literals, int implied) {
        Literals kept(implied ? 1 : 0, implied);
        auto need = [&](Span clause, int except) {
            for (int literal : clause) needed[literal >> 1] |= level(literal) && literal != except;
        };
        need(literals, 0);
        for (size_t index = trail.size(); depth() && index-- > level_starts[0];) {
            int literal = trail[index];
            if (!needed[literal >> 1]) continue;
            needed[literal >> 1] = false;
            if (origins[literal >> 1].reason == DECISION)
                kept.push_back(literal ^ 1);
            else
                need(reason_of(literal >> 1), literal);
        }
        return kept;
    }
};

inline void vivify(Store& store) { Vivification(store).run(); }

}  // namespace satsplit
