// Improves an elimination order by simulated annealing on a contraction tree (Kalachev, Panteleev and Yung, 2021).
//
// A contraction tree multiplies the tables two at a time, and sums out each variable as soon as no other table reads
// it. A node costs the number of assignments to its two children's variables. Every elimination order gives such a
// tree, and every tree gives an order whose buckets are no larger than its nodes. The tree is the better thing to
// search, because a rotation, which turns (A B) C into (A C) B, changes the cost of only two nodes.
#pragma once
#include <bitset>
#include <numeric>

#include "core.hpp"

namespace satsplit {

class ContractionTree {
public:
    // Builds the tree that follows an order of the core's variables.
    ContractionTree(const Core& core, const std::vector<int>& order, Meter* meter) : meter(meter) {
        assign_bits(core.domains);
        leaves = int(core.scopes.size());
        sets.resize(2 * (leaves + 1) * words);
        std::vector<int> position(core.domains.size());
        for (size_t place = 0; place < order.size(); place++) position[order[place]] = int(place);
        // The last bucket collects the subtrees that have no variable left.
        std::vector<std::vector<int>> buckets(order.size() + 1);
        auto file = [&](int node) {
            int first = int(order.size());
            for_each_variable(set(node), [&](int variable) { first = std::min(first, position[variable]); });
            buckets[first].push_back(node);
        };
        for (const Scope& scope : core.scopes) {
            for (int variable : scope) set(nodes.size())[bit_of[variable] / 64] |= uint64_t(1) << bit_of[variable] % 64;
            nodes.push_back({{-1, -1}, 0});
            file(int(nodes.size()) - 1);
        }
        for (size_t place = 0; place < buckets.size(); place++) {
            auto& bucket = buckets[place];
            if (bucket.empty()) continue;
            std::stable_sort(bucket.begin(), bucket.end(), [&](int a, int b) { return size(a, a) < size(b, b); });
            root = bucket[0];
            for (size_t index = 1; index < bucket.size(); index++) root = join(root, bucket[index]);
            // The variables that are eliminated are ignored from here on, although they stay in the sets for now.
            if (place < order.size()) position[order[place]] = int(order.size()), file(root);
        }
        close_variables();
    }

    // Sweeps over the nodes for about `ticks`, trying a rotation at each, while the temperature falls from `hottest` to
    // `coldest`. At the temperature t, a rotation that makes its two nodes dearer by a factor r is accepted with
    // probability r^(-1/t).
    void anneal(int64_t ticks, double hottest, double coldest, uint64_t key) {
        if (leaves < 3) return;
        double thresholds[THRESHOLDS];
        int64_t ticks_per_sweep = int64_t(leaves) * (12 + 2 * words), sweeps = ticks / ticks_per_sweep;
        int64_t steps = std::min<int64_t>(sweeps, 64);
        for (int64_t step = 0; step < steps; step++) {
            double temperature = hottest * std::pow(coldest / hottest, double(step) / double(steps));
            for (int index = 0; index < THRESHOLDS; index++)
                thresholds[index] = std::pow((index + 0.5) / THRESHOLDS, -temperature);
            for (int64_t sweep = 0; sweep < sweeps / steps; sweep++) {
                key = rotate_everywhere(thresholds, key);
                meter->spend(ticks_per_sweep);
            }
        }
    }

    double cost() const {
        return std::accumulate(nodes.begin(), nodes.end(), 0.0, [](double sum, Node node) { return sum + node.cost; });
    }

    // Returns the variables in the order in which the tree sums them out. A variable in no scope is left out.
    std::vector<int> order() const {
        std::vector<int> found;
        std::vector<uint64_t> closed(words);
        // Reversing a preorder puts every node after its children.
        for (std::vector<int> waiting(leaves > 0, root); !waiting.empty();) {
            int node = waiting.back();
            waiting.pop_back();
            if (node < leaves) continue;
            auto [left, right] = nodes[node].children;
            for (int word = 0; word < words; word++)
                closed[word] = (set(left)[word] | set(right)[word]) & ~set(node)[word];
            for_each_variable(closed.data(), [&](int variable) { found.push_back(variable); });
            waiting.insert(waiting.end(), {left, right});
        }
        std::reverse(found.begin(), found.end());
        return found;
    }

private:
    // The number of quantiles of the acceptance threshold that are tabulated for each temperature.
    static constexpr int THRESHOLDS = 256;

    struct Node {
        int children[2];
        double cost;
    };

    Meter* meter;
    // The first `leaves` nodes are the tables.
    std::vector<Node> nodes;
    int leaves, root = 0;
    // Each node has a set of `words` words: its variables that also occur outside its subtree. All the variables in one
    // word have the same number of values, so a set's size is a product of entries `powers[65 * word + bits set]`.
    std::vector<uint64_t> sets;
    int words = 0;
    std::vector<double> powers;
    std::vector<int> bit_of, variable_at;

    uint64_t* set(size_t node) { return sets.data() + node * words; }
    const uint64_t* set(size_t node) const { return sets.data() + node * words; }
    double power(int word, uint64_t bits) const { return powers[65 * word + std::bitset<64>(bits).count()]; }

    template <class Visit>
    void for_each_variable(const uint64_t* members, Visit&& visit) const {
        for (int word = 0; word < words; word++)
            for (uint64_t bits = members[word]; bits; bits &= bits - 1)
                visit(variable_at[64 * word + lowest_bit(bits)]);
    }

    void assign_bits(const Domains& domains) {
        std::vector<int> sorted(domains.size());
        std::iota(sorted.begin(), sorted.end(), 0);
        std::stable_sort(sorted.begin(), sorted.end(), [&](int a, int b) { return domains[a] < domains[b]; });
        bit_of.resize(domains.size());
        for (int variable : sorted) {
            if (variable_at.size() % 64 == 0 || domains[variable_at.back()] != domains[variable]) {
                variable_at.resize(64 * words++);
                for (int bits = 0; bits <= 64; bits++) powers.push_back(std::pow(domains[variable], bits));
            }
            bit_of[variable] = int(variable_at.size());
            variable_at.push_back(variable);
        }
    }

    // Returns the number of assignments to the union of two nodes' sets.
    double size(int one, int other) const {
        double product = 1;
        for (int word = 0; word < words; word++) product *= power(word, set(one)[word] | set(other)[word]);
        return product;
    }

    // Adds a parent of two nodes, whose set has for now all the variables below it.
    int join(int left, int right) {
        meter->spend(20 + 10 * words);
        for (int word = 0; word < words; word++) set(nodes.size())[word] = set(left)[word] | set(right)[word];
        nodes.push_back({{left, right}, 0});
        return int(nodes.size()) - 1;
    }

    // Removes from each inner node's set the variables that occur only below it, and computes the costs.
    void close_variables() {
        std::fill_n(set(root), words, 0);
        for (int node = int(nodes.size()) - 1; node >= leaves; node--)
            for (int side : {0, 1}) {
                int child = nodes[node].children[side], sibling = nodes[node].children[1 - side];
                for (int word = 0; word < words && child >= leaves; word++)
                    set(child)[word] &= set(node)[word] | set(sibling)[word];
            }
        for (size_t node = leaves; node < nodes.size(); node++)
            nodes[node].cost = size(nodes[node].children[0], nodes[node].children[1]);
    }

    // Proposes one rotation at each inner node, and returns the next random key.
    SATSPLIT_CLONED uint64_t rotate_everywhere(const double* thresholds, uint64_t key) {
        uint64_t* proposed = set(nodes.size());
        for (size_t index = leaves; index < nodes.size(); index++) {
            uint64_t random = scramble(++key);
            Node& top = nodes[index];
            int side = random & 1;
            if (top.children[side] < leaves) side ^= 1;
            if (top.children[side] < leaves) continue;
            Node& middle = nodes[top.children[side]];
            // The subtrees `rising` and `falling` change places, and `staying` remains a child of `middle`.
            int &falling = top.children[side ^ 1], &rising = middle.children[random >> 1 & 1];
            const uint64_t *staying = set(middle.children[~random >> 1 & 1]), *lower = set(falling);
            const uint64_t *upper = set(rising), *outside = set(index);
            double middle_cost = 1, top_cost = 1;
            for (int word = 0; word < words; word++) {
                uint64_t below = staying[word] | lower[word];
                proposed[word] = below & (upper[word] | outside[word]);
                middle_cost *= power(word, below);
                top_cost *= power(word, proposed[word] | upper[word]);
            }
            if (middle_cost + top_cost > (middle.cost + top.cost) * thresholds[(random >> 2) % THRESHOLDS]) continue;
            std::copy_n(proposed, words, set(top.children[side]));
            std::swap(falling, rising);
            middle.cost = middle_cost, top.cost = top_cost;
        }
        return key;
    }
};

}  // namespace satsplit
