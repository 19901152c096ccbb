"""Builds the compiled kernels. Without a compiler, sobit installs all the same."""

import os
from concurrent.futures import ThreadPoolExecutor
from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNEL = "src/sobit/arithmetic/backends/kernel"


class ParallelBuild(build_ext):
    """Compiles the files of one kernel side by side, which setuptools does not."""

    def build_extensions(self):
        compile_files = self.compiler.compile

        def compile_in_parallel(sources, **options):
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                objects = pool.map(lambda source: compile_files([source], **options), sources)
                return [name for names in objects for name in names]

        self.compiler.compile = compile_in_parallel
        super().build_extensions()


setup(
    ext_modules=[
        Extension(
            "sobit.arithmetic.backends._kernel",
            sources=sorted(glob(f"{KERNEL}/*.c")),
            depends=sorted(glob(f"{KERNEL}/*.h")),
            # The formats' exact sums and products need each operation rounded as it is written
            extra_compile_args=[
                "-O2",
                "-fno-tree-vectorize",
                "-ffp-contract=off",
                "-g0",
                "-pthread",
            ],
            extra_link_args=["-pthread"],
            py_limited_api=True,
            optional=True,
        ),
        Extension(
            "sobit.geometry._kernel",
            sources=["src/sobit/geometry/kernel/module.c"],
            extra_compile_args=["-O3", "-g0"],
            py_limited_api=True,
            optional=True,
        ),
    ],
    cmdclass={"build_ext": ParallelBuild},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
