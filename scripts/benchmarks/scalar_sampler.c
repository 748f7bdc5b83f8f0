/* The baseline of the kernel benchmark: a systematic Gibbs sampler for one particle, written to be fast.
 *
 * It keeps each clause's number of true literals, tosses the coin first so that half the updates cost nothing,
 * counts without branches, and touches the counters only when a flip is made. Literal 2 v + b is "v has value b".
 */
#include <stdint.h>

int64_t sweep(int variables, const int32_t *starts, const int32_t *clauses, uint8_t *value, uint8_t *true_count,
              int64_t slack, int64_t sweeps, uint64_t state) {
    uint64_t coins = 0;
    int coins_left = 0;
    while (sweeps--) {
        for (int v = 0; v < variables; v++) {
            if (!coins_left--) {
                state ^= state << 13, state ^= state >> 7, state ^= state << 17;
                coins = state, coins_left = 63;
            }
            int heads = coins & 1;
            coins >>= 1;
            if (!heads) continue;
            int held = 2 * v + value[v], other = held ^ 1, change = 0;
            const int32_t *held_begin = clauses + starts[held], *held_end = clauses + starts[held + 1];
            const int32_t *other_begin = clauses + starts[other], *other_end = clauses + starts[other + 1];
            for (const int32_t *c = held_begin; c < held_end; c++) change -= true_count[*c] == 1;
            for (const int32_t *c = other_begin; c < other_end; c++) change += true_count[*c] == 0;
            if (slack + change < 0) continue;
            slack += change;
            value[v] ^= 1;
            for (const int32_t *c = held_begin; c < held_end; c++) true_count[*c]--;
            for (const int32_t *c = other_begin; c < other_end; c++) true_count[*c]++;
        }
    }
    return slack;
}
