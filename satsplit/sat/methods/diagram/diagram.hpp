// Reduced ordered binary decision diagrams with complemented edges (Brace, Rudell and Bryant, 1990).
//
// A diagram is built by a program of steps, each of which conjoins some earlier results and then quantifies some
// variables away. A library's operations can be neither interrupted nor given a budget of counted work, and one of them
// can take minutes, so this kernel is our own. It has only what counting needs.
#pragma once
#include <unordered_map>

#include "algebra/algebra.hpp"

namespace satsplit {

// An edge is twice the index of a node, plus 1 if it stands for the negation of the node's function.
using Edge = uint32_t;

class Diagram {
public:
    // Whether every step has been taken, and whether the program was given up for having too many nodes.
    bool finished = false, is_full = false;

    // Register r, counted from 1, holds the variable at level r - 1 if r is at most `levels`, and the later registers
    // hold the results of the steps in turn. Step i conjoins the registers `operands[i]`, which are negated if
    // negative, and then quantifies the variables in the registers `quantified[i]`. The last step gives the whole
    // function.
    Diagram(int levels, std::vector<std::vector<int>> operands, std::vector<std::vector<int>> quantified,
            size_t most_nodes, Meter* meter)
        : levels(levels),
          operands(std::move(operands)),
          quantified(std::move(quantified)),
          most_nodes(most_nodes),
          meter(meter),
          nodes(1, {levels, TRUE, TRUE}),
          registers(1, TRUE),
          last_read(levels + 1 + this->operands.size()) {
        rehash();
        for (int level = 0; level < levels; level++) registers.push_back(make(level, FALSE, TRUE));
        for (size_t step = 0; step < this->operands.size(); step++)
            for (int operand : this->operands[step]) last_read[std::abs(operand)] = step;
    }

    // Continues for about `budget` ticks. An operation that is broken off is begun again with at least twice the ticks,
    // since the cache may have lost its partial results.
    void advance(int64_t budget) {
        limit = meter->work + std::max(budget, 2 * wasted);
        try {
            while (steps_taken < operands.size()) take_step();
            finished = true;
            last_read.back() = steps_taken;
            collect_garbage();
            table = {}, cache = {};
        } catch (const Pause&) {
            wasted = meter->work - operation_began;
        }
    }

    // Returns a guess at the ticks that the whole program will take. Later operations work on larger diagrams, so the
    // work is taken to grow as the square of the share of the steps, and as the cube of the share of one step's
    // operands.
    double expected_work() const {
        double steps = double(operands.size()) / double(std::min(steps_taken + 1, operands.size()));
        double work = double(meter->work);
        if (pending.size() > 2) {
            double all = double(operands[steps_taken].size());
            work += double(meter->work - step_began) * (std::pow(all / (all + 2 - double(pending.size())), 3) - 1);
        }
        return work * steps * steps;
    }

    size_t size() const { return nodes.size(); }

    // Returns the total weight of the finished function's models, times the weight of each of the `defined` variables.
    // `variables[level]` is the formula's variable at that level, or 0 if it has been quantified away.
    Words evaluate(Algebra& algebra, const std::vector<int>& variables, const std::vector<int>& defined) const {
        Evaluation evaluation{*this, algebra, variables, std::vector<Words>(2 * nodes.size()), {}};
        Words total = evaluation.below(registers.back(), 0);
        for (int variable : defined) evaluation.weigh(total, 2 * variable);
        return total;
    }

private:
    static constexpr Edge TRUE = 0, FALSE = 1;
    // The cost in ticks of one recursive call that is not answered at once, most of which is for cache misses.
    static constexpr int TICKS_PER_CALL = 80;
    // The number of nodes below which no garbage is collected.
    static constexpr size_t FEW_NODES = 1 << 16;
    // The largest number of entries in the cache of operations.
    static constexpr size_t LARGEST_CACHE = 1 << 21;

    // The function is that of `high` where the node's variable is true, and otherwise that of `low`. `high` is never
    // complemented, which makes the diagram of a function unique. Children have lower indices than their parents.
    struct Node {
        int level;
        Edge low, high;
    };
    // A remembered result. The operands of a conjunction are edges, and the second of a quantification is its tag.
    struct Cached {
        Edge first, second, result;
    };
    // The exception that breaks off an operation at the end of a time slice, or when the nodes run out.
    struct Pause {};

    const int levels;
    const std::vector<std::vector<int>> operands, quantified;
    const size_t most_nodes;
    Meter* meter;
    std::vector<Node> nodes;
    // The nodes' indices in an open-addressed hash table, with 0 for an empty slot.
    std::vector<uint32_t> table;
    std::vector<Cached> cache;
    std::vector<Edge> registers;
    // For each register, the last step that reads it.
    std::vector<size_t> last_read;
    // The operands of the current step that are still to be conjoined, and how many of its variables are quantified.
    std::vector<Edge> pending;
    size_t steps_taken = 0, quantified_so_far = 0;
    int64_t limit = 0, step_began = 0, operation_began = 0, wasted = 0;
    size_t collect_at = FEW_NODES;

    int level_of(Edge edge) const { return nodes[edge >> 1].level; }
    // Returns an edge's function with the variable at `level`, which is not below the edge's own, set to `value`.
    Edge cofactor(Edge edge, int level, bool value) const {
        const Node& node = nodes[edge >> 1];
        return node.level != level ? edge : (value ? node.high : node.low) ^ (edge & 1);
    }
    static size_t hash(Edge one, Edge other, uint64_t extra = 0) {
        return ((uint64_t(one) << 32 | other) * 0x9E3779B97F4A7C15ULL + extra * 0xBF58476D1CE4E5B9ULL) >> 32;
    }

    // Returns the slot of the table that has this node, or the empty one where it belongs.
    uint32_t& slot_for(Node node) {
        for (size_t at = hash(node.low, node.high, node.level);; at++) {
            uint32_t& slot = table[at & (table.size() - 1)];
            const Node& there = nodes[slot];
            if (!slot || (there.low == node.low && there.high == node.high && there.level == node.level)) return slot;
        }
    }

    // Makes the table at least three times as large as the number of nodes, and empties the cache if it is to grow.
    void rehash() {
        size_t size = 1 << 10;
        while (size < 3 * nodes.size()) size *= 2;
        table.assign(size, 0);
        for (uint32_t index = 1; index < nodes.size(); index++) slot_for(nodes[index]) = index;
        if (cache.size() < std::min(size / 2, LARGEST_CACHE)) cache.assign(std::min(size / 2, LARGEST_CACHE), {});
        meter->spend(5 * nodes.size());
    }

    Edge make(int level, Edge low, Edge high) {
        if (low == high) return low;
        Edge negated = high & 1;
        Node node{level, low ^ negated, high ^ negated};
        uint32_t& slot = slot_for(node);
        if (slot) return 2 * slot + negated;
        if ((is_full = nodes.size() >= most_nodes)) throw Pause();
        slot = uint32_t(nodes.size());
        nodes.push_back(node);
        if (2 * nodes.size() > table.size()) rehash();
        return 2 * Edge(nodes.size() - 1) + negated;
    }

    // Returns the result of an operation from the cache, or else computes and remembers it.
    template <class Compute>
    Edge remembered(Edge first, Edge second, Compute&& compute) {
        const Cached& known = cache[hash(first, second) & (cache.size() - 1)];
        if (known.first == first && known.second == second) return known.result;
        meter->spend(TICKS_PER_CALL);
        if (meter->work > limit) throw Pause();
        Edge result = compute();
        cache[hash(first, second) & (cache.size() - 1)] = {first, second, result};
        return result;
    }

    Edge conjoin(Edge one, Edge other) {
        if (one > other) std::swap(one, other);
        if (one == TRUE || one == other) return other;
        if (one == FALSE || one == (other ^ 1)) return FALSE;
        return remembered(one, other, [&] {
            int level = std::min(level_of(one), level_of(other));
            Edge low = conjoin(cofactor(one, level, false), cofactor(other, level, false));
            return make(level, low, conjoin(cofactor(one, level, true), cofactor(other, level, true)));
        });
    }

    // Returns the function that is true where the edge's is for some value of the variable at `target`.
    Edge exists(Edge edge, int target) {
        int level = level_of(edge);
        if (level > target) return edge;
        Edge low = cofactor(edge, level, false), high = cofactor(edge, level, true);
        if (level == target) return conjoin(low ^ 1, high ^ 1) ^ 1;
        return remembered(edge, ~Edge(target), [&] {
            low = exists(low, target);
            return make(level, low, exists(high, target));
        });
    }

    // Takes the next step, or what remains of it after a pause.
    void take_step() {
        if (pending.empty()) {
            step_began = meter->work;
            pending.push_back(TRUE);
            for (int operand : operands[steps_taken]) pending.push_back(registers[std::abs(operand)] ^ (operand < 0));
            // The operands that start deepest are conjoined first. Each further one then mostly adds nodes on top, and
            // leaves those below as they are.
            std::stable_sort(pending.begin(), pending.end(), [&](Edge a, Edge b) { return level_of(a) < level_of(b); });
            meter->spend(TICKS_PER_CALL * pending.size());
        }
        while (pending.size() > 1) {
            begin_operation();
            Edge both = conjoin(pending.back(), pending[pending.size() - 2]);
            pending.pop_back();
            pending.back() = both;
        }
        for (; quantified_so_far < quantified[steps_taken].size(); quantified_so_far++) {
            begin_operation();
            pending[0] = exists(pending[0], quantified[steps_taken][quantified_so_far] - 1);
        }
        registers.push_back(pending[0]);
        pending.clear();
        quantified_so_far = 0, steps_taken++;
    }

    void begin_operation() {
        if (nodes.size() > collect_at) collect_garbage();
        operation_began = meter->work;
    }

    // Discards the nodes that no later step needs, and renumbers the others in their order.
    void collect_garbage() {
        std::vector<Edge*> roots;
        for (size_t index = 0; index < registers.size(); index++)
            if (last_read[index] >= steps_taken) roots.push_back(&registers[index]);
        for (Edge& edge : pending) roots.push_back(&edge);
        std::vector<uint32_t> number(nodes.size());
        for (Edge* root : roots) number[*root >> 1] = 1;
        for (size_t index = nodes.size(); --index;)
            if (number[index]) number[nodes[index].low >> 1] = number[nodes[index].high >> 1] = 1;
        auto moved = [&](Edge edge) { return 2 * number[edge >> 1] + (edge & 1); };
        uint32_t kept = 1;
        number[0] = 0;
        for (size_t index = 1; index < nodes.size(); index++)
            if (number[index]) {
                nodes[kept] = {nodes[index].level, moved(nodes[index].low), moved(nodes[index].high)};
                number[index] = kept++;
            }
        for (Edge* root : roots) *root = moved(*root);
        meter->spend(3 * nodes.size());
        nodes.resize(kept);
        collect_at = std::min(std::max(4 * nodes.size(), FEW_NODES), (nodes.size() + most_nodes) / 2);
        std::fill(cache.begin(), cache.end(), Cached{});
        rehash();
    }

    // The weighted count of a diagram's models. An edge that skips some levels leaves their variables free, and is
    // multiplied by the total weight of each.
    struct Evaluation {
        const Diagram& diagram;
        Algebra& algebra;
        const std::vector<int>& variables;
        // For each edge, the count over the variables from its own level down. It is empty if not yet known.
        std::vector<Words> of_edge;
        std::unordered_map<int64_t, Words> of_range;

        void weigh(Words& value, int literal) {
            if (!value.empty() && !algebra.weights[literal].empty()) algebra.multiply(value, algebra.weights[literal]);
        }

        // Returns the sum of two values, after multiplying each by the weight of its value of the variable at `level`.
        Words branch(int level, Words low, Words high) {
            weigh(low, 2 * variables[level] + 1), weigh(high, 2 * variables[level]);
            if (low.empty()) return high;
            if (!high.empty()) algebra.add(low, high);
            return low;
        }

        // Returns the total weight of all the assignments to the levels from `first` up to, but not including, `last`.
        const Words& range(int first, int last) {
            Words& total = of_range[int64_t(first) * (diagram.levels + 1) + last];
            if (!total.empty()) return total;
            algebra.set_one(total);
            if (last - first == 1) return total = variables[first] ? branch(first, total, total) : total;
            // Splitting at the roundest level between the two lets different ranges share their pieces.
            int middle = last - 1;
            while ((middle & (middle - 1)) > first) middle &= middle - 1;
            total = range(first, middle);
            algebra.multiply(total, range(middle, last));
            return total;
        }

        // Returns the count of an edge's function over the variables from `level` down.
        Words below(Edge edge, int level) {
            if (edge == FALSE) return {};
            int own = diagram.level_of(edge);
            if (edge == TRUE) {
                algebra.set_one(of_edge[edge]);
            } else if (of_edge[edge].empty()) {
                diagram.meter->spend(TICKS_PER_CALL);
                Words low = below(diagram.cofactor(edge, own, false), own + 1);
                of_edge[edge] = branch(own, std::move(low), below(diagram.cofactor(edge, own, true), own + 1));
            }
            Words value = of_edge[edge];
            if (level < own) algebra.multiply(value, range(level, own));
            return value;
        }
    };
};

}  // namespace satsplit
