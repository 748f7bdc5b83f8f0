// Gaussian elimination on the XOR constraints that the clauses encode.
//
// Each XOR is a row of a matrix over GF(2), with a column for each variable. The reduced row echelon form reveals the
// units and equivalences that the XORs imply together, which resolution finds only slowly. Adding those as clauses
// changes no model.
//
// The elimination can also remove variables. In the reduced form, a row's leading variable is in no other row. If that
// variable also occurs in no clause outside the XORs, the row merely sets its value, so both the row and the variable
// can be dropped. This keeps the count under two conditions. First, the variable must not be frozen, which is how the
// store protects a variable with unequal weights. Second, if the variable is in the independent support, all the other
// variables of its row must be in the support too. If any row can be dropped, the remaining rows replace the original
// XORs, provided that they are shorter in total. Otherwise the original XORs stay and no variable is dropped.
//
// The store gives each variable a role. An EXISTENTIAL variable is outside the projection. A projection variable is
// either in the independent SUPPORT, or is DEFINED, which means that the support determines its value. Roles compare as
// numbers, with EXISTENTIAL < DEFINED < SUPPORT.
#pragma once
#include "store.hpp"

namespace satsplit {

// One pass of Gaussian elimination over the XORs in a store.
class ParitySolver {
public:
    explicit ParitySolver(Store& store)
        : store(store), finder(store.size(), [&](int clause) { return store[clause]; }, store.meter) {}

    // Brings the XORs to reduced row echelon form, and then rewrites the store. If some rows can be dropped together
    // with their leading variables, and the remaining rows are shorter in total than the original XORs, the remaining
    // rows replace the XORs. Otherwise the XORs stay, and only the rows of one or two variables are added, as units and
    // equivalences. Nothing is rewritten if the budget runs out first.
    void run() {
        choose_columns();
        if (!reduce()) return;
        std::vector<Xor> leaving, staying, short_ones;
        // Measure the system before and after the reduction, to see whether rewriting it pays. An XOR of k variables
        // counts as k - 2, which is the number of three-variable XORs that would encode it.
        int64_t size_before = 0, size_after = 0;
        for (const Xor& original : finder.xors) size_before += original.variables.size() - 2;
        for (const Row& row : solved) {
            if (row.empty()) continue;
            if (!store.may_continue()) return;
            Xor equation = as_xor(row);
            int lead = equation.variables[0];
            if (equation.variables.size() <= 2) short_ones.push_back(equation);
            if (is_private[lead] && (store.roles[lead] != SUPPORT || least_role(equation) == SUPPORT)) {
                if (!store.extension.recording) equation.variables = {lead};
                leaving.push_back(equation);
            } else if ((size_after += std::max<int64_t>(equation.variables.size(), 2) - 2) < size_before) {
                staying.push_back(equation);
            }
        }
        if (leaving.empty() || size_after >= size_before) {
            staying = short_ones;
        } else {
            for (int clause : finder.encoding) store.remove(clause);
            for (const Xor& equation : leaving) {
                store.remove_variable(2 * equation.variables[0], "variables set by XORs");
                Literals literals;
                for (int variable : equation.variables) literals.push_back(2 * variable);
                store.extension.push(Extension::PARITY, literals[0] + equation.odd, literals);
            }
        }
        for (const Xor& equation : staying) add_in_links(equation);
        store.propagate();
    }

private:
    // A row of the matrix, as a sparse bit set. It lists its nonzero 64-bit words as pairs of the word's index and its
    // bits, in increasing order of index. The lowest set column is the row's leading column. The column `constant()`,
    // which comes after those of all the variables, holds the right-hand side of the equation.
    using Row = std::vector<std::pair<int, uint64_t>>;
    // The largest number of variables in an XOR that is written directly as clauses. A longer XOR is first cut into a
    // chain of short ones. An XOR of four variables takes eight clauses, and each further variable would double that
    // number.
    static constexpr size_t LINK = 4;

    Store& store;
    XorFinder finder;
    std::vector<int> variable_of, column_of;
    // For each variable, whether it is private, which means that it occurs only in the clauses of the XORs and is not
    // frozen. Only private variables can be removed.
    std::vector<char> is_private;
    // `solved[c]` is the row whose leading column is c, or an empty row if there is none.
    std::vector<Row> solved;
    // Scratch space for `add_to`.
    Row sum;

    int constant() const { return int(variable_of.size()); }
    static int lead(const Row& row) { return 64 * row[0].first + lowest_bit(row[0].second); }

    // Gives each variable of the XORs a column. The private variables, which occur only in the XORs and are not frozen,
    // get the lowest columns, so that they become leading variables and can be removed. Within the private variables,
    // and within the rest, existential variables come first and variables of the independent support come last.
    void choose_columns() {
        std::vector<int> uses(store.variables + 1);
        for (int clause : finder.encoding)
            for (int literal : store[clause]) uses[literal >> 1]++;
        is_private.resize(uses.size());
        for (int variable = store.variables; variable; variable--) {
            if (!uses[variable]) continue;
            variable_of.push_back(variable);
            is_private[variable] = !store.frozen[variable] && uses[variable] == store.degree(variable);
        }
        auto rank = [&](int variable) { return std::make_pair(!is_private[variable], store.roles[variable]); };
        std::stable_sort(variable_of.begin(), variable_of.end(), [&](int a, int b) { return rank(a) < rank(b); });
        column_of.resize(uses.size());
        for (int column = 0; column < constant(); column++) column_of[variable_of[column]] = column;
    }

    // Adds `other` to `row`, modulo 2.
    void add_to(Row& row, const Row& other) {
        store.meter->spend(15 + 3 * (row.size() + other.size()));
        sum.clear();
        auto next = other.begin();
        for (auto word : row) {
            while (next != other.end() && next->first < word.first) sum.push_back(*next++);
            if (next != other.end() && next->first == word.first) word.second ^= next++->second;
            if (word.second) sum.push_back(word);
        }
        sum.insert(sum.end(), next, other.end());
        row = sum;
    }

    // Returns a new row in which only this column is set.
    static Row unit_row(int column) { return {{column / 64, uint64_t(1) << column % 64}}; }

    // Returns the columns that are set in a row, in increasing order.
    std::vector<int> columns(const Row& row) {
        std::vector<int> found;
        for (auto [place, bits] : row)
            for (; bits; bits &= bits - 1) found.push_back(64 * place + lowest_bit(bits));
        store.meter->spend(20 + 2 * found.size());
        return found;
    }

    // Brings the XORs to reduced row echelon form in `solved`. Returns false if the budget runs out first. Also returns
    // false, after adding the empty clause to the store, if the XORs have no solution.
    bool reduce() {
        solved.resize(constant() + 1);
        for (const Xor& original : finder.xors) {
            Row row = original.odd ? unit_row(constant()) : Row();
            for (int variable : original.variables) add_to(row, unit_row(column_of[variable]));
            while (!row.empty() && !solved[lead(row)].empty()) add_to(row, solved[lead(row)]);
            if (!row.empty() && lead(row) == constant()) store.add({});
            if (!store.may_continue()) return false;
            if (!row.empty()) solved[lead(row)] = row;
        }
        for (int column = constant(); column-- && store.may_continue();)
            for (int other : columns(solved[column]))
                if (other != column && !solved[other].empty()) add_to(solved[column], solved[other]);
        return store.may_continue();
    }

    // Returns the XOR that a row stands for, with the leading variable first.
    Xor as_xor(const Row& row) {
        Xor equation{columns(row), false};
        if ((equation.odd = equation.variables.back() == constant())) equation.variables.pop_back();
        for (int& column : equation.variables) column = variable_of[column];
        return equation;
    }

    // Returns SUPPORT if all of an XOR's variables are in the independent support, and EXISTENTIAL if any is outside
    // the projection. Otherwise returns DEFINED, the role of a projection variable whose value the support determines.
    Role least_role(const Xor& equation) const {
        Role least = SUPPORT;
        for (int variable : equation.variables) least = std::min(least, store.roles[variable]);
        return least;
    }

    // Adds an XOR as clauses. An XOR of k variables takes 2^(k - 1) clauses, so an XOR of more than LINK variables is
    // first cut into a chain of short ones, in which fresh variables carry the partial sums. The old variables define
    // the fresh ones, so no model is added. The fresh variables join the projection only if all of the XOR's variables
    // are in it, and likewise for the independent support.
    void add_in_links(Xor rest) {
        Role role = least_role(rest);
        while (rest.variables.size() > LINK) {
            Xor link{{rest.variables.end() - (LINK - 1), rest.variables.end()}, false};
            link.variables.push_back(store.fresh_variable(role));
            rest.variables.resize(rest.variables.size() - (LINK - 1));
            rest.variables.push_back(link.variables.back());
            add_clauses(link);
        }
        add_clauses(rest);
    }

    // Adds one clause for each assignment that violates an XOR.
    void add_clauses(const Xor& equation) {
        Literals clause(equation.variables.size());
        for (unsigned signs = 0; signs < 1u << clause.size(); signs++) {
            for (size_t index = 0; index < clause.size(); index++)
                clause[index] = 2 * equation.variables[index] + (signs >> index & 1);
            if (is_odd(signs) != equation.odd) store.add(clause);
        }
    }
};

inline void solve_parities(Store& store) { ParitySolver(store).run(); }

}  // namespace satsplit
