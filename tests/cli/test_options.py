"""The tool, C++, C and Python offer the same options."""

import re
import sys

import pytest

from support.tool import BUILD, ROOT, text

sys.path.insert(0, str(BUILD / "python"))
from nvmeext import _core, _options  # noqa: E402

TABLE = _core.list_options()
BITS = {"map": 1, "verify": 2, "clone": 4, "restore": 8, "snapshot": 16}
# These belong to an endpoint, or to how the tool prints.
NOT_OPTIONS = {"namespace-id", "destination-namespace-id", "from", "to", "snapshot", "extents", "progress",
               "output-format", "json", "help"}


def members(source, *structs):
    bodies = [re.search(rf"struct {name}\b[^;{{]*{{(.*?)\n}}", source, re.DOTALL)[1] for name in structs]
    plain = re.sub(r"//.*|/\*[\s\S]*?\*/", "", "".join(bodies))
    return {pointer or name for pointer, name in re.findall(r"\(\*(\w+)\).*;|(\w+)(?: = .*|{})?;", plain)}


@pytest.mark.parametrize("command", BITS)
def test_the_tool(command):
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", text(command, "--help").out, re.MULTILINE)) - NOT_OPTIONS
    if command in ("verify", "restore"):
        flags.remove("parent")
    assert flags == {flag for flag, _, operations, _ in TABLE if operations & BITS[command]}


@pytest.mark.parametrize("command, typed", [("map", "_ReadOptions"), ("read", "_ReaderOptions"),
                                            ("clone", "_CloneOptions"), ("verify", "_VerifyOptions"),
                                            ("snapshot", "_SnapshotOptions")])
def test_python(command, typed):
    assert set(getattr(_options, typed).__annotations__) - {"on_progress", "on_warning", "on_plan"} == {
        key for _, key, operations, _ in TABLE if operations & {**BITS, "read": 32}[command]}


def test_c():
    """The released struct gains no member, so it has only some of the options."""
    header = (ROOT / "bindings/c/nvmeext.h").read_text()
    macros = {name.lower(): int(bit, 16) for name, bit in re.findall(r"#define NVMEEXT_(\w+) (0x\w+)u", header)}
    assert macros == {key: bit for _, key, _, bit in TABLE if bit}
    own = {"size", "flags", "reserved", "context", "on_progress", "on_warning", "source_format", "source_nsid",
           "destination_format", "destination_nsid"}
    valued = members(header, "nvmeext_options") - own
    assert valued <= {key.replace("partition_maps", "map_partition") for _, key, _, bit in TABLE if not bit}
    assert valued <= set(re.findall(r"c_?\.(\w+)", (ROOT / "bindings/c/copy.cpp").read_text()))


def test_cpp():
    folder = ROOT / "libnvmeext/include/nvmeext"
    source = (folder / "copy/options.hpp").read_text() + (folder / "snapshot/snapshot.hpp").read_text()
    fields = members(source, "ReadOptions", "WriteOptions", "CloneOptions", "SnapshotOptions")
    assert fields - {"on_progress", "on_warning", "on_plan"} <= {key for _, key, _, _ in TABLE}
