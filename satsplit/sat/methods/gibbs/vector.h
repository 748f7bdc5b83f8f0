/* The widest vector that the compiler was told to use. One bit is one particle.
 *
 * A vector is a row of 64-bit words that never exchange anything, so every width gives the same results.
 */
#ifndef SATSPLIT_VECTOR_H
#define SATSPLIT_VECTOR_H
#include <stdint.h>

#if defined(__GNUC__)
#define FORCED static inline __attribute__((always_inline))
#if defined(__AVX512F__)
#define WORDS 8
#elif defined(__AVX2__)
#define WORDS 4
#else
#define WORDS 2 /* SSE2, NEON, or whatever the compiler makes of it */
#endif
typedef uint64_t vec __attribute__((vector_size(8 * WORDS), may_alias));
#else
#define FORCED static __forceinline
#define WORDS 1
typedef uint64_t vec;
#endif

FORCED vec splat(uint64_t word) { vec zero = {0}; return zero + word; }

/* `bits.pxi` says what these compute. AVX-512 overwrites the first operand, so that is the one callers are done with. */
#if WORDS == 8
#include <immintrin.h>
#define LOGIC3(a, b, c, table) ((vec)_mm512_ternarylogic_epi64((__m512i)(a), (__m512i)(b), (__m512i)(c), table))
FORCED vec parity(vec a, vec b, vec c) { return LOGIC3(a, b, c, 0x96); }
FORCED vec carry_of(vec a, vec b, vec sum) { return LOGIC3(a, b, sum, 0xD4); }
FORCED vec borrow_of(vec a, vec b, vec c) { return LOGIC3(c, a, b, 0xB2); }
FORCED vec toggled(vec a, vec b, vec c) { return LOGIC3(b, a, c, 0x6C); }
FORCED vec fell(vec a, vec b, vec c) { return LOGIC3(a, b, c, 0x74); }
FORCED vec choose(vec mask, vec yes, vec no) { return LOGIC3(no, mask, yes, 0xB8); }
FORCED vec rotate(vec a, int by) { return (vec)_mm512_rolv_epi64((__m512i)a, (__m512i)splat(by)); }
FORCED int any_set(vec a) { return _mm512_test_epi64_mask((__m512i)a, (__m512i)a) != 0; }
#else
FORCED vec parity(vec a, vec b, vec c) { return a ^ (b ^ c); }
FORCED vec carry_of(vec a, vec b, vec sum) { return (a & b) | ((a ^ b) & ~sum); }
FORCED vec borrow_of(vec a, vec b, vec c) { return c ^ ((a ^ b) & (b ^ c)); }
FORCED vec toggled(vec a, vec b, vec c) { return a ^ (b & c); }
FORCED vec fell(vec a, vec b, vec c) { return (a & ~b) | (b & ~c); }
FORCED vec choose(vec mask, vec yes, vec no) { return no ^ (mask & (yes ^ no)); }
FORCED vec rotate(vec a, int by) { return (a << by) | (a >> (64 - by)); }
FORCED int any_set(vec a) {
    uint64_t all = 0;
    for (int i = 0; i < WORDS; i++) all |= ((uint64_t *)&a)[i];
    return all != 0;
}
#endif

#if defined(__GNUC__)
FORCED int bits_set(uint64_t word) { return __builtin_popcountll(word); }
FORCED int lowest_set(uint64_t word) { return __builtin_ctzll(word); }
#else
FORCED int bits_set(uint64_t word) { int n = 0; for (; word; word &= word - 1) n++; return n; }
FORCED int lowest_set(uint64_t word) { return bits_set(~word & (word - 1)); }
#endif

/* The compiler's check covers the operating system's support for the wide registers too. */
#if defined(__GNUC__) && defined(__x86_64__)
#define CPU_HAS_AVX2 __builtin_cpu_supports("avx2")
#define CPU_HAS_AVX512 __builtin_cpu_supports("avx512f")
#else
#define CPU_HAS_AVX2 0
#define CPU_HAS_AVX512 0
#endif

/* The kernel specialises by passing constants to `cdef inline` functions, so those must really be inlined. */
#if defined(__GNUC__)
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline))
#endif
#endif
