// The clause store, which is the editable form of a formula that all the simplification techniques share.
//
// The store has full occurrence lists, as in SatELite (Eén and Biere, 2005). Removing a variable does not renumber the
// others.
//
// A SAT preprocessor need only keep satisfiability, but these techniques must keep the count. Their invariant is that
// the projected models of the stored clauses correspond one to one with those of the original formula, and that
// corresponding models agree on the projection variables that remain. Weights are not stored here. The field `removals`
// tells `deep.py` what becomes of the weights of removed variables, and the field `extension` can restore those
// variables' values in a model.
#pragma once
#include <algorithm>
#include <map>
#include <string>

#include "extension.hpp"
#include "solver/cdcl.hpp"

namespace satsplit {

// The role of a variable in the count. An EXISTENTIAL variable is outside the projection. The projection consists of
// the independent SUPPORT, and of DEFINED variables, whose values the support determines in every model. A REMOVED
// variable is no longer part of the formula. The techniques compare roles as numbers, so the order of this list
// matters.
enum Role : char { REMOVED, EXISTENTIAL, DEFINED, SUPPORT };

// A formula under simplification, with the record of what has been removed from it.
class Store {
public:
    // An entry in a literal's occurrence list.
    struct Occurrence {
        int clause;
        // A bit mask with one hashed bit for each of the clause's variables, by which subsumption quickly rules out
        // most pairs of clauses. `Store::signature` computed the mask when the clause was added. The mask may have
        // extra bits if the clause has since lost literals.
        uint32_t signature;
    };

    Meter* meter;
    int variables = 0;
    // This becomes false once the formula is known to have no model.
    bool consistent = true;
    std::vector<Role> roles;
    // For each variable, whether it is frozen, for example because its two literals have different weights. A frozen
    // variable must not be eliminated, though it may be fixed or replaced by an equivalent literal.
    std::vector<char> frozen;
    // The clauses that were added or shortened, and that subsumption has not yet compared with the other clauses.
    std::vector<int> unchecked;
    // The number of variables, clauses or literals removed, by kind of removal, such as "units" or "subsumed clauses".
    // These statistics are reported to the user.
    std::map<std::string, int64_t> removed;
    // One pair of DIMACS literals for each removed variable, in the order of removal. The first literal belongs to the
    // removed variable. If the second is 0, the weight of the first literal becomes a factor of the count. Otherwise
    // the second literal is equivalent to the first, and takes over the variable's weights.
    std::vector<std::pair<int, int>> removals;
    Extension extension;

    // Loads a formula. Entry v of `initial_roles` and of `initially_frozen` is for variable v. No variable may occur
    // twice in a clause.
    Store(const Packed& formula, const char* initial_roles, const char* initially_frozen, Meter* meter)
        : meter(meter) {
        resize(formula.variables);
        for (int variable = 1; variable <= variables; variable++) {
            roles[variable] = Role(initial_roles[variable]);
            frozen[variable] = initially_frozen[variable];
        }
        Literals clause;
        for (int64_t index = 0; index < formula.clauses; index++) add(formula.read(index, clause));
    }

    // Allows the next technique to spend `budget` ticks.
    void set_budget(int64_t budget) {
        limit = meter->work + budget;
        patience = budget / 5;
    }

    // Records that a technique that calls the solver has just begun its calls, or that a call has been of use.
    void note_progress() { progressed = meter->work; }

    // Returns whether such a technique should make another call. Once a fifth of its budget has been spent in vain, the
    // formula is most likely too hard for the solver, or has nothing to find.
    bool is_progressing() const { return may_continue() && meter->work - progressed < patience; }

    // Returns the ticks that the current technique may still spend.
    int64_t budget_left() const { return limit - meter->work; }

    // Returns whether the current technique has budget left, and the formula may still have a model.
    bool may_continue() const { return consistent && meter->work < limit; }

    // Returns the number of clauses ever added, including the removed ones. Clauses are numbered from 0.
    int size() const { return int(clauses.size()); }

    // Returns the number of clauses that contain a literal.
    int count(int literal) const { return counts[literal]; }

    // Returns the number of clauses that contain a variable, with either sign.
    int degree(int variable) const { return counts[2 * variable] + counts[2 * variable + 1]; }

    // Returns whether a variable is active, which means that it occurs in some clause.
    bool is_active(int variable) const { return degree(variable); }

    std::vector<int> active_variables() const {
        std::vector<int> found;
        for (int variable = 1; variable <= variables; variable++)
            if (is_active(variable)) found.push_back(variable);
        return found;
    }

    // Returns the active variables that have this role.
    std::vector<int> active_with(Role role) const {
        std::vector<int> found;
        for (int variable : active_variables())
            if (roles[variable] == role) found.push_back(variable);
        return found;
    }

    // Returns the literals of a clause, or an empty span if it has been removed. Adding a clause invalidates the span.
    Span operator[](int clause) const { return Span(literals.data() + clauses[clause].start, clauses[clause].size); }

    // Returns a 32-bit mask in which each variable of a clause sets one bit, chosen by a multiplicative hash. A clause
    // can subsume or strengthen another only if its mask is a subset of the other's.
    static uint32_t signature(Span clause) {
        uint32_t bits = 0;
        for (int literal : clause) bits |= uint32_t(1) << (uint32_t(literal >> 1) * 0x9E3779B1u >> 27);
        return bits;
    }

    // Returns a literal's occurrence list, which has the clauses that contain the literal. Removed clauses are purged
    // from the list only once they make up more than half of it, so the caller must skip any that remain.
    const std::vector<Occurrence>& occurrences(int literal) {
        std::vector<Occurrence>& list = occurrence_lists[literal];
        if (list.size() > 2 * size_t(counts[literal])) {
            meter->work += 4 * list.size();
            auto is_removed = [&](Occurrence occurrence) { return !clauses[occurrence.clause].size; };
            list.erase(std::remove_if(list.begin(), list.end(), is_removed), list.end());
        }
        return list;
    }

    // Returns the clauses that contain a literal, as a copy that stays valid while the store is edited.
    std::vector<int> clauses_with(int literal) {
        std::vector<int> found;
        found.reserve(counts[literal]);
        for (Occurrence occurrence : occurrences(literal))
            if (clauses[occurrence.clause].size) found.push_back(occurrence.clause);
        meter->spend(20 + 6 * occurrence_lists[literal].size());
        return found;
    }

    // Adds a clause, in which no variable may occur twice. A unit clause takes effect at the next `propagate`, and the
    // empty clause makes the store inconsistent.
    void add(const Literals& clause) {
        meter->spend(30 + 20 * clause.size());
        if (clause.size() < 2) {
            consistent &= !clause.empty();
            units.insert(units.end(), clause.begin(), clause.end());
            return;
        }
        Occurrence occurrence{size(), signature(clause)};
        unchecked.push_back(size());
        clauses.push_back({literals.size(), int(clause.size())});
        literals.insert(literals.end(), clause.begin(), clause.end());
        for (int literal : clause) {
            occurrence_lists[literal].push_back(occurrence);
            counts[literal]++;
        }
    }

    void remove(int clause) {
        meter->work += 10 + 4 * clauses[clause].size;
        for (int literal : (*this)[clause]) counts[literal]--;
        clauses[clause].size = 0;
    }

    // Removes a literal from a clause.
    void strengthen(int clause, int literal) {
        std::vector<Occurrence>& list = occurrence_lists[literal];
        meter->work += list.size() / 2;
        auto is_this_clause = [&](Occurrence occurrence) { return occurrence.clause == clause; };
        *std::find_if(list.begin(), list.end(), is_this_clause) = list.back();
        list.pop_back();
        erase_literal(clause, literal);
    }

    // Runs unit propagation, by fixing the literal of each pending unit clause until none is left or there is a
    // conflict.
    void propagate() {
        while (!units.empty() && consistent) {
            int literal = units.back();
            units.pop_back();
            fix(literal, "units");
        }
    }

    // Makes a literal true, and removes its variable. The literal must be true in every model. The clauses that contain
    // the literal are removed, and its negation is deleted from the other clauses. The removal is counted in
    // `removed[technique]`. If the negation was fixed earlier, the store becomes inconsistent instead.
    void fix(int literal, const char* technique) {
        consistent &= !fixed[literal ^ 1];
        if (fixed[literal] || !consistent) return;
        fixed[literal] = true;
        for (int clause : clauses_with(literal)) remove(clause);
        for (int clause : clauses_with(literal ^ 1)) erase_literal(clause, literal ^ 1);
        extension.push(Extension::FIXED, literal);
        remove_variable(literal, technique);
    }

    // Records the removal of the variable of `literal`, which must no longer occur in any clause, and counts it in
    // `removed[technique]`. The weight of `literal` becomes a factor of the count, unless an equivalent
    // `representative` is given to take over the variable's weights.
    void remove_variable(int literal, const char* technique, int representative = 0) {
        removals.emplace_back(decode(literal), decode(representative));
        roles[literal >> 1] = REMOVED;
        occurrence_lists[literal] = occurrence_lists[literal ^ 1] = {};
        removed[technique]++;
    }

    // Adds a variable with this role, and returns its number.
    int fresh_variable(Role role) {
        resize(variables + 1);
        roles[variables] = role;
        return variables;
    }

    // Adds the clauses to a solver. Variables that occur in no clause are fixed to true in the solver, so that it need
    // not branch on them.
    void load(Cdcl& solver) const {
        for (int clause = 0; clause < size(); clause++)
            if (clauses[clause].size) solver.add((*this)[clause]);
        for (int variable = 1; variable <= variables; variable++)
            if (!is_active(variable)) solver.add(Literals{2 * variable});
    }

    // Writes the remaining clauses in the layout of a Python `Formula`, so that clause i has the DIMACS literals from
    // `packed[starts[i]]` up to, but not including, `packed[starts[i + 1]]`. The literals of each clause are sorted by
    // variable.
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
    // The position of a clause in `literals`. A removed clause has size 0.
    struct Location {
        size_t start;
        int size;
    };

    std::vector<Location> clauses;
    Literals literals;
    // The literals of the unit clauses that `propagate` has not yet fixed.
    Literals units;
    // These three vectors are indexed by literal. `occurrence_lists` has the clauses that contain the literal, `counts`
    // has the number of those clauses that have not been removed, and `fixed` says whether the literal has been made
    // true.
    std::vector<std::vector<Occurrence>> occurrence_lists;
    std::vector<int> counts;
    std::vector<char> fixed;
    // The value of `meter->work`, in ticks, at which the current technique must stop.
    int64_t limit = 0;
    // The ticks that the current technique may spend in vain, and the reading of the meter at its latest progress.
    int64_t patience = 0, progressed = 0;

    void resize(int new_variables) {
        variables = new_variables;
        roles.resize(variables + 1);
        frozen.resize(variables + 1);
        occurrence_lists.resize(2 * variables + 2);
        counts.resize(2 * variables + 2);
        fixed.resize(2 * variables + 2);
    }

    // Removes a literal from a clause, but leaves it to the caller to update that literal's occurrence list. If only
    // one literal is left, the clause is removed and the remaining literal is queued in `units`. Otherwise the clause
    // is queued in `unchecked`, for subsumption.
    void erase_literal(int clause, int literal) {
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
