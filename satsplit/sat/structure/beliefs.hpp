// Belief propagation on a system of bounded sums, and the tables that guide a sequential estimator along its rows.
//
// Both rest on one backward pass over a row. For each entry, it tabulates the logarithm of the probability that the
// row's bounds will be met, given the sum so far, if the later variables are independent with their cavity
// probabilities. A forward pass then gives the row's message to each variable.
//
// A row with more possible sums than a table has cells is *coarse*. Its tables are interpolated in the logarithm, which
// is accurate where the sum of the later terms is about normal. The tables only guide, so their errors cause no bias.
#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "solver/meter.hpp"

namespace satsplit {

// A view of a Python `System`, which `system.py` describes.
struct System {
    int64_t row_count, variable_count;
    const int64_t* starts;
    const int *variables, *coefficients, *lower, *upper;
    const double* log_probabilities;
};

// The table of a row after one of its entries. It has `size + 2` values, from `offset` on: one for all the sums below
// `low`, then the cells, which span the sums from `low` to `high` evenly, and then one for all the higher sums.
struct Table {
    int64_t offset;
    int low, high, size;
    // The number of cells for each unit of the sum.
    double density;

    // Returns the value at a sum, which need be whole only if every sum in the range has a cell.
    template <class Real>
    double at(const Real* values, double sum) const {
        if (sum < low || sum > high) return values[offset + (sum < low ? 0 : size + 1)];
        double place = (sum - low) * density;
        int cell = std::min(int(place), size - 1);
        const Real* below = values + offset + 1 + cell;
        return place == cell || cell == size - 1 ? below[0] : below[0] + (place - cell) * (below[1] - below[0]);
    }

    // Rounding this to a whole number would shift the table a little at every entry, and far over a long row.
    double sum_of(int64_t cell) const { return low + (size > 1 ? double(high - low) * double(cell) / (size - 1) : 0); }
};

class Beliefs {
public:
    // The tables of the last row that was passed. Table k follows its k-th entry, and table 0 precedes them all.
    std::vector<Table> tables;
    std::vector<double> values;
    bool is_coarse = false;

    // Entry e of `messages` is the log odds that the row of entry e adds to those of its variable.
    Beliefs(const System& system, double* messages, Meter* meter)
        : system(system), messages(messages), meter(meter), log_odds(system.variable_count) {
        for (int64_t v = 0; v < system.variable_count; v++) log_odds[v] = field(v);
        for (int64_t e = 0; e < system.starts[system.row_count]; e++) log_odds[system.variables[e]] += messages[e];
    }

    // Updates the messages of each row in turn, by the share `step` of their change. Returns the largest change that a
    // whole step would make to a variable's probability. `in_rows` lists the entries of each row in some order.
    // No row gives log odds above `surest` to a literal of the sign of which it wants few.
    double update(const int64_t* in_rows, int cells, double step, double surest) {
        double largest = 0;
        for (int64_t row = 0; row < system.row_count; row++) {
            if (!pass(row, in_rows, cells)) continue;
            int64_t middle_twice = 0;
            for (int term : terms) middle_twice += term;
            bool wants_small_sum = int64_t(system.lower[row]) + system.upper[row] <= middle_twice;
            for (size_t k = 0; k < cavities.size(); k++) {
                int64_t entry = in_rows[system.starts[row] + k];
                bool is_scarce = wants_small_sum == (terms[k] > 0);
                marginals[k] = is_scarce ? std::min(marginals[k], surest) : std::max(marginals[k], -surest);
                double change = std::clamp(marginals[k] - cavities[k], -STRONGEST, STRONGEST) - messages[entry];
                double& odds = log_odds[system.variables[entry]];
                largest = std::max(largest, std::abs(logistic(odds + change) - logistic(odds)));
                messages[entry] += step * change, odds += step * change;
            }
        }
        return largest;
    }

    // Returns the Bethe approximation to the logarithm of the probability that an assignment is a model.
    double log_probability(const int64_t* in_rows, int cells) {
        double total = 0;
        for (int64_t v = 0; v < system.variable_count; v++)
            total += system.log_probabilities[2 * v] + soft_plus(log_odds[v]);
        for (int64_t row = 0; row < system.row_count; row++) {
            if (!pass(row, in_rows, cells)) return NEVER;
            total += values[1];
            const int64_t* entries = in_rows + system.starts[row];
            for (size_t k = 0; k < cavities.size(); k++)
                total += soft_plus(cavities[k]) - soft_plus(log_odds[system.variables[entries[k]]]);
        }
        return total;
    }

    // Makes the tables of a row, of at most `cells` cells each, and returns whether its bounds can be met. Every table
    // but the first is then shifted, so that its mean is 0 over the sums that the row is expected to have.
    bool pass(int64_t row, const int64_t* in_rows, int cells) {
        const int64_t* entries = in_rows + system.starts[row];
        size_t length = system.starts[row + 1] - system.starts[row];
        cavities.resize(length), marginals.resize(length), terms.resize(length);
        for (size_t k = 0; k < length; k++) {
            cavities[k] = log_odds[system.variables[entries[k]]] - messages[entries[k]];
            terms[k] = system.coefficients[entries[k]];
        }
        int64_t lower = system.lower[row], upper = system.upper[row], widest = lay_out(lower, upper, cells);
        // The tables of an inequality are smooth, and need fewer cells.
        if (cells > SMOOTH_CELLS && !(has_lower && has_upper)) lay_out(lower, upper, cells = SMOOTH_CELLS);
        if ((is_coarse = widest > cells)) {
            // Near the end of a row, only scattered sums may be able to meet a narrow range, and the cells would fall
            // between them. So the range is widened by about a cell.
            int64_t largest = 0;
            for (int term : terms) largest = std::max<int64_t>(largest, std::abs(term));
            int64_t margin = std::min(widest / cells, largest / 2);
            if (has_lower && has_upper) lay_out(lower - margin, upper + margin, cells);
        }
        backwards();
        meter->spend(TICKS_PER_CELL * values.size());
        if (values[1] == NEVER) return false;
        forwards();
        return true;
    }

private:
    static constexpr double NEVER = -std::numeric_limits<double>::infinity();
    // The largest size of a message, and the amount by which a coarse table falls for each cell of a gap.
    static constexpr double STRONGEST = 30, FALL_IN_GAP = 2;
    static constexpr int TICKS_PER_CELL = 16, SMOOTH_CELLS = 256;

    const System system;
    double* const messages;
    Meter* meter;
    // The log odds of each variable, with the messages of all its rows.
    std::vector<double> log_odds;
    // For each entry of the row in hand: its coefficient, its variable's log odds without the row, and those with it.
    std::vector<int> terms;
    std::vector<double> cavities, marginals;
    // For each cell, the probabilities that the next variable is false and true, and that the sum is in that cell.
    std::vector<double> if_false, if_true, mass;
    bool has_lower = false, has_upper = false;

    double field(int64_t v) const { return system.log_probabilities[2 * v + 1] - system.log_probabilities[2 * v]; }
    static double logistic(double x) { return 1 / (1 + std::exp(-x)); }
    static double soft_plus(double x) { return std::max(x, 0.0) + std::log(1 + std::exp(-std::abs(x))); }

    // Chooses the range of each table, and returns the most sums in any. A range has the sums that can be reached and
    // can still meet the bounds. Of those that are sure to meet a single bound, it has only the nearest.
    int64_t lay_out(int64_t lower, int64_t upper, int cells) {
        int64_t least = 0, most = 0, least_left = 0, most_left = 0, offset = 0, widest = 0;
        for (int term : terms) (term < 0 ? least_left : most_left) += term;
        has_lower = lower > least_left, has_upper = upper < most_left;
        tables.clear();
        for (size_t k = 0;; k++) {
            int64_t low = std::max(least, lower - most_left), high = std::min(most, upper - least_left);
            if (!has_lower) low = std::max(low, std::min(upper - most_left, high));
            if (!has_upper) high = std::min(high, std::max(lower - least_left, low));
            int size = int(std::min<int64_t>(high - low + 1, cells));
            tables.push_back({offset, int(low), int(high), size, size > 1 ? double(size - 1) / double(high - low) : 0});
            offset += size + 2, widest = std::max(widest, high - low + 1);
            if (k == terms.size()) break;
            (terms[k] < 0 ? least : most) += terms[k], (terms[k] < 0 ? least_left : most_left) -= terms[k];
        }
        return widest;
    }

    void backwards() {
        size_t size = tables.back().offset + tables.back().size + 2;
        values.assign(size, 0), mass.assign(size, 0), if_false.resize(size), if_true.resize(size);
        set_ends(tables.back());
        for (size_t k = terms.size(); k--;) {
            const Table &table = tables[k], &next = tables[k + 1];
            double log_false = -soft_plus(cavities[k]);
            for (int64_t cell = 0, index = table.offset + 1; cell < table.size; cell++, index++) {
                double sum = is_coarse ? table.sum_of(cell) : double(table.low + cell);
                double without = next.at(values.data(), sum);
                double with = next.at(values.data(), sum + terms[k]) + cavities[k];
                double larger = std::max(without, with), smaller = std::min(without, with);
                double ratio = smaller == NEVER ? 0 : std::exp(smaller - larger), share = 1 / (1 + ratio);
                values[index] = log_false + larger + (ratio ? std::log(1 + ratio) : 0);
                if_true[index] = larger == NEVER ? 0 : with > without ? share : share * ratio;
                if_false[index] = larger == NEVER ? 0 : with > without ? share * ratio : share;
            }
            if (is_coarse) fill_gaps(&values[table.offset + 1], table.size);
            set_ends(table);
        }
    }

    // Gives a finite value to every cell of a coarse table, since a sum near one that fails may succeed.
    static void fill_gaps(double* cells, int size) {
        if (*std::max_element(cells, cells + size) == NEVER) std::fill(cells, cells + size, -STRONGEST);
        for (int cell = 1; cell < size; cell++)
            if (cells[cell] == NEVER) cells[cell] = cells[cell - 1] - FALL_IN_GAP;
        for (int cell = size - 1; cell--;)
            if (cells[cell] == NEVER) cells[cell] = cells[cell + 1] - FALL_IN_GAP;
    }

    void set_ends(const Table& table) {
        values[table.offset] = has_lower ? NEVER : values[table.offset + 1];
        values[table.offset + table.size + 1] = has_upper ? NEVER : values[table.offset + table.size];
    }

    void forwards() {
        mass[1] = 1;
        for (size_t k = 0; k < terms.size(); k++) {
            const Table &table = tables[k], &next = tables[k + 1];
            double falses = 1e-300, trues = 1e-300, mean = 0;
            for (int64_t cell = 0, index = table.offset + 1; cell < table.size; cell++, index++) {
                if (!mass[index]) continue;
                double sum = is_coarse ? table.sum_of(cell) : double(table.low + cell);
                double without = mass[index] * if_false[index], with = mass[index] * if_true[index];
                falses += without, trues += with;
                deposit(next, sum, without), deposit(next, sum + terms[k], with);
                mean += mass[index] * values[index];
            }
            marginals[k] = std::log(trues / falses);
            for (int cell = 0; k && cell < table.size + 2; cell++) values[table.offset + cell] -= mean;
        }
    }

    // Adds probability to the cell of a sum, or shares it between the two cells around the sum.
    void deposit(const Table& table, double sum, double amount) {
        double place = (std::clamp<double>(sum, table.low, table.high) - table.low) * table.density;
        int cell = std::min(int(place), table.size - 1);
        double* below = &mass[table.offset + 1 + cell];
        below[0] += (1 - (place - cell)) * amount, below[1] += (place - cell) * amount;
    }
};

}  // namespace satsplit
