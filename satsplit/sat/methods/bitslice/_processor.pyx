"""Asks the processor which instruction sets it has."""

cdef extern from *:
    """
    /* `__builtin_cpu_supports` also checks that the operating system supports the wide registers. */
    #if defined(__GNUC__) && defined(__x86_64__)
    #define CPU_HAS_AVX2 __builtin_cpu_supports("avx2")
    #define CPU_HAS_AVX512 __builtin_cpu_supports("avx512f")
    #else
    #define CPU_HAS_AVX2 0
    #define CPU_HAS_AVX512 0
    #endif
    """
    int CPU_HAS_AVX2, CPU_HAS_AVX512


def runnable_builds():
    """Return the names of the builds that this processor and operating system can run, fastest first."""
    runnable = {"avx512": CPU_HAS_AVX512, "avx2": CPU_HAS_AVX2, "portable": True}
    return [name for name in runnable if runnable[name]]
