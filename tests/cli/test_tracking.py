"""--consistent and --cutover, on loop devices. tests/vm has the same through the NVMe driver."""

import ctypes
import importlib
import json
import os
import signal
from pathlib import Path

import pytest

from support.busy import (MKFS, PATIENT, SLOTS, instances_of, is_frozen, newest_of_unbroken_run, overflow,
                          progress_lines, signal_while_frozen, tracefs, under_fio, writing_records)
from support.disks import KIB, MIB, content, junk, mounted, same, sparse, used, write
from support.tool import BUILD, ROOT, TOOL, finished, held_copying, message, run, sh, text, warns
from support.volumes import attached

SIZE = 16 * MIB


@pytest.fixture
def raw(loop):
    return loop(used("raw.img", SIZE))


def file_system(loop, kind, size=0):
    node = loop(used("fs.img", size or {"ext4": 32, "xfs": 300, "btrfs": 120}[kind] * MIB))
    sh(*MKFS[kind].split(), node)
    return node


@pytest.mark.parametrize("kind", MKFS)
@pytest.mark.parametrize("way", ["clone", "snapshot"])
def test_a_busy_file_system_at_one_instant(loop, kind, way):
    node = file_system(loop, kind)
    Path("new").write_bytes(junk(MIB, 5) * (os.path.getsize("fs.img") // MIB))
    copy = loop("new")
    with mounted(node) as folder:
        (folder / "still").write_bytes(junk(3 * MIB))
        with writing_records(folder):
            report = run(way, node, *((copy, "--yes", "--verify") if way == "clone" else ("snap",)), "--consistent",
                         "--allocation", "filesystem", "--rate-limit", "60M", *PATIENT)
        assert not is_frozen(folder)
    if way == "snapshot":
        run("restore", "snap", copy, "--yes")
    # Btrfs refuses to mount a second device with the UUID of one that it still knows.
    sh("wipefs", "-qa", node)
    assert newest_of_unbroken_run(copy) > SLOTS and report["rounds"] >= 2 and report["pause_seconds"] > 0
    with mounted(copy) as folder:
        assert content(folder / "still") == junk(3 * MIB)
    assert (report["mapped_bytes"] < report["size_bytes"] * 0.6) == (kind != "btrfs")


def test_live_is_torn(loop):
    node = file_system(loop, "ext4")
    with mounted(node) as folder, writing_records(folder, 0.001):
        run("clone", node, "new", "--live", "--rate-limit", "12M", "--request-size", "64K")
    assert newest_of_unbroken_run(loop("new")) is None


@pytest.mark.parametrize("target", ["DEVICE --yes --verify", "old --yes --update", "new --to qcow2 --verify"])
def test_a_cut_over_under_fio(loop, raw, target):
    words = target.replace("DEVICE", loop(used("old", SIZE))).split() if "DEVICE" in target else target.split()
    used("old", SIZE)
    with under_fio(raw, SIZE) as stop:
        result = text("clone", raw, *words, "--cutover", stop, "--rate-limit", "16M", "--json", "--progress=json",
                      *PATIENT)
    report, lines = json.loads(result.out), progress_lines(result.err)
    assert run("verify", raw, words[0], *(["--to", "qcow2"] if "qcow2" in words else []))["equal"]
    assert report["bytes_copied_again"] > 0 and {line["phase"] for line in lines} >= {"copy", "round", "pause"}
    assert max(line.get("round", 0) for line in lines) == report["rounds"]


def test_a_last_round_is_verified_up_to_the_sources_end_alone(loop):
    node, larger = loop(used("odd.img", MIB + 512)), loop(used("old", 2 * MIB))
    late = f"dd if=/dev/urandom of={node} seek=2048 count=1 oflag=direct status=none"
    before = content(larger)
    assert run("clone", node, larger, "--yes", "--verify", "--cutover", late, *PATIENT)["equal"]
    assert content(larger) == content(node) + before[MIB + 512:]


def test_a_migration_through_a_pipe(loop, raw):
    node = loop(used("old", SIZE))
    with under_fio(raw, SIZE) as stop:
        result = sh("bash", "-o", "pipefail", "-c", '"$0" snapshot "$1" - --cutover "$2" --rate-limit 16M '
                    '--max-pause 20s --json | tee snap | "$0" restore - "$3" --yes --verify', TOOL, raw, stop, node)
    assert same(raw, node) and "stopping" not in result.err and json.loads(result.err)["rounds"] >= 2
    assert run("info", "snap")["format_version"] == 3 and run("verify", "--snapshot", "snap", raw)["equal"]
    stream = content("snap")
    last_patch = stream.rindex(b"PTCH")
    assert "cut short" in message("restore", "-", "new", input=stream[:last_patch], code=5)
    assert "taken in rounds" in message("verify", "--snapshot", "-", raw, input=stream, code=2)
    assert "taken in rounds" in text("restore", "-", "-", input=stream, code=2).err


def test_increments_on_both_sides_of_a_tracked_snapshot(raw):
    run("snapshot", raw, "0.snap")
    write(raw, MIB, junk(MIB, 1))
    late = f"dd if=/dev/urandom of={raw} bs=4k seek=1000 count=3 status=none; blkdiscard -f -o 8M -l 2M {raw}"
    assert run("snapshot", raw, "1.snap", "--parent", "0.snap", "--cutover", late, *PATIENT)["bytes_written"] < 2 * MIB
    assert text("restore", "-", "piped", input=content("1.snap")) and same(raw, "piped")
    write(raw, 4000 * KIB, bytes(4 * KIB))
    run("snapshot", raw, "2.snap", "--parent", "1.snap")
    run("restore", "2.snap", used("back", SIZE), "--yes", "--update")
    assert same(raw, "back") and [run("info", f"{i}.snap")["format_version"] for i in range(3)] == [1, 3, 3]


@pytest.mark.parametrize("name", ["rounds.snap", "filled.snap"])
def test_the_version_2_fixtures_always_restore(name):
    """Block 1 was written again, the second MiB discarded, and a hole filled, while it was taken.

    The second is the first with two short FILL records, put in by the format's description."""
    expected = b"a" * 4096 + b"b" * 4096 + bytes(2 * MIB - 8192) + b"c" * 4096 + bytes(MIB - 4096)
    fixture = ROOT / "tests/fixtures/v2" / name
    run("restore", fixture, "from-file")
    run("restore", "-", "from-pipe", input=content(fixture))
    assert content("from-file") == content("from-pipe") == expected


def test_a_cut_over_that_fails_or_stops_nothing(raw):
    assert "no such unit" in message("clone", raw, "new", "--cutover", "echo no such unit >&2; exit 3", code=1)
    with under_fio(raw, SIZE):
        assert "still written" in message("clone", raw, "new", "--cutover", "true", *PATIENT, code=1)
        assert text("snapshot", raw, "-", "--cutover", "true", *PATIENT, code=1).stdout[-72:-68] != b"TAIL"
    assert not os.path.exists("new")


def test_rounds_that_do_not_shrink_pause_nothing(loop):
    node = loop(used("small.img", MIB))
    with under_fio(node, MIB):
        said = message("clone", node, "new", "--cutover", "touch paused", "--max-pause", "10ms", "--rate-limit", "1M",
                       "--request-size", "16K", code=1)
    assert "do not shrink" in said and "--max-pause" in said and not os.path.exists("paused")


@pytest.mark.parametrize("way", ["clone", "snapshot"])
def test_lost_events(raw, way):
    process = held_copying(way, raw, "new", "--consistent", *PATIENT, "--json", rate="8M")
    overflow(process, raw)
    code, said = finished(process)
    assert "dropped" in said and (code == 0 and same(raw, "new") if way == "clone" else code == 1)


def test_tracing_that_was_off_for_a_while(raw):
    process = held_copying("clone", raw, "new", "--consistent", *PATIENT, rate="8M")
    with tracefs() as instances:
        switch = instances_of(process, instances)[0] / "tracing_on"
        switch.write_text("0")
        write(raw, 0, junk(4 * KIB, 3))
        switch.write_text("1")
        code, said = finished(process)
        assert code == 0 and "were not traced" in said and same(raw, "new") and not instances_of(process, instances)


@pytest.mark.parametrize("signal_number", [signal.SIGKILL, signal.SIGSTOP])
def test_the_file_system_is_thawed_whatever_becomes_of_us(loop, signal_number):
    node = file_system(loop, "ext4")
    with mounted(node) as folder:
        assert signal_while_frozen(node, folder, signal_number) != 0 and not is_frozen(folder)


def test_a_file_system_within_one_is_frozen_and_thawed_too(loop):
    node = file_system(loop, "ext4", 64 * MIB)
    with mounted(node, at="outer") as outer, attached(used(outer / "inner.img", 24 * MIB)) as inner:
        sh(*MKFS["ext4"].split(), inner)
        with mounted(inner) as folder:
            with writing_records(folder):
                run("clone", node, "new", "--consistent", "--rate-limit", "60M", *PATIENT)
            assert signal_while_frozen(node, folder, signal.SIGKILL) != 0
            assert not is_frozen(folder) and not is_frozen(outer)
    with mounted(loop("new"), at="outer") as outer, attached(outer / "inner.img") as inner:
        assert "needs_recovery" not in sh("dumpe2fs", "-h", inner).out and newest_of_unbroken_run(inner) > SLOTS


def test_another_programs_freeze_is_left_alone(loop):
    node = file_system(loop, "ext4")
    with mounted(node) as folder:
        sh("fsfreeze", "-f", folder)
        try:
            assert "another program has frozen" in message("clone", node, "new", "--consistent", *PATIENT, code=1)
            assert is_frozen(folder)
        finally:
            sh("fsfreeze", "-u", folder)


def test_writers_that_a_freeze_cannot_stop(loop, raw):
    with open(raw, "r+b"):
        assert "open for writing" in message("clone", raw, "new", "--consistent", code=4)
    held = os.open(raw, os.O_RDONLY | os.O_EXCL)
    assert "held by another program" in message("clone", raw, "new", "--consistent", code=4)
    os.close(held)
    first, second = (loop(sparse(name, 128 * MIB)) for name in "ab")
    sh("mkfs.btrfs", "-q", first, second)
    with mounted(first, "-o", f"device={second}") as folder:
        assert "more than one device" in message("clone", first, "new", "--consistent", code=4)
        assert "overlaps" in message("snapshot", first, folder / "new", "--cutover", "true", code=4)


@pytest.mark.parametrize("words, code, cause", [
    ("--consistent --live", 2, "--live"), ("--consistent --cutover true", 2, "--cutover"),
    ("--cutover true --salvage", 2, "--salvage"), ("--consistent --resume state", 2, "--resume"),
    ("--consistent --map m", 2, "--map"), ("--max-pause 1s", 2, "needs --consistent"),
    ("--consistent --max-pause 5", 2, "with its unit"), ("--consistent --max-pause 0s", 2, "must be from")])
def test_pairs_that_are_refused_by_name(raw, words, code, cause):
    assert cause in message("clone", raw, "new", *words.split(), code=code)


def test_only_a_block_device_is_followed_and_no_raw_stream_written(raw):
    for name in ("raw.img", "emu:raw.img"):
        assert "block device" in message("clone", name, "new", "--consistent", code=3)
    assert "raw stream" in text("clone", raw, "-", "--consistent", code=2).err


def test_a_mount_that_outlasts_the_cut_over_draws_a_warning(loop):
    node = file_system(loop, "ext4")
    with mounted(node):
        report = run("clone", node, "new", "--cutover", "head -c 99999 /dev/urandom >mnt/last", *PATIENT)
        assert warns(report, "only until that writes")
        assert sh("debugfs", "-R", "cat last", "new").stdout == content("mnt/last")


def test_a_lazy_unmount_does_not_cost_what_was_cached(loop):
    node = file_system(loop, "ext4")
    sh("mkdir", "mnt")
    sh("mount", node, "mnt")
    with open("mnt/held", "wb"):
        run("clone", node, "new", "--cutover", "echo unsynced >mnt/last; umount --lazy mnt", *PATIENT)
    with mounted(loop("new")) as folder:
        assert content(folder / "last") == b"unsynced\n"


def test_the_pause_waits_until_the_receiver_has_the_first_pass(raw):
    """The receiver's verification comes between the two, and reads nothing from the pipe."""
    sh("bash", "-o", "pipefail", "-c", '"$0" snapshot "$1" - --cutover "cp progress seen" --max-pause 20s | '
       '"$0" restore - new --verify --rate-limit 16M --progress=json 2>progress', TOOL, raw)
    assert "verify" in {line["phase"] for line in progress_lines(Path("seen").read_text())} and same(raw, "new")


def test_python_and_c_take_a_callback(raw, monkeypatch):
    monkeypatch.syspath_prepend(BUILD / "python")
    nvmeext = importlib.import_module("nvmeext")
    report = nvmeext.clone(raw, "new", cutover=lambda: write(raw, 0, junk(512, 1)), max_pause_ms=20000)
    assert report.document["bytes_copied_again"] == 4096 and same(raw, "new")
    with pytest.raises(ZeroDivisionError):
        nvmeext.snapshot(raw, "snap", cutover=lambda: 1 / 0, max_pause_ms=20000)
    Path("cut.c").write_text("""#include <nvmeext.h>
        #include <stdlib.h>
        static bool stop(void* command) { return system(command) == 0; }
        int copy(const char* from, const char* to, char* command) {
          nvmeext_options options = {.size = sizeof options, .cutover = stop, .context = command,
                                     .max_pause_ms = 20000};
          return nvmeext_clone(from, to, &options, NULL, NULL);
        }""")
    sh("cc", "-shared", "-fPIC", f"-I{ROOT}/bindings/c", "cut.c", f"-L{BUILD}", "-lnvmeext", f"-Wl,-rpath,{BUILD}",
       "-o", "cut.so")
    copy = ctypes.CDLL("./cut.so").copy
    assert copy(raw.encode(), b"failed", b"false") == 1 and not os.path.exists("failed")
    assert copy(raw.encode(), b"by-c", f"echo late >{raw}".encode()) == 0 and same(raw, "by-c")
