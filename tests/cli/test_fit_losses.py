"""Bytes, partitions and volumes that a rewritten table or another size could lose."""

import os
import struct

import pytest

from support.disks import KIB, MIB, content, junk, same, sparse, used, write
from support.tool import message, run, sh, warns
from support.volumes import number_at, peek


def onto(size, sector_size=512):
    return f"emu:{used('onto', size)}?block-size={sector_size}"


def gpt(script=""):
    sh("sfdisk", "-q", sparse("from", 8 * MIB), input=f"label: gpt\n{script}\n2048,4M,L".encode())
    return "from"


def test_a_boot_loader_over_the_unused_entries():
    write(gpt(), 8 * KIB, junk(200 * KIB))
    assert "boot loader" in message("clone", "from", onto(12 * MIB), "--yes", "--fit", code=4)
    assert same("onto", used("untouched", 12 * MIB))
    run("clone", "from", "emu:onto?block-size=512", "--yes")
    assert peek("onto", 0, 8 * MIB) == content("from")
    run("clone", "from", onto(8 * MIB), "--yes", "--fit")
    assert same("from", "onto")


def test_data_over_the_entries_of_the_backup_is_kept():
    write(gpt(), 8 * MIB - 16 * KIB, junk(8 * KIB))
    run("clone", "from", onto(12 * MIB), "--yes", "--fit")
    assert peek("onto", 8 * MIB - 16 * KIB, 8 * KIB) == junk(8 * KIB)
    assert "No problems found" in sh("sgdisk", "-v", "onto").out


@pytest.mark.parametrize("sector_size, first_usable, last_usable", [(512, 34, 24542), (4096, 6, 3066)])
def test_16_kib_are_reserved_for_few_entries(sector_size, first_usable, last_usable):
    gpt("table-length: 56\nfirst-lba: 16")
    run("clone", "from", onto(12 * MIB, sector_size), "--yes", "--fit")
    for header in (sector_size, 12 * MIB - sector_size):
        assert struct.unpack("<QQ", peek("onto", header + 40, 16)) == (first_usable, last_usable)
        assert number_at("onto", header + 80, 4) == 56


def test_a_boot_loader_after_few_entries_is_kept_or_refused():
    write(gpt("table-length: 56\nfirst-lba: 16"), 8 * KIB, junk(200 * KIB))
    run("clone", "from", onto(12 * MIB), "--yes", "--fit")
    assert peek("onto", 8 * KIB, 200 * KIB) == junk(200 * KIB)
    assert "room for a boot loader" in message("clone", "from", onto(12 * MIB, 4096), "--yes", "--fit", code=4)


def many_logical_partitions(count):
    """Each is 64 KiB of junk after a record of its own."""
    def record(*entries):
        return b"".join(struct.pack("<4xB3xII", *entry) for entry in entries).ljust(64, b"\0") + b"\x55\xaa"
    sparse("from", 16 * MIB, [(446, record((5, 2048, 256 * count)))])
    with open("from", "r+b") as file:
        for i in range(count):
            link = [(5, 256 * (i + 1), 256)] * (i + 1 < count)
            os.pwrite(file.fileno(), record((0x83, 128, 128), *link), MIB + i * 128 * KIB + 446)
            os.pwrite(file.fileno(), junk(64 * KIB, i), MIB + i * 128 * KIB + 64 * KIB)
    return "emu:from?block-size=512"


def test_logical_partitions_are_all_converted_or_refused(loop):
    run("clone", many_logical_partitions(56), onto(16 * MIB, 4096), "--yes", "--fit")
    places = sh("partx", "-gro", "START,SECTORS", "--nr", "5:", loop("onto", "--sector-size", 4096)).out.split()
    assert list(map(int, places)) == [number for i in range(56) for number in (2176 + 256 * i, 128)]
    for shape in ("block-size=4096", "block-size=512&size=8M"):
        refusal = message("clone", many_logical_partitions(60), f"emu:{used('other', 16 * MIB)}?{shape}", "--yes",
                          "--fit", code=4)
        assert "partition 61, and reads at most 60" in refusal


@pytest.mark.parametrize("sector_size, extra, opens", [(4096, 512, False), (4096, 4096, True), (512, 512, True)])
def test_luks2_on_a_size_that_splits_its_last_sector(sector_size, extra, opens):
    sh("cryptsetup", "luksFormat", "-q", "--type", "luks2", "--sector-size", sector_size, "--pbkdf", "pbkdf2",
       "--pbkdf-force-iterations", 1000, "--offset", 4096, sparse("from", 4 * MIB), "-", input=b"key")
    report = run("clone", "from", onto(5 * MIB + extra), "--yes", "--fit")
    assert warns(report, f"losetup --sizelimit {5 * MIB}'") == (not opens)
    assert warns(run("clone", "from", onto(5 * MIB + extra), "--yes"), "losetup --sizelimit") == (not opens)


def test_advice_for_a_uefi_image_on_large_sectors(loop):
    sh("mkfs.vfat", "--offset", 2048, gpt(), 4096)
    for destination, has_other_format in ((onto(8 * MIB, 4096), True),
                                          (loop(used("other", 8 * MIB), "--sector-size", 4096), False)):
        [warning] = run("clone", "from", destination, "--dry-run")["warnings"]
        assert "will show no partitions" in warning and "--fit" not in warning
        for said in (warning, message("clone", "from", destination, "--yes", "--fit", code=4)):
            assert "the vfat in partition 1 of from works on sectors of up to 512" in said
            assert ("also offers 512-byte sectors" in said) == has_other_format


@pytest.mark.parametrize("kind", ["vhdx", "vpc", "vmdk", "vdi", "qcow2"])
def test_a_table_for_large_sectors_into_an_image(loop, kind):
    """All but qcow2 tell a machine that its sectors have 512 bytes."""
    node = loop(used("from", 8 * MIB), "--sector-size", 4096)
    sh("sfdisk", "-q", "--no-reread", "--no-tell-kernel", node, input=b"label: gpt\n1M,4M,L")
    for source in (node, "from"):
        report = run("clone", source, "image", "--to", kind, "--dry-run")
        assert warns(report, "image will show no partitions; --fit converts it") == (kind != "qcow2")
    run("clone", node, "image", "--to", kind, "--fit", "--verify")
    sh("qemu-img", "convert", "-f", kind, "-O", "raw", "image", "raw")
    copy = loop("raw", "--sector-size", 4096 if kind == "qcow2" else 512)
    assert sh("partx", "-gro", "START,SECTORS", copy).out.split() == ["2048", "8192"]
    assert "No problems found" in sh("sgdisk", "-v", copy).out
    assert peek("raw", MIB, 4 * MIB) == peek("from", MIB, 4 * MIB)
    assert run("verify", node, "image", "--to", kind, "--fit")["equal"]
