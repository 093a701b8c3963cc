"""The benchmark's cases in the guest. Each boots one, which runs this module again."""

import itertools
import os
import shlex
import sys
import tempfile
import threading
from pathlib import Path

from bench.contenders import fio, to_file, to_used_drive
from bench.live import spread
from bench.race import check_equal, measure, race, space_of
from bench.sweep import Shape, make_source, real_blocks
from support.busy import writing_records
from support.disks import GIB, KIB, MIB, bytes_read, scattered, sparse
from support.guest import Served, namespace
from support.server_disks import Server, swapping
from support.tool import BUILD, ROOT, TOOL, run, sh, wait_for
from support.volumes import BY_FILESYSTEM, attached

QUESTIONS = itertools.count()
SIZE, PIECES = 2 * GIB, 205
GAP = SIZE // PIECES // (4 * KIB) * (4 * KIB) - MIB


def tenth_full(path):
    return scattered(path, SIZE, PIECES, MIB)


def read_allocated(node):
    return fio(f"read:{GAP}", node, f"--io_size={PIECES}m", "--blockalign=4k")


def space_on_host():
    """QEMU's NUSE never changes, so the host measures the drive's file whenever a file asks for that."""
    folder = Path(os.environ["HOST_FOLDER"])
    number = next(QUESTIONS)
    (folder / f"asked-{number}").touch()
    return int(wait_for(lambda: next(folder.glob(f"answer-{number}-*"), None)).name.rpartition("-")[2])


def answer_guest(path, stop):
    for number in itertools.count():
        while not os.path.exists(f"asked-{number}"):
            if stop.wait(0.1):
                return
        Path(f"answer-{number}-{space_of(path)}").touch()


def race_to_drive(title, node, limit, rounds, peers=("qemu-img", "dd")):
    """QEMU's drive "source" has the same content as `node`, and is quicker to compare with.

    nbdcopy and cp are left out, as they take longer here than the peers that are named."""
    drive = namespace("destination")
    commands = to_used_drive(node, drive)
    race(title, {**{name: commands[name] for name in ("nvmeext", *peers)}, **limit}, [node, drive],
         lambda _: sh("qemu-img", "compare", "-T", "none", "-f", "raw", "-F", "raw", namespace("source"), drive),
         rounds, reset=lambda: measure(fio("write", drive)["fio"]), space=space_on_host)


def by_map(rounds):
    with Served(tenth_full("served.img")) as source:
        race_to_drive("In the guest: 2 GiB, 10% allocated, by 02h, onto a used drive", source.node,
                      read_allocated(source.node), rounds)
        before = bytes_read(source.node)
        sh(TOOL, "clone", source.node, namespace("destination"), "--yes")
        print(f"\nnvmeext read {(bytes_read(source.node) - before) / (PIECES * MIB):.3f} times the allocated bytes.")


def by_scan(rounds):
    node = namespace("source")
    race_to_drive("In the guest: 2 GiB, 10% data, by scan of QEMU's drive, onto a used drive", node,
                  fio("read", node), rounds)


def with_small_holes(rounds):
    node = namespace("source")
    race_to_drive("In the guest: 4 KiB blocks, 40% of them zero, from QEMU's drive onto a used one", node, {}, rounds,
                  peers=("dd", "plain dd"))


def into_memory(rounds):
    """A file in memory takes O_DIRECT from Linux 6.6 on."""
    with Served(image := tenth_full("served.img")) as source:
        commands = to_file(source.node)
        race("In the guest: 2 GiB, 10% allocated, by 02h, to a file in its memory",
             {**{name: commands[name] for name in ("nvmeext", "qemu-img")}, **read_allocated(source.node),
              "our plan alone": f"{commands['nvmeext']} --dry-run",
              "writing alone": f"dd if=/dev/zero of=out bs=1M count={PIECES} status=none"}, [source.node],
             lambda name: name.endswith("alone") or check_equal(image, "out"), rounds)


def server_pauses(rounds):
    print("\n### In the guest: the pause of --consistent on a system disk that swaps, in seconds\n\n"
          "| Layout | Pause |\n|---|---|")
    source, destination = namespace("source"), namespace("destination")
    for layout in ("swap_file", "volumes", "encrypted", "raid1"):
        sh("blkdiscard", "-f", source)
        with attached(sparse("mirror.img", SIZE), "--partscan", "--sector-size=4096") as mirror, \
                Server(layout, source, mirror=mirror) as server, writing_records(server.root, 0.02), swapping():
            pauses = [run("clone", source, destination, "--yes", "--consistent", *BY_FILESYSTEM)["pause_seconds"]
                      for _ in range(rounds)]
        print(f"| {layout} | {spread(pauses)} |", flush=True)


def boot(case, rounds, make=tenth_full):
    """The destination lies in the host's memory, so that no write-back of its junk runs beside a copy."""
    with tempfile.NamedTemporaryFile(dir="/dev/shm") as destination:
        drives = []
        for name, path in {"source": make("source"), "destination": sparse(destination.name, SIZE)}.items():
            drives += ["-drive", f"file={path},if=none,id={name},format=raw,discard=unmap", "-device",
                       f"nvme,serial={name},drive={name},logical_block_size=4096,physical_block_size=4096"]
        command = shlex.join(["env", f"NVMEEXT_BUILD={BUILD}", f"PYTHONPATH={ROOT}/tests", "PYTHONDONTWRITEBYTECODE=1",
                              f"HOST_FOLDER={Path.cwd()}", "/usr/bin/python3", "-m", __name__, case.__name__,
                              str(rounds)])
        limit = 600 * rounds
        stop = threading.Event()
        threading.Thread(target=answer_guest, args=(destination.name, stop)).start()
        try:
            print(sh(ROOT / "tests/vm/nvme-vm", ".", f"cd /dev/shm && {command}", *drives, timeout=limit + 600, env={
                **os.environ, "MEMORY": "4G", "LIMIT": str(limit), "KERNEL": "linux-image-6.12-amd64"}).out,
                end="", flush=True)
        finally:
            stop.set()


def guest_map(rounds):
    boot(by_map, rounds)


def guest_scan(rounds):
    boot(by_scan, rounds)


def guest_holes(rounds):
    boot(with_small_holes, rounds, lambda path: make_source(Shape(4 * KIB, 60, False, SIZE), real_blocks()) or path)


def guest_file(rounds):
    boot(into_memory, rounds)


def guest_servers(rounds):
    boot(server_pauses, rounds, lambda path: sparse(path, SIZE))


if __name__ == "__main__":
    # The first start of a program fetches it from the host.
    for program in (TOOL, "qemu-img", "nbdcopy", "fio"):
        sh(program, "--version")
    globals()[sys.argv[1]](int(sys.argv[2]))
