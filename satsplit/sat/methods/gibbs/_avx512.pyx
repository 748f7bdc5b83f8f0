# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The Gibbs kernel for processors with AVX-512. `setup.py` chooses the compiler's flags by this module's name."""

include "kernel.pxi"
