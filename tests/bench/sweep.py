"""Every kind of work on every shape of data, beside the best peer for each, to find the cells that we lose."""

import contextlib
import itertools
import math
import os
import random
import re
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from bench.contenders import NVMEEXT, to_file, to_used_drive
from bench.race import chill, race, remove_output, space_of
from support.disks import KIB, MIB, junk, scattered, sparse, used
from support.tool import TOOL, sh

SIZE = 512 * MIB
BLOCK = 4 * KIB
RUNS = (4 * KIB, 64 * KIB, MIB, 64 * MIB)
FILLS = (1, 10, 60)


class Shape(NamedTuple):
    run: int
    fill: int
    holes: bool  # The rest is holes, which the file's map shows, and not written zeros.
    size: int = SIZE

    def __str__(self):
        run = f"{self.run // KIB}K" if self.run < MIB else f"{self.run // MIB}M"
        return "dense" if self.fill == 100 else f"{run} {self.fill}% {'holes' if self.holes else 'zeros'}"

    def places(self):
        count = self.size // self.run
        return sorted(i * self.run for i in random.Random(1).sample(range(count), round(count * self.fill / 100)))


def real_blocks():
    """64 MiB of the machine's programs, which compress as real data does, without their blocks of zeros."""
    blocks = []
    for path in sorted(Path("/usr/bin").iterdir()):
        data = path.read_bytes()[:MIB] if path.is_file() and not path.is_symlink() else b""
        blocks += (block for at in range(0, len(data) - BLOCK, BLOCK) if any(block := data[at:at + BLOCK]))
        if len(blocks) * BLOCK >= 64 * MIB:
            break
    return memoryview(b"".join(itertools.islice(itertools.cycle(blocks), 64 * MIB // BLOCK)))


def make_source(shape, data):
    with open(sparse("source", shape.size), "r+b") as file:
        for at in () if shape.holes else range(0, shape.size, MIB):
            os.pwrite(file.fileno(), bytes(MIB), at)
        for i, at in enumerate(shape.places()):
            os.pwrite(file.fileno(), data[i * shape.run % len(data):][:shape.run], at)


@contextlib.contextmanager
def loop_device(size):
    node = sh("losetup", "--find", "--show", "--direct-io=on", sparse("backing", size)).out.strip()
    try:
        yield node
    finally:
        sh("losetup", "--detach", node)
        os.unlink("backing")


def check(copy):
    sh("qemu-img", "compare", "-T", "none", "-f", "raw", "-F", "raw", "source", copy)


def soil_with_junk(node):
    sh("dd", "if=junk", f"of={node}", "bs=1M", "oflag=direct")


def best_times(commands, rounds, reset, after, written="out"):
    """Each one's best time, and the space that the file `written` then takes.

    In shuffled order. A peer that takes twice as long as the best of them is not run again."""
    best, spaces = dict.fromkeys(commands, math.inf), {}
    for turn in range(rounds):
        limit = 2 * min(seconds for name, seconds in best.items() if name != "nvmeext")
        names = [name for name in commands if name == "nvmeext" or best[name] <= limit]
        for name in random.sample(names, len(names)):
            reset()
            chill(path for path in ("source", "backing", "nvmeext.file", "zstd.file") if os.path.exists(path))
            started = time.perf_counter()
            subprocess.run(["sh", "-ec", commands[name]], check=True, capture_output=True)
            best[name] = min(best[name], time.perf_counter() - started)
            spaces[name] = space_of(written)
            if turn == 0 and name == "nvmeext":
                after()
    return best, spaces


def file(_shape, rounds):
    return best_times(to_file("source"), rounds, remove_output, lambda: check("out"))


def device(shape, rounds):
    with loop_device(shape.size) as node:
        used("junk", shape.size)
        return best_times(to_used_drive("source", node), rounds,
                          lambda: soil_with_junk(node), lambda: check(node), "backing")


def update(shape, rounds):
    """The older copy differs in a tenth of the runs. The peers write all of it again."""
    stale, noise = random.Random(2).sample(places := shape.places(), math.ceil(len(places) / 10)), junk(shape.run)

    def age():
        sh("cp", "source", "backing")
        with open("backing", "r+b") as older:
            for at in stale:
                os.pwrite(older.fileno(), noise, at)

    with loop_device(shape.size) as node:
        commands = to_used_drive("source", node)
        commands["nvmeext"] += " --update"
        return best_times(commands, rounds, age, lambda: check(node), "backing")


def verify(_shape, rounds):
    sh("cp", "source", "backing")
    return best_times({"nvmeext": f"{NVMEEXT} verify source backing", "cmp": "cmp source backing",
                       "qemu-img": "qemu-img compare -T none -f raw -F raw source backing"},
                      rounds, lambda: None, lambda: None, "")


PACK = {"nvmeext": f"{NVMEEXT} snapshot source out", "zstd": "zstd -q -3 -T0 source -o out; sync out"}
UNPACK = {"nvmeext": f"{NVMEEXT} restore nvmeext.file out", "zstd": "zstd -qd --sparse zstd.file -o out; sync out"}


def snapshot(_shape, rounds):
    def keep():
        os.rename("out", "nvmeext.file")
        sh(TOOL, "verify", "nvmeext.file", "source", "--from", "snapshot")

    return best_times(PACK, rounds, remove_output, keep)


def restore(_shape, rounds):
    for name, command in PACK.items():
        if not os.path.exists(f"{name}.file"):
            sh("sh", "-ec", command.replace(" out", f" {name}.file"))
    return best_times(UNPACK, rounds, remove_output, lambda: check("out"))


WORKS = (file, device, update, verify, snapshot, restore)


def clear():
    for path in Path().iterdir():
        if path.name != "source":
            path.unlink()


def sweep_of(shapes, works, rounds):
    """SWEEP, if set, is a pattern for the cells to run, as in "4K 60% zeros device"."""
    print("\n### The best peer's time over ours (our ms; the destination's space over the data, ours and the peer's)"
          "\n\n| | " + " | ".join(work.__name__ for work in works) + " |\n" + "|---" * (len(works) + 1) + "|")
    data, worst = real_blocks(), (math.inf, "")
    for shape in shapes:
        chosen = [work for work in works if re.search(os.environ.get("SWEEP", ""), f"{shape} {work.__name__}")]
        if not chosen:
            continue
        make_source(shape, data)
        cells = dict.fromkeys(works, "")
        for work in chosen:
            times, spaces = work(shape, rounds)
            ours = times.pop("nvmeext")
            peer = min(times, key=times.get)
            taken = "".join(f"; {spaces[name] / len(shape.places()) / shape.run:.2f}"
                            for name in ("nvmeext", peer) if spaces[name] is not None)
            cells[work] = f"{times[peer] / ours:.2f} {peer} ({ours * 1000:.0f}{taken})"
            worst = min(worst, (times[peer] / ours, f"{shape}, {work.__name__}"))
        print(f"| {shape} | {' | '.join(cells.values())} |", flush=True)
        clear()
    print(f"\nThe worst cell is {worst[1]}: {worst[0]:.2f}.")


def sweep(rounds):
    shapes = [Shape(*parts) for parts in itertools.product(RUNS, FILLS, (False, True))]
    sweep_of([shape for shape in shapes if shape.places()] + [Shape(MIB, 100, False)], WORKS, rounds)


def race_onto_used_device(title, rounds):
    """The other peers send a command for each hole, and take many times as long."""
    used("junk", size := os.path.getsize("source"))
    with loop_device(size) as node:
        commands = to_used_drive("source", node)
        race(f"{title}, onto a used loop device",
             {"nvmeext": commands["nvmeext"], "nvmeext --sparse always": commands["nvmeext"] + " --sparse always",
              "plain dd": commands["plain dd"], "dd": commands["dd"]}, ["source"],
             lambda _: check(node), rounds, reset=lambda: soil_with_junk(node), space=lambda: space_of("backing"))


def small_holes(rounds):
    make_source(Shape(BLOCK, 60, False), real_blocks())
    race_onto_used_device("512 MiB of 4 KiB blocks, 40% of them zero", rounds)


def thin(rounds):
    scattered("source", SIZE, SIZE // (256 * KIB), 16 * KIB)
    race_onto_used_device("512 MiB with 16 KiB of data in every 256 KiB", rounds)


def in_memory(rounds):
    """For TMPDIR=/dev/shm, where storage is not the limit."""
    sweep_of([Shape(MIB, 100, False, 4 * SIZE), Shape(MIB, 10, False, 8 * SIZE)], [file], rounds)
