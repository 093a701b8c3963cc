"""Health, scans and repairs through the kernel."""

import json
import os
from pathlib import Path

import pytest

from support.damage import lba_of, listed, marked, owners
from support.disks import KIB, MIB, junk, mounted, sparse, write
from support.guest import Served, controller, namespace, partition
from support.tool import message, run, sh
from support.volumes import attached, hashes, make, mount


def test_the_logs_beside_nvme_cli_and_smartctl():
    options = "spare=4&percent-used=7&media-errors=2&rejected-commands=1&bad=200&error-entries=32"
    with Served(sparse("dying.img", MIB), options):
        node = controller("dying")
        run("device-self-test", node, "-s", 2, "--wait", code=1)
        for log in ("smart-log", "error-log", "self-test-log"):
            ours, theirs = run(log, node), json.loads(sh("nvme", log, node, "-o", "json").out)
            # Some versions write wide numbers as strings, and some add keys.
            assert ours.pop("schema_version") and all(
                str(value) == str(theirs[key]) if not isinstance(value, list) else
                len(value) == len(theirs[key]) and all(a.items() <= b.items() for a, b in zip(value, theirs[key]))
                for key, value in ours.items()), (ours, theirs)
        theirs = json.loads(sh("smartctl", "-j", "-H", "-A", node, check=False).out)
        drives = {entry["serial"]: entry for entry in run("health", code=7)["drives"]}
        log, smart = theirs["nvme_smart_health_information_log"], drives["dying"]["smart"]
        assert (log["available_spare"], log["percentage_used"], log["media_errors"], log["temperature"] + 273) \
            == (smart["avail_spare"], smart["percent_used"], int(smart["media_errors"]), smart["temperature"])
        assert (drives["dying"]["verdict"], drives["first"]["verdict"]) == ("failing", "ok")


def test_qemus_drive_is_scanned_with_verify():
    assert run("scan", namespace("first"))["used_verify"]


def test_snapshot_damage_scan_repair():
    image = sparse("story.img", 24 * MIB)
    with Served(image) as drive:
        node, = partition(drive.node, "20MiB")
        with mounted(make("ext4", node, "-b 4096")) as top:
            for seed in (0, 1):
                (top / f"file{seed}").write_bytes(marked(seed))
            entry = next(entry for entry in run("list")["subsystems"] if entry["serial"] == "story")
            assert entry["namespaces"][0]["mountpoints"] == [str(top.resolve())]
        run("snapshot", drive.node, "backup.snap")
        with mounted(node) as top:
            times = (top / "file1").stat()
            write(top / "file1", 0, b"newer")
            os.utime(top / "file1", ns=(times.st_atime_ns, times.st_mtime_ns))
            before = hashes(top)
    kept, changed, free = lba_of(image, marked(0), 8 * KIB), lba_of(image, marked(1), 8 * KIB), 5000
    for lba in (kept, changed):
        write(image, lba * 4096, junk(4096))
    with Served(image, f"bad={listed(kept, changed, free)}&at-risk={kept + 2}") as drive:
        wanted = [("file", "/file0"), ("file", "/file1"), ("free", None)]
        assert sorted(owners(run("scan", drive.node, code=6))) == wanted
        with mounted(drive.node + "p1") as top:
            assert sorted(owners(run("scan", drive.node + "p1", code=6))) == wanted
            with pytest.raises(OSError):
                (top / "file0").read_bytes()
            assert "mounted" in message("repair", drive.node, "backup.snap", "--yes", code=4)
        with open(drive.node, "r+b"):
            assert "open for writing" in message("repair", drive.node, "backup.snap", "--yes", code=4)
        report = run("repair", drive.node, "backup.snap", "--yes", code=6)
        assert (owners(report), report["repaired_blocks"], report["at_risk"]) == ([("file", "/file1")], 3, [])
        assert run("repair", drive.node, "backup.snap", "--yes", "--accept-older")["acknowledged"]
        assert run("scan", drive.node)["at_risk"] == []
        with mounted(drive.node + "p1") as top:
            assert hashes(top) == before


@pytest.mark.long
@pytest.mark.parametrize("kind, size", [("xfs", 300), ("btrfs", 120)])
def test_owners_in_a_mounted_file_system(kind, size):
    image = make(kind, sparse(f"{kind}.img", size * MIB), "-s size=4096" * (kind == "xfs"))
    with attached(image) as node, mount(kind, node) as top:
        sh("btrfs", "subvolume", "create", top / "sub") if kind == "btrfs" else (top / "sub").mkdir()
        (top / "sub/file").write_bytes(marked(0))
        sh("cp", "--reflink=always", top / "sub/file", top / "twin")
    with open(image, "rb") as file:
        first = next(i for i in range(size) if marked(0)[8 * KIB:9 * KIB] in os.pread(file.fileno(), MIB, i * MIB))
        Path("part").write_bytes(os.pread(file.fileno(), MIB, first * MIB))
    with Served(image, f"bad={first * 256 + lba_of('part', marked(0), 8 * KIB)},{size * 256 - 300}") as drive:
        assert "mount it" in run("scan", drive.node, code=6)["unreadable"][0]["owners"][0]["detail"]
        with mount(kind, drive.node, "ro"):
            assert sorted(owners(run("scan", drive.node, code=6), fields=("kind", "path", "file_offset"))) \
                == [("file", "/sub/file", 8 * KIB), ("file", "/twin", 8 * KIB), ("free", None, None)]


def test_owners_in_exfat():
    image = make("exfat", sparse("exfat.img", 8 * MIB))
    with attached(image) as node, mount("exfat", node) as top:
        (top / "sub").mkdir()
        (top / "sub/a name of more than one entry").write_bytes(marked(0))
    found = run("scan", f"emu:{image}?bad={lba_of(image, marked(0), 8 * KIB)},2000", code=6)
    assert owners(found, fields=("kind", "path", "file_offset")) \
        == [("file", "/sub/a name of more than one entry", 8 * KIB), ("free", None, None)]
