// The tables that an elimination works on, and the three kinds of number that they may hold.
//
// Doubles are the fast kind. Each table of them has one power of two taken out, which keeps it in range unless its own
// entries differ by a factor of about 1e300. The processor's flags tell if any operation has underflowed or overflowed,
// and the work is then done again with `Scaled` numbers, which are slower but cannot. `Exact` numbers give the digits
// of a count without weights, and compute with negative and complex weights.
#pragma once
#include <cfenv>
#include <memory>
#include <type_traits>

#include "algebra/algebra.hpp"
#include "graph.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace satsplit {

// A value of an `Algebra`, with the operators that the kernels use on the other kinds of number.
struct Exact {
    // The algebra of the elimination that this thread is running, and its constant 1.
    static inline thread_local Algebra* algebra;
    static inline thread_local Words unit;
    Words words;

    static void use(Algebra* chosen) { (algebra = chosen)->set_one(unit); }

    explicit operator bool() const { return !words.empty(); }
    Exact& operator*=(const Exact& factor) {
        // Most factors are the 1 of a satisfied clause, and comparing is much quicker than multiplying.
        if (!*this || factor.words == unit) return *this;
        if (!factor || words == unit) words = factor.words;
        else algebra->multiply(words, factor.words);
        return *this;
    }
    Exact& operator+=(const Exact& term) {
        if (!*this) words = term.words;
        else if (term) algebra->add(words, term.words);
        return *this;
    }
};

template <class Number>
Number one() {
    if constexpr (std::is_same_v<Number, Exact>) return Exact{Exact::unit};
    else return 1;
}

// The exception that ends a computation in doubles, so that it can be done again in `Scaled` numbers.
struct OutOfRange {};

template <class Number>
void require_range() {
    if (std::is_same_v<Number, double> && std::fetestexcept(FE_UNDERFLOW | FE_OVERFLOW)) throw OutOfRange();
}

// Returns `work(Number())` with doubles as the numbers, or with `Scaled` ones if doubles go out of range.
template <class Work>
auto in_floating_point(Work&& work) {
    try {
        std::feclearexcept(FE_UNDERFLOW | FE_OVERFLOW);
        return work(double());
    } catch (const OutOfRange&) {
        return work(Scaled());
    }
}

// A table that is stored elsewhere. Its scope is in the order of elimination, and its last variable changes fastest.
template <class Number>
struct Operand {
    Span scope;
    Number* entries;
};

// The storage of a table's entries, which are not initialised.
template <class Number>
struct Array {
    std::unique_ptr<Number[]> entries;
    size_t capacity = 0;

    Array() = default;
    explicit Array(size_t size) : entries(new Number[size]), capacity(size) {
#ifdef MADV_HUGEPAGE
        // The first write to fresh memory costs more than the arithmetic, unless the pages are large.
        constexpr uintptr_t PAGE = 4096, HUGE_PAGE = 1 << 21;
        uintptr_t start = (uintptr_t(entries.get()) + PAGE - 1) / PAGE * PAGE, bytes = size * sizeof(Number);
        if (bytes >= 2 * HUGE_PAGE) madvise(reinterpret_cast<void*>(start), bytes - PAGE, MADV_HUGEPAGE);
#endif
    }
    Number* data() const { return entries.get(); }
};

// A store of arrays that are no longer needed, since reusing memory is much quicker than getting it from the system.
template <class Number>
class ArrayPool {
public:
    // Arrays are kept only while they and those in use hold at most `most_entries`.
    explicit ArrayPool(double most_entries) : room(most_entries) {}

    Array<Number> take(size_t size) {
        if (size < SMALLEST_KEPT) return Array<Number>(size);
        auto best = spare.end();
        for (auto each = spare.begin(); each != spare.end(); ++each)
            if (each->capacity >= size && (best == spare.end() || each->capacity < best->capacity)) best = each;
        // A larger array than is needed takes room that the plan may have counted on, so it must be well within bounds.
        if (best != spare.end() && (best->capacity == size || double(best->capacity) * SLACK <= room)) {
            Array<Number> found = std::move(*best);
            spare.erase(best);
            return found;
        }
        for (room -= double(size); room < 0 && !spare.empty(); spare.pop_back()) room += double(spare.back().capacity);
        return Array<Number>(size);
    }

    void give_back(Array<Number>& array) {
        if (array.capacity >= SMALLEST_KEPT) spare.push_back(std::move(array));
        array = Array<Number>();
    }

private:
    // The size of the smallest array that is kept. The standard allocator is quick enough for smaller ones.
    static constexpr size_t SMALLEST_KEPT = 1 << 13;
    // An array is reused for a smaller table only if the room that is left would hold this many more of its size.
    static constexpr double SLACK = 8;
    // The number of further entries that may be allocated.
    double room;
    std::vector<Array<Number>> spare;
};

// Divides a table of doubles by a power of two if its largest entry has drifted far from 1, and returns that power.
// The other kinds of number need no such care.
template <class Number>
Scaled rescale(Number* entries, size_t size) {
    if constexpr (std::is_same_v<Number, double>) {
        // Any scale gives the right answer or `OutOfRange`, so a few entries of a large table can vouch for the rest.
        auto is_near_one = [](double entry) { return entry > 0x1p-40 && entry < 0x1p40; };
        double largest = 0;
        for (size_t index = 0; index < size; index += size / 256 | 1) largest = std::max(largest, entries[index]);
        if (is_near_one(largest)) return 1;
        double lanes[8] = {};
        for (size_t start = 0; start + 8 <= size; start += 8)
            for (int lane = 0; lane < 8; lane++) lanes[lane] = std::max(lanes[lane], entries[start + lane]);
        for (size_t index = size - size % 8; index < size; index++) largest = std::max(largest, entries[index]);
        largest = std::max(largest, *std::max_element(lanes, lanes + 8));
        if (!largest || is_near_one(largest)) return 1;
        double factor = std::ldexp(1, -std::ilogb(largest));
        for (size_t index = 0; index < size; index++) entries[index] *= factor;
        require_range<double>();
        return Scaled(1, std::ilogb(largest));
    } else {
        return 1;
    }
}

// Returns a table's entries as another kind of number, divided by a factor that is multiplied into `scale`. For `Exact`
// numbers, the entries must be integers below 2^53.
template <class Number>
Array<Number> converted(const std::vector<Scaled>& entries, Scaled& scale) {
    Array<Number> made(entries.size());
    Scaled divisor = 1;
    if (Scaled largest = *std::max_element(entries.begin(), entries.end()); largest && std::is_same_v<Number, double>)
        scale *= divisor = Scaled(1, largest.exponent());
    for (size_t index = 0; index < entries.size(); index++) {
        Number& entry = made.data()[index];
        if constexpr (std::is_same_v<Number, Exact>) {
            if (entries[index]) Exact::algebra->set_integer(entry.words, uint64_t(double(entries[index])));
        } else {
            entry = Number(entries[index] / divisor);
            if (std::is_same_v<Number, double> && entries[index] && entry < 0x1p-1022) throw OutOfRange();
        }
    }
    return made;
}

}  // namespace satsplit
