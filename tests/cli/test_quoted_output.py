"""What another program printed keeps its lines within an error, and stays text."""

import os
from pathlib import Path

import pytest

from support.busy import PATIENT
from support.disks import MIB, used
from support.tool import text


@pytest.mark.parametrize("printed, shown", [
    (r"first\r\nsecond \033[2J\n", ":\n  | first\n  | second \\x1b[2J"), (r"only\n", ": only"), ("", "")])
def test_a_cut_over_command(loop, printed, shown):
    node = loop(used("disk", MIB))
    said = text("clone", node, "new", "--cutover", f"printf '{printed}'; false", *PATIENT, code=1).err
    assert f"are not restarted{shown}; new was not made" in said


def test_qemu(source):
    Path("qemu-img").write_text("#!/bin/sh\necho 'qemu-img: Could not open' >&2; echo 'Is it in use?' >&2; exit 1\n")
    Path("qemu-img").chmod(0o755)
    said = text("clone", source, "new", "--to", "qcow2", code=1, env={"PATH": f"{Path.cwd()}:{os.environ['PATH']}"}).err
    assert "qemu-img failed:\n  | qemu-img: Could not open\n  | Is it in use?" in said
