// A small conflict-driven clause-learning (CDCL) solver, with Gaussian elimination on XOR constraints.
//
// It follows MiniSat (Eén and Sörensson, 2003), with phase saving and Luby restarts. It is built for very many easy
// calls and not for one hard one: it keeps the propagated assumptions on its trail between calls, stops when a budget
// of ticks runs out and can resume from there, and is cheap to copy. The classes for enumerating models, for finding
// cut sets and for running Markov chains derive from it. In this file, a level is always a decision level.
#pragma once
#include "activity.hpp"
#include "answer.hpp"
#include "gauss.hpp"
#include "propagator.hpp"

namespace satsplit {

// An incremental SAT solver that works under a stack of assumptions, each of which has its own decision level.
class Cdcl : public Propagator {
public:
    // Makes a solver for a formula with the given number of variables. The solver gets one extra variable for the
    // literal `activation`, which the derived class `Enumerator` (`enumeration.hpp`) assumes in order to switch its
    // temporary clauses on.
    Cdcl(int variables, Meter* meter)
        : Propagator(variables + 1, meter),
          activation(2 * variables + 2),
          activity(variables + 1),
          phases(variables + 2, 1) {}

    // Adds a clause permanently.
    void add(Span clause) {
        backjump(0);
        add_original(clause);
    }

    // Adds all the clauses of a formula.
    void load(const Packed& formula) {
        Literals clause;
        for (int64_t index = 0; index < formula.clauses; index++) add(formula.read(index, clause));
    }

    // Lets the solver propagate these XORs by Gaussian elimination. The XORs must follow from the clauses.
    void set_xors(const std::vector<Xor>& xors) {
        formula_xors = xors;
        build_matrix(xors, 0);
    }

    // Sets a variable's saved phase, so that the next decision on it makes this literal true. All assumptions are
    // retracted.
    void prefer(int literal) {
        retract(0);
        phases[literal >> 1] = literal & 1;
    }

    // Makes the solver decide on these literals first, in this order, for the next `conflict_limit` conflicts. All
    // assumptions are retracted. A model that is found within the limit is lexicographically best. That is, each of the
    // literals is true in it, unless no model makes that literal true while keeping the values of the earlier literals
    // (Giunchiglia and Maratea, 2006).
    void set_decision_order(Span literals, int64_t conflict_limit) {
        retract(0);
        decision_order.assign(literals.begin(), literals.end());
        next_in_order = 0;
        order_expiry = conflicts + conflict_limit;
        meter->work += literals.size();
    }

    // Pushes a literal on the stack of assumptions. The literal is not assigned until the next call of `solve`.
    void assume(int literal) {
        backjump(int(assumptions.size()));
        assumptions.push_back(literal);
    }

    // Retracts all but the first `kept` assumptions.
    void retract(size_t kept) {
        backjump(int(kept));
        assumptions.resize(kept);
    }

    // Replaces the assumptions. The prefix that the new list shares with the old list stays on the trail, and is not
    // propagated again.
    void assume_only(Span literals) {
        size_t kept = std::mismatch(literals.begin(), literals.end(), assumptions.begin(), assumptions.end()).first -
                      literals.begin();
        retract(kept);
        assumptions.insert(assumptions.end(), literals.begin() + kept, literals.end());
        meter->work += literals.size();
    }

    // Searches for a model under the assumptions. Once `budget` ticks are spent, this returns UNKNOWN in place of
    // making the next decision. The assumptions are always propagated, whatever the budget. After YES, the model is in
    // `value`. After UNKNOWN, another call resumes the search.
    Answer solve(int64_t budget) {
        int64_t start = meter->work;
        while (consistent) {
            meter->spend(5);
            if (!propagate_all()) {
                learn();
            } else if (depth() < int(assumptions.size())) {
                if (!decide_on(assumptions[depth()])) return NO;
            } else if (int(trail.size()) == variables) {
                return YES;
            } else if (meter->work - start >= budget) {
                return UNKNOWN;
            } else {
                restart_if_due();
                reduce_if_due();
                decide();
            }
        }
        return NO;
    }

    // Propagates these literals in place of the assumptions, and returns false if that meets a conflict. `implied`
    // receives the literals that became true, including the given ones, but not those already fixed at level 0.
    bool implies(Span literals, Literals& implied) {
        retract(0);
        consistent = consistent && propagate_all();
        size_t fixed = trail.size();
        bool no_conflict = consistent;
        for (int literal : literals) no_conflict = no_conflict && decide_on(literal) && propagate_all();
        implied.assign(trail.begin() + fixed, trail.end());
        backjump(0);
        return no_conflict;
    }

    // Returns whether a literal is true at level 0, and so is known to be true in every model.
    bool is_fixed(int literal) const { return value[literal] > 0 && !level(literal); }

protected:
    // The activation literal for temporary constraints. The derived class `Enumerator` assumes this literal while it
    // lists the models that satisfy some extra XORs. Those XORs, and the clauses that block the listed models, apply
    // only while the literal is true. Every clause that is learnt from them therefore contains the negated activation
    // literal, by which `drop_activated` can find and discard it afterwards.
    const int activation;
    Literals assumptions;
    // The XORs that follow from the clauses, as given to `set_xors`. They do not include the temporary XORs by which
    // `Enumerator` restricts the models that it lists.
    std::vector<Xor> formula_xors;

    // Replaces the XORs in the Gaussian elimination. If `unless` is not 0, it is a literal, and the XORs apply only
    // while it is false. If the XORs contradict each other, `unless` is made true, or the formula becomes unsatisfiable
    // if `unless` is 0.
    void build_matrix(const std::vector<Xor>& xors, int unless) {
        retract(0);
        gauss = Gauss(variables, xors, meter);
        xors_unless = unless;
        gauss_head = 0;
        if (!gauss.consistent) add_original(unless ? Literals{unless} : Literals{});
    }

    // Backtracks to decision level `kept_levels`. Each variable that becomes unassigned has its phase saved, and goes
    // back into the heap of candidates for decisions.
    void backjump(int kept_levels) {
        if (depth() <= kept_levels) return;
        size_t start = level_starts[kept_levels];
        for (size_t index = start; index < trail.size(); index++) {
            int literal = trail[index];
            phases[literal >> 1] = literal & 1;
            activity.insert(literal >> 1);
            if (!gauss.empty()) gauss.update(literal, false);
        }
        meter->work += 5 * (trail.size() - start);
        next_in_order = 0;
        gauss_head = std::min(gauss_head, start);
        gauss.reopen_above(kept_levels);
        undo_to(kept_levels);
    }

    // Opens a decision level and makes the literal true. If the literal is already true, the new level is empty. If it
    // is already false, this opens no level and returns false.
    bool decide_on(int literal) {
        if (value[literal] < 0) return false;
        open_level();
        if (!value[literal]) assign(literal, DECISION);
        return true;
    }

    // Propagates the clauses and the XORs in turn until neither implies more. Returns false at a conflict.
    bool propagate_all() {
        while (propagate()) {
            if (gauss.empty() || (xors_unless && value[xors_unless] >= 0)) return true;
            meter->work += 2 * (trail.size() - gauss_head);
            while (gauss_head < trail.size()) gauss.update(trail[gauss_head++], true);
            int violated = gauss.propagate(depth(), meter, [&](int literal) { assign(literal, EXPLAINED); });
            gauss_head = trail.size();
            if (violated >= 0) {
                conflict = gauss.false_literals(violated, xors_unless);
                return false;
            }
            if (head == trail.size()) return true;
        }
        return false;
    }

    // Adds `learnt_clause`, with `kind` and `tag` in its header (see `propagator.hpp`). The tag is a learnt clause's
    // glue, or the index of the model that a blocking clause excludes. The clause must be false under the current
    // assignment, and must start with its two literals of highest level, the higher one first. The solver backjumps to
    // the second literal's level, where the clause is unit, and assigns the first literal. If the two literals are at
    // the same level, it backjumps to just below that level instead, and assigns nothing. A clause of one literal is
    // not stored: the literal is assigned at level 0.
    void assert_learnt(Kind kind, int tag) {
        int first = learnt_clause[0], second = learnt_clause.size() > 1 ? learnt_clause[1] : 0;
        bool asserting = !second || level(second) < level(first);
        backjump(second ? level(second) - !asserting : 0);
        int reason = DECISION;
        // Store a binary clause in `binaries`, unless it contains the negated activation literal. Such a clause goes in
        // `arena` with the longer ones, because `drop_activated` must be able to remove it later.
        if (learnt_clause.size() == 2 && (first ^ 1) != activation && (second ^ 1) != activation) {
            add_binary(first, second);
            reason = BINARY;
        } else if (second) {
            reason = attach(learnt_clause, kind, tag);
        }
        if (asserting) assign(first, reason, second);
    }

    // Discards every clause that contains the negated activation literal, and unassigns that literal.
    void drop_activated() {
        retract(0);
        for_each_clause([&](int clause) {
            Span literals = literals_of(clause);
            if (std::find(literals.begin(), literals.end(), activation ^ 1) != literals.end())
                arena[clause + KIND] = GARBAGE;
        });
        collect_garbage();
        // If the activation literal is still assigned, it was fixed to false at level 0, so take that assignment off
        // the trail. No other assignment depends on it, because clauses contain only the negation of the activation
        // literal, and so the assignment can only satisfy them.
        if (value[activation]) {
            trail.erase(std::find(trail.begin(), trail.end(), activation ^ 1));
            value[activation] = value[activation ^ 1] = 0;
            binary_head = head = 0;
            activity.insert(activation >> 1);
        }
        phases[activation >> 1] = 1;
    }

private:
    // The number of conflicts in the shortest interval between restarts. The intervals are RESTART_UNIT times the Luby
    // sequence 1, 1, 2, 1, 1, 2, 4, and so on. An easy call ends within the first interval, and so never loses its
    // trail to a restart.
    static constexpr int64_t RESTART_UNIT = 500;

    Activity activity;
    // The saved phase of each variable, which is the value that it last had or that `prefer` gave it. The entry is 1 if
    // a decision should make it false, and 0 if true.
    std::vector<char> phases;
    Gauss gauss;
    // The literal that switches off the XORs in `gauss`, which apply only while it is false. If it is 0, the XORs
    // always apply.
    int xors_unless = 0;
    // The position in `trail` of the first assignment that has not yet been passed to `gauss`.
    size_t gauss_head = 0;
    Literals decision_order;
    // The position in `decision_order` at which `decide` resumes. All the literals before it are assigned.
    size_t next_in_order = 0;
    // The conflict count after which `decision_order` is ignored, and VSIDS makes all the decisions.
    int64_t order_expiry = -1;
    int64_t next_restart = RESTART_UNIT, luby_index = 1, luby_length = 1;

    Span explain(int variable) override { return gauss.false_literals(gauss.row_implying(variable), xors_unless); }

    // Learns a clause from `conflict`, and backjumps. A conflict at level 0 proves that there is no model.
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
        assert_learnt(USED_LEARNT, glue(std::min(int(assumptions.size()), depth())));
    }

    // Backtracks to the assumptions if the current interval between restarts is over.
    void restart_if_due() {
        if (conflicts < next_restart) return;
        // This is Knuth's "reluctant doubling", which generates the Luby sequence.
        if ((luby_index & -luby_index) == luby_length) {
            luby_index++;
            luby_length = 1;
        } else {
            luby_length *= 2;
        }
        next_restart = conflicts + RESTART_UNIT * luby_length;
        backjump(int(assumptions.size()));
    }

    // Decides on the next unassigned literal of `decision_order`. If there is none, or that order has expired, this
    // decides on the unassigned variable with the highest VSIDS score, and gives it its saved phase.
    void decide() {
        for (; next_in_order < decision_order.size() && conflicts <= order_expiry; next_in_order++) {
            meter->work++;
            if (value[decision_order[next_in_order]]) continue;
            decide_on(decision_order[next_in_order]);
            return;
        }
        int variable;
        do {
            variable = activity.pop();
            meter->work += 30;
        } while (value[2 * variable]);
        decide_on(2 * variable + phases[variable]);
    }
};

}  // namespace satsplit
