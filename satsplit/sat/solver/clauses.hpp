// Literals and clauses as the compiled code holds them: 2v is variable v, from 1, and 2v + 1 its negation.
#pragma once
#include <cstddef>
#include <cstdint>
#include <vector>

namespace satsplit {

using Literals = std::vector<int>;

inline int encode(int literal) { return literal > 0 ? 2 * literal : 1 - 2 * literal; }
inline int decode(int literal) { return literal & 1 ? -(literal >> 1) : literal >> 1; }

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

// The arrays of a `Formula`, with its signed literals.
struct Packed {
    int variables;
    int64_t clauses;
    const int* literals;
    const int64_t* starts;

    const Literals& read(int64_t clause, Literals& into) const {
        into.clear();
        for (int64_t index = starts[clause]; index < starts[clause + 1]; index++)
            into.push_back(encode(literals[index]));
        return into;
    }
};

inline uint64_t scramble(uint64_t item) {
    uint64_t word = item * 0x9E3779B97F4A7C15ULL;
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL;
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL;
    return word ^ (word >> 31);
}

// Number `index` of a stream of uniform numbers in [0, 1), which can be read in any order.
inline double uniform_at(uint64_t key, uint64_t index) { return double(scramble(key + index) >> 11) * 0x1p-53; }

inline bool is_odd(uint64_t bits) {
    for (int shift = 32; shift; shift /= 2) bits ^= bits >> shift;
    return bits & 1;
}

// The bits may not all be 0.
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
