"""We vouch for what qemu-nbd gives us: sizes, cut files, and images of several files."""

import contextlib
import os
import struct
import subprocess
import zlib
from pathlib import Path

import pytest

from support.disks import KIB, MIB, content, junk, same, used, write
from support.tool import finished, held_copying, message, run, sh, text, warns

SIZE = 8 * MIB
# The format, how it is made, and the file that has the data.
KINDS = [("qcow2", "", "disk"), ("qcow2", "preallocation=metadata", "disk"), ("qcow2", "compressed", "disk"),
         ("qcow2", "data_file=data", "data"), ("vmdk", "", "disk"), ("vmdk", "subformat=streamOptimized", "disk"),
         ("vmdk", "subformat=monolithicFlat", "disk-flat"),
         ("vmdk", "subformat=twoGbMaxExtentSparse", "disk-s001"), ("vdi", "", "disk"),
         ("vdi", "static=on", "disk"), ("vhdx", "", "disk"), ("vpc", "force_size=on", "disk"),
         ("vpc", "force_size=on,subformat=fixed", "disk"), ("qed", "", "disk"),
         ("qcow", "compressed", "disk"), ("qcow", "", "disk"),
         ("parallels", "", "disk"), ("cloop", "", "disk"), ("bochs", "", "disk"), ("dmg", "", "disk")]


def make_cloop(data):
    blocks = [zlib.compress(data[at:at + MIB]) for at in range(0, len(data), MIB)]
    offsets = [136 + 8 * (len(blocks) + 1) + sum(map(len, blocks[:i])) for i in range(len(blocks) + 1)]
    return (b"#!/bin/sh\n#V2.0 Format\nmodprobe cloop file=$0 && mount -r -t iso9660 /dev/cloop $1\n".ljust(128, b"\0")
            + struct.pack(f">II{len(offsets)}Q", MIB, len(blocks), *offsets) + b"".join(blocks))


def make_bochs(data):
    count = len(data) // MIB
    head = struct.pack("<32s16s16s5I4xQ", b"Bochs Virtual HD Image", b"Redolog", b"Growing", 0x20000, 512, 128, 256,
                       MIB, len(data))
    return head.ljust(512, b"\0") + struct.pack("<128I", *range(count), *[0xffffffff] * (128 - count)) + b"".join(
        b"\xff" * 512 + data[at:at + MIB] for at in range(0, len(data), MIB))


def make_dmg(data):
    table = struct.pack(">4sI3Q168xI", b"mish", 1, 0, len(data) // 512, 0, len(data) // MIB) + b"".join(
        struct.pack(">II4Q", 1, 0, at // 512, MIB // 512, at, MIB) for at in range(0, len(data), MIB))
    fork = struct.pack(">4I240xI", 256, 0, len(table) + 4, 0, len(table)) + table
    trailer = struct.pack(">4s3I5Q", b"koly", 4, 512, 1, 0, 0, len(data), len(data), len(fork))
    return data + fork + trailer.ljust(492, b"\0") + struct.pack(">Q12x", len(data) // 512)


def make(kind, options=""):
    Path("raw").write_bytes(b"".join(junk(32 * KIB, i) + b"text" * 8 * KIB for i in range(SIZE // (64 * KIB))))
    if maker := {"cloop": make_cloop, "bochs": make_bochs, "dmg": make_dmg}.get(kind):
        Path("disk").write_bytes(maker(content("raw")))
    else:
        # It reports a failure after compressing the last cluster of the first qcow version.
        sh("qemu-img", "convert", "-f", "raw", "-O", kind,
           *(["-c"] if options == "compressed" else ["-o", options] if options else []), "raw", "disk",
           check=(kind, options) != ("qcow", "compressed"))


@contextlib.contextmanager
def in_use(path, kind):
    machine = subprocess.Popen(["qemu-io", "-f", kind, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    machine.stdout.read(1)
    try:
        yield
    finally:
        machine.communicate()


@pytest.mark.parametrize("kind, options, holder", KINDS)
def test_a_whole_image_is_exact_and_a_cut_one_an_error(kind, options, holder):
    make(kind, options)
    used("out", SIZE)
    run("clone", "disk", "emu:out", "--from", kind, "--yes")
    assert same("raw", "out")
    if holder == "disk":
        assert warns(run("map", "disk"), f"--from {kind}")
    size = os.path.getsize(holder)
    for kept in (size - MIB - 100, size // 2 // 512 * 512, 200 * KIB):
        os.truncate(holder, kept)
        message("clone", "disk", "new", "--from", kind, "--verify", code=1)
        assert not os.path.exists("new")


def test_a_table_that_is_cut_off_is_no_hole():
    sh("qemu-img", "create", "-f", "qcow2", "disk", "2G")
    sh("qemu-io", "-c", "write 0 64k", "disk")
    size = os.path.getsize("disk")
    sh("qemu-io", "-c", "write 1G 64k", "disk")
    os.truncate("disk", size)
    assert "cut short" in message("clone", "disk", "new", "--from", "qcow2", code=1)


def overlay(kind="qcow2"):
    sh("qemu-img", "create", "-f", "qcow2", "-b", "disk", "-F", kind, "top")


@pytest.mark.parametrize("kind, options, holder", [KINDS[0], KINDS[6]])
def test_a_cut_backing_file(kind, options, holder):
    make(kind, options)
    overlay(kind)
    run("clone", "top", "out", "--from", "qcow2")
    assert same("raw", "out")
    os.truncate(holder, 4 * MIB)
    assert f"{holder} is cut short" in message("clone", "top", "new", "--from", "qcow2", code=1)


def vhd_footer(creator, size, kind=2):
    """The geometry is the one that the VHD specification's algorithm gives for 8 MiB, which is short of that."""
    footer = bytearray(struct.pack(">8sIIQI4sI4sQQHBBII16s", b"conectix", 2, 0x10000, 2**64 - 1, 0, creator, 0x70000,
                                   b"Wi2k", size, size, 240, 4, 17, kind, 0, b"u" * 16).ljust(512, b"\0"))
    footer[64:68] = struct.pack(">I", ~sum(footer) & 0xffffffff)
    return footer


@pytest.mark.parametrize("creator", [b"vbox", b"wa\0\0", b"win ", b"vpc "])
def test_a_vhd_is_as_large_as_its_footer_says(creator):
    Path("disk").write_bytes(junk(SIZE) + vhd_footer(creator, SIZE))
    run("clone", "disk", "out", "--from", "vpc", "--verify")
    assert content("out") == junk(SIZE)


def test_what_qemu_would_misread_is_refused():
    make("vpc")
    footer = bytearray(content("disk")[:512])
    footer[63], footer[67] = 4, (footer[67] - 1) % 256
    footer[64:68] = struct.pack(">I", ~(sum(footer) - sum(footer[64:68])) & 0xffffffff)
    write("disk", 0, footer)
    assert "differencing" in message("clone", "disk", "new", "--from", "vpc", code=3)
    make("vmdk", "subformat=monolithicFlat")
    Path("disk").write_text(Path("disk").read_text().replace("RW 16384", 'RDONLY 2048 FLAT "raw" 0\nRW 16384'))
    assert "skips" in message("clone", "disk", "new", "--from", "vmdk", code=3)
    make("qcow2")
    write("disk", 79, b"\2")
    assert "corrupt" in message("clone", "disk", "new", "--from", "qcow2", code=1)


@pytest.mark.parametrize("kind, options, part", [KINDS[3], KINDS[6], ("qcow2", "backing", "disk")])
def test_every_file_of_an_image_counts_as_the_source(kind, options, part):
    make(kind, "" if options == "backing" else options)
    if options == "backing":
        overlay()
    words = ("clone", "--from", kind, "top" if options == "backing" else "disk")
    with in_use(part, "raw"):
        assert "--live" in message(*words, "new", code=4)
        assert warns(run(*words, "live", "--live"), "may not be consistent")
    for target in ((part, "--yes"), (part, "--yes", "--update"), ("new", "--resume", part)):
        assert "this copy needs" in message(*words, *target, code=4)
    process = held_copying(*words, "new")
    write(part, os.path.getsize(part) - 512, b"changed")
    code, said = finished(process)
    assert code == 1 and "was changed while it was read" in said and not os.path.exists("new")


def test_every_file_of_an_image_counts_as_the_destination():
    make("vmdk", "subformat=monolithicFlat")
    update = ("disk", "--to", "vmdk", "--update", "--yes")
    assert "is the source" in message("clone", "disk-flat", *update, code=4)
    with in_use("disk-flat", "raw"):
        assert "in use" in message("clone", "raw", *update, code=4)


def test_an_image_that_a_machine_uses_needs_live():
    make("qcow2")
    with in_use("disk", "qcow2"):
        assert "--live" in message("clone", "disk", "new", "--from", "qcow2", code=4)
        run("clone", "disk", "new", "--from", "qcow2", "--live")
    assert same("raw", "new")


@pytest.mark.parametrize("packer, remedy", [("xz -0 -c", "xzcat"), ("gzip -1 -c", "zcat"), ("zstd -c", "zstdcat"),
                                            ("tar -cf -", "tar -xOf")])
def test_an_archive_is_copied_raw_with_a_warning_before_the_question(source, destination, packer, remedy):
    Path("packed").write_bytes(sh(*packer.split(), source).stdout)
    used("large", 9 * MIB)
    assert f"'{remedy} FILE | nvmeext clone" in text("clone", "packed", "emu:large", code=4).err
    assert warns(run("clone", "-", "new", input=content("packed")), remedy) and same("packed", "new")
    assert run("clone", "packed", "again", "--from", "raw")["warnings"] == []
    sh("bash", "-c", f"{remedy} packed >unpacked")
    assert same(source, "unpacked")
