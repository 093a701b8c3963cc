"""restore - --fit must give the bytes that the same snapshot gives from a file, which test_fit.py judges."""

from pathlib import Path

import pytest

from support.busy import PATIENT
from support.disks import KIB, MIB, content, junk, sparse, used, write
from support.tool import finished, held_copying, message, run, sh, warns

GPT = "label: gpt\nstart=1M, size=4M\nstart=6M, size=5M\n"
DOS = "label: dos\nstart=1M, size=4M\nstart=5M, size=6M, type=5\nstart=6M, size=2M\nstart=9M, size=2M\n"
SIZE = 20 * MIB + 512


def make_disk(loop, script):
    node = loop(sparse("from", SIZE, [(0, junk(3 * MIB, 1)), (8 * MIB, junk(3 * MIB, 2)), (15 * MIB, junk(MIB, 3))]))
    sh("sfdisk", "-q", "--no-reread", "--no-tell-kernel", "--wipe", "never", node, input=script.encode())
    return node


def restore_piped(destination, *more, call=run, **options):
    return call("restore", "-", destination, "--fit", "--yes", *more, input=Path("snap").read_bytes(), **options)


def check_like_file(loop, size, sector_size=512):
    piped, stored = (loop(used(name, size), "--sector-size", sector_size) for name in ("piped", "stored"))
    report = restore_piped(piped, "--verify")
    assert report["table_after"]["disk_sectors"] == size // sector_size and report["equal"]
    from_file = run("restore", "snap", stored, "--fit", "--yes")
    assert all(report[table] == from_file[table] for table in ("table_before", "table_after"))
    assert content(piped) == content(stored)
    assert "No errors" in sh("sfdisk", "--verify", piped).out
    return report


@pytest.mark.parametrize("script", [GPT, DOS], ids=["gpt", "dos"])
@pytest.mark.parametrize("size", [12 * MIB, SIZE, SIZE + 8 * KIB, 30 * MIB])
def test_every_size(loop, script, size):
    run("snapshot", make_disk(loop, script), "snap")
    check_like_file(loop, size)


def test_another_sector_size(loop):
    run("snapshot", make_disk(loop, GPT), "snap")
    report = check_like_file(loop, 30 * MIB, 4096)
    assert warns(report, "known only after the copy") and warns(report, "unknown content")


@pytest.mark.parametrize("script, size, sector_size, why", [(GPT, 10 * MIB, 512, "partition 2 of standard input must"),
                                                            (DOS, 30 * MIB, 4096, "logical partitions")])
def test_a_refusal_comes_before_the_first_write(loop, script, size, sector_size, why):
    run("snapshot", make_disk(loop, script), "snap")
    node = loop(used("onto", size), "--sector-size", sector_size)
    before = content(node)
    assert why in restore_piped(node, call=message, code=4)
    assert content(node) == before


def snapshot_during(node, change):
    process = held_copying("snapshot", node, "snap", "--cutover", "true", *PATIENT, rate="8M")
    change()
    assert finished(process)[0] == 0


@pytest.mark.parametrize("size", [12 * MIB, 30 * MIB])
def test_rounds(loop, size):
    node = make_disk(loop, GPT)
    places = [(32 * KIB, 4 * KIB), (7 * MIB, 64 * KIB), (12 * MIB - 64 * KIB, 128 * KIB), (19 * MIB, 4 * KIB)]

    def change():
        write(node, SIZE - 512, content(node)[-512:])
        write(node, 0, content(node)[:512])
        for offset, length in places:
            write(node, offset, junk(length, offset))
    snapshot_during(node, change)
    check_like_file(loop, size)
    assert content("piped")[7 * MIB:][:64 * KIB] == junk(64 * KIB, 7 * MIB)


def test_a_table_that_a_round_changes_is_an_error(loop):
    node = make_disk(loop, GPT)
    sh("cp", node, "changed")
    sh("sfdisk", "-q", "--delete", "changed", 1)
    # The cut-over comes after the first pass.
    run("snapshot", node, "snap", "--cutover", f"dd if=changed of={node} bs=1M conv=fsync,sparse", *PATIENT)
    said = restore_piped(loop(used("onto", 30 * MIB)), call=message, code=1)
    assert "not what the start of the stream showed" in said
    assert said.endswith("is not a usable copy") and "--update" not in said


def gpt_file(size):
    path = sparse("from", size, [(2 * MIB, junk(MIB, 1))])
    sh("sfdisk", "-q", "--no-reread", "--no-tell-kernel", path, input=GPT.encode())
    return path


def test_an_image_that_ends_within_a_sector():
    run("snapshot", gpt_file(12 * MIB + 100), "snap")
    restore_piped("new.img")
    assert content("new.img") == content("from")


def test_a_gpt_without_its_first_header_is_refused_before_the_first_write():
    write(gpt_file(12 * MIB), 512, bytes(512))
    run("snapshot", "from", "snap")
    before = content(used("onto", 20 * MIB))
    assert "lost its first header" in restore_piped("emu:onto?block-size=512", call=message, code=4)
    assert content("onto") == before
