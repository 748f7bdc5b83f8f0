// The VSIDS decision heuristic, which branches on the variables that took part in the most recent conflicts.
//
// Each variable has a score. A conflict raises, or bumps, the scores of the variables that took part in it, and older
// bumps decay exponentially. The idea is from Chaff (Moskewicz et al., 2001), and this form of it from MiniSat (Eén and
// Sörensson, 2003).
#pragma once
#include <vector>

namespace satsplit {

// A binary max-heap of variables, ordered by their VSIDS scores.
class Activity {
public:
    explicit Activity(int variables) : scores(variables + 1), positions(variables + 1, -1) {
        for (int variable = 1; variable <= variables; variable++) insert(variable);
    }

    // Puts a variable in the heap, unless it is there already.
    void insert(int variable) {
        if (positions[variable] >= 0) return;
        heap.push_back(variable);
        sift_up(variable, int(heap.size()) - 1);
    }

    // Removes and returns the variable with the highest score. The heap must not be empty.
    int pop() {
        int top = heap[0], last = heap.back();
        heap.pop_back();
        if (last != top) sift_down(last);
        positions[top] = -1;
        return top;
    }

    // Raises the score of a variable that took part in the latest conflict.
    void bump(int variable) {
        scores[variable] += increment;
        if (positions[variable] >= 0) sift_up(variable, positions[variable]);
    }

    // Decays all scores after a conflict. Instead of shrinking each score, this grows the increment that later bumps
    // add, which gives the same order. When the increment reaches 1e100, it and all the scores are scaled down to
    // prevent overflow.
    void decay() {
        if ((increment /= DECAY) < 1e100) return;
        for (double& score : scores) score /= increment;
        increment = 1;
    }

private:
    // The factor by which every score is in effect multiplied at each conflict. With this value, a bump loses half its
    // effect in about 46 conflicts. A smaller factor would make the order follow just the last few conflicts.
    static constexpr double DECAY = 0.985;
    std::vector<double> scores;
    // `positions` has each variable's index in `heap`, or -1 if the variable is not in the heap.
    std::vector<int> heap, positions;
    double increment = 1;

    void put(int variable, int position) {
        heap[position] = variable;
        positions[variable] = position;
    }

    // Stores a variable at `position` in the heap, and moves it up past every ancestor with a lower score.
    void sift_up(int variable, int position) {
        for (; position && scores[heap[(position - 1) / 2]] < scores[variable]; position = (position - 1) / 2)
            put(heap[(position - 1) / 2], position);
        put(variable, position);
    }

    // Stores a variable at the vacant root of the heap, and moves it down until no child has a higher score.
    void sift_down(int variable) {
        int position = 0, size = int(heap.size());
        for (int child = 1; child < size; position = child, child = 2 * child + 1) {
            child += child + 1 < size && scores[heap[child + 1]] > scores[heap[child]];
            if (scores[heap[child]] <= scores[variable]) break;
            put(heap[child], position);
        }
        put(variable, position);
    }
};

}  // namespace satsplit
