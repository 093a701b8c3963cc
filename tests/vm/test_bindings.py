"""The Python package and the C interface, on namespaces behind the kernel's NVMe driver."""

import ctypes
import importlib

from support.disks import DATA_BYTES, same
from support.guest import Served, controller
from support.tool import BUILD


def test_python_inspects_and_clones(source, destination, monkeypatch):
    monkeypatch.syspath_prepend(BUILD / "python")
    nvmeext = importlib.import_module("nvmeext")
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
