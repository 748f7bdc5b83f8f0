/* The vector type of the bit-sliced kernels and its logic operations, for whatever instructions the compiler may use.
 *
 * A vector has one bit for each chain, in WORDS words of 64 bits. No operation moves a bit from one word to another, so
 * vectors of every width give the same results. `splat` copies a word into all the words of a vector, and `any_set`
 * says whether a vector has any bit set.
 */
#ifndef SATSPLIT_VECTOR_H
#define SATSPLIT_VECTOR_H
#include <stdint.h>

#if !defined(__GNUC__)
#define FORCED static __forceinline
#define WORDS 1
typedef uint64_t vec;
FORCED vec splat(uint64_t word) { return word; }
FORCED int any_set(vec a) { return a != 0; }

#elif defined(__AVX512F__)
#include <immintrin.h>
#define FORCED static inline __attribute__((always_inline))
#define WORDS 8
typedef uint64_t vec __attribute__((vector_size(8 * WORDS), may_alias));
FORCED vec splat(uint64_t word) { return vec{} + word; }
FORCED int any_set(vec a) { return _mm512_test_epi64_mask((__m512i)a, (__m512i)a) != 0; }

#else
/* Here a vector consists of two registers. Without AVX-512's three-input logic, an addition is a long sequence of
 * instructions that each wait for the one before. With two independent halves, the processor can overlap two such
 * sequences. */
#define FORCED static inline __attribute__((always_inline))
#if defined(__AVX2__)
#define WORDS 8
#else
#define WORDS 4 /* The compiler maps each half to SSE2, to NEON or to plain words. */
#endif
typedef uint64_t half __attribute__((vector_size(4 * WORDS)));
struct vec {
    half low, high;
};
#define BY_HALVES(op)                                                                    \
    FORCED vec operator op(vec a, vec b) { return {a.low op b.low, a.high op b.high}; } \
    FORCED vec &operator op##=(vec &a, vec b) { return a = a op b; }
BY_HALVES(&) BY_HALVES(|) BY_HALVES(^) BY_HALVES(+)
FORCED vec operator~(vec a) { return {~a.low, ~a.high}; }
FORCED vec operator<<(vec a, int by) { return {a.low << by, a.high << by}; }
FORCED vec operator>>(vec a, int by) { return {a.low >> by, a.high >> by}; }
FORCED vec splat(uint64_t word) { return {half{} + word, half{} + word}; }
FORCED int any_set(vec a) {
    half either = a.low | a.high;
#if defined(__AVX2__)
    typedef long long signed_half __attribute__((vector_size(32)));
    return !__builtin_ia32_ptestz256((signed_half)either, (signed_half)either);
#else
    return (either[0] | either[1]) != 0;
#endif
}
#endif

/* Bitwise functions of three vectors, for adding, subtracting and selecting. AVX-512 computes each in one instruction,
 * which overwrites its first operand. So each function passes first the operand that its callers no longer need, which
 * saves a copy. */
#if defined(__GNUC__) && defined(__AVX512F__)
#define LOGIC3(a, b, c, table) ((vec)_mm512_ternarylogic_epi64((__m512i)(a), (__m512i)(b), (__m512i)(c), table))
FORCED vec parity(vec a, vec b, vec c) { return LOGIC3(a, b, c, 0x96); }
FORCED vec carry_of(vec a, vec b, vec sum) { return LOGIC3(a, b, sum, 0xD4); }
FORCED vec borrow_of(vec a, vec b, vec c) { return LOGIC3(c, a, b, 0xB2); }
FORCED vec majority(vec a, vec b, vec c) { return LOGIC3(a, b, c, 0xE8); }
FORCED vec toggled(vec a, vec b, vec c) { return LOGIC3(b, a, c, 0x6C); }
FORCED vec carry_of_toggles(vec a, vec b, vec c) { return LOGIC3(a, b, c, 0x74); }
FORCED vec choose(vec mask, vec yes, vec no) { return LOGIC3(no, mask, yes, 0xB8); }
#else
FORCED vec parity(vec a, vec b, vec c) { return a ^ (b ^ c); }
FORCED vec carry_of(vec a, vec b, vec sum) { return (a & b) | ((a ^ b) & ~sum); }
FORCED vec borrow_of(vec a, vec b, vec c) { return c ^ ((a ^ b) & (b ^ c)); }
FORCED vec majority(vec a, vec b, vec c) { return c ^ ((a ^ c) & (b ^ c)); }
FORCED vec toggled(vec a, vec b, vec c) { return a ^ (b & c); }
FORCED vec carry_of_toggles(vec a, vec b, vec c) { return (a & ~b) | (b & ~c); }
FORCED vec choose(vec mask, vec yes, vec no) { return no ^ (mask & (yes ^ no)); }
#endif
FORCED vec rotate(vec a, int by) { return (a << by) | (a >> (64 - by)); }

/* Loads a vector from an address of any alignment. */
FORCED vec load_unaligned(const uint8_t *bytes) {
#if !defined(__GNUC__)
    return *(const vec *)bytes;
#elif defined(__AVX512F__)
    return (vec)_mm512_loadu_si512(bytes);
#else
    typedef half loose __attribute__((aligned(1), may_alias));
    return {((const loose *)bytes)[0], ((const loose *)bytes)[1]};
#endif
}

/* Loads two adjacent 32-bit offsets as the halves of one word, in either order. A sweep's speed is limited by its loads
 * from memory, so the empty assembly statement stops the compiler from splitting this load into two. */
FORCED uint64_t load_pair(const uint32_t *pair) {
#if defined(__GNUC__)
    typedef uint64_t unaligned __attribute__((aligned(4), may_alias));
    uint64_t offsets = *(const unaligned *)pair;
    __asm__("" : "+r"(offsets));
    return offsets;
#else
    return pair[0] | (uint64_t)pair[1] << 32;
#endif
}

#if defined(__GNUC__)
FORCED int bits_set(uint64_t word) { return __builtin_popcountll(word); }
FORCED int lowest_set(uint64_t word) { return __builtin_ctzll(word); }
#else
FORCED int bits_set(uint64_t word) { int n = 0; for (; word; word &= word - 1) n++; return n; }
FORCED int lowest_set(uint64_t word) { return bits_set(~word & (word - 1)); }
#endif

/* Exchanges blocks of `shift` bits between pairs of the eight `rows`, as one step of a transpose. The rows of a pair
 * are `distance` apart. `mask` selects the lower of every two adjacent blocks in a word. */
FORCED void swap_blocks(vec *rows, int distance, int shift, uint64_t mask) {
    vec keep = splat(mask);
    for (int i = 0; i < 8; i++) {
        if (i & distance) continue;
        vec low = rows[i], high = rows[i + distance];
        rows[i] = choose(keep, low, high << shift);
        rows[i + distance] = choose(keep, low >> shift, high);
    }
}

/* Transposes 64 vectors in place, as one 64 x 64 matrix of bits for each word position. The work is done on eight rows
 * at a time, since eight fit in registers. */
static void transpose(vec *square) {
    vec rows[8];
    for (int i = 0; i < 8; i++) {
        for (int j = 0; j < 8; j++) rows[j] = square[i + 8 * j];
        swap_blocks(rows, 4, 32, 0x00000000FFFFFFFFULL);
        swap_blocks(rows, 2, 16, 0x0000FFFF0000FFFFULL);
        swap_blocks(rows, 1, 8, 0x00FF00FF00FF00FFULL);
        for (int j = 0; j < 8; j++) square[i + 8 * j] = rows[j];
    }
    for (int i = 0; i < 8; i++) {
        for (int j = 0; j < 8; j++) rows[j] = square[8 * i + j];
        swap_blocks(rows, 4, 4, 0x0F0F0F0F0F0F0F0FULL);
        swap_blocks(rows, 2, 2, 0x3333333333333333ULL);
        swap_blocks(rows, 1, 1, 0x5555555555555555ULL);
        for (int j = 0; j < 8; j++) square[8 * i + j] = rows[j];
    }
}

/* Force Cython's `cdef inline` functions to be inlined. The kernel passes constants to them to get specialised code,
 * which works only if they really are inlined. `ALWAYS_INLINE` does the same for a lambda or a member function. */
#if defined(__GNUC__)
#define ALWAYS_INLINE __attribute__((always_inline))
#undef CYTHON_INLINE
#define CYTHON_INLINE inline ALWAYS_INLINE
#else
#define ALWAYS_INLINE
#endif
#endif
