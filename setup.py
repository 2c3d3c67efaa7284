"""Build each pyx/NAME.pyx as pydsc._native.NAME, together with csrc/NAME*.c."""

import os
import runpy
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

# Decoders must round alike everywhere, so the compiler may neither fuse nor reorder float
# operations. These flags come after the user's CFLAGS and overrule them.
FLAGS = ["-std=gnu11", "-O3", "-g0", "-ffp-contract=off", "-fno-fast-math", "-fno-math-errno"]
FLAGS += ["-fno-trapping-math"]  # changes no result, and lets loops with comparisons vectorise
FLAGS += os.environ.get("PYDSC_CFLAGS", "").split()
SHARED = "pydsc._native._shared"  # Cython's own support code, compiled once for all
CHECKED = bool(os.environ.get("PYDSC_BOUNDSCHECK"))
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
}


def extension(source: Path) -> Extension:
    module = Extension(
        f"pydsc._native.{source.stem}",
        [str(path) for path in [source, *sorted(Path("csrc").glob(f"{source.stem}*.c"))]],
        include_dirs=["csrc"],
        depends=sorted(str(path) for path in Path("csrc").glob("*.h")),
        extra_compile_args=FLAGS,
    )
    if source.stem == "cpu":  # it records which sources the whole build was made from
        locate = runpy.run_path("pydsc/_native/locate.py")
        module.depends = [str(path) for path in locate["kernel_sources"](Path())]
        module.define_macros = [("PYDSC_FINGERPRINT", f'"{locate["fingerprint"](Path())}"')]
    return module


setup(
    packages=[*find_packages(include=["pydsc", "pydsc.*"]), "pydsc.hdl"],
    package_dir={"pydsc.hdl": "hdl"},
    package_data={"pydsc": ["py.typed"], "pydsc._native": ["*.pyi"]},
    ext_modules=cythonize(
        [
            # Those with the most sources start first, so that no core waits at the end.
            *sorted(
                map(extension, sorted(Path("pyx").glob("*.pyx"))), key=lambda e: -len(e.sources)
            ),
            Extension(SHARED, [], extra_compile_args=FLAGS),
        ],
        shared_utility_qualified_name=SHARED,
        build_dir="build/cython",
        include_path=["pyx"],
        compiler_directives=DIRECTIVES,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
