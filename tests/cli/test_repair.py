"""Repair takes a block from a backup only on evidence, and touches nothing else."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from support.damage import lba_of, listed, marked, owners
from support.disks import KIB, MIB, content, junk, make_ext, sparse, used, write
from support.tool import BUILD, extents, message, run, sh, text, warns

sys.path.insert(0, str(BUILD / "python"))
import nvmeext  # noqa: E402

FREE = 4000


def new_disk(name, *options):
    Path("tree").mkdir(exist_ok=True)
    for seed, file in enumerate(("kept", "changed")):
        Path("tree", file).write_bytes(marked(seed))
    Path("tree/short").write_bytes(marked(2, 700))
    return make_ext(used(name, 16 * MIB), "tree", *options)


class Disk:
    """An ext4 with a snapshot. Its bad blocks hold junk, so that only a real repair restores them."""

    def __init__(self, *options):
        self.path = new_disk("disk", *options)
        self.kept, self.changed = (lba_of("disk", marked(seed), 8 * KIB) for seed in (0, 1))
        run("snapshot", "disk", "backup.snap")

    def debugfs(self, request):
        return sh("debugfs", "-w", "-R", request, "disk").out

    def damage(self, *lbas, options=""):
        self.sound = content("disk")
        for lba in lbas:
            write("disk", lba * 4096, junk(4096, 7))
        self.damaged = content("disk")
        return f"emu:disk?bad={listed(*lbas)}&{options}"


def actions(document):
    return {step["slba"]: step["action"] for step in document["steps"]}


@pytest.fixture
def disk():
    return Disk()


@pytest.mark.parametrize("backup", ["backup.snap", "image", "emu:image", "image.qcow2 --from qcow2"])
def test_each_kind_of_block_gets_its_remedy(disk, backup):
    shutil.copy("disk", "image")
    if "qcow2" in backup:
        run("clone", "disk", "image.qcow2", "--to", "qcow2")
    name = disk.damage(disk.kept, FREE, options=f"at-risk={disk.changed}&write-cache")
    plan = run("repair", name, *backup.split(), "--dry-run")
    assert actions(plan) == {disk.kept: "backup", disk.changed: "rewrite", FREE: "zeros"}
    message("repair", name, *backup.split(), code=4)
    assert content("disk") == disk.damaged and os.path.exists("disk.log0e")
    report = run("repair", name, *backup.split(), "--yes")
    assert (report["steps"], report["repaired_blocks"], report["acknowledged"]) == (plan["steps"], 3, True)
    assert content("disk") == disk.sound[:FREE * 4096] + bytes(4096) + disk.sound[(FREE + 1) * 4096:]
    assert not os.path.exists("disk.log0e") and "No bad blocks" in text("scan", name).out


@pytest.mark.parametrize("change", ["ctime 20300101", "ctime_extra 4", "generation 77"])
def test_a_changed_file_is_left_unless_older_blocks_are_accepted(disk, change):
    write("disk", disk.changed * 4096, b"newer")
    disk.debugfs(f"set_inode_field changed {change}")
    name = disk.damage(disk.kept, disk.changed)
    report = run("repair", name, "backup.snap", "--yes", code=6)
    assert owners(report) == [("file", "/changed")] and not report["acknowledged"]
    assert actions(report) == {disk.kept: "backup", disk.changed: "leave"}
    assert extents(run("scan", name, code=6), "unreadable") == [(disk.changed, 1)]
    assert "--accept-older takes it" in text("repair", name, "backup.snap", "--yes", code=6).out
    assert warns(run("repair", name, "backup.snap", "--yes", "--accept-older"), "older blocks")
    assert sh("debugfs", "-R", "cat changed", "disk").stdout == marked(1)


@pytest.mark.parametrize("doubt", ["dirty disk", "dirty backup", "zeros", "coarse times", "metadata", "no backup"])
def test_what_is_in_doubt_is_left(doubt):
    disk = Disk("-t", "ext4", "-b", 4096, "-I", 128 if doubt == "coarse times" else 256)
    table = int(re.search(r"Inode table at \d+-(\d+)", sh("dumpe2fs", "disk").out)[1])
    lba = table if doubt == "metadata" else disk.kept
    shutil.copy("disk", "image")
    if doubt.startswith("dirty"):
        sh("debugfs", "-w", "-R", "feature needs_recovery", "disk" if doubt == "dirty disk" else "image")
    if doubt == "zeros":
        write("image", lba * 4096, bytes(4096))
    lbas = [lba, FREE] if doubt == "dirty disk" else [lba]
    report = run("repair", disk.damage(*lbas), *["image"] * (doubt != "no backup"), "--yes", code=6)
    assert actions(report) == dict.fromkeys(lbas, "leave") and content("disk") == disk.damaged


def test_another_files_block_is_no_older_copy(disk):
    Path("other").write_bytes(marked(5))
    disk.debugfs("rm kept")
    disk.debugfs("write other other")
    assert lba_of("disk", marked(5), 8 * KIB) == disk.kept
    report = run("repair", disk.damage(disk.kept), "backup.snap", "--yes", "--accept-older", code=6)
    assert "something else" in report["steps"][0]["reason"] and content("disk") == disk.damaged


def test_the_end_of_a_file_on_small_sectors(disk):
    first = lba_of("disk", marked(2, 700))
    disk.damage(first)
    run("repair", f"emu:disk?block-size=512&bad={first * 8}+8", "backup.snap", "--yes")
    assert content("disk") == disk.sound


def test_refusals(disk):
    name = disk.damage(disk.kept)
    for backup in (new_disk("twin"), used("junk", 16 * MIB)):
        assert "is not a backup of" in message("repair", name, backup, "--yes", "--accept-older", code=4)
    message("repair", name, "disk", "--yes", code=4)
    assert "is a snapshot" in message("repair", "backup.snap", "disk", "--yes", code=4)
    assert "needs a backup" in message("repair", name, "--accept-older", "--yes", code=2)
    assert "stream" in message("repair", name, "-", "--yes", code=2)
    assert content("disk") == disk.damaged


def test_a_disk_with_no_file_system_is_known_by_its_data():
    sparse("disk", MIB, [(0, junk(MIB))])
    shutil.copy("disk", "image")
    write("disk", 4096, bytes(4096))
    message("repair", "emu:disk?bad=1", sparse("other", MIB, [(0, junk(MIB, 1))]), "--yes", "--accept-older", code=4)
    run("repair", "emu:disk?bad=1", "image", "--yes", code=6)
    run("repair", "emu:disk?bad=1", "image", "--yes", "--accept-older")
    assert content("disk") == junk(MIB)


@pytest.mark.parametrize("fault, code", [("heal=0", 6), ("fail=write", 6), ("fail=flush", 1)])
def test_a_repair_that_does_not_take_is_no_success(disk, fault, code):
    run("repair", disk.damage(disk.kept, options=fault), "backup.snap", "--yes", code=code)
    assert os.path.exists("disk.log0e")


def test_a_block_that_the_drive_still_lists_keeps_the_notice_pending(disk):
    report = run("repair", "emu:disk?at-risk=9&heal=0", "--yes", code=6)
    assert extents(report, "at_risk") == [(9, 1)] and os.path.exists("disk.log0e")


def test_metadata_and_protection_information_stay_right(disk):
    name = f"emu:{sparse('drive', 16 * MIB)}?metadata-size=16&pi=1"
    run("clone", "disk", name, "--yes", "--drop-metadata")
    shutil.copy("drive.meta", "before.meta")
    run("snapshot", name, "drive.snap")
    write("drive", disk.kept * 4096, junk(4096))
    write("drive.meta", disk.kept * 16, junk(16))
    name += f"&bad={disk.kept}&at-risk={disk.changed}"
    assert "this block's metadata" in text("repair", name, "backup.snap", "--dry-run", code=6).out
    run("repair", name, "drive.snap", "--yes")
    assert content("drive") == content("disk") and content("drive.meta") == content("before.meta")


def test_a_rescued_image_is_filled_by_the_same_rules(disk):
    disk.debugfs("set_inode_field changed ctime 20300101")
    run("clone", disk.damage(disk.kept, disk.changed), "rescued", "--salvage", "--salvage-map", "lost", code=6)
    words = ("repair", "rescued", "backup.snap", "--salvage-map", "lost", "--yes")
    assert owners(run(*words, code=6)) == [("file", "/changed")]
    at = disk.changed * 4096
    assert content("rescued") == disk.sound[:at] + bytes(4096) + disk.sound[at + 4096:]
    write("rescued", at, junk(4096, 3))
    assert "written since" in text(*words, "--accept-older", code=6).out
    write("rescued", at, bytes(4096))
    run(*words, "--accept-older")
    assert content("rescued") == disk.sound
    assert "is not that of" in message("repair", used("small", MIB), "--salvage-map", "lost", "--yes", code=4)


def test_a_program_must_consent_and_a_change_during_the_question_is_refused(disk):
    name = disk.damage(disk.kept)
    for options in ({}, {"overwrite": True, "on_plan": lambda plan: False},
                    {"overwrite": True, "on_plan": lambda plan: write("disk", 0, disk.damaged[:1])}):
        with pytest.raises(nvmeext.RefusedError):
            nvmeext.repair(name, "backup.snap", **options)
    assert content("disk") == disk.damaged and owners(nvmeext.scan(name)) == [("file", "/kept")]
    with pytest.raises(nvmeext.DeviceError):
        nvmeext.repair(name, overwrite=True)
    assert nvmeext.repair(name, "backup.snap", overwrite=True)["repaired_blocks"] == 1
    assert content("disk") == disk.sound
