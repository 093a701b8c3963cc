"""No qemu-nbd outlives the tool, at whatever point of its start a signal comes."""

import os
import shutil
import signal
from pathlib import Path

import pytest

from support.disks import MIB, used
from support.tool import finished, held_copying, sh, start, wait_for

# Like the real one while it starts, it takes no notice of SIGTERM.
STUCK_SERVER = """#!/usr/bin/python3
import os, signal, socket, sys
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if os.environ["STAGE"] == "listening":
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(sys.argv[1].removeprefix("--socket="))
    listener.listen()
    connection = listener.accept()
with open("starting", "w") as file:
    file.write(f"{os.getpid()} {os.path.dirname(sys.argv[1].removeprefix('--socket='))}")
os.rename("starting", "started")
signal.pause()
"""


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except (FileNotFoundError, ProcessLookupError):
        return True


@pytest.mark.parametrize("stage", ["loading", "listening"])
@pytest.mark.parametrize("number, code", [(signal.SIGTERM, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_signal_while_the_server_starts(stage, number, code):
    sh("qemu-img", "create", "-f", "qcow2", "disk", "1M")
    Path("bin").mkdir()
    Path("bin/qemu-nbd").write_text(STUCK_SERVER)
    Path("bin/qemu-nbd").chmod(0o755)
    process = start("clone", "disk", "out", "--from", "qcow2",
                    env={**os.environ, "PATH": f"{Path('bin').resolve()}:{os.environ['PATH']}", "STAGE": stage})
    wait_for(Path("started").exists)
    server, folder = Path("started").read_text().split()
    try:
        process.send_signal(number)
        assert process.wait(60) == code
        wait_for(lambda: has_ended(server))
    finally:
        if not has_ended(server):
            os.kill(int(server), signal.SIGKILL)
        if Path(folder).name.startswith("nvmeext-"):
            shutil.rmtree(folder, ignore_errors=True)


def test_a_server_that_is_writing_closes_its_image_when_the_tool_is_killed():
    sh("qemu-img", "create", "-f", "qcow2", "-o", "lazy_refcounts=on", "disk", "32M")
    process = held_copying("clone", used("source", 32 * MIB), "disk", "--to", "qcow2", "--update", "--yes")
    server, = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    process.send_signal(signal.SIGCONT)
    # Bit 0 of the incompatible features says that the image is dirty.
    wait_for(lambda: Path("disk").read_bytes()[79] & 1)
    process.kill()
    finished(process)
    wait_for(lambda: has_ended(server))
    assert Path("disk").read_bytes()[79] & 1 == 0
