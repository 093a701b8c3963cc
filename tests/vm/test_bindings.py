"""The Python package and the C interface, on namespaces behind the kernel's NVMe driver."""

import ctypes
import importlib

import pytest

from support.c_library import c_run
from support.disks import DATA_BYTES, content, same
from support.guest import Served, controller, find_namespace
from support.tool import BUILD, extents


@pytest.fixture
def nvmeext(monkeypatch):
    monkeypatch.syspath_prepend(BUILD / "python")
    return importlib.import_module("nvmeext")


def test_python_inspects_and_clones(source, destination, nvmeext):
    with Served(source) as first, Served(destination, "write-cache") as second:
        with nvmeext.Controller(controller("source")) as drive:
            assert (drive.identify()["sn"], drive.active_namespaces()) == ("source", [1])
        with nvmeext.ExtentWalk(first.node) as walk:
            assert list(walk) == [(0, 16), (512, 272)]
        report = nvmeext.clone(first.node, second.node, overwrite=True, verify=True)
    assert (report.method, report.bytes_written, report.equal) == ("lba-status", DATA_BYTES, True)
    assert same(source, destination)


def test_c_clones(source):
    library = ctypes.CDLL(str(BUILD / "libnvmeext.so"))
    with Served(source) as drive:
        assert library.nvmeext_clone(drive.node.encode(), b"new.img", None, None, None) == 0
    assert same(source, "new.img")


def test_both_bindings_ask_for_lba_status(source, nvmeext):
    with Served(source, "at-risk=9+2") as served, nvmeext.Controller(served.node, timeout_ms=60000) as drive:
        assert extents(drive.get_lba_status("allocated")) == [(0, 16), (512, 272)]
        assert extents(c_run("get-lba-status", device=served.node, action=0x11).document) == [(9, 2)]
        assert extents(drive.lba_status_log(follow=True)["ns_elements"][0], "found") == [(9, 2)]
        assert extents(c_run("lba-status-log", device=served.node).document["ns_elements"][0]) == [(9, 2)]
        assert drive.lba_status_interval(lsiri=600)["lsiri"] == 600
        assert c_run("lba-status-interval", device=served.node).document["lsiri"] == 600
        assert "0x00200000  0x00110000  +" in nvmeext.map(served.node, output_format="ddrescue")
        with nvmeext.DiskReader(served.node) as disk:
            assert disk.read(65000, 1000) == content(source)[65000:66000]


def test_both_bindings_manage_qemus_functions(nvmeext):
    node = controller("sriov")
    with nvmeext.Controller(node) as drive:
        before = drive.vf_list()
        assert c_run("virt-mgmt", device=node, act="assign", cntlid=1, rt="vi", nr=2).document["nrm"] == 2
        assert drive.vf_list()["vfs"][0]["interrupts"] == 2
        assert drive.virt_mgmt("assign", cntlid=1, rt="vi", nr=0)["nrm"] == 0
        assert c_run("vf provision", device=node, vf=1, queues=2, interrupts=1, dry_run=True).document["steps"]
        assert drive.vf_list() == before
        assert drive.vf_provision(1, queues=2, interrupts=1)["online"]
        assert c_run("vf release", device=node, vf=1).result == 0 and drive.vf_list() == before
        assert drive.attach_ns(1)["node"] == find_namespace("sriov", 1)
        assert c_run("detach-ns", device=node, nsid=1, on_plan=lambda plan: False).result == 4
        assert find_namespace("sriov", 1)
        assert c_run("detach-ns", device=node, nsid=1).result == 0 and not find_namespace("sriov", 1)
