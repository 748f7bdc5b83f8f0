// A small conflict-driven solver with XORs. It is built for very many easy calls: it keeps its trail between them,
// stops at a budget and goes on from there, and is cheap to copy.
#pragma once
#include "activity.hpp"
#include "gauss.hpp"
#include "propagator.hpp"

namespace satsplit {

enum Answer { UNKNOWN = -1, NO, YES };

class Cdcl : public Propagator {
public:
    // One more variable is the guard. Every clause that rests on a listing or its XORs holds the guard's negation.
    Cdcl(int variables, Meter* meter)
        : Propagator(variables + 1, meter),
          guard(2 * variables + 2),
          activity(variables + 1),
          phases(variables + 2, 1) {}

    void add(Span clause) {
        backjump(0);
        give(clause);
    }

    void load(const Packed& formula) {
        Literals clause;
        for (int64_t index = 0; index < formula.clauses; index++) add(formula.read(index, clause));
    }

    // They must follow from the clauses.
    void reason_on(const std::vector<Xor>& xors) {
        own_xors = xors;
        use(xors, 0);
    }

    void prefer(int literal) {
        retract(0);
        phases[literal >> 1] = literal & 1;
    }

    // Decisions go to these literals, in their order, until so many more conflicts have been met. A model found by then
    // is the best by that order (Giunchiglia and Maratea, 2006): it lacks a wish only if the earlier ones exclude it.
    void wish(Span literals, int64_t patience) {
        retract(0);
        wishes.assign(literals.begin(), literals.end());
        next_wish = 0;
        last_wishful_conflict = conflicts + patience;
        meter->work += literals.size();
    }

    void assume(int literal) {
        backjump(int(assumptions.size()));
        assumptions.push_back(literal);
    }

    void retract(size_t kept) {
        backjump(int(kept));
        assumptions.resize(kept);
    }

    // Those at the start that it has already are not propagated again.
    void assume_only(Span literals) {
        size_t kept = std::mismatch(literals.begin(), literals.end(), assumptions.begin(), assumptions.end()).first -
                      literals.begin();
        retract(kept);
        assumptions.insert(assumptions.end(), literals.begin() + kept, literals.end());
        meter->work += literals.size();
    }

    // After YES, `value` has the model. After UNKNOWN, a further call goes on where this one stopped.
    Answer solve(int64_t budget) {
        int64_t start = meter->work;
        while (consistent) {
            meter->spend(5);
            if (!settle()) {
                learn();
            } else if (depth() < int(assumptions.size())) {
                if (!enter(assumptions[depth()])) return NO;
            } else if (int(trail.size()) == variables) {
                return YES;
            } else if (meter->work - start >= budget) {
                return UNKNOWN;
            } else {
                restart_if_due();
                forget_if_due();
                decide();
            }
        }
        return NO;
    }

    // What propagation derives from these literals, themselves included, beyond the facts. False at a conflict.
    bool implies(Span literals, Literals& implied) {
        retract(0);
        consistent = consistent && settle();
        size_t facts = trail.size();
        bool calm = consistent;
        for (int literal : literals) calm = calm && enter(literal) && settle();
        implied.assign(trail.begin() + facts, trail.end());
        backjump(0);
        return calm;
    }

    bool is_fact(int literal) const { return value[literal] > 0 && !level(literal); }

protected:
    const int guard;
    Literals assumptions;
    std::vector<Xor> own_xors;

    void use(const std::vector<Xor>& xors, int their_guard) {
        retract(0);
        gauss = Gauss(variables, xors, meter);
        gauss_guard = their_guard;
        gauss_head = 0;
        if (!gauss.consistent) give(their_guard ? Literals{their_guard} : Literals{});
    }

    void backjump(int kept_levels) {
        if (depth() <= kept_levels) return;
        size_t start = level_starts[kept_levels];
        for (size_t index = start; index < trail.size(); index++) {
            int literal = trail[index];
            phases[literal >> 1] = literal & 1;
            activity.insert(literal >> 1);
            if (!gauss.empty()) gauss.note(literal, false);
        }
        meter->work += 5 * (trail.size() - start);
        next_wish = 0;
        gauss_head = std::min(gauss_head, start);
        gauss.reopen_above(kept_levels);
        undo_to(kept_levels);
    }

    // Opens a level for a literal, unless it is false.
    bool enter(int literal) {
        if (value[literal] < 0) return false;
        open_level();
        if (!value[literal]) assign(literal, DECISION);
        return true;
    }

    bool settle() {
        while (propagate()) {
            if (gauss.empty() || (gauss_guard && value[gauss_guard] >= 0)) return true;
            meter->work += 2 * (trail.size() - gauss_head);
            while (gauss_head < trail.size()) gauss.note(trail[gauss_head++], true);
            int broken = gauss.propagate(depth(), meter, [&](int literal) { assign(literal, EXPLAINED); });
            gauss_head = trail.size();
            if (broken >= 0) {
                conflict = gauss.false_literals(broken, gauss_guard);
                return false;
            }
            if (head == trail.size()) return true;
        }
        return false;
    }

    // Adds the false clause in `learnt_clause`, whose two deepest literals come first, and leaves it no longer false.
    void assert_lesson(Kind kind, int tag) {
        int first = learnt_clause[0], second = learnt_clause.size() > 1 ? learnt_clause[1] : 0;
        bool asserting = !second || level(second) < level(first);
        backjump(second ? level(second) - !asserting : 0);
        int reason = DECISION;
        if (learnt_clause.size() == 2 && (first ^ 1) != guard && (second ^ 1) != guard) {
            pair_up(first, second);
            reason = BINARY;
        } else if (second) {
            reason = attach(learnt_clause, kind, tag);
        }
        if (asserting) assign(first, reason, second);
    }

    // Takes back all that rests on the guard.
    void drop_guarded() {
        retract(0);
        for_each_clause([&](int clause) {
            Span literals = literals_of(clause);
            if (std::find(literals.begin(), literals.end(), guard ^ 1) != literals.end()) arena[clause + KIND] = DEAD;
        });
        collect();
        if (value[guard]) {  // no clause has it positive, so nothing followed from this
            trail.erase(std::find(trail.begin(), trail.end(), guard ^ 1));
            value[guard] = value[guard ^ 1] = 0;
            binary_head = head = 0;
            activity.insert(guard >> 1);
        }
        phases[guard >> 1] = 1;
    }

private:
    static constexpr int64_t RESTART_UNIT = 500;

    Activity activity;
    std::vector<char> phases;  // by variable: whether to try false first
    Gauss gauss;
    int gauss_guard = 0;
    size_t gauss_head = 0;
    Literals wishes;
    size_t next_wish = 0;  // the wishes before this one have values
    int64_t last_wishful_conflict = -1;
    int64_t next_restart = RESTART_UNIT, luby_turn = 1, luby_length = 1;

    Span explain(int variable) override { return gauss.false_literals(gauss.row_implying(variable), gauss_guard); }

    void learn() {
        int deepest = 0;
        for (int literal : conflict) deepest = std::max(deepest, level(literal));
        if (!deepest) {
            consistent = false;
            return;
        }
        backjump(deepest);
        analyse();
        for (int variable : involved) activity.bump(variable);
        activity.decay();
        meter->work += 100 + 8 * involved.size();
        assert_lesson(USED_LESSON, glue(std::min(int(assumptions.size()), depth())));
    }

    void restart_if_due() {
        if (conflicts < next_restart) return;
        // Knuth's way to the Luby sequence.
        if ((luby_turn & -luby_turn) == luby_length)
            luby_turn++, luby_length = 1;
        else
            luby_length *= 2;
        next_restart = conflicts + RESTART_UNIT * luby_length;
        backjump(int(assumptions.size()));
    }

    void decide() {
        for (; next_wish < wishes.size() && conflicts <= last_wishful_conflict; next_wish++) {
            meter->work++;
            if (value[wishes[next_wish]]) continue;
            enter(wishes[next_wish]);
            return;
        }
        int variable;
        do {
            variable = activity.pop();
            meter->work += 30;
        } while (value[2 * variable]);
        enter(2 * variable + phases[variable]);
    }
};

}  // namespace satsplit
