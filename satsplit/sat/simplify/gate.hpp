// Finds clauses that define a variable: with it struck out, they have no model.
#pragma once
#include <array>

#include "store.hpp"

namespace satsplit {

class GateFinder {
public:
    explicit GateFinder(Store& store) : store(store), notes(2 * store.variables + 2) {}

    // Some of these clauses of the variable, or none.
    std::vector<int> find(int variable, std::vector<int> clauses) {
        for (int output : {2 * variable, 2 * variable + 1})
            if (std::vector<int> gate = and_gate(output, clauses); !gate.empty()) return gate;
        drop_pure(clauses);
        return by_table(variable, clauses);
    }

private:
    static constexpr size_t MOST_INPUTS = 10, WORDS = (1 << MOST_INPUTS) / 64;
    using Table = std::array<uint64_t, WORDS>;

    Store& store;
    std::vector<int> notes;  // by literal, and all 0 between uses

    void clear_notes(const std::vector<int>& clauses) {
        for (int clause : clauses) {
            store.meter->work += 10 + 4 * store[clause].size();
            for (int literal : store[clause]) notes[literal] = notes[literal ^ 1] = 0;
        }
    }

    // A clause with the output, whose every other literal is denied by a binary clause with its negation.
    std::vector<int> and_gate(int output, const std::vector<int>& clauses) {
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

    // The shortest clauses enter a truth table while their variables fit. Then those not needed are dropped.
    std::vector<int> by_table(int variable, std::vector<int>& clauses) {
        std::stable_sort(clauses.begin(), clauses.end(),
                         [&](int a, int b) { return store[a].size() < store[b].size(); });
        std::vector<int> entered, gate;
        std::vector<Table> excluded(1, Table{}), own;  // by the first so many clauses, and by each
        size_t inputs = 0;
        for (int clause : clauses) {
            auto is_new = [&](int literal) { return literal >> 1 != variable && !notes[literal & ~1]; };
            if (inputs + std::count_if(store[clause].begin(), store[clause].end(), is_new) > MOST_INPUTS) continue;
            for (int literal : store[clause])
                if (is_new(literal)) notes[literal & ~1] = int(++inputs);
            entered.push_back(clause);
            own.push_back(falsifying(variable, store[clause]));
            excluded.push_back(either(excluded.back(), own.back()));
            if (is_full(excluded.back())) break;
        }
        clear_notes(entered);
        if (!is_full(excluded.back())) return gate;
        Table later{};
        for (size_t index = entered.size(); index--;) {
            if (is_full(either(excluded[index], later))) continue;
            later = either(later, own[index]);
            gate.push_back(entered[index]);
        }
        return gate;
    }

    Table falsifying(int variable, Span clause) {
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
