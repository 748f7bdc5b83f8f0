// Exact counting by DPLL search with component caching and clause learning, as in Cachet and sharpSAT.
//
// After each decision and its propagation, the open clauses (those not yet satisfied) fall into components that share
// no variable. The value of the branch is the product of the components' values, and the value of a component is the
// sum over the two branches of one of its variables. A value is a count, or a node of an arithmetic circuit. Each
// component's value is cached, since other decisions often leave the same component. The search branches on projection
// variables before any others, and a component without projection variables needs only one model.
//
// Learnt clauses follow from the whole formula, not from one component. They can make a component's count too low, but
// only while some other unfinished component has no model, in which case the enclosing branch has the value 0. So such
// a branch removes every cache entry that was made within it. The search backtracks one decision level at a time, so a
// learnt clause may miss a propagation, which costs only time.
//
// The search may ask a CDCL solver, the SAT oracle, whether a branch has a model. It does so only while the work that
// such calls are credited with saving exceeds their cost (`sat_oracle.hpp`). The oracle's witness is the last model
// that it found.
#pragma once
#include "sat_oracle.hpp"
#include "cache.hpp"

namespace satsplit {

// The state of one search. Its recursion is held in a stack of frames, so that it can stop at a budget and resume.
class Search : Propagator {
public:
    bool finished = false;
    // This is the value of the whole formula, once the search has finished.
    Words count;

    // The formula must have no unit clause. Each variable's entry in `priorities` is added to its branching score.
    Search(const Packed& formula, std::vector<char> projection, std::vector<double> priorities, Algebra* algebra,
           size_t cache_bytes, Meter* meter)
        : Propagator(formula.variables, meter),
          projection(projection),
          priorities(priorities),
          algebra(algebra),
          cache(cache_bytes),
          sat_oracle(formula, meter),
          occurrences(variables + 1),
          stamps(variables + 1),
          frequencies(variables + 1),
          activities(variables + 1),
          totals(variables + 1),
          frames(variables + 2),
          reached(variables + 1) {
        Literals clause;
        for (int64_t index = 0; index < formula.clauses; index++) {
            if (!add_original(formula.read(index, clause))) continue;
            for (int literal : clause) occurrences[literal >> 1].push_back(int(clauses.size()));
            clauses.push_back(0);
            clauses.insert(clauses.end(), clause.begin(), clause.end());
            clauses.push_back(0);
        }
        for (int variable = 1; variable <= variables; variable++) {
            members.push_back(variable);
            totals[variable] = algebra->weights[2 * variable];
            if (!totals[variable].empty()) algebra->add(totals[variable], algebra->weights[2 * variable + 1]);
        }
        // The first frame is the whole formula. It has no decision, and so only one branch.
        enter({0, members.size(), {0, 0}, 0, false, 0});
    }

    // Continues the search until it has finished, or has spent about `budget` more operations.
    void advance(int64_t budget) {
        for (int64_t start = meter->work; !finished && meter->work - start < budget; meter->spend(STEP_WORK)) {
            Frame& frame = top();
            if (asking) {
                Answer answer = sat_oracle.ask(budget - (meter->work - start), frame.component.work);
                asking = answer == UNKNOWN;
                frame.started = meter->work;
                if (answer == YES) split_components(frame);
                continue;
            }
            if (frame.next_child == components.size() || frame.product.empty()) {
                close_branch();
                continue;
            }
            Component child = components[frame.next_child++];
            Value known(nullptr, 0);
            // Skip a component without projection variables if the oracle's witness agrees with all the decisions,
            // which shows that the component has a model. Its value is then 1, which leaves the product unchanged.
            if (child.existential && sat_oracle.has_witness()) continue;
            if (cache.find(child.key, known))
                multiply(known);
            else
                enter(child);
        }
    }

private:
    // The number of operations charged for each step of the main loop, to cover bookkeeping that is not counted
    // otherwise.
    static constexpr int STEP_WORK = 50;
    // The number of conflicts after which all the variables' activities are halved, so that recent conflicts count for
    // most in branching.
    static constexpr int DECAY_PERIOD = 128;

    // A component is a maximal set of unassigned variables that are connected by clauses that are not yet satisfied.
    struct Component {
        // The component's variables lie between these indices in `members`.
        size_t start, end;
        // The cache key, which is a hash of the component's variables, and of those of its clauses that have a false
        // literal.
        Key key;
        // The search tries this literal first, and then its negation.
        int branch;
        // This is true if the component has no projection variable, so that its value is 1 as soon as it has a model.
        bool existential;
        // Finding the component took this many operations.
        int64_t work;
    };
    // A frame is one component that is being counted, with the state of its current branch.
    struct Frame {
        Component component;
        bool on_second_branch;
        // The components into which the branch has split run from index `first_child` to the end of `components`.
        // `next_child` is the index of the next one to count.
        size_t first_child, next_child;
        // The size of `Search::members` and the number of cache entries at the time when the branch was opened.
        size_t members;
        int64_t cached;
        // The values of `meter->work` and `Search::wasted` at the start of the branch.
        int64_t started, wasted;
        // `sum` is the value of the finished branches, and `product` is that of the current branch so far.
        Words sum, product;
    };

    const std::vector<char> projection;
    const std::vector<double> priorities;
    Algebra* algebra;
    Cache cache;
    SatOracle sat_oracle;
    // The formula's clauses of three or more literals, end to end. Each is stored as a mark, its literals and a closing
    // 0. The mark equals `stamp` if the current split into components has visited the clause.
    std::vector<int> clauses;
    // For each variable, this has the offsets in `clauses` of the clauses in which it occurs.
    std::vector<std::vector<int>> occurrences;
    // A variable has been visited in the current split into components if its entry here equals `stamp`.
    std::vector<int> stamps;
    // A variable's branching score is the sum of its number of unsatisfied clauses (`frequencies`), its activity in
    // conflicts (`activities`), and its priority.
    std::vector<int> frequencies;
    std::vector<double> activities;
    // For each variable, this has the sum of its two weights, or is empty if the variable has no weights.
    std::vector<Words> totals;

    // There is one frame for each decision level.
    std::vector<Frame> frames;
    // These two stacks hold the components of all the open branches, and the variables of those components.
    std::vector<Component> components;
    std::vector<int> members;
    // This is the queue of the breadth-first search for a component.
    std::vector<int> reached;
    // Learnt clauses of one literal cannot be watched, so they are set again after each decision.
    Literals learnt_units;
    // This is true while the SAT oracle has yet to answer whether the latest branch has a model.
    bool asking = false;
    // The operations spent on branches that had no model, or that needed only one model because their component has no
    // projection variable. A yes or no from the SAT oracle would have been enough for those branches.
    int64_t wasted = 0;
    int stamp = 0;
    // The reference to the clause that was just learnt, or 0 for none. The next call of `decide` sets the clause's
    // first literal if that literal is unassigned and all the others are false.
    int asserting = 0;

    Frame& top() { return frames[depth() - 1]; }

    // Multiplies the current branch's product by a value, which may be zero.
    void multiply(Value factor) {
        if (factor.size())
            algebra->multiply(top().product, factor);
        else
            top().product.clear();
    }

    // Starts to count a component in a new frame. If the oracle's witness agrees with the decisions so far, the branch
    // that agrees with the witness is taken first.
    void enter(const Component& component) {
        Frame& frame = frames[depth()];
        frame.component = component;
        frame.on_second_branch = false;
        frame.sum.clear();
        if (component.branch) frame.component.branch = sat_oracle.as_witnessed(component.branch);
        open_branch(frame.component.branch);
    }

    // Opens a new decision level and decides `literal`, which is 0 for the first frame. If there is no conflict, the
    // branch is usually split into components at once. But if the witness does not show that the branch has a model,
    // and the SAT oracle's savings so far exceed its costs, `asking` is set so that the oracle is asked first.
    void open_branch(int literal) {
        open_level();
        Frame& frame = top();
        frame.first_child = frame.next_child = components.size();
        frame.members = members.size();
        frame.cached = cache.made();
        frame.wasted = wasted;
        frame.product.clear();
        sat_oracle.follow(std::max(depth() - 2, 0), literal);
        bool no_conflict = decide(literal);
        frame.started = meter->work;
        asking = no_conflict && !sat_oracle.has_witness() && sat_oracle.is_worthwhile();
        if (no_conflict && !asking) split_components(frame);
    }

    // Undoes the current branch, and adds its value to the frame's sum. If that value is 0, the cache entries made
    // within the branch are removed. Then it opens the other branch, or, if the component is done, caches the
    // component's value and multiplies it into the parent frame's product. Closing the first frame finishes the search.
    void close_branch() {
        Frame& frame = top();
        undo_to(depth() - 1);
        components.resize(frame.first_child);
        members.resize(frame.members);
        sat_oracle.follow(std::max(depth() - 1, 0), 0);
        // If the branch had no model, or needed only one, a yes or no from the SAT oracle would have settled it. So
        // count all its work as wasted, and credit the oracle's account (see `sat_oracle.hpp`), which pays for later
        // calls of the oracle. Leave out the work that nested branches have credited already.
        if (frame.product.empty() || frame.component.existential) {
            int64_t before = std::exchange(wasted, frame.wasted + meter->work - frame.started);
            sat_oracle.earn(wasted - before);
        }
        if (frame.product.empty())
            cache.roll_back_to(frame.cached);
        else if (frame.sum.empty())
            frame.sum = frame.product;
        else
            algebra->add(frame.sum, frame.product);
        if (!depth()) {
            count = frame.sum;
            finished = true;
        } else if (frame.on_second_branch || (frame.component.existential && !frame.sum.empty())) {
            cache.put(frame.component.key, frame.sum);
            multiply(frame.sum);
        } else {
            frame.on_second_branch = true;
            open_branch(frame.component.branch ^ 1);
        }
    }

    // Sets the literal, unless it is 0. Then sets the learnt units, and any literal that the latest learnt clause now
    // implies, and propagates. Returns false on a conflict, after learning from it if propagation found it.
    bool decide(int literal) {
        int clause = std::exchange(asserting, 0);
        if (literal) assign(literal, DECISION);
        meter->work += learnt_units.size();
        for (int unit : learnt_units) {
            if (value[unit] < 0) return false;
            if (value[unit]) continue;
            assign(unit, DECISION);
            origins[unit >> 1].level = 0;
        }
        if (clause) {
            Span literals = literals_of(clause);
            if (!value[literals[0]] &&
                std::all_of(literals.begin() + 1, literals.end(), [&](int l) { return value[l] < 0; }))
                assign(literals[0], clause);
        }
        if (propagate()) return true;
        learn();
        return false;
    }

    // Analyses the current conflict, and raises the activities of the variables that took part. If the analysis gives
    // an asserting clause, that clause is learnt.
    void learn() {
        bool asserts = analyse();
        if (conflicts % DECAY_PERIOD == 0)
            for (double& activity : activities) activity /= 2;
        for (int variable : involved) activities[variable]++;
        if (!asserts) return;
        if (learnt_clause.size() == 1) return learnt_units.push_back(learnt_clause[0]);
        reduce_if_due();
        asserting = attach(learnt_clause, USED_LEARNT, glue(0));
    }

    // Splits the frame's component under the current assignment, and pushes the resulting components. The frame's
    // product starts as the weight of the variables that are in none of the new components. An assigned variable
    // contributes the weight of its value. A projection variable that is in no unsatisfied clause contributes the sum
    // of its two weights, which is 2 if it has no weights.
    void split_components(Frame& frame) {
        next_stamp();
        algebra->set_one(frame.product);
        meter->work += frame.component.end - frame.component.start;
        int free_variables = 0;
        for (size_t index = frame.component.start; index < frame.component.end; index++) {
            int variable = members[index];
            if (signed char truth = value[2 * variable]) {
                const Words& weight = algebra->weights[2 * variable + (truth < 0)];
                if (!weight.empty()) multiply(weight);
            } else if (stamps[variable] != stamp && !collect_component(variable) && projection[variable]) {
                if (totals[variable].empty())
                    free_variables++;
                else
                    multiply(totals[variable]);
            }
        }
        if (free_variables) algebra->multiply_by_power_of_two(frame.product, free_variables);
    }

    // Marks all variables and clauses as not visited.
    void next_stamp() {
        if (stamp == INT32_MAX) {
            std::fill(stamps.begin(), stamps.end(), stamp = 0);
            for (const auto& offsets : occurrences)
                for (int offset : offsets) clauses[offset] = 0;
        }
        stamp++;
    }

    // Adds an item to a hash. The hash is a sum, so the order of the items does not matter.
    static void mix(Key& key, uint64_t item) {
        key[0] += scramble(2 * item + 1);
        key[1] += scramble(2 * item + 2);
    }

    // Finds the component that contains the variable `seed`, computes its cache key and its branching literal, and
    // pushes it onto `components`. Returns false, and pushes nothing, if `seed` is in no unsatisfied clause.
    bool collect_component(int seed) {
        const signed char* truth = value.data();
        Component component{members.size(), 0, {0, 0}, 0, false, 0};
        int *stamped = stamps.data(), *end = reached.data(), now = stamp;
        // `reach` queues a literal's variable if it is unassigned and not yet visited, and returns whether the variable
        // is unassigned. It uses arithmetic in place of a branch, which the processor would mispredict half of the
        // time.
        auto reach = [&](int literal) {
            int is_open = !truth[literal];
            *end = literal >> 1;
            end += is_open & (std::exchange(stamped[literal >> 1], now) != now);
            return is_open;
        };
        int64_t work = 0;
        reach(2 * seed);
        for (const int* next = reached.data(); next < end; next++) {
            int variable = *next, open_pairs = 0;
            mix(component.key, variable);
            for (int literal : {2 * variable, 2 * variable + 1}) {
                work += 8 + binaries[literal].size();
                for (int other : binaries[literal]) open_pairs += reach(other);
            }
            frequencies[variable] += open_pairs;
            work += 2 * occurrences[variable].size();
            for (int offset : occurrences[variable]) {
                int *clause = &clauses[offset], *cursor = clause + 1, shortened = 0;
                if (std::exchange(*clause, now) == now) continue;
                while (*cursor && truth[*cursor] <= 0) shortened |= truth[*cursor++];
                work += 6 + (cursor - clause);
                if (*cursor) continue;  // The clause is satisfied.
                // Add the clause to the key only if it has a false literal. Otherwise all its variables are in the
                // component, so the set of variables already implies that the clause is there.
                if (shortened) mix(component.key, uint64_t(variables) + 1 + offset);
                work += 4 + (cursor - clause);
                while (--cursor > clause) frequencies[*cursor >> 1] += reach(*cursor);
            }
        }
        meter->work += work;
        if (end == reached.data() + 1) return false;
        members.insert(members.end(), reached.data(), end);
        component.end = members.size();
        component.work = work;
        choose_branch(component);
        components.push_back(component);
        return true;
    }

    // Sets the component's branching literal. Its variable is the projection variable with the highest score, or the
    // existential variable with the highest score if the component has no projection variable. Of that variable's two
    // literals, the one whose negation is in more binary clauses is chosen, because setting it implies more literals.
    void choose_branch(Component& component) {
        std::pair<char, double> highest(0, -1);
        int best = 0;
        for (size_t index = component.start; index < component.end; index++) {
            int variable = members[index];
            double merit = std::exchange(frequencies[variable], 0) + activities[variable] + priorities[variable];
            std::pair<char, double> score(projection[variable], merit);
            if (score > highest) highest = score, best = variable;
        }
        component.branch = 2 * best + (binaries[2 * best].size() > binaries[2 * best + 1].size());
        component.existential = !projection[best];
    }
};

}  // namespace satsplit
