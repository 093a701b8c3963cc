"""Other programs' commands and older kernels, which must not cost a copy that follows writes."""

import ctypes
import fcntl
import os
import struct
from pathlib import Path

import pytest

from support.busy import PATIENT, under_fio
from support.disks import MIB, content, same, soil
from support.guest import namespace
from support.tool import finished, held_copying, run, sh, wait_for


@pytest.fixture
def scsi_disk():
    sh("modprobe", "scsi_debug", "dev_size_mb=8", "delay=0")
    [disk] = wait_for(lambda: list(Path("/sys/bus/pseudo/drivers/scsi_debug").glob("adapter*/host*/target*/*/block/*")))
    wait_for(Path("/dev", disk.name).exists)
    yield soil(f"/dev/{disk.name}")
    sh("modprobe", "-r", "scsi_debug")


def write_by_sg_io(node):
    """WRITE (10) of block 8."""
    command, data = (ctypes.create_string_buffer(each) for each in (b"\x2a\0\0\0\0\x08\0\0\x01\0", b"x" * 512))
    header = struct.pack("iiBBHIPPPI44x", ord("S"), -2, 10, 0, 0, 512, ctypes.addressof(data),
                         ctypes.addressof(command), 0, 60000)
    with open(node, "r+b") as file:
        fcntl.ioctl(file, 0x2285, header)


def test_asking_a_scsi_disk_is_harmless_and_a_passthrough_write_is_noticed(scsi_disk):
    process = held_copying("snapshot", scsi_disk, "snap", "--consistent", *PATIENT, rate="8M")
    assert "scsi_debug" in sh("smartctl", "-a", scsi_disk, check=False).out
    sh("dd", "if=/dev/urandom", f"of={scsi_disk}", "bs=4k", "count=9", "oflag=direct")
    assert finished(process)[0] == 0 and run("verify", "--snapshot", "snap", scsi_disk)["equal"]

    process = held_copying("clone", scsi_disk, "new", "--consistent", *PATIENT, rate="8M")
    write_by_sg_io(scsi_disk)
    code, said = finished(process)
    assert code == 0 and "may write" in said and content("new")[4096:4608] == b"x" * 512


def test_a_reservation_report_is_harmless():
    node = soil(namespace("paths"))
    run("clone", node, "new", "--cutover", f"nvme io-passthru {node} -o 0x0e -n 1 -r -l 64 --cdw10 15; true", *PATIENT)
    assert same(node, "new")


def test_a_thread_that_sends_passthrough_reads_may_dispatch_the_writes_of_others():
    node = namespace("metadata", 1)
    scheduler = Path("/sys/block", Path(node).name, "queue/scheduler")
    scheduler.write_text("mq-deadline")
    try:
        with under_fio(node, 2 * MIB) as stop:
            run("clone", node, "new", "--drop-metadata", "--rate-limit", "2M", "--request-size", "16K", "--cutover",
                stop, *PATIENT)
    finally:
        scheduler.write_text("none")
    assert same(node, "new")


@pytest.mark.parametrize("policy", ["numa", "round-robin"])
def test_paths_whose_numbers_are_hidden_as_before_linux_6_1(policy):
    node = soil(namespace("paths"))
    Path("/sys/block", Path(node).name, "device/iopolicy").write_text(policy)
    Path("diskstats").write_text(sh("awk", "$3 ~ /^nvme[0-9]+c/ {$1 = 0; $2 = 0} 1", "/proc/diskstats").out)
    late = f"dd if=/dev/urandom of={node} bs=4k count=8 oflag=direct status=none; blkdiscard -f -o 1M -l 1M {node}"
    sh("mount", "--bind", os.path.abspath("diskstats"), "/proc/diskstats")
    try:
        report = run("clone", node, "new", "--cutover", late, *PATIENT)
    finally:
        sh("umount", "/proc/diskstats")
    assert same(node, "new") and report["comparing_passes"] == 0 and report["bytes_copied_again"] == MIB + 32768
