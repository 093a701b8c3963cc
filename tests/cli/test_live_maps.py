"""--allocation filesystem in a live copy: space counts as free only if nothing can be using it."""

import os

from support.busy import MKFS, PATIENT
from support.disks import KIB, MIB, content, junk, mounted, sparse
from support.tool import BUILD, run, sh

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
