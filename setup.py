"""Builds every Cython module in the package. The metadata is in pyproject.toml."""

import os
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

JOBS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Kernel builds that need more than the baseline instruction set. The CPU is checked at import.
X86_BUILDS = {"_avx2": ["-mavx2", "-mpopcnt"], "_avx512": ["-mavx512f", "-mpopcnt"]}
FOR_X86 = "#if !defined(__x86_64__) || !defined(__GNUC__)\n#error another target\n#endif\nint probe;\n"
# Keeps the kernel's short loops over vectors from being turned into string copies, which are slow to start. No build
# may fuse multiplications, since all must round alike. And vectors are read as words too.
KERNEL_FLAGS = ["-fno-builtin", "-ffp-contract=off", "-fno-strict-aliasing"]
# Its headers also serve the simplifier and the exact search.
SOLVER = Path("satsplit/sat/solver")
# Cython's support code for typed arrays, which would otherwise be most of each module.
SHARED = "satsplit._cython"
DIRECTIVES = {"language_level": 3, "binding": False, "auto_pickle": False}


def extension(source: Path) -> Extension:
    headers = [*source.parent.glob("*.h*"), *(SOLVER.glob("*.hpp") if any(source.parent.glob("*.hpp")) else ())]
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[str(source.parent), str(SOLVER.parent)],
        depends=sorted(set(map(str, headers))),
    )


class Build(build_ext):
    """The compiler says what it builds for, which need not be this machine."""

    def build_extensions(self) -> None:
        from Cython.Build import cythonize

        modules = {module.name: module for module in self.extensions if self.targets(own_flags(module))}
        options = {"compiler_directives": DIRECTIVES, "shared_utility_qualified_name": SHARED}
        for translated in cythonize(list(modules.values()), build_dir="build", nthreads=JOBS, **options):
            module = modules[translated.name]
            module.sources, module.language = translated.sources, translated.language
            module.include_dirs, module.extra_compile_args = translated.include_dirs, self.flags(module)
        # The slowest go first, so that no core is left waiting for one at the end.
        self.extensions[:] = sorted(modules.values(), key=lambda module: -len(module.depends))
        self.parallel = self.parallel or JOBS
        super().build_extensions()

    def flags(self, module: Extension) -> list[str]:
        is_cpp = module.language == "c++"
        if self.compiler.compiler_type == "msvc":
            return ["/std:c++17"] * is_cpp
        kernel_flags = KERNEL_FLAGS * (".gibbs." in module.name)
        level = "-O1" if module.name == SHARED else "-O3"
        return [level, "-g0", *own_flags(module), *kernel_flags, *["-std=c++17"] * is_cpp]

    def targets(self, x86_flags: list[str]) -> bool:
        if not x86_flags:
            return True
        with tempfile.TemporaryDirectory() as folder:
            (probe := Path(folder, "probe.c")).write_text(FOR_X86)
            try:
                self.compiler.compile([str(probe)], folder, extra_postargs=x86_flags)
            except CompileError:
                self.warn(f"the target has no {x86_flags[0].removeprefix('-m')}, so that build is left out")
                return False
        return True


def own_flags(module: Extension) -> list[str]:
    return X86_BUILDS.get(module.name.rpartition(".")[2], [])


if __name__ == "__main__":
    sources = sorted(Path("satsplit").rglob("*.pyx"))
    setup(ext_modules=[Extension(SHARED, []), *map(extension, sources)], cmdclass={"build_ext": Build})
