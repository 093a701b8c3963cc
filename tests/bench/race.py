"""Runs commands in turns from a cold cache, checks each result, and prints the medians."""

import errno
import os
import statistics
import time
from pathlib import Path

from support.disks import MIB
from support.tool import sh


def data_ranges(file):
    offset = 0
    try:
        while True:
            begin = os.lseek(file.fileno(), offset, os.SEEK_DATA)
            offset = os.lseek(file.fileno(), begin, os.SEEK_HOLE)
            yield begin, offset
    except OSError as error:
        assert error.errno == errno.ENXIO


def check_equal(first, second):
    """Compare two files wherever either has data."""
    assert os.path.getsize(first) == os.path.getsize(second)
    with open(first, "rb") as a, open(second, "rb") as b:
        for begin, end in {*data_ranges(a), *data_ranges(b)}:
            for at in range(begin, end, MIB):
                size = min(MIB, end - at)
                assert os.pread(a.fileno(), size, at) == os.pread(b.fileno(), size, at), f"differs at byte {at}"


def chill(paths):
    os.sync()
    for path in paths:
        with open(path, "rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def measure(command):
    """Return the seconds on the clock and of CPU, and the peak memory of the largest process in MiB."""
    started = time.monotonic()
    sh("/usr/bin/time", "-o", "usage", "-f", "%U %S %M", "bash", "-eo", "pipefail", "-c", command)
    seconds = time.monotonic() - started
    user, system, kibibytes = map(float, Path("usage").read_text().split())
    return seconds, user + system, kibibytes / 1024


def race(title, commands, inputs, check, rounds, output="out"):
    """`commands` are by name, and ours comes first. One whose name starts with "fio" copies nothing."""
    results = {name: [] for name in commands}
    names = list(commands)
    for turn in range(rounds):
        for name in names[turn % len(names):] + names[:turn % len(names)]:
            Path(output).unlink(missing_ok=True)
            chill(inputs)
            results[name].append(measure(commands[name]))
            if not name.startswith("fio"):
                check(name)
    Path(output).unlink(missing_ok=True)
    ours = statistics.median(run[0] for run in results[names[0]])
    print(f"\n### {title}\n\n| | median s | range s | CPU s | peak MiB | its time / ours |\n" + "|---" * 6 + "|")
    for name, runs in results.items():
        seconds, cpu, memory = zip(*runs)
        print(f"| {name} | {statistics.median(seconds):.2f} | {min(seconds):.2f}-{max(seconds):.2f} | "
              f"{statistics.median(cpu):.2f} | {max(memory):.0f} | {statistics.median(seconds) / ours:.2f} |",
              flush=True)
