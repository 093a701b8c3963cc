"""Which storage a name reads or writes, through stacked file systems; and the file that a copy replaces."""

import contextlib
import fcntl
import os
from pathlib import Path

import pytest

from support.disks import MIB, content, junk, mounted, same, sparse, used, write
from support.tool import finished, held_copying, message, run, sh, text, warns


@contextlib.contextmanager
def mounted_at(folder, *words):
    Path(folder).mkdir()
    sh("mount", *words, folder)
    try:
        yield Path(folder)
    finally:
        sh("umount", folder)


@contextlib.contextmanager
def overlay_on(lower, prefix):
    for name in ("lower", "upper", "work"):
        (lower / name).mkdir()
    layers = ",".join(f"{name}dir={prefix}{lower / name}" for name in ("lower", "upper", "work"))
    with mounted_at("merged", "-t", "overlay", "-o", layers, "none") as merged:
        yield merged


@contextlib.contextmanager
def stack(kind, loop):
    """Yield a device, and a folder whose files lie on it."""
    node = loop(sparse("fs.img", 128 * MIB))
    if kind.startswith("btrfs"):
        other = loop(sparse("other.img", 128 * MIB))
        sh("mkfs.btrfs", "-q", node, other)
        with mounted(node, "-o", f"device={other}") as folder:
            sh("btrfs", "subvolume", "create", folder / "sub")
            yield (node, folder) if kind == "btrfs" else (other, folder / "sub")
    elif kind == "fuse":
        sh("mkntfs", "-qFQ", node)
        with mounted(node, "-t", "ntfs-3g") as folder:
            yield node, folder
    else:
        sh("mkfs.ext4", "-q", node)
        with mounted(node) as lower, overlay_on(lower, "" if "relative" in kind else f"{Path.cwd()}/") as folder:
            yield node, folder


@pytest.mark.parametrize("kind", ["btrfs", "btrfs subvolume, second device", "fuse", "overlay", "relative overlay"])
def test_nothing_is_written_onto_the_source(loop, kind):
    with stack(kind, loop) as (node, folder):
        there = folder / "new"
        for words in (("clone", node, there), ("clone", node, there, "--to", "qcow2"), ("snapshot", node, there),
                      ("clone", node, "new", "--resume", there),
                      ("clone", node, "new", "--salvage", "--salvage-map", there)):
            assert "overlaps" in message(*words, "--live", code=4)
        assert not there.exists()
        with open(there, "wb") as redirected:
            assert "overlaps" in text("clone", node, "-", "--live", code=4, stdout=redirected).err
        run("clone", used("small.img", MIB), there, "--yes")


def test_a_file_is_the_same_through_an_overlay(root):
    with mounted("tmpfs", "-t", "tmpfs") as lower, overlay_on(lower, f"{Path.cwd()}/") as merged:
        used(merged / "disk", MIB)
        assert "is the source" in message("clone", lower / "upper/disk", merged / "disk", "--yes", code=4)


def test_a_write_to_a_source_device_is_noticed_but_not_one_beside_it(loop):
    used("disk", 12 * MIB)
    low, high = loop("disk", "--sizelimit", 8 * MIB), loop("disk", "--offset", 8 * MIB)
    for written, code in ((high, 0), (low, 1)):
        process = held_copying("clone", low, f"new{code}")
        write(written, 0, b"changed")
        assert finished(process)[0] == code and os.path.exists(f"new{code}") == (code == 0)


@pytest.mark.parametrize("words", [("clone",), ("clone", "--to", "qcow2"), ("snapshot",)])
def test_the_file_that_will_be_replaced_is_locked_and_checked_again(loop, words):
    used("full.img", 8 * MIB)
    for put_to_use in (lambda: write("old", 0, b"new"), lambda: loop_in_use(loop, "old")):
        used("old", MIB)
        process = held_copying(words[0], "full.img", "old", *words[1:], "--yes")
        with open("old", "r+b") as file, pytest.raises(BlockingIOError):
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        holder = put_to_use()
        before = content("old")
        code, said = finished(process)
        assert code == 1 and "is not replaced" in said and content("old") == before
    os.close(holder)


def loop_in_use(loop, path):
    return os.open(loop(path), os.O_RDONLY | os.O_EXCL)


def attributes(path):
    return sh("getfacl", "-n", path).out, sh("getfattr", "-d", path).out, "d" in sh("lsattr", path).out.split()[0]


@pytest.mark.parametrize("with_acl", [True, False])
def test_a_replaced_file_keeps_its_acl_and_attributes(loop, source, with_acl):
    node = loop(sparse("fs.img", 32 * MIB))
    sh("mkfs.ext4", "-q", node)
    with mounted(node) as folder:
        old = used(folder / "old", MIB)
        old.chmod(0o600 if with_acl else 0o640)
        if with_acl:
            sh("setfacl", "-m", "u:1234:rw", old)
        sh("setfacl", "-d", "-m", "u:4321:rw", folder)
        os.setxattr(old, "user.origin", b"lab")
        sh("chattr", "+d", old)
        before = attributes(old)
        run("clone", source, old, "--yes")
        assert attributes(old) == before and same(source, old)


def test_an_update_warns_before_it_cuts_a_file(source):
    Path("long").write_bytes(junk(9 * MIB))
    assert warns(run("clone", source, "long", "--update", "--dry-run"), "last 1.00 MiB will be cut off")
    assert os.path.getsize("long") == 9 * MIB


def test_flock_is_no_reason_to_refuse(source, destination):
    with open(source) as first, open(destination) as second:
        for file in (first, second):
            fcntl.flock(file, fcntl.LOCK_EX)
        run("clone", source, destination, "--yes", "--update")
    assert same(source, destination)
