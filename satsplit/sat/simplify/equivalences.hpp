// Equivalent literal substitution.
//
// Each binary clause is a pair of implications. The literals in a strongly connected component of that implication
// graph are equal in every model (Aspvall, Plass and Tarjan, 1979), so one representative can replace them all.
//
// The representative determines the literals that it replaces, so the models before and after correspond one to one.
// The representative also takes over the weights of those literals. If any of the equivalent literals is in the
// projection, the representative is chosen from the projection. So weighted and projected counts are kept too.
#pragma once
#include "store.hpp"

namespace satsplit {

// Returns the strongly connected components that have more than one node, by Tarjan's algorithm without recursion.
// `edges[node]` lists the successors of a node.
inline std::vector<Literals> strong_components(const std::vector<Literals>& edges, Meter* meter) {
    // A node on the path of the depth-first search. `height` is the node's position on `stack`, and `next` is the index
    // of the next edge to follow from it.
    struct Step {
        int node, height;
        size_t next;
    };
    constexpr int UNSEEN = -1, FINISHED = INT32_MAX;
    // For each node on `stack`, `lowest` has the lowest position on the stack that the node is known to reach. The
    // entry is UNSEEN before the node is visited, and FINISHED once it has left the stack.
    std::vector<int> lowest(edges.size(), UNSEEN), stack;
    std::vector<Step> path;
    std::vector<Literals> found;
    auto visit = [&](int node) {
        meter->spend(30 + 4 * edges[node].size());
        path.push_back({node, lowest[node] = int(stack.size()), 0});
        stack.push_back(node);
    };
    for (size_t root = 0; root < edges.size(); root++) {
        if (lowest[root] == UNSEEN && !edges[root].empty()) visit(int(root));
        while (!path.empty()) {
            Step& step = path.back();
            if (step.next < edges[step.node].size()) {
                int successor = edges[step.node][step.next];
                if (lowest[successor] == UNSEEN) {
                    visit(successor);
                } else {
                    lowest[step.node] = std::min(lowest[step.node], lowest[successor]);
                    step.next++;
                }
                continue;
            }
            if (lowest[step.node] == step.height) {
                if (int(stack.size()) > step.height + 1) found.emplace_back(stack.begin() + step.height, stack.end());
                for (size_t index = step.height; index < stack.size(); index++) lowest[stack[index]] = FINISHED;
                stack.resize(step.height);
            }
            path.pop_back();
        }
    }
    return found;
}

// Replaces each class of equivalent literals by its representative.
inline void merge_equivalent(Store& store) {
    std::vector<Literals> implied(2 * store.variables + 2);
    for (int clause = 0; clause < store.size(); clause++) {
        if (store[clause].size() != 2) continue;
        store.meter->spend(30);
        implied[store[clause][0] ^ 1].push_back(store[clause][1]);
        implied[store[clause][1] ^ 1].push_back(store[clause][0]);
    }
    Literals representatives(implied.size()), leaving, rewritten;
    for (const Literals& component : strong_components(implied, store.meter)) {
        // Skip a strongly connected component whose literals already have a representative. The negations of its
        // literals form a second such component, and the code below handles both at once.
        if (representatives[component[0]]) continue;
        // Choose the representative from the independent support if possible, and otherwise from the projection if
        // possible. A variable that is removed from the support, or from the projection, is then equivalent to one that
        // stays there.
        auto rank = [&](int literal) { return std::make_pair(-store.roles[literal >> 1], literal); };
        auto by_rank = [&](int a, int b) { return rank(a) < rank(b); };
        int kept = *std::min_element(component.begin(), component.end(), by_rank);
        for (int literal : component) {
            // A literal that is equivalent to its own negation shows that there is no model.
            if (representatives[literal]) return store.add({});
            representatives[literal] = kept;
            representatives[literal ^ 1] = kept ^ 1;
            store.frozen[kept >> 1] |= store.frozen[literal >> 1];
            if (literal != kept) leaving.push_back(literal);
        }
    }
    for (int literal : leaving) {
        for (int sign : {0, 1})
            for (int clause : store.clauses_with(literal ^ sign)) {
                rewritten.clear();
                for (int old : store[clause]) rewritten.push_back(representatives[old] ? representatives[old] : old);
                std::sort(rewritten.begin(), rewritten.end());
                rewritten.erase(std::unique(rewritten.begin(), rewritten.end()), rewritten.end());
                store.remove(clause);
                auto opposed = [](int a, int b) { return (a ^ 1) == b; };
                if (std::adjacent_find(rewritten.begin(), rewritten.end(), opposed) == rewritten.end())
                    store.add(rewritten);
            }
        store.extension.push(Extension::EQUAL, literal, Span(&representatives[literal], 1));
        store.remove_variable(literal, "equivalent literals", representatives[literal]);
    }
    store.propagate();
}

}  // namespace satsplit
