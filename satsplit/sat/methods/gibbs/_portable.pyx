# distutils: language = c++
# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The Gibbs kernel for the compiler's baseline instructions, which runs on any processor."""

include "kernel.pxi"
