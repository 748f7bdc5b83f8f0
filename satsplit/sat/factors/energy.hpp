// A formula as an energy function of bits, which is the form that annealing works on.
//
// After folding (`folding.hpp`), each variable that remains gets one bit if it has two values, and otherwise a group of
// adjacent bits of which exactly one is set. The weight of an assignment is a constant times exp(-energy). The energy
// is the sum of a *field* for each bit that is set, and of an energy for each clause that is broken. A hard clause has
// infinite energy. A soft clause has a finite one, which is negative if breaking the clause is rewarded.
//
// The fields alone define a product distribution, the *base distribution*. The count is exp(`log_constant`) times the
// mean of exp(-energy of the broken clauses) under that distribution.
#pragma once
#include <map>
#include <utility>

#include "folding.hpp"

namespace satsplit {

class Energy : public Folding {
public:
    // The number of bits of each variable that remains.
    std::vector<int> widths;
    // Clause c is broken if all of `literals[starts[c]:starts[c + 1]]` hold. Literal 2 b says that bit b is set, and
    // literal 2 b + 1 that it is not. They are sorted, and name two or more variables. Of one group they name either
    // one bit that is set, or some that are not.
    std::vector<int> literals;
    std::vector<int64_t> starts{0};
    std::vector<double> energies;
    // The field of each bit, which may be infinite. Within a group, the least field is 0.
    std::vector<double> fields;
    double log_constant = 0;
    // For each bit, a DIMACS literal of the formula that is true exactly when the bit is set.
    std::vector<int> booleans_of_bits;
    // An independent support of the formula: variables whose values determine all the others in every model.
    std::vector<int> support;

    Energy(Packed formula, const std::vector<Scaled>& weights, Meter* meter)
        : Folding(formula, weights, {}, false, meter), by_value(domains.size()) {
        number_bits();
        log_constant = soft.constant.log();
        std::map<Scope, std::vector<int>> by_scope;
        for (int clause = 0; clause < int(soft.clauses.size()); clause++) {
            if (!soft.clauses[clause].live) continue;
            Scope scope = scope_of(clause);
            meter->spend(folded ? 150 : 40);
            if (scope.empty()) log_constant -= energy_of(clause);
            else if (scope.size() == 1) add_to_field(clause);
            // Only folding makes soft clauses on several variables, so without it there is nothing to rewrite.
            else if (folded) by_scope[scope].push_back(clause);
            else add(soft.cube(clause), energy_of(clause));
        }
        for (const auto& [scope, clauses] : by_scope) {
            bool is_rewritten = rewrite(scope, clauses);
            for (int clause : clauses)
                if (!is_rewritten || !soft.clauses[clause].multiplier) add(soft.cube(clause), energy_of(clause));
        }
        normalise_fields();
    }

    // Completes `count` rows of packed bits, each of `words` words, to assignments of the formula. Boolean variable v
    // of row s is written to `columns[(v - 1) * count + s]`. `key` seeds the draws of the folded variables.
    void decode(const uint64_t* rows, int64_t words, int64_t count, uint64_t key, uint8_t* columns, Meter* own) const {
        Samples samples(domains.size(), count);
        for (int variable = 0; variable < int(domains.size()); variable++) {
            uint16_t* values = samples.of(variable);
            for (int value = 1; value < domains[variable] && !soft.is_folded[variable]; value++) {
                int bit = bit_of(variable, value);
                for (int64_t row = 0; row < count; row++)
                    values[row] += value * (rows[row * words + bit / 64] >> bit % 64 & 1);
            }
        }
        complete(samples, key, columns, count, own);
    }

private:
    // The largest table into which the clauses of one scope are added up to be rewritten.
    static constexpr double LARGEST_TABLE = 4096;
    // Rewritten energies are rounded to multiples of this, so that those which differ only by rounding errors are
    // equal.
    static constexpr double RESOLUTION = 0x1p-40;

    std::vector<int> first_bits;
    // `by_value[v][x]` is the energy of the clauses on variable v alone, if it has the value x.
    std::vector<std::vector<double>> by_value;

    int bit_of(int variable, int value) const { return first_bits[variable] + (domains[variable] > 2 ? value : 0); }
    int literal_of(Term term) const {
        return 2 * bit_of(term.variable, term.value) + (domains[term.variable] > 2 ? term.negated : term.holds(0));
    }
    double energy_of(int clause) const { return -soft.clauses[clause].multiplier.log(); }

    Scope scope_of(int clause) const {
        Scope scope;
        for (Term term : soft.cube(clause))
            if (scope.empty() || scope.back() != term.variable) scope.push_back(term.variable);
        return scope;
    }

    void number_bits() {
        int bits = 0;
        for (size_t variable = 0; variable < domains.size(); variable++) {
            first_bits.push_back(bits);
            if (soft.is_folded[variable]) continue;
            by_value[variable].resize(domains[variable]);
            bits += widths.emplace_back(domains[variable] > 2 ? domains[variable] : 1);
        }
        booleans_of_bits.resize(bits);
        std::vector<char> is_covered = soft.defined();
        for (int boolean = 1; boolean <= booleans; boolean++) {
            Term term = indicators[2 * boolean];
            if (soft.is_folded[term.variable]) {
                if (!std::exchange(is_covered[term.variable], true)) support.push_back(boolean);
            } else if (int literal = literal_of(term); !booleans_of_bits[literal >> 1]) {
                booleans_of_bits[literal >> 1] = literal & 1 ? -boolean : boolean;
                // The other bits of a group determine the first.
                if (domains[term.variable] == 2 || term.value) support.push_back(boolean);
            }
        }
    }

    void add(View<Term> cube, double energy) {
        if (!energy) return;
        for (Term term : cube) literals.push_back(literal_of(term));
        starts.push_back(literals.size());
        energies.push_back(energy);
    }

    void add_to_field(int clause) {
        View<Term> cube = soft.cube(clause);
        std::vector<double>& energy = by_value[cube[0].variable];
        if (!cube[0].negated) return void(energy[cube[0].value] += energy_of(clause));
        for (int value = 0; value < int(energy.size()); value++, meter->spend(5))
            if (!std::binary_search(cube.begin(), cube.end(), Term{cube[0].variable, value, true}))
                energy[value] += energy_of(clause);
    }

    // Sets the fields, and multiplies the constant by the total weight of the base distribution.
    void normalise_fields() {
        for (const std::vector<double>& energy : by_value) {
            if (energy.empty()) continue;
            double least = *std::min_element(energy.begin(), energy.end()), total = 0;
            if (least == INFINITY) {
                log_constant = -INFINITY;
                fields.resize(fields.size() + (energy.size() > 2 ? energy.size() : 1));
                continue;
            }
            for (double each : energy) total += std::exp(least - each);
            log_constant += std::log(total) - least;
            if (energy.size() == 2) fields.push_back(energy[1] - energy[0]);
            else for (double each : energy) fields.push_back(each - least);
        }
    }

    // Adds up the soft clauses of one scope to a table, and adds a clause for each entry that differs from the
    // commonest one. Returns false, and adds nothing, if that would not do.
    //
    // An encoding often has a weight for every entry of a table, at an arbitrary scale. A move would then pay for each
    // entry that it enters, however alike they are. After the rewriting, an edge of an Ising model is two clauses in
    // every encoding.
    bool rewrite(const Scope& scope, const std::vector<int>& clauses) {
        auto is_soft = [&](int clause) { return bool(soft.clauses[clause].multiplier); };
        size_t soft_count = std::count_if(clauses.begin(), clauses.end(), is_soft);
        if (soft_count < 2 || size_of(scope, domains) > LARGEST_TABLE) return false;
        std::vector<double> table(size_t(size_of(scope, domains)));
        for (int clause : clauses) {
            View<Term> cube = soft.cube(clause);
            std::vector<std::vector<int64_t>> offsets;
            for (int variable : scope) {
                offsets.emplace_back();
                for (int value = 0; value < domains[variable]; value++) {
                    auto excludes = [&](Term term) { return term.variable == variable && !term.holds(value); };
                    if (std::none_of(cube.begin(), cube.end(), excludes))
                        offsets.back().push_back(value * stride_of(variable, scope, domains));
                }
                meter->spend(20 + domains[variable] * cube.size());
            }
            for_each_sum(offsets, [&, energy = energy_of(clause)](int64_t at) { table[at] += energy, meter->work++; });
        }
        // An entry that a hard clause forbids is infinite, and needs no soft clause.
        std::map<double, size_t> frequencies;
        size_t allowed = 0, most = 0;
        double commonest = 0;
        for (double& entry : table)
            if (entry < INFINITY) frequencies[entry = std::round(entry / RESOLUTION) * RESOLUTION]++, allowed++;
        for (auto [entry, frequency] : frequencies)
            if (frequency > most) commonest = entry, most = frequency;
        meter->spend(20 * table.size());
        if (allowed - most > soft_count) return false;
        log_constant -= commonest;
        Cube cube(scope.size());
        for (size_t at = 0; at < table.size(); at++) {
            for (size_t place = scope.size(), rest = at; place--; rest /= domains[scope[place]])
                cube[place] = {scope[place], int(rest % domains[scope[place]]), false};
            if (table[at] < INFINITY) add(cube, table[at] - commonest);
        }
        return true;
    }
};

}  // namespace satsplit
