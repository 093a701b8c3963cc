"""Inspect NVMe drives, and copy only their allocated blocks.

Each command of the tool is a function, or a method of Controller, with underscores in its name. The functions
`nvmeext.list` and `nvmeext.map` are not in `__all__`, so that `import *` does not hide Python's own.

Long calls release the GIL. Ctrl-C stops them cleanly, and so does an `on_progress` that returns False.
"""

from . import _core
from ._controller import Cns, Controller, decode, info, list_drives
from ._copy import DiskReader, ExtentWalk, clone, describe_snapshot, restore, snapshot, verify, verify_snapshot
from ._copy import map as map  # noqa: F401
from ._errors import (CancelledError, CopyWarning, DamagedError, DeviceError, DifferenceError, Error,
                      RefusedError, UnsupportedError, UsageError)
from ._snapshots import list_snapshots, prune
from ._health import health, repair, scan
from ._values import Endpoint, Extent, Progress, Report

list = list_drives

__version__ = _core.version()
__all__ = [
    "CancelledError", "Cns", "Controller", "CopyWarning", "DamagedError", "DeviceError", "DifferenceError",
    "DiskReader", "Endpoint", "Error", "Extent", "ExtentWalk", "Progress", "RefusedError", "Report",
    "UnsupportedError", "UsageError", "clone", "decode", "describe_snapshot", "info", "list_drives",
    "list_snapshots", "prune", "restore", "snapshot", "verify", "verify_snapshot",
    "health", "repair", "scan",
]
