// Unit propagation on sets of literals, which suits a small formula with many binary clauses.
//
// An assignment is a bit set of its true literals. Each literal has a row, which is the set of all the literals that it
// implies through binary clauses, so one union of two sets does all the propagation through those. A longer clause has
// a counter of its unassigned literals. Nothing is ever undone: a search copies the assignment before each decision.
#pragma once
#include <algorithm>

#include "solver/clauses.hpp"
#include "solver/meter.hpp"

namespace satsplit {

// A partial assignment. In this folder a long clause is one of three or more literals.
struct Assignment {
    // This bit is set in the counter of a clause that has a true literal. No clause may have so many literals.
    static constexpr int SATISFIED = 1 << 14;

    // Bit l says whether literal l is true.
    std::vector<uint64_t> literals;
    // The number of unassigned literals in each long clause, with the bit SATISFIED.
    std::vector<int16_t> counters;

    bool is_true(int literal) const { return literals[literal >> 6] >> (literal & 63) & 1; }
    bool is_assigned(int variable) const { return literals[variable >> 5] >> (2 * variable & 63) & 3; }
};

// A formula, in the form in which it propagates.
class BitPropagator {
public:
    const int variables;
    // The number of words in a set of literals. It is a multiple of 4, so that the loops fill whole vectors.
    const int words;
    // The long clause on which the last failed propagation ended, or -1 if binary clauses alone refuted its literal.
    int culprit = -1;

    BitPropagator(const Packed& formula, Meter* meter)
        : variables(formula.variables),
          words((variables / 128 + 1) * 4),
          meter(meter),
          rows(size_t(2 * variables + 2) * words),
          counted(words) {
        std::vector<std::vector<int>> places(variables + 1);
        Literals clause;
        for (int64_t index = 0; index < formula.clauses; index++) {
            if (formula.read(index, clause).size() == 2) {
                insert(clause[0] ^ 1, clause[1]);
                insert(clause[1] ^ 1, clause[0]);
                continue;
            }
            if (clause.size() < 2) {
                units.push_back(clause.empty() ? 0 : clause[0]);
                continue;
            }
            for (int literal : clause) places[literal >> 1].push_back(2 * clause_count() + (literal & 1));
            members.insert(members.end(), clause.begin(), clause.end());
            clause_starts.push_back(int(members.size()));
        }
        for (const auto& list : places) {
            occurrences.insert(occurrences.end(), list.begin(), list.end());
            occurrence_starts.push_back(int(occurrences.size()));
        }
        shortened.resize(occurrences.size() + 1);
        meter->spend(3 * formula.starts[formula.clauses] + rows.size() / 2);
        close_rows();
    }

    int clause_count() const { return int(clause_starts.size()) - 1; }

    Span literals_of(int clause) const {
        return Span(&members[clause_starts[clause]], clause_starts[clause + 1] - clause_starts[clause]);
    }

    // Sets an assignment to what the unit clauses imply. Returns false if that is a conflict.
    bool start(Assignment& assignment) {
        assignment = {std::vector<uint64_t>(words), {}};
        for (int clause = 0; clause < clause_count(); clause++)
            assignment.counters.push_back(int16_t(literals_of(clause).size()));
        return std::all_of(units.begin(), units.end(), [&](int unit) { return unit && propagate(assignment, unit); });
    }

    // Returns how many literals an unassigned literal would newly set through binary clauses, besides itself.
    int implications(const Assignment& assignment, int literal) const {
        if (!implies_others[literal]) return 0;
        const uint64_t *implied = row(literal), *known = assignment.literals.data();
        int total = -1;
        for (int word = 0; word < words; word++) total += __builtin_popcountll(implied[word] & ~known[word]);
        meter->work += 2 + words / 4;
        return total;
    }

    // Returns whether a variable is in a long clause that is not yet satisfied.
    bool is_in_open_clause(const Assignment& assignment, int variable) const {
        for (int place = occurrence_starts[variable]; place < occurrence_starts[variable + 1]; place++)
            if (assignment.counters[occurrences[place] >> 1] < Assignment::SATISFIED) return true;
        return false;
    }

    // Makes a literal true, and propagates. Returns false at a conflict, which leaves the assignment unfit
    // for use.
    bool propagate(Assignment& assignment, int literal) {
        std::copy_n(assignment.literals.data(), words, counted.data());
        culprit = -1;
        if (!unite(assignment, row(literal))) return false;
        // Unions are cheap and find most conflicts, so the clauses are read after each word's counters, and not once
        // all the counters are up to date.
        for (int word = 0, unchanged = 0; unchanged < words; word = word + 1 < words ? word + 1 : 0) {
            uint64_t fresh = assignment.literals[word] & ~counted[word];
            unchanged++;
            if (!fresh) continue;
            unchanged = 0;
            counted[word] |= fresh;
            for (int index = 0, found = count(assignment, word, fresh); index < found; index++)
                if (!set_last_literal(assignment, culprit = shortened[index])) return false;
        }
        return true;
    }

protected:
    Meter* meter;

private:
    std::vector<uint64_t> rows;
    std::vector<char> implies_others;
    // The literal of each unit clause, and a 0 for each empty clause.
    Literals units;
    // The literals of the long clauses, end to end.
    std::vector<int> members, clause_starts{0};
    // Each variable's places in the long clauses, end to end. A place is twice the clause's number, plus 1 if the
    // variable is negated there.
    std::vector<int> occurrences, occurrence_starts{0};
    // During a propagation, these are the true literals that the counters already reflect.
    std::vector<uint64_t> counted;
    // This is scratch space for the clauses that `count` finds.
    std::vector<int> shortened;

    uint64_t* row(int literal) { return &rows[size_t(literal) * words]; }
    const uint64_t* row(int literal) const { return &rows[size_t(literal) * words]; }
    void insert(int literal, int implied) { row(literal)[implied >> 6] |= uint64_t(1) << (implied & 63); }

    // Extends each row from the literal's own binary clauses to all that follows from them, and to the literal itself.
    void close_rows() {
        std::vector<uint64_t> leading(words);
        for (int literal = 0; literal < 2 * variables + 2; literal++) {
            implies_others.push_back(std::count(row(literal), row(literal) + words, 0) < words);
            leading[literal >> 6] |= uint64_t(implies_others.back()) << (literal & 63);
            insert(literal, literal);
        }
        for (int literal = 2; literal < 2 * variables + 2; literal++) {
            if (!implies_others[literal]) continue;
            uint64_t* closure = row(literal);
            std::vector<uint64_t> unread = leading;
            for (int word = 0; word < words;) {
                if (!(closure[word] & unread[word])) {
                    word++;
                    continue;
                }
                int other = 64 * word + lowest_bit(closure[word] & unread[word]);
                unread[word] ^= uint64_t(1) << (other & 63);
                const uint64_t* implied = row(other);
                // An earlier literal's row is complete, so the rows of its members would add nothing.
                uint64_t complete = other < literal ? ~uint64_t(0) : 0;
                for (int each = 0; each < words; each++) {
                    closure[each] |= implied[each];
                    unread[each] &= ~(implied[each] & complete);
                }
                meter->spend(5 + words / 2);
                word = 0;
            }
        }
    }

    // Adds a set of literals to the assignment, and returns whether it is still consistent.
    bool unite(Assignment& assignment, const uint64_t* __restrict implied) const {
        uint64_t* __restrict known = assignment.literals.data();
        uint64_t clashes = 0;
        for (int word = 0, size = words; word < size; word++) {
            uint64_t both = known[word] | implied[word];
            known[word] = both;
            clashes |= both & both >> 1;
        }
        meter->work += 6 + words / 8;
        // A variable's two literals are an even bit and the odd bit above it.
        return !(clashes & 0x5555555555555555);
    }

    // Updates the counters for the literals `fresh` of one word. The open clauses that have at most one literal left
    // are listed in `shortened`, and their number is returned.
    int count(Assignment& assignment, int word, uint64_t fresh) {
        int16_t* counters = assignment.counters.data();
        int *next = shortened.data(), work = 0;
        for (; fresh; fresh &= fresh - 1) {
            int literal = 64 * word + lowest_bit(fresh);
            const int* place = occurrences.data() + occurrence_starts[literal >> 1];
            const int* end = occurrences.data() + occurrence_starts[(literal >> 1) + 1];
            work += 4 + int(end - place);
            for (; place < end; place++) {
                int clause = *place >> 1;
                int counter = (counters[clause] - 1) | (~(*place ^ literal) & 1) * Assignment::SATISFIED;
                counters[clause] = int16_t(counter);
                *next = clause;
                next += counter <= 1;
            }
        }
        meter->work += work;
        return int(next - shortened.data());
    }

    // Sets the last literal of a clause whose counter has fallen to 1 or 0. Returns false at a conflict.
    bool set_last_literal(Assignment& assignment, int clause) {
        if (assignment.counters[clause] >= Assignment::SATISFIED) return true;
        // The counters lag behind the set of literals, so that literal may have got either value already.
        int last = 0;
        Span literals = literals_of(clause);
        for (int literal : literals) last |= assignment.is_true(literal ^ 1) ? 0 : literal;
        meter->work += 6 + literals.size();
        return last && (assignment.is_true(last) || unite(assignment, row(last)));
    }
};

}  // namespace satsplit
