"""Judging drives, finding their bad blocks, and repairing those."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Mapping, Optional, Sequence

from ._calls import run, shows_keywords
from ._copy import _endpoint, _given
from ._errors import DeviceError
from ._options import _ReadOptions
from ._values import Document, Location, OnPlan, OnProgress, OnWarning, Path

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _findings(command: str, given: Mapping[str, Any]) -> Document:
    """Bad blocks are what the caller has asked about, so they are no exception."""
    try:
        return run(command, given).document
    except DeviceError as error:
        if not error.document:
            raise
        return error.document


def health(devices: Sequence[Path] = (), *, accept_media_errors: int = 0) -> Document:
    """A "verdict" with "reasons" for each of these drives, or for every drive of the host."""
    if isinstance(devices, (str, bytes)):
        raise TypeError("health() takes a list of drives")
    return run("health", locals()).document


@shows_keywords("scan")
def scan(source: Location, **options: Unpack[_ReadOptions]) -> Document:
    """Find the blocks that are "unreadable" or "at_risk", and their "owners". It writes nothing."""
    return _findings("scan", _given("scan", source, None, options))


def repair(destination: Location, backup: Optional[Location] = None, *, salvage_map: Optional[Path] = None,
           accept_older: bool = False, rate_limit_bytes: Optional[int] = None, overwrite: bool = False,
           dry_run: bool = False, on_plan: Optional[OnPlan] = None, on_progress: Optional[OnProgress] = None,
           on_warning: Optional[OnWarning] = None) -> Document:
    """Rewrite bad blocks. Lost ones come from `backup` where their file has not changed since.

    It writes nothing without `overwrite`. If blocks stay bad, it raises DeviceError, whose `document` lists them.
    A dry run returns its document in any case.
    """
    given = {**locals(), **_endpoint("destination", destination, "destination_parent")}
    if given.pop("destination_parent"):
        raise TypeError("a snapshot cannot be repaired")
    if backup is not None:
        given.update(_endpoint("backup", backup, "backup_parent"))
    return _findings("repair", given) if dry_run else run("repair", given).document
