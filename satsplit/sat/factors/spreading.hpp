// Spreads a few consecutive entries of a table out to the shape of a block that has more variables.
//
// In general each entry is fetched through an offset of its own, which costs more than the arithmetic. But the offsets
// nearly always follow one of a few patterns, which the compiler can turn into vector loads and shuffles.
#pragma once
#include <cstring>

#include "graph.hpp"

namespace satsplit {

class Spreading {
public:
    // Entry i of the block comes from `offsets[i]`.
    std::vector<int> offsets;

    // Starts again with a block of one entry.
    void clear() { offsets.assign(1, 0), run = 1, pattern = SINGLY; }

    // Gives the block a further variable, which changes slower than those so far. `stride` is the variable's stride in
    // the table, or 0 if the table lacks it.
    void add_variable(int values, int stride) {
        int period = int(offsets.size());
        offsets.resize(size_t(period) * values);
        for (size_t at = period; at < offsets.size(); at++) offsets[at] = offsets[at - period] + stride;
        if (run == period && (period == 1 || (stride != 0) == (offsets[1] != 0))) run *= values;
        if (run >= LONG_RUN || (run > LONG_RUN / 4 && pattern == SINGLY)) pattern = offsets[1] ? COPIES : REPEATS;
        else if (offsets.size() == 4) pattern = offsets[1] ? (offsets[2] ? ABCD : ABAB) : (offsets[2] ? AABB : AAAA);
    }

    template <class Number>
    void spread(const Number* from, Number* into) const {
        for (size_t index = 0; index < offsets.size(); index++) into[index] = from[offsets[index]];
    }

    SATSPLIT_CLONED void spread(const double* __restrict from, double* __restrict into) const {
        switch (pattern) {
        case ABCD: return in_fours<1, 2, 3>(from, into);
        case ABAB: return in_fours<1, 0, 1>(from, into);
        case AABB: return in_fours<0, 1, 1>(from, into);
        case AAAA: return in_fours<0, 0, 0>(from, into);
        case COPIES:
            for (size_t start = 0; start < offsets.size(); start += run)
                std::copy_n(from + offsets[start], run, into + start);
            return;
        case REPEATS:
            for (size_t start = 0; start < offsets.size(); start += run)
                std::fill_n(into + start, run, from[offsets[start]]);
            return;
        default: return spread<double>(from, into);
        }
    }

private:
    // The length from which a run is quicker to copy or fill as a whole than four entries at a time.
    static constexpr int LONG_RUN = 32;
    // The names of four letters show the entries of the table that every four entries of the block come from.
    enum { SINGLY, ABCD, ABAB, AABB, AAAA, COPIES, REPEATS } pattern = SINGLY;
    // The number of consecutive entries of the block that are either consecutive in the table or all the same.
    int run = 1;

    template <int SECOND, int THIRD, int FOURTH>
    void in_fours(const double* __restrict from, double* __restrict into) const {
        const int* __restrict starts = offsets.data();
        for (size_t index = 0, size = offsets.size(); index < size; index += 4) {
            const double* at = from + starts[index];
            double four[4] = {at[0], at[SECOND], at[THIRD], at[FOURTH]};
            std::memcpy(into + index, four, sizeof four);
        }
    }
};

}  // namespace satsplit
