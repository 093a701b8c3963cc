"""--consistent on the system disk of a running server: an EFI partition, swap, LVM, LUKS and md RAID1."""

import contextlib
import mmap
import os
import re
import subprocess
from pathlib import Path

import pytest

from support.busy import MKFS, PATIENT, SLOTS, newest_of_unbroken_run, writing_records
from support.containers import CONFIG, Group
from support.disks import MIB, junk, mounted
from support.guest import namespace, partition
from support.server_disks import NO_UDEV, luks, mdadm, raid1
from support.tool import message, run, sh, text
from support.volumes import BY_FILESYSTEM


@pytest.fixture
def drive():
    """Gives namespaces that begin with junk. Afterwards they are empty, as other tests may expect."""
    nodes = []
    memory = mmap.mmap(-1, 32 * MIB)
    memory.write(junk(MIB, 96) * 32)

    def take(serial, nsid):
        nodes.append(namespace(serial, nsid))
        descriptor = os.open(nodes[-1], os.O_WRONLY | os.O_DIRECT)
        for offset in range(0, min(os.lseek(descriptor, 0, os.SEEK_END), 64 * MIB), len(memory)):
            os.pwrite(descriptor, memory, offset)
        os.close(descriptor)
        return nodes[-1]

    yield take
    for node in nodes:
        sh("blkdiscard", "-f", node)
        sh("blockdev", "--rereadpt", node)


def remedies(said):
    return re.findall(r"\[remedy: (.*?)\]", said)


@pytest.mark.parametrize("named", ["array", "mapping", "volume on a mapping"])
def test_an_array_or_an_open_mapping_as_the_source(drive, named):
    first, second, copy = drive("first", 2), drive("second", 3), drive("second", 2)
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(
            raid1(first, second, new=["--assume-clean"]) if named == "array" else luks(first, new=True))
        if named.startswith("volume"):
            group = Group(source, driver=True).create()
            group.add("root", "-L 24m")
            stack.enter_context(group.active())
            source = "/dev/mapper/vg-root"
        sh(*MKFS["ext4"].split(), source)
        with mounted(source) as folder, writing_records(folder, 0.02):
            report = run("clone", source, copy, "--yes", "--consistent", *BY_FILESYSTEM, *PATIENT)
    assert report["bytes_copied_again"] > 0 and report["mapped_bytes"] < 12 * MIB
    assert newest_of_unbroken_run(copy) > SLOTS


def test_all_obstacles_are_named_at_once_and_their_remedies_work(drive):
    source = drive("second", 3)
    raw, covered, first, second, volumes = partition(source, "1M", "4M", "8M", "8M", "")
    group = Group(volumes, driver=True).create()
    group.add("a-b", "-L 4m")
    Path("lvm.conf").write_text(CONFIG)
    sh("mkfs.ext2", "-qF", covered)
    speed = Path("/sys/block/md0/md/sync_speed_max")
    with contextlib.ExitStack() as stack:
        stack.enter_context(group.active())
        group("lvcreate -s -L 4m -n snap vg/a-b")
        group("lvcreate -T -L 4m -V 8m --poolmetadatasize 2m --poolmetadataspare n -n thin-one vg/pool")
        stack.enter_context(raid1(first, second, new=["--assume-clean"]))
        speed.write_text("1")
        speed.with_name("sync_speed_min").write_text("1")
        speed.with_name("sync_max").write_text("128")
        mdadm("--action=check", "/dev/md0")
        folder = stack.enter_context(mounted(covered, at="it's here"))
        sh("mount", "-t", "tmpfs", "none", folder)
        with open(raw, "r+b") as file:
            writer = subprocess.Popen(["sleep", "900"], stdout=file)
        stack.callback(writer.kill)

        said = message("clone", source, "new", "--consistent", code=4)
        assert sorted(remedies(said)) == sorted([
            f"kill {writer.pid}", "lvchange -an vg/pool", "lvchange -an vg/thin-one", "lvremove vg/snap",
            "mdadm --action=idle /dev/md0", f"umount '{Path.cwd()}/it'\\''s here'"]), said
        for command in remedies(said):
            sh("sh", "-c", command, input=b"y\n", env={**NO_UDEV["env"], "LVM_SYSTEM_DIR": str(Path.cwd())})
        writer.wait()
        run("clone", source, "new", "--consistent", *PATIENT)


def test_an_array_that_is_not_in_sync_is_refused(drive):
    first, second = drive("first", 2), drive("second", 2)
    with raid1(first, "missing", new=["--assume-clean"]) as array:
        Path("/sys/block/md0/md/sync_action").write_text("frozen")
        mdadm(array, "--add", second)
        assert "spare or a failed member" in message("clone", second, "new", "--consistent", code=4)
        Path("/sys/block/md0/md/sync_max").write_text("128")
        Path("/sys/block/md0/md/sync_action").write_text("idle")
        said = text("clone", second, "new", "--consistent", code=4).err
        assert "is not in sync" in said and "mdadm --wait /dev/md0" in said


def test_plain_dm_crypt_may_hide_a_volume_in_its_free_space(drive):
    source = drive("first", 2)
    sh("dmsetup", "create", "--noudevsync", "plain", "--table",
       f"0 16384 crypt aes-xts-plain64 {'0123456789abcdef' * 2}{'f' * 32} 0 {source} 0")
    sh("dmsetup", "mknodes")
    try:
        sh(*MKFS["ext4"].split(), "/dev/mapper/plain")
        with mounted("/dev/mapper/plain"):
            assert run("clone", source, "new", "--consistent", *BY_FILESYSTEM, *PATIENT)["mapped_bytes"] == 32 * MIB
    finally:
        sh("dmsetup", "remove", "--noudevsync", "plain")
