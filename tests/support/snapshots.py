"""Snapshots that remember what they must restore to."""

import os
from pathlib import Path

from support.disks import content, used
from support.tool import TOOL, run, sh


def names(folder):
    return sorted(os.listdir(folder))


class Backups:
    def __init__(self, source):
        self.source = source
        self.instants = {}

    def take(self, file, parent=None, *options):
        Path(file).parent.mkdir(exist_ok=True)
        run("snapshot", self.source, file, *(("--parent", parent) if parent else ()), *options)
        self.instants[file] = content(self.source)
        return file

    def present(self):
        return [file for file in self.instants if os.path.exists(file)]

    def check(self, required=()):
        """Every snapshot that is still there restores to the bytes of its instant."""
        assert set(required) <= set(self.present())
        for file in self.present():
            wanted = self.instants[file]
            sh(TOOL, "restore", file, used("restored", len(wanted)), "--yes", "--update")
            assert content("restored") == wanted, file


def interrupted_at(calls, number, fault, *words):
    """Run the tool with strace's `fault` at the given use of a system call. False if it never got that far."""
    calls = ",".join("?" + call for call in calls.split(","))
    result = sh("strace", "-o", "trace", "-e", f"trace={calls}", "-e", f"inject={calls}:{fault}:when={number}", TOOL,
                *words, check=False)
    hit = any(word in Path("trace").read_text() for word in ("INJECTED", "SIGKILL"))
    assert result.returncode in ((-9, 1) if hit else (0,)), result.err
    return hit
