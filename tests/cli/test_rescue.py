"""--salvage: what a drive has given is never thrown away, and a lost drive is no run of bad blocks."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from support.disks import KIB, MIB, content, junk, same, sparse, used, write
from support.servers import FailingDrive
from support.tool import extents, message, run, sh, start, text, wait_for, wait_for_checkpoint, warns

SIZE = 8 * MIB

# The sixth read fails with Namespace Not Ready.
LOST = "fail=read&fail-at=6&fail-status=0x4082"


@pytest.fixture
def drive():
    Path("disk").write_bytes(junk(SIZE))
    with FailingDrive("disk") as served:
        yield served


def without(*ranges):
    data = bytearray(content("disk"))
    for offset, size in ranges:
        data[offset:offset + size] = bytes(size)
    return data


@pytest.mark.parametrize("flag, code", [("--salvage", 6), ("--live", 0)])
def test_a_resumed_verification_does_not_ask_the_source_again(drive, flag, code):
    words = ("clone", drive.uri, "out", flag, "--verify", "--resume", "state")
    drive.fail(bad=[0] if code else [])
    process = start(*words, "--rate-limit", "2M", "--request-size", "64K")
    wait_for_checkpoint("state")
    process.terminate()
    assert process.wait() == 130
    expected = without((0, 512)) if code else content("disk")
    drive.fail()
    write("disk", 0, junk(512, 7))
    report = run(*words, code=code)
    assert content("out") == expected and report["equal"] and "what was read" in report["compared"]
    assert not os.path.exists("state") and not os.path.exists("out.nvmeext-partial")


def test_a_failed_verification_keeps_the_rescue_and_its_state(drive):
    """Even if the second run forgets --salvage."""
    words = ("clone", drive.uri, "out", "--verify", "--resume", "state")
    drive.fail(gone_at=6 * MIB)
    message(*words, "--salvage", "--queue-depth", 1, code=1)
    drive.fail()
    sampled = json.loads(content("state"))
    write("out.nvmeext-partial", 5 * MIB + 700 * KIB, b"rot")
    report = run(*words, code=5)
    assert warns(report, "stays in") and sampled["offset"] == 6 * MIB
    assert content("out.nvmeext-partial")[:5 * MIB] == content("disk")[:5 * MIB] and os.path.exists("state")


@pytest.mark.parametrize("errno", ["EIO", "ESHUTDOWN"])
def test_a_drive_that_goes_away_is_not_read_twice(drive, errno):
    words = ("clone", drive.uri, "out", "--salvage", "--salvage-map", "map")
    drive.fail(gone_at=3 * MIB, errno=errno)
    said = message(*words, "--queue-depth", 2, code=1)
    assert "the same command goes on" in said and "out.nvmeext-partial" in said and not os.path.exists("out")
    assert sh("ddrescuelog", "-l-", "map").out == "" and "6144" in sh("ddrescuelog", "-l?", "map").out.split()
    rescued = json.loads(content("out.nvmeext-state"))["offset"]
    drive.fail(bad=range(0, rescued, MIB))
    assert rescued >= 2 * MIB and run(*words)["unreadable"] == []
    assert same("disk", "out")


def test_what_was_read_after_the_gap_is_kept_too(drive):
    used("out", SIZE)
    words = ("clone", drive.uri, "emu:out?block-size=512", "--yes", "--salvage", "--verify", "--resume", "state")
    drive.fail(stuck_at=2 * MIB)
    message(*words, code=1)
    assert json.loads(content("state"))["rescued"] == [[3 * MIB, SIZE]]
    drive.fail(bad=range(3 * MIB, SIZE, MIB))
    assert run(*words)["equal"] and same("disk", "out")


def test_a_block_that_takes_the_drive_away_is_passed_over_by_the_third_run(drive):
    words = ("clone", drive.uri, "out", "--salvage", "--resume", "state", "--queue-depth", 1)
    for _ in range(2):
        drive.fail(gone_at=5 * MIB + 9 * KIB)
        message(*words, code=1)
    drive.fail(gone_at=5 * MIB + 9 * KIB)
    assert extents(run(*words, code=6), "unreadable") == [(10256, 8)]
    assert content("out") == without((5 * MIB + 8 * KIB, 4 * KIB))


def test_a_drive_that_stays_away_loses_no_block(drive):
    words = ("clone", drive.uri, "out", "--salvage", "--resume", "state")
    drive.fail(gone_at=5 * MIB)
    for _ in range(3):
        message(*words, code=1)
    drive.fail()
    assert run(*words)["unreadable"] == [] and same("disk", "out")


def test_bad_blocks_at_both_ends_are_no_lost_drive(drive):
    drive.fail(bad=[0, 512, *range(SIZE - 4 * KIB, SIZE, 512)])
    report = run("clone", drive.uri, "out", "--salvage", code=6)
    assert extents(report, "unreadable") == [(0, 2), (16376, 8)]


def test_a_block_device_whose_link_drops(drive, loop):
    Path("m").mkdir()
    link = subprocess.Popen(["nbdfuse", "-r", "-P", "pid", "m/d", drive.uri])
    try:
        wait_for(Path("pid").exists)
        process = start("clone", loop("m/d", "-r"), "out", "--salvage", "--resume", "state", "--rate-limit", "2M")
        wait_for_checkpoint("state")
        link.kill()
        assert process.wait() == 1 and b"no longer answers" in process.stderr.read()
        assert json.loads(content("state"))["unreadable"] == []
    finally:
        link.kill()
        sh("umount", "--lazy", "m")


@pytest.mark.parametrize("words", [("clone", "--to", "qcow2"), ("snapshot",)])
def test_an_image_or_a_snapshot_that_fails_is_kept(drive, words):
    drive.fail(gone_at=5 * MIB)
    said = message(words[0], drive.uri, "out", *words[1:], "--salvage", "--queue-depth", 1, code=1)
    assert "out.nvmeext-partial-1" in said and not os.path.exists("out")
    if words[0] == "clone":
        run("clone", "out.nvmeext-partial-1/out", "back", "--from", "qcow2")
    else:
        message("clone", "-", "to", "--from", "snapshot", "--salvage", input=content("out.nvmeext-partial-1"), code=5)
        os.rename("to.nvmeext-partial-1", "back")
    assert content("back")[:5 * MIB] == content("disk")[:5 * MIB]


def test_no_advice_costs_the_rescue(drive):
    drive.fail(gone_at=5 * MIB)
    assert "--update" not in message("clone", drive.uri, f"emu:{used('to', SIZE)}", "--yes", "--salvage", code=1)
    drive.fail(gone_at=5 * MIB)
    message("clone", drive.uri, "out", "--salvage", "--resume", "state", code=1)
    drive.fail()
    for more in (("--resume", "mistyped"), (), ("--resume", "state", "--live")):
        assert "remove" not in message("clone", drive.uri, "out", "--salvage", *more, code=4)


def test_a_rescue_outlives_a_new_time_of_change_but_no_new_data():
    Path("disk").write_bytes(junk(SIZE))
    words = ("clone", "emu:disk?bad=3", "out", "--salvage", "--resume", "state")
    message("clone", f"emu:disk?{LOST}", *words[2:], "--queue-depth", 1, "--allocation", "scan", code=1)
    before = content("disk")
    write("disk", 700 * KIB, b"new")
    assert "has changed" in message(*words, "--allocation", "scan", code=4)
    write("disk", 0, before)
    assert run(*words, "--allocation", "scan")["resumed_at_bytes"] > 0 and same("disk", "out")


@pytest.mark.parametrize("first, second, method", [("&silent-map", "", "lba-status"), ("", "&silent-map", "scan")])
def test_a_rescue_goes_on_when_the_drives_map_comes_or_goes(first, second, method):
    Path("disk").write_bytes(junk(SIZE))
    words = (f"emu:{used('out', SIZE)}", "--yes", "--salvage", "--verify", "--resume", "state", "--queue-depth", 1)
    message("clone", f"emu:disk?{LOST}{first}", *words, code=1)
    report = run("clone", f"emu:disk?{second[1:]}", *words)
    assert report["method"] == method and report["resumed_at_bytes"] > 0 and same("disk", "out")


def test_what_a_lying_map_hid_from_a_rescue_is_not_taken_for_done():
    write(sparse("disk", 1024 * MIB), 4 * MIB, junk(SIZE))
    write("disk", 400 * KIB, b"hidden")
    words = ("out", "--salvage", "--queue-depth", 1)
    process = start("clone", "emu:disk?hide=100", *words, "--rate-limit", "2M")
    wait_for_checkpoint("out.nvmeext-state")
    process.terminate()
    assert process.wait() == 130
    assert "they differ" in message("clone", "emu:disk?silent-map", *words, code=4)


def test_a_long_run_of_bad_blocks_shows_progress_and_stops_when_told():
    used("disk", SIZE)
    name = "emu:disk?block-size=512&bad=0+8192&delay-us=100000"
    process = start("clone", name, "out", "--salvage", "--allocation", "scan", "--progress=json", "--queue-depth", 2)
    while not 0 < json.loads(process.stderr.readline()).get("done_bytes", 0) < MIB:
        pass
    process.send_signal(signal.SIGTERM)
    # Finishing the two windows would take 400 s.
    assert process.wait(timeout=120) == 130
    report = run("clone", "emu:disk?block-size=512&bad=0+8192", "out", "--salvage", "--allocation", "scan", code=6)
    assert extents(report, "unreadable") == [(0, 8192)]


def test_our_own_salvage_map_is_followed_to_the_block():
    Path("disk").write_bytes(junk(SIZE))
    name = "emu:disk?block-size=512&bad=2051"
    run("clone", name, "first", "--salvage", "--salvage-map", "map", code=6)
    used("second", SIZE)
    report = run("clone", name, "emu:second?block-size=512", "--yes", "--map", "map", "--verify")
    assert content("second") == without((2051 * 512, 512)) and report["mapped_bytes"] == SIZE - 512
    assert "the mapped ranges only" in text("verify", name, "first", "--map", "map").out
