// Counting by search, with independent components and a cache of their counts, as in Cachet and sharpSAT.
//
// A lesson can make a count too low only while some other open component has no model, so a branch that comes to 0
// takes back all that it cached. The search backtracks one level at a time, so lessons may miss a propagation. That
// costs only time.
#pragma once
#include "sat_oracle.hpp"
#include "cache.hpp"

namespace satsplit {

class Search : Propagator {
public:
    bool finished = false;
    Words count;

    // The formula has no unit clause. A variable's priority is added to its score for branching.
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
            if (!give(formula.read(index, clause))) continue;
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
        enter({0, members.size(), {0, 0}, 0, false, 0});
    }

    void advance(int64_t budget) {
        for (int64_t start = meter->work; !finished && meter->work - start < budget; meter->spend(STEP_WORK)) {
            Frame& frame = top();
            if (asking) {
                Answer answer = sat_oracle.ask(budget - (meter->work - start), frame.component.work);
                asking = answer == UNKNOWN;
                frame.started = meter->work;
                if (answer == YES) decompose(frame);
                continue;
            }
            if (frame.next_child == components.size() || frame.product.empty()) {
                close_branch();
                continue;
            }
            Component child = components[frame.next_child++];
            Value known(nullptr, 0);
            if (child.existential && sat_oracle.has_witness()) continue;
            if (cache.find(child.key, known))
                multiply(known);
            else
                enter(child);
        }
    }

private:
    static constexpr int STEP_WORK = 50, DECAY_PERIOD = 128;

    struct Component {
        size_t start, end;  // its variables, in `members`
        Key key;  // a hash of those and of its shortened clauses
        int branch;  // the literal to try first
        bool existential;  // it has no shown variable, so one model settles it
        int64_t work;  // of gathering it
    };
    struct Frame {
        Component component;
        bool second;  // the branch in progress
        size_t first_child, next_child;  // in `components`; the children run to its end
        size_t members;  // the size of `members` before the branch
        int64_t cached;  // entries made before the branch
        int64_t started,
            wasted;  // the work, and the part of it that the adviser has been credited with, before the branch
        Words sum, product;
    };

    const std::vector<char> projection;
    const std::vector<double> priorities;
    Algebra* algebra;
    Cache cache;
    SatOracle sat_oracle;
    std::vector<int> clauses;  // those longer than 2: a stamp, then literals, then 0
    // By variable.
    std::vector<std::vector<int>> occurrences;  // offsets in `clauses`
    std::vector<int> stamps, frequencies;
    std::vector<double> activities;
    std::vector<Words> totals;  // of its two weights

    std::vector<Frame> frames;  // one for each level
    std::vector<Component> components;
    std::vector<int> members, reached;
    Literals facts;  // lessons of one literal
    bool asking = false;  // the adviser, about the latest branch
    int64_t wasted = 0;
    int stamp = 0, asserting = 0;  // the latest lesson

    Frame& top() { return frames[depth() - 1]; }

    void multiply(Value factor) {
        if (factor.size())
            algebra->multiply(top().product, factor);
        else
            top().product.clear();
    }

    void enter(const Component& component) {
        Frame& frame = frames[depth()];
        frame.component = component;
        frame.second = false;
        frame.sum.clear();
        if (component.branch) frame.component.branch = sat_oracle.as_witnessed(component.branch);
        open_branch(frame.component.branch);
    }

    void open_branch(int literal) {
        open_level();
        Frame& frame = top();
        frame.first_child = frame.next_child = components.size();
        frame.members = members.size();
        frame.cached = cache.made();
        frame.wasted = wasted;
        frame.product.clear();
        sat_oracle.follow(std::max(depth() - 2, 0), literal);
        bool calm = decide(literal);
        frame.started = meter->work;
        asking = calm && !sat_oracle.has_witness() && sat_oracle.is_worthwhile();
        if (calm && !asking) decompose(frame);
    }

    void close_branch() {
        Frame& frame = top();
        undo_to(depth() - 1);
        components.resize(frame.first_child);
        members.resize(frame.members);
        sat_oracle.follow(std::max(depth() - 1, 0), 0);
        if (frame.product.empty() || frame.component.existential) {
            int64_t before = std::exchange(wasted, frame.wasted + meter->work - frame.started);
            sat_oracle.earn(wasted - before);
        }
        if (frame.product.empty())
            cache.take_back_to(frame.cached);
        else if (frame.sum.empty())
            frame.sum = frame.product;
        else
            algebra->add(frame.sum, frame.product);
        if (!depth()) {
            count = frame.sum;
            finished = true;
        } else if (frame.second || (frame.component.existential && !frame.sum.empty())) {
            cache.put(frame.component.key, frame.sum);
            multiply(frame.sum);
        } else {
            frame.second = true;
            open_branch(frame.component.branch ^ 1);
        }
    }

    // Sets a literal, or none for 0, and says whether that is free of conflict.
    bool decide(int literal) {
        int clause = std::exchange(asserting, 0);
        if (literal) assign(literal, DECISION);
        meter->work += facts.size();
        for (int fact : facts) {
            if (value[fact] < 0) return false;
            if (value[fact]) continue;
            assign(fact, DECISION);
            origins[fact >> 1].level = 0;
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

    void learn() {
        bool asserts = analyse();
        if (conflicts % DECAY_PERIOD == 0)
            for (double& activity : activities) activity /= 2;
        for (int variable : involved) activities[variable]++;
        if (!asserts) return;
        if (learnt_clause.size() == 1) return facts.push_back(learnt_clause[0]);
        forget_if_due();
        asserting = attach(learnt_clause, USED_LESSON, glue(0));
    }

    // Queues the components that are left of the frame's, and starts its product with the other variables.
    void decompose(Frame& frame) {
        next_stamp();
        algebra->set_one(frame.product);
        meter->work += frame.component.end - frame.component.start;
        int doublings = 0;
        for (size_t index = frame.component.start; index < frame.component.end; index++) {
            int variable = members[index];
            if (signed char truth = value[2 * variable]) {
                const Words& weight = algebra->weights[2 * variable + (truth < 0)];
                if (!weight.empty()) multiply(weight);
            } else if (stamps[variable] != stamp && !gather(variable) && projection[variable]) {
                if (totals[variable].empty())
                    doublings++;
                else
                    multiply(totals[variable]);
            }
        }
        if (doublings) algebra->double_up(frame.product, doublings);
    }

    void next_stamp() {
        if (stamp == INT32_MAX) {
            std::fill(stamps.begin(), stamps.end(), stamp = 0);
            for (const auto& offsets : occurrences)
                for (int offset : offsets) clauses[offset] = 0;
        }
        stamp++;
    }

    static void mix(Key& key, uint64_t item) {
        key[0] += scramble(2 * item + 1);
        key[1] += scramble(2 * item + 2);
    }

    // Queues the component around this variable. False if the variable is in no open clause.
    bool gather(int seed) {
        const signed char* truth = value.data();
        Component component{members.size(), 0, {0, 0}, 0, false, 0};
        int *stamped = stamps.data(), *end = reached.data(), now = stamp;
        // Without a branch, which would be mispredicted half of the time.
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
                work += 8 + partners[literal].size();
                for (int other : partners[literal]) open_pairs += reach(other);
            }
            frequencies[variable] += open_pairs;
            work += 2 * occurrences[variable].size();
            for (int offset : occurrences[variable]) {
                int *clause = &clauses[offset], *cursor = clause + 1, lowest = 0;
                if (std::exchange(*clause, now) == now) continue;
                while (*cursor && truth[*cursor] <= 0) lowest |= truth[*cursor++];
                work += 6 + (cursor - clause);
                if (*cursor) continue;
                if (lowest)
                    mix(component.key, uint64_t(variables) + 1 + offset);  // a whole one follows from its variables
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

    void choose_branch(Component& component) {
        std::pair<char, double> highest(0, -1);
        int best = 0;
        for (size_t index = component.start; index < component.end; index++) {
            int variable = members[index];
            std::pair<char, double> score(
                projection[variable], std::exchange(frequencies[variable], 0) + activities[variable] + priorities[variable]);
            if (score > highest) highest = score, best = variable;
        }
        component.branch = 2 * best + (partners[2 * best].size() > partners[2 * best + 1].size());
        component.existential = !projection[best];
    }
};

}  // namespace satsplit
