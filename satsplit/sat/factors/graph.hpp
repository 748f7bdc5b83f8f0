// Factor graphs: variables with any number of values, and non-negative functions of a few variables each.
//
// The partition function of a factor graph is the sum, over all the assignments, of the product of its factors. A
// factor's scope is the list of the variables that it reads. Variables and values are numbered from 0.
#pragma once
#include <algorithm>
#include <vector>

#include "scaled.hpp"
#include "solver/clauses.hpp"
#include "solver/meter.hpp"

// This attribute compiles a hot loop for several instruction sets, one of which the loader picks. The compiler neither
// reorders nor fuses floating-point operations, so all of them give identical results.
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define SATSPLIT_CLONED __attribute__((target_clones("default", "avx2", "avx512f")))
#else
#define SATSPLIT_CLONED
#endif

namespace satsplit {

using Scope = std::vector<int>;
// Entry v is the number of values of variable v.
using Domains = std::vector<int>;

// A factor as a table, in which the last variable of the scope changes fastest.
struct Table {
    Scope scope;
    std::vector<Scaled> entries;
};

// The partition function is `constant` times the sum of the products of the tables.
struct FactorGraph {
    Domains domains;
    std::vector<Table> tables;
    Scaled constant = 1;
};

// The marginal distributions of a factor graph, each up to a factor that is common to all of them.
struct Marginals {
    // `variables[v][x]` is the weight of the assignments in which variable v has the value x.
    std::vector<std::vector<Scaled>> variables;
    // `tables[t][i]` is the weight of the assignments that select entry i of table t. It is empty unless asked for.
    std::vector<std::vector<Scaled>> tables;
};

// Many assignments at once. Sample s gives variable v the value `values[v * count + s]`.
struct Samples {
    int64_t count;
    std::vector<uint16_t> values;

    Samples(size_t variables, int64_t count) : count(count), values(variables * count) {}
    uint16_t* of(int variable) { return values.data() + variable * count; }
    const uint16_t* of(int variable) const { return values.data() + variable * count; }
};

// Returns the number of assignments to a scope. It is a double, since a bad plan's tables exceed any integer.
inline double size_of(Span scope, const Domains& domains) {
    double size = 1;
    for (int variable : scope) size *= domains[variable];
    return size;
}

inline bool contains(const Scope& scope, int variable) {
    return std::find(scope.begin(), scope.end(), variable) != scope.end();
}

// Returns the distance between two entries of a table that differ by 1 in `variable`, or 0 if the scope lacks it.
inline int64_t stride_of(int variable, const Scope& scope, const Domains& domains) {
    int64_t stride = 1;
    for (size_t place = scope.size(); place--; stride *= domains[scope[place]])
        if (scope[place] == variable) return stride;
    return 0;
}

// Calls `visit(i)` for every sum i of `start` and one item from each list of `offsets`, the last list changing fastest.
template <class Visit>
void for_each_sum(const std::vector<std::vector<int64_t>>& offsets, Visit&& visit, int64_t start = 0, size_t from = 0) {
    if (from == offsets.size()) return visit(start);
    for (int64_t offset : offsets[from]) for_each_sum(offsets, visit, start + offset, from + 1);
}

// Returns a table's entries laid out for `scope`. A variable of the table that `scope` lacks is given the value 0.
inline std::vector<Scaled> rearranged(const Table& table, const Scope& scope, const Domains& domains) {
    if (scope == table.scope) return table.entries;
    std::vector<std::vector<int64_t>> offsets(scope.size());
    for (size_t place = 0; place < scope.size(); place++)
        for (int value = 0; value < domains[scope[place]]; value++)
            offsets[place].push_back(value * stride_of(scope[place], table.scope, domains));
    std::vector<Scaled> entries;
    entries.reserve(size_t(size_of(scope, domains)));
    for_each_sum(offsets, [&](int64_t index) { entries.push_back(table.entries[index]); });
    return entries;
}

}  // namespace satsplit
