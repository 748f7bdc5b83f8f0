"""Builds every Cython module in the package. The metadata is in pyproject.toml."""

import os
import platform
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

GCC_LIKE = sys.platform != "win32"
ON_X86 = platform.machine().lower() in ("x86_64", "amd64") and "universal" not in sysconfig.get_platform()
# Kernel builds that need more than the baseline instruction set. The CPU is checked at import.
X86_BUILDS = {"_avx2": ["-mavx2", "-mpopcnt"], "_avx512": ["-mavx512f", "-mpopcnt"]}
# Keeps the kernel's short loops over vectors from being turned into string copies, which are slow to start.
KERNEL_FLAGS = ["-fno-builtin"]
# Its headers also serve the simplifier and the exact search.
SOLVER = Path("satsplit/sat/solver")


def extensions() -> list[Extension]:
    found = []
    for source in sorted(Path("satsplit").rglob("*.pyx")):
        flags = X86_BUILDS.get(source.stem, [])
        if flags and not (GCC_LIKE and ON_X86):
            continue
        if source.parent.name == "gibbs":
            flags = [*flags, *KERNEL_FLAGS]
        if "language = c++" in source.read_text(encoding="utf-8"):
            flags = [*flags, "-std=c++17" if GCC_LIKE else "/std:c++17"]
        headers = [*source.parent.glob("*.h*"), *(SOLVER.glob("*.hpp") if any(source.parent.glob("*.hpp")) else ())]
        found.append(
            Extension(
                ".".join(source.with_suffix("").parts),
                [str(source)],
                include_dirs=[str(source.parent), str(SOLVER.parent)],
                depends=sorted(set(map(str, headers))),
                extra_compile_args=["-O3", "-g0", *flags] if GCC_LIKE else flags,
            )
        )
    return found


setup(
    ext_modules=cythonize(extensions(), build_dir="build", language_level=3),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
