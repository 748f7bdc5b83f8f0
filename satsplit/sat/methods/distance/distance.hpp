// Markov chains on a system of bounded sums, whose energy is its distance from being satisfied.
//
// A row's distance is the amount by which its sum lies outside its bounds, in units of a typical coefficient, rounded
// up, to at most a limit. A broken clause has the distance 1. A move is made by Metropolis's rule at some inverse
// temperature, unless it would take the total above a cap. Annealing uses the temperature, and splitting uses the cap.
//
// A sweep proposes to flip each variable in turn. Each chain has a 32-bit lane of every vector, and its own random
// numbers, so all builds give the same results.
#pragma once
#include <algorithm>
#include <cmath>

#include "solver/clauses.hpp"
#include "solver/meter.hpp"

namespace satsplit {

// Views of the Python `Program` and `Request`, which `program.py` describes, as it does what a call returns.
struct Program {
    int64_t variables, rows, words;
    const int64_t* starts;
    const int *entries, *bounds;
    const double* log_odds;
};

struct Request {
    int64_t chains, sweeps;
    const uint64_t* parents;
    double beta, rise;
    int cap, goal;
    int64_t watched, stride;
    uint64_t key;
};

class Distances {
public:
    Distances(const Program& program, const Request& request, Meter* meter)
        : program(program), request(request), meter(meter), values(program.variables), sums(program.rows) {}

    // Runs the chains, writes the fields of a `Response`, and returns the number of flips that were accepted.
    int64_t run(uint64_t* rows, double* distances, double* totals) {
        int64_t accepted = 0;
        for (int64_t first = 0; first < request.chains; first += LANES) {
            load(first);
            std::fill(totals + first, totals + first + LANES, 0.0);
            hits = {}, kept_rows = rows + first * program.words, kept_distances = distances + first;
            for (int64_t sweep = 0; sweep < request.sweeps; sweep++) {
                for (int lane = 0; lane < LANES; lane++) totals[first + lane] += distance[lane];
                beta = float(request.beta + request.rise * double(sweep + 1));
                flips = {};
                int64_t until_observed = sweep < request.sweeps - request.watched ? -1 : request.stride;
                for (int variable = 0; variable < program.variables; variable++) {
                    flip(variable);
                    if (!--until_observed) observe(), until_observed = request.stride;
                }
                for (int lane = 0; lane < LANES; lane++) accepted -= flips[lane];
                meter->spend(LANES * program.starts[3 * program.variables]);
            }
            if (request.watched) std::copy(&hits[0], &hits[0] + LANES, totals + first);
            else keep(~0u);
        }
        return accepted;
    }

private:
#if defined(__AVX512F__)
    static constexpr int WIDTH = 16;
#elif defined(__AVX2__)
    static constexpr int WIDTH = 8;
#else
    static constexpr int WIDTH = 4;
#endif
    // `LANES` must equal that of `program.py`, and `COLUMNS` is the width of its `bounds`.
    static constexpr int LANES = 32, PARTS = LANES / WIDTH, COLUMNS = 5;
    typedef int Ints __attribute__((vector_size(4 * WIDTH)));
    typedef unsigned Bits __attribute__((vector_size(4 * WIDTH)));
    typedef float Floats __attribute__((vector_size(4 * WIDTH)));
    // An integer for each chain. A truth value is held as a mask, which is -1 for true.
    struct Lanes {
        Ints part[PARTS];
        int& operator[](int lane) { return reinterpret_cast<int*>(part)[lane]; }
    };

    const Program program;
    const Request request;
    Meter* meter;
    std::vector<Lanes> values, sums;
    Lanes distance, flips, hits;
    // Where the states and the distances of the chains in hand are written.
    uint64_t* kept_rows = nullptr;
    double* kept_distances = nullptr;
    Bits random[PARTS][4];
    float beta = 0;

    // Returns 31 random bits for each chain of a part, from the generator xoshiro128+ (Blackman and Vigna, 2021).
    Ints draw(int part) {
        Bits* s = random[part];
        Bits result = s[0] + s[3], shifted = s[1] << 9;
        s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3], s[2] ^= shifted;
        s[3] = s[3] << 11 | s[3] >> 21;
        return Ints(result >> 1);
    }

    static Ints larger(Ints one, Ints other) { return one > other ? one : other; }

    // `bounds` is a row of `Program.bounds`.
    static Ints distance_of(Ints sum, const int* bounds) {
        Ints units = (larger(larger(bounds[0] - sum, sum - bounds[1]), Ints{}) + ((1 << bounds[2]) - 1)) >> bounds[2];
        return units < bounds[4] ? units : Ints{} + bounds[4];
    }

    // Returns the change of the distance that flipping a variable would make.
    Lanes change_of(int variable) const {
        Lanes change{}, value = values[variable];
        for (const int *entry = entries(variable, SUMS), *end = entries(variable, POSITIVE); entry < end; entry += 2) {
            const int* bounds = program.bounds + COLUMNS * entry[0];
            for (int part = 0; part < PARTS; part++) {
                Ints sum = sums[entry[0]].part[part], mask = value.part[part];
                change.part[part] += distance_of(sum + ((entry[1] ^ mask) - mask), bounds) - distance_of(sum, bounds);
            }
        }
        // A flip breaks or mends a clause exactly if the variable's own literal is the only one that may be true.
        Lanes decided{};
        const int* entry = entries(variable, POSITIVE);
        for (const int* end = entries(variable, NEGATIVE); entry < end; entry += 2)
            for (int part = 0; part < PARTS; part++) decided.part[part] += sums[*entry].part[part] == -value.part[part];
        for (const int* end = entries(variable + 1, SUMS); entry < end; entry += 2)
            for (int part = 0; part < PARTS; part++)
                decided.part[part] -= sums[*entry].part[part] == value.part[part] + 1;
        for (int part = 0; part < PARTS; part++)
            change.part[part] += (decided.part[part] ^ value.part[part]) - value.part[part];
        return change;
    }

    // Flips a variable in the chains of `mask`.
    void apply(int variable, const Lanes mask) {
        Lanes down, step;
        for (int part = 0; part < PARTS; part++) {
            down.part[part] = values[variable].part[part] & mask.part[part];
            step.part[part] = down.part[part] | (mask.part[part] & 1);
            values[variable].part[part] ^= mask.part[part];
        }
        Lanes* const all = sums.data();
        const int* entry = entries(variable, SUMS);
        for (const int* end = entries(variable, POSITIVE); entry < end; entry += 2) {
            int row = entry[0], coefficient = entry[1];
            for (int part = 0; part < PARTS; part++)
                all[row].part[part] += ((coefficient & mask.part[part]) ^ down.part[part]) - down.part[part];
        }
        for (const int* end = entries(variable, NEGATIVE); entry < end; entry += 2)
            for (int part = 0, row = *entry; part < PARTS; part++) all[row].part[part] += step.part[part];
        for (const int* end = entries(variable + 1, SUMS); entry < end; entry += 2)
            for (int part = 0, row = *entry; part < PARTS; part++) all[row].part[part] -= step.part[part];
    }

    // A variable's entries are in three runs: those of the linear constraints, and those of the clauses by sign.
    enum Run { SUMS, POSITIVE, NEGATIVE };
    const int* entries(int variable, int run) const { return program.entries + 2 * program.starts[3 * variable + run]; }

    // Returns the change of the log probability, under the base distribution, that flipping a variable would make.
    Floats gain_of(int variable, int part) const {
        return Floats(Ints(Floats{} + float(program.log_odds[variable])) ^ (values[variable].part[part] & INT32_MIN));
    }

    // Returns the chains that accept a change of the distance, and of the log probability. At most 7 in 8 do, since
    // otherwise copies of a chain could flip in step for ever.
    Ints accepts(int part, Ints change, Floats gain) {
        Floats power = (gain - beta * __builtin_convertvector(change, Floats)) * 1.44269504f;
        power = power < 0 ? power : Floats{}, power = power > -40 ? power : Floats{} - 40;
        // The polynomial is that of Taylor for 2^x, which has a float's precision from -1/2 to 1/2.
        Ints whole = __builtin_convertvector(power - 0.5f, Ints);
        Floats x = power - __builtin_convertvector(whole, Floats), series = x * 1.5403530e-4f + 1.3333558e-3f;
        series = (((((series * x + 9.6181291e-3f) * x + 5.5504109e-2f) * x + 0.24022651f) * x) + 0.69314718f) * x + 1;
        Ints threshold = __builtin_convertvector(series * Floats((whole + 127) << 23) * (0x1p31f * 7 / 8), Ints);
        return (draw(part) < threshold) & (distance.part[part] + change <= request.cap);
    }

    void flip(int variable) {
        Lanes change = change_of(variable), accepted;
        for (int part = 0; part < PARTS; part++) {
            accepted.part[part] = accepts(part, change.part[part], gain_of(variable, part));
            distance.part[part] += change.part[part] & accepted.part[part];
            flips.part[part] += accepted.part[part];
        }
        apply(variable, accepted);
    }

    // Takes the chains from `first` on out of the parents, or else draws them from the base distribution.
    void load(int64_t first) {
        for (int lane = 0; lane < LANES; lane++)
            for (int word = 0; word < 4; word++)
                random[lane / WIDTH][word][lane % WIDTH] = unsigned(scramble(request.key + 4 * (first + lane) + word));
        std::fill(values.begin(), values.end(), Lanes{});
        for (int64_t row = 0; row < program.rows; row++)
            for (int part = 0; part < PARTS; part++) sums[row].part[part] = Ints{} + program.bounds[COLUMNS * row + 3];
        Lanes half{}, is_true;
        for (int variable = 0; variable < program.variables; variable++) {
            if (request.parents) {
                for (int lane = 0; lane < LANES && variable % 32 == 0; lane++)
                    half[lane] = int(request.parents[(first + lane) * program.words + variable / 64] >> variable % 64);
                for (int part = 0; part < PARTS; part++) is_true.part[part] = -(half.part[part] >> variable % 32 & 1);
            } else {
                int highest = int(int64_t(0x1p31 / (1 + std::exp(-program.log_odds[variable])) + 0.5) - 1);
                for (int part = 0; part < PARTS; part++) is_true.part[part] = draw(part) <= highest;
            }
            apply(variable, is_true);
        }
        distance = {};
        for (int64_t row = 0; row < program.rows; row++)
            for (int part = 0; part < PARTS; part++)
                distance.part[part] += distance_of(sums[row].part[part], program.bounds + COLUMNS * row);
        meter->spend(LANES * program.starts[3 * program.variables] / 2);
    }

    // Counts the hits, and keeps a chain's k-th hit with probability 1 / k, so that each is equally likely to stay.
    void observe() {
        Lanes taken;
        for (int part = 0; part < PARTS; part++) {
            Ints is_hit = distance.part[part] <= request.goal;
            hits.part[part] -= is_hit;
            Floats uniform = __builtin_convertvector(draw(part) >> 7, Floats) * 0x1p-24f;
            taken.part[part] = is_hit & (uniform * __builtin_convertvector(hits.part[part], Floats) < 1);
        }
        unsigned lanes = 0;
        for (int lane = 0; lane < LANES; lane++) lanes |= taken[lane] & 1u << lane;
        if (lanes) keep(lanes);
    }

    // Writes the states and the distances of the chains whose bits are set in `lanes`.
    void keep(unsigned lanes) {
        for (int first = 0; first < program.variables; first += 32) {
            Lanes half{};
            for (int bit = 0; bit < 32 && first + bit < program.variables; bit++)
                for (int part = 0; part < PARTS; part++)
                    half.part[part] |= values[first + bit].part[part] & int(1u << bit);
            for (unsigned rest = lanes; rest; rest &= rest - 1) {
                int lane = __builtin_ctz(rest);
                uint64_t& word = kept_rows[lane * program.words + first / 64];
                word = (first % 64 ? word : 0) | uint64_t(unsigned(half[lane])) << first % 64;
                kept_distances[lane] = distance[lane];
            }
        }
    }
};

}  // namespace satsplit
