"""Mapping and copying. Each option is the command line's of the same name; `overwrite` is --yes."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, Callable, Iterator, Mapping, Optional

from . import _core
from ._errors import CopyWarning
from ._options import _CloneOptions, _ReadOptions, _SnapshotOptions, _VerifyOptions
from ._values import Document, Extent, Location, Path, Progress, Report, encode, locate, parse, report_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _prepare(given: Mapping[str, Any]) -> tuple[list[tuple[str, object]], Optional[Callable[[str], bool]]]:
    options = {key: value for key, value in given.items() if value is not None}
    for key in options.keys() & {"salvage_map", "resume_file", "parent", "map_file"}:
        options[key] = encode(options[key])
    maps: list[tuple[str, object]] = [
        ("partition_maps", b"%d=%s" % (number, encode(path))) if number else ("map_file", encode(path))
        for number, path in options.pop("partition_maps", {}).items()]
    callback = options.pop("on_progress", None)
    progress = (lambda text: callback(Progress(**parse(text))) is not False) if callback else None
    return [*options.items(), *maps], progress


def _operate(name: str, source: Location, destination: Optional[Location],
             options: Mapping[str, Any]) -> Report:
    target = None if destination is None else locate(destination)
    report = report_of(parse(_core.operate(name, locate(source), target, *_prepare(options))))
    lost = [f"unreadable blocks became zeros: {report.unreadable[:8]}"] if report.unreadable else []
    for text in report.warnings + lost:
        warnings.warn(text, CopyWarning, stacklevel=3)
    return report


def clone(source: Location, destination: Location, **options: Unpack[_CloneOptions]) -> Report:
    """Copy the blocks that hold data, and zero the rest. What exists is refused without `overwrite`."""
    return _operate("clone", source, destination, options)


def verify(source: Location, destination: Location, **options: Unpack[_VerifyOptions]) -> Report:
    """Compare a copy with its source. Raises DifferenceError unless they are equal."""
    return _operate("verify", source, destination, options)


def snapshot(source: Location, file: Path, **options: Unpack[_SnapshotOptions]) -> Report:
    """Store the blocks that hold data in a compressed, checked file."""
    return _operate("snapshot", source, file, options)


def restore(file: Location, destination: Location, **options: Unpack[_CloneOptions]) -> Report:
    """Write a snapshot, with its parents, to a drive or a file."""
    return _operate("restore", file, destination, options)


def verify_snapshot(file: Location, destination: Optional[Location] = None,
                    **options: Unpack[_VerifyOptions]) -> Report:
    """Check every byte of a snapshot and its parents, and compare it with a destination if one is given."""
    return _operate("verify_snapshot", file, destination, options)


def describe_snapshot(file: Path) -> Document:
    """What `nvmeext info FILE --json` prints."""
    return parse(_core.describe_snapshot(encode(file)))


class ExtentWalk(Iterator[Extent]):
    """The extents of a source that hold data, merged and in order, as they are found."""

    def __init__(self, source: Location, **options: Unpack[_ReadOptions]) -> None:
        self._walk: Optional[_core.Walk] = _core.Walk(locate(source), *_prepare(options))
        report = report_of(parse(self._walk.report()))
        self.block_size = report.block_size
        self.method = report.method
        for text in report.warnings:
            warnings.warn(text, CopyWarning, stacklevel=2)

    def __next__(self) -> Extent:
        if self._walk is None:
            raise ValueError("the walk is closed")
        found = self._walk.next()
        if found is None:
            raise StopIteration
        return Extent(*found)

    def close(self) -> None:
        self._walk = None

    def __enter__(self) -> ExtentWalk:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
