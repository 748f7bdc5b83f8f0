// Draws models, and moves among them one input at a time. The inputs are shown variables that decide the other shown
// ones. Where an input cannot change alone, the solver looks for new values of the gates and hidden variables, so these
// moves also work on circuits and under a projection, where single flips are frozen.
#pragma once
#include <cmath>
#include <limits>
#include <memory>

#include "cdcl.hpp"

namespace satsplit {

constexpr double IMPOSSIBLE = -std::numeric_limits<double>::infinity();

// Independent variables. A hidden one has logarithms of 0 for both of its literals.
class Law {
public:
    Law(const double* log_probabilities, int variables) : logs(log_probabilities), lesser(variables + 1) {
        for (int v = 1; v <= variables; v++) lesser[v] = std::exp(std::min(logs[2 * v], logs[2 * v + 1]));
    }

    double log_probability(int literal) const { return logs[literal]; }
    double log_odds(int literal) const { return logs[literal] - logs[literal ^ 1]; }

    int draw(int variable, double uniform) const {
        return 2 * variable + ((logs[2 * variable] > logs[2 * variable + 1]) == (uniform < lesser[variable]));
    }

private:
    const double* logs;  // by literal
    std::vector<double> lesser;  // by variable: the probability of its less likely value
};

// A row is a model, with a byte for each variable from 1.
class Chains : public Cdcl {
public:
    // Once the meter is past this, whatever needs the solver's search fails. An estimator must leave it out of reach.
    int64_t work_limit = INT64_MAX / 2;
    int64_t proposed = 0, accepted = 0;

    Chains(const Packed& formula, const std::vector<int>& inputs, const std::vector<int>& defined, Meter* meter)
        : Cdcl(formula.variables, meter), inputs(inputs), defined(defined), index(index_of(formula, inputs)) {
        load(formula);
        add(Literals{guard ^ 1});
        consistent = consistent && settle();
    }

    // Sequential importance sampling: with the `forced` literals set, each input that propagation leaves open is drawn.
    // The weight is the probability of the shown values that were neither forced nor drawn. This returns its logarithm.
    double draw(Span forced, const Law& law, uint64_t key, uint8_t* row) {
        retract(0);
        bool alive = consistent;
        for (int literal : forced) alive = alive && take(literal);
        for (int variable : inputs)
            if (alive && !value[2 * variable]) alive = take(law.draw(variable, uniform_at(key, variable)));
        meter->spend(8 * assumptions.size() + inputs.size());
        double log_weight = IMPOSSIBLE;
        if (alive && solve(work_limit - meter->work) == YES) {
            state = row;
            for (int variable = 1; variable < variables; variable++) row[variable - 1] = value[2 * variable] > 0;
            log_weight = log_chance_of(inputs, law) + log_chance_of(defined, law);
            for (int literal : assumptions) log_weight -= law.log_probability(literal);
            meter->work += 2 * variables;
        }
        retract(0);
        return log_weight;
    }

    // A Metropolis sweep that takes a model from one law to the next, and returns the logarithm of its weight.
    // Each input is proposed afresh from the new law. So one that is free to change needs no weight, and only one whose
    // proposal is refused gets the ratio of its new odds to its old. The variance of the weight thus grows with the
    // inputs that the model rests on, and not with all of them.
    double sweep(uint8_t* row, const Law& before, const Law& law, uint64_t key) {
        state = row;
        double log_weight = log_chance_of(defined, law) - log_chance_of(defined, before);
        begin(key, [&](int variable) { return law.draw(variable, uniform_at(key, 3 * variable)) != held(variable); });
        for (size_t turn = 0; turn < moving.size(); turn++) {
            int variable = moving[turn].second;
            double log_ratio = try_flip(turn, law);
            proposed++;
            if (log_ratio >= 0 || (log_ratio > IMPOSSIBLE && uniform_at(key, 3 * variable + 1) < std::exp(log_ratio)))
                commit();
            else
                log_weight += law.log_odds(held(variable)) - before.log_odds(held(variable));
        }
        return log_weight;
    }

    // A Gibbs sweep, which returns the sum of the entropies of its choices. Its mean is at most the entropy of the
    // models that the chain can reach.
    double entropy_sweep(uint8_t* row, const Law& law, uint64_t key) {
        state = row;
        double entropy = 0;
        begin(key, [](int) { return true; });
        for (size_t turn = 0; turn < moving.size(); turn++) {
            int variable = moving[turn].second;
            double log_odds = try_flip(turn, law) - law.log_odds(held(variable));
            if (log_odds == IMPOSSIBLE) continue;
            double against = std::exp(-std::abs(log_odds)), lesser = against / (1 + against);
            entropy += std::log1p(against) + lesser * std::abs(log_odds);
            // Chains with one key choose alike wherever their odds agree.
            double flipping = log_odds > 0 ? 1 - lesser : lesser, uniform = uniform_at(key, 3 * variable);
            if ((row[variable - 1] ? 1 - uniform : uniform) < flipping) commit();
            meter->work += 15;
        }
        return entropy;
    }

private:
    struct Index {
        std::vector<char> is_input;  // by variable
        std::vector<int> clauses;  // each is its literals, and then a 0
        std::vector<std::vector<int64_t>> holding;  // by literal: where its clauses start
    };

    const std::vector<int> inputs, defined;
    const std::shared_ptr<const Index> index;  // copies of the solver share it
    uint8_t* state = nullptr;
    std::vector<std::pair<double, int>> moving;  // the inputs that this sweep tries to flip, in order
    Literals staying;  // the values of the other inputs
    std::vector<int> changes;  // the variables of the flip that was tried last
    std::vector<char> changed = std::vector<char>(variables);  // by variable, during a repair
    std::vector<int64_t> doubtful;  // broken clauses that several variables could mend
    int64_t last_asked = -1;  // the turn for which the assumptions are set

    static std::shared_ptr<Index> index_of(const Packed& formula, const std::vector<int>& inputs) {
        auto index = std::make_shared<Index>();
        index->is_input.resize(formula.variables + 1);
        for (int variable : inputs) index->is_input[variable] = true;
        index->holding.resize(2 * formula.variables + 2);
        Literals clause;
        for (int64_t number = 0; number < formula.clauses; number++) {
            size_t start = index->clauses.size();
            for (int literal : formula.read(number, clause)) {
                index->clauses.push_back(literal);
                index->holding[literal].push_back(start);
            }
            index->clauses.push_back(0);
        }
        return index;
    }

    int held(int variable) const { return 2 * variable + !state[variable - 1]; }

    double log_chance_of(const std::vector<int>& some, const Law& law) const {
        double total = 0;
        for (int variable : some) total += law.log_probability(held(variable));
        return total;
    }

    bool take(int literal) {
        if (!enter(literal)) return false;
        assumptions.push_back(literal);
        return settle();
    }

    template <class Moves>
    void begin(uint64_t key, Moves moves) {
        moving.clear();
        staying.clear();
        for (int variable : inputs) {
            if (moves(variable))
                moving.emplace_back(uniform_at(key, 3 * variable + 2), variable);
            else
                staying.push_back(held(variable));
        }
        std::sort(moving.begin(), moving.end());
        last_asked = -1;
        meter->spend(20 + 3 * inputs.size() + 20 * moving.size() + defined.size());
    }

    // The logarithm of the factor by which the defined variables' weight would change, or IMPOSSIBLE.
    double try_flip(size_t turn, const Law& law) {
        int variable = moving[turn].second, literal = held(variable);
        Answer answer = repair(variable);
        double log_ratio = 0;
        if (answer == YES) {
            for (size_t other = 1; other < changes.size(); other++) log_ratio -= law.log_odds(held(changes[other]));
            return log_ratio;
        }
        if (answer == NO || meter->work >= work_limit) return IMPOSSIBLE;
        changes.resize(1);
        assume_others(turn);
        assume(literal ^ 1);
        if (solve(work_limit - meter->work) != YES) return IMPOSSIBLE;
        // What the other inputs imply is true of the present model too, so only the later part of the trail can differ.
        for (size_t position = level_starts[assumptions.size() - 1]; position < trail.size(); position++) {
            int other = trail[position] >> 1;
            if (other == variable || trail[position] == held(other)) continue;
            changes.push_back(other);
            log_ratio += law.log_odds(trail[position]);
        }
        return log_ratio;
    }

    void commit() {
        for (int variable : changes) state[variable - 1] ^= 1;
        accepted++;
    }

    // Flips an input, and then each other variable that a broken clause forces. That settles most flips on a shallow
    // circuit, at a fraction of the solver's cost. It leaves them in `changes`, and the state as it was.
    Answer repair(int input) {
        Answer answer = YES;
        changes.clear();
        doubtful.clear();
        change(input);
        for (size_t next = 0; next < changes.size() && answer == YES; next++)
            for (int64_t start : index->holding[held(changes[next]) ^ 1]) {
                if (is_satisfied(start)) continue;
                int open = 0, count = 0;
                for (const int* literal = &index->clauses[start]; *literal; literal++)
                    if (!index->is_input[*literal >> 1] && !changed[*literal >> 1]) open = *literal >> 1, count++;
                if (count == 1) change(open);
                if (count > 1) doubtful.push_back(start);
                if (count) continue;
                answer = NO;
                break;
            }
        for (int64_t start : doubtful)
            if (answer == YES && !is_satisfied(start)) answer = UNKNOWN;
        for (int variable : changes) state[variable - 1] ^= 1, changed[variable] = false;
        return answer;
    }

    void change(int variable) {
        state[variable - 1] ^= 1;
        changed[variable] = true;
        changes.push_back(variable);
        meter->work += 4;
    }

    bool is_satisfied(int64_t start) {
        const int *first = &index->clauses[start], *literal = first;
        while (*literal && held(*literal >> 1) != *literal) literal++;
        meter->work += 2 + (literal - first);
        return *literal;
    }

    // Assumes every input but the one of this turn. The turns are the leaves of a binary tree, and the siblings along
    // the path to this one are assumed from the root down. The next turn shares most of that path, so an input is
    // propagated about log n times in a sweep, and not n times.
    void assume_others(size_t turn) {
        bool shared = last_asked >= 0;
        if (!shared) assume_only(staying);
        size_t kept = staying.size();
        for (size_t low = 0, high = moving.size(); high - low > 1;) {
            size_t middle = (low + high) / 2, first = turn < middle ? middle : low, end = turn < middle ? high : middle;
            if (shared && (size_t(last_asked) < middle) != (turn < middle)) {
                shared = false;
                retract(kept);
            }
            for (size_t other = first; other < end && !shared; other++) assume(held(moving[other].second));
            kept += end - first;
            (turn < middle ? high : low) = middle;
        }
        last_asked = turn;
    }
};

}  // namespace satsplit
