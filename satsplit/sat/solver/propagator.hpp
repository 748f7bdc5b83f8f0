// Unit propagation, conflict analysis and the database of learnt clauses.
//
// These are the parts of a conflict-driven solver that do not depend on how decisions are chosen. The SAT solver, the
// exact counter and vivification each derive from `Propagator`, and supply their own search loop. In this file, a level
// is always a decision level.
//
// The methods are the usual ones: two watched literals (Moskewicz et al., 2001), learning at the first unique
// implication point with recursive minimisation (Sörensson and Biere, 2009), and ranking learnt clauses by their glue,
// which is the number of decision levels among a clause's literals (Audemard and Simon, 2009).
#pragma once
#include <algorithm>
#include <tuple>

#include "clauses.hpp"
#include "meter.hpp"

namespace satsplit {

// A set of clauses with a partial assignment, which it extends by unit propagation.
class Propagator {
public:
    Meter* meter;
    const int variables;
    int64_t conflicts = 0;
    // This becomes false once the clauses are known to have no model.
    bool consistent = true;
    // The value of each literal, indexed by its encoding in `clauses.hpp`: 1 if true, -1 if false, and 0 if unassigned.
    std::vector<signed char> value;

    Propagator(int variables, Meter* meter)
        : meter(meter),
          variables(variables),
          value(2 * variables + 2),
          origins(variables + 1),
          binaries(2 * variables + 2),
          watches(2 * variables + 2),
          arena(FIRST_CLAUSE),
          marks(variables + 1) {
        trail.reserve(variables);
        meter->spend(40 * int64_t(variables));
    }
    virtual ~Propagator() = default;

protected:
    // The codes for the reason why a variable was assigned. DECISION means a decision or a unit clause, BINARY means a
    // binary clause, and EXPLAINED means that `explain` builds the reason clause on demand. Any value from FIRST_CLAUSE
    // up is the offset of the reason clause in `arena`, the array that stores the clauses.
    enum { DECISION, BINARY, EXPLAINED, FIRST_CLAUSE };
    // The offsets of the fields in a clause's header, which takes HEADER entries of `arena`. The clause's literals
    // follow the header, and the first two literals are watched. SIZE is the number of literals, and KIND is a `Kind`.
    // TAG holds the glue of a learnt clause. In a blocking clause, which excludes a model that has been enumerated, TAG
    // holds the index of that model. SEARCH_FROM is the position in the clause at which the last replacement for a
    // watched literal was found.
    enum { SIZE, KIND, TAG, SEARCH_FROM, HEADER };
    // The values of a clause's KIND field. An ORIGINAL clause belongs to the formula, a BLOCKING clause excludes a
    // model that has been enumerated, and a GARBAGE clause is about to be removed. A learnt clause is USED_LEARNT if
    // conflict analysis has produced or used it since `reduce_if_due` last discarded clauses. Any other learnt clause
    // is LEARNT.
    enum Kind { ORIGINAL, BLOCKING, LEARNT, USED_LEARNT, GARBAGE };
    // A learnt clause whose glue (number of distinct decision levels) is at most TIER1_GLUE is never discarded by
    // `reduce_if_due`. Clauses of such low glue cause the most propagation.
    static constexpr int TIER1_GLUE = 2;
    // A learnt clause whose glue (number of distinct decision levels) is at most TIER2_GLUE survives a call of
    // `reduce_if_due`, provided that the clause was learnt or used since clauses were last discarded. The same bound
    // selects the learnt clauses that `Enumerator::learnt_clauses` exports.
    static constexpr int TIER2_GLUE = 6;

    // The decision level at which a variable was assigned, and the reason for its value.
    struct Origin {
        int level, reason;
        // If the reason is BINARY, this is the other literal of that clause, which is false.
        int other;
    };

    // An entry in a literal's list of the clauses that watch it.
    struct Watch {
        // Another literal of the watching clause. While this literal is true, the clause is satisfied and need not be
        // read.
        int blocker;
        int clause;
    };

    // The origin of each variable's value, which is valid while the variable is assigned.
    std::vector<Origin> origins;
    // For each literal, the other literal of each binary clause that contains it.
    std::vector<Literals> binaries;
    // For each literal, the clauses in `arena` that watch it.
    std::vector<std::vector<Watch>> watches;
    // The clauses end to end, each with its header, except for the binary ones in `binaries`.
    std::vector<int> arena;
    // The true literals, in the order of their assignment.
    Literals trail;
    // The clause that propagation last found to be false.
    Literals conflict;
    // The clause that `analyse` last derived. Other methods also use this vector as scratch space for a clause that
    // they are building.
    Literals learnt_clause;
    // Entry i is the position in `trail` at which decision level i + 1 starts.
    std::vector<size_t> level_starts;
    // The variables that the last conflict analysis met, so that the caller can raise their scores in its decision
    // heuristic.
    std::vector<int> involved;
    // The positions in `trail` of the next literals to propagate: `binary_head` for the binary clauses, and `head` for
    // the clauses in `arena`.
    size_t binary_head = 0, head = 0;

    // Returns the reason clause of a variable whose reason code is EXPLAINED, as the false literals that implied the
    // variable's value. A derived class that assigns variables with the code EXPLAINED must override this method. The
    // returned literals must stay valid in memory for as long as the variable is assigned.
    virtual Span explain(int) { return Span(nullptr, 0); }

    // Returns the current decision level.
    int depth() const { return int(level_starts.size()); }

    int level(int literal) const { return origins[literal >> 1].level; }
    Span literals_of(int clause) const { return Span(&arena[clause + HEADER], arena[clause + SIZE]); }
    void open_level() { level_starts.push_back(trail.size()); }

    // Makes a literal true at the current decision level. If the reason is BINARY, `other` must be the other literal of
    // that binary clause.
    void assign(int literal, int reason, int other = 0) {
        value[literal] = 1;
        value[literal ^ 1] = -1;
        origins[literal >> 1] = {depth(), reason, other};
        trail.push_back(literal);
    }

    // Unassigns every variable above decision level `kept_levels`.
    void undo_to(int kept_levels) {
        if (depth() <= kept_levels) return;
        binary_head = head = level_starts[kept_levels];
        for (size_t index = head; index < trail.size(); index++) value[trail[index]] = value[trail[index] ^ 1] = 0;
        trail.resize(head);
        level_starts.resize(kept_levels);
    }

    // Adds a clause of the formula, after dropping its false and repeated literals. The decision level must be 0. If
    // three or more literals are left, the clause is stored in `arena` and its offset is returned. Otherwise the result
    // is 0: a binary clause goes in `binaries`, a unit clause is assigned, the empty clause clears `consistent`, and a
    // satisfied clause or a tautology is ignored.
    int add_original(Span clause) {
        meter->spend(25 + 10 * clause.size());
        learnt_clause.clear();
        bool satisfied = false;
        for (int literal : clause) {
            // Detect repeated literals and tautologies. A variable's mark is 1 if it has already occurred positively in
            // this clause, and 2 if negatively. So `2 - (literal & 1)` is the mark that the opposite literal would have
            // left.
            char& mark = marks[literal >> 1];
            satisfied |= value[literal] > 0 || mark == 2 - (literal & 1);
            if (!value[literal] && !mark) {
                learnt_clause.push_back(literal);
                mark = 1 + (literal & 1);
            }
        }
        for (int literal : learnt_clause) marks[literal >> 1] = 0;
        if (satisfied) return 0;
        if (learnt_clause.size() > 2) return attach(learnt_clause, ORIGINAL, 0);
        if (learnt_clause.size() == 2) add_binary(learnt_clause[0], learnt_clause[1]);
        if (learnt_clause.size() == 1) assign(learnt_clause[0], DECISION);
        if (learnt_clause.empty()) consistent = false;
        return 0;
    }

    void add_binary(int one, int other) {
        binaries[one].push_back(other);
        binaries[other].push_back(one);
    }

    // Stores a clause in `arena`, watches its first two literals, and returns its offset.
    int attach(const Literals& literals, Kind kind, int tag) {
        if (arena.size() + literals.size() > INT32_MAX - HEADER) throw std::bad_alloc();
        int clause = int(arena.size());
        arena.insert(arena.end(), {int(literals.size()), kind, tag, 2});
        arena.insert(arena.end(), literals.begin(), literals.end());
        watches[literals[0]].push_back({literals[1], clause});
        watches[literals[1]].push_back({literals[0], clause});
        return clause;
    }

    // Runs unit propagation, binary clauses first. If a clause becomes false, this copies the clause to `conflict` and
    // returns false.
    bool propagate() {
        while (head < trail.size()) {
            while (binary_head < trail.size())
                if (!visit_binaries(trail[binary_head++] ^ 1)) return false;
            if (!visit_watches(trail[head++] ^ 1)) return false;
        }
        return true;
    }

    // Returns the clause that implied a variable's value. The implied literal itself may or may not be included.
    Span reason_of(int variable) {
        const Origin& origin = origins[variable];
        if (origin.reason == BINARY) return Span(&origin.other, 1);
        return origin.reason == EXPLAINED ? explain(variable) : literals_of(origin.reason);
    }

    // Resolves `conflict` back to its first unique implication point, and stores the minimised result in
    // `learnt_clause`. The first literal of that clause is its only one at the current decision level, and the second
    // has the highest level among the rest. Returns false, with no usable clause, if no literal of the conflict is at
    // the current decision level.
    bool analyse() {
        conflicts++;
        learnt_clause.assign(1, 0);
        involved.clear();
        size_t position = trail.size();
        int pending = 0, pivot = 0;
        for (Span clause = conflict;; clause = reason_of(pivot >> 1)) {
            meter->work += 12 + 3 * clause.size();
            for (int literal : clause) {
                if (marks[literal >> 1] || !level(literal)) continue;
                marks[literal >> 1] = IMPLIED;
                involved.push_back(literal >> 1);
                if (level(literal) == depth())
                    pending++;
                else
                    learnt_clause.push_back(literal);
            }
            if (!pending) break;
            do pivot = trail[--position];
            while (!marks[pivot >> 1]);
            if (!--pending) break;
            int reason = origins[pivot >> 1].reason;
            if (reason >= FIRST_CLAUSE && arena[reason + KIND] == LEARNT) arena[reason + KIND] = USED_LEARNT;
        }
        learnt_clause[0] = pivot ^ 1;
        if (pivot) minimise();
        for (int variable : involved) marks[variable] = 0;
        return pivot;
    }

    // Returns the glue of `learnt_clause`, which is the number of distinct decision levels among its literals. Levels 0
    // to `shared` together count as one level. A solver passes, as `shared`, the number of levels that its assumptions
    // occupy, so that they add at most 1 to the glue.
    int glue(int shared) {
        next_level_stamp();
        int count = 0;
        for (int literal : learnt_clause) {
            int64_t& stamp = level_stamps[std::max(level(literal), shared)];
            count += stamp != level_stamp;
            stamp = level_stamp;
        }
        return count;
    }

    // Discards some learnt clauses, if the number of conflicts has reached `next_reduction`. A clause is safe if its
    // glue is at most TIER1_GLUE. It is also safe if its glue is at most TIER2_GLUE and it was learnt or used since the
    // last reduction. The other learnt clauses are ranked, and the worse half is discarded, except for any that is the
    // reason for a current assignment. Clauses that were not learnt or used since the last reduction rank worst, and
    // ties are broken by higher glue and then by greater length.
    void reduce_if_due() {
        if (conflicts < next_reduction) return;
        reductions++;
        next_reduction = conflicts + REDUCE_INTERVAL + REDUCE_INTERVAL_GROWTH * reductions;
        std::vector<std::tuple<bool, int, int, int>> ranked;
        for_each_clause([&](int clause) {
            int kind = arena[clause + KIND], glue = arena[clause + TAG];
            if (kind != LEARNT && kind != USED_LEARNT) return;
            arena[clause + KIND] = LEARNT;
            if (glue > (kind == USED_LEARNT ? TIER2_GLUE : TIER1_GLUE))
                ranked.emplace_back(kind == LEARNT, glue, arena[clause + SIZE], clause);
        });
        std::sort(ranked.begin(), ranked.end());
        for (size_t index = ranked.size() / 2; index < ranked.size(); index++) mark_garbage(std::get<3>(ranked[index]));
        meter->work += 60 * ranked.size();
        collect_garbage();
    }

    // Calls `visit` with the offset of each clause in `arena`.
    template <class Visit>
    void for_each_clause(Visit visit) {
        for (size_t clause = FIRST_CLAUSE; clause < arena.size(); clause += HEADER + arena[clause + SIZE])
            visit(int(clause));
    }

    // Marks a clause for removal by `collect_garbage`, unless it is the reason for an assignment above level 0.
    void mark_garbage(int clause) {
        int first = arena[clause + HEADER];
        if (value[first] <= 0 || origins[first >> 1].reason != clause || !level(first)) arena[clause + KIND] = GARBAGE;
    }

    // Compacts `arena` by removing the garbage clauses, and updates the offsets in watches and reasons.
    void collect_garbage() {
        std::vector<int> kept(FIRST_CLAUSE);
        kept.reserve(arena.size());
        for_each_clause([&](int clause) {
            int moved = arena[clause + KIND] == GARBAGE ? 0 : int(kept.size());
            if (moved) kept.insert(kept.end(), &arena[clause], &arena[clause] + HEADER + arena[clause + SIZE]);
            // Leave the clause's new offset, or 0 if it was removed, in the TAG field of the old copy. The loops below
            // read it from there to update the watches and the reasons.
            arena[clause + TAG] = moved;
        });
        for (auto& list : watches) {
            size_t size = 0;
            for (Watch watch : list)
                if (int moved = arena[watch.clause + TAG]) list[size++] = {watch.blocker, moved};
            list.resize(size);
        }
        for (int literal : trail)
            if (int& reason = origins[literal >> 1].reason; reason >= FIRST_CLAUSE) reason = arena[reason + TAG];
        meter->work += 2 * (arena.size() + watches.size());
        arena.swap(kept);
    }

private:
    // The values that conflict analysis stores in `marks`. A variable is IMPLIED if it is in the learnt clause, or if
    // its value follows from the values of the variables in that clause. Clause minimisation marks a variable NEEDED if
    // it cannot show that the variable is implied.
    enum { IMPLIED = 1, NEEDED };
    // The largest recursion depth to which clause minimisation follows a chain of reasons. The limit bounds its use of
    // the call stack.
    static constexpr int MINIMISE_DEPTH = 100;
    // The number of conflicts before learnt clauses are first discarded. An easy search ends sooner, and so never pays
    // for reducing the clause database.
    static constexpr int64_t FIRST_REDUCTION = 2000;
    // The base number of conflicts between two reductions of the learnt clause database. After k reductions, the
    // interval is `REDUCE_INTERVAL + k * REDUCE_INTERVAL_GROWTH`. A longer interval would let clauses pile up and slow
    // propagation down, and a shorter one would discard clauses before they could be used.
    static constexpr int64_t REDUCE_INTERVAL = 1500;
    // The number of conflicts by which the interval between reductions of the learnt clause database grows after each
    // reduction, so that a hard search keeps more clauses.
    static constexpr int64_t REDUCE_INTERVAL_GROWTH = 30;

    // A scratch mark for each variable. All are 0 between uses.
    std::vector<char> marks;
    // The variables that clause minimisation has marked in `marks`, and must unmark when it ends.
    std::vector<int> explored;
    // A set of decision levels, in which level i is a member if `level_stamps[i]` equals `level_stamp`. Adding 1 to
    // `level_stamp` therefore empties the set.
    std::vector<int64_t> level_stamps;
    int64_t level_stamp = 0;
    int64_t next_reduction = FIRST_REDUCTION, reductions = 0;

    // Propagates the binary clauses of a literal that has become false. Returns false at a conflict.
    bool visit_binaries(int falsified) {
        const Literals& others = binaries[falsified];
        meter->work += 12 + others.size();
        for (int other : others) {
            if (value[other] > 0) continue;
            if (value[other] < 0) {
                conflict.assign({falsified, other});
                return false;
            }
            assign(other, BINARY, falsified);
        }
        return true;
    }

    // Propagates the clauses that watch a literal that has become false. Returns false at a conflict.
    bool visit_watches(int falsified) {
        const signed char* truth = value.data();
        std::vector<Watch>& list = watches[falsified];
        Watch *read = list.data(), *kept = read, *end = read + list.size();
        int64_t work = 2 * list.size();
        bool no_conflict = true;
        while (read < end && no_conflict) {
            Watch watch = *kept++ = *read++;
            if (truth[watch.blocker] > 0) continue;
            int *header = &arena[watch.clause], *clause = header + HEADER;
            int other = kept[-1].blocker = clause[0] ^ clause[1] ^ falsified;
            work += 10;
            if (truth[other] > 0) continue;
            // Look for a literal that is not false, to watch instead. The search starts where the last replacement in
            // this clause was found, and wraps round to position 2, just after the two watched literals. Resuming in
            // this way avoids quadratic time on a long clause (Gent, 2013).
            int size = header[SIZE], position = header[SEARCH_FROM], left = size - 2;
            while (left && truth[clause[position]] < 0) {
                position = position + 1 < size ? position + 1 : 2;
                left--;
            }
            work += size - left;
            clause[0] = other;
            clause[1] = falsified;
            if (left) {
                header[SEARCH_FROM] = position;
                std::swap(clause[1], clause[position]);
                watches[clause[1]].push_back(*--kept);
            } else if (truth[other] < 0) {
                conflict.assign(clause, clause + size);
                no_conflict = false;
            } else {
                assign(other, watch.clause);
            }
        }
        list.resize(std::copy(read, end, kept) - list.data());
        meter->work += work;
        return no_conflict;
    }

    // Empties the set of decision levels in `level_stamps`.
    void next_level_stamp() {
        level_stamps.resize(std::max(level_stamps.size(), level_starts.size() + 1));
        level_stamp++;
    }

    // Removes from `learnt_clause` each literal whose value follows from those of the clause's other literals. The
    // first literal stays in place. Of the rest, the one with the highest decision level is moved to second place.
    void minimise() {
        next_level_stamp();
        for (int literal : learnt_clause) level_stamps[level(literal)] = level_stamp;
        size_t size = 1;
        for (size_t index = 1; index < learnt_clause.size(); index++) {
            if (is_redundant(learnt_clause[index] >> 1, 0)) continue;
            learnt_clause[size] = learnt_clause[index];
            if (level(learnt_clause[size]) > level(learnt_clause[1])) std::swap(learnt_clause[1], learnt_clause[size]);
            size++;
        }
        learnt_clause.resize(size);
        for (int variable : explored) marks[variable] = 0;
        explored.clear();
    }

    // Returns whether a variable's value can be shown to follow, through reason clauses, from the other literals of the
    // learnt clause. The search gives up at a decision, at a decision level that does not occur in the clause, or when
    // `steps`, the depth of the recursion, exceeds MINIMISE_DEPTH.
    bool is_redundant(int variable, int steps) {
        const Origin& origin = origins[variable];
        if (origin.reason == DECISION || level_stamps[origin.level] != level_stamp || steps > MINIMISE_DEPTH)
            return false;
        meter->work += 10;
        for (int literal : reason_of(variable)) {
            int other = literal >> 1;
            meter->work += 2;
            if (other == variable || !level(literal)) continue;
            if (!marks[other]) {
                marks[other] = is_redundant(other, steps + 1) ? IMPLIED : NEEDED;
                explored.push_back(other);
            }
            if (marks[other] == NEEDED) return false;
        }
        return true;
    }
};

}  // namespace satsplit
