"""An nbdkit plugin: a file, with the faults that faults.json beside it names."""

import errno
import json
import os
import time

import nbdkit

API_VERSION = 2
settings = {}


def config(key, value):
    settings[key] = os.path.abspath(value)


def thread_model():
    return nbdkit.THREAD_MODEL_PARALLEL


def open(readonly):
    return os.open(settings["file"], os.O_RDONLY)


def get_size(handle):
    return os.fstat(handle).st_size


def pread(handle, buffer, offset, flags):
    descriptor = os.open(settings["faults"], os.O_RDONLY)
    faults = json.loads(os.read(descriptor, 1 << 20))
    os.close(descriptor)
    asked, gone = range(offset, offset + len(buffer)), settings["faults"] + ".gone"
    if faults.get("gone_at", -1) in asked:
        os.close(os.open(gone, os.O_CREAT))
    if faults.get("stuck_at", -1) in asked:
        # It fails only once the last read has been answered.
        while not os.path.exists(gone + "-after"):
            time.sleep(0.01)
        nbdkit.set_error(errno.ESHUTDOWN)
        raise OSError
    if os.path.exists(gone) or any(place in asked for place in faults["bad"]):
        nbdkit.set_error(getattr(errno, faults.get("errno", "EIO")))
        raise OSError
    buffer[:] = os.pread(handle, len(buffer), offset)
    if asked.stop == get_size(handle) and "stuck_at" in faults:
        os.close(os.open(gone + "-after", os.O_CREAT))
