"""Adds a snapshot to a folder: a full one the first time, and after that only what has changed.

    python3 backup.py /dev/nvme0n1 /backups
"""

import sys
from pathlib import Path

import nvmeext

source, folder = sys.argv[1], Path(sys.argv[2])
earlier = sorted(folder.glob("*.snap"))
file = folder / f"{len(earlier):04}.snap"
try:
    if earlier:
        report = nvmeext.snapshot(source, file, parent=earlier[-1])
    else:
        report = nvmeext.snapshot(source, file)
    nvmeext.verify_snapshot(file, source)
except nvmeext.Error as error:
    sys.exit(str(error))
print(f"{file.name}: read {report.bytes_read} bytes, stored {report.bytes_written}")
