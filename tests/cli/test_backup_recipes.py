"""Runs the commands of docs/backups.md as they are written, with paths and devices of the test's own."""

import os
import re
import shlex
import subprocess
import time
from pathlib import Path

import pytest

from support.disks import KIB, MIB, content, junk, make_tree, mounted, same, sparse, used, write
from support.snapshots import names
from support.tool import PLUGIN, ROOT, TOOL, run, sh, wait_for

EXAMPLES = ROOT / "examples/systemd"


def blocks(heading):
    section = (ROOT / "docs/backups.md").read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"```sh\n(.*?)```", section, re.DOTALL)


def localized(commands, places=()):
    for old, new in {"/backups": f"{Path.cwd()}/backups", **dict(places)}.items():
        commands = commands.replace(old, str(new))
    return commands


def follow(commands, places=(), **options):
    return sh("bash", "-e", "-c", localized(commands, places), **options)


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    os.makedirs("backups/data")
    monkeypatch.setenv("PATH", f"{TOOL.parent}:{os.environ['PATH']}")


def two_nights(source):
    run("snapshot", source, "backups/data/monday.snap")
    write(source, os.path.getsize(source) - 64 * KIB, b"tuesday")
    run("snapshot", source, "backups/data/tuesday.snap", "--parent", "backups/data/monday.snap")


def test_take_restore_delete_and_flatten(loop, source, destination):
    places = {"/dev/nvme0n1": loop(source), "/dev/nvme1n1": loop(destination), "--verify": "--verify --yes",
              "--consistent": "--consistent --max-pause 60s"}
    assert "tuesday.snap" in follow(*blocks("Take snapshots"), places).out
    follow(*blocks("Delete old snapshots"), {"monday.snap": "monday.snap --yes"})
    assert names("backups/data") == ["tuesday.snap"]
    follow(*blocks("Check and restore a snapshot"), places)
    assert same(source, places["/dev/nvme1n1"])
    follow(*blocks("Turn a chain into one file"))
    assert run("verify", "--snapshot", "backups/archive.snap", source)["equal"]


def test_the_nightly_service(loop):
    os.mkdir("sbin")
    os.mkdir("units")
    places = {"/usr/local/sbin": Path("sbin").resolve(), "/etc/systemd/system": Path("units").resolve()}
    follow(*blocks("Back up every night"), places, cwd=EXAMPLES)
    node = loop(used("disk", 16 * MIB))
    sh("mkfs.ext4", "-q", node)
    service = Path("units/nvmeext-backup.service")
    service.write_text(localized(service.read_text(), {**places, "/dev/disk/by-id/CHANGE-ME": node}))
    assert "nvmeext-backup" not in sh("systemd-analyze", "verify", *Path("units").resolve().iterdir()).err
    variables = dict(re.findall(r"^Environment=(\w+)=(.*)", service.read_text(), re.MULTILINE))
    command = re.search(r"^ExecStart=(.*)", service.read_text(), re.MULTILINE)[1]
    with mounted(node) as folder:
        for night in range(3):
            (folder / str(night)).write_bytes(junk(100 * KIB, night))
            # The names count seconds.
            time.sleep(1)
            sh("sh", "-c", command + " --keep-last 2", env={**os.environ, **variables})
    listed = run("list-snapshots", "backups/data")["snapshots"]
    assert len(listed) in (2, 3) and listed[-1]["parent_id"] == listed[-2]["snapshot_id"]
    run("restore", listed[-1]["file"], "back")
    for night in range(3):
        assert sh("debugfs", "-R", f"cat {night}", "back").stdout == junk(100 * KIB, night)


def test_an_encrypted_copy_follows_a_prune(source):
    setup, sync, fetch = blocks("Keep an encrypted copy off site")
    env = {**os.environ, "RCLONE_CONFIG": f"{Path.cwd()}/rclone.conf", "PASSWORD": "for this test"}
    two_nights(source)
    follow(setup + sync, {"myserver:backups": f"{Path.cwd()}/far"}, env=env)
    run("prune", "backups/data/monday.snap", "--yes")
    follow(sync + fetch, env=env)
    (stored,) = [path for path in Path("far").rglob("*") if path.is_file()]
    assert "snap" not in stored.name and content(source)[:64] not in stored.read_bytes()
    assert names("backups/fetched") == ["tuesday.snap"]
    assert run("verify", "--snapshot", "backups/fetched/tuesday.snap", source)["equal"]


def test_fetch_one_file_from_a_partition(root):
    tree = make_tree("tree", MIB)
    sh("sfdisk", sparse("disk", 12 * MIB), input=b"label: gpt\nstart=2048,size=2048\nstart=4096,size=16384\n")
    sh("mke2fs", "-qF", "-t", "ext4", "-d", tree, "-E", f"offset={2 * MIB}", "disk", "8M")
    two_nights("disk")
    os.mkdir("mnt")
    Path("part").touch()
    places = {"/run/part": "part", "/mnt": "mnt", " nvmeext ": f" {PLUGIN} "}
    serve, mount = localized(*blocks("Fetch one file"), places).splitlines()
    with subprocess.Popen(shlex.split(serve.rstrip("&"))) as server:
        try:
            wait_for(lambda: os.path.getsize("part") or server.poll() is not None)
            sh(*mount.split())
            assert Path("mnt/sub/file1").read_bytes() == (tree / "sub/file1").read_bytes()
        finally:
            unmounted = sh("umount", "mnt", "part", check=False)
            server.terminate()
    assert unmounted.returncode == 0, unmounted.err
