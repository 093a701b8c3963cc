"""What keeps --consistent from pausing, on loop devices. tests/vm has swap, RAID and LVM."""

import contextlib
import re
import signal
import subprocess
from pathlib import Path

import pytest

from support.busy import MKFS, PATIENT
from support.disks import MIB, content, junk, mounted, same, used
from support.tool import finished, held_copying, message, run, sh, text
from support.volumes import BY_FILESYSTEM, attached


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


def test_the_pause_waits_for_a_program_that_has_the_source_open_for_a_moment(loop):
    node = loop(used("raw.img", 8 * MIB))
    process = held_copying("clone", node, "new", "--consistent", *PATIENT, rate="8M")
    with open(node, "r+b") as file:
        process.send_signal(signal.SIGCONT)
        assert any(b"has to wait" in line for line in process.stderr)
        file.write(b"meanwhile")
    assert finished(process)[0] == 0 and same(node, "new") and content("new").startswith(b"meanwhile")


def test_a_partition_that_outgrows_the_destination_is_refused_before_the_cut_over(loop):
    node, smaller = loop(used("raw.img", 16 * MIB)), loop(used("smaller.img", 8 * MIB))
    sh("sfdisk", "-q", "--no-reread", "--no-tell-kernel", node, input=b"label: gpt\n,4M\n")
    process = held_copying("clone", node, smaller, "--yes", "--fit", "--cutover", "touch stopped", *PATIENT, rate="2M")
    sh("sfdisk", "-q", "--no-reread", "--no-tell-kernel", "-N", 1, node, input=b",12M\n")
    assert finished(process)[0] in (1, 4) and not Path("stopped").exists()


def test_map_shows_the_use_of_a_mounted_file_system_and_keeps_all_of_it(ext4):
    with mounted(ext4) as folder:
        (folder / "file").write_bytes(junk(8 * MIB))
        sh("sync", "-f", folder)
        shown, said = run("map", ext4, *BY_FILESYSTEM), text("map", ext4, *BY_FILESYSTEM).out
    assert 8 * MIB < shown["partitions"][0]["used_bytes"] < 16 * MIB and shown["allocated_bytes"] == 32 * MIB
    assert "MiB used, but copied whole, because it is mounted" in said
