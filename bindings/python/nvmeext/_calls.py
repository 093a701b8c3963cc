"""Turns keywords into the library's settings, by the library's own table of each command's parameters."""

from __future__ import annotations

import dataclasses
import inspect
import operator
import re
import textwrap
import warnings
from typing import Any, Callable, Mapping, NamedTuple, Optional, TypeVar

from . import _core
from ._errors import CopyWarning, DifferenceError, UsageError, from_json
from ._values import Document, Progress, encode, parse, report_of

_Values = list[tuple[str, bytes]]
_Callbacks = dict[str, Callable[[str], object]]
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _warn(text: str) -> None:
    """The warning names the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(text, CopyWarning, stacklevel=level)


def _number(key: str, value: Any) -> bytes:
    number = operator.index(value)
    # `level` is signed, so the library reports its range.
    if number >= 2**64 or (number < 0 and key != "level"):
        raise TypeError
    return b"%d" % number


def _text(key: str, kind: str, value: Any) -> bytes:
    if kind == "toggle":
        # A string has no __bool__, so overwrite="no" cannot pass for True.
        if not hasattr(value, "__bool__"):
            raise TypeError
        return b"true" if value else b"false"
    if kind == "numbers":
        return b",".join(_number(key, each) for each in value)
    if kind == "number" or (kind == "choice" and not isinstance(value, str)):
        return _number(key, value)
    return bytes(memoryview(value)) if kind == "bytes" else encode(value)


def _progress_of(event: Document) -> Progress:
    return Progress(**{each.name: event[each.name] for each in dataclasses.fields(Progress) if each.name in event})


def _adapt(key: str, callback: Callable[..., object]) -> Callable[[str], object]:
    if not callable(callback):
        raise TypeError(f"the option '{key}' must be callable")
    if key == "on_progress":
        return lambda event: callback(_progress_of(parse(event)))
    if key == "on_warning":
        return lambda event: callback(parse(event)["message"])
    if key == "standby":
        return lambda event: bool(callback())
    # Events go to the callbacks whose names say so. The others, such as `cutover`, take no argument.
    return (lambda event: callback(parse(event))) if key.startswith("on_") else (lambda event: callback())


def settings_of(command: str, given: Mapping[str, Any]) -> tuple[_Values, _Callbacks]:
    """None asks for the default."""
    kinds = {key: kind for key, kind, _, _ in _core.list_parameters(command, True)}
    values: _Values = []
    # These two are where Ctrl-C, or a warning that has become an exception, stops the work.
    callbacks: _Callbacks = {key: lambda event: True for key in ("on_progress", "on_plan") if key in kinds}
    callbacks["on_warning"] = _adapt("on_warning", _warn)
    for key, value in given.items():
        if value is None:
            continue
        if key not in kinds:
            raise TypeError(f"unexpected keyword argument '{key}'")
        if kinds[key] == "callback":
            callbacks[key] = _adapt(key, value)
            continue
        try:
            if key == "partition_maps":
                values += [(key, b"%d=%s" % (number, encode(path))) if number else ("map_file", encode(path))
                           for number, path in dict(value).items()]
            elif kinds[key] == "texts":
                values += [(key, encode(each)) for each in value]
            else:
                values.append((key, _text(key, kinds[key], value)))
        except TypeError:
            raise TypeError(f"the option '{key}' has a wrong type, or is out of range") from None
    if sum(key == "map_file" for key, _ in values) > 1:
        raise UsageError("map_file and partition_maps[0] both give the map of the whole source; give one of them")
    return values, callbacks


class Answer(NamedTuple):
    document: Document
    output: bytes


def run(command: str, given: Mapping[str, Any], controller: Optional[_core.Controller] = None) -> Answer:
    text, output, shortfall = _core.run(command, *settings_of(command, given), controller)
    document = parse(text)
    if shortfall:
        error = from_json(shortfall)
        error.document = document
        if isinstance(error, DifferenceError):
            error.report = report_of(document)
        if isinstance(error, DifferenceError) or not given.get("salvage"):
            raise error
        # The caller has asked to go on past unreadable blocks.
        (given.get("on_warning") or _warn)(f"unreadable blocks became zeros: {report_of(document).unreadable[:8]}")
    return Answer(document, output)


def table_keywords(command: str) -> list[str]:
    """The keys that a function takes as `**options`: the option table's, and the callbacks."""
    return [key for key, kind, _, text in _core.list_parameters(command, True) if text or kind == "callback"]


def shows_keywords(command: str, *, without: tuple[str, ...] = ()) -> Callable[[_Function], _Function]:
    """Has help() and inspect show the keywords that `**options` stands for, each with its line of help."""
    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        shown = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        table = _core.list_parameters(command, False)
        words = {"SRC": "the source", "DST": "the destination", **{"--" + flag: key for key, _, flag, _ in table}}
        lines = []
        for key, kind, _, text in sorted(table, key=lambda row: row[0].startswith("on_")):
            if key in table_keywords(command) and key not in (*signature.parameters, *without):
                shown.append(inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY,
                                               default=False if kind == "toggle" else None))
                text = _HELP.get(key) or re.sub(r"--[a-z-]+|SRC|DST", lambda word: words.get(word[0], word[0]), text)
                lines.append(textwrap.fill(f"{key}: {text}", 76, subsequent_indent="    "))
        setattr(function, "__signature__", signature.replace(parameters=shown))
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", *lines])
        return function
    return decorate


# Where the tool's help does not suit Python.
_HELP = {
    "overwrite": "Overwrite a destination that exists",
    "dry_run": "Return the plan, and change nothing",
    "partition_maps": "A map file for each of some partitions, by partition number",
    "cutover": "Copy a busy source, call this to stop its writers, then copy the last changes. "
               "It has failed if it raises or returns False",
    "standby": "With consistent or cutover, keep the copy in step, and pause only once this returns a true value",
    "max_pause_ms": "With consistent or cutover, the pause to aim for (default 1000)",
    "salvage": "Go on past unreadable blocks: they become zeros, and the report lists them",
    "on_plan": "Gets the plan before the first write, and returns False to decline it",
    "on_progress": "Gets a Progress about ten times a second, and returns False to stop",
    "on_warning": "Gets the text of each warning, in place of a CopyWarning",
}
