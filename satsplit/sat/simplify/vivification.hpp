// Denies a clause's literals in turn, and propagates in the other clauses. Literals that play no part in refuting
// that are dropped (Piette, Hamadi and Saïs). The formula keeps its models.
#pragma once
#include "store.hpp"

namespace satsplit {

class Vivification : Propagator {
public:
    explicit Vivification(Store& store)
        : Propagator(store.variables, store.meter), store(store), needed(variables + 1) {}

    void run() {
        std::vector<std::pair<int, int>> long_clauses;  // in the store, and in the arena
        for (int clause = 0; clause < store.size(); clause++)
            if (int offset = store[clause].size() ? give(store[clause]) : 0) long_clauses.emplace_back(clause, offset);
        std::stable_sort(long_clauses.begin(), long_clauses.end(),
                         [&](auto a, auto b) { return store[a.first].size() > store[b.first].size(); });
        for (auto [clause, offset] : long_clauses) {
            if (!store.goes_on()) break;
            if (!consistent || !propagate()) return store.add({});
            vivify(clause, offset);
        }
        store.propagate();
    }

private:
    Store& store;
    std::vector<char> needed;  // by variable

    void vivify(int clause, int offset) {
        Literals literals(store[clause].begin(), store[clause].end());
        // The commonest literals are denied first, and so are the likeliest to stay.
        std::stable_sort(literals.begin(), literals.end(),
                         [&](int a, int b) { return store.count(a) > store.count(b); });
        meter->spend(100 + 20 * literals.size());
        for (int literal : {arena[offset + HEADER], arena[offset + HEADER + 1]}) {
            std::vector<Watch>& list = watches[literal];
            meter->work += list.size() / 2;
            list.erase(std::find_if(list.begin(), list.end(), [&](Watch watch) { return watch.clause == offset; }));
        }
        int implied = deny(literals);
        Literals kept = responsible(conflict, implied);
        undo_to(0);
        give(kept);
        if (kept.size() == literals.size()) return;
        store.remove(clause);
        store.add(kept);
        store.removed["redundant literals"] += literals.size() - kept.size();
    }

    // Leaves in `conflict` a clause that is then false. Or returns the literal that the others' denial implies.
    int deny(const Literals& literals) {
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

    // The denied literals from which the values of these follow, after `implied` unless that is 0.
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
