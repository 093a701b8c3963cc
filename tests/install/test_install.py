"""What users get: an installation from a clone, the .deb, and pip's package. It tests the last commit."""

import os
import re
import shlex
import sys
from pathlib import Path

import pytest

from support.disks import DATA_BYTES, same
from support.tool import ROOT, sh

JOBS = str(len(os.sched_getaffinity(0)))


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone") / "nvmeext"
    sh("git", "clone", f"file://{ROOT}", folder)
    return folder


def build_environment(base):
    """So that ccache has most objects from the main build."""
    return {**os.environ, "CCACHE_BASEDIR": str(base), "CCACHE_NOHASHDIR": "1",
            "CCACHE_IGNOREOPTIONS": "-Werror", "CMAKE_GENERATOR": "Ninja",
            "CMAKE_CXX_COMPILER_LAUNCHER": "ccache"}


def install(clone, name, *options):
    """The README's three commands."""
    prefix, environment = clone.parent / name, build_environment(clone)
    sh("cmake", "-B", name, "-DBUILD_TESTING=OFF", "-DCMAKE_DISABLE_FIND_PACKAGE_doctest=ON",
       f"-DCMAKE_INSTALL_PREFIX={prefix}", f"-DPython3_EXECUTABLE={sys.executable}", *options, cwd=clone,
       env=environment)
    sh("cmake", "--build", name, "-j", JOBS, cwd=clone, env=environment)
    sh("cmake", "--install", name, cwd=clone)
    return prefix


@pytest.fixture(scope="module")
def prefix(clone):
    return install(clone, "build")


def check_tool(tool, source):
    sh(tool, "clone", f"emu:{source}", "by-tool.img")
    assert same(source, "by-tool.img")


def check_python(python, source, **environment):
    for name in ("0000.snap", "0001.snap"):
        shown = sh(python, ROOT / "examples/python/backup.py", f"emu:{source}", ".",
                   env={**os.environ, **environment}).out
        assert shown.startswith(name)
    assert os.path.getsize("0001.snap") < os.path.getsize("0000.snap") / 10


def test_the_tool_and_python_from_a_clone(prefix, source):
    check_tool(prefix / "bin/nvmeext", source)
    check_python(sys.executable, source, PYTHONPATH=str(next(prefix.glob("lib/python3*/*-packages"))))


def test_the_c_example_is_c99_and_finds_the_library_by_pkg_config(prefix, source):
    library = next(prefix.rglob("libnvmeext.so")).parent
    flags = sh("pkg-config", "--cflags", "--libs", "nvmeext",
               env={**os.environ, "PKG_CONFIG_PATH": str(library / "pkgconfig")}).out
    sh("cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", ROOT / "examples/c/clone.c",
       *shlex.split(flags), f"-Wl,-rpath,{library}", "-o", "clone")
    assert sh("./clone", source, "copy.img").out == f"wrote {DATA_BYTES} bytes\n" and same(source, "copy.img")


def test_the_cpp_example_finds_the_library_by_cmake(prefix, source):
    sh("cmake", "-S", ROOT / "examples/cpp", "-B", "example", f"-DCMAKE_PREFIX_PATH={prefix}")
    sh("cmake", "--build", "example")
    assert sh("example/allocated", f"emu:{source}").out == "nvmeext emulator: 1179648 bytes allocated\n"


def test_the_headers_stand_alone_and_the_library_exports_what_they_declare(prefix):
    headers = list((prefix / "include").rglob("*.h*"))
    words = set()
    for header in headers:
        text = header.read_text()
        words |= set(re.findall(r"\w+", text))
        assert all(re.match(r"nvmeext/|\w+$|std\w+\.h$", name) for name in re.findall(r"#include <(.*)>", text))
    sh("g++", "-std=c++20", "-fsyntax-only", "-Wall", "-Wextra", "-pedantic", f"-I{prefix}/include", *headers)
    library = next(prefix.rglob("libnvmeext.so"))
    assert "libnvmeext.so.2]" in sh("readelf", "-d", library).out
    symbols = sh("nm", "-DC", "--defined-only", library).out
    exported = set(re.findall(r" T (?:nvmeext::)?(?:\w+::)*~?(\w+)", symbols))
    declared = {name for header in headers
                for name in re.findall(r"(?:NVMEEXT_API[^(;{]* |\b(?=nvmeext_))(\w+)\(", header.read_text())}
    assert declared - {"__attribute__"} <= exported <= words


def test_the_debs_upgrade_the_release_and_leave_its_programs_their_library(root, clone, source):
    sh(clone / "scripts/package")
    packages = sorted(clone.glob("build-package/*.deb"))
    names = [package.name.split("_")[0] for package in packages]
    assert names == ["libnvmeext1", "libnvmeext2", "nvmeext"]
    depends = sh("dpkg-deb", "--field", packages[1], "Depends").out
    assert all(name in depends for name in ("libnvme1", "liburing2", "libzstd1", "libnbd0"))
    if "installed" in sh("dpkg-query", "-W", "-f", "${db:Status-Status} ", *names, check=False).out.split():
        pytest.skip("nvmeext is installed, and this test would remove it")
    release = Path(sh(clone / "scripts/build-release", "6e6086a").out.strip())
    try:
        sh("apt-get", "install", "-y", "--no-install-recommends", next(release.glob("build/*.deb")))
        sh("g++", "-std=c++20", release / "examples/cpp/allocated.cpp", "-lnvmeext", "-o", "old")
        sh("apt-get", "install", "-y", "--no-install-recommends", *packages)
        sh("g++", "-std=c++20", ROOT / "examples/cpp/allocated.cpp", "-lnvmeext", "-o", "new")
        for program, soname in (("./old", "libnvmeext.so.1]"), ("./new", "libnvmeext.so.2]")):
            assert soname in sh("readelf", "-d", program).out
            assert sh(program, f"emu:{source}").out == "nvmeext emulator: 1179648 bytes allocated\n"
        check_tool("/usr/bin/nvmeext", source)
        check_python(sys.executable, source)
        sh("nbdkit", "-U", "-", "nvmeext", "0001.snap", "--run", 'nbdcopy "$uri" served.img')
        assert same(source, "served.img")
    finally:
        sh("dpkg", "--purge", *names)


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_pip_offline(clone, source, way):
    sh(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv")
    pip, offline = ("venv/bin/python", "-m", "pip"), ("--no-index", "--no-build-isolation", "--no-cache-dir")
    if way == "wheel":
        sh(*pip, "wheel", *offline, "-w", ".", clone, env=build_environment(clone))
    wanted = next(Path().glob("*.whl")) if way == "wheel" else f"git+file://{clone}"
    # pip clones into TMPDIR. A base above that would also cover the system's headers, and ccache would miss.
    sh(*pip, "install", *offline, wanted, env={**build_environment(Path.cwd()), "TMPDIR": str(Path.cwd())})
    check_python("venv/bin/python", source)
    assert list(Path("venv").rglob("nvmeext/_core.pyi")) and list(Path("venv").rglob("nvmeext/py.typed"))


def test_clang_with_no_optional_dependency(clone, source):
    off = [f"-DNVMEEXT_WITH_{name}=OFF" for name in ("NBD", "FILESYSTEMS", "BMAP", "NBDKIT", "PYTHON")]
    tool = install(clone, "build-least", "-DCMAKE_CXX_COMPILER=clang++", "-DNVMEEXT_WERROR=ON",
                   "-DCMAKE_CXX_FLAGS_RELEASE=-O0", *off) / "bin/nvmeext"
    check_tool(tool, source)
    assert not re.search("nbd|ext2fs|pugixml", sh("readelf", "-d", tool).out)
    for words in (("map", source, "--allocation", "filesystem"), ("map", source, "-o", "bmap"),
                  ("clone", source, "disk", "--to", "qcow2")):
        result = sh(tool, *words, check=False)
        assert result.returncode == 3 and "this build" in result.err


def test_the_vector_code_builds_off_x86():
    sh("aarch64-linux-gnu-g++", "-std=c++20", "-O2", "-Wall", "-Werror", f"-I{ROOT}/libnvmeext/src", "-S",
       ROOT / "libnvmeext/src/base/zero.cpp")
    assert re.search(r"orr\s+v\d+\.16b", Path("zero.s").read_text())
