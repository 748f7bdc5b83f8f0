// Literals, clauses and bit operations, as all the C++ code uses them.
//
// Python has DIMACS literals, in which -v is the negation of variable v. C++ encodes variable v, counted from 1, as 2v
// and its negation as 2v + 1, so that a literal can index an array. Thus `literal >> 1` is the variable, `literal ^ 1`
// is the opposite literal, and 0 is free to mean "no literal".
#pragma once
#include <cstddef>
#include <cstdint>
#include <vector>

namespace satsplit {

using Literals = std::vector<int>;

// These two functions convert a DIMACS literal to the encoded form, and back.
inline int encode(int literal) { return literal > 0 ? 2 * literal : 1 - 2 * literal; }
inline int decode(int literal) { return literal & 1 ? -(literal >> 1) : literal >> 1; }

// A read-only view of consecutive items that are stored elsewhere, like `std::span` in C++20.
template <class Item>
struct View {
    const Item *first, *last;

    View(const Item* first, size_t size) : first(first), last(first + size) {}
    View(const std::vector<Item>& items) : View(items.data(), items.size()) {}
    const Item* begin() const { return first; }
    const Item* end() const { return last; }
    size_t size() const { return last - first; }
    const Item& operator[](size_t index) const { return first[index]; }
};

using Span = View<int>;

// A view of the clauses of a Python `Formula`, which points into the formula's own arrays. Clause i has the DIMACS
// literals from `literals[starts[i]]` up to, but not including, `literals[starts[i + 1]]`.
struct Packed {
    int variables;
    int64_t clauses;
    const int* literals;
    const int64_t* starts;

    // Overwrites `into` with the encoded literals of a clause, and returns `into`.
    const Literals& read(int64_t clause, Literals& into) const {
        into.clear();
        for (int64_t index = starts[clause]; index < starts[clause + 1]; index++)
            into.push_back(encode(literals[index]));
        return into;
    }
};

// Hashes a 64-bit number, by the mixing function of SplitMix64.
inline uint64_t scramble(uint64_t item) {
    uint64_t word = item * 0x9E3779B97F4A7C15ULL;
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL;
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL;
    return word ^ (word >> 31);
}

// Returns a pseudo-random number that is uniform in [0, 1), namely entry `index` of the sequence with the seed `key`.
// Each entry is computed by hashing, so the entries can be read in any order.
inline double uniform_at(uint64_t key, uint64_t index) { return double(scramble(key + index) >> 11) * 0x1p-53; }

// Returns whether an odd number of the bits is set.
inline bool is_odd(uint64_t bits) {
    for (int shift = 32; shift; shift /= 2) bits ^= bits >> shift;
    return bits & 1;
}

// Returns the position of the lowest set bit. At least one bit must be set.
inline int lowest_bit(uint64_t bits) {
#ifdef __GNUC__
    return __builtin_ctzll(bits);
#else
    int place = 0;
    while (!(bits >> place & 1)) place++;
    return place;
#endif
}

}  // namespace satsplit
