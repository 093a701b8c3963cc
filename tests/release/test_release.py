"""Holds this build to each released commit: what worked with it, and what it stored, still works."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support.disks import DATA_BYTES, MIB, content, junk, mounted, same, sparse, used, write
from support.tool import BUILD, ROOT, run, sh, text, wait_for_checkpoint

RELEASES = [Path(line) for line in sh(ROOT / "scripts/build-release").out.splitlines()]


def short_name(release):
    return release.name.removeprefix("release-")


@pytest.fixture(params=RELEASES, ids=short_name)
def old(request):
    """The tree of a released commit, with its build in build/."""
    return request.param


def tool_of(release):
    return release / "build/nvmeext"


def commands_of(release):
    return re.findall(r"^  (\S+(?: \S+)?)  ", sh(tool_of(release), "--help").out, re.MULTILINE)


def include_flags(tree):
    return f"-I{tree}/libnvmeext/include", f"-I{tree}/bindings/c"


LINK_FLAGS = (f"-L{BUILD}", "-lnvmeext", f"-Wl,-rpath,{BUILD}")


@pytest.mark.parametrize("old_header", [False, True])
def test_the_c_example(old, source, old_header):
    """With the old header, it passes a struct of the old size."""
    headers = old if old_header else ROOT
    sh("cc", "-std=c99", "-Werror", *include_flags(headers), old / "examples/c/clone.c", *LINK_FLAGS, "-o", "clone")
    assert sh("./clone", source, "copy.img").out == f"wrote {DATA_BYTES} bytes\n" and same(source, "copy.img")


def test_the_cpp_example(old, source):
    sh("g++", "-std=c++20", *include_flags(ROOT), old / "examples/cpp/allocated.cpp", *LINK_FLAGS, "-o", "allocated")
    assert sh("./allocated", f"emu:{source}").out == "nvmeext emulator: 1179648 bytes allocated\n"


@pytest.mark.parametrize("program", ["c", "c++"])
def test_a_binary_that_is_not_relinked(old, source, program):
    """It gets today's library if the soname is the same, and otherwise keeps the library of its own release."""
    compiler = ("cc", old / "examples/c/clone.c") if program == "c" else \
        ("g++", "-std=c++20", ROOT / "tests/release/client.cpp")
    sh(*compiler, *include_flags(old), f"-L{old}/build", "-lnvmeext", "-o", "program")
    environment = {**os.environ, "LD_LIBRARY_PATH": f"{BUILD}:{old}/build"}
    loaded = re.search(r"libnvmeext\S* => (\S+)", sh("ldd", "./program", env=environment).out)[1]
    assert Path(loaded).parent == (old / "build" if short_name(old) == "6e6086a" else BUILD)
    if program == "c":
        assert sh("./program", source, "copy.img", env=environment).out == f"wrote {DATA_BYTES} bytes\n"
    else:
        assert sh("./program", f"emu:{source}", env=environment).out.splitlines() == [
            "counted nvmeext emulator 1", "mapped 1179648", f"plan namespace {8 * MIB}", f"cloned {DATA_BYTES} 1",
            "stored 1 1", "restored 1", "caught refused", "caught interrupted"]
    assert same(source, "copy.img")


def python(build, *words):
    return sh(sys.executable, *words, env={**os.environ, "PYTHONPATH": str(build / "python")}).out


def test_the_python_example_and_every_name(old, source):
    assert python(BUILD, old / "examples/python/backup.py", f"emu:{source}", ".").startswith("0000.snap")
    names = ("import nvmeext as n; from nvmeext._copy import _CloneOptions as c, _SnapshotOptions as s;"
             "print(*n.__all__, *dir(n.Controller), *n.Report.__annotations__, *c.__annotations__, *s.__annotations__)")
    assert set(python(old / "build", "-c", names).split()) <= set(python(BUILD, "-c", names).split())


def test_every_command_and_flag(old):
    def flags(shown):
        return set(re.findall(r"^  (?:(-\w), )?(--[a-z-]+)", shown, re.MULTILINE))

    assert len(commands_of(old)) > 20
    for command in commands_of(old):
        words = (*command.split(), "--help")
        then, now = flags(sh(tool_of(old), *words).out), flags(text(*words).out)
        assert len(then) >= 3 and {name for _, name in then} <= {name for _, name in now}, command
        assert {pair for pair in then if pair[0]} <= now, command


def typed_keys(value, path=""):
    """Whole numbers and others are one type in JSON."""
    found = {(path, "number" if type(value) in (int, float) else type(value).__name__)}
    for key, inner in value.items() if isinstance(value, dict) else \
            (("[]", item) for item in value) if isinstance(value, list) else ():
        found |= typed_keys(inner, f"{path}/{key}")
    return found


DRIVE = "emu:d?capacity=1G&vfs=2&at-risk=5&bad=7"
SESSION = [
    "list", f"info {DRIVE} -n 1", *(f"{name} {DRIVE}" for name in (
        "id-ctrl", "nvm-id-ctrl", "list-ns", "list-ctrl", "primary-ctrl-caps", "list-secondary", "vf list",
        "id-ns-granularity", "lba-status-interval", "lba-status-log --follow")),
    *(f"{name} {DRIVE} -n 1" for name in ("id-ns", "nvm-id-ns", "cmdset-ind-id-ns", "ns-descs", "get-lba-status -a 2")),
    "decode id-ctrl page", f"create-ns {DRIVE} --size 1M", f"attach-ns {DRIVE} -n 2", f"detach-ns {DRIVE} -n 2",
    f"vf provision {DRIVE} --vf 1 --queues 2 --interrupts 1 -n 2", f"vf release {DRIVE} --vf 1",
    f"virt-mgmt {DRIVE} --cntlid 2 --act 7", f"delete-ns {DRIVE} -n 2 --yes", "map fs --allocation filesystem",
    "clone emu:d?bad=7 copy --salvage --verify", "verify d copy", "snapshot emu:d snap", "info snap",
    "restore snap back", "verify --snapshot snap back", "clone missing copy", "clone d copy"]


def test_every_json_key_keeps_its_type_and_every_exit_code_its_value(old):
    results = []
    known = {command.split()[0] for command in commands_of(old)}
    lines = [line for line in SESSION if line.split()[0] in known]
    for tool in (tool_of(old), BUILD / "nvmeext"):
        folder = Path(str(len(results)))
        folder.mkdir()
        used(folder / "d", MIB)
        sh("mke2fs", "-q", folder / "fs", "4M")
        (folder / "page").write_bytes(sh(tool_of(old), "id-ctrl", "emu:d", "-o", "binary", cwd=folder).stdout)
        results.append([sh(tool, *line.split(), "--json", cwd=folder, check=False) for line in lines])
    for line, then, now in zip(lines, *results):
        assert then.returncode == now.returncode != 2, line + then.err + now.err
        assert typed_keys(json.loads(then.out)) - typed_keys(json.loads(now.out)) == set(), line
    assert [command for command in commands_of(old) if not any(line.startswith(command) for line in lines)] == []


def declared_types(schema, path=""):
    found = {(path, str(schema["type"]))} if isinstance(schema.get("type"), (str, list)) else set()
    for key, inner in schema.items():
        found |= declared_types(inner, f"{path}/{key}") if isinstance(inner, dict) else set()
    return found


def test_the_schemas_keep_every_key_and_type(old):
    """They also have the keys that only a real drive brings."""
    for path in (old / "schemas").iterdir():
        now = json.loads((ROOT / "schemas" / path.name).read_text())
        if path.name == "common.json" and not (old / "schemas/partition.json").exists():
            now["$defs"]["partition"] = json.loads((ROOT / "schemas/partition.json").read_text())
        assert declared_types(json.loads(path.read_text())) - declared_types(now) == set(), path.name


@pytest.mark.parametrize("options", ["", "?metadata-size=8"])
def test_a_chain_restores_and_grows(old, source, options):
    name = f"emu:{source}{options}"
    sh(tool_of(old), "snapshot", name, "0.snap")
    write(source, 5 * MIB, junk(4096, 3))
    sh(tool_of(old), "snapshot", name, "1.snap", "--parent", "0.snap")
    for number in (1, 2):
        run("restore", f"{number}.snap", f"emu:{used('back', 8 * MIB)}{options}", "--yes")
        assert same(source, "back")
        write(source, number * MIB, junk(4096, number))
        assert run("snapshot", name, f"{number + 1}.snap", "--parent", f"{number}.snap")["bytes_written"] < 2 * MIB
    run("snapshot", "3.snap", "flat.snap", "--from", "snapshot")
    sh(tool_of(old), "verify", "--snapshot", "flat.snap", name)


def test_a_snapshot_that_was_taken_in_rounds_restores_and_grows(loop):
    """Format version 2, which the first release does not have."""
    node = loop(used("disk", 8 * MIB))
    late = f"dd if=/dev/urandom of={node} bs=4k seek=100 count=3 oflag=direct status=none"
    for release in RELEASES[1:]:
        first, second = (f"{short_name(release)}-{number}.snap" for number in range(2))
        sh(tool_of(release), "snapshot", node, first, "--cutover", late, "--max-pause", "20s")
        assert run("info", first)["format_version"] == 2 and run("verify", "--snapshot", first, node)["equal"]
        write(node, MIB, junk(4096, 7))
        assert run("snapshot", node, second, "--parent", first)["bytes_written"] < 3 * MIB
        run("restore", second, used("back", 8 * MIB), "--yes")
        assert same(node, "back")


def interrupt(old, *words):
    process = subprocess.Popen([tool_of(old), *words, "--rate-limit", "4M"], stdout=subprocess.DEVNULL)
    wait_for_checkpoint("state")
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130


@pytest.mark.parametrize("words", ["from new", "emu:from emu:onto", "DEVICE new --verify", "from onto --update",
                                   "emu:from new --salvage --verify", "from new --live --verify"])
def test_an_interrupted_copy_resumes(old, loop, words):
    Path("from").write_bytes(junk(16 * MIB))
    used("onto", 16 * MIB)
    words = ("clone", *words.replace("DEVICE", loop("from", "-r")).split(), "--yes", "--resume", "state")
    interrupt(old, *words)
    assert run(*words)["resumed_at_bytes"] > 0 and same("from", "new" if "new" in words else "onto")


def test_a_copy_resumes_of_a_file_system_that_version_1_0_could_not_read(old, loop):
    sh("mkfs.xfs", "-q", sparse("xfs", 300 * MIB))
    node = loop("xfs")
    with mounted(node) as folder:
        (folder / "file").write_bytes(junk(16 * MIB))
    words = ("clone", node, "new", "--allocation", "filesystem", "--resume", "state")
    interrupt(old, *words)
    assert run(*words)["resumed_at_bytes"] > 0
    with mounted(loop("new"), "-o", "ro") as folder:
        assert content(folder / "file") == junk(16 * MIB)


def layouts(old, tree, name):
    """A library whose functions take each of the release's C++ types, as `tree` declares them."""
    headers = "".join(path.read_text() for path in (old / "libnvmeext/include").rglob("*.hpp"))
    types = sorted(set(re.findall(r"^(?:struct|class|enum class) (?:NVMEEXT_API )?(\w+)[^;\n]*{", headers, re.M)))
    Path("layouts.cpp").write_text("#include <nvmeext/nvmeext.hpp>\n" + "".join(
        f"void take(nvmeext::{each}*) {{}}\n" for each in types))
    sh("g++", "-std=c++20", "-g", "-femit-class-debug-always", "-shared", "-fPIC", *include_flags(tree),
       "layouts.cpp", "-o", name)
    return name


def soname(build):
    return re.search(r"soname: \[(.*)\]", sh("readelf", "-d", build / "libnvmeext.so").out)[1]


def test_the_same_soname_means_the_same_layouts(old):
    def differs(tree):
        status = sh("abidiff", released, layouts(old, tree, "other.so"), check=False).returncode
        assert status & 3 == 0, "abidiff itself failed"
        return status != 0

    released = layouts(old, old, "released.so")
    assert not differs(ROOT) or soname(BUILD) != soname(old / "build"), "a released C++ type has changed its layout"
    # The guard must see one more member, and nothing where nothing has changed.
    sh("cp", "-r", "--parents", "libnvmeext/include", Path.cwd(), cwd=old)
    assert not differs(Path.cwd())
    header = Path("libnvmeext/include/nvmeext/copy/options.hpp")
    header.write_text(header.read_text().replace("bool update = false;", "bool update = false; long more = 0;"))
    assert differs(Path.cwd())


def test_every_exported_function_remains(old):
    def exported(build):
        symbols = sh("nm", "-DC", "--defined-only", build / "libnvmeext.so").out
        return set(re.findall(r" T ([^(@]*)" if soname(BUILD) != soname(old / "build") else
                              r" (?:T |V (?=(?:typeinfo|vtable) for nvmeext::))(.*)", symbols))

    # Transport defines nothing outside its header, so a program has its own copy of the vtable. The library exports
    # one only when it is built without optimisation, as the releases are here.
    assert exported(old / "build") - exported(BUILD) <= {"vtable for nvmeext::Transport@@NVMEEXT_1"}
