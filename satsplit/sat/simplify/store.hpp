// A formula in a form that techniques can edit clause by clause.
//
// Variables keep their numbers. Each model of what is left agrees, on the variables not hidden or gone, with exactly
// one projection of a model of the first formula, which `extension` can rebuild.
#pragma once
#include <algorithm>
#include <map>
#include <string>

#include "extension.hpp"
#include "solver/cdcl.hpp"

namespace satsplit {

// The support decides the defined variables, so showing or hiding those changes no count.
enum Role : char { GONE, EXISTENTIAL, DEFINED, SUPPORT };

class Store {
public:
    struct Holder {
        int clause;
        uint32_t signature;  // has at least the bits of the clause's variables
    };

    Meter* meter;
    int variables = 0;
    bool consistent = true;
    std::vector<Role> roles;
    std::vector<char> pinned;  // by variable: it may not be eliminated, as when its two values weigh differently
    std::vector<int> unchecked;  // the clauses added or shortened since subsumption last ran
    std::map<std::string, int64_t> removed;  // by technique
    // In order, the signed literal of each variable that has gone, and the one that now stands for it or else 0.
    std::vector<std::pair<int, int>> departures;
    Extension extension;

    Store(const Packed& formula, const char* first_roles, const char* first_pinned, Meter* meter) : meter(meter) {
        resize(formula.variables);
        for (int variable = 1; variable <= variables; variable++) {
            roles[variable] = Role(first_roles[variable]);
            pinned[variable] = first_pinned[variable];
        }
        Literals clause;
        for (int64_t index = 0; index < formula.clauses; index++) add(formula.read(index, clause));
    }

    // Starts a technique's budget.
    void allow(int64_t budget) { limit = meter->work + budget; }
    int64_t budget_left() const { return limit - meter->work; }
    bool goes_on() const { return consistent && meter->work < limit; }

    int size() const { return int(clauses.size()); }
    int count(int literal) const { return counts[literal]; }
    int degree(int variable) const { return counts[2 * variable] + counts[2 * variable + 1]; }
    bool is_active(int variable) const { return degree(variable); }

    // Those of a role that are in some clause, or all of them for GONE.
    std::vector<int> active_with(Role role) const {
        std::vector<int> found;
        for (int variable = 1; variable <= variables; variable++)
            if (is_active(variable) && (role == GONE || roles[variable] == role)) found.push_back(variable);
        return found;
    }

    // Empty once it is removed. Adding a clause may move it.
    Span operator[](int clause) const { return Span(literals.data() + clauses[clause].start, clauses[clause].size); }

    static uint32_t signature(Span clause) {
        uint32_t bits = 0;
        for (int literal : clause) bits |= uint32_t(1) << (uint32_t(literal >> 1) * 0x9E3779B1u >> 27);
        return bits;
    }

    // Some may have been removed.
    const std::vector<Holder>& holders(int literal) {
        std::vector<Holder>& list = lists[literal];
        if (list.size() > 2 * size_t(counts[literal])) {
            meter->work += 4 * list.size();
            list.erase(std::remove_if(list.begin(), list.end(), [&](Holder h) { return !clauses[h.clause].size; }),
                       list.end());
        }
        return list;
    }

    std::vector<int> holding(int literal) {
        std::vector<int> found;
        found.reserve(counts[literal]);
        for (Holder holder : holders(literal))
            if (clauses[holder.clause].size) found.push_back(holder.clause);
        meter->spend(20 + 6 * lists[literal].size());
        return found;
    }

    // It may name no variable twice. A unit takes effect at the next `propagate`.
    void add(const Literals& clause) {
        meter->spend(30 + 20 * clause.size());
        if (clause.size() < 2) {
            consistent &= !clause.empty();
            units.insert(units.end(), clause.begin(), clause.end());
            return;
        }
        Holder holder{size(), signature(clause)};
        unchecked.push_back(size());
        clauses.push_back({literals.size(), int(clause.size())});
        literals.insert(literals.end(), clause.begin(), clause.end());
        for (int literal : clause) {
            lists[literal].push_back(holder);
            counts[literal]++;
        }
    }

    void remove(int clause) {
        meter->work += 10 + 4 * clauses[clause].size;
        for (int literal : (*this)[clause]) counts[literal]--;
        clauses[clause].size = 0;
    }

    void shorten(int clause, int literal) {
        std::vector<Holder>& list = lists[literal];
        meter->work += list.size() / 2;
        *std::find_if(list.begin(), list.end(), [&](Holder holder) { return holder.clause == clause; }) = list.back();
        list.pop_back();
        strike(clause, literal);
    }

    void propagate() {
        while (!units.empty() && consistent) {
            int literal = units.back();
            units.pop_back();
            fix(literal, "units");
        }
    }

    // Removes the variable of a literal that every model holds.
    void fix(int literal, const char* technique) {
        consistent &= !fixed[literal ^ 1];
        if (fixed[literal] || !consistent) return;
        fixed[literal] = true;
        for (int clause : holding(literal)) remove(clause);
        for (int clause : holding(literal ^ 1)) strike(clause, literal ^ 1);
        extension.push(Extension::FIXED, literal);
        retire(literal, technique);
    }

    // Takes a variable that has left the clauses out of the count, at the weight of this literal.
    void retire(int literal, const char* technique, int heir = 0) {
        departures.emplace_back(decode(literal), decode(heir));
        roles[literal >> 1] = GONE;
        lists[literal] = lists[literal ^ 1] = {};
        removed[technique]++;
    }

    int fresh_variable(Role role) {
        resize(variables + 1);
        roles[variables] = role;
        return variables;
    }

    // Its clauses and nothing else. Variables that are in none are set, so that the solver need not decide them.
    void load(Cdcl& solver) const {
        for (int clause = 0; clause < size(); clause++)
            if (clauses[clause].size) solver.add((*this)[clause]);
        for (int variable = 1; variable <= variables; variable++)
            if (!is_active(variable)) solver.add(Literals{2 * variable});
    }

    // Signed and in order, with each clause sorted by variable.
    void pack(std::vector<int>& packed, std::vector<int64_t>& starts) {
        starts.assign(1, 0);
        for (int clause = 0; clause < size(); clause++) {
            if (!clauses[clause].size) continue;
            int* first = literals.data() + clauses[clause].start;
            std::sort(first, first + clauses[clause].size);
            for (int literal : (*this)[clause]) packed.push_back(decode(literal));
            starts.push_back(packed.size());
            meter->spend(10 * clauses[clause].size);
        }
    }

private:
    struct Place {
        size_t start;
        int size;
    };

    std::vector<Place> clauses;
    Literals literals, units;
    // By literal.
    std::vector<std::vector<Holder>> lists;
    std::vector<int> counts;
    std::vector<char> fixed;
    int64_t limit = 0;

    void resize(int new_variables) {
        variables = new_variables;
        roles.resize(variables + 1);
        pinned.resize(variables + 1);
        lists.resize(2 * variables + 2);
        counts.resize(2 * variables + 2);
        fixed.resize(2 * variables + 2);
    }

    void strike(int clause, int literal) {
        int *first = literals.data() + clauses[clause].start, &size = clauses[clause].size;
        meter->spend(20 + size);
        *std::find(first, first + size, literal) = first[size - 1];
        counts[literal]--;
        if (--size > 1) return unchecked.push_back(clause);
        units.push_back(*first);
        remove(clause);
    }
};

}  // namespace satsplit
