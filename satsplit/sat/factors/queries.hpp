// The answers that an elimination gives about a formula, each in the kind of number that suits it.
#pragma once
#include "elimination.hpp"
#include "recovery.hpp"

namespace satsplit {

// Returns the count in floating point.
inline Scaled count_rounded(const Recovery& recovery, const BucketTree& tree, Meter* meter) {
    return recovery.graph.constant * in_floating_point([&](auto number) {
        return Elimination<decltype(number)>(recovery.graph, tree, meter).count();
    });
}

// Returns the count as a value of `algebra`, with the algebra's weights. The recovery must have been made without any.
inline Words count_in_algebra(const Recovery& recovery, const BucketTree& tree, Algebra* algebra, Meter* meter) {
    if (!recovery.graph.constant) return {};
    Exact::use(algebra);
    std::vector<std::vector<Exact>> weights(recovery.graph.domains.size());
    for (int literal = 2, variable; literal < int(algebra->weights.size()); literal++) {
        if (algebra->weights[literal].empty()) continue;
        std::vector<char> is_true = recovery.truth_by_value(literal, variable);
        weights[variable].resize(is_true.size(), one<Exact>());
        for (size_t value = 0; value < is_true.size(); value++)
            if (is_true[value]) weights[variable][value] *= Exact{algebra->weights[literal]};
    }
    return Elimination<Exact>(recovery.graph, tree, meter, std::move(weights)).count().words;
}

// Returns the count in floating point. Unless it is 0, also sets each Boolean variable's log odds.
inline Scaled count_with_marginals(const Recovery& recovery, const BucketTree& tree, std::vector<double>& log_odds,
                                   Meter* meter) {
    Marginals marginals;
    Scaled count = recovery.graph.constant * in_floating_point([&](auto number) {
        return Elimination<decltype(number)>(recovery.graph, tree, meter).find_marginals(marginals, recovery.folded);
    });
    if (count) log_odds = recovery.log_odds(marginals);
    return count;
}

// Draws `count` models. Boolean variable v of sample s is written to `columns[(v - 1) * stride + s]`. The samples come
// sorted by the values of the conditioned variables, so the caller must shuffle them if there are any.
inline void draw_models(const Recovery& recovery, const BucketTree& tree, int64_t count, uint64_t key, uint8_t* columns,
                        int64_t stride, Meter* meter) {
    Samples samples(recovery.graph.domains.size(), count);
    in_floating_point([&](auto number) {
        Elimination<decltype(number)> elimination(recovery.graph, tree, meter);
        std::vector<Scaled> weights;
        if (tree.conditioned.empty()) weights = {1};
        else elimination.count(&weights);
        std::vector<int64_t> counts(weights.size());
        for (int64_t sample = 0; sample < count; sample++, meter->spend(3 * weights.size()))
            counts[drawn_value(weights, uniform_at(scramble(key), sample))]++;
        for (int64_t index = 0, first = 0; first < count; first += counts[index++])
            if (counts[index]) elimination.draw(index, samples, first, counts[index], scramble(key + 1));
    });
    recovery.decode(samples, scramble(key + 2), columns, stride);
}

}  // namespace satsplit
