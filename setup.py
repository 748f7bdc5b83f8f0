"""Builds every Cython module in the package. The project's metadata is in pyproject.toml.

Each `.pyx` file under `satsplit/` becomes one extension, so a new module needs no entry here. A bit-sliced kernel has
a module for each instruction set, and those that the compiler cannot target are left out.
"""

import os
import re
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

# The number of modules that are built at once, which is one for each usable core.
JOBS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# The compiler flags of a bit-sliced kernel's modules that need more than the baseline instruction set. At run time,
# satsplit imports such a module only if the CPU supports it.
X86_BUILDS = {"_avx2": ["-mavx2", "-mpopcnt"], "_avx512": ["-mavx512f", "-mpopcnt"]}
# A C program that compiles only under GCC or Clang, and only for x86-64.
X86_TEST_PROGRAM = "#if !defined(__x86_64__) || !defined(__GNUC__)\n#error another target\n#endif\nint probe;\n"
# The flags for every build of a bit-sliced kernel.
KERNEL_FLAGS = [
    # Otherwise the compiler turns short loops over vectors into string copies, which are slow to start.
    "-fno-builtin",
    # A fused multiply-add rounds differently, and all the builds must give the same results.
    "-ffp-contract=off",
    # The kernel reads the same memory both as vectors and as 64-bit words.
    "-fno-strict-aliasing",
]
# The folder from which the paths in `#include` lines start, if they are not relative to the including file.
HEADERS = Path("satsplit/sat")
# The module that holds Cython's support code for typed arrays, which would otherwise make up most of every module.
SHARED = "satsplit._cython"
DIRECTIVES = {"language_level": 3, "binding": False, "auto_pickle": False}


def extension(source: Path) -> Extension:
    """Return the extension for one `.pyx` file, with the headers whose change should rebuild it."""
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[str(source.parent), str(HEADERS)],
        depends=sorted(map(str, included(source))),
    )


def included(source: Path) -> set[Path]:
    """Return the project's headers that a source file names, directly or through other such files."""
    names = re.findall(r'"([\w/]+\.(?:h|hpp|pxi))"', source.read_text(encoding="utf-8"))
    direct = {path for name in names for path in (source.parent / name, HEADERS / name) if path.exists()}
    return direct.union(*map(included, direct))


class Build(build_ext):
    """The build command, which translates and compiles in parallel the modules that suit the compiler's target.

    It asks the compiler what that target is, because a cross-compiler builds for another machine than this one.
    """

    def build_extensions(self) -> None:
        from Cython.Build import cythonize

        modules = {module.name: module for module in self.extensions if self.supports(instruction_flags(module))}
        options = {"compiler_directives": DIRECTIVES, "shared_utility_qualified_name": SHARED}
        for translated in cythonize(list(modules.values()), build_dir="build", nthreads=JOBS, **options):
            module = modules[translated.name]
            module.sources = translated.sources
            module.language = translated.language
            module.include_dirs = translated.include_dirs
            module.extra_compile_args = self.flags(module)
        # Modules with the most headers compile slowest. They go first, so that no core waits for one at the end.
        self.extensions[:] = sorted(modules.values(), key=lambda module: -len(module.depends))
        self.parallel = self.parallel or JOBS
        super().build_extensions()

    def flags(self, module: Extension) -> list[str]:
        """Return all the compiler flags for a module."""
        is_cpp = module.language == "c++"
        if self.compiler.compiler_type == "msvc":
            return ["/std:c++17"] if is_cpp else []
        flags = ["-O1" if module.name == SHARED else "-O3", "-g0", *instruction_flags(module)]
        if module.name.rpartition(".")[2] in (*X86_BUILDS, "_portable"):
            flags += KERNEL_FLAGS
        if is_cpp:
            flags.append("-std=c++17")
        return flags

    def supports(self, x86_flags: list[str]) -> bool:
        """Return whether the compiler targets x86-64 and accepts these flags. An empty list is always supported."""
        if not x86_flags:
            return True
        with tempfile.TemporaryDirectory() as folder:
            program = Path(folder, "probe.c")
            program.write_text(X86_TEST_PROGRAM)
            try:
                self.compiler.compile([str(program)], folder, extra_postargs=x86_flags)
            except CompileError:
                self.warn(f"the target has no {x86_flags[0].removeprefix('-m')}, so that build is left out")
                return False
        return True


def instruction_flags(module: Extension) -> list[str]:
    """Return the flags for the instruction set that a module needs. Most modules need none."""
    return X86_BUILDS.get(module.name.rpartition(".")[2], [])


if __name__ == "__main__":
    sources = sorted(Path("satsplit").rglob("*.pyx"))
    setup(ext_modules=[Extension(SHARED, []), *map(extension, sources)], cmdclass={"build_ext": Build})
