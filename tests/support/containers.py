"""LVM and md, also where their drivers are missing: there, volumes are reached by their offsets."""

import contextlib
import json
import struct
import zlib
from pathlib import Path

from support.disks import KIB, MIB, content, used
from support.tool import sh
from support.volumes import number_at, patch, peek

CONFIG = ("backup {backup=0 archive=0} activation {udev_sync=0 udev_rules=0 monitoring=0} "
          'devices {obtain_device_list_from_udev=0 hints="none"} global {thin_check_executable=""}')


class Group:
    """A volume group named vg. Its commands see these devices and no others."""

    def __init__(self, *nodes, driver=False):
        self.nodes = nodes
        self.options = ["--devices", ",".join(map(str, nodes)), "--config", CONFIG, "--driverloaded", "ny"[driver]]

    def __call__(self, command, *words):
        name, *options = command.split()
        return sh("lvm", name, *self.options, *options, *words).out

    def create(self, options=""):
        self(f"vgcreate -y --setautoactivation n -s 1m {options} vg", *self.nodes)
        return self

    def add(self, name, options):
        self(f"lvcreate -an -Zn -n {name} {options} vg")

    @contextlib.contextmanager
    def active(self):
        self("vgchange -ay vg")
        try:
            yield
        finally:
            self("vgchange -an vg")

    def pieces(self, name):
        """(offset, size) on the first device."""
        rows = json.loads(self("pvs --segments --reportformat json --units b --nosuffix -O seg_start -o "
                               "lv_name,pe_start,pvseg_start,pvseg_size,vg_extent_size,seg_start", self.nodes[0]))
        return [(int(row["pe_start"]) + int(row["pvseg_start"]) * int(row["vg_extent_size"]),
                 int(row["pvseg_size"]) * int(row["vg_extent_size"]))
                for row in next(iter(rows["report"][0].values())) if row["lv_name"] == name]


def scatter(image, disk, pieces):
    data = content(image)
    for offset, size in pieces:
        patch(disk, offset, data[:size])
        data = data[size:]


def gather(disk, pieces):
    Path("volume.img").write_bytes(b"".join(peek(disk, offset, size) for offset, size in pieces))
    return "volume.img"


def lvm_checksum(data):
    return struct.pack("<I", zlib.crc32(data, 0xf597a6cf ^ 0xffffffff) ^ 0xffffffff)


def patch_lvm_header(image, offset, data):
    """Changes the header of the first metadata area."""
    patch(image, 4 * KIB + offset, data)
    patch(image, 4 * KIB, lvm_checksum(peek(image, 4 * KIB + 4, 508)))


def edit_lvm_text(image, old, new):
    offset, size = 4 * KIB + number_at(image, 4 * KIB + 40, 8), number_at(image, 4 * KIB + 48, 8)
    assert old in peek(image, offset, size)
    text = peek(image, offset, size).replace(old, new, 1)
    patch(image, offset, text)
    patch_lvm_header(image, 48, struct.pack("<Q", len(text)) + lvm_checksum(text))


def md_member(path, image, version="1.2", name=b"host:0", changes=()):
    """A member of a RAID1 that holds the image. Returns where the image lies in it."""
    size = Path(image).stat().st_size
    used(path, size + 2 * MIB)
    start, place = {"1.0": (0, size + 2 * MIB - 8 * KIB), "1.1": (MIB, 0), "1.2": (MIB, 4 * KIB)}[version]
    block = bytearray(4 * KIB)
    for offset, form, *values in [
            (0, "II", 0xa92b4efc, 1), (16, "16s32s", b"array uuid", name), (72, "IIQII", 1, 0, size // 512, 0, 2),
            (128, "QQQ", start // 512, size // 512, place // 512), (168, "16s", b"member uuid"),
            (208, "QII", 2**64 - 1, 0, 2), (256, "HH", 0, 1), *changes]:
        struct.pack_into("<" + form, block, offset, *values)
    total = sum(struct.unpack_from("<65I", block))
    struct.pack_into("<I", block, 216, (total + (total >> 32)) & 0xffffffff)
    patch(path, place, block)
    patch(path, start, content(image))
    return [(start, size)]
