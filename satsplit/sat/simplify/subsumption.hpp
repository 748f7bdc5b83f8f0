// Subsumption and self-subsuming resolution, as in SatELite (Eén and Biere, 2005).
//
// If a clause D contains all the literals of a clause C, then D is redundant, and is removed. If D contains all the
// literals of C except x, and also contains -x, then resolving C with D shows that -x can be removed from D. This is
// called strengthening D.
//
// Both steps leave a logically equivalent formula, so they keep every kind of count.
#pragma once
#include "store.hpp"

namespace satsplit {

// Backward subsumption on a store: each new clause is used to remove or strengthen the other clauses. Variable
// elimination also uses this class, on the resolvents that it adds.
class Subsumption {
public:
    explicit Subsumption(Store& store) : store(store), marked(2 * store.variables + 2) {}

    // Uses each new or strengthened clause to subsume or strengthen other clauses, until no such clause is left or the
    // budget runs out.
    void run() {
        while (!store.unchecked.empty() && store.may_continue()) {
            int clause = store.unchecked.back();
            store.unchecked.pop_back();
            if (store[clause].size()) apply(clause);
            store.propagate();
        }
    }

private:
    Store& store;
    // For each literal, whether it is in the clause that `apply` is comparing with the others.
    std::vector<char> marked;
    std::vector<int> candidates;

    int degree(int literal) const { return store.degree(literal >> 1); }

    // Removes the clauses that `clause` subsumes, and strengthens other clauses by self-subsuming resolution with it.
    // Any clause that is affected must contain every variable of `clause`, so it is enough to search the clauses of one
    // such variable, and the one with the fewest occurrences is chosen.
    void apply(int clause) {
        Span literals = store[clause];
        int rarest =
            *std::min_element(literals.begin(), literals.end(), [&](int a, int b) { return degree(a) < degree(b); });
        uint32_t signature = Store::signature(literals);
        candidates.clear();
        for (int literal : {rarest, rarest ^ 1})
            for (Store::Occurrence occurrence : store.occurrences(literal))
                if (!(signature & ~occurrence.signature) && occurrence.clause != clause)
                    candidates.push_back(occurrence.clause);
        store.meter->spend(40 + 8 * literals.size() + degree(rarest) / 2 + 10 * candidates.size());
        for (int literal : literals) marked[literal] = true;
        for (int other : candidates) {
            if (store[other].size() < literals.size()) continue;
            size_t shared = 0;
            int opposed = 0;
            for (int literal : store[other]) {
                shared += marked[literal];
                if (marked[literal ^ 1]) opposed = literal;
            }
            store.meter->work += store[other].size();
            if (shared == literals.size()) {
                store.remove(other);
                store.removed["subsumed clauses"]++;
            } else if (shared + 1 == literals.size() && opposed) {
                store.strengthen(other, opposed);
                store.removed["redundant literals"]++;
            }
        }
        for (int literal : literals) marked[literal] = false;
    }
};

inline void remove_subsumed(Store& store) { Subsumption(store).run(); }

}  // namespace satsplit
