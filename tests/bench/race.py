"""Runs commands in turns from a cold cache, checks each result, and prints the medians."""

import errno
import json
import os
import statistics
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
    # The shell reads the clock, so that its own start is not counted; in the guest that is slow.
    sh("/usr/bin/time", "-o", "usage", "-f", "%U %S %M", "bash", "-eo", "pipefail", "-c",
       f"started=$EPOCHREALTIME; {command}; echo $((${{EPOCHREALTIME/[.,]}} - ${{started/[.,]}})) >microseconds")
    user, system, kibibytes = map(float, Path("usage").read_text().split())
    return int(Path("microseconds").read_text()) / 1e6, user + system, kibibytes / 1024


def remove_output():
    Path("out").unlink(missing_ok=True)


def space_of(path):
    """The bytes that a file takes, or None if there is none."""
    return os.stat(path).st_blocks * 512 if os.path.exists(path) else None


def race(title, commands, inputs, check, rounds, reset=remove_output, space=lambda: space_of("out")):
    """`commands` are by name, and ours comes first. The one named "fio" copies nothing, and times itself.

    `space` gives the bytes that the destination has allocated."""
    results = {name: [] for name in commands}
    names, spaces = list(commands), dict.fromkeys(commands, "")
    for turn in range(rounds):
        for name in names[turn % len(names):] + names[:turn % len(names)]:
            reset()
            chill(inputs)
            seconds, cpu, memory = measure(commands[name])
            if name == "fio":
                seconds = json.loads(Path("fio.json").read_text())["jobs"][0]["job_runtime"] / 1000
            else:
                spaces[name] = "" if (taken := space()) is None else f"{taken / MIB:.0f}"
                check(name)
            results[name].append((seconds, cpu, memory))
    remove_output()
    ours = statistics.median(run[0] for run in results[names[0]])
    print(f"\n### {title}\n\n| | median s | allocated MiB | range s | CPU s | peak MiB | its time / ours |\n" +
          "|---" * 7 + "|")
    for name, runs in results.items():
        seconds, cpu, memory = zip(*runs)
        print(f"| {name} | {statistics.median(seconds):.2f} | {spaces[name]} | "
              f"{min(seconds):.2f}-{max(seconds):.2f} | "
              f"{statistics.median(cpu):.2f} | {max(memory):.0f} | {statistics.median(seconds) / ours:.2f} |",
              flush=True)
