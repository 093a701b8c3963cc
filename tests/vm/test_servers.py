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
from support.disks import KIB, MIB, content, junk, mounted, same, write
from support.guest import namespace, partition
from support.server_disks import NO_UDEV, SWAP_BYTES, Server, bytes_swapped_out, luks, mdadm, raid1, swap_on, swapping
from support.tool import finished, held_copying, message, run, sh, text, warns
from support.volumes import BY_FILESYSTEM, hashes, peek

ROOT_VOLUME = "/dev/mapper/vg-root"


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


def leaves(entries):
    return [leaf for entry in entries for leaf in leaves(entry["layers"]) or [entry]]


def shape(entries):
    return [{entry["type"]: shape(entry["layers"])} if entry["layers"] else entry["type"] for entry in entries]


def taken_bytes(folder, device):
    """With the journal and all other metadata."""
    facts = os.statvfs(folder)
    return int(sh("blockdev", "--getsize64", device).out) - facts.f_bfree * facts.f_frsize


def remedies(said):
    return re.findall(r"\[remedy: (.*?)\]", said)


@pytest.mark.parametrize("layout, expected", [
    ("swap_file", ["vfat", "ext4"]),
    ("volumes", ["vfat", {"LVM2_member": ["swap", "xfs"]}]),
    ("encrypted", ["vfat", {"crypto_LUKS": [{"LVM2_member": ["swap", "ext4"]}]}]),
    ("raid1", ["vfat", {"linux_raid_member": ["swap"]}, {"linux_raid_member": ["ext4"]}])])
def test_a_running_server_is_copied_at_one_instant(drive, layout, expected):
    source = drive("large", 1) if layout in ("volumes", "encrypted") else drive("second", 3)
    copy, mirror = drive("large", 2), namespace("large", 1)
    if layout == "raid1":
        drive("large", 1)
    with Server(layout, source, mirror=mirror) as server:
        (server.root / "still").write_bytes(junk(2 * MIB, 1))
        with writing_records(server.root, 0.05), swapping():
            (server.efi / "loader.efi").write_bytes(junk(300 * KIB, 2))
            before = bytes_swapped_out()
            report = run("clone", source, copy, "--yes", "--consistent", "--fit", *BY_FILESYSTEM, *PATIENT)
            assert bytes_swapped_out() > before
        shown = run("map", source, *BY_FILESYSTEM)
        taken = taken_bytes(server.root, server.root_device) - SWAP_BYTES * (layout == "swap_file")
    assert shape(report["partitions"]) == shape(shown["partitions"]) == expected and warns(report, "dirty")
    for document in report, shown:
        efi, *swap, root = leaves(document["partitions"])
        assert efi["used_bytes"] < 400 * KIB and [each["used_bytes"] for each in swap] in ([], [4096])
        assert 6 * MIB < root["used_bytes"] < 1.1 * taken
    assert not any(leaf["whole_reason"] for leaf in leaves(report["partitions"]))
    # The rest is the partition table's gaps, and the headers of md, LUKS and LVM.
    assert report["mapped_bytes"] < 1.1 * taken + 8 * MIB and shown["allocated_bytes"] == shown["size_bytes"]
    with Server(layout, copy, new=False) as server:
        assert content(server.efi / "loader.efi") == junk(300 * KIB, 2)
        assert content(server.root / "still") == junk(2 * MIB, 1)
        assert b"paging" in content(server.swap)[:4096]
        assert newest_of_unbroken_run(server.root_device) > SLOTS


def test_swapping_adds_nothing_to_the_rounds(drive):
    source = drive("first", 2)
    with swap_on(partition(source, "8M")[0], new=True):
        process = held_copying("clone", source, "new", "--consistent", "--json", *PATIENT, rate="32M")
        with swapping():
            code, said = finished(process)
    assert code == 0 and '"bytes_copied_again": 0,' in said, said
    assert content("new")[:MIB + 4096] == content(source)[:MIB + 4096]


def test_what_takes_the_place_of_a_swap_file_is_copied(drive):
    source, copy = drive("first", 2), drive("second", 2)
    sh(*MKFS["ext4"].split(), "-m0", source)
    with mounted(source) as folder, swap_on(folder / "swapfile", new=True):
        process = held_copying("clone", source, copy, "--yes", "--consistent", *BY_FILESYSTEM, *PATIENT, rate="8M")
        sh("swapoff", folder / "swapfile")
        (folder / "swapfile").unlink()
        os.sync()
        (folder / "filler").write_bytes(junk(MIB, 3) * (os.statvfs(folder).f_bavail // 256 - 1))
        os.sync()
        files = hashes(folder)
        assert finished(process)[0] == 0
    with mounted(copy) as folder:
        assert hashes(folder) == files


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
            source = ROOT_VOLUME
        sh(*MKFS["ext4"].split(), source)
        with mounted(source) as folder, writing_records(folder, 0.02):
            report = run("clone", source, copy, "--yes", "--consistent", *BY_FILESYSTEM, *PATIENT)
    assert report["bytes_copied_again"] > 0 and report["mapped_bytes"] < 12 * MIB
    assert newest_of_unbroken_run(copy) > SLOTS


@pytest.mark.parametrize("named", ["array", "member"])
def test_a_cut_over_on_a_raid1(drive, named):
    first, second = drive("first", 2), drive("second", 2)
    with raid1(first, second, new=["--assume-clean", "--bitmap=internal"]) as array:
        Path("/sys/block/md0/md/safe_mode_delay").write_text("1")
        late = f"dd if=/dev/urandom of={array} bs=4k seek=9 count=1 oflag=direct status=none"
        run("clone", array if named == "array" else first, "new", "--cutover", late, *PATIENT)
        held = content(array)
    offset = int(re.search(r"Data Offset : (\d+)", mdadm("--examine", first).out)[1]) * 512
    assert content("new")[0 if named == "array" else offset:][:len(held)] == held
    # resync_offset, in the superblock at 4 KiB, is all ones in a clean array.
    assert named == "array" or peek("new", 4096 + 208, 8) == b"\xff" * 8


def test_a_member_that_drops_out_is_an_error(drive):
    first, second = drive("first", 2), drive("second", 2)
    with raid1(first, second, new=["--assume-clean"]) as array:
        process = held_copying("clone", first, "new", "--consistent", *PATIENT, rate="32M")
        mdadm(array, "--fail", first)
        while mdadm(array, "--remove", first, check=False).returncode:
            pass
        write(array, 0, junk(4 * KIB, 1))
        code, said = finished(process)
    assert code == 1 and "dropped out of /dev/md0" in said and not Path("new").exists()


def test_an_efi_partition_that_is_written_all_the_time(drive):
    source = drive("first", 2)
    sh("mkfs.vfat", "-I", source)
    with mounted(source) as folder:
        with writing_records(folder, 0, slots=4):
            said = message("clone", source, "new", "--consistent", *PATIENT, code=1)
        assert "not at rest in any of 5 pauses" in said
        sh("sh", "-c", *remedies(said))
        run("clone", source, "new", "--consistent", *PATIENT)
    assert same(source, "new")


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


def test_an_open_luks_volume_at_rest_is_mapped_and_stays_encrypted(drive):
    source, copy = drive("first", 2), drive("second", 2)
    [node] = partition(source, "")
    with luks(node, new=True) as plain:
        group = Group(plain, driver=True).create()
        group.add("root", "-L 16m")
        with group.active():
            sh("mkfs.ext4", "-qF", "-b4096", "-Enodiscard,lazy_itable_init=0", ROOT_VOLUME)
            with mounted(ROOT_VOLUME) as folder:
                (folder / "text").write_text("in the clear" * 99999)
            layout = sh("dumpe2fs", ROOT_VOLUME).out
            first, last = map(int, re.search(r"Inode table at (\d+)-(\d+)", layout).groups())
            inode_table = content(ROOT_VOLUME)[first * 4096:(last + 1) * 4096]
        report = run("clone", source, copy, "--yes", *BY_FILESYSTEM)
        with open(plain, "r+b"):
            assert run("map", source, *BY_FILESYSTEM)["allocated_bytes"] == 32 * MIB
    assert shape(report["partitions"]) == [{"crypto_LUKS": [{"LVM2_member": ["ext4"]}]}] and warns(report, "encrypted")
    assert report["mapped_bytes"] < 14 * MIB and b"in the clear" not in content(copy)
    sh("blockdev", "--rereadpt", copy)
    with luks(f"{copy}p1") as plain, Group(plain, driver=True).active():
        # Zeros in the copy would decrypt to noise, so what must read as zeros has to be copied.
        assert content(ROOT_VOLUME)[first * 4096:(last + 1) * 4096] == inode_table
        sh("e2fsck", "-fn", ROOT_VOLUME)
        with mounted(ROOT_VOLUME) as folder:
            assert (folder / "text").read_text() == "in the clear" * 99999


def test_fstrim_during_a_copy_reads_no_free_space(drive):
    source, copy = drive("large", 1), drive("large", 2)
    sh(*MKFS["xfs"].split(), source)
    with mounted(source) as folder:
        (folder / "kept").write_bytes(junk(MIB, 5))
        late = f"fstrim {folder} && mount -o remount,ro {folder}"
        report = run("clone", source, copy, "--yes", "--cutover", late, *BY_FILESYSTEM, *PATIENT)
    assert report["bytes_copied_again"] < 16 * MIB
    with mounted(copy) as folder:
        assert content(folder / "kept") == junk(MIB, 5)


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
