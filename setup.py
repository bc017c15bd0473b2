"""Builds the compiled core and the compiled checker. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("sklearn_qccm/_core")
CHECKER = Path("sklearn_qccm/_certificate/compiled")

# No fast math, and no fixed processor: the margins assume IEEE arithmetic, and wheels must travel.
GCC_AND_CLANG_FLAGS = ["-O3", "-g1", "-fno-math-errno", "-fno-wrapv"]
MSVC_FLAGS = ["/O2", "/fp:precise", "/std:c11"]


class BuildWithFlags(build_ext):
    """Chooses the flags here, because the compiler is not known any earlier."""

    def build_extensions(self) -> None:
        flags = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else GCC_AND_CLANG_FLAGS
        for extension in self.extensions:
            extension.extra_compile_args = [*flags, *extension.extra_compile_args]
        super().build_extensions()


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[(CORE / "arithmetic").as_posix()],
        depends=[header.as_posix() for header in sorted(CORE.rglob("*.h"))],
    )
    for source in sorted(CORE.rglob("*.pyx"))
]
# The checker cannot see the core's headers: a fault in one must not be a fault in both.
extensions += [
    Extension(".".join(source.with_suffix("").parts), [source.as_posix()])
    for source in sorted(CHECKER.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    cmdclass={"build_ext": BuildWithFlags},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
