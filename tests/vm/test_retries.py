"""Passthrough outlasts what the block layer would, and no more. DULBE makes every transfer a passthrough command."""

import json
from pathlib import Path

import pytest

from support.disks import MIB, content, junk, same, soil, sparse, used
from support.guest import Served, attribute, controller, controller_directory, namespace
from support.tool import message, run, start, wait_for, wait_for_checkpoint


def test_a_busy_drive_that_lacks_a_page(source, destination):
    with Served(source, "fail-cns=6&fail-status=0xb") as first, \
            Served(destination, "write-zeroes=off&wzsl=8&fail=zero&fail-status=0x821&fail-count=3&crdt=1") as second:
        report = run("clone", first.node, second.node, "--yes")
        assert (report["method"], report["zeroing"]) == ("scan", "deallocate") and same(source, destination)
        assert sum(line.endswith(" 021") for line in second.failures()) == 3


def test_what_is_not_safe_to_repeat_is_sent_once():
    with Served(sparse("target.img", MIB), "capacity=1G&fail=namespace&fail-status=0x21"):
        assert "Command Interrupted" in message("create-ns", controller("target"), "--size", "1M", code=1)


@pytest.mark.parametrize("multipath", ["", "&vfs=1"])
def test_a_copy_waits_for_the_link_to_come_back(multipath):
    source = used("source.img", 4 * MIB)
    with Served(source, "dulbe" + multipath, patience=600) as drive:
        directory, node = controller_directory("source"), controller("source")
        copy = start("clone", drive.node, "new.img", "--resume", "state", "--rate-limit", "1M")
        wait_for(lambda: Path("state").exists() or copy.poll() is not None)
        drive.drop()
        wait_for(lambda: attribute(directory, "state") == "connecting")
        inquiries = [start("id-ctrl", name) for name in (node, drive.node)]
        for process in inquiries:
            channel = Path(f"/proc/{process.pid}/wchan")
            wait_for(lambda: process.poll() is not None or "nanosleep" in channel.read_text())
        drive.listen()
        for process in (*inquiries, copy):
            assert process.wait() == 0, process.stderr.read()
    assert same(source, "new.img")


def test_a_drive_that_stays_away_ends_the_copy():
    with Served(used("source.img", 16 * MIB), "dulbe&vfs=1") as drive:
        copy = start("clone", drive.node, "new.img", "--resume", "state", "--rate-limit", "1M", "--salvage", "--json")
        wait_for_checkpoint("state")
        drive.drop()
        assert copy.wait(timeout=300) == 1 and "error" in json.load(copy.stdout)


def test_a_copy_outlasts_resets_of_a_pcie_controller():
    source, destination = sparse("source.img", 3 * MIB, [(0, junk(3 * MIB, 5))]), soil(namespace("metadata", 2))
    reset = controller_directory("metadata") / "reset_controller"
    copy = start("clone", source, destination, "--drop-metadata", "--yes", "--resume", "state", "--request-size", "4K")
    wait_for(lambda: Path("state").exists() or copy.poll() is not None)
    for _ in range(4):
        reset.write_text("1")
    assert copy.wait() == 0, copy.stderr.read()
    assert content(destination)[:3 * MIB] == content(source)
