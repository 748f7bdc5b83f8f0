// The inner loops of elimination: multiply some tables, and add the product up onto the scopes of others.
//
// Every table is laid out in the order of elimination, so the bucket's last few variables change fastest in all of
// them. The assignments to those variables form a block of a few hundred entries, and the other variables are stepped
// through one assignment at a time. Within a block, an input is a constant if it has none of the block's variables, and
// a contiguous run if it has them all. Otherwise it is spread out to the block's shape in a buffer, which is kept for
// as long as it stays valid. The arithmetic is thus a loop over a few contiguous arrays, which the compiler vectorises.
#pragma once
#include "arrays.hpp"
#include "spreading.hpp"

namespace satsplit {

// Sets `out[i]` to `factor` times the product of `inputs[k][i]` over the `count` inputs, plus its old value if `adds`.
template <class Number>
void multiply_block(Number* out, bool adds, const Number& factor, const Number* const* inputs, int count, int size) {
    Number product{};
    for (int index = 0; index < size; index++) {
        if (!adds) out[index] = Number();
        int input = 0;
        while (input < count && inputs[input][index]) input++;
        if (input < count) continue;
        for (product = factor, input = 0; input < count; input++) product *= inputs[input][index];
        out[index] += product;
    }
}

// The same for doubles, with at most three inputs.
SATSPLIT_CLONED inline void multiply_three(double* __restrict out, bool adds, double factor,
                                           const double* const* inputs, int count, int size) {
    const double *a = inputs[0], *b = inputs[count > 1], *c = inputs[count - 1];
    if (count == 1 && adds) for (int i = 0; i < size; i++) out[i] += factor * a[i];
    else if (count == 1) for (int i = 0; i < size; i++) out[i] = factor * a[i];
    else if (count == 2 && adds) for (int i = 0; i < size; i++) out[i] += factor * a[i] * b[i];
    else if (count == 2) for (int i = 0; i < size; i++) out[i] = factor * a[i] * b[i];
    else if (adds) for (int i = 0; i < size; i++) out[i] += factor * a[i] * b[i] * c[i];
    else for (int i = 0; i < size; i++) out[i] = factor * a[i] * b[i] * c[i];
}

// A product of tables, which is visited one block at a time. One object can serve many products in turn.
template <class Number>
class Contraction {
public:
    using Operands = std::vector<Operand<Number>>;

    // `position` gives each variable's place in the order of elimination.
    Contraction(const Domains& domains, const std::vector<int>& position, Meter* meter)
        : domains(domains), position(position), meter(meter) {}

    // Sets each target to the product of the inputs, summed over the variables of `scope` that the target lacks.
    void run(const Scope& scope, Operands inputs, Operands targets) {
        double size = size_of(scope, domains);
        if (size < SMALLEST_MERGING) return sum_blocks(scope, inputs, targets);
        // Small inputs are multiplied together first, and small targets are summed from one common table afterwards, so
        // that they are not each visited for every entry of the product.
        std::vector<Group> input_groups = merge_small(inputs, size), target_groups = merge_small(targets, size);
        for (Group& group : input_groups) run(group.scope, group.members, {group.operand()});
        sum_blocks(scope, inputs, targets);
        for (Group& group : target_groups) run(group.scope, {group.operand()}, group.members);
    }

private:
    // The number of entries that a block should have at least, to outweigh the stepping between blocks, and at most, so
    // that a few blocks fit in the first-level cache.
    static constexpr int SMALLEST_BLOCK = 512, LARGEST_BLOCK = 2048;
    // The size of the smallest product for which small operands are merged.
    static constexpr double SMALLEST_MERGING = 1 << 12;
    // A merged operand is at least this many times smaller than the product, and has at most `LARGEST_MERGED` entries.
    static constexpr double MERGED_SHARE = 16, LARGEST_MERGED = 1 << 17;
    // The largest number of spread-out blocks that are kept for one input.
    static constexpr int MOST_BUFFERS = 8;
    // The cost of one input's part in an entry of the product, in eighths of a tick.
    static constexpr int EIGHTHS_PER_ENTRY = std::is_same_v<Number, double> ? 1 : 12;

    // Some operands, and a table over the union of their scopes that stands in for them.
    struct Group {
        Operands members;
        Scope scope;
        Array<Number> array;
        Operand<Number> operand() const { return {scope, array.data()}; }
    };

    // The state of an operand during the walk over the blocks.
    struct Cursor {
        enum { CONSTANT, CONTIGUOUS, SPREAD } kind;
        // The operand's first entry in the current block.
        Number* at;
        // For a spread operand, the offsets from `at` of the block's entries.
        Spreading spreading;
        // For a spread input, the blocks that were spread out, and the value of `at` for each.
        std::vector<Number> buffers;
        const Number* buffered[MOST_BUFFERS];
    };

    const Domains& domains;
    const std::vector<int>& position;
    Meter* meter;
    std::vector<Cursor> cursors;
    // The variables that are stepped through, fastest first, and their current values. Operand k moves by
    // `strides[place * operands + k]` when the variable at `place` grows by 1.
    Scope outer;
    std::vector<int> counters;
    std::vector<int64_t> strides;
    std::vector<const Number*> runs;
    std::vector<Number> product, partial[2];

    // Replaces sets of small operands by the tables of the groups that it returns.
    std::vector<Group> merge_small(Operands& operands, double size) {
        std::vector<Group> groups;
        auto is_earlier = [&](int one, int other) { return position[one] < position[other]; };
        std::stable_sort(operands.begin(), operands.end(), [&](const auto& one, const auto& other) {
            return size_of(one.scope, domains) < size_of(other.scope, domains);
        });
        for (const auto& operand : operands) {
            Group* home = nullptr;
            Scope both, smallest;
            double least = std::min(size / MERGED_SHARE, LARGEST_MERGED);
            for (Group& group : groups) {
                both.clear();
                std::set_union(group.scope.begin(), group.scope.end(), operand.scope.begin(), operand.scope.end(),
                               std::back_inserter(both), is_earlier);
                if (size_of(both, domains) <= least) least = size_of(both, domains), home = &group, smallest = both;
            }
            meter->spend(50 * groups.size());
            if (home) home->members.push_back(operand), home->scope = smallest;
            else groups.push_back({{operand}, Scope(operand.scope.begin(), operand.scope.end()), {}});
        }
        operands.clear();
        std::vector<Group> merged;
        for (Group& group : groups) {
            if (group.members.size() == 1) {
                operands.push_back(group.members[0]);
                continue;
            }
            group.array = Array<Number>(size_t(size_of(group.scope, domains)));
            merged.push_back(std::move(group));
            operands.push_back(merged.back().operand());
        }
        return merged;
    }

    // Chooses the order in which the variables of `scope` before `split` are stepped. Those that are not `kept` in the
    // first target go fastest, so that each of its blocks is finished while it is in the cache. The others go by the
    // number of spread inputs that read them, so that a block which has been spread out stays valid for long.
    void order_outer(const Scope& scope, size_t split, const Operands& inputs, Span kept) {
        outer.assign(scope.rend() - split, scope.rend());
        if (split < 2) return;
        std::vector<int> readers(split);
        auto reads = [](Span read, int variable) {
            return std::find(read.begin(), read.end(), variable) != read.end();
        };
        for (const auto& input : inputs) {
            auto inner =
                std::count_if(scope.begin() + split, scope.end(), [&](int v) { return reads(input.scope, v); });
            for (size_t place = 0; place < split && inner && size_t(inner) < scope.size() - split; place++)
                readers[place] += reads(input.scope, scope[place]);
        }
        auto rank = [&](int variable) {
            return reads(kept, variable) ? readers[std::find(scope.begin(), scope.end(), variable) - scope.begin()]
                                         : -1;
        };
        std::stable_sort(outer.begin(), outer.end(), [&](int one, int other) { return rank(one) < rank(other); });
    }

    // Prepares the cursors and the outer variables for blocks over the variables of `scope` from `split` on.
    void open(const Scope& scope, size_t split, int block, const Operands& inputs, const Operands& targets) {
        size_t operands = inputs.size() + targets.size();
        if (cursors.size() < operands) cursors.resize(operands);
        order_outer(scope, split, inputs, targets[0].scope);
        counters.assign(split, 0);
        strides.assign(split * operands, 0);
        for (size_t index = 0; index < operands; index++) {
            const auto& operand = index < inputs.size() ? inputs[index] : targets[index - inputs.size()];
            Cursor& cursor = cursors[index];
            size_t unread = operand.scope.size(), inner = 0;
            while (inner < unread && position[operand.scope[unread - 1 - inner]] >= position[scope[split]]) inner++;
            cursor.kind = !inner                          ? Cursor::CONSTANT
                          : inner == scope.size() - split ? Cursor::CONTIGUOUS
                                                          : Cursor::SPREAD;
            cursor.at = operand.entries;
            cursor.spreading.clear();
            int64_t stride = 1;
            for (size_t place = scope.size(); place--;) {
                int variable = scope[place];
                bool reads = unread && operand.scope[unread - 1] == variable;
                if (place < split && reads)
                    strides[(std::find(outer.begin(), outer.end(), variable) - outer.begin()) * operands + index] =
                        stride;
                if (place >= split && cursor.kind == Cursor::SPREAD)
                    cursor.spreading.add_variable(domains[variable], int(reads * stride));
                if (reads) stride *= domains[variable], unread--;
            }
            if (cursor.kind != Cursor::SPREAD) continue;
            cursor.buffers.resize(size_t(block) * (split ? MOST_BUFFERS : 1));
            std::fill_n(cursor.buffered, MOST_BUFFERS, nullptr);
        }
    }

    void sum_blocks(const Scope& scope, const Operands& inputs, const Operands& targets) {
        size_t split = scope.size() - 1, operands = inputs.size() + targets.size();
        int block = domains[scope[split]];
        while (split && block < SMALLEST_BLOCK && int64_t(block) * domains[scope[split - 1]] <= LARGEST_BLOCK)
            block *= domains[scope[--split]];
        open(scope, split, block, inputs, targets);
        // A sole target with contiguous blocks takes the products directly. It is then not zeroed beforehand, since the
        // first product for each block overwrites it.
        bool is_direct = targets.size() == 1 && cursors[inputs.size()].kind == Cursor::CONTIGUOUS;
        if (!is_direct) {
            product.resize(block);
            for (const auto& target : targets)
                std::fill_n(target.entries, size_t(size_of(target.scope, domains)), Number());
        }
        int64_t terms = 1;
        for (size_t place = 0; place < split && !strides[place * operands + inputs.size()]; place++)
            terms *= domains[outer[place]];
        const Number unit = one<Number>();
        Number factor = unit;
        bool adds = false;
        for (int64_t term = 0, blocks = 1;; blocks++) {
            factor = unit;
            for (size_t index = 0; index < inputs.size(); index++)
                if (cursors[index].kind == Cursor::CONSTANT) factor *= *cursors[index].at;
            Number* out = is_direct ? cursors[inputs.size()].at : product.data();
            if (factor) {
                runs.clear();
                for (size_t index = 0; index < inputs.size(); index++)
                    if (cursors[index].kind != Cursor::CONSTANT) runs.push_back(run_of(cursors[index], term, block));
                multiply(out, adds, factor, block);
                adds = is_direct;
                for (size_t index = inputs.size(); index < operands && !is_direct; index++)
                    add_to(cursors[index], block);
            }
            if (++term == terms) {
                if (is_direct && !adds) std::fill_n(out, block, Number());
                term = 0, adds = false;
            }
            meter->spend(10 + int64_t(operands) * block * EIGHTHS_PER_ENTRY / 8);
            if (blocks % 1024 == 0) require_range<Number>();
            if (!step(operands)) break;
        }
        require_range<Number>();
    }

    // Moves every cursor to the next block, and returns false if there is none.
    bool step(size_t operands) {
        for (size_t place = 0; place < outer.size(); place++) {
            bool wraps = ++counters[place] == domains[outer[place]];
            int64_t distance = wraps ? 1 - counters[place] : 1;
            for (size_t index = 0; index < operands; index++)
                cursors[index].at += distance * strides[place * operands + index];
            if (!wraps) return true;
            counters[place] = 0;
        }
        return false;
    }

    // Returns an input's entries for the current block as a contiguous array. `term` counts the blocks that have been
    // added to the first target's current block, and chooses the buffer.
    const Number* run_of(Cursor& cursor, int64_t term, int block) {
        if (cursor.kind == Cursor::CONTIGUOUS) return cursor.at;
        for (int slot = 0; slot < MOST_BUFFERS; slot++)
            if (cursor.buffered[slot] == cursor.at) return cursor.buffers.data() + slot * block;
        Number* buffer = cursor.buffers.data() + term % MOST_BUFFERS * block;
        cursor.spreading.spread(cursor.buffered[term % MOST_BUFFERS] = cursor.at, buffer);
        return buffer;
    }

    // Multiplies `factor` and the arrays in `runs`, and stores the product in `out` or adds it there.
    void multiply(Number* out, bool adds, const Number& factor, int block) {
        int count = int(runs.size());
        if constexpr (std::is_same_v<Number, double>) {
            const double** next = runs.data();
            for (int turn = 0; count > 3; next += 2, count -= 2, turn ^= 1) {
                partial[turn].resize(block);
                multiply_three(partial[turn].data(), false, 1, next, 3, block);
                next[2] = partial[turn].data();
            }
            if (count) return multiply_three(out, adds, factor, next, count, block);
        }
        multiply_block(out, adds, factor, runs.data(), count, block);
    }

    // Adds the block in `product` to a target.
    void add_to(Cursor& target, int block) {
        const Number* __restrict terms = product.data();
        Number* __restrict at = target.at;
        if (target.kind == Cursor::CONTIGUOUS) {
            for (int index = 0; index < block; index++) at[index] += terms[index];
        } else if (target.kind == Cursor::SPREAD) {
            for (int index = 0; index < block; index++) at[target.spreading.offsets[index]] += terms[index];
        } else {
            // Eight separate sums can be vectorised, where a single one would have to wait for each addition.
            Number sums[8] = {};
            int index = 0;
            for (; index + 8 <= block; index += 8)
                for (int lane = 0; lane < 8; lane++) sums[lane] += terms[index + lane];
            for (; index < block; index++) *at += terms[index];
            for (const Number& sum : sums) *at += sum;
        }
    }
};

}  // namespace satsplit
