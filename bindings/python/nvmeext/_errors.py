"""One exception class for each kind of error."""

from __future__ import annotations

from typing import Optional

from ._values import Document, Report, parse


class Error(Exception):
    """`errno` is set if a system call failed; `sct`, `sc` and `dnr` if a controller failed a command.

    `document` is set if the command has a result although it failed.
    """

    errno: Optional[int] = None
    sct: Optional[int] = None
    sc: Optional[int] = None
    dnr: Optional[bool] = None
    document: Optional[Document] = None


class DeviceError(Error):
    """A device or I/O error."""


class UsageError(Error, ValueError):
    """An argument is wrong."""


class UnsupportedError(Error):
    """The device or this build cannot do it."""


class RefusedError(Error):
    """Refused for safety; nothing was written."""


class DifferenceError(Error):
    """The two sides differ; `report.differences` says where."""

    report: Report


class DamagedError(Error):
    """A snapshot is damaged."""


class CancelledError(Error):
    """`on_progress` or `on_extent` returned False."""


class CopyWarning(UserWarning):
    """A warning of any command, unless `on_warning` takes it."""


_CLASSES = {"io": DeviceError, "usage": UsageError, "unsupported": UnsupportedError, "refused": RefusedError,
            "differs": DifferenceError, "damaged": DamagedError, "interrupted": CancelledError}


def from_json(text: str) -> Error:
    document = parse(text)
    error = _CLASSES[document.pop("kind")](document.pop("message"))
    for key, value in document.items():
        setattr(error, key, value)
    return error
