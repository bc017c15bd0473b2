"""Builds the compiled core. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("sklearn_qccm/_core")

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[(CORE / "arithmetic").as_posix()],
        depends=[header.as_posix() for header in sorted(CORE.rglob("*.h"))],
        # No -ffast-math and no -march: the margins assume IEEE arithmetic, and wheels must travel.
        extra_compile_args=["-O3", "-g1", "-fno-math-errno", "-fno-wrapv"],
    )
    for source in sorted(CORE.rglob("*.pyx"))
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
    options={"build_ext": {"parallel": os.cpu_count()}},
)
