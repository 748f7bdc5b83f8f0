// Unit propagation with watched literals, and clause learning. The solver, the exact search and vivification share it.
#pragma once
#include <algorithm>
#include <tuple>

#include "clauses.hpp"
#include "meter.hpp"

namespace satsplit {

class Propagator {
public:
    Meter* meter;
    const int variables;
    int64_t conflicts = 0;
    bool consistent = true;  // false once the clauses are known to have no model
    std::vector<signed char> value;  // by literal: 1 true, -1 false, 0 open

    Propagator(int variables, Meter* meter)
        : meter(meter),
          variables(variables),
          value(2 * variables + 2),
          origins(variables + 1),
          partners(2 * variables + 2),
          watches(2 * variables + 2),
          arena(FIRST_CLAUSE),
          marks(variables + 1) {
        trail.reserve(variables);
        meter->spend(40 * int64_t(variables));
    }
    virtual ~Propagator() = default;

protected:
    // A reason is one of these, or a clause's offset in the arena.
    enum { DECISION, BINARY, EXPLAINED, FIRST_CLAUSE };
    // A clause's header. Its first two literals are watched.
    enum { SIZE, KIND, TAG, RESUME, HEADER };
    // The tag of a lesson is its glue: the number of decision levels among its literals.
    enum Kind { GIVEN, BLOCKING, LESSON, USED_LESSON, DEAD };
    static constexpr int TIGHT_GLUE = 2, USEFUL_GLUE = 6;

    struct Origin {
        int level, reason;
        int other;  // the false literal of a binary reason
    };
    struct Watch {
        int blocker;  // another literal of the clause: while it is true, the clause needs no visit
        int clause;
    };

    std::vector<Origin> origins;  // by variable
    std::vector<Literals> partners;  // by literal: the other literals of its binary clauses
    std::vector<std::vector<Watch>> watches;  // by literal
    std::vector<int> arena;
    Literals trail, conflict, learnt_clause;
    std::vector<size_t> level_starts;
    std::vector<int> involved;  // the variables of the last conflict's analysis
    size_t binary_head = 0, head = 0;  // the trail is propagated up to here

    // The false literals that imply a variable whose reason is EXPLAINED. They must stay in place while it is set.
    virtual Span explain(int) { return Span(nullptr, 0); }

    int depth() const { return int(level_starts.size()); }
    int level(int literal) const { return origins[literal >> 1].level; }
    Span literals_of(int clause) const { return Span(&arena[clause + HEADER], arena[clause + SIZE]); }
    void open_level() { level_starts.push_back(trail.size()); }

    void assign(int literal, int reason, int other = 0) {
        value[literal] = 1;
        value[literal ^ 1] = -1;
        origins[literal >> 1] = {depth(), reason, other};
        trail.push_back(literal);
    }

    void undo_to(int kept_levels) {
        if (depth() <= kept_levels) return;
        binary_head = head = level_starts[kept_levels];
        for (size_t index = head; index < trail.size(); index++) value[trail[index]] = value[trail[index] ^ 1] = 0;
        trail.resize(head);
        level_starts.resize(kept_levels);
    }

    // At depth 0. Returns the clause's offset, or 0 if it needs none.
    int give(Span clause) {
        meter->spend(25 + 10 * clause.size());
        learnt_clause.clear();
        bool satisfied = false;
        for (int literal : clause) {
            char& mark = marks[literal >> 1];
            satisfied |= value[literal] > 0 || mark == 2 - (literal & 1);
            if (!value[literal] && !mark) {
                learnt_clause.push_back(literal);
                mark = 1 + (literal & 1);
            }
        }
        for (int literal : learnt_clause) marks[literal >> 1] = 0;
        if (satisfied) return 0;
        if (learnt_clause.size() > 2) return attach(learnt_clause, GIVEN, 0);
        if (learnt_clause.size() == 2) pair_up(learnt_clause[0], learnt_clause[1]);
        if (learnt_clause.size() == 1) assign(learnt_clause[0], DECISION);
        if (learnt_clause.empty()) consistent = false;
        return 0;
    }

    void pair_up(int one, int other) {
        partners[one].push_back(other);
        partners[other].push_back(one);
    }

    int attach(const Literals& literals, Kind kind, int tag) {
        if (arena.size() + literals.size() > INT32_MAX - HEADER) throw std::bad_alloc();
        int clause = int(arena.size());
        arena.insert(arena.end(), {int(literals.size()), kind, tag, 2});
        arena.insert(arena.end(), literals.begin(), literals.end());
        watches[literals[0]].push_back({literals[1], clause});
        watches[literals[1]].push_back({literals[0], clause});
        return clause;
    }

    // False at a conflict, whose literals are then in `conflict`.
    bool propagate() {
        while (head < trail.size()) {
            while (binary_head < trail.size())
                if (!visit_partners(trail[binary_head++] ^ 1)) return false;
            if (!visit_watches(trail[head++] ^ 1)) return false;
        }
        return true;
    }

    // It may include the implied literal.
    Span reason_of(int variable) {
        const Origin& origin = origins[variable];
        if (origin.reason == BINARY) return Span(&origin.other, 1);
        return origin.reason == EXPLAINED ? explain(variable) : literals_of(origin.reason);
    }

    // Resolves the conflict to its first unique implication point. The `learnt_clause` starts with the literal that it
    // asserts, and then the deepest other. False if no literal of the conflict is at the current depth.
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
            if (reason >= FIRST_CLAUSE && arena[reason + KIND] == LESSON) arena[reason + KIND] = USED_LESSON;
        }
        learnt_clause[0] = pivot ^ 1;
        if (pivot) minimise();
        for (int variable : involved) marks[variable] = 0;
        return pivot;
    }

    // Levels up to `shared` count as one.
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

    // Drops the less promising lessons, every few thousand conflicts.
    void forget_if_due() {
        if (conflicts < next_forgetting) return;
        forgettings++;
        next_forgetting = conflicts + 1500 + 30 * forgettings;
        std::vector<std::tuple<bool, int, int, int>> ranked;
        for_each_clause([&](int clause) {
            int kind = arena[clause + KIND], glue = arena[clause + TAG];
            if (kind != LESSON && kind != USED_LESSON) return;
            arena[clause + KIND] = LESSON;
            if (glue > (kind == USED_LESSON ? USEFUL_GLUE : TIGHT_GLUE))
                ranked.emplace_back(kind == LESSON, glue, arena[clause + SIZE], clause);
        });
        std::sort(ranked.begin(), ranked.end());
        for (size_t index = ranked.size() / 2; index < ranked.size(); index++) condemn(std::get<3>(ranked[index]));
        meter->work += 60 * ranked.size();
        collect();
    }

    template <class Visit>
    void for_each_clause(Visit visit) {
        for (size_t clause = FIRST_CLAUSE; clause < arena.size(); clause += HEADER + arena[clause + SIZE])
            visit(int(clause));
    }

    // It goes at the next `collect`, unless it is a reason.
    void condemn(int clause) {
        int first = arena[clause + HEADER];
        if (value[first] <= 0 || origins[first >> 1].reason != clause || !level(first)) arena[clause + KIND] = DEAD;
    }

    void collect() {
        std::vector<int> kept(FIRST_CLAUSE);
        kept.reserve(arena.size());
        for_each_clause([&](int clause) {
            int moved = arena[clause + KIND] == DEAD ? 0 : int(kept.size());
            if (moved) kept.insert(kept.end(), &arena[clause], &arena[clause] + HEADER + arena[clause + SIZE]);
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
    enum { IMPLIED = 1, NEEDED };
    static constexpr int DEEPEST_MINIMISING = 100;

    std::vector<char> marks;  // by variable
    std::vector<int> explored;
    std::vector<int64_t> level_stamps;
    int64_t level_stamp = 0, next_forgetting = 2000, forgettings = 0;

    bool visit_partners(int falsified) {
        const Literals& others = partners[falsified];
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

    bool visit_watches(int falsified) {
        const signed char* truth = value.data();
        std::vector<Watch>& list = watches[falsified];
        Watch *read = list.data(), *kept = read, *end = read + list.size();
        int64_t work = 2 * list.size();
        bool calm = true;
        while (read < end && calm) {
            Watch watch = *kept++ = *read++;
            if (truth[watch.blocker] > 0) continue;
            int *header = &arena[watch.clause], *clause = header + HEADER;
            int other = kept[-1].blocker = clause[0] ^ clause[1] ^ falsified;
            work += 10;
            if (truth[other] > 0) continue;
            // Going on from the last replacement keeps long clauses from being read again and again (Gent).
            int size = header[SIZE], position = header[RESUME], left = size - 2;
            while (left && truth[clause[position]] < 0) {
                position = position + 1 < size ? position + 1 : 2;
                left--;
            }
            work += size - left;
            clause[0] = other;
            clause[1] = falsified;
            if (left) {
                header[RESUME] = position;
                std::swap(clause[1], clause[position]);
                watches[clause[1]].push_back(*--kept);
            } else if (truth[other] < 0) {
                conflict.assign(clause, clause + size);
                calm = false;
            } else {
                assign(other, watch.clause);
            }
        }
        list.resize(std::copy(read, end, kept) - list.data());
        meter->work += work;
        return calm;
    }

    void next_level_stamp() {
        level_stamps.resize(std::max(level_stamps.size(), level_starts.size() + 1));
        level_stamp++;
    }

    void minimise() {
        next_level_stamp();
        for (int literal : learnt_clause) level_stamps[level(literal)] = level_stamp;
        size_t size = 1;
        for (size_t index = 1; index < learnt_clause.size(); index++) {
            if (follows(learnt_clause[index] >> 1, 0)) continue;
            learnt_clause[size] = learnt_clause[index];
            if (level(learnt_clause[size]) > level(learnt_clause[1])) std::swap(learnt_clause[1], learnt_clause[size]);
            size++;
        }
        learnt_clause.resize(size);
        for (int variable : explored) marks[variable] = 0;
        explored.clear();
    }

    // Whether the rest of the lesson implies this variable's value.
    bool follows(int variable, int steps) {
        const Origin& origin = origins[variable];
        if (origin.reason == DECISION || level_stamps[origin.level] != level_stamp || steps > DEEPEST_MINIMISING)
            return false;
        meter->work += 10;
        for (int literal : reason_of(variable)) {
            int other = literal >> 1;
            meter->work += 2;
            if (other == variable || !level(literal)) continue;
            if (!marks[other]) {
                marks[other] = follows(other, steps + 1) ? IMPLIED : NEEDED;
                explored.push_back(other);
            }
            if (marks[other] == NEEDED) return false;
        }
        return true;
    }
};

}  // namespace satsplit
