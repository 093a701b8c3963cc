"""A source that grows during a copy, or changes under the plugin."""

import fcntl
import subprocess
from pathlib import Path

import pytest

from support.disks import KIB, MIB, content, used, write
from support.servers import serving
from support.tool import PLUGIN, finished, held_copying, sh, wait_for


@pytest.mark.parametrize("words, code", [(("clone",), 1), (("snapshot",), 1), (("clone", "--live"), 0)])
def test_a_device_that_grows(loop, words, code):
    node = loop(used("source.img", 8 * MIB), "--sizelimit", "4MiB")
    process = held_copying(*words, node, "out")
    with open(node, "rb") as device:
        # LOOP_GET_STATUS64 and LOOP_SET_STATUS64, to clear lo_sizelimit.
        status = fcntl.ioctl(device, 0x4c05, bytes(232))
        fcntl.ioctl(device, 0x4c04, status[:32] + bytes(8) + status[40:])
    found, said = finished(process)
    assert found == code and "grew from 4194304 to 8388608 bytes" in said and Path("out").exists() == (code == 0)


@pytest.mark.parametrize("live", [False, True])
def test_the_plugin_notices_a_change(source, live):
    with serving("nbdkit", PLUGIN, source, f"live={live}".lower()) as (uri, _):
        # One connection reads, waits while the source is written, and reads on.
        client = subprocess.Popen(["nbdcopy", "--synchronous", "--request-size=65536", uri, "-"],
                                  stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        first = client.stdout.read(4 * KIB)
        write(source, 0, b"too late")
        write(source, 7 * MIB, b"in a hole")
        copy = first + client.stdout.read()
        assert (client.wait() == 0) == live == (b"in a hole" in copy)
        wait_for(lambda: sh("nbdcopy", uri, "-", check=False).stdout == content(source))
