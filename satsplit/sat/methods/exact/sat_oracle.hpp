// A solver that tells the search which branches have no model. It refutes them many times quicker than a search that
// looks for components at every step, but a call that finds a model is lost time. So it must earn its calls.
#pragma once
#include <optional>
#include <utility>

#include "solver/cdcl.hpp"

namespace satsplit {

class SatOracle {
public:
    // The arrays of the formula must outlive it.
    SatOracle(const Packed& formula, Meter* meter) : formula(formula), meter(meter), credit(-LOADING * formula.clauses) {}

    // Work of the search that a call would have saved. A part of it goes to trying calls.
    void earn(int64_t work) { credit += work / TRIAL; }
    bool is_worthwhile() const { return credit > 0; }

    // The search has set this literal, or none for 0, in place of all the decisions from this depth on.
    void follow(size_t depth, int literal) {
        decisions.resize(depth);
        witnessed = std::min(witnessed, int64_t(depth));
        if (!literal) return;
        witnessed += has_witness() && witness[literal] > 0;
        decisions.push_back(literal);
    }

    // Whether the last model that it found has all the decisions.
    bool has_witness() const { return witnessed == int64_t(decisions.size()); }
    int as_witnessed(int literal) const { return has_witness() && witness[literal] < 0 ? literal ^ 1 : literal; }

    // The search would pay `step_work` for each conflict of a refutation.
    Answer ask(int64_t budget, int64_t step_work) {
        if (!solver) solver.emplace(formula.variables, meter).load(formula);
        int64_t before = meter->work;
        if (!asked) {
            solver->assume_only(decisions);
            conflicts_before = solver->conflicts;
        }
        Answer answer = solver->solve(budget);
        asked += 1 + meter->work - before;
        if (answer == YES) {
            witness = solver->value;
            witnessed = decisions.size();
        }
        if (answer == NO) credit += step_work * (solver->conflicts - conflicts_before);
        if (answer != UNKNOWN) credit -= std::exchange(asked, 0);
        return answer;
    }

private:
    static constexpr int64_t LOADING = 250, TRIAL = 4;

    const Packed formula;
    Meter* meter;
    std::optional<Cdcl> solver;
    Literals decisions;
    std::vector<signed char> witness;  // by literal
    int64_t witnessed = -1;  // so many of the first decisions agree with it
    int64_t credit;
    int64_t asked = 0, conflicts_before = 0;  // the work of the call in progress, and the count at its start
};

}  // namespace satsplit
