"""Mapping and copying. Each option is the command line's of the same name; `overwrite` is --yes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Iterator, Literal, Mapping, Optional, Union, overload

from . import _core
from ._calls import run, settings_of, shows_keywords, table_keywords
from ._options import _CloneOptions, _ReaderOptions, _ReadOptions, _SnapshotOptions, _VerifyOptions
from ._values import Document, Extent, Location, OnExtent, Path, Report, encode, locate, parse, report_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _endpoint(side: str, location: Location, parent_key: str) -> dict[str, Any]:
    name, nsid, format, parent = locate(location)
    return {side: name, side + "_nsid": nsid, side + "_format": format, parent_key: parent}


def _given(command: str, source: Location, destination: Optional[Location],
           options: Mapping[str, Any]) -> dict[str, Any]:
    known = table_keywords(command)
    for key, value in options.items():
        if key not in known and value is not None:
            raise TypeError(f"unexpected keyword argument '{key}'")
    given = {**options, **_endpoint("source", source, "source_parent" if command == "snapshot" else "parent")}
    if destination is None:
        return given
    if command == "snapshot":
        return {**given, "destination": locate(destination)[0]}
    return {**given, **_endpoint("destination", destination, "destination_parent")}


def _operate(command: str, source: Location, destination: Location, options: Mapping[str, Any]) -> Report:
    return report_of(run(command, _given(command, source, destination, options)).document)


@shows_keywords("clone")
def clone(source: Location, destination: Location, **options: Unpack[_CloneOptions]) -> Report:
    """Copy the blocks that hold data, and zero the rest. What exists is refused without `overwrite`."""
    return _operate("clone", source, destination, options)


@shows_keywords("verify")
def verify(source: Location, destination: Location, **options: Unpack[_VerifyOptions]) -> Report:
    """Compare a copy with its source. Raises DifferenceError unless they are equal."""
    return _operate("verify", source, destination, options)


@shows_keywords("snapshot")
def snapshot(source: Location, file: Path, **options: Unpack[_SnapshotOptions]) -> Report:
    """Store the blocks that hold data in a compressed, checked file."""
    return _operate("snapshot", source, file, options)


@shows_keywords("restore")
def restore(file: Location, destination: Location, **options: Unpack[_CloneOptions]) -> Report:
    """Write a snapshot, with its parents, to a drive or a file."""
    return _operate("restore", file, destination, options)


@shows_keywords("verify")
def verify_snapshot(file: Location, destination: Optional[Location] = None,
                    **options: Unpack[_VerifyOptions]) -> Report:
    """Check every byte of a snapshot and its parents, and compare it with a destination if one is given."""
    given = _given("verify", file, destination, options)
    given["snapshot"] = given.pop("source")
    return report_of(run("verify", given).document)


def describe_snapshot(file: Path) -> Document:
    """What `nvmeext info FILE --json` prints."""
    return parse(_core.describe_snapshot(encode(file)))


@overload
def map(source: Location, *, output_format: Literal["json"] = "json", on_extent: Optional[OnExtent] = None,
        **options: Unpack[_ReadOptions]) -> Document: ...


@overload
def map(source: Location, *, output_format: Literal["ddrescue", "bmap"],
        **options: Unpack[_ReadOptions]) -> str: ...


@shows_keywords("map")
def map(source: Location, *, output_format: str = "json", on_extent: Optional[OnExtent] = None,
        **options: Unpack[_ReadOptions]) -> Union[Document, str]:
    """Which blocks hold data: a document, or with `output_format` the text of a "ddrescue" or "bmap" file.

    `on_extent` gets each extent as it is found, and the document then has no "extents".
    """
    answer = run("map", {**_given("map", source, None, options), "output_format": output_format,
                         "on_extent": on_extent})
    return answer.document if output_format == "json" else answer.output.decode()


class ExtentWalk(Iterator[Extent]):
    """The extents of a source that hold data, merged and in order, as they are found."""

    @shows_keywords("map", without=("on_extent",))
    def __init__(self, source: Location, **options: Unpack[_ReadOptions]) -> None:
        """Sets `block_size` and `method`."""
        if "on_extent" in options:
            raise TypeError("unexpected keyword argument 'on_extent'")
        self._walk: Optional[_core.Walk] = _core.Walk(*settings_of("map", _given("map", source, None, options)))
        report = report_of(parse(self._walk.report()))
        self.block_size = report.block_size
        self.method = report.method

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


class DiskReader:
    """Reads a snapshot with its parents, or any other source but a stream, at any offset.

    What the source's map leaves out reads as zeros. Several threads may read at once.
    """

    @shows_keywords("read")
    def __init__(self, source: Location, **options: Unpack[_ReaderOptions]) -> None:
        """Sets `size_bytes` and `block_size`. A snapshot file needs no format."""
        self._disk: Optional[_core.Disk] = _core.Disk(*settings_of("read", _given("read", source, None, options)))
        self.size_bytes, self.block_size = self._disk.shape()

    @property
    def _open(self) -> _core.Disk:
        if self._disk is None:
            raise ValueError("the reader is closed")
        return self._disk

    def read(self, offset: int, size_bytes: int) -> bytes:
        """These bytes, which must end within the source."""
        return self._open.read(offset, size_bytes)

    def data_within(self, offset: int, size_bytes: int) -> list[tuple[int, int]]:
        """The offset and size of each part of these bytes that may hold data, in order."""
        return self._open.data_within(offset, size_bytes)

    def close(self) -> None:
        self._disk = None

    def __enter__(self) -> DiskReader:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
