// What the search adds and multiplies: long numbers for a count, or a circuit's nodes for samples and marginals.
#pragma once
#include <algorithm>
#include <cmath>
#include <random>

#include "solver/clauses.hpp"
#include "solver/meter.hpp"

namespace satsplit {

// A value is a row of words, and 0 is the empty one.
using Words = std::vector<uint32_t>;
using Value = View<uint32_t>;

class Algebra {
public:
    std::vector<Words> weights;  // by literal. Both of a variable's are empty if they are 1

    virtual ~Algebra() = default;
    virtual void set_one(Words& into) = 0;
    // Neither of these is given a 0.
    virtual void multiply(Words& into, Value factor) = 0;
    virtual void add(Words& into, Value term) = 0;
    virtual void double_up(Words& into, int times) = 0;
};

// The first word is a power of 2^32, and the others are digits from the lowest. Only so many leading ones are kept.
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
        keep(into);
    }

    void add(Words& into, Value term) override {
        int64_t top = std::max(end_of(into), end_of(term));
        int64_t bottom = std::max<int64_t>(std::min(int32_t(into[0]), int32_t(term[0])), top - int64_t(most_digits));
        result.assign(1, uint32_t(bottom));
        uint64_t carry = 0;
        for (int64_t place = bottom; place <= top; place++, carry >>= 32)
            result.push_back(uint32_t(carry += digit(into, place) + digit(term, place)));
        meter->work += 12 + 2 * result.size();
        keep(into);
    }

    void double_up(Words& into, int times) override {
        uint32_t power[] = {uint32_t(times / 32), uint32_t(1) << times % 32};
        multiply(into, Value(power, 2));
    }

private:
    const size_t most_digits;
    Meter* meter;
    Words result;

    static int64_t end_of(Value number) { return int32_t(number[0]) + int64_t(number.size()) - 1; }

    static uint64_t digit(Value number, int64_t place) {
        return place >= int32_t(number[0]) && place < end_of(number) ? number[place - int32_t(number[0]) + 1] : 0;
    }

    void keep(Words& into) {
        while (!result.back()) result.pop_back();
        size_t dropped = result.size() - 1 - std::min(result.size() - 1, most_digits);
        while (!result[dropped + 1]) dropped++;
        into.assign(result.begin() + dropped, result.end());
        into[0] = result[0] + uint32_t(dropped);
    }
};

// A value is the number of a node: a literal, both of two nodes, or either of them. Node 0 is the empty product.
class Circuit : public Algebra {
public:
    // By literal, with NaN for those of hidden variables.
    Circuit(const std::vector<double>& log_weights, Meter* meter) : nodes(1, {0, 0, 0, LITERAL}), meter(meter) {
        weights.resize(log_weights.size());
        for (uint32_t literal = 2; literal < log_weights.size(); literal++)
            if (!std::isnan(log_weights[literal]))
                weights[literal] = {node({log_weights[literal], literal, 0, LITERAL})};
    }

    size_t bytes() const { return nodes.size() * sizeof(Node); }
    double log_weight(uint32_t root) const { return nodes[root].log_weight; }

    void set_one(Words& into) override { into.assign(1, 0); }
    void double_up(Words&, int) override {}  // every shown variable has its nodes

    void multiply(Words& into, Value factor) override {
        if (!factor[0]) return;
        into[0] = into[0] ? node({log_weight(into[0]) + log_weight(factor[0]), into[0], factor[0], BOTH}) : factor[0];
    }

    void add(Words& into, Value term) override {
        into[0] = node({log_sum(log_weight(into[0]), log_weight(term[0])), into[0], term[0], EITHER});
    }

    // Marks the true variables of independent models, each in a row of `variables` bytes.
    void draw(uint32_t root, uint64_t seed, uint8_t* rows, int64_t samples, int64_t variables) {
        std::mt19937_64 random(seed);
        std::vector<uint32_t> waiting;
        for (uint8_t* row = rows; row < rows + samples * variables; row += variables)
            for (waiting.assign(1, root); !waiting.empty(); meter->spend(10)) {
                const Node& at = nodes[waiting.back()];
                waiting.pop_back();
                if (at.kind == BOTH) {
                    waiting.insert(waiting.end(), {at.first, at.second});
                } else if (at.kind == EITHER) {
                    bool first =
                        std::ldexp(double(random() >> 11), -53) < std::exp(log_weight(at.first) - at.log_weight);
                    waiting.push_back(first ? at.first : at.second);
                } else if (at.first && !(at.first & 1)) {
                    row[at.first / 2 - 1] = true;
                }
            }
    }

    // By literal, the logarithm of the chance that `draw` comes to it. A node is made after its children, so one pass
    // down suffices.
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
                double arriving = reached[index] + (at.kind == BOTH ? 0 : log_weight(child) - at.log_weight);
                reached[child] = reached[child] == -INFINITY ? arriving : log_sum(reached[child], arriving);
            }
        }
        return found;
    }

private:
    enum Kind { LITERAL, BOTH, EITHER };
    struct Node {
        double log_weight;
        uint32_t first, second;
        Kind kind;
    };

    std::vector<Node> nodes;
    Meter* meter;

    static double log_sum(double one, double other) {
        return std::max(one, other) + std::log1p(std::exp(-std::abs(one - other)));
    }

    uint32_t node(Node made) {
        meter->work += 12;
        nodes.push_back(made);
        return uint32_t(nodes.size() - 1);
    }
};

}  // namespace satsplit
