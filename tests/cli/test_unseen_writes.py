"""Sources that can be written past the queues that a live copy traces. Loop devices stand in for them, under a
made-up part of sysfs that only the tool's own mount namespace has."""

import os
from pathlib import Path

from support.busy import PATIENT
from support.disks import MIB, same, used
from support.tool import TOOL, sh


def directory_of(node):
    return Path("/sys/class/block", os.path.basename(node)).resolve()


def cut_over(mounts, node, writer, code):
    late = f"dd if=/dev/urandom of={writer} bs=4k seek=100 count=1 oflag=direct status=none"
    result = sh("unshare", "-m", "sh", "-c", mounts + ' && exec "$@"', "sh", TOOL, "clone", node, "new",
                "--cutover", late, *PATIENT, check=False)
    assert result.returncode == code, result.err
    return result


def multipath_over(*nodes):
    """The command that shows the first of them as held by a multipath device with these paths."""
    Path("dm-9/dm").mkdir(parents=True)
    Path("dm-9/dm/uuid").write_text("mpath-3600a0980\n")
    Path("dm-9/dm/name").write_text("mpatha\n")
    Path("dm-9/slaves").mkdir()
    for node in nodes:
        Path("dm-9/slaves", os.path.basename(node)).symlink_to(directory_of(node))
    Path("holders").mkdir()
    Path("holders/dm-9").symlink_to(Path("dm-9").resolve())
    return f"mount --bind holders {directory_of(nodes[0])}/holders"


def test_one_path_of_a_multipath_device_is_refused(loop):
    node, other = loop(used("one.img", MIB)), loop(used("other.img", MIB))
    error = cut_over(multipath_over(node, other), node, other, code=3).err
    assert f"multipath device mpatha also writes through {other}" in error and not Path("new").exists()


def test_paths_that_are_known_to_be_one_disk_are_all_followed(loop):
    node, other = loop(used("one.img", MIB)), loop("one.img")
    cut_over(multipath_over(node, other), node, other, code=0)
    assert same("one.img", "new")


def test_a_loop_device_does_not_stand_in_for_a_disk_without_a_queue(loop):
    """Such are pmem, zram and brd."""
    node = loop(used("disk.img", MIB))
    loop(node)
    directory = directory_of(node)
    Path("real").mkdir()
    Path("shown").mkdir()
    for name in set(os.listdir(directory)) - {"mq"}:
        Path("shown", name).symlink_to(Path("real", name).absolute())
    error = cut_over(f"mount --bind {directory} real && mount --bind shown {directory}", node, node, code=3).err
    assert "cannot be followed" in error and not Path("new").exists()
