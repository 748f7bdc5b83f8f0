// Finds the XOR constraints that clauses spell out in full.
#pragma once
#include <algorithm>
#include <bitset>

#include "clauses.hpp"
#include "meter.hpp"

namespace satsplit {

struct Xor {
    std::vector<int> variables;
    bool odd;  // the number of them that are true
};

class XorFinder {
public:
    std::vector<Xor> xors;
    std::vector<int> spelling;  // the clauses of them all

    // `read(i)` gives the literals of clause i, which name no variable twice.
    template <class Read>
    XorFinder(int64_t clauses, Read read, Meter* meter) {
        std::vector<std::pair<uint64_t, int>> keyed;
        for (int clause = 0; clause < clauses; clause++) {
            meter->spend(10);
            Span literals = read(clause);
            if (literals.size() < 3 || literals.size() > LONGEST) continue;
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
            Xor wanted = forbidding(read(keyed[first].second));
            std::vector<bool> seen(size_t(1) << length);
            size_t before = spelling.size();
            for (size_t index = first; index < last; index++) {
                Xor found = forbidding(read(keyed[index].second));
                if (found.variables != wanted.variables || found.odd != wanted.odd) continue;
                seen[signs] = true;
                spelling.push_back(keyed[index].second);
            }
            if (2 * size_t(std::count(seen.begin(), seen.end(), true)) == seen.size())
                found_at.emplace_back(keyed[first].second, wanted);
            else
                spelling.resize(before);
        }
        // In the formula's order, which keeps elimination local.
        std::sort(found_at.begin(), found_at.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
        for (auto& [clause, found] : found_at) xors.push_back(std::move(found));
    }

private:
    static constexpr size_t LONGEST = 26;  // a longer one has more clauses than a formula may
    unsigned signs = 0;  // of the last clause read

    // A clause forbids the one assignment that makes exactly its negated variables true.
    Xor forbidding(Span clause) {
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

inline std::vector<Xor> spelt_out(const Packed& formula, Meter* meter) {
    Literals clause;
    return XorFinder(formula.clauses, [&](int index) { return Span(formula.read(index, clause)); }, meter).xors;
}

}  // namespace satsplit
