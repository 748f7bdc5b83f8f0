// A formula as soft clauses on variables with many values, with its parameter variables folded away.
//
// This is where both a factor graph (`recovery.hpp`) and an energy function (`energy.hpp`) start from. The Boolean
// variables are read as indicators (`indicators.hpp`), and the clauses and weights become soft clauses on those
// (`soft_clauses.hpp`).
#pragma once
#include "indicators.hpp"

namespace satsplit {

class Folding {
public:
    // The number of variables that were folded.
    int folded = 0;

protected:
    const int booleans;
    const Indicators indicators;
    // The domains before any value was removed.
    const Domains& domains;
    SoftClauses soft;
    Meter* meter;

    // `weights` has an entry for each encoded literal, or is empty if the weights are to be left out. `given` has the
    // domains of the variables that are known already.
    Folding(Packed formula, const std::vector<Scaled>& weights, const Domains& given, bool for_marginals, Meter* meter)
        : booleans(formula.variables), indicators(formula, given, meter), domains(indicators.domains),
          soft(domains, meter), meter(meter) {
        add_clauses(formula);
        if (!weights.empty()) soft.fold(add_weights(weights, given.size()), for_marginals);
        folded = int(std::count(soft.is_folded.begin(), soft.is_folded.end(), true));
    }

    // Draws the folded variables of some samples, and writes Boolean variable v of sample s to
    // `columns[(v - 1) * stride + s]`. `key` seeds the draws. Several threads may call this, each with its own meter.
    void complete(Samples& samples, uint64_t key, uint8_t* columns, int64_t stride, Meter* spending) const {
        soft.draw(samples, key, spending);
        for (int boolean = 1; boolean <= booleans; boolean++, columns += stride, spending->spend(samples.count / 4)) {
            Term term = indicators[2 * boolean];
            const uint16_t* drawn = samples.of(term.variable);
            for (int64_t sample = 0; sample < samples.count; sample++) columns[sample] = term.holds(drawn[sample]);
        }
    }

private:
    void add_clauses(Packed formula) {
        Literals clause;
        for (int64_t index = 0; index < formula.clauses; index++) {
            Cube cube;
            for (int literal : formula.read(index, clause)) cube.push_back(!indicators[literal]);
            soft.add(std::move(cube), 0);
        }
    }

    // Adds each weight as a soft clause of one term. Returns which variables may be folded: the weighted, two-valued
    // ones, apart from the first `given`, which are in tables.
    std::vector<char> add_weights(const std::vector<Scaled>& weights, size_t given) {
        std::vector<char> eligible(domains.size());
        for (int literal = 2; literal < int(weights.size()); literal++) {
            if (weights[literal] == 1) continue;
            Term term = indicators[literal];
            soft.add({term}, weights[literal]);
            eligible[term.variable] = domains[term.variable] == 2 && size_t(term.variable) >= given;
        }
        return eligible;
    }
};

}  // namespace satsplit
