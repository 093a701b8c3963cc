"""--standby, on loop devices. tests/vm has the same through the NVMe driver."""

import importlib
import json
import signal
import subprocess

import pytest

from support.busy import PATIENT, overflow
from support.disks import KIB, MIB, content, junk, same, used, write
from support.standby import await_line, await_standby
from support.tool import BUILD, finished, run, sh, start, validator, wait_for

SIZE = 16 * MIB
STANDBY = ("--standby", "--progress=json", "--json", *PATIENT)


@pytest.fixture
def node(loop):
    write(used("from", SIZE), 0, junk(MIB, 1))
    return loop("from")


def end(process):
    process.send_signal(signal.SIGUSR1)
    said, _ = process.communicate()
    assert process.returncode == 0, said
    return json.loads(said or "{}")


def test_it_keeps_the_copy_in_step_and_waits_for_the_signal(node, loop):
    copy = loop(used("onto", SIZE))
    process = start("clone", node, copy, "--yes", "--verify", "--cutover", "touch cut", *STANDBY)
    validator("progress").validate(await_standby(process))
    for seed in (2, 3):
        process.send_signal(signal.SIGSTOP)
        write(node, 5 * MIB, junk(256 * KIB, seed))
        process.send_signal(signal.SIGCONT)
        await_line(process, lambda line: line.get("behind_bytes") == 256 * KIB)
        wait_for(lambda: same("from", "onto"))
    assert sh("test", "-e", "cut", check=False).returncode == 1
    assert end(process)["equal"] and same("from", "onto") and content("cut") == b""


def test_a_signal_during_the_first_pass_is_remembered(node):
    process = start("clone", node, "new", "--consistent", "--rate-limit", "16M", *STANDBY)
    await_line(process, lambda line: line.get("phase") == "copy")
    end(process)
    assert same("from", "new")


def test_sigterm_ends_it_without_a_cut_over(node):
    process = start("clone", node, "new", "--cutover", "touch cut", *STANDBY)
    await_standby(process)
    process.terminate()
    code, said = finished(process)
    assert code == 130 and "new was not made" in said and sh("test", "-e", "cut", check=False).returncode == 1


def lose_events(process, node):
    process.send_signal(signal.SIGSTOP)
    overflow(process, node)
    process.send_signal(signal.SIGCONT)


@pytest.mark.long
def test_it_outlasts_more_than_three_losses(node):
    process = start("clone", node, "new", "--consistent", *STANDBY)
    await_standby(process)
    for _ in range(4):
        lose_events(process, node)
        await_line(process, lambda line: line.get("phase") == "copy")
        await_standby(process)
    assert end(process)["comparing_passes"] >= 4 and same("from", "new")


def test_through_a_pipe_onto_a_larger_drive_with_lost_events(node, loop):
    copy = loop(used("onto", SIZE + MIB))
    sender = start("snapshot", node, "-", "--consistent", *STANDBY)
    receiver = start("restore", "-", copy, "--yes", "--fit", stdin=sender.stdout, stdout=subprocess.DEVNULL)
    sender.stdout.close()
    await_standby(sender)
    lose_events(sender, node)
    await_line(sender, lambda line: "may have been missed" in line.get("warning", ""))
    write(node, 9 * MIB, junk(8 * KIB, 4))
    # pkill -USR1 nvmeext reaches both.
    for process in (receiver, sender):
        process.send_signal(signal.SIGUSR1)
    said = sender.stderr.read()
    assert sender.wait() == 0 and finished(receiver)[0] == 0, said
    assert content(copy) == content("from") + bytes(MIB)


def test_a_stream_has_the_version_without_an_index_of_patches(node):
    with open("snap", "wb") as file:
        process = start("snapshot", node, "-", "--consistent", *STANDBY, stdout=file)
    await_standby(process)
    write(node, 3 * MIB, junk(8 * KIB, 5))
    end(process)
    assert run("info", "snap")["format_version"] == 2
    run("restore", "snap", "back")
    assert same("from", "back")


def test_python_asks_a_callback(node, monkeypatch):
    monkeypatch.syspath_prepend(BUILD / "python")
    nvmeext, phases, asked = importlib.import_module("nvmeext"), [], []

    def is_time():
        if "standby" in phases:
            asked.append(write(node, 0, junk(4 * KIB, len(asked))))
        return len(asked) == 3 or None
    nvmeext.clone(node, "new", consistent=True, standby=is_time, max_pause_ms=20000,
                  on_progress=lambda progress: phases.append(progress.phase))
    assert len(asked) == 3 and same("from", "new")

    with pytest.raises(ZeroDivisionError):
        nvmeext.clone(node, "other", cutover=lambda: phases.append("cut"), standby=lambda: 1 / 0)
    assert "cut" not in phases
