// Vivification, which shortens clauses by unit propagation (Piette, Hamadi and Saïs, 2008).
//
// The literals of a clause are made false one after another, with propagation in the other clauses. If that leads to a
// conflict, or implies a value for one of the clause's own literals, the literals that played no part can be dropped.
//
// The shorter clause follows from the formula and subsumes the old one. So the models stay the same, and every kind of
// count is kept.
#pragma once
#include "store.hpp"

namespace satsplit {

// One pass of vivification, on a copy of the store's clauses that has watched literals.
class Vivification : Propagator {
public:
    explicit Vivification(Store& store)
        : Propagator(store.variables, store.meter), store(store), needed(variables + 1) {}

    // Vivifies the clauses of three or more literals, longest first, until the budget runs out.
    void run() {
        // Each pair has a clause's number in the store and its offset in the propagator's arena.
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
    // For each variable, whether `responsible` has yet to trace its value back to decisions.
    std::vector<char> needed;

    // Tries to shorten one clause, both in the store and in the propagator.
    void vivify(int clause, int offset) {
        Literals literals(store[clause].begin(), store[clause].end());
        // The literals with the most occurrences are falsified first, which makes them the likeliest to stay.
        std::stable_sort(literals.begin(), literals.end(),
                         [&](int a, int b) { return store.count(a) > store.count(b); });
        meter->spend(100 + 20 * literals.size());
        // The clause is unwatched, so that it takes no part in the propagation. The result is added as a new clause
        // below.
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

    // Makes the literals false in turn, and propagates each. If one turns out to be true already, this returns it and
    // leaves it alone in `conflict`. Otherwise it returns 0 and leaves a false clause in `conflict`, which is the given
    // clause if no other became false.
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

    // Returns the shortened clause. It has `implied`, unless that is 0, and the negation of each decision on which the
    // values of `literals` depend.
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
