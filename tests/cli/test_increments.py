"""Snapshot format 3: increments that are exact to a unit, and what a snapshot says about itself."""

import random
import struct
import time
from pathlib import Path

import pytest

from support.disks import KIB, MIB, content, junk, same, sparse, used, write
from support.tool import ROOT, extents, run, sh, text, warns

FIXTURES = ROOT / "tests/fixtures/v3"


def restores_to(snapshot, expected, code=0):
    """From the file and from a pipe, onto junk."""
    assert run("restore", snapshot, f"emu:{used('back', len(expected))}", "--yes", "--allow-block-size-change",
               code=code) and content("back") == expected
    run("restore", "-", used("back", len(expected)), "--yes", "--update", input=content(snapshot), code=code)
    assert content("back") == expected


def test_scattered_changes_cost_little_more_than_themselves():
    sparse("disk", 0, [(0, junk(32 * MIB))])
    run("snapshot", "disk", "0.snap")
    blocks = random.Random(1).sample(range(8192), 82)
    for block in blocks:
        write("disk", block * 4096, junk(4096, block + 1))
    assert run("snapshot", "disk", "1.snap", "--parent", "0.snap")["bytes_written"] < 1.05 * 82 * 4096
    assert [run("info", f"{i}.snap")["format_version"] for i in (0, 1)] == [1, 3]
    restores_to("1.snap", content("disk"))
    assert text("restore", "-", "-", input=content("1.snap")).stdout == content("disk")
    assert run("verify", "--snapshot", "-", "disk", input=content("1.snap"))["equal"]


def test_a_chunk_is_stored_whole_once_its_patches_outweigh_it():
    sparse("disk", 0, [(0, junk(MIB))])
    run("snapshot", "disk", "0.snap")
    for night in range(1, 6):
        write("disk", night * 100 * KIB, junk(300 * KIB, night))
        run("snapshot", "disk", f"{night}.snap", "--parent", f"{night - 1}.snap")
        assert run("info", f"{night}.snap")["data_bytes"] == (MIB if night == 4 else 300 * KIB)
        restores_to(f"{night}.snap", content("disk"))


def test_the_last_unit_may_be_short():
    sparse("disk", 0, [(0, junk(MIB + 20000))])
    run("snapshot", "disk", "0.snap")
    for number, tail in enumerate([b"changed", bytes(3616)], 1):
        write("disk", MIB + 20000 - len(tail), tail)
        run("snapshot", "disk", f"{number}.snap", "--parent", f"{number - 1}.snap")
        run("restore", f"{number}.snap", used("back", MIB + 20000), "--yes", "--update")
        assert same("disk", "back")
    assert [run("info", f"{i}.snap")["data_bytes"] for i in (1, 2)] == [3616, 0]


def test_a_change_of_metadata_alone_is_stored(source):
    options = "?block-size=512&metadata-size=16"
    sparse("source.img.meta", 16384 * 16, [(0, junk(128 * 16))])
    run("snapshot", f"emu:{source}{options}", "0.snap")
    write("source.img.meta", 7 * 16, b"another tag")
    write(source, 9 * 512, bytes(512))
    write("source.img.meta", 9 * 16, bytes(16))
    run("snapshot", f"emu:{source}{options}", "1.snap", "--parent", "0.snap")
    assert run("info", "1.snap")["data_bytes"] == 512
    used("back.meta", 16384 * 16)
    run("restore", "1.snap", f"emu:{used('back', 8 * MIB)}{options}", "--yes")
    assert same(source, "back") and same("source.img.meta", "back.meta")


def test_a_child_of_a_parent_that_was_taken_in_rounds_is_tiny(loop):
    node = loop(sparse("disk", 0, [(0, junk(8 * MIB))]))
    late = f"for i in 0 1 2 3 4 5 6 7; do dd if=/dev/urandom of={node} bs=4k seek=$((i * 256)) count=1 " \
           "oflag=direct status=none; done"
    run("snapshot", node, "0.snap", "--cutover", late, "--max-pause", "60s")
    assert run("snapshot", node, "1.snap", "--parent", "0.snap")["bytes_written"] < 2 * KIB
    restores_to("1.snap", content(node))


def test_a_damaged_parent_draws_a_warning_and_the_chunk_is_stored_whole(source):
    run("snapshot", source, "0.snap")
    write("0.snap", 500 * KIB, b"damage")
    write(source, 2 * MIB + 512 * KIB, b"new")
    assert warns(run("snapshot", source, "1.snap", "--parent", "0.snap"), "0.snap is damaged at byte")
    restores_to("1.snap", content(source))


def test_lost_blocks_are_recorded_and_reported(source):
    drive, lost = f"emu:{source}", [(3, 1), (700, 1)]
    run("snapshot", drive + "?bad=3,700", "0.snap", "--salvage", code=6)
    expected = bytearray(content(source))
    for block, _ in lost:
        expected[block * 4096:(block + 1) * 4096] = bytes(4096)
    restores_to("0.snap", expected, code=6)
    assert extents(run("info", "0.snap"), "unreadable") == lost and "700" in text("info", "0.snap").out
    assert extents(run("restore", "0.snap", "new", "--verify", code=6), "unreadable") == lost
    assert extents(run("verify", "--snapshot", "0.snap", code=6), "unreadable") == lost
    assert extents(run("verify", "--snapshot", "-", input=content("0.snap"), code=6), "unreadable") == lost
    assert "700" in text("verify", "--snapshot", "0.snap", "new", code=6).err
    assert warns(run("restore", "0.snap", "new", "--dry-run"), "lacks 8")
    for name, more in (("0.snap", {}), ("-", {"input": content("0.snap")})):
        run("snapshot", name, "flat.snap", "--from", "snapshot", "--yes", code=6, **more)
        assert extents(run("info", "flat.snap"), "unreadable") == lost
    run("snapshot", drive, "1.snap", "--parent", "0.snap")
    assert run("info", "1.snap")["unreadable"] == []
    restores_to("1.snap", content(source))


def test_a_list_of_lost_blocks_may_fill_several_records():
    sparse("disk", 0, [(0, junk(2200 * 512))])
    bad = range(0, 2200, 2)
    run("snapshot", "emu:disk?block-size=512&bad=" + ",".join(map(str, bad)), "0.snap", "--salvage", code=6)
    lost = [(block, 1) for block in bad]
    assert extents(run("info", "0.snap"), "unreadable") == lost
    assert extents(run("verify", "--snapshot", "-", input=content("0.snap"), code=6), "unreadable") == lost


def test_flattening_keeps_the_time_and_the_source():
    old = ROOT / "tests/fixtures/v1/child.snap"
    run("snapshot", old, "flat.snap", "--from", "snapshot")
    before, after = run("info", old), run("info", "flat.snap")
    assert after["created_unix_seconds"] == before["created_unix_seconds"] != int(time.time())
    assert (after["source"], after["format_version"], after["parent_id"]) == (before["source"], 1, "")


@pytest.mark.parametrize("command", ["snapshot", "clone"])
def test_overwriting_a_parent_draws_a_warning(source, command):
    run("snapshot", source, "0.snap")
    run("snapshot", source, "1.snap", "--parent", "0.snap")
    assert not run(command, source, "1.snap", "--dry-run")["warnings"]
    assert "0.snap is the parent of 1.snap" in text(command, source, "0.snap", code=4).err


def records(file):
    data, offset = Path(file).read_bytes(), 32
    while offset < len(data):
        kind, length = struct.unpack_from("<4sI", data, offset)
        yield kind, offset, data[offset + 32:offset + 32 + length]
        offset += 32 + length


def apply(image, kind, payload):
    payload = payload[16:] if kind == b"DIFF" else payload
    covered = [(0, 256)]
    if kind != b"DATA":
        end = 4 + 4 * struct.unpack_from("<I", payload)[0]
        covered, payload = list(struct.iter_unpack("<HH", payload[4:end])), payload[end:]
    chunk, codec, count = struct.unpack_from("<Q16xHH", payload)
    for first, units in covered:
        image[chunk * MIB + first * 4096:chunk * MIB + (first + units) * 4096] = bytes(units * 4096)
    body = payload[28 + 4 * count:]
    body = sh("zstd", "-d", input=body).stdout if codec else body
    for first, units in struct.iter_unpack("<HH", payload[28:28 + 4 * count]):
        at, size = chunk * MIB + first * 4096, units * 4096
        image[at:at + size], body = body[:size], body[size:]


# The full snapshot has 16 KiB of "a", and 4 KiB of "b" in the second MiB. Before the increment, block 1 became "c",
# block 2 and the second MiB were emptied. While it was taken, block 3 became "d" and the third MiB began with "e".
CHILD = b"".join([b"a" * 4096, b"c" * 4096, bytes(4096), b"d" * 4096, bytes(2 * MIB - 16384), b"e" * 4096,
                  bytes(MIB - 4096)])


def test_the_version_3_fixtures_always_restore():
    run("restore", FIXTURES / "child.snap", used("back", 3 * MIB), "--yes", "--update")
    run("restore", "-", "piped", "--parent", FIXTURES / "full.snap", input=content(FIXTURES / "child.snap"))
    assert content("back") == content("piped") == CHILD
    assert extents(run("restore", FIXTURES / "lost.snap", "rescued", code=6), "unreadable") == [(1, 1)]
    assert content("rescued") == CHILD[:4096] + bytes(4096) + CHILD[8192:]


def test_a_reader_written_from_the_documented_format():
    image = bytearray(3 * MIB)
    for name in ("full.snap", "child.snap"):
        found = list(records(FIXTURES / name))
        by_offset = {offset: (kind, payload) for kind, offset, payload in found}
        directory, chunks, _, patches, lost = struct.unpack("<5Q", found[-1][2])
        for _, page in struct.iter_unpack("<QQ", by_offset[directory][1]):
            for _, offset, kind, length, _ in struct.iter_unpack("<QQ16x4sII", by_offset[page][1]):
                assert (kind, length) == (by_offset[offset][0], len(by_offset[offset][1]))
                apply(image, *by_offset[offset])
    assert b" ".join(kind for kind, _, _ in found) == b"HEAD DIFF DATA INDX PTCH PTCH PIDX DIRS TAIL"
    assert struct.unpack("<I4s4xQI", found[0][2][-24:]) == (4, b"scan", 1, 1)
    assert image == CHILD and (chunks, patches, lost) == (2, 2, 0)
    assert [payload for kind, _, payload in records(FIXTURES / "lost.snap") if kind == b"LOST"] == [
        struct.pack("<QQ", 4096, 8192)]
