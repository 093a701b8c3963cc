"""Reads the progress of a copy that was started with --standby --progress=json."""

import json


def await_line(process, wanted):
    """Returns the first further line of progress that is wanted."""
    said = []
    while True:
        said.append(process.stderr.readline())
        assert said[-1], b"".join(said[-5:])
        if said[-1].startswith(b'{"') and wanted(line := json.loads(said[-1])):
            return line


def await_standby(process):
    return await_line(process, lambda line: line.get("phase") == "standby")
