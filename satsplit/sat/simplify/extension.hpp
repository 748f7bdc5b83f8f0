// The extension stack, which turns a model of the simplified formula into a model of the original one.
//
// The stack is needed for sampling and for marginals, but not for counting. Its entries are called steps in this file.
// Whenever a simplification technique removes a variable or a blocked clause, it pushes steps, each of which says how
// to set one literal from the values of others. The steps are replayed from the last to the first (Järvisalo, Heule and
// Biere, 2012).
#pragma once
#include <algorithm>
#include <cmath>

#include "solver/clauses.hpp"
#include "solver/meter.hpp"

namespace satsplit {

// The steps that restore removed variables. Each step has a kind, a literal to set, and a list of other literals.
class Extension {
public:
    // The kind of a step, which says how the step sets its literal.
    enum Kind {
        // The literal is true in every model.
        FIXED,
        // The literal gets the same value as the step's single other literal.
        EQUAL,
        // The literal is true exactly if an odd number of the other literals is true.
        PARITY,
        // The literal is made true, though CLAUSE steps that are replayed after this one may flip it.
        DEFAULT,
        // The literal and the step's other literals form a clause that was removed. If all the others are false, the
        // literal is made true to satisfy the clause. Otherwise it keeps its value.
        CLAUSE,
    };

    // Whether `push` stores steps at all. It is false for a run that only counts, which never replays them.
    bool recording = false;

    // Records a step that sets `literal`. If `others` includes a literal of the same variable, that one is left out.
    void push(Kind kind, int literal, Span others = Span(nullptr, 0)) {
        if (!recording) return;
        size_t first = literals.size();
        for (int other : others)
            if (other >> 1 != literal >> 1) literals.push_back(other);
        steps.push_back({kind, literal, first, literals.size() - first});
    }

    // Replays the steps on `size` models at once, in place. `rows` is a matrix of bytes with a row for each variable
    // and a column for each model, in which row v - 1 has the values of variable v.
    void restore(uint8_t* rows, int64_t size, Meter* meter) const {
        std::vector<uint8_t> buffer(size);
        uint8_t* truths = buffer.data();
        for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
            // Compute, in `truths`, whether the step makes its literal true in each model. For an EQUAL or PARITY step,
            // that is the parity of the other literals. For any other step, it is whether the other literals are all
            // false, which holds trivially if there are none.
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
            uint8_t stays = step->kind == CLAUSE;
            for (int64_t model = 0; model < size; model++)
                row[model] = (truths[model] | (stays & (row[model] ^ negated))) ^ negated;
            meter->spend((2 + step->size) * (10 + size / 8));
        }
    }

    // Fills in the marginals of removed variables, in place. Entry v - 1 of `log_odds` is the log odds that variable v
    // is true. Only the variables of FIXED and EQUAL steps have marginals that follow from those of the other
    // variables. The variable of any other step gets NaN.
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
        // The step's other literals are the `size` entries of `literals` that start at index `first`.
        size_t first, size;
    };

    std::vector<Step> steps;
    Literals literals;
};

}  // namespace satsplit
