// The extension stack, which turns a model of the simplified formula into a model of the original one.
//
// A count does not need this, but samples and marginals do. Whenever a technique removes a variable or a blocked
// clause, it pushes a step that says how to set one literal from the values of others. The steps are replayed from the
// last to the first (Järvisalo, Heule and Biere, 2012).
#pragma once
#include <algorithm>
#include <cmath>

#include "solver/clauses.hpp"
#include "solver/meter.hpp"

namespace satsplit {

// The steps that restore removed variables. Each has a kind, a literal to set, and a list of other literals.
class Extension {
public:
    // The rule by which a step sets its literal.
    enum Kind {
        // The literal is true in every model.
        FIXED,
        // The literal equals the step's one other literal.
        EQUAL,
        // The literal is true exactly if an odd number of the other literals is true.
        PARITY,
        // The literal is made true, though CLAUSE steps that are replayed after this one may flip it.
        DEFAULT,
        // The literal and the others form a removed clause. The literal is made true if all the others are false.
        CLAUSE,
    };

    // Steps are stored only if this is true, since a plain count never replays them.
    bool recording = false;

    // Records a step. `others` may include the variable of `literal`, which is skipped.
    void push(Kind kind, int literal, Span others = Span(nullptr, 0)) {
        if (!recording) return;
        size_t first = literals.size();
        for (int other : others)
            if (other >> 1 != literal >> 1) literals.push_back(other);
        steps.push_back({kind, literal, first, literals.size() - first});
    }

    // Replays the steps on `size` models at once, in place. Row v - 1 of `rows` has the value of variable v in each
    // model, as a byte.
    void restore(uint8_t* rows, int64_t size, Meter* meter) const {
        std::vector<uint8_t> buffer(size);
        uint8_t* truths = buffer.data();
        for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
            // For each model, `truths` becomes the parity of the other literals if `sums`, and otherwise whether they
            // are all false.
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

    // Fills in the marginals of removed variables, where entry v - 1 is the log odds that variable v is true. Only
    // fixed and equivalent literals can be restored in this way. The variable of any other step gets NaN.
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
        // The position and the number of the step's other literals in `literals`.
        size_t first, size;
    };

    std::vector<Step> steps;
    Literals literals;
};

}  // namespace satsplit
