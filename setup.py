"""Compiles every module of narrows.kernels; the rest of the build is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

FLAGS = ["/O2", "/std:c++17"] if os.name == "nt" else ["-O2", "-g0", "-std=c++17"]
#: ``make check-kernels`` sets this, for a build that stops at the first stray read or overflow.
IS_CHECKED = bool(os.environ.get("NARROWS_CHECKED"))
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] * IS_CHECKED
FLAGS += [*SANITIZERS, "-O0", "-g1", "-fno-wrapv", "-D_GLIBCXX_ASSERTIONS"] * IS_CHECKED
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": IS_CHECKED,
    "wraparound": False,
    "initializedcheck": IS_CHECKED,
    "cdivision": True,
    "auto_pickle": False,
}

#: Cython's own support code, which would otherwise be most of every kernel and of the time to compile it.
SHARED = "narrows.kernels._shared"

kernels = [
    Extension(
        f"narrows.kernels.{path.stem}",
        [path.as_posix()],
        language="c++",
        extra_compile_args=FLAGS,
        extra_link_args=SANITIZERS,
    )
    for path in sorted(Path("src/narrows/kernels").glob("[!_]*.py"))
]
modules = cythonize(
    [*kernels, Extension(SHARED, ["src/narrows/kernels/_shared.c"], extra_compile_args=["-g0"] * (os.name != "nt"))],
    shared_utility_qualified_name=SHARED,
    build_dir="build/checked" if IS_CHECKED else "build",
    include_path=["src"],
    compiler_directives=DIRECTIVES | {"show_performance_hints": not IS_CHECKED},
    nthreads=os.cpu_count() if sys.platform == "linux" else 0,  # Elsewhere its workers would run this file again.
)
setup(
    ext_modules=modules,
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
