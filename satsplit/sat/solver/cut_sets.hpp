// Finds the minimal cut sets of a formula: the minimal sets of rare literals that are true in some model.
//
// A rare literal is one of small probability. In a fault tree, the cut sets are the smallest combinations of failures
// that make the system fail. The search goes in rounds, each of which finds one set. A round asks the solver for a
// model, with a decision order (a list of literals to branch on first) that makes the rare literals false one after
// another wherever that is possible. The rare literals that are still true then form a minimal set, and a clause blocks
// that set and all its supersets. If a round takes more than `conflict_limit` conflicts, the solver abandons the order,
// and the set may then not be minimal.
//
// No single decision order finds all the important sets early, so the rounds cycle through the four kinds of order in
// `Order`. In addition, one rare literal is moved to the very end of the order, and that literal changes after every
// four rounds. The solver then keeps that literal true whenever doing so allows an earlier literal to be false, which
// favours the sets that contain it.
#pragma once
#include "cdcl.hpp"

namespace satsplit {

// A search for cut sets that can be stopped at a budget and resumed.
class CutSets : public Cdcl {
public:
    // The sets found so far, end to end, as DIMACS literals. Set i runs from `members[starts[i]]` up to, but not
    // including, `members[starts[i + 1]]`.
    std::vector<int> members;
    std::vector<int64_t> starts{0};

    // `costs` has minus the logarithm of each rare literal's probability, and `key` seeds the random orders. The solver
    // follows a round's order for at most `conflict_limit` conflicts.
    CutSets(const Packed& formula, const Literals& rare, const std::vector<double>& costs, uint64_t key,
            int64_t conflict_limit, Meter* meter)
        : Cdcl(formula.variables, meter),
          rare(rare),
          costs(costs),
          uses(rare.size()),
          key(key),
          conflict_limit(conflict_limit) {
        load(formula);
        add(Literals{activation ^ 1});
    }

    // Finds more cut sets, until `budget` ticks are spent or `most` sets have been found in all. Returns whether the
    // search is exhausted, which means that every model makes all the literals of some cut set true.
    bool search(int64_t budget, int64_t most) {
        int64_t start = meter->work;
        while (int64_t(starts.size()) <= most && meter->work - start < budget) {
            if (!under_way) set_decision_order(next_order(), conflict_limit);
            Answer answer = solve(budget - (meter->work - start));
            if (answer == NO) return true;
            under_way = answer == UNKNOWN;
            if (answer == YES) block();
        }
        return !consistent;
    }

private:
    // The kinds of order in which a round can try to make the rare literals false: the least probable literal first,
    // the literal in the most known cut sets first, at random, or the most probable first. ORDERS is the number of
    // kinds.
    enum Order { RAREST_FIRST, MOST_USED_FIRST, AT_RANDOM, LIKELIEST_FIRST, ORDERS };

    const Literals rare;
    const std::vector<double> costs;
    // For each rare literal, the number of sets found so far that contain it.
    std::vector<int> uses;
    const uint64_t key;
    const int64_t conflict_limit;
    // This is true if the budget ran out while the solver was looking for a model. The next call of `search` then
    // continues with the same decision order.
    bool under_way = false;
    std::vector<std::pair<double, int>> ranked;
    Literals scratch;

    // Returns the priority of `rare[index]` in the given kind of order. The literal with the highest priority is made
    // false first. `noise` is a random number, uniform in [0, 1), which varies the order from round to round.
    double priority(Order order, size_t index, double noise) const {
        // MOST_USED_FIRST starts by falsifying the literals that occur in the most known sets. That steers the solver
        // towards different sets, such as pairs of literals that matter only together.
        if (order == MOST_USED_FIRST) return uses[index] + noise;
        if (order == AT_RANDOM) return noise;
        // The other two orders rank by `costs`, which is minus the log probability. The noise raises each cost by up to
        // 50%, so that literals of similar probability can change places.
        return (order == RAREST_FIRST ? 1 : -1) * costs[index] * (1 + noise / 2);
    }

    // Returns the decision order for the next round, which consists of the negations of all the rare literals.
    // The literals are sorted by decreasing `priority`, and successive rounds cycle through the kinds of `Order`. One
    // literal, `rare[last]`, is moved to the end, where it is the likeliest to stay true and so be in the cut set.
    // After each full cycle, `last` advances by 1, and wraps round at the end of `rare`.
    const Literals& next_order() {
        size_t round = starts.size() - 1, last = round / ORDERS % rare.size();
        uint64_t stream = scramble(key + round);
        ranked.clear();
        for (size_t index = 0; index < rare.size(); index++)
            if (index != last)
                ranked.emplace_back(-priority(Order(round % ORDERS), index, uniform_at(stream, index)), rare[index]);
        std::sort(ranked.begin(), ranked.end());
        scratch.clear();
        for (auto [rank, literal] : ranked) scratch.push_back(literal ^ 1);
        scratch.push_back(rare[last] ^ 1);
        meter->work += 25 * rare.size();
        return scratch;
    }

    // Records the rare literals that are true in the current model as a cut set, and adds a clause that forbids them
    // all to be true together.
    void block() {
        scratch.clear();
        for (size_t index = 0; index < rare.size(); index++) {
            if (value[rare[index]] < 0) continue;
            uses[index]++;
            members.push_back(decode(rare[index]));
            scratch.push_back(rare[index] ^ 1);
        }
        starts.push_back(members.size());
        add(scratch);
    }
};

}  // namespace satsplit
