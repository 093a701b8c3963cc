"""Holds this build to the released commit: what worked with that, and what that stored, still works."""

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

OLD = Path(sh(ROOT / "scripts/build-release").out.strip())
OLD_TOOL = OLD / "build/nvmeext"
COMMANDS = re.findall(r"^  (\S+(?: \S+)?)  ", sh(OLD_TOOL, "--help").out, re.MULTILINE)


def include_flags(tree):
    return f"-I{tree}/libnvmeext/include", f"-I{tree}/bindings/c"


LINK_FLAGS = (f"-L{BUILD}", "-lnvmeext", f"-Wl,-rpath,{BUILD}")


@pytest.mark.parametrize("headers", [ROOT, OLD], ids=["source", "binary"])
def test_the_c_example(source, headers):
    """With the old header, it passes a struct of the old size."""
    sh("cc", "-std=c99", "-Werror", *include_flags(headers), OLD / "examples/c/clone.c", *LINK_FLAGS, "-o", "clone")
    assert sh("./clone", source, "copy.img").out == f"wrote {DATA_BYTES} bytes\n" and same(source, "copy.img")


def test_the_cpp_example(source):
    sh("g++", "-std=c++20", *include_flags(ROOT), OLD / "examples/cpp/allocated.cpp", *LINK_FLAGS, "-o", "allocated")
    assert sh("./allocated", f"emu:{source}").out == "nvmeext emulator: 1179648 bytes allocated\n"


def python(build, *words):
    return sh(sys.executable, *words, env={**os.environ, "PYTHONPATH": str(build / "python")}).out


def test_the_python_example_and_every_name(source):
    assert python(BUILD, OLD / "examples/python/backup.py", f"emu:{source}", ".").startswith("0000.snap")
    names = ("import nvmeext as n; from nvmeext._copy import _CloneOptions as c, _SnapshotOptions as s;"
             "print(*n.__all__, *dir(n.Controller), *n.Report.__annotations__, *c.__annotations__, *s.__annotations__)")
    assert set(python(OLD / "build", "-c", names).split()) <= set(python(BUILD, "-c", names).split())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_flag(command):
    def flags(shown):
        return set(re.findall(r"^ +(-\w)?,? ?(--[a-z-]+)", shown, re.MULTILINE))

    then, now = flags(sh(OLD_TOOL, *command.split(), "--help").out), flags(text(*command.split(), "--help").out)
    assert len(then) >= 3 and {name for _, name in then} <= {name for _, name in now}
    assert {pair for pair in then if pair[0]} <= now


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
        "lba-status-interval", "lba-status-log --follow")),
    *(f"{name} {DRIVE} -n 1" for name in ("id-ns", "nvm-id-ns", "cmdset-ind-id-ns", "ns-descs", "get-lba-status -a 2")),
    "decode id-ctrl page", f"create-ns {DRIVE} --size 1M", f"attach-ns {DRIVE} -n 2", f"detach-ns {DRIVE} -n 2",
    f"vf provision {DRIVE} --vf 1 --queues 2 --interrupts 1 -n 2", f"vf release {DRIVE} --vf 1",
    f"virt-mgmt {DRIVE} --cntlid 2 --act 7", f"delete-ns {DRIVE} -n 2 --yes", "map fs --allocation filesystem",
    "clone emu:d?bad=7 copy --salvage --verify", "verify d copy", "snapshot emu:d snap", "info snap",
    "restore snap back", "verify --snapshot snap back", "clone missing copy", "clone d copy"]


def test_every_json_key_keeps_its_type_and_every_exit_code_its_value():
    results = []
    for tool in (OLD_TOOL, BUILD / "nvmeext"):
        folder = Path(str(len(results)))
        folder.mkdir()
        used(folder / "d", MIB)
        sh("mke2fs", "-q", folder / "fs", "4M")
        (folder / "page").write_bytes(sh(OLD_TOOL, "id-ctrl", "emu:d", "-o", "binary", cwd=folder).stdout)
        results.append([sh(tool, *line.split(), "--json", cwd=folder, check=False) for line in SESSION])
    for line, then, now in zip(SESSION, *results):
        assert then.returncode == now.returncode != 2, line + then.err + now.err
        assert typed_keys(json.loads(then.out)) - typed_keys(json.loads(now.out)) == set(), line
    assert all(any(line.startswith(command) for line in SESSION) for command in COMMANDS)


def declared_types(schema, path=""):
    found = {(path, str(schema["type"]))} if isinstance(schema.get("type"), (str, list)) else set()
    for key, inner in schema.items():
        found |= declared_types(inner, f"{path}/{key}") if isinstance(inner, dict) else set()
    return found


def test_the_schemas_keep_every_key_and_type():
    """They also have the keys that only a real drive brings."""
    for path in (OLD / "schemas").iterdir():
        now = json.loads((ROOT / "schemas" / path.name).read_text())
        if path.name == "common.json":
            now["$defs"]["partition"] = json.loads((ROOT / "schemas/partition.json").read_text())
        assert declared_types(json.loads(path.read_text())) - declared_types(now) == set(), path.name


@pytest.mark.parametrize("options", ["", "?metadata-size=8"])
def test_a_chain_restores_and_grows(source, options):
    name = f"emu:{source}{options}"
    sh(OLD_TOOL, "snapshot", name, "0.snap")
    write(source, 5 * MIB, junk(4096, 3))
    sh(OLD_TOOL, "snapshot", name, "1.snap", "--parent", "0.snap")
    for number in (1, 2):
        run("restore", f"{number}.snap", f"emu:{used('back', 8 * MIB)}{options}", "--yes")
        assert same(source, "back")
        write(source, number * MIB, junk(4096, number))
        assert run("snapshot", name, f"{number + 1}.snap", "--parent", f"{number}.snap")["bytes_written"] < 2 * MIB
    sh(OLD_TOOL, "verify", "--snapshot", "3.snap", name)


def interrupt(*words):
    process = subprocess.Popen([OLD_TOOL, *words, "--rate-limit", "4M"], stdout=subprocess.DEVNULL)
    wait_for_checkpoint("state")
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130


@pytest.mark.parametrize("words", ["from new", "emu:from emu:onto", "DEVICE new --verify", "from onto --update",
                                   "emu:from new --salvage --verify", "from new --live --verify"])
def test_an_interrupted_copy_resumes(loop, words):
    Path("from").write_bytes(junk(16 * MIB))
    used("onto", 16 * MIB)
    words = ("clone", *words.replace("DEVICE", loop("from", "-r")).split(), "--yes", "--resume", "state")
    interrupt(*words)
    assert run(*words)["resumed_at_bytes"] > 0 and same("from", "new" if "new" in words else "onto")


def test_a_copy_resumes_of_a_file_system_that_the_release_could_not_read(loop):
    sh("mkfs.xfs", "-q", sparse("xfs", 300 * MIB))
    node = loop("xfs")
    with mounted(node) as folder:
        (folder / "file").write_bytes(junk(16 * MIB))
    words = ("clone", node, "new", "--allocation", "filesystem", "--resume", "state")
    interrupt(*words)
    assert run(*words)["resumed_at_bytes"] > 0
    with mounted(loop("new"), "-o", "ro") as folder:
        assert content(folder / "file") == junk(16 * MIB)


def layouts(tree, name):
    """A library whose functions take each of the release's C++ types, as `tree` declares them."""
    headers = "".join(path.read_text() for path in (OLD / "libnvmeext/include").rglob("*.hpp"))
    types = sorted(set(re.findall(r"^(?:struct|class|enum class) (?:NVMEEXT_API )?(\w+)[^;\n]*{", headers, re.M)))
    Path("layouts.cpp").write_text("#include <nvmeext/nvmeext.hpp>\n" + "".join(
        f"void take(nvmeext::{each}*) {{}}\n" for each in types))
    sh("g++", "-std=c++20", "-g", "-femit-class-debug-always", "-shared", "-fPIC", *include_flags(tree),
       "layouts.cpp", "-o", name)
    return name


def soname(build):
    return re.search(r"soname: \[(.*)\]", sh("readelf", "-d", build / "libnvmeext.so").out)[1]


def test_the_same_soname_means_the_same_layouts():
    def differs(tree):
        status = sh("abidiff", released, layouts(tree, "other.so"), check=False).returncode
        assert status & 3 == 0, "abidiff itself failed"
        return status != 0

    released = layouts(OLD, "released.so")
    assert not differs(ROOT) or soname(BUILD) != soname(OLD / "build"), "raise NVMEEXT_SOVERSION"
    # The guard must see one more member, and nothing where nothing has changed.
    sh("cp", "-r", "--parents", "libnvmeext/include", Path.cwd(), cwd=OLD)
    assert not differs(Path.cwd())
    header = Path("libnvmeext/include/nvmeext/copy/options.hpp")
    header.write_text(header.read_text().replace("bool update = false;", "bool update = false; long more = 0;"))
    assert differs(Path.cwd())


def test_every_exported_function_remains():
    def exported(build):
        symbols = sh("nm", "-DC", "--defined-only", build / "libnvmeext.so").out
        return set(re.findall(r" T ([^(@]*)" if soname(BUILD) != soname(OLD / "build") else r" T (.*)", symbols))

    assert exported(OLD / "build") - exported(BUILD) == set()
