# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The Gibbs kernel for the compiler's baseline instructions.

This build runs on any processor, so it also holds the function that detects which other builds can run.
"""

include "kernel.pxi"


def runnable_builds():
    """Return the names of the builds that this processor and operating system can run, fastest first."""
    runnable = {"avx512": CPU_HAS_AVX512, "avx2": CPU_HAS_AVX2, "portable": True}
    return [name for name in runnable if runnable[name]]
