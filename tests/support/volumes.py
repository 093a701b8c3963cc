"""Makes file systems over junk, ages them with their drivers, and judges copies of them by their files."""

import contextlib
import ctypes
import hashlib
import json
import os
import random
from pathlib import Path

from support.disks import KIB, MIB, junk, mounted
from support.tool import BUILD, run, sh

BY_FILESYSTEM = ("--allocation", "filesystem")

# None of them discards, so the junk stays in the free space.
MKFS = {"ext4": "mkfs.ext4 -qF -E nodiscard", "xfs": "mkfs.xfs -qfK", "btrfs": "mkfs.btrfs -qfK",
        "ntfs": "mkfs.ntfs -qFQ", "vfat": "mkfs.vfat -I", "exfat": "mkfs.exfat"}
FSCK = {"ext4": "e2fsck -fn", "xfs": "xfs_repair -n", "btrfs": "btrfs check --check-data-csum",
        "ntfs": "ntfsresize --info --force --no-progress-bar", "vfat": "fsck.vfat -n", "exfat": "fsck.exfat -n"}
# Where the defaults of Debian 12 and 13 differ.
XFS_12, XFS_13 = "-m rmapbt=0 -i nrext64=0", "-m rmapbt=1 -i nrext64=1"


def make(kind, target, options=""):
    sh(*MKFS[kind].split(), *options.split(), target)
    return target


@contextlib.contextmanager
def attached(image, *options):
    node = sh("flock", "/dev/loop-control", "losetup", "--find", "--show", *options, image).out.strip()
    try:
        yield node
    finally:
        sh("losetup", "--detach", node)


def mount(kind, node, *options):
    """Btrfs would discard the junk."""
    options = [*options, *["nodiscard"] * (kind == "btrfs")]
    return mounted(node, "-t", "ntfs-3g" if kind == "ntfs" else kind, "-o", ",".join(options or ["defaults"]))


def sync(folder):
    descriptor = os.open(folder, os.O_RDONLY)
    assert ctypes.CDLL(None).syncfs(descriptor) == 0
    os.close(descriptor)


def comb(path, teeth):
    """A file in many pieces with free space between them, where the file system can punch holes."""
    libc = ctypes.CDLL(None)
    with open(path, "wb") as file:
        file.write(junk(teeth * 8 * KIB, teeth))
        file.flush()
        os.fsync(file.fileno())
        for i in range(teeth):
            libc.fallocate(file.fileno(), 3, ctypes.c_int64(i * 8 * KIB), ctypes.c_int64(4 * KIB))


def hashes(folder):
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in folder.rglob("*") if path.is_file()}


def age(folder, count, largest=60 * KIB):
    """Fills a mounted file system, deletes every other file, and grows the rest into the gaps."""
    chance, data = random.Random(count), junk(2 * largest + count)
    paths = [folder / f"d{i % 3}" / f"e{i % 7}" / f"a file with a long name {i}" for i in range(count)]
    for i, path in enumerate(paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data[i:i + chance.choice([0, 100, 4 * KIB, chance.randrange(largest), largest])])
    sync(folder)
    for path in paths[::2]:
        path.unlink()
    sync(folder)
    for i, path in enumerate(paths[1::6]):
        with open(path, "ab") as file:
            file.write(data[largest + i:largest + i + chance.randrange(largest)])
    (folder / "large").write_bytes(junk(count * largest // 16, 5))
    return hashes(folder)


def write_synced(folder):
    """A file that only the log knows of, in a file system that has one."""
    with open(folder / "synced", "wb") as file:
        file.write(junk(MIB, 6))
        file.flush()
        os.fsync(file.fileno())


def check(kind, node, files, *options):
    """fsck alone is no judge: it reads neither the files nor the second copies."""
    with mount(kind, node, *options) as folder:
        assert files and hashes(folder) == files
        if kind == "btrfs":
            status = sh("btrfs", "scrub", "start", "-BRr", folder).out.split()
            assert [status[status.index(f"{what}_errors:") + 1] for what in ("read", "csum", "verify", "super")] \
                == ["0"] * 4
    sh(*FSCK[kind].split(), node)


def clone(source, destination, *options):
    return run("clone", source, destination, "--yes", *BY_FILESYSTEM, *options)


def content_of(source):
    """The plan's entry for a source that has no partition table."""
    [entry] = run("map", source, *BY_FILESYSTEM)["partitions"]
    return entry


def drive(*words):
    return sh(BUILD / "tests" / "format_driver", *words).stdout


def facts(image):
    return json.loads(drive("facts", image))


def check_damage(kind, image, trials):
    """Each seeded fault must give "whole", or a map that keeps all that the sound volume's map keeps."""
    result = json.loads(drive("damage", image, kind, trials))
    assert result["losses"] == []
    assert sum(result["reasons"].values()) > trials / 10 and len(result["reasons"]) > 1, "the faults missed"


def patch(image, offset, data):
    """Returns what was there."""
    with open(image, "r+b") as file:
        old = os.pread(file.fileno(), len(data), offset)
        os.pwrite(file.fileno(), data, offset)
    return old


def peek(image, offset, size):
    with open(image, "rb") as file:
        return os.pread(file.fileno(), size, offset)


def number_at(image, offset, size, order="little"):
    return int.from_bytes(peek(image, offset, size), order)


def flip(image, offset, mask=1):
    patch(image, offset, bytes([number_at(image, offset, 1) ^ mask]))


def crc32c(data):
    crc = 0xffffffff
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x82f63b78 if crc & 1 else 0)
    return (crc ^ 0xffffffff).to_bytes(4, "little")


def assert_whole(image, words, warns):
    """`warns`: whether a map from another tool is in doubt too."""
    entry = content_of(image)
    assert words in entry["whole_reason"] and entry["used_bytes"] == Path(image).stat().st_size, entry
    assert [words in doubt for doubt in facts(image)["doubts"]] == [True] * warns
