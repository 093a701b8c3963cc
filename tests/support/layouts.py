"""Lays images out on a disk, and takes them off it again."""

import os
from pathlib import Path

from support.disks import MIB, content, used, write
from support.tool import sh


def partitioned(label, sector_size, images):
    """A disk of junk with the images as its partitions. Returns it, and their offsets."""
    script, offsets, end = f"{'g' if label == 'gpt' else 'o'}\n", [], MIB
    for number, image in enumerate(images, 1):
        if label == "dos" and number == 2:
            script, end = script + f"n\ne\n2\n{end // sector_size}\n\n", end + MIB
        kind = f"{number}\n" if label == "gpt" else "p\n1\n" if number == 1 else "l\n"
        size = os.path.getsize(image)
        script += f"n\n{kind}{end // sector_size}\n{(end + size) // sector_size - 1}\n"
        offsets.append(end)
        end += size + MIB
    disk = used("disk.img", end)
    sh("fdisk", "-b", sector_size, disk, input=(script + "w\n").encode())
    for offset, image in zip(offsets, images):
        write(disk, offset, content(image))
    return disk, offsets


def cut(disk, offset, like):
    Path("part.img").write_bytes(content(disk)[offset:offset + os.path.getsize(like)])
    return "part.img"
