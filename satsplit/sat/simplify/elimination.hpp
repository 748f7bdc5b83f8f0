// Removes a variable by resolution, where the clauses do not grow in number.
//
// That forgets the variable, which is what projection asks of a hidden one. A shown variable can go only if the
// support defines it and both of its values weigh the same (Lagniez, Lonca and Marquis, "B+E").
#pragma once
#include <queue>

#include "gate.hpp"
#include "subsumption.hpp"

namespace satsplit {

class Elimination {
public:
    explicit Elimination(Store& store)
        : store(store),
          gates(store),
          subsumption(store),
          waiting(store.variables + 1),
          marked(2 * store.variables + 2) {}

    void run() {
        for (int variable = 1; variable <= store.variables; variable++) enqueue(variable);
        while (!queue.empty() && store.goes_on()) {
            int variable = queue.top().second;
            queue.pop();
            waiting[variable] = false;
            store.meter->spend(100);
            if (is_candidate(variable)) eliminate(variable);
        }
    }

private:
    static constexpr int64_t MOST_PAIRS = 1000, LITERAL_GROWTH = 2;

    Store& store;
    GateFinder gates;
    Subsumption subsumption;
    std::priority_queue<std::pair<int64_t, int>> queue;
    std::vector<char> waiting, marked;
    std::vector<Literals> resolvents;

    int64_t pairs(int variable) const { return int64_t(store.count(2 * variable)) * store.count(2 * variable + 1); }

    bool is_candidate(int variable) const {
        return store.is_active(variable) && !store.pinned[variable] && pairs(variable) <= MOST_PAIRS;
    }

    void enqueue(int variable) {
        if (waiting[variable] || !is_candidate(variable)) return;
        waiting[variable] = true;
        queue.emplace(-pairs(variable), variable);
    }

    void eliminate(int variable) {
        std::vector<int> positive = store.holding(2 * variable), negative = store.holding(2 * variable + 1);
        std::vector<int> clauses = positive, usable;
        clauses.insert(clauses.end(), negative.begin(), negative.end());
        bool in_support = store.roles[variable] == SUPPORT;
        auto supports = [&](int literal) { return store.roles[literal >> 1] == SUPPORT; };
        for (int clause : clauses)
            if (!in_support || std::all_of(store[clause].begin(), store[clause].end(), supports))
                usable.push_back(clause);
        std::vector<int> gate = gates.find(variable, usable);
        if ((in_support && gate.empty()) || !resolve(variable, positive, negative, gate)) return;

        bool by_negative = negative.size() < positive.size();
        for (int clause : by_negative ? negative : positive)
            store.extension.push(Extension::RESCUE, 2 * variable + by_negative, store[clause]);
        store.extension.push(Extension::DEFAULT, 2 * variable + !by_negative);
        std::vector<int> neighbours;
        for (int clause : clauses) {
            for (int literal : store[clause]) neighbours.push_back(literal >> 1);
            store.remove(clause);
        }
        for (const Literals& resolvent : resolvents) store.add(resolvent);
        store.retire(2 * variable, store.roles[variable] == EXISTENTIAL ? "hidden variables" : "defined variables");
        store.propagate();
        subsumption.run();
        for (int neighbour : neighbours) enqueue(neighbour);
    }

    // False if the resolvents are too many or too long.
    bool resolve(int variable, const std::vector<int>& positive, const std::vector<int>& negative,
                 std::vector<int>& gate) {
        int64_t size = 0, room = positive.size() + negative.size();
        for (const auto* side : {&positive, &negative})
            for (int clause : *side) size += store[clause].size();
        int64_t literal_room = LITERAL_GROWTH * size;
        std::sort(gate.begin(), gate.end());
        auto in_gate = [&](int clause) { return gate.empty() || std::binary_search(gate.begin(), gate.end(), clause); };
        resolvents.clear();
        for (int one : positive) {
            store.meter->spend(10 * negative.size() + size);
            for (int literal : store[one]) marked[literal] = literal >> 1 != variable;
            for (int other : negative) {
                // Given a gate, the resolvents of two other clauses follow from the rest.
                if (!in_gate(one) && !in_gate(other)) continue;
                if (std::any_of(store[other].begin(), store[other].end(), [&](int l) { return marked[l ^ 1]; }))
                    continue;
                Literals& resolvent = resolvents.emplace_back();
                resolvent.reserve(store[one].size() + store[other].size());
                for (int literal : store[one])
                    if (marked[literal]) resolvent.push_back(literal);
                for (int literal : store[other])
                    if (!marked[literal] && literal >> 1 != variable) resolvent.push_back(literal);
                store.meter->work += 30 + 2 * resolvent.size();
                literal_room -= resolvent.size();
            }
            for (int literal : store[one]) marked[literal] = false;
            if (int64_t(resolvents.size()) > room || literal_room < 0) return false;
        }
        return true;
    }
};

inline void eliminate_variables(Store& store) { Elimination(store).run(); }

}  // namespace satsplit
