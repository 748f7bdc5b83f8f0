// Backtracking search with neither learnt clauses nor a cache, to find one model or to count them all.
//
// On a small formula without structure, such as a random one, learnt clauses prune little and components seldom recur.
// A node here costs a small part of what it does in `exact/search.hpp` or in the conflict-driven solver.
#pragma once
#include <deque>

#include "algebra/algebra.hpp"
#include "branching.hpp"
#include "conquest.hpp"
#include "solver/answer.hpp"

namespace satsplit {

// A search for one model that extends an assignment. It can stop at a budget and resume.
class Satisfier {
public:
    Satisfier(Branching* branching, Meter* meter) : branching(branching), meter(meter), path(1) {}

    void start(const Assignment& assignment) {
        path[depth = 0].assignment = assignment;
        consistent = true;
    }

    // Adds a literal to the assignment of a search that has just been started.
    void assume(int literal) {
        Assignment& assignment = path[0].assignment;
        if (!consistent || assignment.is_true(literal)) return;
        consistent = !assignment.is_true(literal ^ 1) && branching->decide(assignment, literal);
    }

    // Searches for about `budget` ticks.
    Answer resume(int64_t budget) {
        for (int64_t started = meter->work; consistent || depth;) {
            if (!consistent) {
                Node& parent = path[--depth];
                consistent = branching->decide(parent.assignment, parent.untried);
                continue;
            }
            int literal = branching->choose(path[depth].assignment).literal;
            if (literal == Decision::ALL_SATISFIED) return YES;
            if (literal == Decision::REFUTED) {
                consistent = false;
                continue;
            }
            path[depth].untried = literal ^ 1;
            if (++depth == path.size()) path.emplace_back();
            path[depth].assignment = path[depth - 1].assignment;
            consistent = branching->decide(path[depth].assignment, literal);
            if (meter->work - started >= budget) return UNKNOWN;
        }
        return NO;
    }

    // After the answer YES, this assignment satisfies every clause, whatever values the other variables take.
    const Assignment& witness() const { return path[depth].assignment; }

private:
    struct Node {
        Assignment assignment;
        int untried;
    };

    Branching* branching;
    Meter* meter;
    std::vector<Node> path;
    size_t depth = 0;
    // Whether the deepest node is free of conflict.
    bool consistent = true;
};

// A search that adds up the weights of all the models. It can stop at a budget and resume.
//
// With a projection, it branches on projection variables alone, and enters only nodes that are known to have a model.
// The branch that agrees with the latest witness goes first, so only the second needs a call of the satisfier.
class Counter {
public:
    bool finished = false;
    // This is the value of the whole formula, once the search has finished.
    Words count;

    Counter(const Packed& formula, std::vector<char> projection, bool looks_ahead, Algebra* algebra, Meter* meter)
        : formula(formula),
          branching(formula, looks_ahead, meter),
          satisfier(&branching, meter),
          projection(projection),
          is_projected(std::count(projection.begin() + 1, projection.end(), 0)),
          algebra(algebra),
          meter(meter),
          totals(formula.variables + 1),
          weighted(branching.words),
          plain(branching.words),
          nothing(branching.words),
          frames(1) {
        for (int variable = 1; variable <= formula.variables; variable++) {
            totals[variable] = algebra->weights[2 * variable];
            if (!totals[variable].empty()) algebra->add(totals[variable], algebra->weights[2 * variable + 1]);
            uint64_t bit = uint64_t(projection[variable] != 0) << (2 * variable & 63);
            (totals[variable].empty() ? plain : weighted)[variable >> 5] |= bit;
        }
        finished = !branching.start(frames[0].assignment);
        if (!finished) enter(false);
    }

    // Continues the search until it has finished, or has spent about `budget` more ticks.
    void advance(int64_t budget) {
        for (int64_t end = meter->work + budget; !finished && meter->work < end;) {
            Frame& frame = frames[depth];
            if (is_asking) {
                Answer answer = satisfier.resume(end - meter->work);
                is_asking = answer == UNKNOWN;
                witnesses += answer == YES;
                if (answer == YES) enter(true);
                if (answer == NO) leave();
            } else if (leaves >= window) {
                end_window();
            } else if (frame.branches == 2) {
                leave();
            } else {
                branch();
            }
        }
    }

    // Returns the natural logarithm of the ticks that the whole search is expected to take. The result is NaN if there
    // is no basis for a guess yet, or if the satisfier seems stuck, having taken half of all the work for one call.
    double log_expected_work() const {
        bool is_stuck = is_asking && 2 * (meter->work - frames[depth].entered) > meter->work;
        return is_stuck ? NAN : guesses.log_sum / guesses.weight;
    }

private:
    // The factor by which each guess of the total work discounts the earlier ones, and the ticks between guesses.
    static constexpr double MEMORY = 0.998;
    static constexpr int64_t TICKS_BETWEEN_GUESSES = 50'000;
    // The fewest leaves in a window, and the most ticks for which one node may be handed over, which cannot be paused.
    static constexpr int64_t FIRST_WINDOW = 256, LONGEST_CONQUEST = 50'000'000;
    // The number of levels above a window's own nodes that must be handed over for that to have been worth its cost.
    static constexpr size_t WORTHWHILE_LEVELS = 12;

    // A weighted sum of the logarithms of guesses of the total work, and the sum of the weights.
    struct Guesses {
        double log_sum = 0, weight = 0;
    };
    // A node on the path from the root.
    struct Frame {
        Assignment assignment;
        Decision decision;
        // The number of branches that have been begun.
        int branches;
        // The meter's reading when the node was entered, and when its latest branch was begun.
        int64_t entered, branched;
        // The total weight of the models in the finished branches, over the variables that are unassigned here.
        Words sum;
        // The guesses when the node was entered. Those made below it are void if it is handed over.
        Guesses guesses;
    };

    const Packed formula;
    Branching branching;
    Satisfier satisfier;
    const std::vector<char> projection;
    const bool is_projected;
    Algebra* algebra;
    Meter* meter;
    // For each variable, this has the sum of its two weights, or is empty if the variable has no weights.
    std::vector<Words> totals;
    // The positive literals of the projection variables that have weights, those of the others, and the empty set.
    std::vector<uint64_t> weighted, plain, nothing;
    std::deque<Frame> frames;
    size_t depth = 0;
    // This is true while the satisfier has yet to answer whether the deepest node has a model.
    bool is_asking = false;
    // The numbers of second branches that were begun, and that the satisfier found a model for.
    double second_branches = 1, witnesses = 0;
    Guesses guesses;
    int64_t next_guess = 0;
    // The search is watched in windows of `window` leaves. The others are the leaves and decisions in the present one,
    // and the meter's reading at its start.
    int64_t window = FIRST_WINDOW, leaves = 0, decisions = 0, window_start = 0;

    // Chooses the decision of the deepest node, or first starts the satisfier on it. A leaf is counted and left.
    void enter(bool has_witness) {
        Frame& frame = frames[depth];
        frame.sum.clear();
        frame.branches = 0;
        frame.guesses = guesses;
        frame.entered = depth ? frames[depth - 1].branched : meter->work;
        if (is_projected && !has_witness) {
            satisfier.start(frame.assignment);
            is_asking = true;
            return;
        }
        if (is_projected) {
            frame.decision = branching.by_implications(frame.assignment, projection.data());
            if (int& literal = frame.decision.literal) literal ^= satisfier.witness().is_true(literal ^ 1);
        } else {
            frame.decision = branching.choose(frame.assignment);
        }
        if (frame.decision.literal > 0) return;
        if (frame.decision.literal == Decision::ALL_SATISFIED) count_free_variables(frame);
        leaves += !is_projected && frame.decision.literal == Decision::ALL_SATISFIED;
        frame.branches = 2;
    }

    // If models were dense in this window, hands over ever higher nodes of the path, until one takes longer than the
    // window did. A tree without conflicts has two decisions for each leaf. Unless the last node that was counted so
    // lies well above all that the window visited, little was gained, and the next window is twice as long.
    void end_window() {
        if (decisions < 3 * leaves) {
            int64_t budget = std::min(meter->work - window_start, LONGEST_CONQUEST);
            size_t above_window = 0;
            for (size_t step = 4; depth; step += step / 2) {
                size_t level = depth - std::min(step, depth);
                Frame& frame = frames[level];
                if (!conquer(formula, frame.assignment, budget, algebra, meter, frame.sum)) break;
                if (frame.entered < window_start) above_window += depth - level;
                frame.branches = 2;
                depth = level;
                guesses = frame.guesses;
            }
            window = above_window > WORTHWHILE_LEVELS ? std::max(window / 2, FIRST_WINDOW) : 2 * window;
        }
        leaves = decisions = 0;
        window_start = meter->work;
    }

    // Begins the next branch of the deepest node.
    void branch() {
        if (depth + 1 == frames.size()) frames.emplace_back();
        Frame &frame = frames[depth], &child = frames[depth + 1];
        int is_second = frame.branches++;
        second_branches += is_second;
        decisions++;
        frame.branched = meter->work;
        child.assignment = frame.assignment;
        if (!branching.decide(child.assignment, frame.decision.literal ^ is_second)) return;
        depth++;
        enter(!is_second);
    }

    // Multiplies the deepest node's sum by the weights of the literals that the node has set, and adds it to its
    // parent's.
    void leave() {
        Frame& frame = frames[depth];
        if (meter->work >= next_guess) guess_work();
        if (!frame.sum.empty()) {
            const auto& earlier = depth ? frames[depth - 1].assignment.literals : nothing;
            for (int word = 0; word < branching.words; word++) {
                uint64_t set = frame.assignment.literals[word] & ~earlier[word] & 3 * weighted[word];
                for (; set; set &= set - 1) algebra->multiply(frame.sum, algebra->weights[64 * word + lowest_bit(set)]);
            }
            meter->spend(20 + branching.words / 2);
        }
        if (!depth) {
            count = frame.sum;
            finished = true;
            return;
        }
        Words& sum = frames[--depth].sum;
        if (sum.empty())
            sum.swap(frame.sum);
        else if (!frame.sum.empty())
            algebra->add(sum, frame.sum);
    }

    // Sets a leaf's sum to the total weight of its unassigned projection variables, which may take any values.
    void count_free_variables(Frame& leaf) {
        algebra->set_one(leaf.sum);
        int doublings = 0;
        for (int word = 0; word < branching.words; word++) {
            uint64_t unset = ~(leaf.assignment.literals[word] | leaf.assignment.literals[word] >> 1);
            doublings += __builtin_popcountll(unset & plain[word]);
            for (unset &= weighted[word]; unset; unset &= unset - 1)
                algebra->multiply(leaf.sum, totals[32 * word + lowest_bit(unset) / 2]);
        }
        if (doublings) algebra->multiply_by_power_of_two(leaf.sum, doublings);
    }

    // Guesses the work of the whole search from the path to a node that is finished. This is the recursive estimator of
    // Kilby et al. (2006): a branch that is finished counts as it was, and one that is not begun is judged by its
    // sibling. Single guesses scatter widely, so their logarithms are averaged.
    void guess_work() {
        double work = meter->work - frames[depth].entered + 1;
        for (size_t level = depth; level--;) {
            const Frame& frame = frames[level];
            // Under a projection the first branch always has a model, and the second matters only if it has one too.
            double ratio = is_projected ? 1 + witnesses / second_branches : frame.decision.ratio;
            if (frame.branches == 1) work = std::min(work * ratio, 1e300);
            work += frame.branched - frame.entered;
        }
        guesses = {MEMORY * guesses.log_sum + std::log(work), MEMORY * guesses.weight + 1};
        meter->work += 30 + 2 * depth;
        next_guess = meter->work + TICKS_BETWEEN_GUESSES;
    }
};

}  // namespace satsplit
