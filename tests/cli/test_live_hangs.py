"""A live copy must neither hang nor leave the machine's writers blocked. On loop devices."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from support.busy import MKFS, PATIENT, Scribbler, is_frozen, scrubbing, snapshot_to_a_pipe, stuck_in_the_pause
from support.disks import MIB, content, junk, mounted, sparse, used
from support.servers import serving
from support.tool import BUILD, TOOL, finished, held_copying, message, run, sh, start, wait_for, warns
from support.volumes import attached


@contextlib.contextmanager
def mounted_new(loop, kind, at="mnt"):
    node = loop(sparse(f"{kind}.img", (32 if kind == "ext4" else 256) * MIB))
    sh(*MKFS[kind].split(), node)
    with mounted(node, at=at) as folder:
        yield node, folder


@contextlib.contextmanager
def stalled_while_frozen(loop, starter):
    """Yield a process whose last round nothing reads, and a writer that the freeze has blocked."""
    with mounted_new(loop, "ext4") as (node, folder):
        scribbler = Scribbler(folder / "late")
        process = None
        try:
            process = next(filter(None, (stuck_in_the_pause(starter(node), scribbler) for _ in range(5))))
            yield process, scribbler
        finally:
            if process:
                process.kill()
            scribbler.done.set()
            scribbler.join(60)
        assert not is_frozen(folder)


@pytest.mark.parametrize("signal_number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_thaws_and_ends_a_pause_whose_receiver_stalls(loop, signal_number):
    """The deadline is so far off that it cannot be what thaws."""
    with stalled_while_frozen(loop, lambda node: snapshot_to_a_pipe(node, "10min")) as (process, scribbler):
        process.send_signal(signal_number)
        assert process.wait(60) == 130 and scribbler.moves_within(60)


def test_a_stall_names_the_destination(loop):
    with stalled_while_frozen(loop, lambda node: snapshot_to_a_pipe(node, "2500ms")) as (process, scribbler):
        assert process.wait(120) == 1 and scribbler.moves_within(60)
        assert b"standard output has not taken the last round" in process.stderr.read()


def test_a_signal_that_the_program_survives_leads_to_another_pause(loop):
    program = """if True:
        import nvmeext, signal, sys
        signal.signal(signal.SIGHUP, lambda *_: print("handled", file=sys.stderr))
        nvmeext.snapshot(sys.argv[1], "-", consistent=True, max_pause_ms=600000, level=0,
                         on_progress=lambda progress: print(f'"{progress.phase}"', file=sys.stderr, flush=True))"""

    def starter(node):
        return subprocess.Popen([sys.executable, "-c", program, node], stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                env={**os.environ, "PYTHONPATH": str(BUILD / "python")})

    with stalled_while_frozen(loop, starter) as (process, scribbler):
        process.send_signal(signal.SIGHUP)
        assert scribbler.moves_within(60)
        said = process.communicate()[1].partition(b"handled")[2]
        assert process.returncode == 0 and b'"pause"' in said.partition(b'"round"')[2]


@contextlib.contextmanager
def endless_write(path):
    """A splice from a pipe counts as a write while it waits for data."""
    idle, feeder = os.pipe()
    with open(path, "wb") as file:
        splicer = threading.Thread(target=os.splice, args=(idle, file.fileno(), 4096))
        splicer.start()
        try:
            wait_for(lambda: "pipe" in Path(f"/proc/self/task/{splicer.native_id}/wchan").read_text())
            yield
        finally:
            os.close(feeder)
            splicer.join()
            os.close(idle)


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_write_that_never_ends_is_said_to_block_the_writers(loop, interrupted):
    with mounted_new(loop, "ext4") as (node, folder):
        scribbler = Scribbler(folder / "late")
        try:
            with endless_write(folder / "spliced"):
                process = start("clone", node, "new", "--consistent",
                                "--max-pause", "10min" if interrupted else "2500ms", "--progress=json")
                if interrupted:
                    assert any(b'"pause"' in line for line in process.stderr)
                    wait_for(lambda: not scribbler.moves_within(1))
                    process.terminate()
                code, said = finished(process)
                assert code == (130 if interrupted else 1) and "Writers are still blocked" in said
                assert not scribbler.moves_within(0.2)
            assert scribbler.moves_within(60)
        finally:
            scribbler.done.set()
            scribbler.join(60)


def test_a_btrfs_scrub_is_refused_with_the_command_that_stops_it(loop):
    with mounted_new(loop, "btrfs", at="a folder") as (node, folder), scrubbing(node, folder) as scrub:
        said = message("clone", node, "new", "--consistent", code=4)
        assert "a Btrfs scrub is running" in said
        sh("sh", "-c", said.partition("[remedy: ")[2].rpartition("]")[0])
        scrub.wait()
        run("clone", node, "new", "--consistent", *PATIENT)


def test_the_pause_waits_for_a_scrub_that_begins_during_the_copy(loop):
    with mounted_new(loop, "btrfs") as (node, folder):
        process = held_copying("clone", node, "new", "--consistent", *PATIENT, rate="200M")
        with scrubbing(node, folder):
            process.send_signal(signal.SIGCONT)
            line = next(line for line in process.stderr if b"scrub" in line or b'"pause"' in line)
            assert b"a Btrfs scrub is running" in line
            (folder / "meanwhile").write_bytes(junk(MIB))
        assert finished(process)[0] == 0
    sh("wipefs", "-qa", node)
    with mounted(loop("new")) as folder:
        assert content(folder / "meanwhile") == junk(MIB)


def test_a_btrfs_balance_is_refused(loop):
    """The balance cannot end, because the file system under its device is frozen."""
    outer = loop(sparse("outer.img", 300 * MIB))
    sh(*MKFS["ext4"].split(), outer)
    with mounted(outer, at="outer") as below, attached(sparse(below / "btrfs.img", 256 * MIB)) as node:
        sh(*MKFS["btrfs"].split(), node)
        with mounted(node) as folder:
            sh("fsfreeze", "-f", below)
            try:
                balance = subprocess.Popen(["btrfs", "-q", "balance", "start", "--full-balance", folder])
                wait_for(lambda: Path(f"/sys/class/block/{Path(node).name}/inflight").read_text().split()[1] != "0")
                refusal = start("clone", node, "new", "--consistent")
                refusal.wait(60)
            finally:
                sh("fsfreeze", "-u", below)
            balance.wait()
    assert refusal.returncode == 4 and b"a Btrfs balance is running" in refusal.stderr.read()


def test_in_a_pid_namespace_the_plan_names_the_command_that_thaws(loop):
    with mounted_new(loop, "ext4") as (node, folder):
        words = ("clone", node, "new", "--consistent", "--dry-run")
        report = json.loads(sh("unshare", "--pid", "--fork", "--mount-proc", TOOL, *words, "--json").out)
        assert warns(report, "PID namespace") and warns(report, f"fsfreeze -u {folder.resolve()}")
        assert not warns(run(*words), "PID namespace")


def test_a_signal_ends_a_cut_over_command_that_ignores_it(loop):
    node = loop(used("raw.img", MIB))
    command = "trap '' TERM; echo $$ >pid.new; mv pid.new pid; sleep 600"
    process = start("clone", node, "new", "--cutover", command, *PATIENT)
    wait_for(Path("pid").exists)
    process.terminate()
    assert process.wait(60) == 130 and not Path("/proc", Path("pid").read_text().strip()).exists()


@pytest.mark.parametrize("phase", ["connecting", "reading", "writing", "flushing"])
def test_a_signal_ends_a_copy_whose_nbd_server_stalls(phase):
    used("image", 8 * MIB)
    hang = "touch stalled; while [ ! -e released ]; do sleep 0.1; done"
    calls = {"open": "connecting", "pread": "reading", "pwrite": "writing", "flush": "flushing"}
    scripts = {"open": ":", "pread": "head -c $3 /dev/zero", "pwrite": "cat >/dev/null", "flush": ":"}
    words = [f"{call}={f'cd {os.getcwd()}; {hang}; ' if calls[call] == phase else ''}{script}"
             for call, script in scripts.items()]
    with serving("nbdkit", "eval", "get_size=echo 8M", *words, stderr=subprocess.DEVNULL) as (uri, _):
        try:
            process = start("clone", *((uri, "new") if phase == "reading" else ("image", uri, "--yes")))
            wait_for(Path("stalled").exists)
            process.terminate()
            assert process.wait(60) == 130
        finally:
            Path("released").touch()
