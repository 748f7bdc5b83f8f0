// A counter of the work that compiled code does, which also lets Python stop that code.
//
// Budgets are measured in counted work and never by the clock, so that a run with a given seed is reproducible on any
// machine. Each routine adds an estimate of its own cost to a `Meter`. The unit is the tick, which is roughly one
// access to memory. The small numbers in statements such as `meter->work += 12 + 3 * size` are these estimates.
// `oracle.py` converts ticks to work units, each of which takes about a second.
#pragma once
#include <cfenv>
#include <cstdint>
#include <stdexcept>

namespace satsplit {

// A count of the ticks that have been spent, with a Python callback that checks for the time limit and Ctrl-C.
struct Meter {
    // The number of ticks between two calls of the callback, which comes to about 40 ms. More frequent calls would be
    // expensive, since each may wait 5 ms for another thread to release the GIL.
    static constexpr int64_t TICKS_BETWEEN_CHECKS = 20'000'000;

    // The number of ticks spent so far. Code that must not be interrupted adds to this field directly, because `spend`
    // may call the callback and throw.
    int64_t work = 0;
    // The callback, which is passed `context`. It returns a negative number after setting a Python exception.
    int (*check)(void*) = nullptr;
    void* context = nullptr;

    // Adds ticks, and calls the callback if it is due. If the callback reports that the run must stop, this throws a
    // C++ exception, and Cython then raises the Python exception that the callback set.
    void spend(int64_t amount) {
        work += amount;
        if (work < next_check) return;
        next_check = work + TICKS_BETWEEN_CHECKS;
        // The caller may be watching the floating-point flags for an underflow, and NumPy clears them.
        std::fexcept_t flags;
        std::fegetexceptflag(&flags, FE_ALL_EXCEPT);
        if (check(context) < 0) throw std::runtime_error("stopped");
        std::fesetexceptflag(&flags, FE_ALL_EXCEPT);
    }

private:
    int64_t next_check = TICKS_BETWEEN_CHECKS;
};

}  // namespace satsplit
