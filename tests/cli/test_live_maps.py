"""--allocation filesystem in a live copy: space counts as free only if nothing can be using it."""

import os

import pytest

from support.busy import MKFS, PATIENT
from support.disks import KIB, MIB, content, junk, mounted, soil, sparse, used
from support.tool import BUILD, finished, held_copying, run, sh, warns

BY_FILE_SYSTEM = ("--allocation", "filesystem", *PATIENT)


def with_faults(words):
    return {**os.environ, "IO_FAULTS": words, "LD_PRELOAD": str(BUILD / "tests/libio_faults.so")}


def test_xfs_is_not_asked_through_its_reverse_map(loop):
    node = loop(sparse("fs.img", 300 * MIB))
    sh(*MKFS["xfs"].split(), "-m", "rmapbt=1", node)
    with mounted(node) as folder:
        # More free extents than one reply holds.
        (folder / "file").write_bytes(junk(40 * MIB))
        sh("xfs_io", folder / "file", input="".join(f"fpunch {i * 8}k 4k\n" for i in range(5120)).encode())
        expected = content(folder / "file")
        report = run("clone", node, "new", "--consistent", *BY_FILE_SYSTEM, env=with_faults("ownerless"))
    assert 20 * MIB + 64 * MIB < report["mapped_bytes"] < 20 * MIB + 64 * MIB + 2048 * KIB
    with mounted(loop("new")) as folder:
        assert content(folder / "file") == expected


@pytest.mark.parametrize("pause", [["--consistent"], ["--cutover", "true"]])
def test_a_second_answer_mends_a_first_that_called_files_free(loop, pause):
    node = loop(used("fs.img", 32 * MIB))
    sh(*MKFS["ext4"].split(), node)
    with mounted(node) as folder:
        (folder / "file").write_bytes(junk(3 * MIB))
        sh("sync", "-f", folder)
        report = run("clone", node, used("old", 32 * MIB), "--yes", "--verify", *pause, *BY_FILE_SYSTEM,
                     env=with_faults("all-free"))
    assert report["mapped_bytes"] < MIB and 3 * MIB < report["bytes_copied_again"] < 16 * MIB
    with mounted(loop("old")) as folder:
        assert content(folder / "file") == junk(3 * MIB)


@pytest.fixture
def two_btrfs(loop):
    """A disk with two Btrfs that are not mounted. What they call free holds junk."""
    sh("sfdisk", "-q", sparse("disk.img", 66 * MIB), input=b"label: gpt\n,32M\n,32M\n")
    node = loop("disk.img")
    parts = [loop("disk.img", "--offset", start * MIB, "--sizelimit", 32 * MIB) for start in (1, 33)]
    for part in parts:
        sh(*MKFS["btrfs"].split(), "--mixed", soil(part))
    return node, parts


def is_whole(number):
    start = (1 + 32 * (number - 1)) * MIB
    return content("new")[start:start + 32 * MIB] == content("disk.img")[start:start + 32 * MIB]


@pytest.mark.parametrize("words", [[], ["--cutover", "true", *PATIENT]])
def test_a_partition_that_a_program_has_open_for_writing_is_whole(two_btrfs, words):
    node, parts = two_btrfs
    with open(parts[1], "r+b"):
        report = run("clone", node, "new", "--allocation", "filesystem", *words)
    assert f"(process {os.getpid()}) has it open for writing" in report["partitions"][1]["whole_reason"]
    assert is_whole(2) and not is_whole(1)


@pytest.mark.parametrize("when", ["first pass", "cut-over"])
def test_a_partition_that_is_written_behind_its_map_is_whole(two_btrfs, when):
    """As by an exporter in the kernel, which has no descriptor."""
    node, parts = two_btrfs
    writing = f"dd if=/dev/urandom of={parts[1]} bs=4k count=1 oflag=direct status=none"
    if when == "cut-over":
        assert warns(run("clone", node, "new", "--cutover", writing, *BY_FILE_SYSTEM), "free space is copied too")
    else:
        process = held_copying("snapshot", node, "snap", "--consistent", *BY_FILE_SYSTEM, rate="8M")
        sh("sh", "-c", writing)
        assert finished(process)[0] == 0
        run("restore", "snap", "new")
    assert is_whole(2) and not is_whole(1)
