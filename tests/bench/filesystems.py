"""The benchmark's cases for file system maps: beside partclone, on huge volumes, and with many free extents."""

import ctypes
import functools
import json
import os
import struct
from pathlib import Path

from bench.contenders import NVMEEXT
from bench.race import check_equal, chill, measure, race
from support.disks import GIB, KIB, MIB, bytes_read, scattered, sparse
from support.tool import ROOT, TOOL, sh
from support.volumes import BY_FILESYSTEM, FSCK, attached, hashes, make, mount, number_at, patch, peek, sync


def system_files(size):
    """A folder with about this much of the machine's own programs, libraries and headers."""
    Path("tree").mkdir()
    files = sorted(path for top in ("bin", "include", "lib", "share") for path in Path("/usr", top).rglob("*")
                   if path.is_file() and not path.is_symlink() and path.stat().st_size < 16 * MIB)
    step = max(1, sum(path.stat().st_size for path in files) / size)
    for i in range(int(len(files) / step)):
        folder = Path("tree", str(i // 200))
        folder.mkdir(exist_ok=True)
        (folder / str(i)).write_bytes(files[int(i * step)].read_bytes())
    return "tree"


def populate(kind, image, tree):
    """Returns the bytes in use, as the driver counts them. The guest has the drivers that a host may lack."""
    script = (f"mount -t {kind.replace('ntfs', 'ntfs-3g')} $0 mnt && tar -xmf tree.tar -C mnt --no-same-owner "
              "--no-same-permissions && sync -f mnt && df -B1 --output=used mnt && umount mnt")
    sh("tar", "-cf", "tree.tar", "-C", tree, *os.listdir(tree))
    Path("mnt").mkdir()
    if kind in ("vfat", "exfat"):
        return int(sh(ROOT / "tests/vm/nvme-vm", ".", script.replace("$0", "/dev/nvme0n1"), "-drive",
                      f"file={image},if=none,id=disk,format=raw", "-device", "nvme,serial=disk,drive=disk")
                   .out.split()[-1])
    with attached(image) as node:
        return int(sh("sh", "-c", script.replace("btrfs", "btrfs -o nodiscard"), node).out.split()[-1])


def beside_partclone(kind, rounds):
    image, tree = make(kind, scattered("source.img", 2 * GIB, 256, 8 * MIB)), system_files(110 * MIB)
    used_bytes, files = populate(kind, image, tree), hashes(Path(tree))

    def partclone(source, output):
        return f"truncate -s 2G {output}; partclone.{kind} -q -b -s {source} -O {output} -L log -z 4194304"

    def check(name):
        if name == "partclone":
            return  # It loses the second copies of Btrfs, and the backup boot sector of NTFS.
        sh(*FSCK[kind].split(), "out")
        if kind in ("vfat", "exfat"):
            sh("sh", "-ec", f"rm -f a b; {partclone(image, 'a')}; {partclone('out', 'b')}")
            check_equal("a", "b")
            return
        with attached("out") as node, mount(kind, node, "ro") as folder:
            assert hashes(folder) == files

    race(f"{kind} of 2 GiB over junk, {used_bytes / 2 / GIB:.0%} used",
         {"nvmeext": f"{NVMEEXT} clone {image} out --allocation filesystem",
          "partclone": partclone(image, "out") + "; sync out"}, [image], check, rounds)
    with attached(image, "--direct-io=on") as node:
        before = bytes_read(node)
        copied = json.loads(sh(TOOL, "clone", node, "out", "--json", *BY_FILESYSTEM).out)["bytes_read"]
        print(f"\ndf counts {used_bytes / MIB:.1f} MiB as used. nvmeext copied {copied / MIB:.1f} MiB, and by the "
              f"kernel's count read {(bytes_read(node) - before) / MIB:.1f} MiB with the maps.")


def time_map(label, image):
    """The emulator hides the file's holes, so that the map is the file system's alone."""
    chill([image])
    seconds, _, memory = measure(f"{NVMEEXT} map 'emu:{image}?ralbas=0' --allocation filesystem --json >map.json")
    report = json.loads(Path("map.json").read_text())
    assert report["partitions"][0]["whole_reason"] == ""
    print(f"| {label} | {len(report['extents'])} | {seconds:.2f} | {memory:.0f} |", flush=True)


def print_heading(title):
    print(f"\n### {title}, one run each\n\n| | extents | s | peak MiB |\n|---|---|---|---|")


def empty_filesystems(_rounds):
    print_heading("Maps of empty file systems of 8 TiB")
    for kind, options in {"ext4": "-E nodiscard,lazy_journal_init", "xfs": "", "btrfs": "", "ntfs": "-c 4096"}.items():
        time_map(kind, make(kind, sparse("source.img", 8192 * GIB), options))


def fragment_by_driver(kind, image, count):
    """Reserves blocks without writing them, and frees every other one."""
    fallocate = ctypes.CDLL(None).fallocate
    fallocate.argtypes = [ctypes.c_int, ctypes.c_int, ctypes.c_int64, ctypes.c_int64]
    with attached(make(kind, image)) as node, mount(kind, node) as folder:
        with open(folder / "kept", "wb") as kept, open(folder / "gone", "wb") as gone:
            if kind == "btrfs":
                # It frees only whole extents.
                for i in range(2 * count):
                    assert fallocate((kept, gone)[i % 2].fileno(), 0, i // 2 * 4 * KIB, 4 * KIB) == 0
            else:
                assert fallocate(kept.fileno(), 0, 0, count * 8 * KIB) == 0
                for i in range(count):
                    assert fallocate(kept.fileno(), 3, i * 8 * KIB, 4 * KIB) == 0
        (folder / "gone").unlink()
        sync(folder)


def fragment_ntfs(_kind, image, count):
    """ntfs-3g would take hours, so the runs are written into the records of empty files."""
    runs, start = 250, 4 * GIB // 4096
    with attached(make("ntfs", image)) as node, mount("ntfs", node) as folder:
        for i in range(count // runs):
            (folder / str(i)).touch()
        numbers = [path.stat().st_ino for path in folder.iterdir()]
    for i, number in enumerate(numbers):
        offset = number_at(image, 48, 8) * 4096 + number * 1024
        record = bytearray(peek(image, offset, 1024))
        assert record.startswith(b"FILE")
        pairs = struct.pack("<BBI", 0x41, 1, start + 2 * runs * i) + b"\x11\1\2" * (runs - 1)
        record[56:896] = struct.pack("<IIB7xQQH6xQQQ768sQ", 0x80, 832, 1, 0, runs - 1, 64, *[runs * 4096] * 3, pairs,
                                     0xffffffff)
        record[24:28] = struct.pack("<I", 896)
        record[50:52], record[510:512] = record[510:512], record[48:50]
        patch(image, offset, record)
    bitmap = sh("ntfsinfo", "-vi", 6, image).out.split("Runlist:")[1].split()[4]
    patch(image, int(bitmap, 16) * 4096 + start // 8, b"\x55" * (count // 4))


def free_extents(kind, _rounds):
    print_heading(f"Maps of a fragmented {kind}")
    for count in (100_000, 1_000_000):
        image = sparse("source.img", 24 * GIB)
        (fragment_ntfs if kind == "ntfs" else fragment_by_driver)(kind, image, count)
        time_map(f"{count:,} free extents", image)


FILESYSTEM_CASES = {
    **{kind: functools.partial(beside_partclone, kind) for kind in ("xfs", "btrfs", "ntfs", "vfat", "exfat")},
    "empty-filesystems": empty_filesystems,
    **{f"fragmented-{kind}": functools.partial(free_extents, kind) for kind in ("ext4", "xfs", "btrfs", "ntfs")},
}
