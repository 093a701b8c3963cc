"""What keeps --consistent from pausing, on loop devices. tests/vm has swap, RAID and LVM."""

import contextlib
import re
import subprocess
from pathlib import Path

import pytest

from support.busy import MKFS, PATIENT
from support.disks import MIB, mounted, used
from support.tool import message, run, sh
from support.volumes import attached


@contextlib.contextmanager
def mounted_in_a_container(node, options):
    Path("inside").mkdir()
    with subprocess.Popen(["unshare", "-m", "sh", "-c", f"mount -o {options} {node} inside && echo ready && cat"],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as container:
        assert container.stdout.readline() == b"ready\n"
        yield


@pytest.fixture
def ext4(loop):
    node = loop(used("fs.img", 32 * MIB))
    sh(*MKFS["ext4"].split(), node)
    return node


def test_a_read_only_image_that_is_mounted_in_a_container_is_no_obstacle(ext4):
    with mounted(ext4) as folder:
        sh("mkfs.ext2", "-qF", used(folder / "old.snap", MIB))
        with attached(folder / "old.snap", "--read-only") as image, mounted_in_a_container(image, "ro"):
            run("clone", ext4, "new", "--consistent", *PATIENT)
            assert sh("debugfs", "-R", "cat old.snap", "new").stdout == (folder / "old.snap").read_bytes()


def test_a_writable_mount_in_a_container_is_named_with_its_remedy(ext4):
    with mounted_in_a_container(ext4, "rw"):
        said = message("clone", ext4, "new", "--consistent", code=4)
        assert f"{ext4} is mounted in a container" in said
        sh("sh", "-c", re.search(r"\[remedy: (.*?)\]", said)[1])
        run("clone", ext4, "new", "--consistent", *PATIENT)
