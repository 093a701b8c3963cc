"""--fit, judged by sfdisk and sgdisk, onto destinations full of junk."""

import json
import os
import re
import signal
import struct
from pathlib import Path

import pytest

from support.busy import PATIENT
from support.containers import Group, scatter
from support.disks import MIB, check_ext, content, junk, make_ext, make_tree, same, sparse, used, write
from support.tool import finished, message, run, sh, start, text, wait_for_checkpoint, warns

GPT = """label: gpt
table-length: 64
1 : start=1M, size=4M, type=uefi, name="süß 𝄞", attrs="RequiredPartition GUID:60"
3 : start=6M, size=11M, type=linux, name="root"
"""
DOS = """label: dos
start=1M, size=4M, type=c, bootable
start=5M, size=12M, type=5
start=6M, size=4M, type=83
start=11M, size=6M, type=82
"""
TABLES = pytest.mark.parametrize("script", [GPT, DOS], ids=["gpt", "dos"])


@pytest.fixture
def disk(loop):
    def make(script, sector_size=512, size=32 * MIB):
        Path("from").write_bytes(junk(size))
        node = loop("from", "--sector-size", sector_size)
        sh("sfdisk", "-q", "--no-reread", "--no-tell-kernel", "--wipe", "never", "--wipe-partitions", "never", node,
           input=script.encode())
        return node
    return make


def table_in_bytes(node):
    result = sh("sfdisk", "--json", node, env={**os.environ, "LC_ALL": "C.UTF-8"})
    table = json.loads(result.stdout.decode(errors="replace"))["partitiontable"]
    assert result.err == "" and "No errors" in sh("sfdisk", "--verify", node).out
    assert table["label"] != "gpt" or "No problems found" in sh("sgdisk", "-v", node).out
    return table["id"], [{**part, "node": part["node"][len(node):], "start": part["start"] * table["sectorsize"],
                          "size": part["size"] * table["sectorsize"]} for part in table["partitions"]]


def check(source, copy):
    table = table_in_bytes(source)
    assert table_in_bytes(copy) == table
    before, after = content(source), content(copy)
    for part in table[1]:
        kept = slice(part["start"], part["start"] + part["size"])
        assert part["type"] == "5" or before[kept] == after[kept]
    for kept in (slice(0, 446), slice(MIB // 2, MIB), slice(17 * MIB, 19 * MIB)):
        assert before[kept] == after[kept]


@pytest.mark.long
@TABLES
@pytest.mark.parametrize("size", [20, 32, 40])
@pytest.mark.parametrize("sectors", [(512, 512), (512, 4096), (4096, 512), (4096, 4096)])
def test_every_shape(loop, disk, script, size, sectors):
    source, copy = disk(script, sectors[0]), loop(used("onto", size * MIB), "--sector-size", sectors[1])
    report = run("clone", source, copy, "--fit", "--yes", "--verify")
    check(source, copy)
    assert [report[key]["sector_size"] for key in ("table_before", "table_after")] == list(sectors)
    assert warns(report, "unknown content") == warns(report, "BIOS boot code") == (sectors[0] != sectors[1])
    assert any("the last 12.0 MiB of the source" in change for change in report["fit_changes"]) == (size == 20)
    assert sum("same UUIDs" in note for note in report["notes"]) == 1
    assert content(copy)[32 * MIB:-MIB // 8].count(0) == len(content(copy)[32 * MIB:-MIB // 8])
    assert content(copy).count(b"EFI PART") == (2 if script == GPT else 0)
    assert same(source, copy) == (size == 32 and sectors[0] == sectors[1])
    assert run("verify", source, copy, "--fit")["equal"]
    write(copy, 7 * MIB, b"rot")
    message("verify", source, copy, "--fit", code=5)
    assert run("clone", source, copy, "--fit", "--yes", "--update")["bytes_written"] == 4096


@TABLES
@pytest.mark.parametrize("kind", ["file", "image", "snapshot", "namespace"])
def test_every_kind_of_source(loop, disk, script, kind):
    source, copy = disk(script), loop(used("onto", 20 * MIB), "--sector-size", 4096)
    words = {"file": ("clone", "from"), "image": ("clone", "image", "--from", "qcow2"),
             "snapshot": ("restore", "snapshot"), "namespace": ("clone", "emu:from?block-size=512")}[kind]
    run(*(("snapshot", "from", "snapshot") if kind == "snapshot" else ("clone", "from", "image", "--to", "qcow2")))
    assert re.search("too small.*--fit adapts", message(*words, copy, "--yes", code=4))
    shown = text(*words, copy, "--yes", "--fit").out
    assert "65536 sectors of 512 bytes" in shown and "5120 sectors of 4096 bytes" in shown
    check(source, copy)
    same_size = loop(used("same", 32 * MIB), "--sector-size", 4096)
    for given, options in ((words, {}), (("clone", "-"), {"input": content("from")})):
        report = run(*given, same_size, "--yes", "--allow-block-size-change", **options)
        assert warns(report, f"the {'GPT' if script == GPT else 'MBR'} is for 512-byte") and same("from", same_size)


def test_reserved_attributes_and_the_protective_boot_flag_are_kept(loop, disk):
    source, copy = disk(GPT), loop(used("onto", 20 * MIB), "--sector-size", 4096)
    sh("sgdisk", "--attributes=3:set:17", source)
    write(source, 446, b"\x80")
    run("clone", source, copy, "--yes", "--fit")
    assert sh("sgdisk", "--attributes=3:show", copy).out.startswith("3:17:1")
    assert content(copy)[446] == 0x80 and struct.unpack_from("<II", content(copy), 454) == (1, 5119)


@pytest.mark.parametrize("script, size, sector_size, cause", [
    (GPT, 17 * MIB, 512, "partition 3 of .* must shrink by 16896 bytes"),
    (GPT, 16 * MIB, 4096, "partition 3 of .* must shrink by 1069056 bytes"),
    (DOS, 16 * MIB, 512, "partition 6 of .* must shrink by 1048576 bytes"),
    (DOS, 8 * MIB, 512, "partition 6 of .* begins past the end"),
    ("label: dos\n63,2048", 32 * MIB, 4096, "partition 1 of .* is not aligned"),
    ("label: gpt\n2048,2049", 32 * MIB, 4096, "partition 1 of .* is not aligned"),
    ("label: gpt\nfirst-lba: 34\n40,2048", 32 * MIB, 4096, "partition 1 of .* where the table")])
def test_what_does_not_fit_is_refused_before_the_first_write(loop, disk, script, size, sector_size, cause):
    copy = loop(used("onto", size), "--sector-size", sector_size)
    before = content(copy)
    assert re.search(cause, message("clone", disk(script), copy, "--yes", "--fit", code=4))
    assert content(copy) == before


@pytest.mark.parametrize("make, size, works", [
    ("mkfs.ext4 -qF -b 1024", 8, False), ("mkfs.ext4 -qF -b 4096", 8, True), ("mkfs.vfat", 8, False),
    ("mkfs.vfat -S 4096", 8, True), ("mkntfs -qFQ", 8, False), ("mkfs.xfs -qf", 300, False),
    ("mkfs.xfs -qf -s size=4096", 300, True)])
def test_content_that_needs_small_sectors(loop, make, size, works):
    sh("truncate", "-s", f"{size + 2}M", "from", "onto")
    sh("sfdisk", "-q", "from", input=f"label: gpt\n1M,{size}M".encode())
    sh(*make.split(), loop("from", "--offset", MIB, "--sizelimit", size * MIB))
    result = run("clone", "from", "emu:onto", "--fit", "--dry-run", code=0 if works else 4)
    assert result["warnings"] == [] if works else "partition 1 of from works on" in result["error"]["message"]


def test_a_bare_file_system():
    tree = make_tree("tree", 2 * MIB)
    make_ext(used("from", 16 * MIB), tree)
    os.truncate("from", 32 * MIB)
    run("clone", "from", f"emu:{used('onto', 16 * MIB)}", "--yes", "--fit", "--allocation", "filesystem", "--verify")
    check_ext("onto", tree)
    assert "shrink by 4096 bytes" in message("clone", "from", "emu:onto?size=16380K", "--yes", "--fit", code=4)
    assert "neither" in message("clone", used("junk", 32 * MIB), "emu:onto", "--yes", "--fit", code=4)


def test_a_stale_signature_is_named_or_removed(loop, disk):
    source, copy = disk(DOS), loop(used("onto", 40 * MIB))
    superblock = bytes.fromhex("fc4e2ba9" "00000000" "5a000000") + bytes(12) + b"\1" * 8
    superblock += (39 << 10).to_bytes(4, "little")
    write(copy, 40 * MIB - 65536, superblock.ljust(4096, b"\0"))
    assert warns(run("clone", source, copy, "--yes"), "linux_raid_member") and "raid" in sh("blkid", "-p", copy).out
    assert any("grow its last partition" in note for note in run("clone", source, copy, "--yes", "--fit")["notes"])
    assert "raid" not in sh("blkid", "-p", copy).out


def test_a_backup_that_an_earlier_copy_left_in_the_middle(loop, disk):
    source, middle, copy = disk(GPT), loop(used("middle", 40 * MIB)), loop(used("onto", 40 * MIB))
    assert warns(run("clone", source, middle, "--yes"), "--fit moves it")
    run("clone", middle, copy, "--yes", "--fit")
    check(source, copy)
    assert content(copy).count(b"EFI PART") == 2


def test_it_resumes_and_cuts_over_but_takes_no_stream(loop, disk):
    source, copy = disk(GPT), loop(used("onto", 20 * MIB), "--sector-size", 4096)
    words = ("clone", source, copy, "--yes", "--fit")
    assert "store it as a file" in message("clone", "-", *words[2:], input=content("from"), code=2)
    process = start(*words, "--resume", "state", "--rate-limit", "4M")
    wait_for_checkpoint("state")
    process.send_signal(signal.SIGINT)
    assert finished(process)[0] == 130
    assert run(*words, "--resume", "state", "--verify")["resumed_at_bytes"] > 0
    check(source, copy)
    late = f"for at in 7 25; do dd if=/dev/urandom of={source} bs=1M count=1 seek=$at; done"
    run(*words, "--cutover", late, "--verify", *PATIENT)
    check(source, copy)
    assert "was changed" in message(*words, "--cutover", f"sgdisk -c 1:new {source}", *PATIENT, code=1)


def test_a_hybrid_mbr_is_refused(loop, disk):
    source = disk(GPT)
    sh("sgdisk", "--hybrid=1", source)
    assert "hybrid" in message("clone", source, loop(used("onto", 20 * MIB)), "--yes", "--fit", code=4)


def refusal(source, size, sector_size):
    return message("clone", source, f"emu:{used('onto', size)}?block-size={sector_size}", "--yes", "--fit", code=4)


def test_an_image_whose_mbr_counts_in_large_sectors(loop, disk):
    disk("label: dos\nstart=1M, size=7M, type=83", 4096, 64 * MIB)
    assert "nothing in from shows" in refusal("from", 64 * MIB, 4096) and "shows" in refusal("from", 4 * MIB, 512)
    source = disk("label: dos\nstart=1M, size=7M, type=5\nstart=2M, size=1M, type=83", 4096, 64 * MIB)
    write(source, 2 * MIB, content(make_ext(used("ext", MIB), make_tree("tree", MIB // 8), "-b", "4096")))
    assert "must shrink" in refusal("from", 4 * MIB, 512)
    for sector_size in (512, 4096):
        copy = loop(used(f"onto{sector_size}", 20 * MIB), "--sector-size", sector_size)
        run("clone", "from", copy, "--yes", "--fit")
        check(source, copy)


def test_a_boot_loader_before_the_entries_is_not_overwritten():
    sh("sgdisk", "--move-main-table=2048", "--new=1:4096:+16M", sparse("from", 32 * MIB))
    write("from", 8192, junk(32768))
    assert "boot loader" in refusal("from", 40 * MIB, 512)


def test_a_gpt_that_has_only_its_backup_is_refused(disk):
    write(disk(GPT), 512, bytes(512))
    assert "lost its first header" in refusal("from", 40 * MIB, 512)


def test_a_windows_dynamic_disk_is_refused(disk):
    disk("label: dos\nstart=1M, size=16M, type=42")
    assert "dynamic disk" in refusal("emu:from?block-size=512", 20 * MIB, 512)


def test_a_table_beside_a_stale_signature_is_refused(disk):
    sh("mkfs.btrfs", "-q", "--mixed", sparse("old", 32 * MIB))
    write(disk(GPT), 65536, content("old")[65536:131072])
    assert "both a partition table and a signature" in refusal("from", 40 * MIB, 512)


def test_what_windows_made_for_large_sectors_draws_a_warning():
    sh("mkntfs", "-qFQ", "-s", 4096, sparse("from", 8 * MIB))
    report = run("clone", "emu:from", f"emu:{used('onto', 8 * MIB)}?block-size=512", "--yes", "--fit")
    assert warns(report, "made for 4096-byte sectors, so Windows will not mount it")


def test_an_unknown_volume_does_not_hide_one_that_needs_small_sectors(loop):
    group = Group(node := loop(used("from", 32 * MIB))).create()
    group.add("old", "-L 8m")
    group.add("raw", "-L 8m")
    assert warns(run("clone", node, f"emu:{used('onto', 32 * MIB)}", "--fit", "--dry-run"), "may not work")
    scatter(make_ext(used("ext", 8 * MIB), make_tree("tree", MIB), "-b", "1024"), node, group.pieces("old"))
    assert "works on sectors of up to 1024" in refusal(node, 32 * MIB, 4096)
