"""What the rest of a disk says about one partition or volume of it."""

import pytest

from support.containers import Group
from support.disks import MIB, content, junk, write
from support.guest import namespace, partition
from support.tool import sh
from support.volumes import clone, content_of, make


@pytest.fixture
def disk():
    yield (node := namespace("large", 1))
    sh("blkdiscard", "-f", node)
    sh("blockdev", "--rereadpt", node)


def swap(node):
    write(node, 0, junk(2 * MIB))
    sh("mkswap", "-q", node)
    return node


def test_the_siblings_of_a_partition(disk):
    first, second, root = partition(disk, "2M", "2M", "8M")
    make("ext4", root)
    swap(second)
    assert content_of(swap(first))["used_bytes"] == 4096
    write(second, 4086, b"S1SUSPEND\0")
    assert "hibernation" in clone(first, "copy.img")["partitions"][0]["whole_reason"]
    assert content("copy.img") == content(first) and content_of(root)["whole_reason"] == ""
    sh("veritysetup", "format", root, second)
    assert "dm-verity" in content_of(root)["whole_reason"]


@pytest.mark.long
def test_the_siblings_of_a_logical_volume(disk):
    group = Group(disk, driver=True).create()
    group.add("swap", "-L 2m")
    group.add("root", "-L 8m")
    with group.active():
        make("ext4", "/dev/mapper/vg-root")
        assert content_of(swap("/dev/mapper/vg-swap"))["whole_reason"] == ""
        sh("debugfs", "-w", "-R", "feature needs_recovery", "/dev/mapper/vg-root")
        assert "is not clean" in content_of("/dev/mapper/vg-swap")["whole_reason"]
        group("lvchange -an vg/root")
        assert f"the ext4 in vg/root of {disk} is not clean" in content_of("/dev/mapper/vg-swap")["whole_reason"]
