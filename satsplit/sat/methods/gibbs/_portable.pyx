# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
include "kernel.pxi"


def runnable_builds():
    """The builds that this CPU and system can run, best first. Asked here, since this one runs anywhere."""
    return ["avx512"] * bool(CPU_HAS_AVX512) + ["avx2"] * bool(CPU_HAS_AVX2) + ["portable"]
