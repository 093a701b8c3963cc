"""nvmeext_run() of the shared library, called as a C program calls it."""

import ctypes
import functools
import json
from typing import NamedTuple

from support.tool import BUILD

CALLBACK = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_void_p, ctypes.c_void_p)


class Outcome(NamedTuple):
    result: int
    message: str
    document: dict
    output: bytes


@functools.lru_cache(maxsize=None)
def library():
    loaded = ctypes.CDLL(str(BUILD / "libnvmeext.so"))
    loaded.nvmeext_settings_new.restype = loaded.nvmeext_report_output.restype = ctypes.c_void_p
    loaded.nvmeext_report_json.restype = loaded.nvmeext_error_message.restype = ctypes.c_char_p
    return loaded


def c_run(command, **given):
    c, kept = library(), []
    settings = ctypes.c_void_p(c.nvmeext_settings_new())
    for key, value in given.items():
        if callable(value):
            kept.append(CALLBACK(lambda event, _, callback=value: callback(
                json.loads(c.nvmeext_report_json(ctypes.c_void_p(event)))) is not False))
            c.nvmeext_set_callback(settings, key.encode(), kept[-1], None)
        elif isinstance(value, int):
            c.nvmeext_set_number(settings, key.encode(), ctypes.c_uint64(value))
        else:
            c.nvmeext_set(settings, key.encode(), str(value).encode())
    report, error, size = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_size_t()
    result = c.nvmeext_run(command.encode(), settings, ctypes.byref(report), ctypes.byref(error))
    message = c.nvmeext_error_message(error).decode() if result else ""
    document, output = None, b""
    if report:
        document = json.loads(c.nvmeext_report_json(report))
        output = ctypes.string_at(c.nvmeext_report_output(report, ctypes.byref(size)), size.value)
    c.nvmeext_report_free(report)
    c.nvmeext_error_free(error)
    c.nvmeext_settings_free(settings)
    return Outcome(result, message, document, output)
