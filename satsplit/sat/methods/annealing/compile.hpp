// Compiles an energy function (`factors/energy.hpp`) into the stream of one sweep (`layout.hpp`).
//
// Each variable gets an entry for each of its clauses. Entries with the same other literals are merged first, so that a
// move pays only for the difference that it makes to a table. The variables are then sorted by their numbers of
// entries, which makes the kernel's branches predictable.
#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <vector>

#include "layout.hpp"
#include "solver/clauses.hpp"
#include "solver/meter.hpp"

namespace satsplit {

class Sweep {
public:
    std::vector<uint32_t> stream;
    // The classes of the coins of the segments whose class is MIXED, in the order in which the kernel draws them.
    std::vector<uint32_t> classes;
    // The coins of a class have the same probability. Class c belongs to clauses of the positive energy `energies[c]`,
    // unless `is_field[c]` is set. It then belongs to variables, and the energy is that of a field.
    std::vector<double> energies;
    std::vector<uint8_t> is_field;
    int64_t slots, segments = 0, most_coins = 0;
    // The numbers of vectors that a sweep loads and of logic operations that it does, and the number of its coins.
    int64_t loads = 0, operations = 0, coins = 0;

    Sweep(View<int> widths, View<int> literals, View<int64_t> starts, View<double> clause_energies,
          View<double> fields, Meter* meter)
        : slots(2 * fields.size() + 2), ones(2 * fields.size()), literals(literals), starts(starts), fields(fields),
          variables(widths.size()), suffixes(literals.size()), prefixes(clause_energies.size()), meter(meter) {
        std::vector<int> owners;
        for (size_t index = 0; index < widths.size(); index++) {
            variables[index].first_bit = int(owners.size()), variables[index].width = widths[index];
            owners.insert(owners.end(), widths[index], int(index));
        }
        for (size_t clause = 0; clause < clause_energies.size(); clause++)
            add_entries(int(clause), clause_energies[clause], owners);
        for (Variable& variable : variables) merge(variable), arrange(variable);
        std::stable_sort(variables.begin(), variables.end(), [](auto& a, auto& b) { return a.shape < b.shape; });
        order_literals();
        for (size_t next = 0; next < variables.size(); segments++) next = write_segment(next);
    }

private:
    // The number of coins from which a segment is closed. Their addresses should stay in the first-level cache.
    static constexpr size_t SEGMENT_COINS = 512;

    struct Entry {
        int clause;
        // The energy is added if the variable has this value. A negative energy may be infinite too.
        int value;
        double energy;
    };
    struct Variable {
        int first_bit, width;
        // For a two-valued variable, the value that the chains of its first side have.
        int first_value = 0;
        std::vector<Entry> entries;
        // The form, and the numbers of pairs, first singles and second singles.
        std::array<uint32_t, 4> shape{};

        bool owns(int literal) const { return unsigned((literal >> 1) - first_bit) < unsigned(width); }
    };
    // The scratch slot with the AND of a clause's first `length` literals.
    struct Prefix {
        uint32_t slot = 0;
        int length = 0;
    };

    const uint32_t ones;
    const View<int> literals;
    const View<int64_t> starts;
    const View<double> fields;
    std::vector<Variable> variables;
    // The clauses' literals in the order of the sweep, and for each the scratch slot with the AND of it and all later
    // ones, or 0 if there is none yet.
    std::vector<int> ordered;
    std::vector<uint32_t> suffixes;
    std::vector<Prefix> prefixes;
    std::map<std::pair<bool, double>, uint32_t> class_numbers;
    // The variable and the segment that are being written.
    std::vector<uint32_t> conjunctions, body, own_classes, entry_classes;
    Meter* meter;

    View<int> literals_of(int clause) const {
        return {literals.begin() + starts[clause], size_t(starts[clause + 1] - starts[clause])};
    }

    void add_entries(int clause, double energy, const std::vector<int>& owners) {
        View<int> cube = literals_of(clause);
        for (const int *first = cube.begin(), *last = first; first < cube.end(); first = last, meter->spend(30)) {
            Variable& variable = variables[owners[*first >> 1]];
            while (last < cube.end() && variable.owns(*last)) last++;
            if (variable.width == 1) variable.entries.push_back({clause, !(*first & 1), energy});
            // To add an energy to all the values but one is to subtract it from that one, up to a constant.
            else if (last == first + 1)
                variable.entries.push_back({clause, (*first >> 1) - variable.first_bit, *first & 1 ? -energy : energy});
            else
                for (int value = 0; value < variable.width; value++, meter->spend(10))
                    if (!std::binary_search(first, last, 2 * (variable.first_bit + value) + 1))
                        variable.entries.push_back({clause, value, energy});
        }
    }

    // Merges the soft entries that have the same other literals, and subtracts their least energy if most values have
    // one.
    void merge(Variable& variable) {
        std::map<Literals, std::vector<Entry>> alike;
        std::vector<Entry> kept;
        for (const Entry& entry : variable.entries) {
            if (std::isinf(entry.energy)) {
                kept.push_back(entry);
                continue;
            }
            Literals others;
            for (int literal : literals_of(entry.clause))
                if (!variable.owns(literal)) others.push_back(literal);
            meter->spend(100 + 5 * others.size());
            alike[others].push_back(entry);
        }
        int values = std::max(variable.width, 2);
        for (const auto& [others, entries] : alike) {
            if (2 * int(entries.size()) <= values) {
                kept.insert(kept.end(), entries.begin(), entries.end());
                continue;
            }
            std::vector<double> sums(values);
            for (const Entry& entry : entries) sums[entry.value] += entry.energy;
            double least = *std::min_element(sums.begin(), sums.end());
            for (int value = 0; value < values; value++)
                if (sums[value] > least) kept.push_back({entries[0].clause, value, sums[value] - least});
        }
        variable.entries = std::move(kept);
    }

    // Puts a variable's entries in the order of the stream, and sets its shape.
    void arrange(Variable& variable) {
        auto& entries = variable.entries;
        meter->spend(100 + 30 * entries.size());
        const double* field = fields.begin() + variable.first_bit;
        variable.shape[0] = std::any_of(field, field + variable.width, [](double each) { return each; }) ? WEIGHTED : 0;
        if (variable.width > 1) {
            variable.shape[0] |= GROUP;
            auto place = [](const Entry& entry) { return 2 * entry.value + (entry.energy < 0); };
            auto is_earlier = [&](const Entry& a, const Entry& b) { return place(a) < place(b); };
            return std::stable_sort(entries.begin(), entries.end(), is_earlier);
        }
        auto is_binary = [&](const Entry& entry) { return literals_of(entry.clause).size() == 2; };
        if (std::all_of(entries.begin(), entries.end(), is_binary)) variable.shape[0] |= BINARY;
        // `sides[x]` has the entries that veto a flip away from the value x.
        std::vector<Entry> sides[2], pairs, singles[2];
        for (Entry entry : entries) {
            int from = entry.energy < 0 ? entry.value : 1 - entry.value;
            entry.energy = std::abs(entry.energy);
            sides[from].push_back(entry);
        }
        // Two critical entries of a pair cancel. The two clauses of an Ising edge are never both critical, so one side
        // is reversed, which pairs the clauses of different edges.
        std::reverse(sides[1].begin(), sides[1].end());
        for (auto& side : sides)
            std::stable_sort(side.begin(), side.end(), [](auto& a, auto& b) { return a.energy < b.energy; });
        for (size_t at[2] = {0, 0}; at[0] < sides[0].size() || at[1] < sides[1].size();) {
            auto head = [&](int side) { return at[side] < sides[side].size() ? sides[side][at[side]].energy : NAN; };
            int lower = std::isnan(head(0)) || head(1) < head(0);
            if (head(0) == head(1)) pairs.insert(pairs.end(), {sides[0][at[0]++], sides[1][at[1]++]});
            else singles[lower].push_back(sides[lower][at[lower]++]);
        }
        int first = variable.first_value = singles[1].size() > singles[0].size();
        for (size_t index = 0; first && index < pairs.size(); index += 2) std::swap(pairs[index], pairs[index + 1]);
        variable.shape[1] = pairs.size() / 2;
        entries = std::move(pairs);
        for (int side : {first, 1 - first}) {
            variable.shape[2 + (side != first)] = singles[side].size();
            entries.insert(entries.end(), singles[side].begin(), singles[side].end());
        }
    }

    void order_literals() {
        std::vector<int> turns(fields.size());
        for (size_t turn = 0; turn < variables.size(); turn++)
            std::fill_n(turns.begin() + variables[turn].first_bit, variables[turn].width, int(turn));
        ordered.assign(literals.begin(), literals.end());
        auto is_earlier = [&](int a, int b) { return std::pair(turns[a >> 1], a) < std::pair(turns[b >> 1], b); };
        for (size_t clause = 0; clause < prefixes.size(); clause++, meter->spend(30))
            std::sort(ordered.begin() + starts[clause], ordered.begin() + starts[clause + 1], is_earlier);
    }

    // A long clause keeps running ANDs of the literals that the sweep has updated and of those still to come, so that
    // its cost for each literal does not grow with its length. These two functions return the slot of such an AND, and
    // add the conjunctions that compute it to the current variable.
    uint32_t prefix(int clause, int length) {
        const int* cube = ordered.data() + starts[clause];
        if (length < 2) return length ? cube[0] : ones;
        Prefix& made = prefixes[clause];
        if (!made.length) conjoin(made.slot = slots++, cube[0], cube[1]), made.length = 2;
        for (; made.length < length; made.length++) conjoin(made.slot, made.slot, cube[made.length]);
        return made.slot;
    }
    uint32_t suffix(int clause, int from) {
        int64_t wanted = starts[clause] + from, last = starts[clause + 1] - 1, known = wanted;
        if (wanted > last) return ones;
        auto slot_at = [&](int64_t at) { return at == last ? uint32_t(ordered[at]) : suffixes[at]; };
        while (known < last && !suffixes[known]) known++;
        for (; known > wanted; known--) conjoin(suffixes[known - 1] = slots++, ordered[known - 1], slot_at(known));
        return slot_at(wanted);
    }
    void conjoin(uint32_t result, uint32_t one, uint32_t other) {
        conjunctions.insert(conjunctions.end(), {SLOT * result, SLOT * one, SLOT * other});
        loads += 2, operations++;
    }

    void write_entry(const Variable& variable, const Entry& entry) {
        const int *cube = ordered.data() + starts[entry.clause], *end = ordered.data() + starts[entry.clause + 1];
        // The variable's own literals are `cube[first:last]`, which is usually just after the prefix.
        int length = int(end - cube), first = prefixes[entry.clause].length;
        while (!variable.owns(cube[first])) first++;
        int last = first;
        while (last < length && variable.owns(cube[last])) last++;
        if (variable.shape[0] & BINARY) {
            body.push_back(SLOT * cube[!first]), loads++;
            return;
        }
        uint32_t one = first ? prefix(entry.clause, first - (last == length)) : cube[last];
        uint32_t other = last == length ? cube[first - 1] : suffix(entry.clause, last + !first);
        body.insert(body.end(), {SLOT * one, SLOT * other});
        loads += 2, operations++;
    }

    uint32_t class_of(bool of_field, double energy) {
        auto [place, is_new] = class_numbers.try_emplace({of_field, energy}, uint32_t(energies.size()));
        if (is_new) energies.push_back(energy), is_field.push_back(of_field);
        return place->second;
    }

    void write_variable(const Variable& variable) {
        conjunctions.clear(), body.clear();
        meter->spend(100 + 40 * variable.entries.size());
        if (variable.width > 1) write_group(variable);
        else write_bit(variable);
        uint32_t slot = 2 * variable.first_bit + (variable.width == 1 && !variable.first_value);
        stream.insert(stream.end(), {SLOT * slot, uint32_t(conjunctions.size() / 3)});
        stream.insert(stream.end(), conjunctions.begin(), conjunctions.end());
        stream.insert(stream.end(), body.begin(), body.end());
    }

    void write_bit(const Variable& variable) {
        double rise = variable.first_value ? -fields[variable.first_bit] : fields[variable.first_bit];
        own_classes.push_back(class_of(true, std::max(rise, 0.0)));
        if (rise) own_classes.push_back(class_of(true, std::max(-rise, 0.0)));
        for (size_t index = 0; index < variable.entries.size(); index++) {
            write_entry(variable, variable.entries[index]);
            bool shares_coin = index % 2 && index < 2 * variable.shape[1];
            if (!shares_coin) entry_classes.push_back(class_of(false, variable.entries[index].energy));
        }
        loads++, operations += 4 + variable.shape[1] + 2 * variable.entries.size();
    }

    void write_group(const Variable& variable) {
        body.push_back(variable.width);
        own_classes.push_back(class_of(true, 0));
        auto entry = variable.entries.begin();
        for (int value = 0; value < variable.width; value++) {
            if (variable.shape[0] & WEIGHTED) own_classes.push_back(class_of(true, fields[variable.first_bit + value]));
            size_t counts = body.size();
            body.resize(counts + 2);
            for (; entry < variable.entries.end() && entry->value == value; entry++) {
                body[counts + (entry->energy < 0)]++;
                write_entry(variable, *entry);
                entry_classes.push_back(class_of(false, std::abs(entry->energy)));
            }
        }
        loads += 5 * variable.width, operations += 13 * variable.width + 2 * variable.entries.size();
    }

    // Writes a segment that starts with variable `next`, and returns the variable that follows it.
    size_t write_segment(size_t next) {
        size_t header = stream.size(), run = 0;
        stream.resize(header + 5);
        own_classes.clear(), entry_classes.clear();
        for (; next < variables.size() && own_classes.size() + entry_classes.size() < SEGMENT_COINS; next++) {
            const auto& shape = variables[next].shape;
            if (!run || shape != variables[next - 1].shape) {
                run = stream.size(), stream[header]++;
                stream.insert(stream.end(), {shape[0], 0, shape[1], shape[2], shape[3]});
            }
            stream[run + 1]++;
            write_variable(variables[next]);
            variables[next].entries = {};
        }
        int64_t drawn = 0;
        for (std::vector<uint32_t>* list : {&own_classes, &entry_classes}) {
            coins += list->size(), loads += list->size();
            uint32_t first = list->empty() ? 0 : list->front();
            list->resize((list->size() + COINS_AT_ONCE - 1) / COINS_AT_ONCE * COINS_AT_ONCE, first);
            bool is_mixed = size_t(std::count(list->begin(), list->end(), first)) < list->size();
            if (is_mixed) classes.insert(classes.end(), list->begin(), list->end());
            stream[++header] = list->size(), stream[++header] = is_mixed ? MIXED : first;
            drawn += list->size();
        }
        most_coins = std::max(most_coins, drawn);
        return next;
    }
};

}  // namespace satsplit
