"""NBD servers on sockets of their own."""

import contextlib
import json
import os
import subprocess
import tempfile
from pathlib import Path

from support.tool import wait_for


@contextlib.contextmanager
def serving(program, *words, **options):
    """Yield the URI and the process of a server on a socket of its own."""
    with tempfile.TemporaryDirectory() as folder:
        socket, pid = f"{folder}/socket", Path(folder, "pid")
        own = ["-f", "-U", socket, "-P", pid] if program == "nbdkit" else \
            ["-t", "-e", "4", "-k", socket, "--pid-file", pid]
        server = subprocess.Popen([str(word) for word in (program, *own, *words)], **options)
        try:
            wait_for(pid.exists)
            yield f"nbd+unix:///?socket={socket}", server
        finally:
            server.terminate()
            server.wait()


class FailingDrive:
    """A file as a drive that fails on request."""

    def __init__(self, path):
        self.faults = Path("faults.json").absolute()
        self.server = serving("nbdkit", "-r", "python", Path(__file__).with_name("failing_drive.py"), f"file={path}",
                              f"faults={self.faults}", stderr=subprocess.DEVNULL)

    def fail(self, bad=(), **faults):
        """Plug it in again. The bytes in `bad` fail; reading `gone_at` makes all fail; `stuck_at` fails last."""
        Path(f"{self.faults}.new").write_text(json.dumps({"bad": list(bad), **faults}))
        os.rename(f"{self.faults}.new", self.faults)
        Path(f"{self.faults}.gone").unlink(missing_ok=True)

    def __enter__(self):
        self.fail()
        self.uri, _ = self.server.__enter__()
        return self

    def __exit__(self, *exception):
        self.server.__exit__(None, None, None)
