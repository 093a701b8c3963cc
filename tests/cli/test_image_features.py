"""Images that QEMU cannot read get an error that names the cause."""

import base64
import os
import struct
import uuid
import zlib
from pathlib import Path

import pytest

from support.disks import KIB, content, junk, write
from support.tool import message, run, sh

ZLIB, CHUNK = 0x80000005, 64 * KIB


def dmg(types, as_plist):
    """Whatever their types say, the chunks are packed with zlib."""
    data, table = b"", struct.pack(">4sI3Q168xI", b"mish", 1, 0, len(types) * CHUNK // 512, 0, len(types) + 1)
    for i, kind in enumerate(types):
        packed = zlib.compress(junk(CHUNK, i))
        table += struct.pack(">II4Q", kind, 0, i * CHUNK // 512, CHUNK // 512, len(data), len(packed))
        data += packed
    table += struct.pack(">II4Q", 0xffffffff, 0, len(types) * CHUNK // 512, 0, len(data), 0)
    index = b"<plist><data>\n" + base64.encodebytes(table) + b"</data></plist>" if as_plist else \
        struct.pack(">4I240xI", 256, 0, len(table) + 4, 0, len(table)) + table
    place = struct.pack(">2Q", len(data), len(index))
    trailer = struct.pack(">4s3I3Q", b"koly", 4, 512, 1, 0, 0, len(data)).ljust(216 if as_plist else 40, b"\0") + place
    Path("disk").write_bytes(data + index + trailer.ljust(492, b"\0") + struct.pack(">Q12x", len(types) * CHUNK // 512))
    return "disk"


@pytest.mark.parametrize("as_plist", [False, True])
def test_chunks_that_qemu_cannot_unpack(as_plist):
    """Where they come last, QEMU shows a shorter disk."""
    run("clone", dmg([ZLIB] * 2, as_plist), "whole", "--from", "dmg")
    assert content("whole") == junk(CHUNK, 0) + junk(CHUNK, 1)
    for types, cause in [([0x80000008] * 2, "LZMA"), ([ZLIB, 0x80000004, ZLIB], "ADC"), ([ZLIB, 0x80000008], "LZMA"),
                         ([ZLIB, 0x80000009], "unknown type 0x80000009")]:
        assert cause in message("clone", dmg(types, as_plist), "new", "--from", "dmg", code=3)


@pytest.mark.parametrize("item, offset, value, cause", [
    ("CAA16737-FA36-4D43-B3B6-33F0AA44E76B", 4, 2, "differencing VHDX"),
    ("8141BF1D-A96F-4709-BA47-F233A8FAAB5F", 0, 4096, "4096-byte sectors")])
def test_a_vhdx_that_qemu_does_not_read(item, offset, value, cause):
    sh("qemu-img", "create", "-f", "vhdx", "disk", "8M")
    image = content("disk")
    entry = image.index(uuid.UUID(item).bytes_le)
    write("disk", image.index(b"metadata") + struct.unpack_from("<I", image, entry + 16)[0] + offset,
          struct.pack("<I", value))
    assert sh("qemu-img", "info", "disk", check=False).returncode != 0
    assert cause in message("clone", "disk", "new", "--from", "vhdx", code=3)


def test_info_on_what_is_no_device():
    os.mkdir("folder")
    assert message("info", "folder", code=3).startswith("folder is a directory, not a device")
