"""Evidence that only seems to be evidence: repair must leave the block, or refuse the backup."""

import os
import shutil
from pathlib import Path

from support.containers import md_member
from support.damage import lba_of, marked
from support.disks import KIB, MIB, content, make_ext, sparse, used, write
from support.tool import extents, message, run, sh


def ext_disk(name="disk", seed=0, *options):
    Path("tree").mkdir(exist_ok=True)
    Path("tree/file").write_bytes(marked(seed))
    make_ext(used(name, 16 * MIB), "tree", "-t", "ext4", "-b", 4096, *options)
    return lba_of(name, marked(seed), 8 * KIB)


def check_left(drive, *backup):
    before = content("disk")
    assert {step["action"] for step in run("repair", drive, *backup, "--yes", code=6)["steps"]} == {"leave"}
    assert content("disk") == before


def test_a_file_system_from_before_the_partition_table():
    in_file = ext_disk()
    sh("sfdisk", "-q", "--wipe", "never", "disk", input=b"label: dos\n2048,,c")
    shutil.copy("disk", "backup")
    check_left(f"emu:disk?block-size=512&bad={8 * in_file},32000", "backup")
    # With the table lost, the old file system is all that there is to see.
    check_left("emu:disk?block-size=512&bad=0,32000")


def test_a_backup_that_lost_one_sector_of_the_block():
    lba = ext_disk()
    run("clone", f"emu:disk?block-size=512&bad={8 * lba + 3}", "backup", "--salvage", code=6)
    check_left(f"emu:disk?bad={lba}", "backup")


def test_another_build_with_the_same_uuid(monkeypatch):
    monkeypatch.setenv("E2FSPROGS_FAKE_TIME", "1700000000")
    uuid = ("-U", "11111111-2222-3333-4444-555555555555")
    lba = ext_disk("disk", 0, *uuid)
    make_ext(used("backup", 16 * MIB), "tree", "-t", "ext4", "-b", 4096, *uuid)
    write("backup", lba * 4096, marked(5, 4096))
    check_left(f"emu:disk?bad={lba}", "backup")


def test_another_file_system_inside_a_raid_member():
    for name in ("disk", "backup"):
        ext_disk("inner")
        md_member(name, "inner")
    drive = f"emu:disk?bad={lba_of('disk', marked(0), 8 * KIB)}"
    assert "does not have the same ext4" in message("repair", drive, "backup", "--accept-older", "--yes", code=4)


def test_project_quotas_are_no_unchanged_file():
    ext_disk("disk", 0, "-I", 256, "-O", "quota,project")
    shutil.copy("disk", "backup")
    lba = int(sh("debugfs", "-R", "bmap <12> 1", "disk").out)
    assert [owner["kind"] for owner in run("scan", f"emu:disk?bad={lba}", code=6)["unreadable"][0]["owners"]] == [
        "metadata"]
    check_left(f"emu:disk?bad={lba}", "backup")


def test_the_log_is_not_acknowledged_without_the_drives_list():
    drive = f"emu:disk?ralbas=0&at-risk={ext_disk()}&fail=map&fail-at=1&fail-count=99"
    assert not run("repair", drive, "--yes")["acknowledged"] and os.path.exists("disk.log0e")


def test_a_rescue_into_an_image_is_repaired():
    lba = ext_disk()
    run("clone", f"emu:disk?bad={lba}", "copy", "--to", "qcow2", "--salvage", "--salvage-map", "lost", code=6)
    run("repair", "copy", "disk", "--to", "qcow2", "--salvage-map", "lost", "--yes")
    sh("qemu-img", "compare", "-f", "qcow2", "-F", "raw", "copy", "disk")


def test_scan_takes_the_options_of_a_map():
    drive = f"emu:{sparse('disk', 8 * MIB)}?bad=100&glss=0"
    assert extents(run("scan", drive, "--allocation", "scan", code=6), "unreadable") == [(100, 1)]
