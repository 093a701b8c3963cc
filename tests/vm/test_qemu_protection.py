"""Protection information on QEMU's drive, which is written and checked here by commands of the test's own."""

import ctypes
import fcntl
import itertools
import json
import struct

import pytest

from support.disks import KIB, content, junk, sparse
from support.guest import namespace
from support.tool import extents, run, text, warns

NVME_IOCTL_IO_CMD = 0xC0484E43
WRITE, READ = 1, 2
GUARD, REFERENCE = 4, 1
# As in tests/vm/run: block size, metadata size, type, whether protection comes first, and whether it is interleaved.
FORMATS = [(512, 16, *form) for form in itertools.product((1, 2, 3), (0, 1), (0, 1))] \
    + [(512, 8, 1, 0, 0), (512, 8, 1, 0, 1), (4096, 16, 1, 0, 0)]


class Blocks:
    def __init__(self, nsid):
        self.nsid, self.node = nsid, namespace("protection", nsid)
        self.size, self.metadata_size, self.type, self.first, self.interleaved = FORMATS[nsid - 1]
        self.count = 320 * KIB // (self.size + self.metadata_size)

    def source(self):
        """A file of the same size, with data and then a hole."""
        return sparse("source.img", self.count * self.size, [(0, junk(64 * KIB))])

    def send(self, opcode, lba, block, prinfo=0):
        """Transfer one block: its data, and then its metadata. Returns the status and the block."""
        split = len(block) if self.interleaved else self.size
        data, metadata = (ctypes.create_string_buffer(part, len(part)) for part in (block[:split], block[split:]))
        command = struct.pack("<B3xI8xQQIIQI4xI12x", opcode, self.nsid,
                              ctypes.addressof(metadata) if len(metadata) else 0, ctypes.addressof(data),
                              len(metadata), len(data), lba, prinfo << 26, lba)
        with open(self.node, "rb") as node:
            return fcntl.ioctl(node, NVME_IOCTL_IO_CMD, bytearray(command)) & 0x7ff, data.raw + metadata.raw

    def read(self, lba):
        return self.send(READ, lba, bytes(self.size + self.metadata_size), GUARD | (REFERENCE if self.type < 3 else 0))

    def write(self, lba, block):
        assert self.send(WRITE, lba, block)[0] == 0


@pytest.mark.parametrize("nsid", range(1, len(FORMATS) + 1))
def test_it_is_generated_where_missing_and_checked_where_dropped(nsid):
    drive = Blocks(nsid)
    source = drive.source()
    for lba in (9, drive.count - 1):
        drive.write(lba, junk(drive.size + drive.metadata_size, lba))
        assert drive.read(lba)[0] == 0x282
    assert json.loads(text("clone", source, drive.node, "--drop-metadata", "--yes", "--verify", "--json").out)["equal"]
    status, hole = drive.read(drive.count - 1)
    assert (status, hole[:drive.size]) == (0, bytes(drive.size))
    status, block = drive.read(9)
    assert (status, block[:drive.size]) == (0, content(source)[9 * drive.size:10 * drive.size])

    drive.write(9, bytes([block[0] ^ 1]) + block[1:])
    assert drive.read(9)[0] == 0x282, "what was generated must leave checking on"
    report = json.loads(text("clone", drive.node, "plain.img", "--drop-metadata", "--salvage", "--json", code=6).out)
    assert extents(report, "unreadable") == [(9, 1)]
    carried = text("snapshot", drive.node, "a.snap").err
    assert carried.count("does not match its guard") == 1 and "LBA 9 of" in carried


def test_a_misplaced_block_of_type_1_is_unreadable_and_a_wrong_guard_is_carried():
    drive, other = Blocks(13), namespace("metadata", 6)
    run("clone", drive.source(), drive.node, "--drop-metadata", "--yes")
    drive.write(9, drive.read(8)[1])
    error = run("clone", drive.node, "plain.img", "--drop-metadata", "--verify", code=1)["error"]
    assert error["message"].startswith("LBA 9 ") and (error["sct"], error["sc"]) == (2, 0x84)
    drive.write(9, junk(520))
    assert warns(run("clone", drive.node, other, "--yes", "--verify"), "LBA 9 of")
