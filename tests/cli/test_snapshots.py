"""snapshot, restore, verify --snapshot and info."""

import hashlib
import json
import os
import shutil
import struct
import subprocess
from pathlib import Path

import pytest

from support.disks import GIB, KIB, MIB, content, junk, same, sparse, used, write
from support.tool import ROOT, message, run, sh, start, text

FIXTURES = ROOT / "tests" / "fixtures" / "v1"


@pytest.fixture
def chain(source):
    """Two snapshots of the source, with data changed and deallocated in between."""
    os.mkdir("backups")
    run("snapshot", "emu:source.img", "backups/monday.snap")
    write(source, 6 * MIB, junk(12 * KIB, 7))
    sh("fallocate", "--punch-hole", "-o", 0, "-l", 64 * KIB, source)
    run("snapshot", "emu:source.img", "backups/tuesday.snap", "--parent", "backups/monday.snap")
    return "backups/tuesday.snap"


def test_through_a_pipe_onto_a_used_drive(source, destination):
    sender = start("snapshot", "emu:source.img", "-", stderr=subprocess.DEVNULL)
    assert run("restore", "-", "emu:destination.img", "--yes", "--verify", stdin=sender.stdout)["equal"]
    assert sender.wait() == 0 and same(source, destination)


def test_info_has_the_geometry_and_the_identify_pages(chain):
    full, child = run("info", "backups/monday.snap"), run("info", chain)
    assert (child["parent_id"], child["parent"]) == (full["snapshot_id"], "monday.snap")
    assert (child["chunk_count"], child["data_bytes"]) == (2, 12 * KIB)
    assert (child["source"]["size_bytes"], child["source"]["block_size"]) == (8 * MIB, 4096)
    assert child["identify"]["id-ns"]["nsze"] == 2048
    assert "monday.snap, with ID " + full["snapshot_id"] in text("info", chain).out


def test_a_chain_restores_after_a_move_and_flattens(chain, source, destination):
    os.rename("backups", "moved")
    run("restore", "moved/tuesday.snap", "emu:destination.img", "--yes")
    assert same(source, destination)
    run("restore", "-", "piped.img", "--parent", "moved/monday.snap", input=content("moved/tuesday.snap"))
    assert same(source, "piped.img")
    run("snapshot", "moved/tuesday.snap", "flat.snap", "--from", "snapshot")
    shutil.rmtree("moved")
    assert run("verify", "--snapshot", "flat.snap", source)["equal"]
    assert run("info", "flat.snap")["identify"]["id-ctrl"]["mn"] == "nvmeext emulator"


def test_a_missing_or_wrong_parent_is_refused_by_id(chain, destination):
    before, wanted = content(destination), run("info", chain)["parent_id"]
    os.rename("backups/monday.snap", "elsewhere.snap")
    assert wanted in message("restore", chain, destination, "--yes", code=4)
    run("snapshot", "emu:source.img", "backups/monday.snap")
    assert "has ID" in message("restore", chain, destination, "--yes", code=4)
    assert content(destination) == before
    run("restore", chain, destination, "--yes", "--parent", "elsewhere.snap")


def test_a_chain_is_never_written_over_by_what_needs_it(chain):
    assert "needs" in message("restore", chain, "backups/monday.snap", "--yes", code=4)
    assert "needs" in message("snapshot", "emu:source.img", "backups/monday.snap", "--parent", chain, "--yes",
                              code=4)
    assert "full snapshot" in message("snapshot", "emu:source.img?size=4M", "x", "--parent", chain, code=4)


def test_restore_keeps_the_refusals_of_clone(chain, destination):
    assert "too small" in message("restore", chain, "emu:destination.img?size=4M", "--yes", code=4)
    assert "block" in message("restore", chain, "emu:destination.img?block-size=512", "--yes", code=4)
    assert "--yes" in message("restore", chain, destination, code=4)


def test_a_child_does_not_read_its_parents_data_but_verify_does(chain):
    write("backups/monday.snap", 500 * KIB, b"damage")
    run("snapshot", "emu:source.img", "wednesday.snap", "--parent", chain)
    assert run("info", "wednesday.snap")["chunk_count"] == 0
    assert "monday.snap is damaged at byte" in message("verify", "--snapshot", "wednesday.snap", code=5)


def test_no_unchecked_chunk_reaches_a_destination(source, destination):
    run("snapshot", source, "a.snap")
    write("a.snap", 500 * KIB, b"damage")
    untouched = content(destination)[2 * MIB:3 * MIB]
    message("restore", "-", "emu:destination.img", "--yes", input=content("a.snap"), code=5)
    assert "incomplete" in message("restore", "a.snap", "emu:destination.img", "--yes", code=5)
    assert content(destination)[2 * MIB:3 * MIB] == untouched


def test_a_sender_that_fails_leaves_a_stream_that_is_not_taken(source):
    cut = text("snapshot", "emu:source.img?bad=700", "-", code=1).stdout
    assert "cut short" in message("restore", "-", "new.img", input=cut, code=5)
    assert not os.path.exists("new.img")


def test_each_command_points_to_the_other(chain, source):
    assert "nvmeext restore" in message("clone", chain, "new.img", code=2)
    assert "nvmeext restore" in message("clone", "-", "new.img", input=content(chain), code=2)
    assert "nvmeext clone" in message("restore", source, "new.img", code=2)
    run("clone", chain, "copy.snap", "--from", "raw")
    assert same(chain, "copy.snap")


def test_sizes():
    sparse("random.img", 1024 * GIB, [(GIB, junk(16 * MIB))])
    assert 16 * MIB < run("snapshot", "emu:random.img", "full.snap")["bytes_written"] < 1.01 * 16 * MIB
    write("random.img", GIB + MIB - 4 * KIB, junk(12 * KIB, 1))
    run("snapshot", "emu:random.img", "child.snap", "--parent", "full.snap")
    assert os.path.getsize("child.snap") < 30 * KIB
    sparse("text.img", 0, [(0, b"".join(b"%d squared is %d\n" % (i, i * i) for i in range(100000)))])
    by_level = [run("snapshot", "text.img", f"{level}.snap", "--level", level, "--threads", 3)["bytes_written"]
                for level in (0, 1, 19)]
    assert by_level[0] > os.path.getsize("text.img") > by_level[1] > by_level[2]


def test_the_version_1_chain_always_restores():
    expected = json.loads((FIXTURES / "sha256.json").read_text())
    for name in ("full", "child"):
        run("verify", "--snapshot", FIXTURES / f"{name}.snap")
        run("restore", FIXTURES / f"{name}.snap", used(name, 3 * MIB), "--yes")
        assert hashlib.sha256(content(name)).hexdigest() == expected[name]
    used("drive", MIB)
    run("restore", FIXTURES / "metadata.snap", "emu:drive?block-size=512&metadata-size=16&pi=1", "--yes")
    assert hashlib.sha256(content("drive") + content("drive.meta")[:256]).hexdigest() == expected["metadata"]


def test_a_reader_written_from_the_documented_format(source):
    write(source, 7 * MIB, b"compressible " * 1000)
    run("snapshot", source, "a.snap")
    file, offset, types = Path("a.snap").read_bytes(), 32, []
    assert file[:12] == b"\x89NVXSNAP\1\0\0\0"
    while offset < len(file):
        kind, length, own_offset = struct.unpack_from("<4sIQ", file, offset)
        assert own_offset == offset
        payload, offset = file[offset + 32:offset + 32 + length], offset + 32 + length
        types.append(kind)
        if kind == b"HEAD":
            image = bytearray(struct.unpack_from("<Q", payload)[0])
        if kind == b"DATA":
            chunk, codec, count = struct.unpack_from("<Q16xHH", payload)
            body = payload[28 + 4 * count:]
            body = sh("zstd", "-d", input=body).stdout if codec else body
            for first, units in struct.iter_unpack("<HH", payload[28:28 + 4 * count]):
                at, size = chunk * MIB + first * 4096, units * 4096
                image[at:at + size], body = body[:size], body[size:]
    assert types == [b"HEAD"] + [b"DATA"] * 4 + [b"INDX", b"DIRS", b"TAIL"]
    assert image == content(source)


def test_a_wrong_guard_in_a_snapshot_is_not_dropped_unseen(source, destination):
    drive = "emu:destination.img?metadata-size=8&pi=1"
    run("clone", source, drive, "--drop-metadata", "--yes")
    run("snapshot", drive, "good.snap")
    run("restore", "good.snap", "good.img", "--drop-metadata")
    assert same(source, "good.img")
    write(destination, 9 * 4096, b"damage")
    run("snapshot", drive, "bad.snap")
    assert "LBA 9 " in message("restore", "bad.snap", "bad.img", "--drop-metadata", code=1)
    piped = Path("bad.snap").read_bytes()
    assert "LBA 9 " in message("restore", "-", "bad.img", "--drop-metadata", input=piped, code=1)
