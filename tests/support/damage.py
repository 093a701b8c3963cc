"""Finds where a file system has put known data, without asking nvmeext or the file system."""

from pathlib import Path

from support.disks import junk


def marked(seed, size=64 * 1024):
    """Data that occurs nowhere else."""
    return junk(size, 1000 + seed)


def lba_of(image, data, offset=0, block_size=4096):
    """The block of the image that holds the data's bytes at `offset`."""
    whole, piece = Path(image).read_bytes(), data[offset:offset + 64]
    assert whole.count(piece) == 1
    return whole.index(piece) // block_size


def owners(document, key="unreadable", fields=("kind", "path")):
    return [tuple(owner.get(field) for field in fields) for extent in document[key] for owner in extent["owners"]]


def listed(*lbas):
    return ",".join(map(str, lbas))
