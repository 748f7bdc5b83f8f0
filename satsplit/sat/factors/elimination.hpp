// Carries out the plan of a `BucketTree`, for a partition function, marginals or samples.
//
// For marginals, the downward pass sends each child the marginal of its separator, divided by the child's own message
// (Lauritzen and Spiegelhalter, 1988). For samples, it draws each bucket's variable given the later ones, in proportion
// to the product of the bucket's tables.
#pragma once
#include "bucket_tree.hpp"
#include "contraction.hpp"

namespace satsplit {

// Returns a value drawn in proportion to `weights`, from a uniform number in [0, 1). A value of weight 0 is never
// drawn.
template <class Number>
int drawn_value(const std::vector<Number>& weights, double uniform) {
    Number total{}, sum{};
    for (const Number& weight : weights) total += weight;
    total *= Number(uniform);
    int value = 0;
    for (size_t each = 0; each < weights.size() && !(total < sum); sum += weights[each++])
        if (weights[each]) value = int(each);
    return value;
}

// Sets `offsets[s]` to the index, in a table over `scope`, of the entry that sample `first + s` selects. The table's
// first variable is taken to be 0. Returns that variable's stride.
inline int64_t select_entries(Span scope, const Domains& domains, const Samples& samples, int64_t first, int64_t count,
                              int64_t* offsets) {
    std::fill_n(offsets, count, 0);
    int64_t stride = 1;
    for (size_t place = scope.size(); --place; stride *= domains[scope[place]]) {
        const uint16_t* values = samples.of(scope[place]) + first;
        for (int64_t sample = 0; sample < count; sample++) offsets[sample] += stride * values[sample];
    }
    return stride;
}

template <class Number>
class Elimination {
public:
    // The kind of number in which the partition function is returned.
    using Total = std::conditional_t<std::is_same_v<Number, Exact>, Exact, Scaled>;

    // `weights[v]`, if present, has a further factor for each value of variable v.
    Elimination(const FactorGraph& graph, const BucketTree& tree, Meter* meter,
                std::vector<std::vector<Number>> weights = {})
        : graph(graph), domains(graph.domains), tree(tree), meter(meter), weights(std::move(weights)),
          pool(tree.most_entries), contraction(domains, tree.position, meter), messages(tree.buckets.size()),
          message_scales(tree.buckets.size()), case_values(domains.size()) {
        for (const Table& table : graph.tables) {
            meter->spend(100 + 4 * table.entries.size());
            scopes.push_back(tree.sorted(table.scope));
            tables.push_back(converted<Number>(rearranged(table, scopes.back(), domains), scale));
        }
    }

    // Returns the partition function, less the graph's constant. The tree may have been planned for any query. If
    // `by_case` is given, it receives the term for each case, which is an assignment to the conditioned variables.
    Total count(std::vector<Total>* by_case = nullptr) {
        Total total{};
        for (Step step : tree.opening) take(step);
        for (int64_t index = 0; index < cases(); index++) {
            Total term = run_upward(index);
            total += term;
            if (by_case) by_case->push_back(term);
            for (size_t bucket = 0; bucket < messages.size() && tree.opening.empty(); bucket++)
                pool.give_back(messages[bucket]);
        }
        return total;
    }

    // Returns the partition function as `count` does, and fills in the marginals, with the tables' if `of_tables`.
    Scaled find_marginals(Marginals& marginals, bool of_tables) {
        marginals = {};
        for (int size : domains) marginals.variables.emplace_back(size);
        for (size_t table = 0; table < tables.size() && of_tables; table++)
            marginals.tables.emplace_back(tables[table].capacity);
        Scaled total;
        for (int64_t index = 0; index < cases(); index++) {
            Scaled weight = run_upward(index);
            total += weight;
            for (int variable : tree.conditioned) marginals.variables[variable][case_values[variable]] += weight;
            for (int table : tree.constants)
                if (of_tables) marginals.tables[table][operand(table).entries - tables[table].data()] += weight;
            if (weight) run_downward([&](int bucket) { send_down(bucket, weight, marginals); });
            for (auto& message : messages) pool.give_back(message);
        }
        for (size_t table = 0; table < marginals.tables.size(); table++) {
            Table found{scopes[table], std::move(marginals.tables[table])};
            marginals.tables[table] = rearranged(found, graph.tables[table].scope, domains);
        }
        return total;
    }

    // Draws `count` samples of one case, and stores them from sample number `first` on. `key` seeds the draws.
    void draw(int64_t case_index, Samples& samples, int64_t first, int64_t count, uint64_t key) {
        run_upward(case_index);
        for (int variable : tree.conditioned) std::fill_n(samples.of(variable) + first, count, case_values[variable]);
        run_downward([&](int bucket) {
            for (int64_t start = first; start < first + count; start += SAMPLES_AT_ONCE)
                draw_variable(bucket, samples, start, std::min(SAMPLES_AT_ONCE, first + count - start), key);
            for (int child : tree.buckets[bucket].children) pool.give_back(messages[child]);
        });
    }

private:
    using Operands = std::vector<Operand<Number>>;
    // The number of samples whose offsets into a table are computed together, in a loop that can be vectorised.
    static constexpr int64_t SAMPLES_AT_ONCE = 256;

    // The total to which a separator's marginal is scaled on the way down. It is large, so that the least likely
    // assignments do not underflow, but leaves room for the division by a small upward message.
    static constexpr double DOWNWARD_TOTAL = 0x1p400;

    const FactorGraph& graph;
    const Domains& domains;
    const BucketTree& tree;
    Meter* meter;
    std::vector<std::vector<Number>> weights;
    ArrayPool<Number> pool;
    Contraction<Number> contraction;
    // The graph's tables in the order of elimination, and the factor that has been taken out of them.
    std::vector<Scope> scopes;
    std::vector<Array<Number>> tables;
    Scaled scale = 1;
    // Each bucket's message and the factor taken out of it. Once the downward pass has visited a bucket's parent, the
    // array holds the message from that parent instead.
    std::vector<Array<Number>> messages;
    std::vector<Scaled> message_scales;
    // The values of the conditioned variables in the current case, indexed by variable.
    std::vector<int> case_values;
    // The index in `tree.steps` at which the downward pass starts.
    size_t turning_step = 0;

    int64_t cases() const { return int64_t(size_of(tree.conditioned, domains)); }

    // Returns the part of a table that the current case selects. The conditioned variables change slowest in a table,
    // so that part is contiguous.
    Operand<Number> operand(int table) const {
        const Scope& scope = scopes[table];
        Number* entries = tables[table].data();
        size_t place = 0;
        for (; place < scope.size() && tree.position[scope[place]] < 0; place++)
            entries += case_values[scope[place]] * stride_of(scope[place], scope, domains);
        return {{scope.data() + place, scope.size() - place}, entries};
    }

    Operands inputs_of(const Bucket& bucket) {
        Operands inputs;
        inputs.reserve(bucket.tables.size() + bucket.children.size() + 1);
        for (int table : bucket.tables) inputs.push_back(operand(table));
        for (int child : bucket.children) inputs.push_back({tree.buckets[child].separator, messages[child].data()});
        for (const int& variable : bucket.summed)
            if (is_weighted(variable)) inputs.push_back({{&variable, 1}, weights[variable].data()});
        return inputs;
    }
    bool is_weighted(int variable) const { return !weights.empty() && !weights[variable].empty(); }

    static Scope scope_of(const Bucket& bucket) {
        Scope scope = bucket.summed;
        scope.insert(scope.end(), bucket.separator.begin(), bucket.separator.end());
        return scope;
    }

    // Takes a step of the kind UP or FREE.
    void take(Step step) {
        const Bucket& bucket = tree.buckets[step.bucket];
        auto& message = messages[step.bucket];
        pool.give_back(message);
        if (step.kind == Step::FREE) return;
        meter->spend(400);
        message = pool.take(size_t(bucket.message_size));
        contraction.run(scope_of(bucket), inputs_of(bucket), {{bucket.separator, message.data()}});
        message_scales[step.bucket] = rescale(message.data(), size_t(bucket.message_size));
    }

    // Selects a case, takes the steps before the first of the kind DOWN, and returns the case's weight.
    Total run_upward(int64_t case_index) {
        for (int variable : tree.conditioned)
            case_values[variable] = int(case_index % domains[variable]), case_index /= domains[variable];
        const auto& steps = tree.steps;
        for (turning_step = 0; turning_step < steps.size() && steps[turning_step].kind != Step::DOWN; turning_step++)
            take(steps[turning_step]);
        Total weight = one<Total>();
        for (int table : tree.constants) weight *= *operand(table).entries;
        for (int variable : tree.conditioned)
            if (is_weighted(variable)) weight *= weights[variable][case_values[variable]];
        for (size_t bucket = 0; bucket < messages.size(); bucket++)
            if (tree.buckets[bucket].parent < 0) weight *= *messages[bucket].data();
        if constexpr (std::is_same_v<Number, double>) {
            for (const Scaled& factor : message_scales) weight *= factor;
            weight *= scale;
        }
        return weight;
    }

    template <class Visit>
    void run_downward(Visit&& visit) {
        for (size_t index = turning_step; index < tree.steps.size(); index++) {
            Step step = tree.steps[index];
            step.kind == Step::DOWN ? visit(step.bucket) : take(step);
        }
    }

    // Adds a bucket's part of the marginals for a case of the given weight, and sends its children their messages.
    void send_down(int index, const Scaled& weight, Marginals& marginals) {
        const Bucket& bucket = tree.buckets[index];
        meter->spend(1000);
        Operands inputs = inputs_of(bucket), targets;
        if (bucket.parent >= 0) inputs.push_back({bucket.separator, messages[index].data()});
        std::vector<Array<Number>> arrays;
        auto add_target = [&](Span scope) {
            arrays.push_back(pool.take(size_t(size_of(scope, domains))));
            targets.push_back({scope, arrays.back().data()});
        };
        add_target(bucket.summed);
        for (int child : bucket.children) add_target(tree.buckets[child].separator);
        for (size_t each = 0; each < bucket.tables.size() && !marginals.tables.empty(); each++)
            add_target(inputs[each].scope);
        contraction.run(scope_of(bucket), std::move(inputs), targets);
        pool.give_back(messages[index]);

        // The targets are the marginals up to a common factor, which the total of any one of them reveals.
        auto& of_variable = marginals.variables[bucket.summed[0]];
        Scaled total;
        for (size_t value = 0; value < of_variable.size(); value++) total += arrays[0].data()[value];
        Scaled factor = weight / total;
        for (size_t value = 0; value < of_variable.size(); value++)
            of_variable[value] += factor * arrays[0].data()[value];
        Number lift = Number(DOWNWARD_TOTAL / total);
        size_t next = 1;
        for (int child : bucket.children) {
            Number *down = arrays[next].data(), *up = messages[child].data();
            size_t size = size_t(tree.buckets[child].message_size);
            // Where the child's message is 0, so is the marginal, and any divisor will do.
            for (size_t at = 0; at < size; at++) down[at] = down[at] * lift / (up[at] ? up[at] : Number(1));
            require_range<Number>();
            std::swap(messages[child], arrays[next++]);
        }
        for (size_t each = 0; next < arrays.size(); each++, next++) {
            int table = bucket.tables[each];
            Scaled* sums = marginals.tables[table].data() + (operand(table).entries - tables[table].data());
            Span scope = targets[next].scope;
            size_t size = size_t(size_of(scope, domains));
            for (size_t at = 0; at < size; at++) sums[at] += factor * arrays[next].data()[at];
        }
        for (auto& array : arrays) pool.give_back(array);
    }

    // Draws a bucket's variable in `count` samples from number `first` on, given the variables of its separator.
    void draw_variable(int index, Samples& samples, int64_t first, int64_t count, uint64_t key) {
        const Bucket& bucket = tree.buckets[index];
        int variable = bucket.summed[0], size = domains[variable];
        uint16_t* drawn = samples.of(variable) + first;
        if (size == 1) return void(std::fill_n(drawn, count, 0));
        int64_t offsets[SAMPLES_AT_ONCE];
        // Entry `value * count + s` is the weight of that value in sample `first + s`.
        std::vector<Number> products(size * count, 1), of_sample(size);
        for (const auto& input : inputs_of(bucket)) {
            // The message of an adopted twin does not depend on this variable.
            if (input.scope[0] != variable) continue;
            meter->spend(20 + count * (size + input.scope.size()));
            int64_t stride = select_entries(input.scope, domains, samples, first, count, offsets);
            for (int value = 0; value < size; value++)
                for (int64_t sample = 0; sample < count; sample++)
                    products[value * count + sample] *= input.entries[value * stride + offsets[sample]];
        }
        require_range<Number>();
        for (int64_t sample = 0; sample < count; sample++) {
            for (int value = 0; value < size; value++) of_sample[value] = products[value * count + sample];
            drawn[sample] =
                uint16_t(drawn_value(of_sample, uniform_at(key, variable * samples.count + first + sample)));
        }
    }
};

}  // namespace satsplit
