"""The Python package's keywords, callbacks, warnings and readers."""

import os
import pydoc
import re
import sys
import warnings

import pytest

from support.disks import DATA_BYTES, MIB, content, same, used, write
from support.tool import BUILD, extents, run, sh

sys.path.insert(0, str(BUILD / "python"))
import nvmeext  # noqa: E402


def test_help_shows_keywords_and_no_flags():
    for function, has, lacks in [
            (nvmeext.clone, "resume_file=None", "level"), (nvmeext.snapshot, "level=None", "fit"),
            (nvmeext.restore, "overwrite=False", "salvage"), (nvmeext.map, "allocation=", "live"),
            (nvmeext.DiskReader, "live=False", "dry_run"), (nvmeext.ExtentWalk, "map_file=", "fit")]:
        shown = pydoc.plain(pydoc.render_doc(function))
        assert has in shown and f"{lacks}=" not in shown and "**options" not in shown
        assert not re.search("--[a-z]", shown)


def test_import_star_leaves_the_builtins():
    names = {}
    exec("from nvmeext import *", names)
    assert "clone" in names and not {"list", "map"} & names.keys()


@pytest.mark.parametrize("options", [{"overwrite": "no"}, {"level": 3}, {"source_format": "qcow2"}, {"on_plan": 1},
                                     {"rate_limit_bytes": 1.5}, {"allocation": 5}, {"partition_maps": {"a": "b"}}])
def test_a_wrong_keyword_is_a_type_error(source, options):
    with pytest.raises(TypeError, match=next(iter(options))):
        nvmeext.clone(source, "new.img", **options)


def test_a_copy_that_fails_has_given_its_warnings_and_names_keywords(source):
    with pytest.warns(nvmeext.CopyWarning, match="Get LBA Status") as heard, \
            pytest.raises(nvmeext.DeviceError, match="salvage=True") as caught:
        nvmeext.clone("emu:source.img?silent-map&bad=600", "new.img")
    assert "--" not in str(caught.value) and heard[0].filename == __file__


def test_a_warning_comes_before_the_copy_and_only_once(source):
    events = []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        report = nvmeext.clone("emu:source.img?silent-map", "new.img", on_warning=events.append,
                               on_plan=lambda plan: events.append(plan["method"]))
    assert events == [*report.warnings, "scan"] and len(events) == 2 and same(source, "new.img")


def test_a_warning_that_is_an_error_stops_before_the_change(source):
    drive = nvmeext.Controller("emu:source.img?capacity=1G")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(nvmeext.CopyWarning):
            nvmeext.clone("emu:source.img?silent-map", "new.img")
        with pytest.raises(nvmeext.CopyWarning, match="rounded up"):
            drive.create_ns(1000)
    assert not os.path.exists("new.img") and drive.allocated_namespaces() == [1]


def test_the_plan_can_be_declined(source, destination):
    before = content(destination)
    with pytest.raises(nvmeext.RefusedError, match="declined"):
        nvmeext.clone(source, destination, overwrite=True, on_plan=lambda plan: not plan["overwrites"])
    with pytest.raises(KeyError):
        nvmeext.clone(source, destination, overwrite=True, on_plan=lambda plan: plan["no such key"])
    assert content(destination) == before
    report = nvmeext.clone(source, destination, overwrite=True, on_plan=lambda plan: None)
    assert report.bytes_written == DATA_BYTES and same(source, destination)


def test_extents_go_to_a_callback_that_can_stop(source):
    drive, found = nvmeext.Controller("emu:source.img"), []
    document = drive.get_lba_status(0x02, on_extent=lambda extent: found.append((extent["slba"], extent["blocks"])))
    assert found == [(0, 16), (512, 272)] and "extents" not in document and document["block_count"] == 288
    with pytest.raises(nvmeext.CancelledError):
        nvmeext.map(source, on_extent=lambda extent: False)
    with pytest.raises(nvmeext.UsageError, match="^nr is required"):
        drive.virt_mgmt("assign", cntlid=2)


def test_a_chain_is_read_at_any_offset(source):
    nvmeext.snapshot(source, "a.snap")
    write(source, 5 * MIB, b"later")
    nvmeext.snapshot(source, "b.snap", parent="a.snap")
    assert nvmeext.info("b.snap")["parent"] == "a.snap"
    os.rename("a.snap", "moved.snap")
    with nvmeext.DiskReader(nvmeext.Endpoint("b.snap", parent="moved.snap")) as disk:
        assert disk.size_bytes == 8 * MIB and disk.read(7, 6 * MIB) == content(source)[7:6 * MIB + 7]
        assert disk.data_within(4 * MIB, MIB + 5) == [(5 * MIB, 5)]
        with pytest.raises(nvmeext.UsageError, match="pass the end"):
            disk.read(0, 2**60)
    with pytest.raises(ValueError, match="closed"):
        disk.read(0, 1)


def test_each_partition_has_its_own_map():
    disk = used("disk.img", 8 * MIB)
    sh("sfdisk", "-q", disk, input=b"label: dos\n2048,2048\n4096,2048\n")
    with open("head.map", "w") as file:
        file.write("0 + 1\n0 4096 +\n4096 1044480 ?\n")
    found = extents(nvmeext.map(disk, partition_maps={1: "head.map", 2: "head.map"}))
    assert found == extents(run("map", disk, "--partition-map", "1=head.map", "--partition-map", "2=head.map"))
    assert found != extents(nvmeext.map(disk, partition_maps={2: "head.map"}))
    with pytest.raises(nvmeext.UsageError, match="give one of them"):
        nvmeext.map(disk, map_file="head.map", partition_maps={0: "head.map"})


def test_a_dump_is_decoded(source):
    page = nvmeext.Controller("emu:source.img").identify_page()
    assert nvmeext.decode("id-ctrl", page.hex().encode())["mn"] == "nvmeext emulator"


def test_a_refusal_keeps_the_warnings_before_it(source, destination):
    with pytest.warns(nvmeext.CopyWarning, match="DULBE"), pytest.raises(nvmeext.RefusedError):
        nvmeext.clone(source, f"emu:{destination}?dulbe", overwrite=True, salvage=True, salvage_map=source)
