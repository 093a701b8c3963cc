"""Sparse copies, thin namespaces and vague errors, through the real driver."""

import random
from pathlib import Path

from support.disks import KIB, MIB, content, junk, same, sparse, used, write
from support.guest import Served, linux_target
from support.tool import extents, finished, held_copying, message, run, sh


def fragmented(path, size):
    """Runs and holes of 4 to 64 KiB, most of them short."""
    chance, pieces, at = random.Random(1), [], 0
    while at + 64 * KIB <= size:
        pieces.append((at, junk(4 * KIB * chance.choice([1, 1, 2, 3, 16]), at)))
        at += len(pieces[-1][1]) + 4 * KIB * chance.choice([1, 1, 2, 4, 16])
    return sparse(path, size, pieces), [(at // 4096, len(data) // 4096) for at, data in pieces]


def test_a_fragmented_namespace_onto_a_used_one():
    (source, runs), destination = fragmented("source.img", 16 * MIB), used("destination.img", 16 * MIB)
    with Served(source) as first, Served(destination, "write-cache") as second:
        assert extents(run("map", second.node)) == [(0, 4096)]
        report = run("clone", first.node, second.node, "--yes")
        assert (report["method"], report["zeroing"], report["warnings"]) == ("lba-status", "deallocate", [])
        assert len(runs) > 300 and len(second.commands("08")) <= 4
        sh("cmp", first.node, second.node)
        assert extents(run("map", first.node)) == extents(run("map", second.node)) == runs
    assert same(source, destination)


def test_a_thin_namespace_that_is_full_takes_exactly_its_capacity():
    source, runs = fragmented("source.img", 4 * MIB)
    blocks = sum(count for _, count in runs)
    old = sparse("destination.img", 4 * MIB, [(4 * MIB - (blocks - 1) * 4096, junk((blocks - 1) * 4096))])
    before = content(old)
    with Served(source) as first:
        with Served(old, f"ncap={blocks - 1}") as second:
            assert "NCAP" in message("clone", first.node, second.node, "--yes", code=4)
        assert content(old) == before
        with Served(old, f"ncap={blocks}") as second:
            assert run("clone", first.node, second.node, "--yes")["warnings"] == []
    assert same(source, old)


def test_a_bad_sector_behind_linuxs_target(loop):
    source = used("source.img", 4 * MIB)
    node = loop(source)
    sh("dmsetup", "create", "--noudevsync", "failing",
       input=f"0 2400 linear {node} 0\n2400 8 error\n2408 5784 linear {node} 2408\n".encode())
    sh("dmsetup", "mknodes")
    try:
        with linux_target("/dev/mapper/failing", "failing") as drive:
            assert "--salvage" in message("clone", drive, "new.img", code=1)
            assert extents(run("clone", drive, "new.img", "--salvage", code=6), "unreadable") == [(2400, 8)]
    finally:
        sh("dmsetup", "remove", "--noudevsync", "--retry", "failing")
    write(source, 2400 * 512, bytes(4096))
    assert same(source, "new.img")


def test_a_namespace_that_is_expanded_during_a_clone(loop):
    node = loop(source := used("source.img", 4 * MIB))
    with linux_target(node, "growing") as drive:
        process = held_copying("clone", drive, "new.img", rate="2M")
        sh("truncate", "--size", "8M", source)
        sh("losetup", "--set-capacity", node)
        code, said = finished(process)
    assert code == 1 and "grew from 4194304 to 8388608 bytes" in said and not Path("new.img").exists()
