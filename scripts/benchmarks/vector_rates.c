/* The two limits of a bit-sliced kernel, each measured alone: loads of 512 bits, and logic operations on 512 bits. */
#include <stdint.h>

#if defined(__AVX512F__)
#define BYTES 64
#elif defined(__AVX2__)
#define BYTES 32
#else
#define BYTES 16
#endif
typedef uint64_t part __attribute__((vector_size(BYTES)));
enum { PARTS = 64 / BYTES };

/* Loads the vectors at `count` offsets, `rounds` times over. The count must be even. */
uint64_t load(const char *memory, const uint32_t *offsets, int64_t count, int64_t rounds) {
    part sums[2][PARTS] = {0};
    while (rounds--) {
        for (int64_t i = 0; i < count; i += 2)
            for (int j = 0; j < 2; j++)
                for (int k = 0; k < PARTS; k++) sums[j][k] |= ((const part *)(memory + offsets[i + j]))[k];
        __asm__ volatile("" ::: "memory");
    }
    for (int k = 1; k < 2 * PARTS; k++) sums[0][0] |= sums[k / PARTS][k % PARTS];
    return sums[0][0][0];
}

/* Does `count` operations on 512 bits, in twelve chains that do not wait for each other. */
uint64_t compute(const part *operand, int64_t count) {
    part a = operand[0], b = a, c = a, d = a, e = a, f = a, g = a, h = a, i = a, j = a, k = a, l = a, with = operand[1];
#if defined(__x86_64__)
#define STEP(x) x ^= with; __asm__ volatile("" : "+x"(x));
#else
#define STEP(x) x ^= with; __asm__ volatile("" : "+w"(x));
#endif
    for (count *= PARTS; count > 0; count -= 12) {
        STEP(a) STEP(b) STEP(c) STEP(d) STEP(e) STEP(f) STEP(g) STEP(h) STEP(i) STEP(j) STEP(k) STEP(l)
    }
    return (a ^ b ^ c ^ d ^ e ^ f ^ g ^ h ^ i ^ j ^ k ^ l)[0];
}
