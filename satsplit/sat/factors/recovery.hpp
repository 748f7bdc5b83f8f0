// Recovers a factor graph from a formula, and turns the graph's marginals and samples back into the formula's.
//
// There are three steps. The formula becomes soft clauses, from which the parameter variables are folded away
// (`folding.hpp`). The soft clauses that share a scope are multiplied into one table. Lastly the zeros are propagated:
// a value that some table rules out is removed, until no more can be (arc consistency). The tables of a UAI file enter
// at the second step.
#pragma once
#include <map>

#include "folding.hpp"

namespace satsplit {

class Recovery : public Folding {
public:
    // The graph has only the values that remain. A folded variable has a single one, and is in no table.
    FactorGraph graph;
    // Whether the tables fit within their limit. If not, nothing else here is valid.
    bool fits = false;

    // `weights` has an entry for each encoded literal, or is empty if the graph is to leave the weights out. `given` is
    // the part of the formula that is a factor graph already. `most_entries` limits the size of all the other tables.
    Recovery(Packed formula, const std::vector<Scaled>& weights, FactorGraph given, bool for_marginals,
             double most_entries, Meter* meter)
        : Folding(formula, weights, given.domains, for_marginals, meter) {
        if (!tabulate(most_entries)) return;
        for (Table& table : given.tables) graph.tables.push_back(std::move(table));
        graph.constant = soft.constant;
        fits = true;
        propagate_zeros();
        // `log_odds` reads the weight of a soft clause's cube from the marginal of its table, which must then keep its
        // whole scope.
        if (!(for_marginals && folded))
            for (Table& table : graph.tables) drop_idle_variables(table);
    }

    // Returns, for each value of the graph's variable, whether it makes the encoded literal true. Sets `variable`.
    std::vector<char> truth_by_value(int literal, int& variable) const {
        Term term = indicators[literal];
        std::vector<char> truth;
        for (int value : values[variable = term.variable]) truth.push_back(term.holds(value));
        return truth;
    }

    // Returns the log odds of each Boolean variable, from the marginals of the graph. The marginals of the tables are
    // needed if any variable was folded.
    std::vector<double> log_odds(const Marginals& marginals) const {
        std::vector<std::vector<Scaled>> by_value(domains.size());
        for (size_t variable = 0; variable < domains.size(); variable++) {
            by_value[variable].resize(domains[variable]);
            for (size_t index = 0; index < values[variable].size(); index++)
                by_value[variable][values[variable][index]] = marginals.variables[variable][index];
        }
        if (folded) {
            std::vector<Scaled> weights(soft.clauses.size());
            for (size_t clause = 0; clause < weights.size(); clause++)
                if (int table = table_of[clause]; table >= 0)
                    for_each_entry(int(clause), [&](int64_t at) { weights[clause] += marginals.tables[table][at]; });
            soft.unfold(std::move(weights), by_value);
        }
        // The weight of all the other values is added up from both ends, since a subtraction would lose a tiny one.
        auto of_others = by_value;
        for (size_t variable = 0; variable < domains.size(); variable++, meter->spend(20)) {
            Scaled before, after;
            for (int value = 0; value < domains[variable]; before += by_value[variable][value++])
                of_others[variable][value] = before;
            for (int value = domains[variable]; value--; after += by_value[variable][value])
                of_others[variable][value] += after;
        }
        std::vector<double> found;
        for (int boolean = 1; boolean <= booleans; boolean++) {
            Term term = indicators[2 * boolean];
            Scaled is = by_value[term.variable][term.value], is_not = of_others[term.variable][term.value];
            double log_ratio = is_not ? (is / is_not).log() : INFINITY;
            found.push_back(term.negated ? -log_ratio : log_ratio);
        }
        return found;
    }

    // Completes samples of the graph to models of the formula. Boolean variable v of sample s is written to
    // `columns[(v - 1) * stride + s]`. `key` seeds the draws of the folded variables.
    void decode(Samples& samples, uint64_t key, uint8_t* columns, int64_t stride) const {
        for (size_t variable = 0; variable < domains.size(); variable++)
            for (uint16_t *value = samples.of(int(variable)), *end = value + samples.count; value < end; value++)
                *value = uint16_t(values[variable][*value]);
        complete(samples, key, columns, stride, meter);
    }

private:
    // `values[v][i]` is the original number of the value that the graph's variable v numbers i.
    std::vector<std::vector<int>> values;
    // The index of the table into which each live soft clause was multiplied, or -1 for a retired clause.
    std::vector<int> table_of;

    // Calls `visit` with the index of each entry of a live clause's table that lies in the clause's cube.
    template <class Visit>
    void for_each_entry(int clause, Visit&& visit) const {
        const Scope& scope = graph.tables[table_of[clause]].scope;
        View<Term> cube = soft.cube(clause);
        std::vector<std::vector<int64_t>> offsets;
        int64_t start = 0, entries = 1;
        for (const Term *first = cube.begin(), *last = first; first < cube.end(); first = last) {
            while (last < cube.end() && last->variable == first->variable) last++;
            const auto& remaining = values[first->variable];
            int64_t stride = stride_of(first->variable, scope, graph.domains);
            if (!first->negated) {
                auto found = std::lower_bound(remaining.begin(), remaining.end(), first->value);
                if (found == remaining.end() || *found != first->value) return;
                start += stride * (found - remaining.begin());
                continue;
            }
            offsets.emplace_back();
            for (size_t index = 0; index < remaining.size(); index++)
                if (!std::binary_search(first, last, Term{first->variable, remaining[index], true}))
                    offsets.back().push_back(stride * index);
            entries *= remaining.size();
        }
        meter->spend(10 * cube.size() + 3 * entries);
        for_each_sum(offsets, visit, start);
    }

    // Multiplies the live soft clauses into one table for each scope. Returns false if the tables would be too large.
    bool tabulate(double most_entries) {
        graph.domains = domains;
        values.resize(domains.size());
        for (size_t variable = 0; variable < domains.size(); variable++) {
            if (soft.is_folded[variable]) graph.domains[variable] = 1;
            values[variable].resize(graph.domains[variable]);
            std::iota(values[variable].begin(), values[variable].end(), 0);
        }
        std::map<Scope, int> table_with;
        Scope scope;
        table_of.assign(soft.clauses.size(), -1);
        for (size_t clause = 0; clause < table_of.size(); clause++) {
            if (!soft.clauses[clause].live) continue;
            meter->spend(100);
            scope.clear();
            for (Term term : soft.cube(int(clause)))
                if (scope.empty() || scope.back() != term.variable) scope.push_back(term.variable);
            auto [place, is_new] = table_with.try_emplace(scope, int(graph.tables.size()));
            if (is_new && (most_entries -= size_of(scope, domains)) < 0) return false;
            if (is_new) graph.tables.push_back({scope, {}});
            table_of[clause] = place->second;
        }
        for (Table& table : graph.tables) table.entries.assign(size_t(size_of(table.scope, domains)), 1);
        for (size_t clause = 0; clause < table_of.size(); clause++)
            if (int table = table_of[clause]; table >= 0)
                for_each_entry(int(clause), [&](int64_t at) {
                    graph.tables[table].entries[at] *= soft.clauses[clause].multiplier;
                });
        return true;
    }

    // Returns, for each variable of a table, the offsets in the table of the values that remain.
    std::vector<std::vector<int64_t>> remaining_offsets(const Table& table) const {
        std::vector<std::vector<int64_t>> offsets;
        for (int variable : table.scope) {
            int64_t stride = stride_of(variable, table.scope, domains);
            offsets.emplace_back();
            for (int value : values[variable]) offsets.back().push_back(value * stride);
        }
        return offsets;
    }

    // Marks in `supported` the remaining values of the table's variables, from `place` on, that have a nonzero entry at
    // or after `start`. Returns whether there is such an entry.
    bool find_support(const Table& table, const std::vector<std::vector<int64_t>>& offsets, size_t place, int64_t start,
                      std::vector<std::vector<char>>& supported) const {
        if (place == offsets.size()) return bool(table.entries[start]);
        bool any = false;
        for (size_t index = 0; index < offsets[place].size(); index++)
            if (find_support(table, offsets, place + 1, start + offsets[place][index], supported))
                supported[place][index] = true, any = true;
        return any;
    }

    // Removes the values that no nonzero entry of some table supports, and cuts the tables down to the values that
    // remain. A variable with one value left is dropped from every scope. If a table is all 0, so is the constant.
    void propagate_zeros() {
        std::vector<std::vector<int>> tables_of(domains.size());
        std::vector<char> is_waiting(graph.tables.size());
        std::deque<int> waiting;
        for (size_t index = 0; index < graph.tables.size(); index++) {
            const Table& table = graph.tables[index];
            if (std::find(table.entries.begin(), table.entries.end(), Scaled()) == table.entries.end()) continue;
            for (int variable : table.scope) tables_of[variable].push_back(int(index));
            is_waiting[index] = true, waiting.push_back(int(index));
        }
        for (; !waiting.empty() && graph.constant; is_waiting[waiting.front()] = false, waiting.pop_front()) {
            const Table& table = graph.tables[waiting.front()];
            meter->spend(100 + 3 * table.entries.size());
            std::vector<std::vector<char>> supported;
            for (int variable : table.scope) supported.emplace_back(values[variable].size());
            if (!find_support(table, remaining_offsets(table), 0, 0, supported)) graph.constant = 0;
            for (size_t place = 0; place < table.scope.size() && graph.constant; place++) {
                auto& remaining = values[table.scope[place]];
                size_t kept = 0;
                for (size_t index = 0; index < remaining.size(); index++)
                    if (supported[place][index]) remaining[kept++] = remaining[index];
                if (kept == remaining.size()) continue;
                remaining.resize(kept);
                for (int other : tables_of[table.scope[place]])
                    if (!is_waiting[other]) is_waiting[other] = true, waiting.push_back(other);
            }
        }
        for (size_t variable = 0; variable < domains.size(); variable++)
            graph.domains[variable] = int(values[variable].size());
        for (Table& table : graph.tables) {
            meter->spend(20 + table.entries.size());
            if (size_of(table.scope, graph.domains) < double(table.entries.size())) {
                std::vector<Scaled> entries;
                for_each_sum(remaining_offsets(table), [&](int64_t at) { entries.push_back(table.entries[at]); });
                table.entries = std::move(entries);
            }
            auto is_fixed = [&](int variable) { return graph.domains[variable] == 1; };
            table.scope.erase(std::remove_if(table.scope.begin(), table.scope.end(), is_fixed), table.scope.end());
        }
    }

    // Takes out of a table's scope the variables on which it does not depend, as happens once others are fixed.
    void drop_idle_variables(Table& table) const {
        Scope needed;
        for (int variable : table.scope) {
            size_t stride = stride_of(variable, table.scope, graph.domains), at = 0;
            size_t period = stride * graph.domains[variable];
            while (at < table.entries.size() && table.entries[at] == table.entries[at - at % period + at % stride])
                at++;
            meter->spend(10 + 5 * at);
            if (at < table.entries.size()) needed.push_back(variable);
        }
        if (needed.size() < table.scope.size()) table = {needed, rearranged(table, needed, graph.domains)};
    }
};

}  // namespace satsplit
