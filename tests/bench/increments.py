"""Nightly increments beside borg and restic. INCREMENTS_MIB sets the source's size, which is 2048 by default."""

import os
import random
import shutil
import statistics
from pathlib import Path

from bench.contenders import NVMEEXT
from bench.race import check_equal, chill, measure, race
from support.disks import MIB
from support.tool import run, sh

SIZE = int(os.environ.get("INCREMENTS_MIB", 2048)) * MIB
BLOCKS = SIZE // 4096
CHANGED = BLOCKS // 100 // 4 * 4
BORG = "BORG_BASE_DIR=store/cache borg"
RESTIC = "RESTIC_PASSWORD=x restic -q --cache-dir store/cache -r store/data"
# How each makes its store, and how it takes night {0} after night {1}. restic cannot turn its encryption off.
TOOLS = {
    "nvmeext": (f"mkdir store/data; {NVMEEXT} snapshot source store/data/0",
                f"{NVMEEXT} snapshot source store/data/{{0}} --parent store/data/{{1}}"),
    "borg": (f"{BORG} init -e none store/data; {BORG} create store/data::0 source",
             f"{BORG} create store/data::{{0}} source"),
    "borg, chunks of 4 KiB": (
        f"{BORG} init -e none store/data; {BORG} create --chunker-params fixed,4096 store/data::0 source",
        f"{BORG} create --chunker-params fixed,4096 store/data::{{0}} source"),
    "restic": (f"{RESTIC} init; {RESTIC} backup source", f"{RESTIC} backup source"),
}


def make_source():
    with open("source", "wb") as file:
        for _ in range(SIZE // MIB):
            file.write(os.urandom(MIB))


def at_random(night):
    return random.Random(night).sample(range(BLOCKS), CHANGED)


def in_four_runs(night):
    chance = random.Random(night)
    starts = [part * BLOCKS // 4 + chance.randrange((BLOCKS - CHANGED) // 4) for part in range(4)]
    return [start + block for start in starts for block in range(CHANGED // 4)]


def change(blocks):
    with open("source", "r+b") as file:
        for block in blocks:
            os.pwrite(file.fileno(), os.urandom(4096), block * 4096)


def stored_files():
    return [path for path in Path("store/data").rglob("*") if path.is_file()]


def stored_bytes():
    return sum(path.stat().st_size for path in stored_files())


def nights_of(tool, rounds):
    """For each pattern and night: seconds, CPU seconds, peak MiB, and the growth of the store."""
    first, later = TOOLS[tool]
    os.mkdir("store")
    sh("bash", "-ec", first)
    results, night = {}, 0
    for pattern in (in_four_runs, at_random):
        for _ in range(rounds):
            night += 1
            change(pattern(night))
            before = stored_bytes()
            chill(["source", *stored_files()])
            usage = measure(later.format(night, night - 1))
            results.setdefault(pattern, []).append((*usage, stored_bytes() - before))
    if tool == "nvmeext":
        assert run("verify", "--snapshot", f"store/data/{night}", "source")["equal"]
    shutil.rmtree("store")
    return results


def increments(rounds):
    make_source()
    results = {tool: nights_of(tool, rounds) for tool in TOOLS}
    for pattern in (at_random, in_four_runs):
        print(f"\n### An increment of {SIZE // MIB} MiB, with 1% changed {pattern.__name__.replace('_', ' ')}\n\n"
              "| | stored / change | median s | CPU s | peak MiB | its time / ours |\n" + "|---" * 6 + "|")
        ours = statistics.median(night[0] for night in results["nvmeext"][pattern])
        for tool, by_pattern in results.items():
            seconds, cpu, memory, stored = map(statistics.median, zip(*by_pattern[pattern]))
            print(f"| {tool} | {stored / (CHANGED * 4096):.2f} | {seconds:.2f} | {cpu:.2f} | {memory:.0f} | "
                  f"{seconds / ours:.2f} |", flush=True)


def hundred_nights(rounds):
    make_source()
    os.makedirs("store/data")
    run("snapshot", "source", "store/data/0")
    sizes = []
    for night in range(1, 101):
        change(at_random(night))
        written = run("snapshot", "source", f"store/data/{night}", "--parent", f"store/data/{night - 1}")
        sizes.append(written["bytes_written"] / (CHANGED * 4096))
    run("snapshot", "source", "full")
    race(f"Restoring {SIZE // MIB} MiB after 100 nights with 1% changed at random",
         {"a full snapshot": f"{NVMEEXT} restore full out", "the chain": f"{NVMEEXT} restore store/data/100 out"},
         ["full", *stored_files()], lambda name: check_equal("source", "out"), rounds)
    print(f"\nStored / change: median {statistics.median(sizes):.2f}, mean {statistics.mean(sizes):.2f}, "
          f"largest {max(sizes):.2f}; night {next((n for n, size in enumerate(sizes, 1) if size > 1.25), 'none')} "
          "is the first above 1.25")


INCREMENT_CASES = {"increments": increments, "hundred-nights": hundred_nights}
