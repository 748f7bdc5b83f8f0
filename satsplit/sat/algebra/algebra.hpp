// The values that the exact methods add and multiply.
//
// The search, for example, adds the values of a decision's two branches, and multiplies those of independent
// components. If the values are long numbers, the result is the count. If they are the nodes of an arithmetic circuit,
// each operation makes a new node, and the result is a record of the search from which samples and marginals can be
// read.
#pragma once
#include <algorithm>
#include <cmath>
#include <random>

#include "solver/clauses.hpp"
#include "solver/meter.hpp"

namespace satsplit {

// A value is a sequence of 32-bit words, whose meaning depends on the subclass of `Algebra` that makes it. The empty
// sequence always means zero.
using Words = std::vector<uint32_t>;
using Value = View<uint32_t>;

// An algebra is a kind of value together with its operations. Each operation leaves its result in `into`.
class Algebra {
public:
    // The weight of each literal, with variable v at index 2v and its negation at 2v + 1. An empty entry here does not
    // mean zero. It means that the variable is not weighted, so both its literals count as 1.
    std::vector<Words> weights;

    virtual ~Algebra() = default;
    virtual void set_one(Words& into) = 0;
    // The search handles zeros itself, so no operand of the next three operations is ever zero.
    virtual void multiply(Words& into, Value factor) = 0;
    virtual void add(Words& into, Value term) = 0;
    virtual void multiply_by_power_of_two(Words& into, int exponent) = 0;

    // Sets `into` to a positive integer, by doubling and adding.
    void set_integer(Words& into, uint64_t number) {
        if (number == 1) return set_one(into);
        set_integer(into, number / 2);
        Words term = into;
        add(into, term);
        if (number % 2) set_one(term), add(into, term);
    }
};

// This algebra's values are floating-point numbers in base 2^32. The first word is the exponent, and the others are the
// digits from the lowest. Only the leading `most_digits` digits are kept, so a count is exact if no intermediate result
// has more digits.
class Numbers : public Algebra {
public:
    Numbers(size_t most_digits, Meter* meter) : most_digits(most_digits), meter(meter) {}

    void set_one(Words& into) override { into.assign({0, 1}); }

    void multiply(Words& into, Value factor) override {
        result.assign(into.size() + factor.size() - 1, 0);
        result[0] = into[0] + factor[0];
        for (size_t row = 1; row < factor.size(); row++) {
            uint64_t carry = 0;
            for (size_t column = 1; column < into.size(); column++) {
                carry += uint64_t(into[column]) * factor[row] + result[row + column - 1];
                result[row + column - 1] = uint32_t(carry);
                carry >>= 32;
            }
            result[row + into.size() - 1] = uint32_t(carry);
        }
        meter->work += 12 + into.size() * factor.size() / 2;
        store_result(into);
    }

    void add(Words& into, Value term) override {
        int64_t top = std::max(end_of(into), end_of(term));
        int64_t bottom = std::max<int64_t>(std::min(int32_t(into[0]), int32_t(term[0])), top - int64_t(most_digits));
        result.assign(top - bottom + 2, 0);
        result[0] = uint32_t(bottom);
        for (Value number : {Value(into), term}) {
            // Digit i of the number belongs at index `i + shift` of the result. Any below the precision are dropped.
            int64_t shift = int32_t(number[0]) - bottom, index = std::max<int64_t>(1, 1 - shift);
            uint64_t carry = 0;
            for (; index < int64_t(number.size()); index++, carry >>= 32)
                result[index + shift] = uint32_t(carry += uint64_t(result[index + shift]) + number[index]);
            for (; carry; index++, carry >>= 32) result[index + shift] = uint32_t(carry += result[index + shift]);
        }
        meter->work += 12 + 2 * result.size();
        store_result(into);
    }

    void multiply_by_power_of_two(Words& into, int exponent) override {
        uint32_t power[] = {uint32_t(exponent / 32), uint32_t(1) << exponent % 32};
        multiply(into, Value(power, 2));
    }

private:
    const size_t most_digits;
    Meter* meter;
    Words result;

    // Returns the place just above the number's highest digit. The digit at place p is worth 2^(32 p).
    static int64_t end_of(Value number) { return int32_t(number[0]) + int64_t(number.size()) - 1; }


    // Copies `result` to `into`, without the zero digits at either end and without any digits beyond the precision.
    void store_result(Words& into) {
        while (!result.back()) result.pop_back();
        size_t dropped = result.size() - 1 - std::min(result.size() - 1, most_digits);
        while (!result[dropped + 1]) dropped++;
        into.assign(result.begin() + dropped, result.end());
        into[0] = result[0] + uint32_t(dropped);
    }
};

// This algebra's values are complex numbers, each kept as four non-negative `Numbers`: its multiples of 1, i, -1 and
// -i. Opposite parts are never subtracted here. So a value that has any model is never taken for zero, as the kernels
// require, and each part keeps its relative precision. The caller subtracts at the end, where it can see how many
// digits cancel. The first four words of a value are the lengths of its parts, which follow them.
class Phases : public Algebra {
public:
    Phases(size_t most_digits, Meter* meter) : numbers(most_digits, meter) {}

    static Value part(Value value, int phase) {
        size_t start = 4;
        for (int earlier = 0; earlier < phase; earlier++) start += value[earlier];
        return {value.begin() + start, value[phase]};
    }

    void set_one(Words& into) override { into.assign({2, 0, 0, 0, 0, 1}); }

    void multiply(Words& into, Value factor) override {
        for (int left = 0; left < 4; left++)
            for (int right = 0; right < 4 && into[left]; right++) {
                if (!factor[right]) continue;
                term.assign(part(into, left).begin(), part(into, left).end());
                numbers.multiply(term, part(factor, right));
                accumulate((left + right) % 4, term);
            }
        store_sums(into);
    }

    void add(Words& into, Value other) override {
        for (int phase = 0; phase < 4; phase++)
            accumulate(phase, part(into, phase)), accumulate(phase, part(other, phase));
        store_sums(into);
    }

    void multiply_by_power_of_two(Words& into, int exponent) override {
        uint32_t power[] = {2, 0, 0, 0, uint32_t(exponent / 32), uint32_t(1) << exponent % 32};
        multiply(into, Value(power, 6));
    }

private:
    Numbers numbers;
    Words sums[4], term;

    void accumulate(int phase, Value number) {
        if (sums[phase].empty()) sums[phase].assign(number.begin(), number.end());
        else if (number.size()) numbers.add(sums[phase], number);
    }

    // Moves the four sums into `into`, and leaves them empty.
    void store_sums(Words& into) {
        into.clear();
        for (const Words& sum : sums) into.push_back(uint32_t(sum.size()));
        for (Words& sum : sums) into.insert(into.end(), sum.begin(), sum.end()), sum.clear();
    }
};

// This algebra's values are the indices of nodes in a circuit. A node is a literal, or the product or the sum of two
// earlier nodes, and it stores the logarithm of its total weight. Node 0 is the constant 1.
class Circuit : public Algebra {
public:
    // `log_weights` has an entry for each literal. Those of existential variables are NaN, and get no node.
    Circuit(const std::vector<double>& log_weights, Meter* meter) : nodes(1, {0, 0, 0, LITERAL}), meter(meter) {
        weights.resize(log_weights.size());
        for (uint32_t literal = 2; literal < log_weights.size(); literal++)
            if (!std::isnan(log_weights[literal]))
                weights[literal] = {node({log_weights[literal], literal, 0, LITERAL})};
    }

    size_t bytes() const { return nodes.size() * sizeof(Node); }
    double log_weight(uint32_t root) const { return nodes[root].log_weight; }

    void set_one(Words& into) override { into.assign(1, 0); }
    // `multiply_by_power_of_two` does nothing, because it is never needed. The search calls it only for unconstrained
    // projection variables whose entries in `weights` are empty. Here no such entry is empty, since the constructor
    // makes a node for both literals of every projection variable.
    void multiply_by_power_of_two(Words&, int) override {}

    void multiply(Words& into, Value factor) override {
        if (!factor[0]) return;
        uint32_t left = into[0], right = factor[0];
        into[0] = left ? node({log_weight(left) + log_weight(right), left, right, PRODUCT}) : right;
    }

    void add(Words& into, Value term) override {
        into[0] = node({log_sum(log_weight(into[0]), log_weight(term[0])), into[0], term[0], SUM});
    }

    // Draws independent models by weight into zeroed rows of `variables` bytes. A draw descends from the root to both
    // children of a product and to one child of a sum, chosen by weight, and sets the positive literals that it
    // reaches.
    void draw(uint32_t root, uint64_t seed, uint8_t* rows, int64_t samples, int64_t variables) {
        std::mt19937_64 random(seed);
        std::vector<uint32_t> waiting;
        for (uint8_t* row = rows; row < rows + samples * variables; row += variables)
            for (waiting.assign(1, root); !waiting.empty(); meter->spend(10)) {
                const Node& at = nodes[waiting.back()];
                waiting.pop_back();
                if (at.kind == PRODUCT) {
                    waiting.insert(waiting.end(), {at.first, at.second});
                } else if (at.kind == SUM) {
                    bool first =
                        std::ldexp(double(random() >> 11), -53) < std::exp(log_weight(at.first) - at.log_weight);
                    waiting.push_back(first ? at.first : at.second);
                } else if (at.first && !(at.first & 1)) {
                    row[at.first / 2 - 1] = true;
                }
            }
    }

    // Returns, for each literal, the logarithm of the probability that `draw` reaches it, which is its marginal. Every
    // node is made after its children, so one pass from the root downwards is enough.
    std::vector<double> log_probabilities(uint32_t root) {
        std::vector<double> reached(root + 1, -INFINITY), found(weights.size(), -INFINITY);
        reached[root] = 0;
        for (uint32_t index = root; index; index--, meter->spend(4)) {
            const Node& at = nodes[index];
            if (reached[index] == -INFINITY) continue;
            if (at.kind == LITERAL) {
                found[at.first] = reached[index];
                continue;
            }
            for (uint32_t child : {at.first, at.second}) {
                double arriving = reached[index] + (at.kind == PRODUCT ? 0 : log_weight(child) - at.log_weight);
                reached[child] = reached[child] == -INFINITY ? arriving : log_sum(reached[child], arriving);
            }
        }
        return found;
    }

private:
    enum Kind { LITERAL, PRODUCT, SUM };
    struct Node {
        double log_weight;
        // These are the indices of the two children, except that a literal's node has the literal in `first`.
        uint32_t first, second;
        Kind kind;
    };

    std::vector<Node> nodes;
    Meter* meter;

    static double log_sum(double one, double other) {
        return std::max(one, other) + std::log1p(std::exp(-std::abs(one - other)));
    }

    // Appends a node, and returns its index.
    uint32_t node(Node made) {
        meter->work += 12;
        nodes.push_back(made);
        return uint32_t(nodes.size() - 1);
    }
};

}  // namespace satsplit
