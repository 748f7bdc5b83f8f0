// A clause that contains another adds nothing. One that does so but for a negated literal loses that literal.
#pragma once
#include "store.hpp"

namespace satsplit {

class Subsumption {
public:
    explicit Subsumption(Store& store) : store(store), marked(2 * store.variables + 2) {}

    void run() {
        while (!store.unchecked.empty() && store.goes_on()) {
            int clause = store.unchecked.back();
            store.unchecked.pop_back();
            if (store[clause].size()) apply(clause);
            store.propagate();
        }
    }

private:
    Store& store;
    std::vector<char> marked;  // by literal
    std::vector<int> near;

    int degree(int literal) const { return store.degree(literal >> 1); }

    void apply(int clause) {
        Span literals = store[clause];
        int rarest =
            *std::min_element(literals.begin(), literals.end(), [&](int a, int b) { return degree(a) < degree(b); });
        uint32_t signature = Store::signature(literals);
        near.clear();
        for (int literal : {rarest, rarest ^ 1})
            for (Store::Holder holder : store.holders(literal))
                if (!(signature & ~holder.signature) && holder.clause != clause) near.push_back(holder.clause);
        store.meter->spend(40 + 8 * literals.size() + degree(rarest) / 2 + 10 * near.size());
        for (int literal : literals) marked[literal] = true;
        for (int other : near) {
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
                store.shorten(other, opposed);
                store.removed["redundant literals"]++;
            }
        }
        for (int literal : literals) marked[literal] = false;
    }
};

inline void remove_subsumed(Store& store) { Subsumption(store).run(); }

}  // namespace satsplit
