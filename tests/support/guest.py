"""Finds and connects drives inside the guest, by sysfs alone."""

import contextlib
import itertools
import re
import subprocess
from pathlib import Path

from support.tool import BUILD, sh, wait_for

PORTS = itertools.count(4421)


def attribute(directory, name):
    try:
        return (directory / name).read_text().strip()
    except OSError:
        return None


def controller(serial):
    """The node of the first controller with this serial number."""
    found = [path.name for path in Path("/sys/class/nvme").iterdir() if attribute(path, "serial") == serial]
    return "/dev/" + min(found, key=lambda name: int(name[4:]))


def controller_directory(serial):
    return Path("/sys/class/nvme", Path(controller(serial)).name)


def find_namespace(serial, nsid):
    for path in Path("/sys/block").glob("nvme*"):
        if re.fullmatch(r"nvme\d+n\d+", path.name) and attribute(path, "nsid") == str(nsid) \
                and attribute(path, "device/serial") == serial and Path("/dev", path.name).exists():
            return "/dev/" + path.name
    return None


def namespace(serial, nsid=1):
    return wait_for(lambda: find_namespace(serial, nsid))


def own_zeroing(node):
    """What Write Zeroes does on a drive that has it, by DLFEAT, which differs between versions of QEMU and Linux."""
    dlfeat = sh("nvme", "id-ns", node, "--raw-binary").stdout[33]
    return "deallocate" if dlfeat & 0xf == 0x9 else "write-zeroes"


@contextlib.contextmanager
def connected(port, serial, patience=2):
    with open("/dev/nvme-fabrics", "r+b", buffering=0) as fabrics:
        fabrics.write(f"transport=tcp,traddr=127.0.0.1,trsvcid={port},nqn=nqn.2026-12.invalid:{serial},"
                      f"reconnect_delay=1,ctrl_loss_tmo={patience},keep_alive_tmo=120".encode())
        instance = re.search(rb"instance=(\d+)", fabrics.read(100))[1].decode()
    try:
        yield namespace(serial)
    finally:
        with contextlib.suppress(OSError):
            Path(f"/sys/class/nvme/nvme{instance}/delete_controller").write_text("1")
        wait_for(lambda: not find_namespace(serial, 1))


class Served:
    """The emulator behind the kernel's NVMe/TCP driver, which tries to reconnect for `patience` seconds."""

    def __init__(self, path, options="", patience=2):
        self.patience = patience
        self.serial = Path(path).stem
        self.port = next(PORTS)
        self.name = f"emu:{path}?serial={self.serial}&{options}"
        self.log = Path(f"{self.serial}.log")

    def listen(self):
        with self.log.open("w") as log:
            self.process = subprocess.Popen([BUILD / "tests" / "tcp_target", str(self.port), self.name], stdout=log)
        wait_for(self.log.read_text)

    def drop(self):
        self.process.kill()
        self.process.wait()

    def commands(self, opcode):
        """CDW13 of each Get LBA Status (86), or CDW12 of each Write Zeroes (08)."""
        return [int(line[3:], 16) for line in self.log.read_text().splitlines() if line.startswith(opcode)]

    def failures(self):
        """What a drive would have in its error log."""
        return [line for line in self.log.read_text().splitlines() if line.startswith("failed")]

    def __enter__(self):
        self.listen()
        self.connection = connected(self.port, self.serial, self.patience)
        self.node = self.connection.__enter__()
        return self

    def __exit__(self, *exception):
        self.connection.__exit__(None, None, None)
        self.drop()


@contextlib.contextmanager
def linux_target(device, serial):
    """A block device behind Linux's own NVMe/TCP target."""
    base, port = Path("/sys/kernel/config/nvmet"), next(PORTS)
    subsystem, listener = base / f"subsystems/nqn.2026-12.invalid:{serial}", base / f"ports/{port}"
    (subsystem / "namespaces/1").mkdir(parents=True)
    listener.mkdir()
    for path, value in [(subsystem / "attr_allow_any_host", 1), (subsystem / "attr_serial", serial),
                        (subsystem / "namespaces/1/device_path", device), (subsystem / "namespaces/1/enable", 1),
                        (listener / "addr_trtype", "tcp"), (listener / "addr_adrfam", "ipv4"),
                        (listener / "addr_traddr", "127.0.0.1"), (listener / "addr_trsvcid", port)]:
        path.write_text(f"{value}\n")
    (listener / "subsystems" / subsystem.name).symlink_to(subsystem)
    try:
        with connected(port, serial) as node:
            yield node
    finally:
        (subsystem / "namespaces/1/enable").write_text("0")


def partition(node, *sizes):
    """A GPT with partitions of these sizes. Returns their nodes."""
    sh("sfdisk", "-q", "--wipe", "always", node,
       input=("label: gpt\n" + "".join(f",{size}\n" for size in sizes)).encode())
    nodes = [f"{node}p{number + 1}" for number in range(len(sizes))]
    wait_for(Path(nodes[-1]).exists)
    return nodes
