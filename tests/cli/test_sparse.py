"""Which holes stay free, and destinations that have less room than size."""

import os
import sys
from pathlib import Path

import pytest

from support.disks import KIB, MIB, content, junk, same, sparse, used
from support.servers import serving
from support.tool import BUILD, extents, message, run, sh, text, warns

SIZE = 2 * MIB
# Every other block of the first 256, and then one block in five.
BLOCKS = [*range(0, 256, 2), *range(256, 508, 5)]
EXACT = [(block, 1) for block in BLOCKS]
LARGE_HOLES_ONLY = [(0, 257), *EXACT[129:]]


@pytest.fixture
def source():
    return sparse("source.img", SIZE, [(block * 4096, junk(4096, block)) for block in BLOCKS])


def allocation(path):
    return extents(run("map", path))


@pytest.mark.parametrize("words, expected", [((), LARGE_HOLES_ONLY), (("--sparse", "auto"), LARGE_HOLES_ONLY),
                                             (("--sparse", "always"), EXACT)])
@pytest.mark.parametrize("kind", ["new", "update", "emu", "nbd", "loop"])
def test_the_holes_that_stay_free(request, source, kind, words, expected):
    copy = "copy.img" if kind == "new" else used("copy.img", SIZE)
    if kind == "nbd":
        with serving("nbdkit", "file", copy) as (uri, _):
            report = run("clone", source, uri, "--yes", *words)
    else:
        name = request.getfixturevalue("loop")(copy) if kind == "loop" else f"emu:{copy}" if kind == "emu" else copy
        report = run("clone", source, name, "--yes", *words, *["--update"] * (kind == "update"))
    found = allocation(f"emu:{copy}")
    if expected != EXACT and kind in ("new", "update"):
        # These also leave a small hole free where a request ends.
        expected = [(0, 255), *EXACT[128:]]
    assert found == expected
    assert same(source, copy)
    assert report["smallest_free_hole_bytes"] == (4096 if expected == EXACT else 16384)


def test_restore_and_python(source):
    run("snapshot", source, "file")
    run("restore", "file", f"emu:{used('first.img', SIZE)}", "--yes", "--sparse", "always")
    sh(sys.executable, "-c", "import nvmeext; nvmeext.clone('source.img', 'second.img', sparse='always')",
       env={**os.environ, "PYTHONPATH": str(BUILD / "python")})
    assert allocation("emu:first.img") == allocation("emu:second.img") == EXACT


@pytest.mark.parametrize("name, options", [("emu:source.img", ""), ("emu:source.img", "free-granularity=8"),
                                           ("source.img", "ncap=511")])
def test_a_drives_map_and_a_thin_destination_keep_every_hole(source, name, options):
    copy = sparse("copy.img", SIZE, [(0, junk(SIZE - 4096))])
    run("clone", name, f"emu:{copy}?{options}", "--yes")
    assert same(source, copy) and allocation(f"emu:{copy}") == EXACT


def test_an_update_thins_an_equal_copy_only_on_request(source):
    Path("copy.img").write_bytes(content(source))
    assert run("clone", source, "emu:copy.img", "--yes", "--update")["bytes_zeroed"] == 0
    assert run("clone", source, "emu:copy.img", "--yes", "--update", "--sparse", "always")["bytes_written"] == 0
    assert same(source, "copy.img") and allocation("emu:copy.img") == EXACT


def test_the_plan_says_which_holes_are_freed(source):
    def plan(options, *words):
        return text("clone", source, f"emu:{used('copy.img', SIZE)}?{options}", "--dry-run", *words).out

    assert "deallocation; holes under 16.0 KiB are written as zeros" in plan("")
    assert "deallocation; holes under 1.00 MiB are written as zeros" in plan("free-granularity=256")
    assert "deallocation\n" in plan("", "--sparse", "always")
    assert "deallocation" not in plan("wzds=0")


def test_what_always_cannot_do(source):
    assert "auto, always" in message("clone", source, "new.img", "--sparse", "never", code=2)
    assert "contradict" in message("clone", source, "new.img", "--sparse", "always", "--zeroing", "written", code=2)
    report = run("clone", source, f"emu:{used('copy.img', SIZE)}?wzds=0", "--yes", "--sparse", "always")
    assert warns(report, "cannot free") and "smallest_free_hole_bytes" not in report


def thin(blocks, size=SIZE, options=""):
    """A namespace whose whole capacity is taken by old data, at the end of the source's length."""
    sparse("thin.img", size, [(SIZE - blocks * 4096, junk(blocks * 4096))])
    return f"emu:thin.img?ncap={blocks}&{options}"


@pytest.mark.parametrize("name", ["source.img", "emu:source.img"])
def test_too_little_capacity_is_refused_before_a_write(source, name):
    drive = thin(len(BLOCKS) - 1)
    before = content("thin.img")
    assert f"{len(BLOCKS) * 4096} bytes" in message("clone", name, drive, "--yes", code=4)
    assert content("thin.img") == before


@pytest.mark.parametrize("options", ["", "ralbas=0"])
@pytest.mark.parametrize("words", [(), ("--update",), ("--allocation", "scan")])
def test_data_that_fits_exactly(source, words, options):
    report = run("clone", source, thin(len(BLOCKS), options=options), "--yes", *words)
    assert same(source, "thin.img") and report["zeroing"] == "deallocate"
    assert warns(report, "may need up to") == ("scan" in words)


def test_what_lies_past_the_copy_takes_capacity(source):
    drive = thin(len(BLOCKS), 2 * SIZE)
    sparse("thin.img", 2 * SIZE, [(SIZE, junk(4096))])
    assert "outside the copy" in message("clone", source, drive, "--yes", code=4)


def test_written_zeros_need_no_capacity_in_a_source_but_do_in_a_destination(source):
    drive = thin(len(BLOCKS))
    assert "written as zeros" in message("clone", source, drive, "--yes", "--zeroing", "written", code=4)
    Path("dense.img").write_bytes(content(source))
    assert warns(run("clone", "dense.img", drive, "--yes"), "may need up to") and same(source, "thin.img")


def test_a_file_system_with_too_little_room(root):
    os.mkdir("small")
    sh("mount", "-t", "tmpfs", "-o", "size=1M", "small", "small")
    try:
        assert warns(run("clone", used("large.img", SIZE), "small/copy", "--dry-run"), "has room for 1.00 MiB")
        assert run("clone", used("fits.img", 768 * KIB), "small/copy")["warnings"] == []
        assert run("clone", "fits.img", "small/copy", "--update", "--yes")["warnings"] == []
    finally:
        sh("umount", "small")
