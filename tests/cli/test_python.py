"""The Python package, from the build tree."""

import importlib
import os
import signal
import sys
import threading

import pytest

from support.disks import DATA_BYTES, MIB, same, used, write
from support.tool import BUILD, validator, wait_for_checkpoint

sys.path.insert(0, str(BUILD / "python"))
nvmeext = importlib.import_module("nvmeext")


def test_clone_and_verify_with_paths(source, destination):
    with pytest.raises(nvmeext.RefusedError, match="overwrite"):
        nvmeext.clone(source, destination)
    phases = set()
    report = nvmeext.clone(source, os.fsencode(destination), overwrite=True, verify=True,
                           on_progress=lambda progress: phases.add(progress.phase))
    assert same(source, destination) and {"copy", "verify"} <= phases
    assert (report.method, report.bytes_written, report.equal) == ("extents", DATA_BYTES, True)
    validator("clone").validate(report.document)
    write(destination, 1024, b"other")
    with pytest.raises(nvmeext.DifferenceError) as caught:
        nvmeext.verify(source, destination)
    assert caught.value.report.differences == [nvmeext.Extent(slba=2, blocks=1)]


def test_extents_are_an_iterator(source):
    with nvmeext.ExtentWalk("emu:source.img") as walk:
        assert (walk.method, walk.block_size, list(walk)) == ("lba-status", 4096, [(0, 16), (512, 272)])
    with pytest.raises(ValueError, match="closed"):
        next(walk)
    assert list(nvmeext.ExtentWalk("emu:source.img", allocation="scan")) == [(0, 16), (528, 256)]


def test_snapshots(source, tmp_path):
    first = nvmeext.snapshot(source, tmp_path / "a.snap", level=1)
    nvmeext.snapshot(source, "b.snap", parent=tmp_path / "a.snap")
    assert nvmeext.describe_snapshot("b.snap")["parent_id"] == first.snapshot_id
    os.rename("a.snap", "moved.snap")
    nvmeext.restore(nvmeext.Endpoint("b.snap", parent="moved.snap"), "copy.img")
    assert same(source, "copy.img")
    write("moved.snap", 5000, b"damage")
    with pytest.raises(nvmeext.DamagedError):
        nvmeext.verify_snapshot("moved.snap")


def test_errors_and_warnings(source):
    with pytest.raises(nvmeext.DeviceError) as caught:
        nvmeext.clone("emu:source.img?bad=1", "new.img")
    assert (caught.value.sct, caught.value.sc) == (2, 0x81)
    with pytest.warns(nvmeext.CopyWarning, match="unreadable"):
        assert nvmeext.clone("emu:source.img?bad=1", "new.img", salvage=True).unreadable == [(1, 1)]
    for kind, options in [(TypeError, {"verfy": True}), (TypeError, {"queue_depth": -1}),
                          (nvmeext.UsageError, {"allocation": "guess"}), (ValueError, {"resume_file": "a\0b"})]:
        with pytest.raises(kind):
            nvmeext.clone(source, "other.img", **options)


def test_a_callback_can_stop_a_copy(source):
    with pytest.raises(nvmeext.CancelledError):
        nvmeext.clone(source, "new.img", on_progress=lambda progress: progress.phase != "copy")
    with pytest.raises(ZeroDivisionError):
        nvmeext.clone(source, "new.img", on_progress=lambda progress: 1 / 0)
    assert not os.path.exists("new.img")


def test_other_threads_run_meanwhile_and_ctrl_c_stops_cleanly():
    used("full.img", 16 * MIB)

    def interrupt():
        wait_for_checkpoint("state")
        os.kill(os.getpid(), signal.SIGINT)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        nvmeext.clone("full.img", "new.img", rate_limit_bytes=2 * MIB, resume_file="state")
    signal.signal(signal.SIGINT, earlier)
    assert nvmeext.clone("full.img", "new.img", resume_file="state").document["resumed_at_bytes"] > 0
    assert same("full.img", "new.img")


def test_a_controller(source):
    with nvmeext.Controller("emu:source.img?capacity=1G&vfs=2") as drive:
        assert drive.identify()["mn"] == "nvmeext emulator"
        assert drive.identify(nvmeext.Cns.ACTIVE_NAMESPACE)["nsze"] == 2048
        nsid = drive.create_namespace(like=source, block_size=512, nmic=1)
        assert drive.classify_nsid(nsid) == "inactive"
        with pytest.raises(nvmeext.DeviceError, match="not attached"):
            drive.identify(nvmeext.Cns.ACTIVE_NAMESPACE, nsid)
        drive.attach_namespace(nsid)
        assert drive.active_namespaces() == [1, nsid] and drive.info(nsid)["namespaces"][0]["block_size"] == 512
        assert drive.provision_vf(1, queues=2, interrupts=1, nsid=nsid)
        assert drive.list_vfs()["vfs"][0]["nsids"] == [nsid]
        drive.release_vf(1)
        drive.detach_namespace(nsid)
        drive.delete_namespace(nsid)
        assert drive.allocated_namespaces() == [1]
    with pytest.raises(ValueError, match="closed"):
        drive.info()
    validator("list").validate(nvmeext.list_drives())
