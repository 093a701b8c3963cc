"""A bad block where signatures are looked for does not end a rescue by file system."""

import contextlib

import pytest

from support.disks import KIB, MIB, check_ext, make_ext, make_tree, used
from support.servers import FailingDrive
from support.tool import run


@pytest.mark.parametrize("kind", ["emu", "nbd"])
@pytest.mark.parametrize("block", [1000, 4094])
def test_it_goes_on(kind, block):
    tree = make_tree("tree", 256 * KIB)
    make_ext(used("disk.img", 16 * MIB), tree)
    with FailingDrive("disk.img") if kind == "nbd" else contextlib.nullcontext() as drive:
        if drive:
            drive.fail([block * 4096])
        report = run("clone", drive.uri if drive else f"emu:disk.img?bad={block}", "out", "--salvage",
                     "--allocation", "filesystem", code=6)
    assert [extent["slba"] * report["block_size"] // 4096 for extent in report["unreadable"]] == [block]
    check_ext("out", tree)
