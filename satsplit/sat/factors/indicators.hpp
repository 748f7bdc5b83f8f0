// Reads the Boolean variables of a formula as indicators for the values of variables that may have many.
//
// Equivalent literals become one variable. So does a clause whose literals exclude each other through binary clauses,
// which is the usual encoding of a variable with many values. Every other Boolean variable stays a two-valued one. All
// the clauses are kept as constraints afterwards, so a group that is missed here costs time, and never correctness.
//
// `structure/groups.py` finds more groups, by probing every literal, but that takes quadratic time on the large tables
// of an encoded network. The groups that it alone finds have auxiliary variables, which would stay in the factor graph.
#pragma once
#include <numeric>

#include "soft_clauses.hpp"

namespace satsplit {

// The largest number of values of one variable. A sample stores a value in 16 bits.
constexpr int MOST_VALUES = 65535;

class Indicators {
public:
    Domains domains;

    // `given` has the domains of variables that are known already. Their indicators are the first Boolean variables.
    Indicators(Packed formula, const Domains& given, Meter* meter) : domains(given), terms(1) {
        for (size_t variable = 0; variable < given.size(); variable++)
            for (int value = 0; value < given[variable]; value++) terms.push_back({int(variable), value, false});
        terms.resize(formula.variables + 1, {-1, 0, false});
        representatives.resize(formula.variables + 1);
        for (int variable = 1; variable <= formula.variables; variable++) representatives[variable] = 2 * variable;
        if (given.empty()) {
            merge_equivalent(formula, meter);
            find_groups(formula, meter);
        }
        for (int variable = 1; variable <= formula.variables; variable++) {
            int literal = representative(2 * variable);
            if (terms[literal >> 1].variable < 0) {
                terms[literal >> 1] = {int(domains.size()), 1, false};
                domains.push_back(2);
            }
            terms[variable] = (*this)[literal];
        }
    }

    // Returns the term that an encoded literal stands for.
    Term operator[](int literal) const { return literal & 1 ? !terms[literal >> 1] : terms[literal >> 1]; }

private:
    std::vector<Term> terms;
    // A union-find forest, in which entry v is a literal that is equivalent to variable v.
    std::vector<int> representatives;
    // The binary clauses, on the representatives of their literals, as sorted keys.
    std::vector<uint64_t> binaries;

    int representative(int literal) {
        for (;;) {
            int& parent = representatives[literal >> 1];
            if (parent >> 1 == literal >> 1) return literal;
            parent = representatives[parent >> 1] ^ (parent & 1);
            literal = parent ^ (literal & 1);
        }
    }
    static uint64_t key(int one, int other) { return uint64_t(std::min(one, other)) << 32 | std::max(one, other); }
    bool has_binary(int one, int other) const {
        return std::binary_search(binaries.begin(), binaries.end(), key(one, other));
    }

    void index_binaries(Packed formula, Meter* meter) {
        binaries.clear();
        Literals clause;
        for (int64_t index = 0; index < formula.clauses; index++, meter->spend(30))
            if (formula.read(index, clause).size() == 2)
                binaries.push_back(key(representative(clause[0]), representative(clause[1])));
        std::sort(binaries.begin(), binaries.end());
    }

    void merge_equivalent(Packed formula, Meter* meter) {
        index_binaries(formula, meter);
        bool merged = false;
        for (uint64_t binary : binaries) {
            meter->spend(20);
            int one = int(binary >> 32), other = int(binary & 0xFFFFFFFF);
            if (one & 1 || !has_binary(one ^ 1, other ^ 1)) continue;
            one = representative(one), other = representative(other ^ 1);
            if (one > other) std::swap(one, other);
            if (one >> 1 != other >> 1) representatives[other >> 1] = one ^ (other & 1), merged = true;
        }
        if (merged) index_binaries(formula, meter);
    }

    // Makes a variable of each clause of three or more literals that exclude each other, unless one is in a group.
    void find_groups(Packed formula, Meter* meter) {
        Literals clause;
        for (int64_t index = 0; index < formula.clauses; index++) {
            bool is_group = formula.read(index, clause).size() > 2 && clause.size() <= MOST_VALUES;
            for (size_t place = 0; is_group && place < clause.size(); place++) {
                int literal = clause[place] = representative(clause[place]);
                is_group = terms[literal >> 1].variable < 0;
                for (size_t earlier = 0; is_group && earlier < place; earlier++, meter->spend(20))
                    is_group = clause[earlier] >> 1 != literal >> 1 && has_binary(clause[earlier] ^ 1, literal ^ 1);
            }
            if (!is_group) continue;
            for (size_t place = 0; place < clause.size(); place++)
                terms[clause[place] >> 1] = {int(domains.size()), int(place), bool(clause[place] & 1)};
            domains.push_back(int(clause.size()));
        }
    }
};

}  // namespace satsplit
