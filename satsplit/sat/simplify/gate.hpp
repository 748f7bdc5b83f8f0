// Finds a gate for a variable. A gate is a set of clauses that contain the variable, and that define it as a function
// of their other variables, the gate's inputs.
//
// To test whether a set of clauses defines a variable, delete the variable's literals from them. If what remains is
// unsatisfiable, then every assignment to the other variables leaves some clause that only the variable can satisfy.
// That clause forces the variable's value, so the variable is defined. AND gates are recognised by their pattern, as in
// SatELite (Eén and Biere, 2005), and other gates of at most MOST_INPUTS inputs by a truth table. Variable elimination
// and the search for a circuit's inputs both look for gates. The search does not change the formula.
#pragma once
#include <array>

#include "store.hpp"

namespace satsplit {

// A search for gates in a store, with scratch space that it reuses between variables.
class GateFinder {
public:
    explicit GateFinder(Store& store) : store(store), notes(2 * store.variables + 2) {}

    // Returns a subset of `clauses` that defines the variable, or an empty list if none is found. Clauses are given by
    // their numbers in the store, and each must contain the variable.
    std::vector<int> find(int variable, std::vector<int> clauses) {
        for (int output : {2 * variable, 2 * variable + 1})
            if (std::vector<int> gate = and_gate(output, clauses); !gate.empty()) return gate;
        drop_pure(clauses);
        return by_table(variable, clauses);
    }

private:
    // The largest number of inputs that a gate may have if it is to be found by a truth table. Each further input would
    // double the cost of every table.
    static constexpr size_t MOST_INPUTS = 10;
    // The number of 64-bit words in a truth table, which has one bit for each assignment to the inputs.
    static constexpr size_t WORDS = (1 << MOST_INPUTS) / 64;
    using Table = std::array<uint64_t, WORDS>;

    Store& store;
    // Scratch space with one number for each literal, which each method uses in its own way. All entries are 0 between
    // uses.
    std::vector<int> notes;

    // Resets the scratch array `notes` to 0 for both literals of every variable in these clauses.
    void clear_notes(const std::vector<int>& clauses) {
        for (int clause : clauses) {
            store.meter->work += 10 + 4 * store[clause].size();
            for (int literal : store[clause]) notes[literal] = notes[literal ^ 1] = 0;
        }
    }

    // Looks among `clauses` for a gate that says output = (-a AND -b AND ...). Such a gate consists of the clauses
    // (output | a | b | ...), (-output | -a), (-output | -b), and so on. Returns the clauses of the smallest such gate,
    // or an empty list if there is none.
    std::vector<int> and_gate(int output, const std::vector<int>& clauses) {
        // For each binary clause (-output | -a), set `notes[a]` to the clause's number plus 1. The index a is the
        // negation of the clause's other literal: the XOR of both literals with `output` cancels -output, except for
        // the sign bit, which turns -a into a.
        for (int clause : clauses)
            if (Span pair = store[clause]; pair.size() == 2 && (pair[0] == (output ^ 1) || pair[1] == (output ^ 1)))
                notes[pair[0] ^ pair[1] ^ output] = clause + 1;
        std::vector<int> gate;
        for (int clause : clauses) {
            Span literals = store[clause];
            if (!gate.empty() && gate.size() <= literals.size()) continue;
            if (!std::all_of(literals.begin(), literals.end(), [&](int l) { return l == output || notes[l]; }))
                continue;
            gate.clear();
            for (int literal : literals) gate.push_back(literal == output ? clause : notes[literal] - 1);
        }
        clear_notes(clauses);
        return gate;
    }

    // Repeatedly drops from the list each clause that has a pure literal, that is, a literal whose negation is in no
    // clause of the list. Such a clause is never needed to define a variable.
    void drop_pure(std::vector<int>& clauses) {
        for (size_t before = 0; before != clauses.size();) {
            before = clauses.size();
            for (int clause : clauses)
                for (int literal : store[clause]) notes[literal] = 1;
            std::vector<int> kept;
            for (int clause : clauses)
                if (std::all_of(store[clause].begin(), store[clause].end(), [&](int l) { return notes[l ^ 1]; }))
                    kept.push_back(clause);
            clear_notes(clauses);
            clauses.swap(kept);
        }
    }

    // Returns a minimal subset of `clauses` that defines the variable, or an empty list if none is found. The test uses
    // a truth table over the other variables, with a row for each assignment to them. Each clause, with `variable`
    // deleted, is said to cover the rows in which it is false. Clauses are entered in the table shortest first, and a
    // clause is skipped if it would take the table beyond MOST_INPUTS variables. Once every row is covered, the
    // variable is defined, and the clauses that are not needed to cover all the rows are dropped.
    std::vector<int> by_table(int variable, std::vector<int>& clauses) {
        std::stable_sort(clauses.begin(), clauses.end(),
                         [&](int a, int b) { return store[a].size() < store[b].size(); });
        std::vector<int> entered, gate;
        // `falsified[i]` is the set of truth table rows in which the clause `entered[i]` is false, with `variable`
        // deleted. `covered[i]` is the union of the first i of these sets.
        std::vector<Table> covered(1, Table{}), falsified;
        size_t inputs = 0;
        for (int clause : clauses) {
            auto is_new = [&](int literal) { return literal >> 1 != variable && !notes[literal & ~1]; };
            if (inputs + std::count_if(store[clause].begin(), store[clause].end(), is_new) > MOST_INPUTS) continue;
            for (int literal : store[clause])
                if (is_new(literal)) notes[literal & ~1] = int(++inputs);
            entered.push_back(clause);
            falsified.push_back(falsifying(variable, store[clause]));
            covered.push_back(either(covered.back(), falsified.back()));
            if (is_full(covered.back())) break;
        }
        clear_notes(entered);
        if (!is_full(covered.back())) return gate;
        Table later{};
        for (size_t index = entered.size(); index--;) {
            if (is_full(either(covered[index], later))) continue;
            later = either(later, falsified[index]);
            gate.push_back(entered[index]);
        }
        return gate;
    }

    // Returns the set of truth table rows in which all the literals of a clause are false, ignoring `variable`. For
    // each other variable v of the clause, `notes[2 * v]` must hold that variable's column in the table plus 1.
    Table falsifying(int variable, Span clause) {
        // The truth table columns of inputs 0 to 5, which are the same in every 64-bit word of a table. Input i, for i
        // from 6 up, is constant within a word, and equals bit i - 6 of the word's index.
        static constexpr uint64_t COLUMNS[] = {0xAAAAAAAAAAAAAAAA, 0xCCCCCCCCCCCCCCCC, 0xF0F0F0F0F0F0F0F0,
                                               0xFF00FF00FF00FF00, 0xFFFF0000FFFF0000, 0xFFFFFFFF00000000};
        Table rows;
        rows.fill(~uint64_t(0));
        for (int literal : clause) {
            if (literal >> 1 == variable) continue;
            int place = notes[literal & ~1] - 1;
            for (size_t word = 0; word < WORDS; word++) {
                uint64_t column = place < 6 ? COLUMNS[place] : 0 - uint64_t(word >> (place - 6) & 1);
                rows[word] &= literal & 1 ? column : ~column;
            }
        }
        store.meter->work += WORDS * (3 + clause.size());
        return rows;
    }

    static Table either(Table one, const Table& other) {
        for (size_t word = 0; word < WORDS; word++) one[word] |= other[word];
        return one;
    }

    static bool is_full(const Table& table) {
        return std::all_of(table.begin(), table.end(), [](uint64_t word) { return !~word; });
    }
};

}  // namespace satsplit
