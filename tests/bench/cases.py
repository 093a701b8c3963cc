"""The benchmark's cases on the host, and its command line."""

import argparse
import os
import tempfile
from pathlib import Path

from bench.contenders import NVMEEXT, fio, to_file
from bench.damage import DAMAGE_CASES
from bench.filesystems import FILESYSTEM_CASES, system_files
from bench.guest import guest_file, guest_holes, guest_map, guest_scan, guest_servers, tenth_full
from bench.increments import INCREMENT_CASES
from bench.live import LIVE_CASES
from bench.race import check_equal, chill, measure, race, remove_output
from bench.sweep import in_memory, small_holes, sweep, thin
from support.disks import GIB, KIB, MIB, ext_used_bytes, make_ext, scattered, sparse
from support.tool import sh


def loop(rounds):
    image = tenth_full("source.img")
    node = sh("losetup", "--find", "--show", "--direct-io=on", image).out.strip()
    try:
        race("2 GiB, 10% data, by scan, on a loop device", {**to_file(node), **fio("read", node)}, [node, image],
             lambda _: check_equal(image, "out"), rounds)
    finally:
        sh("losetup", "--detach", node)


def dense(rounds):
    source = scattered("source.img", 2 * GIB, 256, 8 * MIB)
    race("A dense file of 2 GiB", {**to_file(source), **fio("write", "out")}, [source],
         lambda _: check_equal(source, "out"), rounds)


def cached(rounds):
    """We bypass the page cache, where cp and nbdcopy find all of the source."""
    source = "source.img"

    def warm():
        remove_output()
        sh("dd", f"if={source}", "of=/dev/null", "bs=1M")

    sh("cp", "--sparse=never", tenth_full("sparse.img"), source)
    race("2 GiB of written zeros with 10% data, in the page cache", to_file(source), [],
         lambda _: check_equal(source, "out"), rounds, reset=warm)


def fragmented(rounds):
    source = scattered("source.img", 4 * GIB, 26000, 16 * KIB)
    race("4 GiB holding 26,000 extents of 16 KiB", to_file(source), [source],
         lambda _: check_equal(source, "out"), rounds)


def filesystem(rounds):
    image = make_ext(scattered("source.img", 2 * GIB, 256, 8 * MIB), system_files(110 * MIB))
    sh("e2image", "-ra", image, "expected.img")

    def check(_):
        sh("e2fsck", "-fn", "out")
        Path("found.img").unlink(missing_ok=True)
        sh("e2image", "-ra", "out", "found.img")
        check_equal("expected.img", "found.img")

    race(f"ext4 of 2 GiB over junk, {ext_used_bytes(image) / 2 / GIB:.0%} used",
         {"nvmeext": f"{NVMEEXT} clone {image} out --allocation filesystem",
          "partclone": f"truncate -s 2G out; partclone.ext4 -q -b -s {image} -O out -L log -z 4194304; sync out"},
         [image], check, rounds)


def snapshots(rounds):
    image = make_ext(sparse("source.img", 2 * GIB), system_files(850 * MIB))
    unpack = {"nvmeext": f"{NVMEEXT} restore nvmeext.file out",
              "dd and zstd": "zstd -dc zstd.file | dd of=out bs=1M iflag=fullblock conv=sparse,fsync status=none"}

    def keep(name):
        os.rename("out", name.split()[-1] + ".file")
        measure(unpack[name])
        check_equal(image, "out")

    race(f"Snapshot of ext4 of 2 GiB, {ext_used_bytes(image) / 2 / GIB:.0%} used",
         {"nvmeext": f"{NVMEEXT} snapshot {image} out",
          "dd and zstd": f"dd if={image} bs=1M status=none | zstd -3 -T0 >out; sync out"}, [image], keep, rounds)
    print(f"\nThe snapshot is {os.path.getsize('nvmeext.file') / os.path.getsize('zstd.file'):.3f} times as large.")
    race("Restore of the same", unpack, ["nvmeext.file", "zstd.file"], lambda _: check_equal(image, "out"), rounds)


def scale(_rounds):
    """The emulator's stripes make extents that take no space; with holes=ff they hold data."""
    sparse("from", 0)
    sparse("onto", 0)
    jobs = {"map, empty 16 TiB": "map 'emu:from?size=16T'",
            "snapshot, empty 16 TiB": "snapshot 'emu:from?size=16T' out --yes"}
    for millions in (1, 10):
        drive = f"?size={millions * 8192000000}&stripes=2"
        jobs[f"map, {millions} million extents"] = f"map 'emu:from{drive}' --json"
        jobs[f"clone, {millions} million extents"] = f"clone 'emu:from{drive}' 'emu:onto{drive}' --yes"
    for size in ("64G", "1T"):
        jobs[f"snapshot, data in every chunk of {size}iB"] = \
            f"snapshot 'emu:from?size={size}&stripes=256&holes=ff' out --yes"
    print("\n### Scale, on the emulator, one run each\n\n| | s | peak MiB |\n|---|---|---|")
    for name, words in jobs.items():
        chill([])
        seconds, _, memory = measure(f"{NVMEEXT} {words} >/dev/null")
        print(f"| {name} | {seconds:.2f} | {memory:.0f} |", flush=True)


def main():
    cases = {case.__name__.replace("_", "-"): case for case in (
        loop, dense, cached, fragmented, filesystem, snapshots, scale, sweep, small_holes, thin, in_memory,
        guest_map, guest_scan, guest_file, guest_holes, guest_servers)}
    cases.update({**DAMAGE_CASES, **FILESYSTEM_CASES, **INCREMENT_CASES, **LIVE_CASES})
    parser = argparse.ArgumentParser()
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(cases))
    arguments = parser.parse_args()
    for name in set(arguments.cases) - set(cases):
        parser.error(f"there is no case {name}; choose from {', '.join(cases)}")
    for name in arguments.cases or cases:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            cases[name](arguments.rounds)
            os.chdir("/")


if __name__ == "__main__":
    main()
