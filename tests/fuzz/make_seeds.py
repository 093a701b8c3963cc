"""Makes seeds/ anew from small volumes. It needs root: PYTHONPATH=tests python3 tests/fuzz/make_seeds.py"""

import os
import tempfile
from pathlib import Path

from support.containers import Group, edit_lvm_text, md_member
from support.disks import KIB, MIB, junk, sparse
from support.tool import ROOT, sh
from support.volumes import age, attached, comb, drive, make, mount

SEEDS = ROOT / "tests/fuzz/seeds"


def record(kind, image, name):
    (SEEDS / kind).mkdir(parents=True, exist_ok=True)
    (SEEDS / kind / name).write_bytes(drive("record", image, kind))


def by_host_drivers():
    for kind, size, options in [("xfs", 300, "-b size=1024 -d agcount=2"), ("btrfs", 128, "-n 4096"),
                                ("ntfs", 4, ""), ("ext4", 4, "-g 1024 -O ^metadata_csum,^has_journal")]:
        with attached(make(kind, sparse("fs.img", size * MIB), options)) as node, mount(kind, node) as folder:
            comb(folder / "hiberfil.sys", 140 if kind == "xfs" else 2)
            age(folder, 40 if kind == "btrfs" else 4)
        if kind == "xfs":
            # The kernel has stamped thousands of the log's blocks.
            sh("xfs_db", "-x", "-c", "logformat -c 1", "fs.img")
        if kind == "ext4":
            sh("debugfs", "-w", "-R", "ssv last_mounted /", "fs.img")
        record(kind, "fs.img", "aged")


def by_guest_drivers():
    volumes = {"12": ("vfat", 1, "-F 12"), "16": ("vfat", 4, "-F 16 -s 1"), "32": ("vfat", 34, "-F 32 -s 1"),
               "aged": ("exfat", 4, "-c 512 -b 4096")}
    Path("data").write_bytes(junk(3 * KIB))
    script = "set -e; mkdir -p mnt"
    for name, (kind, size, options) in volumes.items():
        make(kind, sparse(name, size * MIB), options)
        script += (f"; mount -o loop -t {kind} {name} mnt; mkdir -p mnt/a/b; tee mnt/1 mnt/a/2 mnt/a/b/3 mnt/4 <data "
                   ">/dev/null; cat data >>mnt/1; rm mnt/a/2; umount mnt")
    sh(ROOT / "tests/vm/nvme-vm", ".", script)
    for name, (kind, _, _) in volumes.items():
        record(kind, name, name)


def containers():
    with attached(sparse("first.img", 32 * MIB)) as first, attached(sparse("second.img", 8 * MIB)) as second:
        group = Group(first, second).create()
        group.add("linear", "-L 2m")
        group.add("striped", "-L 4m -i 2")
        group("lvextend -L 5m vg/linear")
        group.add("nothing", "-L 2m --type zero")
    # LVM notes the machine that it ran on.
    edit_lvm_text("first.img", " ".join(os.uname()).encode(), b"a comment")
    record("LVM2_member", "first.img", "volumes")
    for version in ("1.0", "1.2"):
        md_member("md.img", sparse("array.img", MIB), version)
        record("linux_raid_member", "md.img", version)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        containers()
        by_host_drivers()
        by_guest_drivers()
