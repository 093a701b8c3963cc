"""Folders of snapshots."""

from __future__ import annotations

import os
from typing import Callable, Iterable, Optional, Union

from ._calls import run
from ._values import Document, Path, Progress


def list_snapshots(folder: Path) -> Document:
    """What `nvmeext list-snapshots FOLDER --json` prints: "snapshots", oldest first, and "damaged"."""
    return run("list-snapshots", {"folder": folder}).document


def prune(paths: Union[Path, Iterable[Path]], *, keep_last: Optional[int] = None, keep_hourly: Optional[int] = None,
          keep_daily: Optional[int] = None, keep_weekly: Optional[int] = None, keep_monthly: Optional[int] = None,
          dry_run: bool = False, on_plan: Optional[Callable[[Document], object]] = None,
          on_progress: Optional[Callable[[Progress], object]] = None,
          on_warning: Optional[Callable[[str], object]] = None) -> Document:
    """Delete snapshots, and keep the others restorable.

    `paths` is the snapshots to delete, or a folder if a `keep_` option says which to keep. No question is asked:
    `on_plan` gets the plan, and returns False to decline it.
    """
    return run("prune", {
        "paths": [paths] if isinstance(paths, (str, bytes, os.PathLike)) else list(paths), "keep_last": keep_last,
        "keep_hourly": keep_hourly, "keep_daily": keep_daily, "keep_weekly": keep_weekly, "keep_monthly": keep_monthly,
        "dry_run": dry_run, "on_plan": on_plan, "on_progress": on_progress, "on_warning": on_warning}).document
