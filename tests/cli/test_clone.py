"""clone and map between files, streams and the emulator."""

import fcntl
import json
import os
import stat
import subprocess

import pytest

from support.disks import (DATA_BYTES, GIB, KIB, MIB, allocated, content, junk, mounted, same, sparse, used,
                           write)
from support.tool import BUILD, extents, message, run, start, text, warns


def with_faults(faults):
    return {**os.environ, "LD_PRELOAD": str(BUILD / "tests" / "libio_faults.so"), "IO_FAULTS": faults}


def test_map_by_each_method(source):
    by_drive = run("map", "emu:source.img")
    assert (by_drive["method"], by_drive["block_size"]) == ("lba-status", 4096)
    assert extents(by_drive) == [(0, 16), (512, 272)]
    assert extents(run("map", "emu:source.img?ralbas=0")) == [(0, 16), (528, 256)]
    by_file = run("map", source)
    assert (by_file["method"], extents(by_file)) == ("extents", [(0, 128), (4096, 2176)])
    assert "no RALBAS" in message("map", "emu:source.img?ralbas=0", "--allocation", "lba-status", code=3)


def test_map_pictures_the_data(source):
    shown = text("map", "emu:source.img", "--extents").out
    assert "[+...............########+" + "." * 39 + "]" in shown
    assert "1.12 MiB of 8.00 MiB, in 2 extents" in shown
    assert ["512", "272"] in [line.split() for line in shown.splitlines()]


def test_a_new_file_is_whole_sparse_and_private(source):
    report = run("clone", "emu:source.img?nuse=0", "new.img")
    assert same(source, "new.img")
    assert (report["mapped_bytes"], report["bytes_written"]) == (DATA_BYTES + 64 * KIB, DATA_BYTES)
    assert allocated("new.img") <= DATA_BYTES + 16 * KIB
    assert stat.S_IMODE(os.stat("new.img").st_mode) == 0o600


def test_a_thin_destination_gets_about_the_data():
    sparse("big.img", GIB, [(500 * MIB, junk(MIB))])
    sparse("thin.img", GIB, [(offset, junk(MIB, 1)) for offset in range(0, GIB, 100 * MIB)])
    run("clone", "emu:big.img", "emu:thin.img?ralbas=0", "--yes", "--verify")
    assert MIB <= allocated("thin.img") <= 1.1 * MIB


def test_an_existing_file_is_replaced_through_its_symlink_with_its_mode(source):
    os.chmod(used("old.img", 9 * MIB), 0o640)
    os.symlink("old.img", "link")
    run("clone", source, "link", "--yes")
    assert os.path.islink("link") and same(source, "old.img")
    assert stat.S_IMODE(os.stat("old.img").st_mode) == 0o640


@pytest.mark.parametrize("target, code, cause", [
    ("emu:destination.img?size=4M", 4, "too small: it has 4194304 bytes"),
    ("emu:destination.img?block-size=512", 4, "512-byte blocks, so partition tables"),
    ("emu:destination.img?read-only", 4, "write-protected"),
    ("emu:destination.img?command-set=zoned", 3, "zoned"),
    ("emu:destination.img?command-set=key-value", 3, "key-value"),
    ("source.img", 4, "is the source"),
    ("hard", 4, "is the source"),
    ("emu:soft", 4, "is the source"),
    ("/dev/nvme99n1", 4, "there is no device"),
    ("/dev/disk/by-id/nvme-missing", 4, "there is no device"),
    ("missing/new.img", 1, "cannot create new.img"),
])
def test_refusals_come_before_the_first_write(source, destination, target, code, cause):
    os.link(source, "hard")
    os.symlink(source, "soft")
    before = content(source), content(destination)
    assert cause in message("clone", "emu:source.img", target, "--yes", code=code)
    assert (content(source), content(destination)) == before
    assert not target.startswith("/dev") or not os.path.exists(target)


def test_a_file_that_is_protected_or_locked_is_refused(source, destination):
    with open(destination, "r+b") as held:
        fcntl.lockf(held, fcntl.LOCK_EX)
        assert "locked" in message("clone", source, destination, "--yes", code=4)
        assert "--live" in message("clone", destination, "new.img", code=4)
    destination.chmod(0o444)
    assert "write-protected" in message("clone", source, destination, "--yes", code=4)


def test_another_block_size_on_request(source, destination):
    run("clone", "emu:source.img?block-size=512", "emu:destination.img", "--yes", "--allow-block-size-change")
    assert same(source, destination)


def test_a_larger_destination_keeps_its_tail_and_warns_of_the_gpt(source):
    write(source, 4096, b"EFI PART")
    tail = content(used("large.img", 9 * MIB))[8 * MIB:]
    report = run("clone", "emu:source.img", "emu:large.img", "--yes")
    assert warns(report, "backup GPT") and warns(report, "last 1.00 MiB stay untouched")
    assert content("large.img") == content(source) + tail


@pytest.mark.parametrize("faults", ["no-uring", "no-uring short", "no-uring no-direct short"])
def test_it_falls_back_by_itself(source, destination, faults):
    write(source, 8 * MIB, b"an odd end")
    run("clone", source, destination, "--yes", "--verify", env=with_faults(faults))
    assert same(source, destination)


def test_a_failed_flush_leaves_nothing_that_looks_complete(source, destination):
    before = content(destination)
    for target in ("new.img", destination):
        assert "flush" in message("clone", source, target, "--yes", code=1, env=with_faults("no-fsync"))
    assert sorted(os.listdir()) == ["destination.img", "source.img"] and content(destination) == before


@pytest.mark.parametrize("command", ["clone", "snapshot"])
def test_a_full_disk(root, source, command):
    with mounted("tmpfs", "-t", "tmpfs", "-o", "size=512k") as small:
        assert run(command, source, small / "new", code=1)["error"]["errno"] == 28
        assert os.listdir(small) == []


@pytest.mark.parametrize("change", [lambda path: os.truncate(path, MIB), lambda path: write(path, 0, b"new")])
def test_a_source_that_changes_meanwhile(change):
    used("full.img", 4 * MIB)
    process = start("clone", "full.img", "new.img", "--rate-limit", "4M", "--progress=json")
    while json.loads(process.stderr.readline())["phase"] != "copy":
        pass
    change("full.img")
    assert process.wait() == 1
    assert os.listdir() == ["full.img"]


def test_raw_streams(source, destination):
    out = text("clone", "emu:source.img", "-", "--json")
    assert out.stdout == content(source) and json.loads(out.err)["zeroing"] == "written"
    assert run("clone", "-", "emu:destination.img", "--yes", "--verify", input=out.stdout)["equal"]
    assert same(source, destination)
    for data in (b"odd", bytes(MIB), junk(MIB + 1)):
        run("clone", "-", "new.img", "--yes", input=data)
        assert content("new.img") == data
    assert extents(run("map", "-", input=out.stdout)) == [(0, 128), (4224, 2048)]
    assert run("verify", "-", source, input=out.stdout)["equal"]


def test_a_stream_that_does_not_fit_or_is_cut(source, destination):
    before = content(destination)
    for command in (("clone", "-", destination, "--yes"), ("verify", "-", destination)):
        assert "is empty" in message(*command, input=b"", code=1)
    assert content(destination) == before
    too_long = content(source) + bytes(4096)
    assert "longer than" in message("clone", "-", "emu:destination.img", "--yes", input=too_long, code=1)
    process = start("clone", source, "-", stderr=subprocess.DEVNULL)
    process.stdout.read(100)
    process.stdout.close()
    assert process.wait() == 1


def test_salvage_lists_the_lost_blocks(source):
    bad = "emu:source.img?bad=3,600+2"
    assert "is unreadable" in message("clone", bad, "new.img", code=1) and not os.path.exists("new.img")
    report = run("clone", bad, "new.img", "--salvage", "--salvage-map", "lost.map", code=6)
    assert extents(report, "unreadable") == [(3, 1), (600, 2)]
    listed = subprocess.check_output(["ddrescuelog", "-b4096", "-l-", "lost.map"])
    assert listed.split() == [b"3", b"600", b"601"]
    assert "not a mapfile" in message("clone", bad, "x", "--salvage", "--salvage-map", "new.img", code=4)


def test_verify_names_the_ranges(source):
    run("clone", source, "copy.img")
    write("copy.img", 5 * MIB + 513, b"x")
    report = run("verify", source, "copy.img", code=5)
    assert extents(report, "differences") == [(10241, 1)] and not report["equal"]
    assert "LBA 10241" in text("verify", source, "copy.img", "--allocation", "scan", code=5).err
