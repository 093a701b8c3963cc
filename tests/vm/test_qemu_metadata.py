"""Metadata and protection information on QEMU's drive, written and read back by nvme-cli."""

from pathlib import Path

import pytest

from support.disks import junk
from support.guest import controller, namespace
from support.tool import message, run, sh

BLOCKS = 64
GENERATE, CHECK = 8, 5  # PRINFO: PRACT; and checks of the guard and the reference tag.


def transfer(verb, nsid, slba, size, interleaved, prinfo=0):
    """Move BLOCKS blocks between the drive and the files "data" and "metadata"."""
    sizes = ["-z", BLOCKS * (512 + size)] if interleaved else ["-z", BLOCKS * 512, "-y", BLOCKS * size,
                                                               "-M", "metadata"]
    sh("nvme", verb, namespace("metadata", nsid), "-s", slba, "-c", BLOCKS - 1, "-d", "data", "-p", prinfo,
       "-r", slba if prinfo else 0, "--force", *sizes)


def put(nsid, slba, size, interleaved, protected):
    Path("data").write_bytes(junk(BLOCKS * (512 + size), nsid + slba))
    Path("metadata").write_bytes(junk(BLOCKS * size, nsid))
    transfer("write", nsid, slba, size, interleaved, GENERATE if protected else 0)


def get(nsid, slba, size, interleaved, protected):
    for name in ("data", "metadata"):
        Path(name).write_bytes(b"")
    transfer("read", nsid, slba, size, interleaved, CHECK if protected else 0)
    return Path("data").read_bytes(), Path("metadata").read_bytes()


@pytest.mark.parametrize("source, form", [(1, (8, False, False)), (3, (16, True, False)), (5, (8, False, True)),
                                          (7, (16, True, True))])
def test_a_clone_and_a_restore_carry_it_and_leave_holes_valid(source, form):
    drive, destination = controller("metadata"), source + 1
    put(source, 1000, *form)
    expected = get(source, 1000, *form)
    assert len(expected[0] + expected[1]) == BLOCKS * (512 + form[0]) and any(expected[0][512:520] + expected[1])
    run("snapshot", drive, "-n", source, "a.snap")
    for words in (("clone", drive, "-n", source), ("restore", "a.snap", "--zeroing", "written")):
        for slba in (1000, 4000):
            put(destination, slba, *form)
        assert run(*words, drive, "-N", destination, "--yes", "--verify")["bytes_written"] <= 2 * BLOCKS * 512
        assert get(destination, 1000, *form) == expected
        hole, stride = get(destination, 4000, *form)[0], 512 + form[0] * form[1]
        assert not any(any(hole[i * stride:i * stride + 512]) for i in range(BLOCKS))


def test_other_formats_need_drop_metadata():
    source = namespace("metadata", 3)
    put(3, 0, 16, True, False)
    assert "--drop-metadata" in message("clone", source, namespace("metadata", 6), "--yes", code=4)
    run("clone", source, "plain.img", "--drop-metadata")
    assert Path("plain.img").read_bytes()[512:1024] == Path("data").read_bytes()[528:1040]
