# distutils: language = c++
"""The backtracking kernel for AVX-512. `setup.py` chooses the compiler's flags by this module's name."""

include "kernel.pxi"
