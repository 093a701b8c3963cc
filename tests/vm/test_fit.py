"""--fit onto a namespace of 4096-byte blocks, which the kernel then mounts."""

from pathlib import Path

import pytest

from support.disks import MIB, content, junk, mounted, soil, sparse
from support.guest import namespace
from support.tool import run, sh, wait_for, warns


@pytest.mark.parametrize("script, number", [("label: gpt\n1M,4M\n6M,20M", 2),
                                            ("label: dos\n1M,4M\n5M,21M,5\n6M,20M", 5)])
def test_a_larger_namespace_of_512_byte_blocks(script, number):
    source, copy = namespace("large", 1), soil(namespace("second"))
    sh("sfdisk", "-q", "--wipe", "always", "--wipe-partitions", "always", source, input=script.encode())
    wait_for(Path(f"{source}p{number}").exists)
    sh("mkfs.ext4", "-qF", "-b", 4096, f"{source}p{number}")
    with mounted(f"{source}p{number}") as folder:
        (folder / "file").write_bytes(junk(3 * MIB))
    run("clone", source, copy, "--fit", "--yes", "--verify")
    with mounted(wait_for(lambda: Path(f"{copy}p{number}").exists() and f"{copy}p{number}")) as folder:
        assert content(folder / "file") == junk(3 * MIB)
    for node in (source, copy):
        sh("wipefs", "-qa", node)


@pytest.mark.long
def test_the_advice_for_luks2_on_an_odd_size_works(loop):
    sh("modprobe", "-a", "dm-crypt", "xts")
    sh("cryptsetup", "luksFormat", "-q", "--sector-size", 4096, "--pbkdf", "pbkdf2", "--pbkdf-force-iterations", 1000,
       "--offset", 4096, sparse("from", 4 * MIB), "-", input=b"key")
    copy = loop(sparse("onto", 5 * MIB + 512))
    assert warns(run("clone", "from", copy, "--yes", "--fit"), f"--sizelimit {5 * MIB}")
    assert sh("cryptsetup", "open", "--key-file", "-", copy, "odd", input=b"key", check=False).returncode != 0
    sh("cryptsetup", "open", "--key-file", "-", loop(copy, "--sizelimit", 5 * MIB), "even", input=b"key")
    sh("cryptsetup", "close", "even")
