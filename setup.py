"""Builds the compiled core and the compiled checker. Everything else is in pyproject.toml."""

import os
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("sklearn_qccm/_core")
CHECKER = Path("sklearn_qccm/_certificate/compiled")
# Cython's own runtime, such as that of memoryviews, which each module would otherwise repeat.
CYTHON_RUNTIME = "sklearn_qccm._common.cython_runtime"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,  # Nothing inspects compiled functions, and this spares much of the C.
}

# No fast math, and no fixed processor: the margins assume IEEE arithmetic, and wheels must travel.
GCC_AND_CLANG_FLAGS = ["-O3", "-fno-math-errno", "-fno-wrapv"]
MSVC_FLAGS = ["/O2", "/fp:precise", "/std:c11"]
KEEPS_SYMBOLS = bool(os.environ.get("QCCM_DEBUG"))  # for profilers and sanitizers


class Build(build_ext):
    """Translates only when a build is asked for, and not for metadata or an sdist."""

    def run(self) -> None:
        from Cython.Build import cythonize

        self.parallel = self.parallel or os.cpu_count()
        translated = cythonize(
            self.extensions,
            nthreads=self.parallel,
            build_dir="build/cython",
            force=self.force,
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=CYTHON_RUNTIME,
        )
        by_name = {extension.name: extension for extension in translated}
        for extension in self.extensions:
            extension.sources = by_name[extension.name].sources
            extension.depends = [*extension.depends, *by_name[extension.name].depends]
        super().run()

    def build_extension(self, extension: Extension) -> None:
        """The flags are chosen here, because the compiler is not known any earlier."""
        if self.compiler.compiler_type == "msvc":
            extension.extra_compile_args = MSVC_FLAGS
        elif KEEPS_SYMBOLS:
            extension.extra_compile_args = [*GCC_AND_CLANG_FLAGS, "-g"]
        else:
            extension.extra_compile_args = [*GCC_AND_CLANG_FLAGS, "-g0"]
            extension.extra_link_args = ["-Wl,-x" if sys.platform == "darwin" else "-s"]
        super().build_extension(extension)


def module(source: Path, **options: list[str]) -> Extension:
    return Extension(".".join(source.with_suffix("").parts), [source.as_posix()], **options)


def extensions() -> list[Extension]:
    # Cython follows `cimport`, but not one header's `#include` of another.
    headers = [header.as_posix() for header in sorted(CORE.rglob("*.h"))]
    core = [
        module(source, include_dirs=[(CORE / "arithmetic").as_posix()], depends=headers)
        for source in sorted(CORE.rglob("*.pyx"))
    ]
    # The checker cannot see the core's headers: a fault in one must not be a fault in both.
    checker = [module(source) for source in sorted(CHECKER.glob("*.pyx"))]
    return [Extension(CYTHON_RUNTIME, []), *checker, *core]


if __name__ == "__main__":  # Cython's workers import this file where processes are spawned.
    setup(ext_modules=extensions(), cmdclass={"build_ext": Build})
