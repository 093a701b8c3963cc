"""The benchmark's cases for bad blocks: the rate of a scan, and the time that it takes to name their files."""

import json
import statistics
import time
from pathlib import Path

from support.disks import GIB, junk, make_ext, sparse, used
from support.tool import sh, text
from support.volumes import attached


def timed(*words, code=0):
    start = time.monotonic()
    result = text(*words, code=code)
    return time.monotonic() - start, result


def scan_rate(rounds):
    with attached(used("source.img", GIB), "--direct-io=on") as node:
        commands = {"scan": ("scan", node), "clone to /dev/null": ("clone", node, "/dev/null", "--yes")}
        turns = [{name: timed(*words)[0] for name, words in commands.items()} for _ in range(rounds)]
    print("\nReading 1 GiB from a loop device\n\n| Command | Median |\n|---|---|")
    for name in commands:
        print(f"| {name} | {statistics.median(turn[name] for turn in turns):.2f} s |")


def scan_owners(rounds):
    for i in range(100_000):
        folder = Path("tree", str(i // 100))
        folder.mkdir(parents=True, exist_ok=True)
        (folder / str(i)).write_bytes(junk(64, i))
    image = make_ext(sparse("source.img", GIB), "tree", "-t", "ext4", "-b", "4096", "-N", "120000")
    paths = [f"/{i // 100}/{i}" for i in range(0, 100_000, 100)]
    said = sh("debugfs", "-f", "-", image, input="".join(f"bmap {path} 0\n" for path in paths).encode()).out
    name = f"emu:{image}?bad=" + ",".join(line for line in said.splitlines() if line.isdigit())
    turns = [timed("scan", name, "--json", code=6) for _ in range(rounds)]
    assert {owner["path"] for extent in json.loads(turns[0][1].out)["unreadable"]
            for owner in extent["owners"]} == set(paths)
    print(f"\nA scan that names 1,000 of 100,000 files on ext4: {statistics.median(t for t, _ in turns):.2f} s")


DAMAGE_CASES = {"scan-rate": scan_rate, "scan-owners": scan_owners}
