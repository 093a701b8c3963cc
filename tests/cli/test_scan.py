"""Finding bad blocks, and naming their owners."""

import re
from pathlib import Path

import pytest

from support.damage import lba_of, listed, marked, owners
from support.disks import KIB, MIB, content, make_ext, sparse, used, write
from support.tool import extents, message, run, sh, text, warns
from support.volumes import attached, make, mount

NAME = "a long näme \U0001f4be.bin"


def ext_image(*options, size=16 * MIB):
    Path("tree/sub").mkdir(parents=True)
    Path("tree/sub", NAME).write_bytes(marked(1, 400 * KIB))
    Path("tree/new\nline\x1b[2J").write_bytes(marked(2))
    return make_ext(used("disk", size), "tree", *options)


@pytest.mark.parametrize("options, verifies", [("", True), ("&verify=0", False), ("&dulbe&ralbas=0&glss=0", True),
                                               ("&metadata-size=8&pi=1&mdts=2", True), ("&bad-status=0x4006", True)])
def test_it_goes_on_past_errors_and_writes_nothing(source, options, verifies):
    before = content(source)
    found = run("scan", f"emu:{source}?bad=3,600+2&at-risk=601+3{options}", code=6)
    assert extents(found, "unreadable") == [(3, 1), (600, 2)]
    assert extents(found, "at_risk") == ([] if "glss=0" in options else [(602, 2)])
    assert verifies or not found["used_verify"]
    assert content(source) == before


def test_a_sound_source_of_any_kind(source):
    assert run("scan", f"emu:{source}")["used_verify"]
    assert run("scan", f"emu:{source}?at-risk=5")["unreadable"] == []
    assert "No bad blocks" in text("scan", source, "--rate-limit", "1G").out
    assert "stream" in message("scan", "-", code=2)


def test_blocks_outside_the_map_are_read_where_the_drive_names_them(source):
    assert extents(run("scan", f"emu:{source}?bad=2000", code=6), "unreadable") == [(2000, 1)]
    assert run("scan", f"emu:{source}?bad=2000&glss=0")["unreadable"] == []
    assert extents(run("scan", f"emu:{source}?bad=2000&glss=0&media-errors=1", code=6), "unreadable") == [(2000, 1)]
    assert warns(run("scan", f"emu:{source}?ralbas=0&fail=map&fail-count=9"), "without the drive's list")


def test_a_wrong_guard_is_found_through_verify(source):
    name = f"emu:{sparse('protected', 8 * MIB)}?metadata-size=8&pi=1"
    run("clone", source, name, "--yes", "--drop-metadata")
    write("protected", 2 * 4096, b"rot")
    assert extents(run("scan", name, code=6), "unreadable") == [(2, 1)]


def test_a_drive_that_stops_answering_is_an_error(source):
    message("scan", f"emu:{source}?verify=0&ralbas=0&fail=read&fail-count=99999", code=1)


def test_the_mapfile(source):
    Path("map").write_text(text("scan", f"emu:{source}?ralbas=0&bad=3,600+2", "-o", "ddrescue", code=6).out)
    assert sh("ddrescuelog", "-b4096", "--list-blocks=-", "map").out.split() == ["3", "600", "601"]
    assert sh("ddrescuelog", "-b4096", "--list-blocks=?", "map").out == ""


@pytest.mark.parametrize("kind, block_size", [("ext4", 4096), ("ext2", 1024)])
def test_owners_in_ext(kind, block_size):
    disk = ext_image("-t", kind, "-b", block_size)
    table = int(re.search(r"Inode table at \d+-(\d+)", sh("dumpe2fs", disk).out)[1]) * block_size // 512
    directory = int(sh("debugfs", "-R", "bmap lost+found 1", disk).out) * block_size // 512
    wanted = {lba_of(disk, marked(1, 400 * KIB), 300 * KIB + 512, 512): ("file", f"/sub/{NAME}", 300 * KIB + 512),
              lba_of(disk, marked(2), 0, 512): ("file", "/new\nline\x1b[2J", 0), 32000: ("free", None, None),
              table: ("metadata", None, None), directory: ("directory", "/lost+found", block_size)}
    name = f"emu:{disk}?block-size=512&bad={listed(*wanted)}"
    assert owners(run("scan", name, code=6), fields=("kind", "path", "file_offset")) \
        == [wanted[lba] for lba in sorted(wanted)]
    shown = text("scan", name, code=6).out
    assert "\x1b" not in shown and "new\nline" not in shown and f"{kind}: file /sub/{NAME}, from byte" in shown


def test_owners_within_a_partition_and_outside_any():
    inner = content(ext_image())
    disk = used("whole", 20 * MIB)
    sh("sfdisk", "-q", disk, input=b"label: gpt\n,1MiB\n,16MiB\n")
    write(disk, 2 * MIB, inner)
    found = run("scan", f"emu:{disk}?block-size=512&bad=100,{lba_of(disk, marked(1, 64), 0, 512)}", code=6)
    assert owners(found, fields=("kind", "partition", "filesystem", "path")) \
        == [("unknown", None, None, None), ("file", 2, "ext4", f"/sub/{NAME}")]


def test_nothing_is_called_free_once_the_bitmap_is_lost():
    disk = ext_image()
    bitmap = re.search(r"Block bitmap at (\d+)", sh("dumpe2fs", disk).out)[1]
    found = run("scan", f"emu:{disk}?bad={bitmap},{lba_of(disk, marked(1, 64))},4000", code=6)
    assert sorted(owners(found), key=str) == [("file", f"/sub/{NAME}"), ("metadata", None), ("unknown", None)]


@pytest.mark.parametrize("kind, options, size", [("vfat", "-F 12", 4), ("vfat", "-F 16", 16), ("vfat", "-F 32", 40),
                                                 ("ntfs", "", 8)])
def test_owners_in_the_file_systems_of_windows(root, kind, options, size):
    disk = make(kind, used("disk", size * MIB), options)
    if kind == "vfat":
        Path("data").write_bytes(marked(1))
        sh("mmd", "-i", disk, "::sub")
        sh("mcopy", "-i", disk, "data", "::sub/a long name.bin")
    else:
        with attached(disk) as node, mount(kind, node) as top:
            (top / "sub").mkdir()
            (top / "sub" / NAME).write_bytes(marked(1))
    bad = lba_of(disk, marked(1), 40 * KIB, 512), size * 2048 - 200
    assert owners(run("scan", f"emu:{disk}?block-size=512&bad={listed(*bad)}", code=6),
                  fields=("kind", "path", "file_offset")) \
        == [("file", "/sub/" + ("a long name.bin" if kind == "vfat" else NAME), 40 * KIB), ("free", None, None)]
