"""What a name stands for, and rescues, through the NVMe driver."""

import json
import os
from pathlib import Path

import pytest

from support.disks import KIB, MIB, content, junk, mounted, soil, used, write
from support.guest import Served, attribute, namespace, partition
from support.tool import finished, held_copying, message, run, sh, start, wait_for_checkpoint


def test_no_file_goes_onto_the_source_through_btrfs():
    node = namespace("large", 1)
    sh("mkfs.btrfs", "-qfK", "-b", "128M", node)
    with mounted(node) as folder:
        assert "overlaps" in message("clone", node, folder / "x.img", "--live", code=4)
    sh("wipefs", "-qa", node)


def test_a_write_to_the_source_is_noticed_but_not_one_to_its_neighbour():
    first, second = partition(namespace("first", 2), "4M", "4M")
    for written, code in ((second, 0), (first, 1)):
        process = held_copying("clone", first, f"new{code}", rate="2M")
        write(written, 0, junk(4 * KIB))
        assert finished(process)[0] == code


def test_a_write_through_multipath_is_noticed():
    process = held_copying("clone", namespace("paths"), "new")
    write(namespace("paths"), 0, junk(4 * KIB))
    code, said = finished(process)
    assert code == 1 and "was changed while it was read" in said


@pytest.mark.parametrize("options", ["", "dulbe"])
def test_a_rescue_goes_on_after_the_link_has_dropped(options):
    image = used("failing.img", 8 * MIB)
    with Served(image, options) as drive:
        process = start("clone", drive.node, "out", "--salvage", "--rate-limit", "1M")
        wait_for_checkpoint("out.nvmeext-state")
        drive.drop()
        assert finished(process)[0] == 1
    assert json.loads(content("out.nvmeext-state"))["unreadable"] == []
    with Served(image, options) as drive:
        assert run("clone", drive.node, "out", "--salvage")["resumed_at_bytes"] > 0
    assert content("out") == content(image) and not os.path.exists("out.nvmeext-state")


def test_two_drives_with_one_serial_and_no_identifiers_are_two():
    first, second = ("/dev/" + path.name for path in Path("/sys/block").glob("nvme*n1")
                     if "c" not in path.name and attribute(path, "device/serial") == "twin")
    assert len({attribute(Path("/sys/block", Path(node).name), "wwid") for node in (first, second)}) == 1
    write(first, 0, junk(4 * MIB))
    run("clone", first, soil(second), "--yes")
    assert content(second) == junk(4 * MIB)
