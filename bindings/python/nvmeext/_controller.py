"""Inspecting and managing drives. A Document is what the command with the same job prints with --json."""

from __future__ import annotations

from enum import IntEnum
from typing import Optional, Sequence, Union

from . import _core
from ._calls import run
from ._commands import DriveCommands
from ._values import Document, Location, Path, encode, locate, parse


class Cns(IntEnum):
    """The Identify pages."""

    ACTIVE_NAMESPACE = 0x00
    CONTROLLER = 0x01
    ACTIVE_NAMESPACE_LIST = 0x02
    NAMESPACE_DESCRIPTORS = 0x03
    NVM_NAMESPACE = 0x05
    NVM_CONTROLLER = 0x06
    INDEPENDENT_NAMESPACE = 0x08
    ALLOCATED_NAMESPACE_LIST = 0x10
    ALLOCATED_NAMESPACE = 0x11
    ATTACHED_CONTROLLER_LIST = 0x12
    CONTROLLER_LIST = 0x13
    PRIMARY_CONTROLLER_CAPABILITIES = 0x14
    SECONDARY_CONTROLLER_LIST = 0x15


_OF_ONE_NAMESPACE = {Cns.ACTIVE_NAMESPACE, Cns.NAMESPACE_DESCRIPTORS, Cns.NVM_NAMESPACE,
                     Cns.INDEPENDENT_NAMESPACE, Cns.ALLOCATED_NAMESPACE, Cns.ATTACHED_CONTROLLER_LIST}


def list_drives() -> Document:
    """The host's subsystems, controllers and namespaces. "errors" has the controllers that do not answer."""
    return parse(_core.list_drives())


def info(device: Path, *, nsid: Optional[int] = None) -> Document:
    """What a drive can do, or what a snapshot file holds."""
    return run("info", {"device": device, "nsid": nsid}).document


def decode(cns: Union[int, str], page: bytes) -> Document:
    """Every field of an Identify page.

    With a number as `cns`, the page is raw. With a command's name such as "id-ctrl", it may also be a hex dump.
    """
    if isinstance(cns, str):
        return run("decode", {"kind": cns, "dump": page}).document
    return parse(_core.decode(cns, bytes(page)))


class Controller(DriveCommands):
    """A controller's or a namespace's node, or emu:FILE. With no NSID, methods take that of the node.

    `timeout_ms` is the time that each NVMe command may take; exceeding it resets the controller.
    """

    def __init__(self, name: Path, *, timeout_ms: int = 0) -> None:
        self._handle = _core.Controller(encode(name), timeout_ms)

    def close(self) -> None:
        self._handle = None

    def __enter__(self) -> Controller:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def info(self, nsid: Optional[int] = None) -> Document:
        """What the drive can do."""
        return parse(self._open.info(nsid))

    def identify_page(self, cns: int = Cns.CONTROLLER, nsid: Optional[int] = None, cntid: int = 0) -> bytes:
        chosen = self._open.chosen_nsid(nsid) if cns in _OF_ONE_NAMESPACE else nsid or 0
        return self._open.identify(cns, chosen, cntid)

    def identify(self, cns: int = Cns.CONTROLLER, nsid: Optional[int] = None, cntid: int = 0) -> Document:
        return decode(cns, self.identify_page(cns, nsid, cntid))

    def active_namespaces(self) -> list[int]:
        return self._open.namespaces(False)

    def allocated_namespaces(self) -> list[int]:
        return self._open.namespaces(True)

    def classify_nsid(self, nsid: int) -> str:
        """One of "invalid", "broadcast", "unallocated", "inactive" and "active"."""
        return self._open.classify(nsid)

    def create_namespace(self, size_bytes: Optional[int] = None, *, like: Optional[Location] = None,
                         block_size: Optional[int] = None, metadata_size: Optional[int] = None,
                         dps: Optional[int] = None, nmic: int = 0) -> int:
        """Return the new NSID. `like` is a source whose size and format fill in what is not given."""
        model = None if like is None else locate(like)
        return self._open.create(model, size_bytes, block_size, metadata_size, dps, nmic)

    def delete_namespace(self, nsid: int, *, dry_run: bool = False) -> None:
        self._open.delete(nsid, dry_run)

    def attach_namespace(self, nsid: int, cntlids: Sequence[int] = (), *, dry_run: bool = False) -> str:
        """Attach to this controller unless others are named. Return the node, or "" if there is none."""
        return self._open.attach(nsid, cntlids, dry_run)

    def detach_namespace(self, nsid: int, cntlids: Sequence[int] = (), *, dry_run: bool = False) -> None:
        self._open.detach(nsid, cntlids, dry_run)

    def list_vfs(self) -> Document:
        return parse(self._open.vfs())

    def provision_vf(self, vf: int, *, queues: int, interrupts: int, nsid: Optional[int] = None,
                     driver: str = "", dry_run: bool = False) -> list[str]:
        """Return the steps that were taken."""
        return self._open.provision(vf, queues, interrupts, nsid, driver, dry_run)

    def release_vf(self, vf: int, *, dry_run: bool = False) -> list[str]:
        return self._open.release(vf, dry_run)
