"""Inspect NVMe drives, and copy only their allocated blocks.

Long calls release the GIL. Ctrl-C stops them cleanly, and so does an `on_progress` that returns False.
"""

from . import _core
from ._controller import Cns, Controller, decode, list_drives
from ._copy import ExtentWalk, clone, describe_snapshot, restore, snapshot, verify, verify_snapshot
from ._errors import (CancelledError, CopyWarning, DamagedError, DeviceError, DifferenceError, Error,
                      RefusedError, UnsupportedError, UsageError)
from ._values import Endpoint, Extent, Progress, Report

__version__ = _core.version()
__all__ = [
    "CancelledError", "Cns", "Controller", "CopyWarning", "DamagedError", "DeviceError", "DifferenceError",
    "Endpoint", "Error", "Extent", "ExtentWalk", "Progress", "RefusedError", "Report", "UnsupportedError",
    "UsageError", "clone", "decode", "describe_snapshot", "list_drives", "restore", "snapshot", "verify",
    "verify_snapshot",
]
