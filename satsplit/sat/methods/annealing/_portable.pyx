# distutils: language = c++
"""The annealing kernel for the compiler's baseline instructions, which runs on any processor."""

include "kernel.pxi"
