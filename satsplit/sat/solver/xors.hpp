// Recovers the XOR constraints that a formula encodes directly as clauses.
//
// An XOR of k variables is equivalent to 2^(k - 1) clauses on those variables, one for each assignment of the wrong
// parity. All of those clauses have an even number of negated literals, or all have an odd number. So the clauses of
// the formula are grouped by a hash of their variables and of that parity, and a group that has all 2^(k - 1) clauses
// gives an XOR. XORs of two variables are ignored, since propagation already handles these equivalences.
#pragma once
#include <algorithm>
#include <bitset>

#include "clauses.hpp"
#include "meter.hpp"

namespace satsplit {

// A parity constraint. `odd` says whether the number of true variables must be odd or even.
struct Xor {
    std::vector<int> variables;
    bool odd;
};

// The XORs that are encoded in a list of clauses. The constructor does the search.
class XorFinder {
public:
    std::vector<Xor> xors;
    // The indices of all the clauses that encode the XORs found.
    std::vector<int> encoding;

    // `read(i)` must return the literals of clause i, in which no variable may occur twice.
    template <class Read>
    XorFinder(int64_t clauses, Read read, Meter* meter) {
        std::vector<std::pair<uint64_t, int>> keyed;
        for (int clause = 0; clause < clauses; clause++) {
            meter->spend(10);
            Span literals = read(clause);
            if (literals.size() < 3 || literals.size() > LONGEST_XOR) continue;
            uint64_t key = 0;
            for (int literal : literals) key ^= scramble(literal >> 1) ^ (literal & 1);
            keyed.emplace_back(key, clause);
        }
        std::sort(keyed.begin(), keyed.end());
        meter->spend(50 * keyed.size());
        std::vector<std::pair<int, Xor>> found_at;
        for (size_t first = 0, last = 0; first < keyed.size(); first = last) {
            while (last < keyed.size() && keyed[last].first == keyed[first].first) last++;
            size_t length = read(keyed[first].second).size();
            if (last - first < size_t(1) << (length - 1)) continue;
            meter->spend(40 * (last - first));
            Xor wanted = xor_of(read(keyed[first].second));
            std::vector<bool> seen(size_t(1) << length);
            size_t before = encoding.size();
            for (size_t index = first; index < last; index++) {
                Xor found = xor_of(read(keyed[index].second));
                if (found.variables != wanted.variables || found.odd != wanted.odd) continue;
                seen[signs] = true;
                encoding.push_back(keyed[index].second);
            }
            if (2 * size_t(std::count(seen.begin(), seen.end(), true)) == seen.size())
                found_at.emplace_back(keyed[first].second, wanted);
            else
                encoding.resize(before);
        }
        // Sort the XORs by the position of their first clause in the formula. XORs that are close together there tend
        // to share variables, so this order keeps the rows of a later Gaussian elimination sparse.
        std::sort(found_at.begin(), found_at.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
        for (auto& [clause, found] : found_at) xors.push_back(std::move(found));
    }

private:
    // The largest number of variables in an XOR that is recognised. A longer XOR would need at least 2^26 clauses,
    // which is more than an input file may contain.
    static constexpr size_t LONGEST_XOR = 26;
    // The signs of the clause that was last passed to `xor_of`. There is one bit for each variable, in sorted order,
    // and the bit is 1 if the variable is negated.
    unsigned signs = 0;

    // Returns the XOR whose encoding would include this clause, and sets `signs`. The clause forbids one assignment, in
    // which exactly its negated variables are true. So the XOR must be odd if the number of negated variables is even,
    // and even if that number is odd.
    Xor xor_of(Span clause) {
        Literals sorted(clause.begin(), clause.end());
        std::sort(sorted.begin(), sorted.end());
        signs = 0;
        for (int& literal : sorted) {
            signs = 2 * signs + (literal & 1);
            literal >>= 1;
        }
        return {sorted, !is_odd(signs)};
    }
};

// Returns the XORs that the clauses of a formula encode.
inline std::vector<Xor> xors_in_clauses(const Packed& formula, Meter* meter) {
    Literals clause;
    return XorFinder(formula.clauses, [&](int index) { return Span(formula.read(index, clause)); }, meter).xors;
}

}  // namespace satsplit
