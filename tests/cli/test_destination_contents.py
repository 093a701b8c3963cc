"""The plan names what the destination holds, before it asks."""

import pytest

from support.containers import Group, scatter
from support.disks import MIB, content, same, sparse, used, write
from support.layouts import partitioned
from support.servers import serving
from support.tool import message, run, sh, text
from support.volumes import make


def labelled(kind, label, size=4 * MIB):
    return make(kind, sparse(f"{kind}.img", size), f"{'-n' if kind == 'vfat' else '-L'} {label}")


def outline(holdings):
    return [(each["number"], each["name"], each["type"], each["label"], *outline(each["layers"])) for each in holdings]


def contents(source, *words):
    return outline(run("clone", source, *words, "--dry-run")["destination_contents"])


@pytest.fixture
def small():
    return used("small.img", MIB)


def test_every_kind_of_destination(loop, small):
    disk, _ = partitioned("gpt", 512, [labelled("vfat", "ESP"), labelled("ext4", "PAYROLL"), used("junk", MIB)])
    sh("sfdisk", "-q", "--part-label", disk, 2, "data")
    expected = [(1, "", "vfat", "ESP"), (2, "data", "ext4", "PAYROLL"), (3, "", "", "")]
    assert contents(small, disk) == contents(small, disk, "--update") == expected
    assert contents(small, f"emu:{disk}?block-size=512") == expected
    sh("qemu-img", "convert", "-O", "qcow2", disk, "disk.qcow2")
    assert contents(small, "disk.qcow2", "--to", "qcow2", "--update") == expected
    with serving("nbdkit", "file", disk) as (uri, _):
        assert contents(small, uri) == expected
    assert contents(small, loop(disk)) == expected
    assert contents(small, "new.img") == contents(small, used("junk.img", 2 * MIB)) == []


def test_the_plan_and_the_question_name_it(small):
    before = content(labelled("ext4", "PAYROLL"))
    result = text("clone", small, "emu:ext4.img", code=4)
    assert 'holds       ext4 "PAYROLL", 4.00 MiB' in result.out and 'which holds ext4 "PAYROLL"' in result.err
    assert 'which holds ext4 "PAYROLL"' in message("clone", small, "emu:ext4.img", code=4)
    assert content("ext4.img") == before
    assert outline(run("clone", small, "ext4.img", "--yes")["destination_contents"]) == [(0, "", "ext4", "PAYROLL")]
    assert same(small, "ext4.img")


def test_logical_volumes_are_named(loop, small):
    group = Group(node := loop(sparse("pv.img", 16 * MIB))).create()
    group.add("books", "-L 4m")
    scatter(labelled("ext4", "PAYROLL"), node, group.pieces("books"))
    assert contents(small, node) == [(0, "", "LVM2_member", "", (0, "vg/books", "ext4", "PAYROLL"))]
    assert '  vg/books: ext4 "PAYROLL", 4.00 MiB' in text("clone", small, node, "--dry-run").out


def test_a_label_far_into_a_fat32(small):
    make("vfat", sparse("fat.img", 512 * MIB), "-F 32 -s 1 -n PHOTOS")
    assert contents(small, "emu:fat.img") == [(0, "", "vfat", "PHOTOS")]


def test_a_label_stays_text(small):
    write(make("ext4", sparse("fs.img", 4 * MIB), "-O ^metadata_csum"), 1024 + 120, b'\x1b[2J\xff"\nx')
    assert contents(small, "fs.img") == [(0, "", "ext4", '\x1b[2J\ufffd"\nx')]
    result = text("clone", small, "fs.img", code=4)
    assert '\\x1b[2J\\xff"\\x0ax' in result.out and '\\x1b[2J\\xff"\\x0ax' in result.err
    assert "\x1b" not in result.out + result.err


def test_a_destination_that_cannot_be_read_is_still_written(small):
    report = run("clone", small, f"emu:{used('worn.img', MIB)}?bad=0", "--yes")
    assert report["destination_contents"] == [] and same(small, "worn.img")


def test_old_blocks_whose_protection_information_is_wrong():
    source, drive = (f"emu:{name}?profile=protected" for name in (used("from", 4 * MIB), used("onto", 4 * MIB)))
    run("clone", "from", drive, "--yes", "--drop-metadata")
    write("onto", 0, content(labelled("ext4", "PAYROLL")))
    assert contents(source, drive) == [(0, "", "ext4", "PAYROLL")]
