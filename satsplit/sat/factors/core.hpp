// Divides a factor graph's variables into those that are safe to eliminate first, and the core that is left.
//
// A variable is safe if one of its scopes contains all the others, so that its elimination joins no new pair of
// variables, or if it has two neighbours and a small bucket. These are the simplicial and series rules of Bodlaender,
// Koster and van den Eijkhof (2005). Only the core needs a search for a good order, and a chain or a tree has none.
//
// The rules are applied in rounds, each of which eliminates no two neighbours. A chain is thus halved in every round,
// so the long integers of its exact count are multiplied in a balanced tree. From one end, the time would be quadratic.
#pragma once
#include <numeric>

#include "graph.hpp"

namespace satsplit {

struct Core {
    // The safe variables, in their order of elimination.
    std::vector<int> safe;
    // The core numbers its variables from 0. Its variable i is `variables[i]` in the graph, with `domains[i]` values.
    std::vector<int> variables;
    Domains domains;
    // The sorted scopes of the tables that are left once the safe variables are eliminated, in the core's numbering.
    // None is contained in another.
    std::vector<Scope> scopes;

    Core(const FactorGraph& graph, Meter* meter) : scopes_of(graph.domains.size()), degrees(graph.domains.size()) {
        for (const Table& table : graph.tables) {
            Scope scope = table.scope;
            std::sort(scope.begin(), scope.end());
            add(std::move(scope));
        }
        eliminate_safe(graph.domains, meter);
        drop_contained(meter);
        std::vector<int> number(graph.domains.size());
        for (int variable : safe) number[variable] = -1;
        for (size_t variable = 0; variable < number.size(); variable++) {
            if (number[variable] < 0) continue;
            number[variable] = int(variables.size());
            variables.push_back(int(variable)), domains.push_back(graph.domains[variable]);
        }
        scopes.erase(std::remove(scopes.begin(), scopes.end(), Scope()), scopes.end());
        for (Scope& scope : scopes)
            for (int& variable : scope) variable = number[variable];
        scopes_of = {};
    }

    // Returns an order of all the graph's variables: the safe ones, and then the core's in the given order.
    std::vector<int> whole_order(const std::vector<int>& order) const {
        std::vector<int> whole = safe;
        std::vector<char> is_listed(variables.size());
        for (int variable : order) is_listed.at(variable) = true;
        // A contraction tree leaves out the variables that are in no scope, which can go anywhere.
        for (size_t variable = 0; variable < variables.size(); variable++)
            if (!is_listed[variable]) whole.push_back(variables[variable]);
        for (int variable : order) whole.push_back(variables[variable]);
        return whole;
    }

private:
    // The largest number of scopes in which a safe variable may be. Testing a variable in more would be slow.
    static constexpr int MOST_SCOPES = 64;
    // The largest bucket, in entries, to which the series rule is applied. It is dearer than eliminating from one end
    // of a chain by a factor of the number of values, which matters only in a large bucket.
    static constexpr double SMALL_BUCKET = 128;

    // For each variable, the indices of its scopes including emptied ones, and the number that are not empty.
    std::vector<std::vector<int>> scopes_of;
    std::vector<int> degrees;

    // Adds a scope, unless it has fewer than two variables and so joins none.
    void add(Scope scope) {
        if (scope.size() < 2) return;
        for (int variable : scope) scopes_of[variable].push_back(int(scopes.size())), degrees[variable]++;
        scopes.push_back(std::move(scope));
    }

    void eliminate_safe(const Domains& sizes, Meter* meter) {
        std::vector<int> waiting(sizes.size()), next;
        std::iota(waiting.begin(), waiting.end(), 0);
        // Entry v is the first round in which variable v may be tested, which follows that of its neighbour's removal.
        std::vector<int> earliest(sizes.size());
        Scope bucket;
        for (int round = 0; !waiting.empty(); round++, waiting.swap(next), next.clear())
            for (int variable : waiting) {
                if (earliest[variable] > round || degrees[variable] > MOST_SCOPES) continue;
                auto& own = scopes_of[variable];
                own.erase(std::remove_if(own.begin(), own.end(), [&](int at) { return scopes[at].empty(); }),
                          own.end());
                size_t widest = 0;
                bucket.clear();
                for (int index : own) {
                    widest = std::max(widest, scopes[index].size());
                    bucket.insert(bucket.end(), scopes[index].begin(), scopes[index].end());
                }
                meter->spend(40 + 8 * bucket.size());
                std::sort(bucket.begin(), bucket.end());
                bucket.erase(std::unique(bucket.begin(), bucket.end()), bucket.end());
                if (bucket.size() > widest && (bucket.size() > 3 || size_of(bucket, sizes) > SMALL_BUCKET)) continue;
                safe.push_back(variable);
                for (int index : own) {
                    for (int other : scopes[index]) degrees[other]--;
                    scopes[index] = Scope();
                }
                bucket.erase(std::remove(bucket.begin(), bucket.end(), variable), bucket.end());
                for (int other : bucket)
                    if (earliest[other] <= round) earliest[other] = round + 1, next.push_back(other);
                add(bucket);
            }
    }

    // Empties each scope that another contains.
    void drop_contained(Meter* meter) {
        for (Scope& scope : scopes) {
            if (scope.empty()) continue;
            auto is_rarer = [&](int one, int other) { return degrees[one] < degrees[other]; };
            for (int index : scopes_of[*std::min_element(scope.begin(), scope.end(), is_rarer)]) {
                const Scope& other = scopes[index];
                meter->spend(8);
                if (&other == &scope || !std::includes(other.begin(), other.end(), scope.begin(), scope.end()))
                    continue;
                scope.clear();
                break;
            }
        }
    }
};

}  // namespace satsplit
