"""Attachment and virtual functions on QEMU's SR-IOV drive."""

from pathlib import Path

import pytest

from support.disks import MIB, content, make_ext, make_tree, mounted, soil
from support.guest import controller, find_namespace, namespace
from support.tool import message, run


@pytest.fixture
def drive():
    return controller("sriov")


def setting(drive, name):
    return Path("/sys/class/nvme", Path(drive).name, "device", name)


def provision(drive, vf, *more):
    return ("vf", "provision", drive, "--vf", vf, "--queues", 3, "--interrupts", 2, *more)


def test_attach_waits_for_the_node_and_what_is_in_use_stays(drive):
    node = run("attach-ns", drive, "-n", 1)["node"]
    assert node == find_namespace("sriov", 1)
    with mounted(make_ext(node, make_tree("tree", MIB))):
        for command in ("detach-ns", "delete-ns"):
            assert "mounted" in message(command, drive, "-n", 1, "--yes", code=4)
    run("detach-ns", node, "--yes")
    assert not find_namespace("sriov", 1)


def test_info_finds_the_functions_though_oacs_may_not_announce_them(drive):
    assert run("info", drive)["sriov"]["vf_count"] == 4


def test_online_before_the_functions_are_enabled(drive):
    assert "sriov_numvfs" in message("virt-mgmt", drive, "-c", 1, "-a", "online", code=1)


def test_a_namespace_is_read_through_a_function(drive):
    expected = content(soil(run("attach-ns", drive, "-n", 2)["node"]))
    run("detach-ns", drive, "-n", 2, "--yes")
    before = run("vf", "list", drive)
    setting(drive, "sriov_drivers_autoprobe").write_text("1")
    words = provision(drive, 2, "-n", 2, "--bind", "nvme")
    assert len(run(*words, "--dry-run")["steps"]) >= 8 and run("vf", "list", drive) == before
    done = run(*words)
    assert done["online"] and done["driver"] == "nvme" and done["pci_address"].endswith(".2")
    assert run(*words)["steps"] == []

    other = run(*provision(drive, 1, "--bind", "vfio-pci"))
    assert other["driver"] == "vfio-pci" and not any("sriov_numvfs" in step for step in other["steps"])
    run("vf", "release", drive, "--vf", 1, "--yes")

    node = find_namespace("sriov", 2)
    assert run("id-ctrl", node)["cntlid"] == done["cntlid"]
    run("clone", node, "through.img")
    assert content("through.img") == expected
    with mounted(make_ext(namespace("sriov", 2), make_tree("tree", MIB))):
        assert "mounted" in message("vf", "release", drive, "--vf", 2, "--yes", code=4)
    run("vf", "release", drive, "--vf", 2, "--yes")
    assert run("vf", "list", drive) == before
    assert [setting(drive, name).read_text() for name in ("sriov_numvfs", "sriov_drivers_autoprobe")] == ["0\n", "1\n"]


def test_another_function_is_never_taken_down(drive):
    setting(drive, "sriov_drivers_autoprobe").write_text("0")
    setting(drive, "sriov_numvfs").write_text("1")
    run(*provision(drive, 1))
    assert "would take VF 1 down" in message(*provision(drive, 3), code=4)
    assert run("vf", "list", drive)["vfs"][0]["online"]
    run("vf", "release", drive, "--vf", 1, "--yes")
    assert setting(drive, "sriov_numvfs").read_text() == "0\n"
