// Variables in a heap, by their part in recent conflicts (VSIDS).
#pragma once
#include <vector>

namespace satsplit {

class Activity {
public:
    explicit Activity(int variables) : scores(variables + 1), places(variables + 1, -1) {
        for (int variable = 1; variable <= variables; variable++) insert(variable);
    }

    void insert(int variable) {
        if (places[variable] >= 0) return;
        heap.push_back(variable);
        rise(variable, int(heap.size()) - 1);
    }

    int pop() {
        int top = heap[0], last = heap.back();
        heap.pop_back();
        if (last != top) sink(last);
        places[top] = -1;
        return top;
    }

    void bump(int variable) {
        scores[variable] += step;
        if (places[variable] >= 0) rise(variable, places[variable]);
    }

    void decay() {
        if ((step /= DECAY) < 1e100) return;
        for (double& score : scores) score /= step;
        step = 1;
    }

private:
    static constexpr double DECAY = 0.985;
    std::vector<double> scores;
    std::vector<int> heap, places;
    double step = 1;

    void put(int variable, int place) {
        heap[place] = variable;
        places[variable] = place;
    }

    void rise(int variable, int place) {
        for (; place && scores[heap[(place - 1) / 2]] < scores[variable]; place = (place - 1) / 2)
            put(heap[(place - 1) / 2], place);
        put(variable, place);
    }

    void sink(int variable) {
        int place = 0, size = int(heap.size());
        for (int child = 1; child < size; place = child, child = 2 * child + 1) {
            child += child + 1 < size && scores[heap[child + 1]] > scores[heap[child]];
            if (scores[heap[child]] <= scores[variable]) break;
            put(heap[child], place);
        }
        put(variable, place);
    }
};

}  // namespace satsplit
