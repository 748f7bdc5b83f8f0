// Weighted mini-buckets (Liu and Ihler, 2011), and their importance sampler (Liu, Fisher and Ihler, 2015).
//
// A bucket that is too large is divided into K mini-buckets, with products p_1 to p_K. By Hölder's inequality, the sum
// over the bucket's variable of p_1 ... p_K is at most the product of the K messages m_k = (sum of p_k^K)^(1/K).
// Eliminating with those messages therefore gives an upper bound on the partition function. The inequality is tight if
// the p_k^K are proportional, so the p_k are first multiplied by factors, whose product is 1, that make the marginals
// of the p_k^K agree on the variables that they all share (moment matching).
//
// The sampler draws the variables in reverse order, each from the mean of the K distributions (p_k / m_k)^K. That mean
// is at least their geometric mean, from which it follows that no importance weight exceeds the upper bound.
#pragma once
#include <limits>
#include <numeric>

#include "elimination.hpp"

namespace satsplit {

template <class Number>
Number power(const Number& base, int exponent) {
    Number product = base;
    while (--exponent) product *= base;
    return product;
}

inline double root(double number, int degree) {
    return degree == 2 ? std::sqrt(number) : std::pow(number, 1.0 / degree);
}
inline Scaled root(const Scaled& number, int degree) {
    // The exponent is split into a multiple of the degree and a remainder, so that no precision is lost to its size.
    int64_t exponent = 512 * number.steps;
    double mantissa = root(number.mantissa, degree) * std::exp2(double(exponent % degree) / degree);
    return Scaled(mantissa, exponent / degree);
}

class MiniBuckets {
public:
    // The upper bound on the partition function, including the graph's constant.
    Scaled bound;
    // The number of buckets that were divided, and the number of entries that the sampler stores.
    int64_t divided = 0, stored = 0;

    // No mini-bucket has more than `largest` entries, unless a single table does.
    MiniBuckets(const FactorGraph& graph, const std::vector<int>& order, double largest, Meter* meter)
        : graph(graph), domains(graph.domains), order(order), position(order.size()) {
        for (size_t place = 0; place < order.size(); place++) position[order[place]] = int(place);
        bound = graph.constant *
                in_floating_point([&](auto number) { return eliminate<decltype(number)>(largest, meter); });
        bound *= std::exp(ROUNDING * double(order.size()));
    }

    // Draws a sample for each of `keys`, of which it is a function. Sets `values[s]` to the importance weight of sample
    // s divided by the bound, which is between 0 and 1. Several threads may do this at once.
    void draw(const uint64_t* keys, Samples& samples, double* values, Meter* meter) const {
        int64_t count = samples.count;
        std::vector<Scaled> weights(count, graph.constant / bound);
        std::vector<int64_t> offsets(count);
        std::vector<double> mixture, of_sample;
        for (size_t place = order.size(); place--;) {
            int variable = order[place], size = domains[variable];
            if (size == 1) continue;
            mixture.assign(count * size, proposals[place].empty());
            for (const Proposal& part : proposals[place]) {
                meter->spend(20 + count * (5 + size + part.scope.size() / 2));
                select_entries(part.scope, domains, samples, 0, count, offsets.data());
                for (int64_t sample = 0; sample < count; sample++)
                    for (int value = 0; value < size; value++)
                        mixture[sample * size + value] += part.probabilities[offsets[sample] * size + value];
            }
            meter->spend(20 + count * (8 + size));
            for (int64_t sample = 0; sample < count; sample++) {
                of_sample.assign(&mixture[sample * size], &mixture[sample * size] + size);
                int value = samples.of(variable)[sample] =
                    uint16_t(drawn_value(of_sample, uniform_at(keys[sample], place)));
                double total = std::accumulate(of_sample.begin(), of_sample.end(), 0.0);
                weights[sample] *= total ? total / of_sample[value] : 0;
            }
        }
        for (const Table& table : graph.tables) {
            meter->spend(20 + count * (2 + table.scope.size() / 2));
            int64_t stride =
                table.scope.empty() ? 0 : select_entries(table.scope, domains, samples, 0, count, offsets.data());
            for (int64_t sample = 0; sample < count; sample++)
                weights[sample] *=
                    table.entries[stride ? offsets[sample] + stride * samples.of(table.scope[0])[sample] : 0];
        }
        for (int64_t sample = 0; sample < count; sample++) values[sample] = double(weights[sample]);
    }

private:
    // The relative amount by which the bound is raised for each variable. The sampler's probabilities are rounded to
    // single precision, which must not lift a weight above the bound.
    static constexpr double ROUNDING = 3e-7;

    // One of a variable's K distributions. The variable is first in `scope`, but changes fastest in `probabilities`, so
    // that a draw reads a single cache line.
    struct Proposal {
        Scope scope;
        std::vector<float> probabilities;
    };

    // A table whose scope is in the order of elimination.
    template <class Number>
    struct Function {
        Scope scope;
        Array<Number> array;
        Operand<Number> operand() const { return {scope, array.data()}; }
    };

    const FactorGraph& graph;
    const Domains& domains;
    const std::vector<int> order;
    std::vector<int> position;
    // The distributions of the variable at each place in the order.
    std::vector<std::vector<Proposal>> proposals;

    auto is_earlier() const {
        return [this](int one, int other) { return position[one] < position[other]; };
    }

    template <class Number>
    Function<Number> function_on(const Scope& scope) const {
        return {scope, Array<Number>(size_t(size_of(scope, domains)))};
    }

    // Fills in the proposals, and returns the bound less the graph's constant.
    template <class Number>
    Scaled eliminate(double largest, Meter* meter) {
        Contraction<Number> contraction(domains, position, meter);
        std::vector<std::vector<Function<Number>>> buckets(order.size());
        proposals.assign(order.size(), {});
        divided = stored = 0;
        Scaled total = 1;
        auto file = [&](Function<Number> function) {
            if (function.scope.empty()) total *= *function.array.data();
            else buckets[position[function.scope[0]]].push_back(std::move(function));
        };
        for (const Table& table : graph.tables) {
            Scope scope = table.scope;
            std::sort(scope.begin(), scope.end(), is_earlier());
            file({scope, converted<Number>(rearranged(table, scope, domains), total)});
        }
        for (size_t place = 0; place < order.size(); buckets[place++].clear()) {
            meter->spend(500);
            if (buckets[place].empty()) total *= domains[order[place]];
            std::vector<Function<Number>> products = divide(buckets[place], largest, contraction);
            int parts = int(products.size());
            divided += parts > 1;
            if (parts > 1) match_moments(products, contraction, meter);
            for (auto& product : products) {
                Function<Number> message = summed(product, parts, proposals[place].emplace_back(), meter);
                total *= rescale(message.array.data(), message.array.capacity);
                file(std::move(message));
            }
        }
        return total;
    }

    // Divides a bucket's functions among mini-buckets, the largest first, and returns the product of each. A function
    // joins the mini-bucket that it enlarges by the smallest factor.
    template <class Number>
    std::vector<Function<Number>> divide(std::vector<Function<Number>>& bucket, double largest,
                                         Contraction<Number>& contraction) const {
        auto is_larger = [](const auto& one, const auto& other) { return one.array.capacity > other.array.capacity; };
        std::stable_sort(bucket.begin(), bucket.end(), is_larger);
        std::vector<Scope> scopes;
        std::vector<std::vector<Operand<Number>>> members;
        for (const auto& function : bucket) {
            size_t home = scopes.size();
            Scope enlarged = function.scope;
            double least = INFINITY;
            for (size_t part = 0; part < scopes.size(); part++) {
                Scope both;
                std::set_union(scopes[part].begin(), scopes[part].end(), function.scope.begin(), function.scope.end(),
                               std::back_inserter(both), is_earlier());
                double size = size_of(both, domains), growth = size / size_of(scopes[part], domains);
                if ((size <= largest || growth == 1) && growth < least) least = growth, home = part, enlarged = both;
            }
            if (home == scopes.size()) scopes.emplace_back(), members.emplace_back();
            scopes[home] = enlarged;
            members[home].push_back(function.operand());
        }
        std::vector<Function<Number>> products;
        for (size_t part = 0; part < scopes.size(); part++) {
            products.push_back(function_on<Number>(scopes[part]));
            contraction.run(scopes[part], members[part], {products.back().operand()});
        }
        return products;
    }

    // Replaces each of the K products p_k by p_k^K, times the ratio that makes its marginal on the shared variables
    // equal to the geometric mean of all K marginals. Where any marginal is 0, so is the bucket, and every ratio is 0.
    template <class Number>
    void match_moments(std::vector<Function<Number>>& products, Contraction<Number>& contraction, Meter* meter) const {
        int parts = int(products.size());
        Scope shared = products[0].scope;
        for (const auto& product : products) {
            auto is_absent = [&](int variable) { return !contains(product.scope, variable); };
            shared.erase(std::remove_if(shared.begin(), shared.end(), is_absent), shared.end());
        }
        std::vector<Function<Number>> ratios;
        for (auto& product : products) {
            meter->spend(parts * product.array.capacity);
            for (size_t at = 0; at < product.array.capacity; at++)
                product.array.data()[at] = power(product.array.data()[at], parts);
            ratios.push_back(function_on<Number>(shared));
            contraction.run(product.scope, {product.operand()}, {ratios.back().operand()});
        }
        for (size_t at = 0; at < ratios[0].array.capacity; at++, meter->spend(12 * parts)) {
            Number mean = 1;
            for (auto& ratio : ratios) mean *= root(ratio.array.data()[at], parts);
            for (auto& ratio : ratios) ratio.array.data()[at] = mean ? mean / ratio.array.data()[at] : Number();
        }
        for (int part = 0; part < parts; part++) {
            Function<Number> matched = function_on<Number>(products[part].scope);
            contraction.run(matched.scope, {products[part].operand(), ratios[part].operand()}, {matched.operand()});
            products[part] = std::move(matched);
        }
    }

    // Returns the message of one of `parts` mini-buckets, given the power p_k^K of its product, and sets its proposal.
    template <class Number>
    Function<Number> summed(const Function<Number>& product, int parts, Proposal& proposal, Meter* meter) {
        Function<Number> message = function_on<Number>(Scope(product.scope.begin() + 1, product.scope.end()));
        size_t size = domains[product.scope[0]], stride = message.array.capacity;
        proposal = {product.scope, std::vector<float>(size * stride)};
        stored += size * stride;
        for (size_t at = 0; at < stride; at++, meter->spend(2 * size + (parts > 2 ? 12 : 2))) {
            const Number* entries = product.array.data() + at;
            Number sum{};
            for (size_t value = 0; value < size; value++) sum += entries[value * stride];
            // A positive probability is never rounded to 0, since its value could then not be drawn.
            for (size_t value = 0; value < size; value++)
                if (const Number& entry = entries[value * stride])
                    proposal.probabilities[at * size + value] =
                        float(std::max<double>(double(entry / sum), std::numeric_limits<float>::min()));
            message.array.data()[at] = parts > 1 ? root(sum, parts) : sum;
        }
        require_range<Number>();
        return message;
    }
};

}  // namespace satsplit
