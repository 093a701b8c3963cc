"""Every kind of source shows the layers that a file shows, wherever on the disk the signs of them lie."""

import os
import struct

import pytest

from support.containers import Group, md_member
from support.disks import GIB, KIB, MIB, content, sparse, used, write
from support.servers import FailingDrive, serving
from support.tool import message, run, sh
from support.volumes import BY_FILESYSTEM, make, number_at, peek

IMAGE = "disk.img"


def made(kind, size, options=""):
    return lambda loop: make(kind, sparse(IMAGE, size), options)


def by_command(command, size=32 * MIB):
    return lambda loop: sh(*command.format(sparse(IMAGE, size)).split(), input=b"key")


def far_ntfs(loop):
    """Windows puts the MFT far into the volume, and mkntfs at 16 KiB. This moves its first records alone."""
    make("ntfs", sparse(IMAGE, 32 * MIB))
    write(IMAGE, 12 * MIB, peek(IMAGE, number_at(IMAGE, 48, 8) * 4096, 16 * KIB))
    write(IMAGE, 48, struct.pack("<Q", 12 * MIB // 4096))


def ddf(loop):
    """The anchor in the last sector points at the primary header."""
    header = struct.pack(">I4x24s8s56xQ", 0xde11de11, b"a controller's guid", b"01.02.00", 32768)
    sparse(IMAGE, 48 * MIB, [(48 * MIB - 512, header), (16 * MIB, header)])


def bitlocker(loop):
    """The boot sector points at the metadata."""
    boot = b"\xeb\x58\x90-FVE-FS-".ljust(176, b"\0") + struct.pack("<Q", 16 * MIB)
    sparse(IMAGE, 32 * MIB, [(0, boot), (16 * MIB, b"-FVE-FS-\0\0\2\0")])


def table(script, *places):
    def partition(loop):
        sh("sfdisk", "-q", sparse(IMAGE, 64 * MIB), input=script.encode())
        for place in places:
            write(IMAGE, place * MIB, content(make("ext4", sparse("fs.img", 2 * MIB))))
    return partition


def far_gpt_entries(loop):
    sh("sgdisk", "--move-main-table=20480", "--new=1:32768:+2M", sparse(IMAGE, 64 * MIB))
    os.truncate(IMAGE, 96 * MIB)
    write(IMAGE, 16 * MIB, content(make("ext4", sparse("fs.img", 2 * MIB))))


def bsd_label(loop):
    table("label: dos\n16M,16M,a5")(loop)
    entry = struct.pack("<II4xB3x", 4096, 36864, 7)
    write(IMAGE, 16 * MIB + 512, struct.pack("<I128xI2xH8x", 0x82564557, 0x82564557, 1) + entry)
    words = struct.unpack("<256H", peek(IMAGE, 16 * MIB + 512, 512))
    checksum = 0
    for word in words:
        checksum ^= word
    write(IMAGE, 16 * MIB + 512 + 136, struct.pack("<H", checksum))


def lvm(loop):
    Group(loop(sparse(IMAGE, 32 * MIB))).create().add("one", "-L 8m")


def md(version, inner):
    def member(loop):
        inner(loop)
        os.rename(IMAGE, "inner.img")
        md_member(IMAGE, "inner.img", version)
    return member


LOGICAL = "label: dos\n1M,2M\n4M,58M,5\n5M,2M\n30M,2M\n50M,2M"
CASES = {
    "ext4": (made("ext4", 32 * MIB), ["ext4"]),
    "xfs": (made("xfs", 300 * MIB), ["xfs"]),
    "btrfs": (made("btrfs", 32 * MIB, "--mixed"), ["btrfs"]),
    "ntfs": (made("ntfs", 32 * MIB), ["ntfs"]),
    "far ntfs": (far_ntfs, ["ntfs"]),
    "fat16": (made("vfat", 32 * MIB), ["vfat"]),
    "fat32": (made("vfat", GIB // 2, "-F 32 -s 1"), ["vfat"]),
    "exfat": (made("exfat", 32 * MIB), ["exfat"]),
    "f2fs": (by_command("mkfs.f2fs -q {}", 64 * MIB), ["f2fs"]),
    "swap": (by_command("mkswap -q {}"), ["swap"]),
    "luks": (by_command("cryptsetup luksFormat -q --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --offset 4096 {} -"),
             ["crypto_LUKS"]),
    "bitlocker": (bitlocker, ["BitLocker"]),
    "ddf": (ddf, ["ddf_raid_member"]),
    "lvm": (lvm, ["LVM2_member", ""]),
    "md 1.0": (md("1.0", made("ext4", 8 * MIB)), ["linux_raid_member", "ext4"]),
    "far ntfs in md": (md("1.2", far_ntfs), ["linux_raid_member", "ntfs"]),
    "logical after gaps": (table(LOGICAL, 1, 5, 30, 50), ["ext4"] * 4),
    "far gpt entries": (far_gpt_entries, ["ext4"]),
    "bsd": (bsd_label, ["", ""]),
}


def types(layers):
    return [each for layer in layers for each in (layer["type"], *types(layer["layers"]))]


@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_source_shows_the_same_layers(loop, name):
    def layers(*words):
        return run("map", *words, *BY_FILESYSTEM)["partitions"]
    prepare, expected = CASES[name]
    prepare(loop)
    of_file = layers(IMAGE)
    assert types(of_file) == expected
    run("snapshot", IMAGE, "disk.snap")
    assert layers("disk.snap", "--from", "snapshot") == of_file
    sh("qemu-img", "create", "-f", "qcow2", "-F", "raw", "-b", IMAGE, "disk.qcow2")
    assert layers("disk.qcow2", "--from", "qcow2") == of_file
    assert layers(f"emu:{IMAGE}?block-size=512") == of_file
    with serving("nbdkit", "-r", "file", IMAGE) as (uri, _):
        assert layers(uri) == of_file


def test_a_ddf_member_in_a_snapshot_is_not_fitted():
    ddf(None)
    run("snapshot", IMAGE, "disk.snap")
    assert "member of a RAID" in message("restore", "disk.snap", f"emu:{sparse('onto', 64 * MIB)}", "--yes", "--fit",
                                         code=4)


@pytest.mark.parametrize("bad", [0, 2 * MIB, 16 * MIB - 4 * KIB])
def test_a_rescue_goes_on_past_a_bad_block_where_signatures_lie(bad):
    make("ext4", used(IMAGE, 16 * MIB))
    expected = content(IMAGE)[:bad] + bytes(512) + content(IMAGE)[bad + 512:]
    with FailingDrive(IMAGE) as drive:
        drive.fail([bad])
        for source in (drive.uri, f"emu:{IMAGE}?block-size=512&bad={bad // 512}"):
            report = run("clone", source, used("copy.img", MIB), "--yes", "--salvage", *BY_FILESYSTEM, code=6)
            assert "could not be read" in report["partitions"][0]["whole_reason"]
            assert content("copy.img") == expected
