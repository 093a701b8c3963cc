"""The keywords of copies, for type checkers. A line of the library's option table needs a line here."""

from __future__ import annotations

from typing import Callable, Mapping, TypedDict

from ._values import OnPlan, OnProgress, OnWarning, Path


class _ReadOptions(TypedDict, total=False):
    allocation: str
    map_file: Path
    partition_maps: Mapping[int, Path]
    rate_limit_bytes: int
    queue_depth: int
    request_size_bytes: int
    on_progress: OnProgress
    on_warning: OnWarning


class _ReaderOptions(_ReadOptions, total=False):
    live: bool


class _VerifyOptions(_ReadOptions, total=False):
    fit: bool


class _WriteOptions(_ReadOptions, total=False):
    overwrite: bool
    dry_run: bool
    on_plan: OnPlan
    live: bool
    salvage: bool
    salvage_map: Path
    consistent: bool
    cutover: Callable[[], object]  # It has failed if it raises, or returns False.
    standby: Callable[[], object]  # The pause begins once it returns a true value.
    max_pause_ms: int


class _CloneOptions(_WriteOptions, total=False):
    fit: bool
    verify: bool
    update: bool
    resume_file: Path
    sparse: str
    zeroing: str
    destination_is_zero: bool
    allow_block_size_change: bool
    drop_metadata: bool


class _SnapshotOptions(_WriteOptions, total=False):
    parent: Path
    level: int
    threads: int
