// How a model of a simplified formula extends to one of the first: the techniques' steps, undone from the last
// (Järvisalo, Heule and Biere's extension stack).
#pragma once
#include <algorithm>
#include <cmath>

#include "solver/clauses.hpp"
#include "solver/meter.hpp"

namespace satsplit {

class Extension {
public:
    // What a step says of its literal.
    enum Kind {
        FIXED,  // it is true in every model
        EQUAL,  // to the one other literal
        PARITY,  // it is true if an odd number of the others are
        DEFAULT,  // it is true, until a step undone later says otherwise
        RESCUE,  // it becomes true if all of the others are false
    };

    bool kept = false;

    void push(Kind kind, int literal, Span others = Span(nullptr, 0)) {
        if (!kept) return;
        size_t first = literals.size();
        for (int other : others)
            if (other >> 1 != literal >> 1) literals.push_back(other);
        steps.push_back({kind, literal, first, literals.size() - first});
    }

    // Row v - 1 has the values of variable v in `size` models, a byte each.
    void restore(uint8_t* rows, int64_t size, Meter* meter) const {
        std::vector<uint8_t> buffer(size);
        uint8_t* truths = buffer.data();
        for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
            bool sums = step->kind == EQUAL || step->kind == PARITY;
            std::fill(truths, truths + size, !sums);
            for (int other : Span(literals.data() + step->first, step->size)) {
                const uint8_t *row = rows + ((other >> 1) - 1) * size, negated = other & 1;
                if (sums)
                    for (int64_t model = 0; model < size; model++) truths[model] ^= row[model] ^ negated;
                else
                    for (int64_t model = 0; model < size; model++) truths[model] &= row[model] ^ negated ^ 1;
            }
            uint8_t *row = rows + ((step->literal >> 1) - 1) * size, negated = step->literal & 1;
            uint8_t stays = step->kind == RESCUE;
            for (int64_t model = 0; model < size; model++)
                row[model] = (truths[model] | (stays & (row[model] ^ negated))) ^ negated;
            meter->spend((2 + step->size) * (10 + size / 8));
        }
    }

    // Entry v - 1 is the log odds of variable v. It becomes NaN where it does not follow from those of the others.
    void restore_log_odds(double* log_odds) const {
        for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
            double& restored = log_odds[(step->literal >> 1) - 1];
            if (step->kind == FIXED) {
                restored = step->literal & 1 ? -INFINITY : INFINITY;
            } else if (step->kind == EQUAL) {
                int other = literals[step->first];
                restored = ((other ^ step->literal) & 1 ? -1 : 1) * log_odds[(other >> 1) - 1];
            } else {
                restored = NAN;
            }
        }
    }

private:
    struct Step {
        Kind kind;
        int literal;
        size_t first, size;  // of the others, in `literals`
    };

    std::vector<Step> steps;
    Literals literals;
};

}  // namespace satsplit
