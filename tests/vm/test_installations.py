"""--allocation filesystem on namespaces that the kernel's own drivers have filled."""

import contextlib
import mmap
import os
from pathlib import Path

import pytest

from support.containers import Group
from support.disks import GIB, KIB, MIB, bytes_read, content, junk, same, soil
from support.guest import namespace, partition
from support.tool import sh, wait_for
from support.volumes import (XFS_13, age, assert_whole, check, check_damage, clone, facts, hashes, make, mount, sync,
                             write_synced)

ROOT_VOLUME = "/dev/mapper/vg-root"


@contextlib.contextmanager
def soiled(*nodes):
    """Afterwards they are empty, as other tests may expect. Past the page cache, junk is quick to write."""
    memory = mmap.mmap(-1, 8 * MIB)
    memory.write(junk(MIB, 97) * 8)
    for node in nodes:
        descriptor = os.open(node, os.O_WRONLY | os.O_DIRECT)
        for offset in range(0, os.lseek(descriptor, 0, os.SEEK_END), len(memory)):
            os.pwrite(descriptor, memory, offset)
        os.close(descriptor)
    try:
        yield nodes
    finally:
        for node in nodes:
            sh("blkdiscard", "-f", node)
            sh("blockdev", "--rereadpt", node)


def fill(kind, node, options="", count=24):
    with mount(kind, make(kind, node, options)) as folder:
        if kind == "btrfs":
            sh("btrfs", "subvolume", "create", folder / "d1")
        return age(folder, count)


def shape(entry):
    """The types, with a question mark on what is copied whole."""
    name = entry["type"] + "?" * bool(entry["whole_reason"])
    return {name: [shape(layer) for layer in entry["layers"]]} if entry["layers"] else name


@pytest.mark.parametrize("boot, root, expected, most_mib", [
    pytest.param("xfs", "xfs", ["vfat", "xfs", {"LVM2_member": ["swap", "xfs"]}], 150, id="RHEL"),
    pytest.param("ext4", "ext4", ["vfat", "ext4", {"LVM2_member": ["ext4"]}], 100, id="Ubuntu Server"),
    pytest.param("ext4", "btrfs", ["vfat", "ext4", "btrfs"], 50, id="Fedora"),
    pytest.param(None, "ntfs", ["vfat", "?", "ntfs", "ntfs"], 50, id="Windows")])
def test_a_default_installation(boot, root, expected, most_mib):
    in_lvm = isinstance(expected[2], dict)
    with soiled(namespace("large", 1), namespace("large", 2)) as (source, destination):
        nodes = partition(source, "100M", *(["320M", ""] if boot else ["16M", "1600M", ""]))
        plain = {0: "vfat", **({1: boot} if boot else {3: "ntfs"}), **({} if in_lvm else {2: root})}
        files = {i: fill(kind, nodes[i], "-F 32" * (kind == "vfat")) for i, kind in plain.items()}
        if in_lvm:
            group = Group(nodes[2], driver=True).create()
            if root == "xfs":
                group.add("swap", "-L 200m")
            group.add("root", "-l 100%FREE" if root == "xfs" else "-l 50%VG")
            with group.active():
                if root == "xfs":
                    sh("mkswap", "/dev/mapper/vg-swap")
                files[2] = fill(root, ROOT_VOLUME, XFS_13 * (root == "xfs"))

        before = bytes_read(source)
        report = clone(source, destination)
        assert [shape(entry) for entry in report["partitions"]] == expected
        assert report["bytes_read"] < most_mib * MIB and bytes_read(source) - before < GIB / 5
        sh("blockdev", "--rereadpt", destination)
        wait_for(Path(f"{destination}p3").exists)
        for i, kind in plain.items():
            check(kind, f"{destination}p{i + 1}", files[i])
        if in_lvm:
            with Group(f"{destination}p3", driver=True).active():
                check(root, ROOT_VOLUME, files[2])


@pytest.mark.parametrize("kind, options, nsid", [
    ("vfat", "-F 12", 1), ("vfat", "-F 16", 2), ("exfat", "", 1), ("exfat", "-c 512", 2)])
def test_fat_and_exfat_clean_and_crashed(kind, options, nsid):
    """The first namespaces have sectors of 4096 bytes."""
    with soiled(namespace("first", nsid), namespace("second", nsid)) as (source, destination):
        with mount(kind, make(kind, source, options)) as folder:
            age(folder, 80, 20 * KIB)
            write_synced(folder)
            files, free_bytes = hashes(folder), os.statvfs(folder).f_bfree * os.statvfs(folder).f_bsize
            sh("dd", f"if={source}", "of=crashed.img", "bs=4M", "iflag=direct")
        [entry] = clone(source, destination)["partitions"]
        assert (entry["type"], entry["used_bytes"]) == (kind, 32 * MIB - free_bytes)
        check(kind, destination, files)
        if kind == "exfat":
            assert facts(source)["free_bytes"] == pytest.approx(free_bytes, rel=0.01)
            check_damage(kind, source, 400)
        assert "dirty" in clone("crashed.img", soil(destination))["partitions"][0]["whole_reason"]
        assert same("crashed.img", destination)


def test_a_crashed_fat32():
    with soiled(namespace("second", 3)) as [source], mount("vfat", make("vfat", source, "-F 32")) as folder:
        write_synced(folder)
        sh("dd", f"if={source}", "of=crashed.img", "bs=4M", "iflag=direct")
    assert_whole("crashed.img", "dirty", warns=True)


@contextlib.contextmanager
def array(*words):
    options = {"env": {**os.environ, "MDADM_NO_UDEV": "1"}}
    sh("mdadm", words[0], "/dev/md0", "--run", *words[1:], **options)
    try:
        yield "/dev/md0"
    finally:
        sh("mdadm", "--stop", "/dev/md0", **options)


def test_a_snapshot_and_a_thin_pool_on_a_raid1():
    with soiled(namespace("first", 2), namespace("second", 2)) as (source, destination):
        with array("--create", "--level=1", "--raid-devices=2", "--bitmap=internal", source, "missing") as node:
            group = Group(node, driver=True).create()
            group.add("root", "-L 4m")
            group.add("origin", "-L 4m")
            with group.active():
                files = {name: fill("ext4", f"/dev/mapper/vg-{name}", count=12) for name in ("root", "origin")}
                group("lvcreate -s -L 4m -n snap vg/origin")
                group("lvcreate -T -L 4m -V 8m --poolmetadatasize 2m --poolmetadataspare n -n thin vg/pool")
                files["snap"], files["thin"] = files["origin"], fill("ext4", "/dev/mapper/vg-thin", count=12)
                # The snapshot still reads this file from the origin, where it is free now.
                with mount("ext4", "/dev/mapper/vg-origin") as folder:
                    (folder / "large").unlink()
                    sync(folder)
                    files["origin"] = hashes(folder)
                    assert "mounted" in clone(source, "live.img", "--live")["partitions"][0]["whole_reason"]
        [entry] = clone(source, destination)["partitions"]
        assert entry["type"] == "linux_raid_member" and entry["used_bytes"] < 24 * MIB
        assert {layer["name"]: layer["whole_reason"] for layer in entry["layers"][0]["layers"]} == {
            "vg/root": "", "vg/origin": "it is the origin of a snapshot, which may need its free space",
            "vg/snap": "it is part of a volume of the type snapshot",
            "vg/pool_tmeta": "it is part of a volume of the type thin-pool",
            "vg/pool_tdata": "it is part of a volume of the type thin-pool"}
        assert facts(source)["doubts"] == []
        with array("--assemble", destination) as node, Group(node, driver=True).active():
            for name, expected in files.items():
                check("ext4", f"/dev/mapper/vg-{name}", expected, "ro")


@pytest.mark.parametrize("version, reason", [("1.0", ""), ("0.90", "version 0.90")])
def test_a_raid1_whose_content_shows_through(version, reason):
    with soiled(namespace("first"), namespace("second")) as (source, destination):
        with array("--create", "--level=1", "--raid-devices=2", "--metadata", version, source, "missing") as node:
            files = fill("ext4", node, count=12)
        [entry] = clone(source, destination)["partitions"]
        assert reason in entry["whole_reason"] and (entry["used_bytes"] == 32 * MIB) == bool(reason)
        assert content(destination)[-64 * KIB:] == content(source)[-64 * KIB:]
        with array("--assemble", destination) as node:
            check("ext4", node, files)
