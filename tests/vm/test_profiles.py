"""Models of drives that people own, behind the real nvme-tcp driver."""

import pytest

from support.disks import KIB, MIB, junk, same, sparse, used, write
from support.guest import Served, controller
from support.tool import extents, message, run


@pytest.mark.parametrize("profile, zeroing", [("consumer", "write-zeroes"), ("enterprise", "write-zeroes"),
                                              ("cloud", "written"), ("protected&interleaved", "write-zeroes")])
def test_no_command_is_rejected(profile, zeroing):
    source, destination = sparse("source.img", MIB, [(64 * KIB, junk(64 * KIB))]), used("destination.img", MIB)
    with Served(source, f"profile={profile}") as first, Served(destination, f"profile={profile}") as second:
        by_linux = first.failures(), second.failures()
        assert {"source", "destination"} <= {entry["serial"] for entry in run("list")["subsystems"]}
        assert run("info", controller("destination"))["namespaces"][0]["zeroing"] == zeroing
        report = run("clone", first.node, second.node, "--yes", "--verify")
        assert (report["zeroing"], report["warnings"]) == (zeroing, []) and same(source, destination)
        run("snapshot", first.node, "a.snap")
        write(destination, 0, junk(MIB, 3))
        run("restore", "a.snap", second.node, "--yes")
        assert same(source, destination)
        assert (first.failures(), second.failures()) == by_linux
        message("get-lba-status", first.node, "--action", "allocated", code=3)
        assert len(first.failures()) == len(by_linux[0]) + 1, "what the user asks for is sent, and logged"


def test_management_on_the_enterprise_drive():
    options = "profile=enterprise&capacity=9G&primary-holds&vfs-enabled=0&namespaces=2&key-value=2&ns-granularity=2G"
    with Served(sparse("target.img", MIB), options):
        drive = controller("target")
        assert run("id-ns-granularity", drive)["namespace-granularity-list"][0]["namespace-size-granularity"] == 2 << 30
        assert run("create-ns", drive, "--nsze-si", "5G", "--timeout", 90000)["size_bytes"] == 5 * 10**9
        assert "key-value" in run("info", drive, "-n", 2)["namespaces"][0]["cannot_copy"]
        run("detach-ns", drive, "-n", 2, "--yes")
        run("delete-ns", drive, "-n", 2, "--yes")
        assert "sriov_numvfs" in message("virt-mgmt", drive, "-c", 68, "-a", "online", code=1)
        assert "--act primary" in message("vf", "provision", drive, "--vf", 1, "--queues", 2, "--interrupts", 1, code=4)


def test_reading_the_log_does_not_hold_it(source):
    with Served(source, "at-risk=9") as drive:
        assert extents(run("lba-status-log", drive.node)["ns_elements"][0]) == [(9, 1)]
    with Served(source, "at-risk=9,20&log-elements=0") as drive:
        log = run("lba-status-log", drive.node, "--follow")
        assert extents(log["implied_elements"][0], "found") == [(9, 1), (20, 1)]
