"""Live copies that need a machine of their own: an exporter in the kernel, and control groups."""

import json
from pathlib import Path

import pytest

from support.busy import PATIENT
from support.disks import MIB, content, junk, mounted, soil
from support.guest import linux_target, namespace
from support.tool import TOOL, run, sh, warns

pytestmark = pytest.mark.long


def test_a_btrfs_that_the_kernel_exports_keeps_data_that_was_not_yet_committed():
    """The exporter has no descriptor, and the first write that is traced is the commit in the cut-over."""
    drive, copy = soil(namespace("first")), soil(namespace("second"))
    sh("mkfs.btrfs", "-qfK", "--mixed", drive)
    Path("wanted").write_bytes(junk(2 * MIB))
    Path("mnt").mkdir()
    with linux_target(drive, "exported") as remote:
        # Otherwise this kernel would know that the two devices have one file system.
        sh("btrfs", "device", "scan", "--forget", check=False)
        sh("mount", "-o", "commit=900", remote, "mnt")
        try:
            sh("dd", "if=wanted", "of=mnt/file", "bs=1M", "oflag=direct")
            report = run("clone", drive, copy, "--yes", "--allocation", "filesystem", *PATIENT,
                         "--cutover", "umount mnt")
        finally:
            sh("umount", "mnt", check=False)
    assert report["mapped_bytes"] < 16 * MIB and warns(report, "free space is copied too")
    with mounted(copy) as folder:
        assert content(folder / "file") == junk(2 * MIB)


@pytest.mark.parametrize("access", ["rw", "ro"])
def test_a_guardian_that_cannot_leave_the_cgroup_draws_a_warning(access):
    node = namespace("first")
    sh("mkfs.ext4", "-qF", node)
    script = ("mount -t cgroup2 none /sys/fs/cgroup && mkdir -p /sys/fs/cgroup/service && "
              f"echo 0 >/sys/fs/cgroup/service/cgroup.procs && mount -o remount,bind,{access} /sys/fs/cgroup && "
              f"exec {TOOL} clone {node} new --consistent --dry-run --json")
    with mounted(node) as folder:
        report = json.loads(sh("unshare", "--mount", "sh", "-c", script).out)
    assert warns(report, "cgroup /service") == warns(report, f"fsfreeze -u {folder.resolve()}") == (access == "ro")
