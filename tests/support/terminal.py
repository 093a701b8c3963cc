"""Runs the tool on a terminal."""

import fcntl
import os
import pty
import struct
import termios

from support.tool import start


def on_terminal(*words, answer=b"", columns=0, **environment):
    """Return the exit code, and all that the terminal showed. With 0 columns, its width is unknown."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    process = start(*words, stdin=theirs, stdout=theirs, stderr=theirs,
                    env={**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment})
    os.close(theirs)
    os.write(ours, answer)
    shown = b""
    try:
        while chunk := os.read(ours, 65536):
            shown += chunk
    except OSError:
        os.close(ours)
    return process.wait(), shown.decode(errors="replace")
