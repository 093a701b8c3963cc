"""--map and --partition-map."""

import os
from pathlib import Path

import pytest

from support.disks import (KIB, MIB, check_ext, content, ext_used_bytes, junk, make_ext, make_tree, same, soil,
                           sparse, used, write)
from support.tool import extents, finished, message, run, sh, start, text, wait_for_checkpoint, warns


def test_a_map_for_one_partition():
    tree = make_tree("tree", 6 * MIB)
    ext4 = make_ext(used("ext4.img", 48 * MIB), tree)
    disk = used("disk.img", 55 * MIB)
    sh("sfdisk", "-q", disk, input=b"label: gpt\n1M,4M\n6M,48M\n")
    write(disk, 6 * MIB, content(ext4))
    Path("used.map").write_text(
        text("map", "emu:ext4.img?ralbas=0", "--allocation", "filesystem", "-o", "ddrescue").out)
    report = run("clone", disk, "copy.img", "--partition-map", "2=used.map")
    assert report["bytes_read"] == 7 * MIB + ext_used_bytes(ext4) and report["warnings"] == []
    Path("part.img").write_bytes(content("copy.img")[6 * MIB:54 * MIB])
    check_ext("part.img", tree)
    assert "--partition-map" in message("clone", disk, "x", "--map", "used.map", code=4)
    assert "partition 1" in message("clone", disk, "x", "--partition-map", "1=used.map", code=4)
    assert "no partition 3" in message("clone", disk, "x", "--partition-map", "3=used.map", code=2)


def test_a_map_over_an_unclean_file_system_draws_a_warning():
    ext4 = make_ext(used("ext4.img", 16 * MIB), make_tree("tree", MIB))
    Path("used.map").write_text(text("map", ext4, "--allocation", "filesystem", "--json").out)
    sh("debugfs", "-w", "-R", "feature needs_recovery", ext4)
    said = text("clone", ext4, "copy.img", "--map", "used.map", "--verify")
    assert "may leave out data" in said.err and "journal" in said.err
    assert "the mapped ranges only" in said.out and "equals the source" not in said.out


@pytest.mark.parametrize("form", ["ddrescue", "bmap", "json"])
def test_a_map_is_neither_a_disk_nor_a_destination(source, form):
    Path("m").write_text(text("map", source, "-o", form).out)
    assert warns(run("clone", "m", "new"), "--map FILE")
    assert "a map that this copy reads" in message("clone", source, "m", "--map", "m", "--yes", code=4)


@pytest.mark.parametrize("streamed", [False, True])
def test_the_checksums_of_a_bmap(source, destination, streamed):
    sh("bmaptool", "create", "-o", "bmap", source)

    def copy(code):
        return run("clone", "-" if streamed else source, "emu:destination.img", "--yes", "--verify", "--map", "bmap",
                   code=code, **({"input": content(source)} if streamed else {}))

    expected = content(source)
    write(source, 6 * MIB, b"not mapped")
    assert copy(0)["equal"] and content(destination) == expected
    write(source, 3 * MIB, b"rot")
    assert f"bytes {2 * MIB} to {3 * MIB + 64 * KIB - 1} " in copy(5)["error"]["message"]
    assert "checksum" in message("verify", source, source, "--map", "bmap", code=5)


def test_a_resume_does_not_escape_the_checksum():
    Path("disk").write_bytes(junk(8 * MIB))
    sh("bmaptool", "create", "-o", "bmap", "disk")
    for code in (0, 5):
        words = ("clone", "disk", f"new{code}", "--map", "bmap", "--resume", "state")
        process = start(*words, "--rate-limit", "2M")
        wait_for_checkpoint("state")
        process.terminate()
        assert finished(process)[0] == 130
        run(*words, code=code)
        write("disk", 0, b"rot")


@pytest.mark.parametrize("form", ["ddrescue", "bmap", "json"])
def test_a_stream_must_be_as_long_as_its_map(source, form):
    Path("m").write_text(text("map", source, "-o", form).out)
    words = ("clone", "-", "new", "--map", "m")
    assert "ends after" in message(*words, input=content(source)[:5 * MIB], code=1)
    assert "is longer" in message(*words, input=content(source) + bytes(MIB), code=1)
    assert not os.path.exists("new")
    run(*words, input=content(source))
    assert same(source, "new")


def test_maps_for_and_from_the_other_tools(source):
    found = extents(run("map", source))
    for form in ("ddrescue", "bmap", "json"):
        Path(form).write_text(text("map", source, "-o", form).out)
    sh("ddrescue", "-q", "--domain-mapfile=ddrescue", source, sparse("by-ddrescue.img", 8 * MIB))
    sh("bmaptool", "copy", "--bmap", "bmap", source, "by-bmaptool.img")
    assert same(source, "by-ddrescue.img") and same(source, "by-bmaptool.img")
    sh("bmaptool", "create", "-o", "theirs", source)
    soil(source)
    for form in ("ddrescue", "bmap", "json", "theirs"):
        report = run("map", source, "--map", form)
        assert extents(report) == found and report["warnings"] == []


def test_ranges_round_outward_to_blocks(destination):
    Path("m").write_text(f"0 +\n0 4095 ?\n4095 2 +\n4097 {8 * MIB - 4097} ?\n")
    assert extents(run("map", "emu:destination.img", "--map", "m")) == [(0, 2)]
