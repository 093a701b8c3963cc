"""Copies that build on an earlier copy or on a given map, through the kernel's NVMe driver."""

from pathlib import Path

from support.disks import KIB, MIB, content, junk, make_ext, make_tree, mounted, same, soil, used, write
from support.guest import Served, namespace
from support.tool import extents, message, run, sh, warns


def change(node):
    """One block is rewritten, and 64 KiB of data become a hole."""
    write(node, 3 * MIB, junk(4 * KIB, 7))
    sh("blkdiscard", "-f", "--length", 64 * KIB, node)


def test_a_live_copy_and_an_update_after_the_stop():
    source, destination = make_ext(soil(namespace("first")), make_tree("tree", MIB)), soil(namespace("second"))
    with mounted(source) as folder:
        assert warns(run("clone", source, destination, "--live", "--yes"), "may not be consistent")
        (folder / "late").write_bytes(junk(MIB, 7))
    report = run("clone", source, destination, "--update", "--yes")
    assert same(source, destination) and MIB <= report["bytes_written"] < 2 * MIB


def test_verify_finds_what_an_update_then_mends(source, destination):
    with Served(source) as first, Served(destination, "write-cache") as second:
        run("clone", first.node, second.node, "--yes")
        change(first.node)
        assert extents(run("verify", first.node, second.node, code=5), "differences") == [(0, 16), (768, 1)]
        assert run("clone", first.node, second.node, "--update", "--yes")["bytes_written"] == 4 * KIB
        assert run("verify", first.node, second.node)["equal"]
    assert same(source, destination) and content(destination)[:64 * KIB] == bytes(64 * KIB)


def test_an_incremental_snapshot_is_restored_onto_a_used_namespace(source, destination):
    with Served(source) as first, Served(destination, "write-cache") as second:
        run("snapshot", first.node, "full.snap")
        change(first.node)
        run("snapshot", first.node, "next.snap", "--parent", "full.snap")
        run("restore", "next.snap", second.node, "--yes", "--verify")
    assert same(source, destination) and Path("next.snap").stat().st_size < 128 * KIB


def test_a_map_file_limits_the_copy(destination):
    source = used("source.img", 8 * MIB)
    write(source, MIB, junk(MIB, 7))
    Path("fits.map").write_text("0 +\n0 0x100000 ?\n0x100000 0x100000 +\n0x200000 0x600000 ?\n")
    Path("long.map").write_text("0 +\n0 0x1000000 +\n")
    with Served(source) as first, Served(destination, "write-cache") as second:
        assert "long.map" in message("clone", first.node, second.node, "--yes", "--map", "long.map", code=4)
        run("clone", first.node, second.node, "--yes", "--map", "fits.map")
    assert content(destination) == bytes(MIB) + junk(MIB, 7) + bytes(6 * MIB)
