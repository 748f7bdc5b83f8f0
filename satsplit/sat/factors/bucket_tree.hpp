// The plan of a bucket elimination (Dechter, 1999): its buckets, its cost, and how it stays within a bound on memory.
//
// A variable's bucket has the tables in which it is the first to be eliminated. Their product, summed over the
// variable, is a message, which joins the bucket of its own first variable. The buckets thus form a forest, and the
// messages of its roots are numbers whose product is the partition function. A second pass, from the roots downwards,
// gives marginals or samples.
//
// Memory is bounded in two ways. The upward pass keeps only some of the messages, its checkpoints, and the downward
// pass computes the others again. If that is not enough, some variables are conditioned on: the passes are run once for
// each assignment to them, on smaller tables.
#pragma once
#include "graph.hpp"

namespace satsplit {

struct Bucket {
    // The variables that the bucket sums out, and those of its message, each in their order of elimination.
    Scope summed, separator;
    // The indices of the graph's tables in this bucket, and of the buckets that send their messages to it.
    std::vector<int> tables, children;
    int parent = -1;
    // The number of assignments to all the bucket's variables, and to the separator.
    double size = 1, message_size = 1;
    // Whether the message depends on a variable that is conditioned on.
    bool is_conditional = false;
};

// What is wanted of an elimination, besides the partition function.
enum Query { COUNT, MARGINALS, SAMPLES };

// A step of a pass. UP computes a bucket's message, and FREE discards it. DOWN visits a bucket on the way down, which
// reads its children's messages and then discards them.
struct Step {
    enum { UP, FREE, DOWN } kind;
    int bucket;
};

class BucketTree {
public:
    // Children come before their parents, and each subtree is consecutive.
    std::vector<Bucket> buckets;
    // The tables that are in no bucket, because all their variables are conditioned on, or they have none.
    std::vector<int> constants;
    Scope conditioned;
    // Each variable's place in the order of elimination. Those that are conditioned on have negative places.
    std::vector<int> position;
    // The steps that are run once, and those that are then run for each assignment to `conditioned`.
    std::vector<Step> opening, steps;
    // The number of table entries that all the steps visit, and the largest number that they store at one time.
    double entries = 0, peak = 0;
    // The number of steps that are taken, counting repeats, and their predicted cost in ticks.
    double step_count = 0, ticks = 0;
    // The largest number of variables in a separator.
    int width = 0;
    const double most_entries;

    // Plans to eliminate in the given order, storing at most `most_entries`. The cost is infinite if the plan would
    // visit more than `HOPELESS` entries.
    BucketTree(const FactorGraph& graph, const std::vector<int>& order, Query query, double most_entries, Meter* meter)
        : most_entries(most_entries), graph(graph), query(query), meter(meter) {
        for (;;) {
            if (!fill(order)) break;
            sort_subtrees();
            schedule(INFINITY);
            if (peak > most_entries && query != COUNT) schedule(segment_size());
            if (peak <= most_entries) return;
            if (entries > HOPELESS) break;
            conditioned.push_back(best_to_condition());
        }
        entries = ticks = INFINITY;
    }

    // Returns a table's scope in the order of elimination, after any variables that are conditioned on.
    Scope sorted(Scope scope) const {
        std::sort(scope.begin(), scope.end(), [&](int one, int other) { return position[one] < position[other]; });
        return scope;
    }

private:
    // The number of entries beyond which no plan is worth completing. They would take days.
    static constexpr double HOPELESS = 1e15;
    // The size of a message, in entries, from which it is not stored if its parent can sum it out as it is made.
    static constexpr double LARGE_MESSAGE = 1 << 12;
    // The cost in ticks of a step, of reading an entry of a bucket, and of writing an entry of a message.
    static constexpr double TICKS_PER_STEP = 500, TICKS_PER_READ = 0.25, TICKS_PER_WRITE = 0.35;
    // The cost of a bucket's marginals, as a multiple of the cost of its message.
    static constexpr double DOWNWARD_FACTOR = 3;

    const FactorGraph& graph;
    const Query query;
    Meter* meter;

    // Makes a bucket for each variable that is not conditioned on. Returns false if some bucket is hopelessly large.
    bool fill(const std::vector<int>& order) {
        position.assign(order.size(), 0);
        for (size_t place = 0; place < conditioned.size(); place++) position[conditioned[place]] = -1 - int(place);
        buckets.clear(), constants.clear();
        buckets.reserve(order.size());
        for (int variable : order) {
            if (position[variable] < 0) continue;
            position[variable] = int(buckets.size());
            buckets.emplace_back().summed = {variable};
        }
        auto is_conditioned = [&](int variable) { return position[variable] < 0; };
        for (size_t index = 0; index < graph.tables.size(); index++, meter->spend(60)) {
            Scope scope = sorted(graph.tables[index].scope);
            auto first = std::find_if_not(scope.begin(), scope.end(), is_conditioned);
            if (first == scope.end()) {
                constants.push_back(int(index));
                continue;
            }
            Bucket& bucket = buckets[position[*first]];
            bucket.tables.push_back(int(index));
            bucket.separator.insert(bucket.separator.end(), first + 1, scope.end());
            bucket.is_conditional |= first != scope.begin();
        }
        width = 0;
        for (size_t index = 0; index < buckets.size(); index++) {
            Bucket& bucket = buckets[index];
            meter->spend(200 + 10 * bucket.separator.size());
            Scope& separator = bucket.separator = sorted(std::move(bucket.separator));
            separator.erase(std::unique(separator.begin(), separator.end()), separator.end());
            width = std::max(width, int(separator.size()));
            bucket.message_size = size_of(separator, graph.domains);
            bucket.size = bucket.message_size * graph.domains[bucket.summed[0]];
            if (bucket.size > HOPELESS) return false;
            if (query == COUNT) absorb_child(bucket);
            if (separator.empty()) continue;
            Bucket& parent = buckets[bucket.parent = position[separator[0]]];
            adopt_twin(bucket, parent);
            parent.children.push_back(int(index));
            parent.separator.insert(parent.separator.end(), separator.begin() + 1, separator.end());
            parent.is_conditional |= bucket.is_conditional;
        }
        return true;
    }

    // If a child's large message has all of this bucket's variables, and nothing else here is large, merges the child
    // into the bucket. Both sums are then taken at once, and the large message is never stored.
    void absorb_child(Bucket& bucket) {
        auto is_smaller = [&](int one, int other) { return buckets[one].message_size < buckets[other].message_size; };
        auto largest = std::max_element(bucket.children.begin(), bucket.children.end(), is_smaller);
        if (bucket.size < LARGE_MESSAGE || largest == bucket.children.end()) return;
        Bucket& child = buckets[*largest];
        if (child.message_size < bucket.size || child.is_conditional != bucket.is_conditional) return;
        for (int other : bucket.children)
            if (other != *largest && buckets[other].message_size >= LARGE_MESSAGE) return;
        bucket.children.erase(largest);
        bucket.children.insert(bucket.children.end(), child.children.begin(), child.children.end());
        bucket.tables.insert(bucket.tables.end(), child.tables.begin(), child.tables.end());
        bucket.summed.insert(bucket.summed.begin(), child.summed.begin(), child.summed.end());
        bucket.size = child.size;
        child = Bucket();
    }

    // If an earlier child of `parent` has the same large separator as `bucket`, makes it a child of `bucket` instead.
    // Many such messages, as a complete bipartite graph has, are then multiplied as they are made, and not all stored.
    void adopt_twin(Bucket& bucket, Bucket& parent) {
        if (bucket.message_size < LARGE_MESSAGE) return;
        auto is_twin = [&](int other) {
            return buckets[other].separator == bucket.separator &&
                   buckets[other].is_conditional == bucket.is_conditional;
        };
        auto twin = std::find_if(parent.children.rbegin(), parent.children.rend(), is_twin);
        if (twin == parent.children.rend()) return;
        bucket.children.push_back(*twin);
        parent.children.erase(twin.base() - 1);
    }

    // Puts the buckets in depth-first postorder, leaving out those that were absorbed. Of two siblings, the one whose
    // subtree needs more memory beyond its own message goes first, which minimises the peak (Liu, 1986).
    void sort_subtrees() {
        std::vector<double> excess(buckets.size());
        std::vector<int> waiting, sequence, number(buckets.size());
        for (size_t index = 0; index < buckets.size(); index++, meter->spend(100)) {
            Bucket& bucket = buckets[index];
            auto& children = bucket.children;
            auto goes_first = [&](int a, int b) { return excess[a] != excess[b] ? excess[a] > excess[b] : a < b; };
            std::sort(children.begin(), children.end(), goes_first);
            double held = 0, highest = 0;
            for (int child : children)
                highest = std::max(highest, (held += buckets[child].message_size) + excess[child]);
            excess[index] = std::max(highest - bucket.message_size, held);
            if (bucket.parent < 0 && !bucket.summed.empty()) waiting.push_back(int(index));
        }
        while (!waiting.empty()) {
            sequence.push_back(waiting.back());
            waiting.pop_back();
            const auto& children = buckets[sequence.back()].children;
            waiting.insert(waiting.end(), children.begin(), children.end());
        }
        std::vector<Bucket> moved;
        moved.reserve(sequence.size());
        for (auto index = sequence.rbegin(); index != sequence.rend(); ++index) {
            number[*index] = int(moved.size());
            moved.push_back(std::move(buckets[*index]));
            for (int& child : moved.back().children) moved[child = number[child]].parent = number[*index];
        }
        buckets = std::move(moved);
    }

    // Returns the total size of the messages between two checkpoints that about minimises the memory. It is the
    // geometric mean of the largest message and the sum of all.
    double segment_size() const {
        double total = 0, largest = 0;
        for (const Bucket& bucket : buckets)
            total += bucket.message_size, largest = std::max(largest, bucket.message_size);
        return std::sqrt(total * largest);
    }

    // Lists the steps, and adds up their cost. For a downward pass, a message is kept as a checkpoint once it and the
    // unkept messages below it come to `segment` entries. If `segment` is infinite, every message is kept.
    void schedule(double segment) {
        opening.clear(), steps.clear();
        std::vector<char> is_stored(buckets.size());
        std::vector<double> unkept(buckets.size());
        for (int index = 0; index < int(buckets.size()); index++, meter->spend(30)) {
            const Bucket& bucket = buckets[index];
            // A count computes the messages that no conditioned variable affects only once.
            bool is_once = query == COUNT && !bucket.is_conditional;
            auto& list = is_once ? opening : steps;
            list.push_back({Step::UP, index});
            unkept[index] = bucket.message_size;
            for (int child : bucket.children) {
                if (query == COUNT) is_stored[child] = !is_once && !buckets[child].is_conditional;
                else is_stored[child] = segment == INFINITY || unkept[child] >= segment;
                if (!is_stored[child]) list.push_back({Step::FREE, child}), unkept[index] += unkept[child];
            }
        }
        for (int index = int(buckets.size()); query != COUNT && index--;) {
            std::vector<int> missing{index};
            for (size_t next = 0; next < missing.size(); next++)
                for (int child : buckets[missing[next]].children)
                    if (!is_stored[child]) is_stored[child] = true, missing.push_back(child);
            for (size_t next = missing.size(); --next;) steps.push_back({Step::UP, missing[next]});
            steps.push_back({Step::DOWN, index});
        }
        entries = ticks = peak = step_count = 0;
        double stored = 0;
        for (Step step : opening) charge(step, 1, stored);
        for (Step step : steps) charge(step, size_of(conditioned, graph.domains), stored);
    }

    // Adds the cost of a step that is run `times` times to the totals, and updates `stored`, the entries in memory.
    void charge(Step step, double times, double& stored) {
        const Bucket& bucket = buckets[step.bucket];
        double incoming = 0, large_inputs = 0;
        if (step.kind == Step::FREE) stored -= bucket.message_size;
        else
            for (int child : bucket.children)
                incoming += buckets[child].message_size, large_inputs += buckets[child].message_size >= LARGE_MESSAGE;
        double cost = TICKS_PER_STEP + TICKS_PER_READ * (1 + large_inputs) * bucket.size;
        cost += TICKS_PER_WRITE * bucket.message_size;
        if (step.kind == Step::UP) {
            peak = std::max(peak, stored += bucket.message_size);
            entries += times * bucket.size, ticks += times * cost, step_count += times;
        } else if (step.kind == Step::DOWN && query == MARGINALS) {
            // Each child's message is replaced by a downward message of the same size, and the bucket's own is freed.
            peak = std::max(peak, stored + incoming);
            stored -= bucket.message_size;
            entries += times * bucket.size, ticks += times * DOWNWARD_FACTOR * cost;
        } else if (step.kind == Step::DOWN) {
            stored -= incoming;
        }
    }

    // Returns the variable of the largest message that is in the most costly buckets. Conditioning on a variable
    // repeats the work of every bucket that lacks it, so this one wastes the least.
    int best_to_condition() const {
        std::vector<double> covered(position.size());
        const Bucket* largest = &buckets[0];
        for (const Bucket& bucket : buckets) {
            for (const Scope* scope : {&bucket.summed, &bucket.separator})
                for (int variable : *scope) covered[variable] += bucket.size;
            if (bucket.message_size > largest->message_size) largest = &bucket;
        }
        const Scope& candidates = largest->separator.empty() ? largest->summed : largest->separator;
        auto covers_less = [&](int one, int other) { return covered[one] < covered[other]; };
        return *std::max_element(candidates.begin(), candidates.end(), covers_less);
    }
};

}  // namespace satsplit
