// A SAT solver that tells the exact search which branches have no model.
//
// The solver refutes a branch many times faster than the search does, because the search looks for components after
// every decision. But a call that finds a model is mostly lost time. So the oracle keeps an account, measured in
// operations. The account is credited for work that a call saved or would have saved, and is charged for each call. The
// search starts a call only while the balance is positive.
//
// The last model that the solver found is called the witness. While the witness agrees with the search's decisions, the
// current branch is known to have a model, and needs no call.
#pragma once
#include <optional>
#include <utility>

#include "solver/cdcl.hpp"

namespace satsplit {

// A solver that follows the search's decisions, together with its witness and its account.
class SatOracle {
public:
    // The formula's arrays must outlive the oracle, which loads them only at its first call.
    SatOracle(const Packed& formula, Meter* meter)
        : formula(formula), meter(meter), credit(-LOAD_WORK_PER_CLAUSE * formula.clauses) {}

    // Credits the account with `work / CREDIT_DIVISOR`, where `work` is the number of the search's operations that a
    // solver call would have saved.
    void earn(int64_t work) { credit += work / CREDIT_DIVISOR; }
    bool is_worthwhile() const { return credit > 0; }

    // Keeps only the first `depth` decisions, and then adds `literal` as the next one, unless it is 0.
    void follow(size_t depth, int literal) {
        decisions.resize(depth);
        witnessed = std::min(witnessed, int64_t(depth));
        if (!literal) return;
        witnessed += has_witness() && witness[literal] > 0;
        decisions.push_back(literal);
    }

    // Returns whether the witness agrees with all the decisions.
    bool has_witness() const { return witnessed == int64_t(decisions.size()); }

    // Returns `literal`, or its negation if the witness agrees with all the decisions so far and makes `literal` false.
    int as_witnessed(int literal) const { return has_witness() && witness[literal] < 0 ? literal ^ 1 : literal; }

    // Returns whether the decisions extend to a model, or UNKNOWN if `budget` operations were not enough, in which case
    // the next call resumes. A finished call is charged to the account. A refutation also credits the account with
    // `step_work` for each conflict that the solver met in this call. `step_work` is the caller's estimate of the
    // operations that the search itself would have spent on one conflict.
    Answer ask(int64_t budget, int64_t step_work) {
        if (!solver) solver.emplace(formula.variables, meter).load(formula);
        int64_t before = meter->work;
        if (!call_work) {
            solver->assume_only(decisions);
            conflicts_before = solver->conflicts;
        }
        Answer answer = solver->solve(budget);
        call_work += 1 + meter->work - before;
        if (answer == YES) {
            witness = solver->value;
            witnessed = decisions.size();
        }
        if (answer == NO) credit += step_work * (solver->conflicts - conflicts_before);
        if (answer != UNKNOWN) credit -= std::exchange(call_work, 0);
        return answer;
    }

private:
    // The estimated cost, in operations, of loading one clause into the solver. The account starts in debt by the cost
    // of loading the formula, so that an easy count never loads the solver.
    static constexpr int64_t LOAD_WORK_PER_CLAUSE = 250;
    // The divisor by which `earn` reduces the work that a call would have saved, before crediting it. If the calls
    // never help, they thus add only about a quarter to that work.
    static constexpr int64_t CREDIT_DIVISOR = 4;

    const Packed formula;
    Meter* meter;
    std::optional<Cdcl> solver;
    Literals decisions;
    // This has the value of each literal in the last model found.
    std::vector<signed char> witness;
    // The number of leading decisions that agree with the witness, or -1 until there is a witness.
    int64_t witnessed = -1;
    int64_t credit;
    // These are the work of the call in progress, which is 0 between calls, and the solver's conflicts at its start.
    int64_t call_work = 0, conflicts_before = 0;
};

}  // namespace satsplit
