// XOR constraints as a matrix in reduced form, which finds all that they imply (after Han and Jiang).
// Each row has a basic column that no other has. While a row has open columns, its basic one is among them.
#pragma once
#include <numeric>

#include "xors.hpp"

namespace satsplit {

class Gauss {
public:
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
        open.assign(words, ~uint64_t(0));
        truth.assign(words, 0);
        row_of.resize(variable_of.size());
        meter->spend(variables);
        for (const Xor& constraint : xors) append(constraint, meter);
    }

    bool empty() const { return rows.empty(); }

    void note(int literal, bool assigned) {
        int column = column_of[literal >> 1];
        if (column < 0) return;
        uint64_t bit = uint64_t(1) << column % 64;
        open[column / 64] = assigned ? open[column / 64] & ~bit : open[column / 64] | bit;
        truth[column / 64] = assigned && !(literal & 1) ? truth[column / 64] | bit : truth[column / 64] & ~bit;
        changed |= assigned;
    }

    void reopen_above(int level) {
        while (live < order.size() && rows[order[live]].closed_at > level) live++, changed = true;
    }

    // Calls `imply` with each literal that follows. Returns a row that is broken, or -1.
    template <class Imply>
    int propagate(int level, Meter* meter, Imply imply) {
        if (!changed) return -1;
        meter->work += 10 + 4 * live;
        for (size_t place = live; place--;) {
            int row = order[place];
            if (has(open.data(), rows[row].basic)) continue;
            if (int column = first_open(row, -1); column >= 0) {
                pivot(row, column, meter);
                continue;
            }
            rows[row].reason.clear();
            if (lacks_one(row)) return row;
            close(place, level);
        }
        for (size_t place = live; place--;) {
            int row = order[place], &watch = rows[row].watch, basic = rows[row].basic;
            if (watch != basic && has(open.data(), watch) && has(bits_of(row), watch)) continue;
            meter->work += 6 + words;
            if ((watch = first_open(row, basic)) >= 0) continue;
            watch = basic;
            int literal = 2 * variable_of[basic] + !lacks_one(row);
            row_of[basic] = row;
            rows[row].reason.clear();
            close(place, level);
            note(literal, true);
            imply(literal);
        }
        changed = false;
        return -1;
    }

    int row_implying(int variable) const { return row_of[column_of[variable]]; }

    // Of a row without open columns, which no pivot changes: the false literal of each, and `guard` unless it is 0.
    const Literals& false_literals(int row, int guard) {
        Literals& reason = rows[row].reason;
        if (!reason.empty()) return reason;
        if (guard) reason.push_back(guard);
        for (size_t word = 0; word < words; word++)
            for (uint64_t rest = bits_of(row)[word]; rest; rest &= rest - 1) {
                int column = 64 * int(word) + lowest_bit(rest);
                reason.push_back(2 * variable_of[column] + has(truth.data(), column));
            }
        return reason;
    }

private:
    struct Row {
        int basic, watch, closed_at;
        bool odd;
        Literals reason;
    };

    std::vector<int> column_of, variable_of, row_of;
    std::vector<uint64_t> bits, open, truth;
    std::vector<Row> rows;
    std::vector<int> order;  // the live rows, and then the closed ones from the latest
    size_t words = 0, live = 0;
    bool changed = true;

    static bool has(const uint64_t* set, int column) { return set[column >> 6] >> (column & 63) & 1; }
    uint64_t* bits_of(int row) { return &bits[row * words]; }

    void add_to(int row, int other) {
        uint64_t *target = bits_of(row), *source = bits_of(other);
        for (size_t word = 0, count = words; word < count; word++) target[word] ^= source[word];
        rows[row].odd ^= rows[other].odd;
    }

    void append(const Xor& constraint, Meter* meter) {
        int row = int(rows.size());
        rows.push_back({0, 0, 0, constraint.odd, {}});
        bits.resize(bits.size() + words);
        for (int variable : constraint.variables)
            bits_of(row)[column_of[variable] / 64] ^= uint64_t(1) << column_of[variable] % 64;
        for (int other = 0; other < row; other++)
            if (has(bits_of(row), rows[other].basic)) add_to(row, other);
        meter->spend(3 * constraint.variables.size() + row * (2 + words / 4));
        if (int column = first_open(row, -1); column >= 0) {
            order.push_back(row);
            live++;
            pivot(row, column, meter);
        } else {
            consistent &= !rows[row].odd;
            rows.pop_back();
            bits.resize(bits.size() - words);
        }
    }

    int first_open(int row, int except) {
        for (size_t word = 0; word < words; word++) {
            uint64_t found = bits_of(row)[word] & open[word];
            if (except >> 6 == int(word)) found &= ~(uint64_t(1) << (except & 63));
            if (found) return 64 * int(word) + lowest_bit(found);
        }
        return -1;
    }

    void pivot(int row, int column, Meter* meter) {
        rows[row].basic = column;
        for (size_t place = 0; place < live; place++)
            if (order[place] != row && has(bits_of(order[place]), column)) add_to(order[place], row);
        meter->work += 10 + live * (4 + words / 4);
    }

    // Whether the row needs one more true column.
    bool lacks_one(int row) {
        uint64_t sum = 0;
        for (size_t word = 0; word < words; word++) sum ^= bits_of(row)[word] & truth[word];
        return is_odd(sum) != rows[row].odd;
    }

    void close(size_t place, int level) {
        rows[order[place]].closed_at = level;
        std::swap(order[place], order[--live]);
    }
};

}  // namespace satsplit
