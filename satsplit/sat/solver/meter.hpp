// Counted work, and the call through which Python ends it.
#pragma once
#include <cstdint>
#include <stdexcept>

namespace satsplit {

struct Meter {
    static constexpr int64_t BETWEEN_CHECKS = 20'000'000;  // each may wait 5 ms for another thread's Python

    int64_t work = 0;  // memory visits, roughly
    int (*check)(void*) = nullptr;  // negative once it has set a Python exception, which Cython then lets through
    void* context = nullptr;

    void spend(int64_t amount) {
        work += amount;
        if (work < next_check) return;
        next_check = work + BETWEEN_CHECKS;
        if (check(context) < 0) throw std::runtime_error("stopped");
    }

private:
    int64_t next_check = BETWEEN_CHECKS;
};

}  // namespace satsplit
