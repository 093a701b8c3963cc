"""What goes into the library, and what comes out."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from typing import Any, Callable, NamedTuple, Optional, Union

Path = Union[str, bytes, "os.PathLike[str]", "os.PathLike[bytes]"]
Document = dict[str, Any]


def parse(text: str) -> Document:
    document: Document = json.loads(text)
    return document


def encode(path: Optional[Path]) -> bytes:
    raw = b"" if path is None else os.fsencode(path)
    if b"\0" in raw:
        raise ValueError("embedded null byte")
    return raw


@dataclass(frozen=True)
class Endpoint:
    """A source or a destination that needs more than a name."""

    name: Path
    nsid: Optional[int] = None
    format: str = ""
    parent: Optional[Path] = None


Location = Union[Path, Endpoint]


def locate(location: Location) -> tuple[bytes, Optional[int], str, bytes]:
    endpoint = location if isinstance(location, Endpoint) else Endpoint(location)
    return encode(endpoint.name), endpoint.nsid, endpoint.format, encode(endpoint.parent)


class Extent(NamedTuple):
    slba: int
    blocks: int


@dataclass(frozen=True)
class Progress:
    phase: str
    done_bytes: int
    seconds: float
    bytes_read: int
    bytes_written: int
    bytes_zeroed: int
    total_bytes: Optional[int] = None
    round: int = 0


# A callback stops the work by returning False, or by raising.
OnProgress = Callable[[Progress], Optional[bool]]
OnPlan = Callable[[Document], Optional[bool]]
OnExtent = Callable[[Document], Optional[bool]]
OnWarning = Callable[[str], object]


@dataclass(frozen=True)
class Report:
    """What an operation did. `document` has all that the command's --json prints."""

    method: str
    block_size: int
    bytes_read: int
    bytes_written: int
    bytes_zeroed: int
    zeroing: str
    seconds: float
    warnings: list[str]
    unreadable: list[Extent]
    differences: list[Extent]
    equal: Optional[bool]
    snapshot_id: Optional[str]
    document: Document = field(repr=False)


def report_of(document: Document) -> Report:
    plain = ("method", "block_size", "bytes_read", "bytes_written", "bytes_zeroed", "zeroing", "seconds",
             "warnings")
    return Report(unreadable=[Extent(**extent) for extent in document["unreadable"]],
                  differences=[Extent(**extent) for extent in document.get("differences", [])],
                  equal=document.get("equal"), snapshot_id=document.get("snapshot_id"), document=document,
                  **{key: document[key] for key in plain})
