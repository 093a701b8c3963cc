"""--resume, with real signals."""

import json
import os
import random
import signal
import time
from pathlib import Path

import pytest

from support.disks import KIB, MIB, content, junk, same, sparse, used, write
from support.tool import ROOT, message, run, start, wait_for_checkpoint

SLOW = ("--rate-limit", "6M", "--request-size", "64K")


@pytest.fixture
def source():
    return sparse("source.img", 16 * MIB, [(i * 256 * KIB, junk(128 * KIB, i)) for i in range(64)])


def stop_half_way(*words, signal_number=signal.SIGINT):
    process = start(*words, *SLOW)
    wait_for_checkpoint("state")
    process.send_signal(signal_number)
    return process.wait(), process.stderr.read().decode()


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_cleanly_and_says_how_to_go_on(source, signal_number):
    words = ("clone", source, "new.img", "--resume", "state")
    code, said = stop_half_way(*words, signal_number=signal_number)
    assert code == 130 and "the same command goes on" in said
    assert not os.path.exists("new.img")
    report = run(*words, "--verify")
    assert 0 < report["resumed_at_bytes"] and report["bytes_read"] < 8 * MIB
    assert same(source, "new.img") and sorted(os.listdir()) == ["new.img", "source.img"]


@pytest.mark.parametrize("seed", range(6))
def test_kill_at_seeded_points_with_a_cache_that_is_lost(source, seed):
    # The first checkpoint must cover a hole, since ignored zeroing that is found after a resume is an error.
    write(source, 0, bytes(32 * KIB))
    used("drive.img", 16 * MIB)
    switches = ["", "&ralbas=0", "&write-zeroes=ignored"][seed % 3]
    words = ("clone", "emu:source.img", "emu:drive.img?write-cache" + switches, "--yes", "--resume", "state")
    delays = random.Random(seed)
    for _ in range(3):
        process = start(*words, *SLOW)
        time.sleep(delays.uniform(0, 0.4))
        process.kill()
        assert process.wait() in (-signal.SIGKILL, 0)
    run(*words)
    assert same(source, "drive.img")


def test_a_checkpoint_serves_its_own_copy_alone(source):
    used("drive.img", 16 * MIB)
    used("other.img", 16 * MIB)
    tail = ("--yes", "--resume", "state")
    stop_half_way("clone", "emu:source.img", "emu:drive.img", *tail)
    before = content("drive.img"), content("other.img"), content("state")
    assert "another source" in message("clone", "emu:other.img", "emu:drive.img", *tail, code=4)
    assert "another destination" in message("clone", "emu:source.img", "emu:other.img", *tail, code=4)
    assert "other options" in message("clone", "emu:source.img", "emu:drive.img", *tail, "--update", code=4)
    assert (content("drive.img"), content("other.img"), content("state")) == before
    used("drive.img", 16 * MIB)
    assert "drive.img has changed since" in message("clone", "emu:source.img", "emu:drive.img", *tail, code=4)
    write(source, 0, b"changed")
    assert "source has changed" in message("clone", "emu:source.img", "emu:drive.img", *tail, code=4)


@pytest.mark.parametrize("live", [(), ("--live",)])
def test_a_destination_that_was_written_meanwhile_is_refused_even_in_holes(live):
    sparse("late.img", 16 * MIB, [(8 * MIB, junk(8 * MIB))])
    used("drive.img", 16 * MIB)
    words = ("clone", "late.img", "emu:drive.img", "--yes", "--resume", "state", *live)
    stop_half_way(*words)
    write("drive.img", MIB, junk(MIB))
    assert "has changed since" in message(*words, code=4)


def test_a_partial_file_is_used_only_with_its_checkpoint(source):
    stop_half_way("clone", source, "new.img", "--resume", "state")
    rescued = content("new.img.nvmeext-partial")
    assert "left from another copy" in message("clone", source, "new.img", "--resume", "mistyped", code=4)
    assert content("new.img.nvmeext-partial") == rescued


def test_a_file_that_is_no_whole_checkpoint_is_left_alone(source):
    words = ("clone", source, "new.img", "--resume", "state")
    stop_half_way(*words)
    good = json.loads(content("state"))
    for bad, code, cause in [(json.dumps({**good, "offset": 15 * MIB}), 4, "changed or damaged"),
                             (json.dumps(good)[:-20], 4, "not a whole resume file"),
                             ("my notes", 4, "not a whole resume file"),
                             (json.dumps({**good, "nvmeext_resume": 2}), 3, "version 2")]:
        Path("state").write_text(bad)
        assert cause in message(*words, code=code)
        assert Path("state").read_text() == bad
    assert "is the source" in message("clone", source, "x.img", "--resume", source, code=4)


def test_a_partial_file_that_is_gone_means_starting_again(source):
    words = ("clone", source, "new.img", "--resume", "state")
    stop_half_way(*words)
    os.remove("new.img.nvmeext-partial")
    assert run(*words)["resumed_at_bytes"] == 0
    assert same(source, "new.img")


def test_a_restore_resumes_too(source):
    run("snapshot", source, "a.snap")
    words = ("restore", "a.snap", "new.img", "--resume", "state")
    assert stop_half_way(*words)[0] == 130
    assert run(*words)["resumed_at_bytes"] > 0
    assert same(source, "new.img")


def test_a_version_1_resume_file_still_works():
    """The fixture ties emulated drives by their serials, and --live leaves the source's time out."""
    Path("state").write_bytes((ROOT / "tests/fixtures/v1/resume.json").read_bytes())
    used("source.img", 4 * MIB)
    sparse("drive.img", 4 * MIB, [(0, content("source.img")[:2 * MIB])])
    report = run("clone", "emu:source.img?serial=FROM", "emu:drive.img?serial=TO", "--yes", "--live",
                 "--resume", "state")
    assert 0 < report["resumed_at_bytes"] <= 2 * MIB and same("source.img", "drive.img")
