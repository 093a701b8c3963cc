"""Sources that are in use."""

import contextlib
import fcntl
import json
import os
import select
import signal
import struct
import subprocess
import sys
import threading
import time
from pathlib import Path

from support.disks import KIB, MIB, content, junk, mounted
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


def has_open(process, node):
    with contextlib.suppress(FileNotFoundError):
        return any(os.readlink(fd) == node for fd in Path(f"/proc/{process.pid}/fd").iterdir())


@contextlib.contextmanager
def under_fio(node, size):
    """Random writes and discards on a raw device. Yields the command that stops them."""
    words = (f"fio --thread --filename={node} --size={size} --direct=1 --time_based --runtime=900 --output=/dev/null "
             "--name=write --rw=randwrite --bsrange=4k-32k --rate_iops=100 --name=trim --rw=randtrim --bs=512k "
             "--rate_iops=2")
    fio = subprocess.Popen(words.split())
    try:
        wait_for(lambda: has_open(fio, node))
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
    sh("dd", "if=/dev/urandom", f"of={node}", "bs=4096", "count=1500", "oflag=direct", "conv=notrunc")


def is_frozen(folder):
    """It leaves the file system as it finds it."""
    return sh("fsfreeze", "-f", folder, check=False).returncode != 0 or bool(sh("fsfreeze", "-u", folder).returncode)


class Scribbler(threading.Thread):
    """Keeps more pages dirty than a pipe holds, and shows whether its writes get through."""

    def __init__(self, path):
        super().__init__(daemon=True)
        self.path, self.count, self.done = path, 0, threading.Event()
        self.start()

    def run(self):
        data = junk(2 * MIB)
        with open(self.path, "wb") as file:
            while not self.done.wait(0.005):
                os.pwrite(file.fileno(), data, 0)
                self.count += 1

    def moves_within(self, seconds):
        before, deadline = self.count, time.monotonic() + seconds
        while self.count == before and time.monotonic() < deadline:
            time.sleep(0.01)
        return self.count != before


def snapshot_to_a_pipe(node, max_pause="4s"):
    return start("snapshot", node, "-", "--consistent", "--max-pause", max_pause, "--level", 0, "--progress=json")


def stuck_in_the_pause(process, scribbler):
    """Reads a snapshot up to its last round, which then cannot end. Returns it, or None if it got through."""
    said = b""
    while b'"pause"' not in said and process.poll() is None:
        if process.stderr in select.select([process.stdout, process.stderr], [], [])[0]:
            said += os.read(process.stderr.fileno(), 65536)
        else:
            os.read(process.stdout.fileno(), 256 * KIB)
    for _ in range(100):
        if process.poll() is None and not scribbler.moves_within(2):
            return process
    finished(process)


def signal_while_frozen(node, folder, signal_number):
    """Returns the exit code, once writes get through again and no tracing is left."""
    scribbler = Scribbler(folder / "late")
    try:
        process = next(filter(None, (stuck_in_the_pause(snapshot_to_a_pipe(node), scribbler) for _ in range(5))))
        process.send_signal(signal_number)
        assert scribbler.moves_within(120)
        code, _ = finished(process)
    finally:
        scribbler.done.set()
        scribbler.join(60)
    with tracefs() as instances:
        wait_for(lambda: not instances_of(process, instances))
    assert signal_number == signal.SIGKILL or code == 1
    return code


@contextlib.contextmanager
def scrubbing(node, folder):
    """A Btrfs scrub that is too slow to end by itself."""
    sh("fallocate", "-l", "64M", folder / "scrubbed")
    sh("sync", "-f", folder)
    uuid = sh("blkid", "-po", "value", "-s", "UUID", node).out.strip()
    speed = Path(f"/sys/fs/btrfs/{uuid}/devinfo/1/scrub_speed_max")
    speed.write_text("65536")
    scrub = subprocess.Popen(["btrfs", "scrub", "start", "-B", folder],
                             stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: is_scrubbing(folder))
        yield scrub
    finally:
        speed.write_text("0")
        sh("btrfs", "scrub", "cancel", folder, check=False)
        scrub.wait()


def is_scrubbing(folder):
    btrfs_ioc_scrub_progress, first_device = 0xc400941d, struct.pack("Q1016x", 1)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        return fcntl.ioctl(descriptor, btrfs_ioc_scrub_progress, bytearray(first_device)) == 0
    except OSError:
        return False
    finally:
        os.close(descriptor)


def progress_lines(said):
    return [line for line in map(json.loads, said.splitlines()) if "phase" in line]
