// Propagation of XOR constraints by Gauss-Jordan elimination, after Han and Jiang (2012).
//
// Clause learning needs exponential time on some systems of XORs that linear algebra solves at once. Here the XORs are
// the rows of a bit matrix in reduced form, with a column for each variable. Each row that still has an unassigned
// variable has a basic column, which occurs in no other row. When the variable of that column is assigned and the row
// still has unassigned variables, the row pivots, which means that it takes one of them as its new basic column. The
// matrix then shows everything that the XORs imply together: a row with one unassigned variable implies its value, and
// a row with none is either satisfied or a conflict.
//
// A row is open until all its variables are assigned, and closed after that. Pivots leave an equivalent system, so
// backtracking need not undo the pivots, and only has to reopen rows.
#pragma once
#include <numeric>

#include "xors.hpp"

namespace satsplit {

// A system of XOR constraints that tracks a solver's partial assignment, and finds the values that the XORs imply.
class Gauss {
public:
    // This is false if the XORs contradict each other under every assignment.
    bool consistent = true;

    Gauss() = default;

    Gauss(int variables, const std::vector<Xor>& xors, Meter* meter) : column_of(variables + 1, -1) {
        for (const Xor& constraint : xors)
            for (int variable : constraint.variables) {
                if (column_of[variable] >= 0) continue;
                column_of[variable] = int(variable_of.size());
                variable_of.push_back(variable);
            }
        words = variable_of.size() / 64 + 1;
        unassigned.assign(words, ~uint64_t(0));
        truth.assign(words, 0);
        row_of.resize(variable_of.size());
        meter->spend(variables);
        for (const Xor& constraint : xors) append(constraint, meter);
    }

    bool empty() const { return rows.empty(); }

    // Records that a literal has become true if `assigned` is true, and otherwise that its variable has been
    // unassigned.
    void update(int literal, bool assigned) {
        int column = column_of[literal >> 1];
        if (column < 0) return;
        uint64_t bit = uint64_t(1) << column % 64;
        unassigned[column / 64] = assigned ? unassigned[column / 64] & ~bit : unassigned[column / 64] | bit;
        truth[column / 64] = assigned && !(literal & 1) ? truth[column / 64] | bit : truth[column / 64] & ~bit;
        changed |= assigned;
    }

    // Reopens the rows that were closed above decision level `level`. The solver calls this method when it backtracks
    // to that level.
    void reopen_above(int level) {
        while (open_rows < order.size() && rows[order[open_rows]].closed_at > level) open_rows++, changed = true;
    }

    // Calls `imply` with each literal that the XORs imply under the current assignment. Returns the number of a
    // violated row, or -1 if there is none. `level` is the current decision level, which is recorded in each row that
    // closes.
    template <class Imply>
    int propagate(int level, Meter* meter, Imply imply) {
        if (!changed) return -1;
        meter->work += 10 + 4 * open_rows;
        // First, visit each open row whose basic variable has been assigned, and pivot it to an unassigned variable. If
        // the row has none left, check its parity, and either report it as violated or close it.
        for (size_t position = open_rows; position--;) {
            int row = order[position];
            if (has(unassigned.data(), rows[row].basic)) continue;
            if (int column = first_unassigned(row, -1); column >= 0) {
                pivot(row, column, meter);
                continue;
            }
            rows[row].reason.clear();
            if (lacks_one(row)) return row;
            close(position, level);
        }
        // Then, for each row in which only the basic variable is unassigned, imply that variable's value and close the
        // row. The variable must be true if the row's other variables have the wrong parity (`lacks_one`), and false
        // otherwise.
        for (size_t position = open_rows; position--;) {
            int row = order[position], &watch = rows[row].watch, basic = rows[row].basic;
            if (watch != basic && has(unassigned.data(), watch) && has(bits_of(row), watch)) continue;
            meter->work += 6 + words;
            if ((watch = first_unassigned(row, basic)) >= 0) continue;
            watch = basic;
            int literal = 2 * variable_of[basic] + !lacks_one(row);
            row_of[basic] = row;
            rows[row].reason.clear();
            close(position, level);
            update(literal, true);
            imply(literal);
        }
        changed = false;
        return -1;
    }

    // Returns the row from which `propagate` derived a variable's value.
    int row_implying(int variable) const { return row_of[column_of[variable]]; }

    // Returns, for each variable of a fully assigned row, whichever of its two literals is false. These literals serve
    // as a reason clause or a conflict clause. If the XORs apply only while some literal is false, the caller passes
    // that literal as `unless`, and the clause includes it too. Otherwise `unless` is 0. The result is cached, since no
    // pivot changes a closed row.
    const Literals& false_literals(int row, int unless) {
        Literals& reason = rows[row].reason;
        if (!reason.empty()) return reason;
        if (unless) reason.push_back(unless);
        for (size_t word = 0; word < words; word++)
            for (uint64_t rest = bits_of(row)[word]; rest; rest &= rest - 1) {
                int column = 64 * int(word) + lowest_bit(rest);
                reason.push_back(2 * variable_of[column] + has(truth.data(), column));
            }
        return reason;
    }

private:
    // The state of one row of the matrix. The row's bits, which say what variables it has, are kept separately in
    // `bits`.
    struct Row {
        int basic;
        // A watched column, other than the basic one. While that column is unassigned and still occurs in the row, the
        // row cannot imply a value. `watch` equals `basic` if no such column was found.
        int watch;
        // The decision level at which the row was last closed.
        int closed_at;
        bool odd;
        // The cached result of `false_literals`, or empty.
        Literals reason;
    };

    // The maps between variables and columns. A variable that is in no XOR has the column -1.
    std::vector<int> column_of, variable_of;
    // For each column, the row that last implied its value.
    std::vector<int> row_of;
    // The bit matrix, row after row. Each row takes `words` 64-bit words.
    std::vector<uint64_t> bits;
    // The solver's assignment, as bit sets of the unassigned columns and of the true ones.
    std::vector<uint64_t> unassigned, truth;
    std::vector<Row> rows;
    // The numbers of all the rows. The first `open_rows` entries are the open rows. The closed rows follow, with the
    // most recently closed first.
    std::vector<int> order;
    size_t open_rows = 0;
    // This is scratch space for `pivot`.
    std::vector<int> sharing;
    size_t words = 0;
    // This is true if a column has been assigned, or a row reopened, since `propagate` last finished.
    bool changed = true;

    static bool has(const uint64_t* set, int column) { return set[column >> 6] >> (column & 63) & 1; }
    uint64_t* bits_of(int row) { return &bits[row * words]; }

    // Adds row `other` to `row`, modulo 2.
    void add_to(int row, int other) {
        uint64_t *target = bits_of(row), *source = bits_of(other);
        for (size_t word = 0, count = words; word < count; word++) target[word] ^= source[word];
        rows[row].odd ^= rows[other].odd;
    }

    // Adds an XOR as a new row, and restores the reduced form. If the XOR's variables cancel against the earlier rows,
    // it gets no row: either it is redundant, or it contradicts those rows and `consistent` becomes false.
    void append(const Xor& constraint, Meter* meter) {
        int row = int(rows.size());
        rows.push_back({0, 0, 0, constraint.odd, {}});
        bits.resize(bits.size() + words);
        for (int variable : constraint.variables)
            bits_of(row)[column_of[variable] / 64] ^= uint64_t(1) << column_of[variable] % 64;
        for (int other = 0; other < row; other++)
            if (has(bits_of(row), rows[other].basic)) add_to(row, other);
        meter->spend(3 * constraint.variables.size() + row * (2 + words / 4));
        if (int column = first_unassigned(row, -1); column >= 0) {
            order.push_back(row);
            open_rows++;
            pivot(row, column, meter);
        } else {
            consistent &= !rows[row].odd;
            rows.pop_back();
            bits.resize(bits.size() - words);
        }
    }

    // Returns a row's first unassigned column, skipping the column `except`, or -1 if there is none. An `except` of -1
    // skips no column.
    int first_unassigned(int row, int except) {
        for (size_t word = 0; word < words; word++) {
            uint64_t found = bits_of(row)[word] & unassigned[word];
            if (except >> 6 == int(word)) found &= ~(uint64_t(1) << (except & 63));
            if (found) return 64 * int(word) + lowest_bit(found);
        }
        return -1;
    }

    // Makes `column` the basic column of `row`, and eliminates it from the other open rows.
    void pivot(int row, int column, Meter* meter) {
        rows[row].basic = column;
        // About half of the rows have the column. Listing them first avoids a branch that could not be predicted.
        sharing.resize(order.size());
        int* next = sharing.data();
        const uint64_t* word = &bits[column >> 6];
        for (size_t position = 0, count = open_rows, stride = words; position < count; position++) {
            int other = *next = order[position];
            next += word[other * stride] >> (column & 63) & (other != row);
        }
        for (const int* other = sharing.data(); other < next; other++) add_to(*other, row);
        meter->work += 10 + open_rows * (4 + words / 4);
    }

    // Counts the row's variables that are currently true, and returns whether that count has the wrong parity for the
    // XOR. If so, one more true variable would satisfy the XOR.
    bool lacks_one(int row) {
        uint64_t sum = 0;
        for (size_t word = 0; word < words; word++) sum ^= bits_of(row)[word] & truth[word];
        return is_odd(sum) != rows[row].odd;
    }

    // Closes the row at `order[position]`, by moving it out of the open rows and recording the decision level.
    void close(size_t position, int level) {
        rows[order[position]].closed_at = level;
        std::swap(order[position], order[--open_rows]);
    }
};

}  // namespace satsplit
