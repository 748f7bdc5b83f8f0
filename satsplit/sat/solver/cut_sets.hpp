// Finds minimal sets of rare literals with which the formula has a model: the minimal cut sets of a fault tree.
//
// A round forbids the rare literals one after another, as long as a model remains. Those that are left are a minimal
// set, which is then blocked. No one order finds the sets that matter, so four take turns, and each rare literal in
// turn comes last, which keeps it wherever it can stand in for others.
#pragma once
#include "cdcl.hpp"

namespace satsplit {

class CutSets : public Cdcl {
public:
    std::vector<int> members;  // of all the sets found, end to end, as signed literals
    std::vector<int64_t> starts{0};

    // A literal's cost is minus the logarithm of its probability.
    CutSets(const Packed& formula, const Literals& rare, const std::vector<double>& costs, uint64_t key,
            int64_t patience, Meter* meter)
        : Cdcl(formula.variables, meter), rare(rare), costs(costs), uses(rare.size()), key(key), patience(patience) {
        load(formula);
        add(Literals{guard ^ 1});
    }

    // Whether every model now holds a set that was found. Otherwise the budget has ended, or there are `most` sets.
    bool search(int64_t budget, int64_t most) {
        int64_t start = meter->work;
        while (int64_t(starts.size()) <= most && meter->work - start < budget) {
            if (!under_way) wish(next_order(), patience);
            Answer answer = solve(budget - (meter->work - start));
            if (answer == NO) return true;
            under_way = answer == UNKNOWN;
            if (answer == YES) block();
        }
        return !consistent;
    }

private:
    enum Order { RAREST_FIRST, MOST_USED_FIRST, AT_RANDOM, LIKELIEST_FIRST, ORDERS };

    const Literals rare;
    const std::vector<double> costs;
    std::vector<int> uses;  // by rare literal: the sets that hold it
    const uint64_t key;
    const int64_t patience;
    bool under_way = false;  // a budget ended inside a round
    std::vector<std::pair<double, int>> ranked;
    Literals scratch;

    double urgency(Order order, size_t index, double noise) const {
        // Forbidding the literals of known sets first leads to causes that act only together, such as pairs.
        if (order == MOST_USED_FIRST) return uses[index] + noise;
        if (order == AT_RANDOM) return noise;
        return (order == RAREST_FIRST ? 1 : -1) * costs[index] * (1 + noise / 2);
    }

    const Literals& next_order() {
        size_t round = starts.size() - 1, last = round / ORDERS % rare.size();
        uint64_t stream = scramble(key + round);
        ranked.clear();
        for (size_t index = 0; index < rare.size(); index++)
            if (index != last)
                ranked.emplace_back(-urgency(Order(round % ORDERS), index, uniform_at(stream, index)), rare[index]);
        std::sort(ranked.begin(), ranked.end());
        scratch.clear();
        for (auto [rank, literal] : ranked) scratch.push_back(literal ^ 1);
        scratch.push_back(rare[last] ^ 1);
        meter->work += 25 * rare.size();
        return scratch;
    }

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
