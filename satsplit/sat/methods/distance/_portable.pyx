# distutils: language = c++
"""The distance kernel for the compiler's baseline instructions, which runs on any processor."""

include "kernel.pxi"
