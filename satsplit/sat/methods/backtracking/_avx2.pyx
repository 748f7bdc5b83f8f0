# distutils: language = c++
"""The backtracking kernel for processors with AVX2. `setup.py` chooses the compiler's flags by this module's name."""

include "kernel.pxi"
