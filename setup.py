"""Builds the Python package's module with CMake, for pip."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


class CMakeBuild(build_ext):  # type: ignore[misc]
    def build_extension(self, ext: Extension) -> None:
        build = ROOT / f"build-{sys.implementation.cache_tag}"
        # Without the Python package, CMake finds the system's own pybind11.
        pybind11 = subprocess.run([sys.executable, "-m", "pybind11", "--cmakedir"], capture_output=True,
                                  text=True).stdout.strip()
        subprocess.run(["cmake", "-S", ROOT, "-B", build, "-DBUILD_TESTING=OFF", "-DNVMEEXT_BUILD_CLI=OFF",
                        "-DNVMEEXT_WITH_PYTHON=ON", f"-DPython3_EXECUTABLE={sys.executable}",
                        f"-DCMAKE_PREFIX_PATH={pybind11}"], check=True)
        subprocess.run(["cmake", "--build", build, "--target", "nvmeext_python",
                        "--parallel", str(len(os.sched_getaffinity(0)))], check=True)
        target = Path(self.get_ext_fullpath(ext.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(build / "python" / "nvmeext" / target.name, target)


setup(
    version=re.findall(r"project\(nvmeext VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
    package_dir={"": "bindings/python"},
    packages=["nvmeext"],
    package_data={"nvmeext": ["py.typed", "*.pyi"]},
    ext_modules=[Extension("nvmeext._core", [])],
    cmdclass={"build_ext": CMakeBuild},
    options={"build": {"build_base": "build-python"}},
)
