// Soft clauses on variables with many values, and the folding of parameter variables into them.
//
// A soft clause multiplies the weight of every assignment that falsifies it by a constant, which is 0 for an ordinary
// clause. It is stored as the cube of the falsifying assignments. A term of that cube says that a variable has a
// certain value, or that it does not.
//
// Encodings of graphical models add a weighted Boolean variable for each entry of a table: a parameter variable in
// Darwiche's (2002), and a chance variable in that of Sang, Beame and Kautz (2005). To fold such a variable is to sum
// it out of its few clauses, which leaves soft clauses on its neighbours. No pattern is matched. A weighted variable is
// folded whenever one of its clauses names all its neighbours, since the sum then joins no new pair of variables.
#pragma once
#include <deque>

#include "graph.hpp"

namespace satsplit {

struct Term {
    int variable, value;
    // Whether the term says that the variable does not have the value.
    bool negated;

    Term operator!() const { return {variable, value, !negated}; }
    bool holds(int actual) const { return (actual == value) != negated; }
    bool operator==(const Term& other) const {
        return variable == other.variable && value == other.value && negated == other.negated;
    }
    // Terms are sorted by variable, and a variable's positive terms come first.
    bool operator<(const Term& other) const {
        if (variable != other.variable) return variable < other.variable;
        return negated != other.negated ? other.negated : value < other.value;
    }
};

using Cube = std::vector<Term>;

class SoftClauses {
public:
    struct Clause {
        // The cube is `terms[first:last]`.
        int64_t first, last;
        Scaled multiplier;
        // Whether the clause still stands. Folding a variable retires all its clauses.
        bool live;
    };

    std::vector<Clause> clauses;
    std::vector<char> is_folded;
    // The factor that folding has taken out of the partition function.
    Scaled constant = 1;

    SoftClauses(const Domains& domains, Meter* meter) : is_folded(domains.size()), domains(domains), meter(meter) {}

    View<Term> cube(int clause) const {
        return {terms.data() + clauses[clause].first, size_t(clauses[clause].last - clauses[clause].first)};
    }

    // Adds a soft clause and returns its index, or returns -1 if no assignment lies in the cube. The cube is stored
    // sorted, with either one positive term or some negated ones for each of its variables.
    int add(Cube cube, Scaled multiplier) {
        meter->spend(20 + 6 * cube.size());
        for (Term& term : cube)
            if (term.negated && domains[term.variable] == 2) term = {term.variable, 1 - term.value, false};
        std::sort(cube.begin(), cube.end());
        cube.erase(std::unique(cube.begin(), cube.end()), cube.end());
        int64_t first = terms.size();
        for (size_t start = 0, end = 0; start < cube.size(); start = end) {
            const Term& lead = cube[start];
            bool possible = true;
            for (; end < cube.size() && cube[end].variable == lead.variable; end++)
                possible &= lead.negated || cube[end].holds(lead.value);
            if (!possible || (lead.negated && int(end - start) == domains[lead.variable])) {
                terms.resize(first);
                return -1;
            }
            terms.insert(terms.end(), cube.begin() + start, cube.begin() + (lead.negated ? end : start + 1));
        }
        clauses.push_back({first, int64_t(terms.size()), multiplier, true});
        return int(clauses.size()) - 1;
    }

    // Folds every variable that can be folded, among the two-valued ones that `eligible` marks. With `for_marginals`,
    // the clauses that multiply by 1 are kept as well, because `unfold` needs the weight of each of their cubes.
    void fold(const std::vector<char>& eligible, bool for_marginals) {
        keeps_neutral = for_marginals;
        int64_t limit = meter->work + FOLDING_TICKS + FOLDING_TICKS_PER_TERM * int64_t(terms.size());
        occurrences.resize(domains.size());
        degrees.resize(domains.size());
        chosen.assign(domains.size(), -1);
        for (size_t clause = 0; clause < clauses.size(); clause++) attach(int(clause), eligible);
        std::vector<char> is_waiting = eligible;
        std::deque<int> waiting;
        for (int variable = int(domains.size()); variable--;)
            if (eligible[variable]) waiting.push_back(variable);
        for (; !waiting.empty() && meter->work < limit; waiting.pop_front()) {
            int variable = waiting.front();
            is_waiting[variable] = false;
            for (int other : try_to_fold(variable, eligible))
                if (eligible[other] && !is_waiting[other]) is_waiting[other] = true, waiting.push_back(other);
        }
        occurrences = {};
    }

    // Fills in the marginals of the folded variables, by undoing the folds from last to first. On entry, `weights[c]`
    // is the weight of the assignments in the cube of each live clause c. No step subtracts, so even a tiny marginal
    // keeps its relative precision, and one that is 0 is exactly 0.
    void unfold(std::vector<Scaled> weights, std::vector<std::vector<Scaled>>& marginals) const {
        for (size_t index = folds.size(); index--;) {
            auto& marginal = marginals[folds[index].variable];
            marginal.assign(2, 0);
            for (const Leaf& leaf : folds[index].leaves) {
                meter->spend(10 + leaf.falsified.size());
                if (leaf.clause < 0 || !weights[leaf.clause]) continue;
                Scaled share = weights[leaf.clause] / (leaf.weights[0] + leaf.weights[1]);
                for (int value : {0, 1}) marginal[value] += share * leaf.weights[value];
                for (Occurrence each : leaf.falsified) weights[each.clause] += share * leaf.weights[each.value];
            }
        }
    }

    // Draws the folded variables of some samples, given the values of all the others. `key` seeds the draws.
    void draw(Samples& samples, uint64_t key, Meter* spending) const {
        std::vector<char> inside(samples.count);
        for (size_t index = folds.size(); index--;) {
            uint16_t* drawn = samples.of(folds[index].variable);
            for (const Leaf& leaf : folds[index].leaves) {
                spending->spend(10 + samples.count * (2 + leaf.cube.size()) / 4);
                Scaled total = leaf.weights[0] + leaf.weights[1];
                if (!total) continue;
                std::fill(inside.begin(), inside.end(), 1);
                for (Term term : leaf.cube) {
                    const uint16_t* values = samples.of(term.variable);
                    for (int64_t sample = 0; sample < samples.count; sample++)
                        inside[sample] &= term.holds(values[sample]);
                }
                double probability = double(leaf.weights[1] / total);
                for (int64_t sample = 0; sample < samples.count; sample++)
                    if (inside[sample]) drawn[sample] = uniform_at(key, index * samples.count + sample) < probability;
            }
        }
    }

    // Returns, for each variable, whether it was folded and its neighbours leave it only one value.
    std::vector<char> defined() const {
        std::vector<char> is_defined(domains.size());
        auto has_choice = [](const Leaf& leaf) { return leaf.weights[0] && leaf.weights[1]; };
        for (const Fold& made : folds)
            is_defined[made.variable] = std::none_of(made.leaves.begin(), made.leaves.end(), has_choice);
        return is_defined;
    }

private:
    // The largest number of clauses of a variable that is folded. A parameter variable has a few, and a chance variable
    // has one for each value of its network variable. Anything larger is quicker to eliminate as a table.
    static constexpr int MOST_CLAUSES = 300;
    // The largest number of leaves of a fold's decision tree, beyond the total number of terms in the variable's cubes.
    static constexpr size_t SPARE_LEAVES = 4;
    // The budget for all the folding, in ticks: a constant, plus an amount for each term. It keeps the time linear.
    static constexpr int64_t FOLDING_TICKS = 20'000'000, FOLDING_TICKS_PER_TERM = 1000;

    // A clause of the variable that is being folded, and the value that the clause's cube gives to that variable.
    struct Occurrence {
        int clause, value;
    };
    // A cube of the neighbours' assignments, throughout which the folded variable's two values have the same `weights`.
    // The leaves of one fold are disjoint, and cover all the assignments.
    struct Leaf {
        Cube cube;
        Scaled weights[2];
        // The variable's clauses whose other terms hold throughout the cube. They are kept only for marginals.
        std::vector<Occurrence> falsified;
        // The soft clause that stands for this leaf, or -1 if it needs none.
        int clause = -1;
    };
    struct Fold {
        int variable;
        std::vector<Leaf> leaves;
    };

    const Domains& domains;
    Meter* meter;
    std::vector<Term> terms;
    std::vector<Fold> folds;
    bool keeps_neutral = false;
    // For each eligible variable, its clauses including retired ones, and the number of them that are live.
    std::vector<std::vector<Occurrence>> occurrences;
    std::vector<int> degrees;
    // While a decision tree is grown, this is each variable's value on the current path, or -1 if it has none.
    std::vector<int> chosen;

    void attach(int clause, const std::vector<char>& eligible) {
        for (Term term : cube(clause))
            if (eligible[term.variable])
                occurrences[term.variable].push_back({clause, term.value}), degrees[term.variable]++;
    }

    // Folds a variable if it qualifies. Returns its neighbours if it did, since they may now qualify too.
    Scope try_to_fold(int variable, const std::vector<char>& eligible) {
        if (degrees[variable] > MOST_CLAUSES) return {};
        auto& own = occurrences[variable];
        auto is_retired = [&](Occurrence each) { return !clauses[each.clause].live; };
        own.erase(std::remove_if(own.begin(), own.end(), is_retired), own.end());
        Scope neighbours;
        size_t widest = 0, most_leaves = SPARE_LEAVES;
        for (Occurrence each : own) {
            size_t before = neighbours.size();
            for (Term term : cube(each.clause))
                if (term.variable != variable && (neighbours.size() == before || neighbours.back() != term.variable))
                    neighbours.push_back(term.variable);
            widest = std::max(widest, neighbours.size() - before);
            most_leaves += cube(each.clause).size();
        }
        meter->spend(20 + 8 * most_leaves);
        std::sort(neighbours.begin(), neighbours.end());
        neighbours.erase(std::unique(neighbours.begin(), neighbours.end()), neighbours.end());
        if (neighbours.size() > widest || widest > MOST_CLAUSES) return {};

        Fold made{variable, {}};
        if (!grow(made, own, {{}, {1, 1}, {}}, most_leaves)) return {};
        for (Occurrence each : own) {
            clauses[each.clause].live = false;
            for (Term term : cube(each.clause)) degrees[term.variable] -= eligible[term.variable];
        }
        // The first leaves are the largest cubes. Dividing by the total of the first that has any weight makes most
        // leaves multiply by 1, so that they need no clause.
        Scaled usual = 1;
        for (size_t index = made.leaves.size(); index--;)
            if (Scaled total = made.leaves[index].weights[0] + made.leaves[index].weights[1]) usual = total;
        constant *= usual;
        for (Leaf& leaf : made.leaves) {
            Scaled total = leaf.weights[0] + leaf.weights[1];
            if (keeps_neutral || !(total == usual)) leaf.clause = add(leaf.cube, total / usual);
            if (leaf.clause >= 0) attach(leaf.clause, eligible);
        }
        folds.push_back(std::move(made));
        is_folded[variable] = true;
        return neighbours;
    }

    // Grows the decision tree of a fold below `node`, whose cube is the path from the root. `open` has the variable's
    // clauses that the path above had not decided. Returns false if the tree would have over `most_leaves` leaves.
    bool grow(Fold& fold, const std::vector<Occurrence>& open, Leaf node, size_t most_leaves) {
        std::vector<Occurrence> undecided;
        for (Occurrence each : open) {
            int truth = 1;
            for (Term term : cube(each.clause))
                if (term.variable != fold.variable) truth = std::min(truth, truth_of(term, node.cube));
            if (truth == 0) undecided.push_back(each);
            if (truth > 0) node.weights[each.value] *= clauses[each.clause].multiplier;
            if (truth > 0 && keeps_neutral) node.falsified.push_back(each);
        }
        auto is_moot = [&](Occurrence each) { return !node.weights[each.value]; };
        undecided.erase(std::remove_if(undecided.begin(), undecided.end(), is_moot), undecided.end());
        if (undecided.empty()) {
            fold.leaves.push_back(std::move(node));
            return fold.leaves.size() <= most_leaves;
        }
        // Branch on a term of the longest cube, and take its negation first. Among that cube's undecided terms, choose
        // the one that the most cubes share, because its negation decides all of those at once.
        auto is_shorter = [&](Occurrence a, Occurrence b) { return cube(a.clause).size() < cube(b.clause).size(); };
        Term branch{};
        size_t most = 0;
        for (Term term : cube(std::max_element(undecided.begin(), undecided.end(), is_shorter)->clause)) {
            if (term.variable == fold.variable || truth_of(term, node.cube) || most == undecided.size()) continue;
            size_t sharing = 0;
            for (Occurrence each : undecided)
                sharing += std::binary_search(cube(each.clause).begin(), cube(each.clause).end(), term);
            meter->spend(5 * undecided.size());
            if (sharing > most) most = sharing, branch = term;
        }
        for (Term term : {!branch, branch}) {
            Leaf child = node;
            child.cube.push_back(term);
            meter->spend(50 + open.size() * child.cube.size());
            if (!term.negated || domains[term.variable] == 2)
                chosen[term.variable] = term.negated ? 1 - term.value : term.value;
            bool fits = grow(fold, undecided, std::move(child), most_leaves);
            chosen[term.variable] = -1;
            if (!fits) return false;
        }
        return true;
    }

    // Returns 1 if a path of the decision tree makes a term true, -1 if it makes the term false, and otherwise 0.
    int truth_of(Term term, const Cube& path) const {
        if (chosen[term.variable] >= 0) return term.holds(chosen[term.variable]) ? 1 : -1;
        if (domains[term.variable] == 2) return 0;
        bool excluded = std::find(path.begin(), path.end(), Term{term.variable, term.value, true}) != path.end();
        return !excluded ? 0 : term.negated ? 1 : -1;
    }
};

}  // namespace satsplit
