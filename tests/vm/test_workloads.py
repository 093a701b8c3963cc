"""Cut-overs on NVMe under workloads that free and move blocks.

--verify shares the copy's map and its tracking, so it cannot judge them. These tests compare devices or files.
"""

import contextlib
import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.busy import PATIENT
from support.disks import KIB, MIB, content, junk, mounted, soil
from support.guest import linux_target, namespace, partition
from support.tool import ROOT, run, sh

# With these variables, mkfs.xfs makes a file system of less than 300 MiB.
SMALL_MKFS = {"ext4": "mkfs.ext4 -qF -b 4096 -E nodiscard,lazy_itable_init=0", "btrfs": "mkfs.btrfs -qfK --mixed",
              "xfs": "env TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 mkfs.xfs -qfK -d agcount=2 -m rmapbt=1,reflink=1"}
SEED = int(os.environ.get("SEED", "1"))


@contextlib.contextmanager
def mounted_until_the_cut_over(node, kind):
    sh(*SMALL_MKFS[kind].split(), node)
    Path("mnt").mkdir()
    sh("mount", "-o", "discard", node, "mnt")
    try:
        yield Path("mnt")
    finally:
        sh("umount", "mnt", check=False)


def file_hashes(node):
    with mounted(node, "-o", "ro") as folder:
        return {path.name: hashlib.sha256(content(path)).digest() for path in folder.iterdir() if path.is_file()}


def joined_discards(node):
    return int(Path("/sys/class/block", Path(node).name, "stat").read_text().split()[12])


@pytest.mark.parametrize("kind, allocation, seed", [
    ("xfs", "auto", SEED), ("xfs", "filesystem", SEED + 1),
    *(pytest.param(kind, allocation, SEED + 2, marks=pytest.mark.long)
      for kind, allocation in [("ext4", "auto"), ("ext4", "filesystem"), ("btrfs", "auto")])])
def test_a_cut_over_under_a_mixed_workload(kind, allocation, seed):
    node, copy = soil(namespace("first")), soil(namespace("second"))
    with mounted_until_the_cut_over(node, kind) as folder:
        words = [sys.executable, "-IS", ROOT / "tests/support/mixed_workload.py", folder, kind, str(seed)]
        with subprocess.Popen(words, stdout=subprocess.PIPE) as workload:
            try:
                assert workload.stdout.readline() == b"ready\n"
                report = run("clone", node, copy, "--yes", "--allocation", allocation, "--rate-limit", "16M", *PATIENT,
                             "--cutover", f"touch stop && flock working umount {folder}")
            finally:
                Path("stop").touch()
            said = workload.stdout.read()
    assert workload.returncode == 0, sh("dmesg").out[-3000:]
    done = json.loads(said)
    assert set(done) >= {"write", "punch", "zero", "replace", "swap", "trim"} and (kind == "ext4" or done["reflink"])
    assert report["bytes_copied_again"] > 0 and report["comparing_passes"] == 0
    if allocation == "auto":
        sh("cmp", node, copy)
    else:
        hashes = file_hashes(node)
        assert len(hashes) == 6 and file_hashes(copy) == hashes
        assert report["mapped_bytes"] < report["size_bytes"] - 4 * MIB


@pytest.mark.parametrize("multipath", [False, pytest.param(True, marks=pytest.mark.long)])
def test_discards_that_linux_joins_all_reach_the_copy(multipath):
    Path("punch").write_text("".join(f"fpunch {i * 128}k 32k\n" for i in range(24)))
    drive = namespace("second", 3)
    with linux_target(drive, "joined") if multipath else contextlib.nullcontext(drive) as disk:
        node = partition(disk, "4M", "32M")[1]
        queue, = Path("/sys/block").glob(Path(disk).name.replace("n1", "c*n1")) if multipath else [disk]
        with mounted_until_the_cut_over(node, "xfs") as folder:
            (folder / "file").write_bytes(junk(24 * 128 * KIB))
            sh("sync", "-f", folder)
            joined_before = joined_discards(queue)
            report = run("clone", node, "new", *PATIENT, "--cutover", f"xfs_io {folder}/file <punch && umount {folder}")
        assert joined_discards(queue) > joined_before and report["comparing_passes"] == 0
        sh("cmp", node, "new")
        sh("sfdisk", "--delete", disk)
