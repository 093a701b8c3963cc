"""System disks as installers lay them out, in miniature, with everything mounted and swapping. For the guest."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

from support.busy import MKFS
from support.containers import Group
from support.disks import MIB, junk, mounted
from support.guest import partition
from support.tool import sh, wait_for

NO_UDEV = {"env": {**os.environ, "MDADM_NO_UDEV": "1", "DM_DISABLE_UDEV": "1"}}
SWAP_BYTES = 8 * MIB
# MADV_PAGEOUT, which Python does not name, sends the pages to swap.
SWAPPER = """
import mmap, os, select
memory = mmap.mmap(-1, 1 << 18, flags=mmap.MAP_PRIVATE)
while not select.select([0], [], [], 0.1)[0]:
    memory[:] = os.urandom(4096) * 64
    memory.madvise(21)
"""


def mdadm(*words, **options):
    return sh("mdadm", *words, **NO_UDEV, **options)


@contextlib.contextmanager
def raid1(*members, new=(), node="/dev/md0"):
    """With `new`, which holds more options, the array is created. Otherwise it is assembled."""
    mdadm(*(["--create", node, "--level=1", "--raid-devices=2", *new] if new else ["--assemble", node]), "--run",
          *members)
    try:
        yield node
    finally:
        mdadm("--stop", node, check=False)


@contextlib.contextmanager
def luks(node, new=False, name="secret"):
    Path("key").write_text("a passphrase")
    if new:
        sh("cryptsetup", "luksFormat", "-q", "--key-file=key", "--pbkdf=pbkdf2", "--pbkdf-force-iterations=1000",
           "--luks2-keyslots-size=1m", "--offset=4096", node, **NO_UDEV)
    sh("cryptsetup", "open", "--key-file=key", node, name, **NO_UDEV)
    try:
        yield f"/dev/mapper/{name}"
    finally:
        sh("cryptsetup", "close", name, **NO_UDEV)


@contextlib.contextmanager
def swap_on(path, new=False):
    if new:
        if not Path(path).exists():
            Path(path).write_bytes(junk(SWAP_BYTES, 4))
            Path(path).chmod(0o600)
        sh("mkswap", "-L", "paging", path)
    sh("swapon", path)
    try:
        yield path
    finally:
        sh("swapoff", path, check=False)


def bytes_swapped_out():
    return next(int(line.split()[1]) * 4096 for line in Path("/proc/vmstat").read_text().splitlines()
                if line.startswith("pswpout"))


@contextlib.contextmanager
def swapping():
    before = bytes_swapped_out()
    with subprocess.Popen([sys.executable, "-IS", "-c", SWAPPER], stdin=subprocess.PIPE):
        wait_for(lambda: bytes_swapped_out() > before)
        yield


class Server:
    """Sets up one of the layouts on a drive, or with `new` false opens a copy of it. An EFI partition comes first."""

    def __init__(self, layout, drive, new=True, mirror=None):
        self.layout, self.drive, self.new, self.mirror = layout, drive, new, mirror
        self.stack = contextlib.ExitStack()

    def __enter__(self):
        with self.stack:
            if self.new:
                partition(self.drive, "8M", *["8M"] * (self.layout == "raid1"), "")
                sh("mkfs.vfat", f"{self.drive}p1")
            else:
                sh("blockdev", "--rereadpt", self.drive)
                wait_for(Path(f"{self.drive}p2").exists)
            self.efi = self.stack.enter_context(mounted(f"{self.drive}p1", at="efi"))
            self.root_device, kind, swap = getattr(self, self.layout)(f"{self.drive}p2")
            if self.new:
                sh(*MKFS[kind].split(), self.root_device)
            self.root = self.stack.enter_context(mounted(self.root_device, at="root"))
            self.swap = self.stack.enter_context(swap_on(swap or self.root / "swapfile", self.new))
            self.stack = self.stack.pop_all()
        return self

    def __exit__(self, *exception):
        self.stack.close()

    def swap_file(self, node):
        return node, "ext4", None

    def volumes(self, node, kind="xfs", size="320m"):
        """The rest of the group is unallocated."""
        group = Group(node, driver=True)
        if self.new:
            group.create()
            group.add("swap", "-L 8m")
            group.add("root", f"-L {size}")
        self.stack.enter_context(group.active())
        return "/dev/mapper/vg-root", kind, "/dev/mapper/vg-swap"

    def encrypted(self, node):
        return self.volumes(self.stack.enter_context(luks(node, self.new)), "ext4", "24m")

    def raid1(self, node):
        if self.new:
            partition(self.mirror, "8M", "8M", "")
        swap, root = (self.stack.enter_context(raid1(
            *[f"{drive}p{number}" for drive in (self.drive, self.mirror) if drive], node=f"/dev/md{number}",
            new=["--assume-clean", "--bitmap=internal"] * self.new)) for number in (2, 3))
        return root, "ext4", swap
