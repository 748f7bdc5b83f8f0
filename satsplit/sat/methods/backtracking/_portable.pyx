# distutils: language = c++
"""The backtracking kernel for the compiler's baseline instructions, which runs on any processor."""

include "kernel.pxi"
