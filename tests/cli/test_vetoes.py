"""Space that a sound layer calls free, but that something else may be using."""

import os
from pathlib import Path

import pytest

from support.containers import Group, md_member, scatter
from support.disks import KIB, MIB, content, make_ext, make_tree, same, sparse, used
from support.layouts import partitioned
from support.tool import run, sh, warns
from support.volumes import BY_FILESYSTEM, clone, content_of, make, patch, peek

HIBERNATED = (4086, b"S1SUSPEND\0")


def swap(name):
    """Its pages are junk."""
    sh("mkswap", "-q", used(name, 2 * MIB))
    return name


@pytest.fixture
def ext4():
    return make_ext(used("ext4.img", 8 * MIB), make_tree("tree", MIB))


def leave_mounted(image):
    sh("debugfs", "-w", "-R", "feature needs_recovery", image)
    return image


def reasons(report):
    return [part["whole_reason"] for part in report["partitions"]]


def test_every_swap_of_a_hibernated_system_is_whole(ext4):
    disk, offsets = partitioned("gpt", 512, [swap("first"), ext4, swap("second")])
    assert reasons(clone(disk, "awake.img")) == [""] * 3 and peek("awake.img", 2 * MIB, MIB) == bytes(MIB)
    patch(disk, offsets[2] + HIBERNATED[0], HIBERNATED[1])
    report = clone(disk, used("copy.img", MIB))
    assert ["hibernation" in reason for reason in reasons(report)] == [True, False, True]
    assert peek("copy.img", offsets[0], 2 * MIB) == content("first")


def test_a_partition_that_cannot_be_read_may_hold_the_image():
    filler = used("filler", 8 * MIB)
    disk, offsets = partitioned("gpt", 512, [swap("first"), filler, swap("second"), filler])
    report = run("map", f"emu:{disk}?block-size=512&bad={offsets[2] // 512}", *BY_FILESYSTEM)
    assert "in partition 3" in reasons(report)[0] and "hibernation" in reasons(report)[0]


@pytest.mark.parametrize("kind", ["ext4", "ext2", "vfat"])
@pytest.mark.parametrize("nested", [False, True])
def test_swap_and_btrfs_beside_an_unclean_file_system_are_whole(ext4, kind, nested):
    if kind == "vfat":
        patch(root := make("vfat", used("root.img", 2 * MIB)), 0x25, b"\1")
    else:
        root = make_ext(used("root.img", 8 * MIB), "tree", "-t", kind)
        sh("debugfs", "-w", "-R", "feature needs_recovery" if kind == "ext4" else "ssv state 0", root)
    btrfs = make("btrfs", used("btrfs.img", 16 * MIB), "--mixed")
    disk, offsets = partitioned("gpt", 512, [swap("swap.img"), btrfs, ext4, root])
    [(start, _)] = md_member("md.img", disk) if nested else [(0, 0)]
    parts = clone("md.img" if nested else disk, used("copy.img", MIB))["partitions"]
    parts = parts[0]["layers"][0]["layers"] if nested else parts
    assert [f"the {kind} in partition 4" in part["whole_reason"] for part in parts] == [True, True, False, False]
    assert parts[2]["whole_reason"] == ""
    assert peek("copy.img", start, offsets[2]) == peek(disk, 0, offsets[2])


def test_a_saved_machine_in_a_logical_volume(loop, ext4):
    group = Group(node := loop(used("pv.img", 24 * MIB))).create()
    group.add("machine", "-L 14m")
    disk, offsets = partitioned("dos", 512, [swap("swap.img"), leave_mounted(ext4)])
    [(start, size)] = group.pieces("machine")
    scatter(disk, node, [(start, size)])
    [entry] = clone(node, used("copy.img", MIB))["partitions"]
    assert "ext4 in partition 5 in vg/machine is not clean" in entry["layers"][0]["layers"][0]["whole_reason"]
    assert peek("copy.img", start + offsets[0], 2 * MIB) == content("swap.img")


def test_what_this_host_has_mounted_is_no_saved_machine(loop, ext4):
    disk, offsets = partitioned("gpt", 512, [swap("swap.img"), ext4])
    Path("mnt").mkdir()
    sh("mount", loop(disk, "--offset", offsets[1], "--sizelimit", 8 * MIB), "mnt")
    try:
        assert reasons(run("map", disk, *BY_FILESYSTEM)) == ["", "it is mounted read-write, or otherwise in use"]
    finally:
        sh("umount", "mnt")


def test_partitions_with_a_map_file_give_and_take_vetoes(ext4):
    disk, _ = partitioned("gpt", 512, [swap("swap.img"), leave_mounted(ext4)])
    Path("header.map").write_text(f"0 +\n0 4096 +\n4096 {2 * MIB - 4096} ?\n")
    assert warns(run("map", disk, "--partition-map", "1=header.map"), "the swap in partition 1: the ext4 in")
    Path("all.map").write_text(f"0 +\n0 {8 * MIB} +\n")
    assert "is not clean" in reasons(run("map", disk, "--partition-map", "2=all.map", *BY_FILESYSTEM))[0]


@pytest.mark.parametrize("gap", [2 * MIB, 2 * MIB + 512, 63 * MIB + 4 * KIB, 200 * MIB])
def test_verity_hashes_after_a_gap(ext4, gap):
    os.truncate(ext4, 9 * MIB + gap)
    assert content_of(ext4)["whole_reason"] == ""
    options = (f"--hash-offset={8 * MIB + gap}", "--data-blocks=2048", "--hash-block-size=512")
    root_hash = sh("veritysetup", "format", ext4, ext4, *options).out.split("Root hash:")[1].split()[0]
    assert "dm-verity" in reasons(clone(ext4, used("copy.img", MIB)))[0]
    sh("veritysetup", "verify", "copy.img", "copy.img", root_hash, options[0])


def test_verity_hashes_after_a_physical_volume(loop):
    Group(loop(used("pv.img", 8 * MIB))).create()
    sh("cp", "pv.img", sparse("hashed.img", 0))
    sh("veritysetup", "format", "hashed.img", "hashed.img", f"--hash-offset={10 * MIB}", "--data-blocks=2048")
    clone("hashed.img", used("copy.img", MIB))
    assert same("hashed.img", "copy.img")
