// Non-negative floating-point numbers with the precision of a double, and a range that no count can exceed.
//
// A product of thousands of weights leaves the range of a double. Logarithms would keep it in range, but they make
// every sum slow, and they lose relative precision as they grow. So the mantissa and the exponent are kept apart.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>

namespace satsplit {

// The number `mantissa * 2^(512 * steps)`. The mantissa is 0, or lies in [2^-256, 2^256), so the product or quotient of
// two mantissas is an ordinary double, and a single step brings it back into that interval.
struct Scaled {
    double mantissa = 0;
    int64_t steps = 0;

    Scaled() = default;
    Scaled(double number) : mantissa(number) { normalise(), normalise(); }
    // Makes the number `number * 2^exponent`.
    Scaled(double number, int64_t exponent) : Scaled(number) {
        mantissa = std::ldexp(mantissa, int(exponent % 512));
        steps += exponent / 512;
        normalise();
    }

    explicit operator bool() const { return mantissa != 0; }
    // Returns the nearest double, which may be 0 or infinite.
    explicit operator double() const {
        return steps ? std::ldexp(mantissa, 512 * int(std::clamp<int64_t>(steps, -4, 4))) : mantissa;
    }
    // Returns the exponent of the largest power of two that does not exceed the number, which must not be 0.
    int64_t exponent() const { return 512 * steps + std::ilogb(mantissa); }
    double log() const { return mantissa ? std::log(mantissa) + 512 * std::log(2.0) * double(steps) : -INFINITY; }

    Scaled& operator*=(const Scaled& factor) {
        mantissa *= factor.mantissa, steps += factor.steps;
        return normalise();
    }
    Scaled& operator/=(const Scaled& divisor) {
        mantissa /= divisor.mantissa, steps -= divisor.steps;
        return normalise();
    }
    Scaled& operator+=(const Scaled& term) {
        // A term that is two or more steps below the other is under 2^-512 times its size, and is left out.
        if (!term) return *this;
        if (steps == term.steps) mantissa += term.mantissa;
        else if (!mantissa || term.steps > steps + 1) *this = term;
        else if (term.steps == steps + 1) mantissa = term.mantissa + mantissa * 0x1p-512, steps++;
        else if (term.steps == steps - 1) mantissa += term.mantissa * 0x1p-512;
        return normalise();
    }
    friend Scaled operator*(Scaled one, const Scaled& other) { return one *= other; }
    friend Scaled operator/(Scaled one, const Scaled& other) { return one /= other; }
    friend Scaled operator+(Scaled one, const Scaled& other) { return one += other; }
    bool operator==(const Scaled& other) const {
        return mantissa == other.mantissa && (!mantissa || steps == other.steps);
    }
    bool operator<(const Scaled& other) const {
        return steps == other.steps || !mantissa || !other.mantissa ? mantissa < other.mantissa : steps < other.steps;
    }

private:
    Scaled& normalise() {
        if (mantissa >= 0x1p256) mantissa *= 0x1p-512, steps++;
        else if (mantissa < 0x1p-256 && mantissa) mantissa *= 0x1p512, steps--;
        return *this;
    }
};

}  // namespace satsplit
