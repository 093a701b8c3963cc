"""The tool's commands for one drive, as methods of Controller."""

from __future__ import annotations

from typing import Any, Optional, Sequence, Union

from . import _core
from ._calls import run
from ._values import Document, OnExtent, OnPlan, OnProgress, OnWarning, Path


class DriveCommands:
    """Each method is the command of the same name, and returns what that prints with --json."""

    _handle: Optional[_core.Controller]

    @property
    def _open(self) -> _core.Controller:
        if self._handle is None:
            raise ValueError("the controller is closed")
        return self._handle

    def _run(self, command: str, arguments: dict[str, Any]) -> Document:
        """`arguments` are the calling method's locals()."""
        return run(command, {**arguments, "self": None}, self._open).document

    def id_ctrl(self, *, vendor_specific: bool = False) -> Document:
        """Identify Controller (CNS 01h)."""
        return self._run("id-ctrl", locals())

    def nvm_id_ctrl(self) -> Document:
        """The controller's NVM Command Set data (CNS 06h)."""
        return self._run("nvm-id-ctrl", locals())

    def id_ns(self, nsid: Optional[int] = None, *, allocated: bool = False,
              vendor_specific: bool = False) -> Document:
        """Identify Namespace (CNS 00h). `allocated` asks for CNS 11h, which works for a detached namespace too."""
        return self._run("id-ns", locals())

    def nvm_id_ns(self, nsid: Optional[int] = None) -> Document:
        """A namespace's NVM Command Set data (CNS 05h)."""
        return self._run("nvm-id-ns", locals())

    def cmdset_ind_id_ns(self, nsid: Optional[int] = None) -> Document:
        """A namespace's data for any command set (CNS 08h)."""
        return self._run("cmdset-ind-id-ns", locals())

    def ns_descs(self, nsid: Optional[int] = None) -> Document:
        """A namespace's identifiers (CNS 03h)."""
        return self._run("ns-descs", locals())

    def id_ns_granularity(self) -> Document:
        """The sizes that suit a new namespace (CNS 16h)."""
        return self._run("id-ns-granularity", locals())

    def list_ns(self, nsid: Optional[int] = None, *, all: bool = False) -> Document:
        """The active namespaces from `nsid` on. `all` includes those that are not attached."""
        return self._run("list-ns", locals())

    def list_ctrl(self, nsid: Optional[int] = None, *, cntid: Optional[int] = None) -> Document:
        """The controllers from `cntid` on. With `nsid`, only those that the namespace is attached to."""
        return self._run("list-ctrl", locals())

    def smart_log(self, nsid: Optional[int] = None) -> Document:
        """The SMART / Health Information log (02h), of the controller unless `nsid` names a namespace."""
        return self._run("smart-log", locals())

    def error_log(self, *, log_entries: Optional[int] = None) -> Document:
        """The Error Information log (01h), newest first."""
        return self._run("error-log", locals())

    def self_test_log(self, *, dst_entries: Optional[int] = None) -> Document:
        """The results of self-tests (06h), newest first."""
        return self._run("self-test-log", locals())

    def device_self_test(self, self_test_code: Union[str, int] = "status", *, nsid: Optional[int] = None,
                         wait: bool = False, on_progress: Optional[OnProgress] = None) -> Document:
        """Start a "short" or "extended" self-test, "abort" one, or give its "status".

        With `wait`, it returns when the test has ended, and raises DeviceError unless the test has passed.
        """
        return self._run("device-self-test", locals())

    def get_lba_status(self, action: Union[str, int], *, nsid: Optional[int] = None, start_lba: int = 0,
                       range_len: int = 0, max_dw: Optional[int] = None, on_extent: Optional[OnExtent] = None,
                       on_progress: Optional[OnProgress] = None) -> Document:
        """Send Get LBA Status as often as the range needs. A `range_len` of 0 runs to the end of the namespace.

        `action` is "allocated" (0x02), "scan" (0x10) or "tracked" (0x11). `on_extent` gets each extent as it is
        found, and the document then has no "extents".
        """
        return self._run("get-lba-status", locals())

    def lba_status_log(self, *, follow: bool = False, rae: bool = False, acknowledge: bool = False,
                       wait: bool = False,
                       on_plan: Optional[OnPlan] = None, on_extent: Optional[OnExtent] = None,
                       on_progress: Optional[OnProgress] = None, on_warning: Optional[OnWarning] = None) -> Document:
        """Where the drive recommends looking for bad blocks (log 0Eh). Reading clears its notice, unless `rae`.

        `wait` polls until the drive reports blocks at risk.
        `follow` sends the Get LBA Status commands that the log recommends. `on_plan` gets the log before that.
        """
        return self._run("lba-status-log", locals())

    def lba_status_interval(self, *, lsiri: Optional[int] = None, lsipi: Optional[int] = None, save: bool = False,
                            on_warning: Optional[OnWarning] = None) -> Document:
        """Get or set feature 15h, in units of 100 ms. The result is what the drive has afterwards."""
        return self._run("lba-status-interval", locals())

    def create_ns(self, size_bytes: Optional[int] = None, *, like: Optional[Path] = None,
                  block_size: Optional[int] = None, metadata_size: Optional[int] = None, attach: bool = False,
                  nsze: Optional[int] = None, ncap: Optional[int] = None, flbas: Optional[int] = None,
                  dps: Optional[int] = None, nmic: int = 0, nsze_si: Optional[str] = None,
                  ncap_si: Optional[str] = None, anagrp_id: int = 0, nvmset_id: int = 0, endg_id: int = 0,
                  lbstm: int = 0, dry_run: bool = False, on_plan: Optional[OnPlan] = None,
                  on_warning: Optional[OnWarning] = None) -> Document:
        """Create a namespace. `like` is a source whose size and format fill in what is not given."""
        return self._run("create-ns", locals())

    def delete_ns(self, nsid: Optional[int] = None, *, all: bool = False, dry_run: bool = False,
                  on_plan: Optional[OnPlan] = None) -> Document:
        """Delete a namespace and its data, or with `all` every namespace. One that is in use is refused."""
        return self._run("delete-ns", locals())

    def attach_ns(self, nsid: Optional[int] = None, *, cntlids: Optional[Sequence[int]] = None,
                  dry_run: bool = False, on_plan: Optional[OnPlan] = None) -> Document:
        """Attach a namespace to this controller, or to those in `cntlids`."""
        return self._run("attach-ns", locals())

    def detach_ns(self, nsid: Optional[int] = None, *, cntlids: Optional[Sequence[int]] = None,
                  dry_run: bool = False, on_plan: Optional[OnPlan] = None) -> Document:
        """Detach a namespace from this controller, or from those in `cntlids`. Its data stays."""
        return self._run("detach-ns", locals())

    def primary_ctrl_caps(self, cntlid: Optional[int] = None) -> Document:
        """The primary controller's resource pools (CNS 14h)."""
        return self._run("primary-ctrl-caps", locals())

    def list_secondary(self, *, cntid: Optional[int] = None, num_entries: Optional[int] = None) -> Document:
        """The secondary controllers from `cntid` on (CNS 15h)."""
        return self._run("list-secondary", locals())

    def virt_mgmt(self, act: Union[str, int], *, cntlid: Optional[int] = None, rt: Union[str, int] = "vq",
                  nr: Optional[int] = None, dry_run: bool = False, on_plan: Optional[OnPlan] = None) -> Document:
        """Send one Virtualization Management command. "nrm" in the result is the count that was granted.

        `act` is "primary" (1), "offline" (7), "assign" (8) or "online" (9). `rt` is "vq" (0) or "vi" (1).
        """
        return self._run("virt-mgmt", locals())

    def vf_list(self) -> Document:
        """The virtual functions, and the resources that are left to assign."""
        return self._run("vf list", locals())

    def vf_provision(self, vf: Optional[int] = None, *, queues: int, interrupts: int, cntlid: Optional[int] = None,
                     nsid: Optional[int] = None, driver: Optional[str] = None, dry_run: bool = False,
                     on_plan: Optional[OnPlan] = None) -> Document:
        """Bring a virtual function online, with resources and a namespace. `driver` is "nvme" or "vfio-pci"."""
        return self._run("vf provision", locals())

    def vf_release(self, vf: Optional[int] = None, *, cntlid: Optional[int] = None, dry_run: bool = False,
                   on_plan: Optional[OnPlan] = None) -> Document:
        """Take a virtual function down, and its resources back."""
        return self._run("vf release", locals())
