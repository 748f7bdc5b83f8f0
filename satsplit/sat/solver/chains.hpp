// Draws models by importance sampling, and moves among them by Markov chains that use the SAT solver.
//
// Flipping a single variable of an encoded circuit nearly always breaks a clause, so plain Gibbs sampling cannot move
// there. These chains flip only the inputs, which are an independent support: projection variables whose values
// determine those of the other projection variables. Those others are called defined. After each flip, the defined and
// the existential variables get whatever new values the clauses require. A cheap local search, `repair`, usually finds
// these values, and the SAT solver is called when it cannot. Every state of a chain is a model.
//
// Two estimators of weighted counts use these routines: `methods/tempering`, which moves a population of models through
// a sequence of distributions, and `methods/karp_luby`, which draws models that satisfy known cubes. The audit uses
// them to explore modes, which are regions of high weight that the chains seldom enter or leave.
#pragma once
#include <cmath>
#include <limits>
#include <memory>

#include "cdcl.hpp"

namespace satsplit {

// The logarithm of a probability of 0.
constexpr double IMPOSSIBLE = -std::numeric_limits<double>::infinity();

// A product distribution, given by the log probability of each literal. For both literals of an existential variable
// the logarithm is 0, so that the variable does not affect the weight of a model.
class Distribution {
public:
    Distribution(const double* log_probabilities, int variables) : logs(log_probabilities), minority(variables + 1) {
        for (int v = 1; v <= variables; v++) minority[v] = std::exp(std::min(logs[2 * v], logs[2 * v + 1]));
    }

    double log_probability(int literal) const { return logs[literal]; }
    double log_odds(int literal) const { return logs[literal] - logs[literal ^ 1]; }

    // Draws a value for a variable, and returns the literal that is true. The variable gets its less likely value if
    // `uniform`, a random number in [0, 1), is below the probability of that value.
    int draw(int variable, double uniform) const {
        return 2 * variable + ((logs[2 * variable] > logs[2 * variable + 1]) == (uniform < minority[variable]));
    }

private:
    // The log probabilities, indexed by encoded literal. The caller owns the array.
    const double* logs;
    // For each projection variable, the probability of its less likely value. Other entries are not used.
    std::vector<double> minority;
};

// A SAT solver that draws models and runs Markov chains on them. A model is passed as a `row`, in which byte v - 1 is
// the value of variable v. Each `key` is the seed for the random numbers of one call.
class Chains : public Cdcl {
public:
    // The value of `meter->work` after which drawing a model, or flipping an input, fails if it needs a SAT search.
    // Such failures would bias an estimate. So a limit that can be reached may be set only by callers that do not
    // estimate the count, such as trial runs and the chains of the audit (`audit/free_energy.py`).
    int64_t work_limit = INT64_MAX / 2;
    // `proposed` is the number of input flips that `sweep` has tried. `accepted` is the number of input flips that were
    // made, by either `sweep` or `entropy_sweep`.
    int64_t proposed = 0, accepted = 0;

    Chains(const Packed& formula, const std::vector<int>& inputs, const std::vector<int>& defined, Meter* meter)
        : Cdcl(formula.variables, meter), inputs(inputs), defined(defined), index(index_of(formula, inputs)) {
        load(formula);
        add(Literals{activation ^ 1});
        consistent = consistent && propagate_all();
    }

    // Draws a model into `row` by sequential importance sampling, and returns the logarithm of its importance weight,
    // or IMPOSSIBLE if the draw failed. The `forced` literals are set first, and then each input that propagation has
    // left unassigned is drawn. The solver then completes the model, and the draw fails if it cannot. The weight is the
    // product of the probabilities of the values that propagation or the solver gave to projection variables. Forced
    // and drawn values contribute no factor.
    double draw(Span forced, const Distribution& distribution, uint64_t key, uint8_t* row) {
        retract(0);
        bool alive = consistent;
        for (int literal : forced) alive = alive && assume_now(literal);
        for (int variable : inputs)
            if (alive && !value[2 * variable])
                alive = assume_now(distribution.draw(variable, uniform_at(key, variable)));
        meter->spend(8 * assumptions.size() + inputs.size());
        double log_weight = IMPOSSIBLE;
        if (alive && solve(work_limit - meter->work) == YES) {
            state = row;
            for (int variable = 1; variable < variables; variable++) row[variable - 1] = value[2 * variable] > 0;
            log_weight = log_probability_of(inputs, distribution) + log_probability_of(defined, distribution);
            for (int literal : assumptions) log_weight -= distribution.log_probability(literal);
            meter->work += 2 * variables;
        }
        retract(0);
        return log_weight;
    }

    // Applies one Metropolis sweep that targets `distribution` to the model in `row`, in place. Returns the logarithm
    // of the incremental importance weight, which accounts for the change from the previous target `before`.
    //
    // The sweep proposes a fresh value for each input, drawn from the new distribution. A proposal that flips the input
    // is rejected if no model has the new input values. Otherwise it is accepted with probability min(1, r), where r is
    // the factor by which the flip changes the probability of the defined variables' values.
    //
    // If an input takes its proposed value, it contributes nothing to the weight, because that value was drawn from the
    // new distribution. An input whose flip is rejected multiplies the weight by the odds of its value under
    // `distribution`, divided by those odds under `before`. So the variance of the weight grows only with the number of
    // inputs that cannot flip freely, and not with the number of all inputs. The weight is also multiplied by the
    // probability of the defined variables' initial values under `distribution`, divided by that probability under
    // `before`.
    double sweep(uint8_t* row, const Distribution& before, const Distribution& distribution, uint64_t key) {
        state = row;
        double log_weight = log_probability_of(defined, distribution) - log_probability_of(defined, before);
        start_sweep(key, [&](int variable) {
            return distribution.draw(variable, uniform_at(key, 3 * variable)) != true_literal(variable);
        });
        for (size_t step = 0; step < moving.size(); step++) {
            int variable = moving[step].second;
            double log_ratio = try_flip(step, distribution);
            proposed++;
            if (log_ratio >= 0 || (log_ratio > IMPOSSIBLE && uniform_at(key, 3 * variable + 1) < std::exp(log_ratio)))
                commit();
            else
                log_weight += distribution.log_odds(true_literal(variable)) - before.log_odds(true_literal(variable));
        }
        return log_weight;
    }

    // Applies one Gibbs sweep to the model in `row`, in place. Each input is redrawn from its conditional distribution
    // given the other inputs, and the result is the sum of the entropies of those distributions. In equilibrium, the
    // mean of that sum is a lower bound on the entropy of the chain's distribution over the models that it can reach,
    // because conditioning on the other inputs can only lower the entropy of each input.
    double entropy_sweep(uint8_t* row, const Distribution& distribution, uint64_t key) {
        state = row;
        double entropy = 0;
        start_sweep(key, [](int) { return true; });
        for (size_t step = 0; step < moving.size(); step++) {
            int variable = moving[step].second;
            double log_odds = try_flip(step, distribution) - distribution.log_odds(true_literal(variable));
            if (log_odds == IMPOSSIBLE) continue;
            double against = std::exp(-std::abs(log_odds)), minority = against / (1 + against);
            entropy += std::log1p(against) + minority * std::abs(log_odds);
            // Flip the input with probability `flipping`. The uniform number is mirrored when the input is true, so
            // that a small number always selects the value true. Two chains with the same key then choose the same
            // value wherever their conditional odds agree, whatever value each had before.
            double flipping = log_odds > 0 ? 1 - minority : minority, uniform = uniform_at(key, 3 * variable);
            if ((row[variable - 1] ? 1 - uniform : uniform) < flipping) commit();
            meter->work += 15;
        }
        return entropy;
    }

private:
    // The formula's clauses, with a list of all the clauses that each literal occurs in. `repair` needs these lists,
    // and the solver's watched literals do not provide them.
    struct Index {
        std::vector<char> is_input;
        // The clauses end to end, each followed by a 0.
        std::vector<int> clauses;
        // For each literal, the offsets in `clauses` of the clauses that contain it.
        std::vector<std::vector<int64_t>> occurrences;
    };

    const std::vector<int> inputs, defined;
    // The index never changes, so copies of the solver share it.
    const std::shared_ptr<const Index> index;
    // The model that is being drawn or moved, in which byte v - 1 is the value of variable v. It points into the
    // caller's array.
    uint8_t* state = nullptr;
    // The inputs that the current sweep tries to flip, in random order. Each is paired with the random number by which
    // the list was sorted. The parameter `step` of the methods below is an index into this list.
    std::vector<std::pair<double, int>> moving;
    // The true literals of the inputs that this sweep leaves alone.
    Literals staying;
    // The variables that must change for the flip that `try_flip` last tested, starting with the flipped input.
    std::vector<int> changes;
    // For each variable, whether the current call of `repair` has flipped it.
    std::vector<char> changed = std::vector<char>(variables);
    // The offsets of the clauses that the current call of `repair` has falsified but could not mend, because it had
    // more than one variable to choose from.
    std::vector<int64_t> ambiguous;
    // The position in `moving` of the input for which `assume_others` last set the assumptions, or -1 if that method
    // has not yet been called in this sweep.
    int64_t assumed_step = -1;

    static std::shared_ptr<Index> index_of(const Packed& formula, const std::vector<int>& inputs) {
        auto index = std::make_shared<Index>();
        index->is_input.resize(formula.variables + 1);
        for (int variable : inputs) index->is_input[variable] = true;
        index->occurrences.resize(2 * formula.variables + 2);
        Literals clause;
        for (int64_t number = 0; number < formula.clauses; number++) {
            size_t start = index->clauses.size();
            for (int literal : formula.read(number, clause)) {
                index->clauses.push_back(literal);
                index->occurrences[literal].push_back(start);
            }
            index->clauses.push_back(0);
        }
        return index;
    }

    // Returns the literal of a variable that is true in `state`.
    int true_literal(int variable) const { return 2 * variable + !state[variable - 1]; }

    // Returns the log probability of the values that some variables have in `state`.
    double log_probability_of(const std::vector<int>& some, const Distribution& distribution) const {
        double total = 0;
        for (int variable : some) total += distribution.log_probability(true_literal(variable));
        return total;
    }

    // Assumes a literal and propagates it at once. Returns false if it is already false or leads to a conflict.
    bool assume_now(int literal) {
        if (!decide_on(literal)) return false;
        assumptions.push_back(literal);
        return propagate_all();
    }

    // Divides the inputs for a new sweep. The inputs for which the predicate `moves` returns true go in `moving`, in
    // random order. The true literals of the other inputs go in `staying`. A sweep reads three random numbers
    // `uniform_at(key, i)` for each input v: i = 3v chooses the input's value, i = 3v + 1 decides a Metropolis
    // acceptance, and i = 3v + 2 gives the input's place in the order.
    template <class Moves>
    void start_sweep(uint64_t key, Moves moves) {
        moving.clear();
        staying.clear();
        for (int variable : inputs) {
            if (moves(variable))
                moving.emplace_back(uniform_at(key, 3 * variable + 2), variable);
            else
                staying.push_back(true_literal(variable));
        }
        std::sort(moving.begin(), moving.end());
        assumed_step = -1;
        meter->spend(20 + 3 * inputs.size() + 20 * moving.size() + defined.size());
    }

    // Looks for a model in which the input `moving[step]` is flipped and the other inputs are unchanged. The variables
    // that differ in that model are left in `changes`, and `state` is not modified. Returns log(p' / p), where p and p'
    // are the probabilities of the defined variables' values before and after the flip. Returns IMPOSSIBLE if there is
    // no such model, or if `work_limit` stops the search for one.
    double try_flip(size_t step, const Distribution& distribution) {
        int variable = moving[step].second, literal = true_literal(variable);
        Answer answer = repair(variable);
        double log_ratio = 0;
        if (answer == YES) {
            for (size_t other = 1; other < changes.size(); other++)
                log_ratio -= distribution.log_odds(true_literal(changes[other]));
            return log_ratio;
        }
        if (answer == NO || meter->work >= work_limit) return IMPOSSIBLE;
        changes.resize(1);
        assume_others(step);
        assume(literal ^ 1);
        if (solve(work_limit - meter->work) != YES) return IMPOSSIBLE;
        // Collect the variables that differ between the solver's model and `state`. Only the trail from the flipped
        // input onwards needs to be read, because the earlier literals follow from the unchanged inputs, and so are
        // true in `state` too.
        for (size_t position = level_starts[assumptions.size() - 1]; position < trail.size(); position++) {
            int other = trail[position] >> 1;
            if (other == variable || trail[position] == true_literal(other)) continue;
            changes.push_back(other);
            log_ratio += distribution.log_odds(trail[position]);
        }
        return log_ratio;
    }

    // Updates `state` with the flip that `try_flip` has just found, by flipping every variable in `changes`.
    void commit() {
        for (int variable : changes) state[variable - 1] ^= 1;
        accepted++;
    }

    // Tries to flip an input without calling the solver. After the flip, whenever a clause is false and has just one
    // variable that is neither an input nor already flipped, that variable is flipped too. On a shallow circuit, this
    // settles most flips at a fraction of the solver's cost. Returns YES if the result is a model. Returns NO if a
    // false clause has no variable left to flip, which proves that no model has these input values. Otherwise a clause
    // with several variables to choose from is still false, and the result is UNKNOWN. The flipped variables are left
    // in `changes`, and `state` is restored.
    Answer repair(int input) {
        Answer answer = YES;
        changes.clear();
        ambiguous.clear();
        change(input);
        for (size_t next = 0; next < changes.size() && answer == YES; next++)
            for (int64_t start : index->occurrences[true_literal(changes[next]) ^ 1]) {
                if (is_satisfied(start)) continue;
                int open = 0, count = 0;
                for (const int* literal = &index->clauses[start]; *literal; literal++)
                    if (!index->is_input[*literal >> 1] && !changed[*literal >> 1]) open = *literal >> 1, count++;
                if (count == 1) change(open);
                if (count > 1) ambiguous.push_back(start);
                if (count) continue;
                answer = NO;
                break;
            }
        for (int64_t start : ambiguous)
            if (answer == YES && !is_satisfied(start)) answer = UNKNOWN;
        for (int variable : changes) {
            state[variable - 1] ^= 1;
            changed[variable] = false;
        }
        return answer;
    }

    // Flips a variable in `state` during a repair, and records the flip in `changed` and `changes`.
    void change(int variable) {
        state[variable - 1] ^= 1;
        changed[variable] = true;
        changes.push_back(variable);
        meter->work += 4;
    }

    // Returns whether `state` satisfies the clause at offset `start` in `index->clauses`.
    bool is_satisfied(int64_t start) {
        const int *first = &index->clauses[start], *literal = first;
        while (*literal && true_literal(*literal >> 1) != *literal) literal++;
        meter->work += 2 + (literal - first);
        return *literal;
    }

    // Makes the solver assume the current value of every input except `moving[step]`, which is about to be flipped.
    //
    // The assumptions are ordered so that the flips of one sweep can reuse most of them. The inputs in `staying` come
    // first. The entries of `moving` are then treated as the leaves of a balanced binary tree. At each node on the path
    // from the root to leaf `step`, the inputs in the subtree that the path does not enter are assumed. The next flip
    // usually shares most of that path, and the assumptions for the shared part stay on the trail. So if `moving` has n
    // inputs, each is propagated about log2(n) times in a sweep, and not n times.
    void assume_others(size_t step) {
        bool shared = assumed_step >= 0;
        if (!shared) assume_only(staying);
        size_t kept = staying.size();
        for (size_t low = 0, high = moving.size(); high - low > 1;) {
            size_t middle = (low + high) / 2, first = step < middle ? middle : low, end = step < middle ? high : middle;
            if (shared && (size_t(assumed_step) < middle) != (step < middle)) {
                shared = false;
                retract(kept);
            }
            for (size_t other = first; other < end && !shared; other++)
                assume(true_literal(moving[other].second));
            kept += end - first;
            (step < middle ? high : low) = middle;
        }
        assumed_step = step;
    }
};

}  // namespace satsplit
