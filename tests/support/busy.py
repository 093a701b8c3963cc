"""Sources that are in use."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

from support.disks import content, mounted
from support.tool import finished, sh, start, wait_for

SLOTS = 1024
MKFS = {"ext4": "mkfs.ext4 -qF -b 4096 -E nodiscard,lazy_itable_init=0", "xfs": "mkfs.xfs -qfK",
        "btrfs": "mkfs.btrfs -qfK"}
# The limit is generous, so that a slow machine does not fail a test.
PATIENT = ("--max-pause", "20s")


@contextlib.contextmanager
def writing_records(folder, gap=0.005, slots=SLOTS):
    """Yield a list that gets the writer's rate and its longest stall."""
    words = [sys.executable, "-IS", Path(__file__).with_name("record_writer.py"), folder / "records", slots, gap]
    writer = subprocess.Popen([str(word) for word in words], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    result = []
    try:
        assert writer.stdout.readline() == b"ready\n"
        yield result
    finally:
        result += map(float, writer.communicate()[0].split())


def newest_of_unbroken_run(node):
    """At any one instant the file has the last SLOTS records. None if it has not."""
    with mounted(node) as folder:
        data = content(folder / "records")
    blocks = [data[at:at + 4096] for at in range(0, len(data), 4096)]
    numbers = sorted(int.from_bytes(block[:8], "little") for block in blocks if block == block[:8] * 512)
    return numbers[-1] if numbers == list(range(numbers[0], numbers[0] + SLOTS)) else None


@contextlib.contextmanager
def under_fio(node, size):
    """Random writes and discards on a raw device. Yields the command that stops them."""
    words = (f"fio --thread --filename={node} --size={size} --direct=1 --time_based --runtime=900 --output=/dev/null "
             "--name=write --rw=randwrite --bsrange=4k-32k --rate_iops=100 --name=trim --rw=randtrim --bs=512k "
             "--rate_iops=2")
    fio = subprocess.Popen(words.split())
    try:
        wait_for(lambda: any(os.path.realpath(fd) == node for fd in Path(f"/proc/{fio.pid}/fd").iterdir()))
        yield f"echo stopping; kill {fio.pid}; while grep -q '(fio) [^Z]' /proc/{fio.pid}/stat; do sleep 0.05; done"
    finally:
        fio.kill()
        fio.wait()


@contextlib.contextmanager
def tracefs():
    Path("tracefs").mkdir(exist_ok=True)
    sh("mount", "-t", "tracefs", "none", "tracefs")
    try:
        yield Path("tracefs/instances")
    finally:
        sh("umount", "tracefs")


def instances_of(process, instances):
    return list(instances.glob(f"nvmeext-{process.pid}-*"))


def overflow(process, node):
    """While it is stopped, write more than its buffers hold."""
    with tracefs() as instances:
        (instances_of(process, instances)[0] / "buffer_size_kb").write_text("8")
    sh("dd", "if=/dev/urandom", f"of={node}", "bs=512", "count=1500", "oflag=direct", "conv=notrunc")


def is_frozen(folder):
    """It leaves the file system as it finds it."""
    return sh("fsfreeze", "-f", folder, check=False).returncode != 0 or bool(sh("fsfreeze", "-u", folder).returncode)


def signal_while_frozen(node, folder, signal_number):
    """The last round cannot end, because nothing reads the snapshot. Returns the exit code once all is thawed."""
    Path(folder, "late").touch()
    process = start("snapshot", node, "-", "--consistent", "--max-pause", "2500ms", "--level", 0, "--progress=json")
    os.set_blocking(process.stdout.fileno(), False)
    os.set_blocking(process.stderr.fileno(), False)
    said, filler = b"", os.open(folder / "late", os.O_WRONLY)
    while b'"pause"' not in said:
        assert process.poll() is None, said
        # Pages that are dirty now reach the disk with the freeze, and are more than a pipe holds.
        os.pwrite(filler, os.urandom(3 << 20), 0)
        said += process.stderr.read() or b""
        if b'"pause"' not in said:
            process.stdout.read(512 << 10)
    toucher = wait_for(lambda: blocked_writer(folder))
    process.send_signal(signal_number)
    assert toucher.wait(timeout=120) == 0
    os.close(filler)
    for pipe in (process.stdout, process.stderr):
        os.set_blocking(pipe.fileno(), True)
    code, _ = finished(process)
    with tracefs() as instances:
        wait_for(lambda: not instances_of(process, instances))
    assert signal_number == signal.SIGKILL or code == 1
    return code


def blocked_writer(folder):
    """A process that waits for the thaw, or None if it need not."""
    toucher = subprocess.Popen(["touch", folder / "touched"])
    wait_for(lambda: toucher.poll() is not None or "rwsem" in Path(f"/proc/{toucher.pid}/wchan").read_text())
    return toucher if toucher.poll() is None else None


def progress_lines(said):
    return [line for line in map(json.loads, said.splitlines()) if "phase" in line]
